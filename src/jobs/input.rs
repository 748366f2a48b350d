//! The files that a job reads, and the gains that it is given.

use std::borrow::Cow;
use std::path::Path;

use super::Context;
use super::options::{Argument, Kind, Value};
use crate::error::{ErrorKind, Result};
use crate::exact::decimal::to_brief;
use crate::exact::{Matrix, Rational};
use crate::io::{self, GainFile, file};
use crate::model::{Problem, limits};

/// A file to read. The name `-` is standard input.
pub(crate) struct Input {
    pub name: String,
    /// The content, where the caller already holds it. The name then serves only in messages.
    pub content: Option<Vec<u8>>,
}

impl Value for Input {
    fn kind() -> Kind {
        Kind::Path
    }

    fn parse(argument: Argument) -> Result<Self> {
        Ok(match argument {
            Argument::Document { name, content } => Self { name, content: Some(content) },
            other => Self { name: other.text()?.into(), content: None },
        })
    }
}

impl Input {
    /// Parses the content, and puts the file's name in front of any error.
    pub fn read<T>(&self, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        const STANDARD_INPUT: &str = "standard input";
        let (content, place) = match &self.content {
            Some(content) => (Cow::Borrowed(content.as_slice()), self.name.as_str()),
            None if self.name == "-" => {
                let content = file::read_all(std::io::stdin().lock(), limits::FILE_BYTES);
                (content.map_err(|error| error.at(STANDARD_INPUT))?.into(), STANDARD_INPUT)
            }
            None => (file::read(Path::new(&self.name))?.into(), self.name.as_str()),
        };
        parse(&content).map_err(|error| error.at(place).of_kind(ErrorKind::Content))
    }
}

/// A gain: either a matrix that is written out, or a result file that holds one.
pub(crate) struct GainInput(Input);

impl Value for GainInput {
    fn parse(argument: Argument) -> Result<Self> {
        Input::parse(argument).map(Self)
    }
}

impl GainInput {
    /// `flag` is the option that gave the gain, for messages.
    pub fn read(&self, flag: &str) -> Result<Matrix> {
        Ok(self.read_whole(flag)?.gain)
    }

    /// The gain of `--gain`, with a warning where its file says that it was designed for another period or filter.
    pub fn read_for(&self, problem: &Problem, period: &Rational, context: &Context) -> Result<Matrix> {
        let GainFile { gain, filter, dt } = self.read_whole("--gain")?;
        for (key, designed, asked) in [("dt", dt, Some(period)), ("filter", filter, problem.controller.filter())] {
            if let Some((designed, asked)) = designed.as_ref().map(to_brief).zip(asked.map(to_brief))
                && designed != asked
            {
                context.warn(format!("--gain: it was designed for {key} = {designed}, but is judged for {asked}"));
            }
        }
        Ok(gain)
    }

    fn read_whole(&self, flag: &str) -> Result<GainFile> {
        let written_out = || self.0.name.parse().map(|gain| GainFile { gain, filter: None, dt: None });
        let gain = if self.is_file() { self.0.read(io::read_gain) } else { written_out() };
        gain.map_err(|error| error.at(flag).of_kind(ErrorKind::Usage))
    }

    /// `k.json` is a file even where there is none of that name, so that the error says so. `0.5` is a number.
    fn is_file(&self) -> bool {
        let Input { name, content } = &self.0;
        let ending = Path::new(name).extension().unwrap_or_default().to_string_lossy();
        let has_ending = !ending.is_empty() && ending.chars().all(|letter| letter.is_ascii_alphabetic());
        content.is_some() || !name.starts_with('[') && (name == "-" || has_ending || Path::new(name).is_file())
    }
}
