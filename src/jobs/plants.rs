//! Reading the plants of a job, and `show`, which prints what was read. Every job gets its plants from here.

use std::collections::BTreeSet;
use std::path::Path;

use super::Context;
use super::input::Input;
use super::options::options;
use super::values::from_text;
use crate::error::{Result, ensure};
use crate::exact::Rational;
use crate::io::{ParameterSetting, PlantFile, ReadOptions, Selection, require_used};
use crate::model::{Plant, limits};
use crate::report::Report;

options! {
    /// Where the plants come from.
    struct PlantOptions {
        /// Plant files (JSON, MATLAB scripts, .mat or .npz; - is standard input), or a formula such as "2/(5*s+1)"
        plants: Vec<Input> = "PLANT",
        reading: ReadingOptions,
    }
}

options! {
    /// How to read the plants.
    struct ReadingOptions under "Reading" {
        /// Take this system or struct of the file, or loose matrices as A=Ap,B=Bp; repeat it for several plants
        var: Vec<Selection> = "NAME",
        /// The plant's matrices are discrete with this period; 0 means continuous
        dt: Option<Rational> = "T",
        /// Set a parameter or a script's variable: to a number (m=2), a range (m=1:3, m=1:2:3, m=20%) or a symbol (m)
        parameter: Vec<(String, ParameterSetting)> = "NAME=VALUE",
    }
}

from_text! {
    Selection => str::parse,
    (String, ParameterSetting) => ParameterSetting::with_name,
}

impl PlantOptions {
    /// The plants of all the files, in order. There is at least one. An observer's plants need no `B`.
    pub fn read(&self, is_for_observer: bool, context: &Context) -> Result<Vec<Plant>> {
        ensure!(!self.plants.is_empty(), "no plant is given");
        let (ReadingOptions { var, dt, parameter }, mut names) = (&self.reading, BTreeSet::new());
        for (name, _) in parameter {
            ensure!(names.insert(name), Usage: "--parameter {name} is given twice");
        }
        let options =
            ReadOptions { variables: var.clone(), dt: dt.clone(), parameters: parameter.clone(), is_for_observer };
        let (mut plants, mut sources, mut used) = (Vec::new(), Vec::new(), BTreeSet::new());
        for input in &self.plants {
            let mut file = read_one(input, &options, context)?;
            file.warnings.iter().for_each(|warning| context.warn(format!("{}: {warning}", input.name)));
            // Among several files, a plant with no name of its own is known by that of its file.
            if let [only] = file.plants.as_mut_slice()
                && self.plants.len() > 1
                && input.content.is_none()
            {
                let path = Path::new(&input.name);
                let name = if path.exists() { path.file_name().unwrap_or_default() } else { path.as_os_str() };
                only.name.get_or_insert_with(|| name.to_string_lossy().into());
            }
            file.sources.iter_mut().for_each(|source| source.file = Some(input.name.clone()));
            plants.extend(file.plants);
            sources.extend(file.sources);
            used.extend(file.used_parameters);
            limits::check_plant_count(plants.len())?;
        }
        require_used(&options, &used)?;
        context.sources.get_or_init(|| sources);
        Ok(plants)
    }
}

fn read_one(input: &Input, options: &ReadOptions, context: &Context) -> Result<PlantFile> {
    // A job whose time is up still says so in a result, which needs its plants.
    let budget = context.budget.with_grace(std::time::Duration::from_millis(500));
    let path = Some(Path::new(&input.name))
        .filter(|path| input.name != "-" && (input.content.is_none() || path.is_absolute()));
    if input.content.is_none() && path.is_some_and(|path| !path.exists()) && PlantFile::is_formula(&input.name) {
        return PlantFile::of_formula(&input.name, options, &budget).map_err(|error| error.at("the formula"));
    }
    input.read(|content| PlantFile::of_content(content, path.and_then(Path::parent), options, &budget))
}

pub(super) fn show(request: PlantOptions, context: &Context) -> Result<Report> {
    request.read(false, context)?;
    Ok(Report::of_sources(context.sources.get().map_or(&[], Vec::as_slice)))
}
