//! Readers and writers. Every format is read into the same named variables, so each gives the same plant.

mod certificate_reader;
mod certificate_writer;
pub(crate) mod file;
pub(crate) mod json;
mod json_reader;
mod mat_reader;
pub(crate) mod mat_writer;
pub(crate) mod npz;
mod script;
mod share;
mod text;
mod variables;

use std::path::Path;
use std::str::FromStr;

use self::variables::{Content, Variable};
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::error::{Error, ErrorKind, Result, bail, ensure, error};
use crate::exact::{Matrix, Rational};
use crate::model::{Pattern, Plant, limits};

pub(crate) use certificate_writer::constraints as constraints_to_json;

/// The plants of one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlantFile {
    /// At least one.
    pub plants: Vec<Plant>,
    /// What looked like a mistake, but did not stop the reading.
    pub warnings: Vec<String>,
}

impl PlantFile {
    /// Reads JSON, a MATLAB or Octave script, a `.mat` file or an `.npz` file. The content tells which.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&file::read(path.as_ref())?).map_err(|error| error.at(path.as_ref().display()))
    }

    /// The same, from a file's content.
    pub fn parse(content: impl AsRef<[u8]>) -> Result<Self> {
        let mut warnings = Vec::new();
        let variables = read_variables(content.as_ref(), Wanted::Plant, &mut warnings);
        let plants = variables.and_then(|variables| variables::plants(variables, &mut warnings));
        Ok(Self { plants: plants.map_err(|error| error.of_kind(ErrorKind::Content))?, warnings })
    }
}

impl Plant {
    /// Reads a file that holds one plant, and takes a warning for an error. [`PlantFile`] does neither.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let PlantFile { mut plants, warnings } = PlantFile::read(&path)?;
        ensure!(
            warnings.is_empty(),
            "{}: {}; PlantFile reads it all the same",
            path.as_ref().display(),
            warnings.join("; ")
        );
        ensure!(
            plants.len() == 1,
            "{}: there are {} plants; read them with PlantFile",
            path.as_ref().display(),
            plants.len()
        );
        Ok(plants.remove(0))
    }
}

/// Which variables are worth converting. All others are skipped, whatever they hold.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Plant,
    Gain,
}

impl Wanted {
    /// Whether the name is a key of such a file.
    fn knows(self, name: &str) -> bool {
        match self {
            Self::Plant => crate::model::Key::named(name).is_some() || name.eq_ignore_ascii_case("name"),
            Self::Gain => ["K", "K_exact", "filter", "dt", "claim", "evidence"].contains(&name),
        }
    }

    /// A workspace has many other variables. Only those that hint at a mistake are looked at.
    fn takes(self, name: &str) -> bool {
        self.knows(name) || (self == Self::Plant && variables::LOOKALIKES.contains(&name))
    }
}

fn read_variables(bytes: &[u8], wanted: Wanted, warnings: &mut Vec<String>) -> Result<Vec<Variable>> {
    ensure!(bytes.len() <= limits::FILE_BYTES, "the input is past the limit of 256 MiB");
    if bytes.starts_with(b"PK") {
        return npz::read(bytes, wanted);
    }
    ensure!(
        !bytes.starts_with(b"\x93NUMPY"),
        "a .npy file has one unnamed array; save with numpy.savez('plant.npz', A=A, B=B, C=C)"
    );
    if let Some(variables) = mat_reader::read(bytes, wanted) {
        return variables.inspect(|variables| variables::doubt_parameters(variables, warnings));
    }
    let text = text::decode(bytes)?;
    ensure!(
        !text.starts_with("# Created by Octave"),
        "this is Octave's own text format; save it again with save('-v7', 'plant.mat', 'A', 'B', 'C')"
    );
    match text.trim_start().chars().next() {
        None => bail!("the file is empty"),
        Some('{') => json_reader::read(&text, wanted, warnings),
        Some('[') if text.trim_start()[1..].trim_start().starts_with(['{', '[', ']']) => {
            json_reader::read(&text, wanted, warnings)
        }
        Some('/' | '`') => {
            bail!("line 1: JSON has no comments or Markdown fences, and a script's comments begin with %")
        }
        Some(_) => {
            script::read(&text, wanted, warnings).inspect(|variables| variables::doubt_parameters(variables, warnings))
        }
    }
}

/// The gain in a result or a certificate, and what that says of its use.
pub(crate) struct GainFile {
    pub gain: Matrix,
    pub filter: Option<Rational>,
    pub dt: Option<Rational>,
}

impl GainFile {
    fn of_certificate(certificate: &Certificate) -> Option<Self> {
        let problem = Some(certificate.problem()).filter(|problem| !problem.plants.is_empty())?;
        let (gain, filter) = (certificate.told_gain()?, problem.controller.filter().cloned());
        Some(Self { gain, filter, dt: Some(problem.period().clone()) })
    }
}

/// Reads the gain of a result in any format, or of a certificate.
pub(crate) fn read_gain(bytes: &[u8]) -> Result<GainFile> {
    let mut variables = read_variables(bytes, Wanted::Gain, &mut Vec::new())?;
    // A certificate's K may be an observer's transposed, so it is never taken without the rest of its claim.
    if ["claim", "evidence"].iter().all(|key| variables.iter().any(|variable| variable.name == *key)) {
        let certificate = Certificate::from_json(bytes)?;
        return GainFile::of_certificate(&certificate).ok_or_else(|| error!("there is no gain K in it"));
    }
    let mut take = |name: &str| match variables.extract_if(.., |variable| variable.name == name).next()?.content {
        Content::Matrix(given) => Some(given.and_then(|given| finite(given.entries))),
        _ => None,
    };
    let [filter, dt] = ["filter", "dt"].map(|name| take(name)?.ok()?.into_entries().pop());
    // K is what was printed and proved, unless it had to be rounded to be written.
    let gain = match (take("K").transpose()?, take("K_exact")) {
        (Some(printed), Some(Ok(exact))) if exact.map(json::printed_value) == printed => exact,
        (Some(printed), _) => printed,
        (None, exact) => exact.ok_or_else(|| error!("there is no gain K in it"))??,
    };
    Ok(GainFile { gain, filter, dt })
}

fn finite(pattern: Pattern) -> Result<Matrix> {
    pattern.try_map(|entry| entry.clone().ok_or_else(|| error!("every entry must be a finite number")))
}

/// Reads `[1 2; 3 4]` as MATLAB does, but exactly, or JSON's `[[1, 2], [3, 4]]`. `nan`, `inf` and `null` are gaps.
impl FromStr for Pattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text::normalize(text);
        let squeezed: String = text.split_whitespace().collect();
        let pattern = if squeezed.starts_with("[[")
            && !squeezed.contains(';')
            && serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok()
        {
            json_reader::Node::parse(&text)?.matrix(crate::exact::decimal::PLANT_LIMITS)?.entries
        } else {
            script::matrix(&text, &Budget::default())?
        };
        ensure!(!pattern.entries().is_empty(), "the matrix is empty");
        Ok(pattern)
    }
}

/// Reads `[1 2; 3 4]` as MATLAB does, but exactly: `0.1` is 1/10, and `1/3` is a third.
impl FromStr for Matrix {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        finite(text.parse()?)
    }
}
