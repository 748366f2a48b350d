//! Reading the plants of a job. Every job gets its plants from here.

use std::path::Path;

use super::Context;
use super::input::Input;
use super::options::options;
use crate::error::{Result, ensure};
use crate::io::PlantFile;
use crate::model::{Plant, limits};

options! {
    /// Where the plants come from.
    struct PlantOptions {
        /// Plant files: JSON, MATLAB scripts, .mat or .npz; - is standard input
        plants: Vec<Input> = "PLANT",
    }
}

impl PlantOptions {
    /// The plants of all the files, in order. There is at least one.
    pub fn read(&self, context: &Context) -> Result<Vec<Plant>> {
        ensure!(!self.plants.is_empty(), "no plant is given");
        let mut plants = Vec::new();
        for input in &self.plants {
            let mut file = input.read(|content| PlantFile::parse(content))?;
            file.warnings.iter().for_each(|warning| context.warn(format!("{}: {warning}", input.name)));
            // Among several files, a plant with no name of its own is known by that of its file.
            if let [only] = file.plants.as_mut_slice()
                && self.plants.len() > 1
                && input.content.is_none()
            {
                let file_name = Path::new(&input.name).file_name().unwrap_or_default();
                only.name.get_or_insert_with(|| file_name.to_string_lossy().into());
            }
            plants.extend(file.plants);
            limits::check_plant_count(plants.len())?;
        }
        Ok(plants)
    }
}
