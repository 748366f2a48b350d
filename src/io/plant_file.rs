//! Plant files of every format, and formulas that stand in their place.

use std::collections::BTreeSet;
use std::path::Path;

use super::format::{self, Content};
use super::options::ReadOptions;
use super::script::{Formula, Neighbours, Record, Workspace};
use super::source::{Reading, Source};
use super::{choice, file, json_plants, text};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result, bail, ensure, error};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};
use crate::model::{Key, Plant};

/// The plants of one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlantFile {
    /// At least one.
    pub plants: Vec<Plant>,
    /// For each plant, where in the file it was found and which keys were taken.
    pub sources: Vec<Source>,
    /// What looked like a mistake, but did not stop the reading.
    pub warnings: Vec<String>,
    /// The names among [`ReadOptions::parameters`] that the plants depend on.
    pub(crate) used_parameters: BTreeSet<String>,
}

/// The folder of a script.
struct Folder<'a>(&'a Path);

impl Neighbours for Folder<'_> {
    fn saved_variables(&self, name: &str) -> Result<Record> {
        let path = self.0.join(name);
        let path = if path.extension().is_none() { path.with_extension("mat") } else { path };
        ensure!(path.is_file(), "there is no {} beside the script", path.file_name().unwrap_or_default().display());
        match format::recognize(&file::read(&path)?)? {
            Content::Variables(variables) => Ok(variables),
            _ => bail!("{name} is no .mat file"),
        }
    }

    fn script(&self, name: &str) -> Option<String> {
        let path = Some(self.0.join(format!("{name}.m"))).filter(|path| path.is_file())?;
        text::decode(&file::read(&path).ok()?).ok()
    }
}

impl PlantFile {
    /// Reads JSON, a MATLAB or Octave script, a `.mat` file or an `.npz` file. The content tells which.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, &ReadOptions::default())
    }

    /// The same, from a file's content.
    pub fn parse(content: impl AsRef<[u8]>) -> Result<Self> {
        Self::parse_with(content, &ReadOptions::default())
    }

    /// Reads a file as the options say. A script may load or call the files in its own folder.
    pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        let read = Self::of_content(&file::read(path)?, path.parent(), options, &Budget::default());
        let mut read = read.and_then(|read| read.using_all(options)).map_err(|error| error.at(path.display()))?;
        read.sources.iter_mut().for_each(|source| source.file = Some(path.display().to_string()));
        Ok(read)
    }

    /// The same, from a file's content.
    pub fn parse_with(content: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Self> {
        Self::of_content(content.as_ref(), None, options, &Budget::default())?.using_all(options)
    }

    /// Reads a transfer function such as `2*exp(-s)/(5*s+1)`, or a transfer matrix in brackets.
    pub fn from_formula(formula: &str, options: &ReadOptions) -> Result<Self> {
        Self::of_formula(formula, options, &Budget::default())?.using_all(options)
    }

    /// Whether a text that names no file is meant as a transfer function.
    pub(crate) fn is_formula(text: &str) -> bool {
        let words = || text.split(|c: char| !c.is_ascii_alphabetic() && c != '_');
        let has_ending = Path::new(text)
            .extension()
            .is_some_and(|ending| ending.to_string_lossy().chars().all(|c| c.is_ascii_alphabetic()));
        words().any(|word| word == "s" || word == "z") && text.contains(['/', '*', '^', '(']) && !has_ending
    }

    pub(crate) fn of_formula(formula: &str, options: &ReadOptions, budget: &Budget) -> Result<Self> {
        ensure!(options.variables.is_empty(), Usage: "--var chooses among the variables of a file, and a formula has none");
        let read = || {
            let (reading, used) =
                json_plants::of_formula(&Formula::parse(&text::normalize(formula))?, options, budget)?;
            Self::of_readings(vec![reading], used, Vec::new(), options, budget)
        };
        read().map_err(|error| error.of_kind(ErrorKind::Content))
    }

    pub(crate) fn of_content(
        bytes: &[u8],
        folder: Option<&Path>,
        options: &ReadOptions,
        budget: &Budget,
    ) -> Result<Self> {
        let read = || {
            let (mut warnings, folder) = (Vec::new(), folder.map(Folder));
            let mut workspace =
                Workspace::new(&options.parameters, folder.as_ref().map(|folder| folder as &dyn Neighbours), budget);
            match format::recognize(bytes)? {
                Content::Json(text) => {
                    let (readings, used) = json_plants::read(&text, options, budget, &mut warnings)?;
                    return Self::of_readings(readings, used, warnings, options, budget);
                }
                Content::Script(text) => workspace.run_script(&text)?,
                Content::Variables(variables) => workspace.define(variables),
            }
            let (readings, used) = choice::plants(&mut workspace, options, &mut warnings)?;
            drop(workspace);
            Self::of_readings(readings, used, warnings, options, budget)
        };
        read().map_err(|error| error.of_kind(ErrorKind::Content))
    }

    fn of_readings(
        readings: Vec<Reading>,
        used_parameters: BTreeSet<String>,
        mut warnings: Vec<String>,
        options: &ReadOptions,
        budget: &Budget,
    ) -> Result<Self> {
        ensure!(options.dt.as_ref().is_none_or(|dt| dt.sign() >= 0), Usage: "--dt must be 0 for continuous time, or positive");
        let (count, mut plants, mut sources) = (readings.len(), Vec::new(), Vec::new());
        for (index, mut reading) in readings.into_iter().enumerate() {
            let builder = &mut reading.builder;
            builder.given.extend(options.dt.clone().map(|dt| (Key::Dt, Matrix::filled(1, 1, dt).into())));
            let mut complete = builder.clone();
            if let Some(a) = builder.given.get(&Key::A).filter(|_| options.is_for_observer) {
                complete.given.entry(Key::B).or_insert_with(|| Matrix::<Rational>::zeros(a.entries.rows(), 1).into());
            }
            let locate = |error: Error| match (&reading.variable, reading.line) {
                (Some(name), Some(line)) => error.at(format_args!("{name} on line {line}")),
                (Some(name), None) if name != "A" => error.at(name),
                _ if count > 1 => error.at(format_args!("plant {}", index + 1)),
                _ => error,
            };
            let mut plant = complete.build_within(budget).map_err(locate)?;
            if options.variables.len() > 1 {
                plant.name = plant.name.or(reading.variable.clone());
            }
            sources.push(Source::new(reading, &plant));
            plants.push(plant);
        }
        let mut seen = BTreeSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        Ok(Self { plants, sources, warnings, used_parameters })
    }

    fn using_all(self, options: &ReadOptions) -> Result<Self> {
        require_used(options, &self.used_parameters).map(|()| self)
    }
}

/// A parameter that changes nothing is most likely misspelled.
pub(crate) fn require_used(options: &ReadOptions, used: &BTreeSet<String>) -> Result<()> {
    let unused = options.parameters.iter().find(|(name, _)| !used.contains(name));
    unused.map_or(Ok(()), |(name, _)| {
        Err(error!(Usage: "--parameter {name}: the plant does not depend on a parameter of this name"))
    })
}

impl Plant {
    /// Reads a file that holds one plant, and takes a warning for an error. [`PlantFile`] does neither.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (PlantFile { mut plants, warnings, .. }, path) = (PlantFile::read(&path)?, path.as_ref().display());
        ensure!(warnings.is_empty(), "{path}: {}; PlantFile reads it all the same", warnings.join("; "));
        ensure!(plants.len() == 1, "{path}: there are {} plants; read them with PlantFile", plants.len());
        Ok(plants.remove(0))
    }
}
