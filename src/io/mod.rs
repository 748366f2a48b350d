//! Readers and writers of plants, gains, results and certificates.
//!
//! JSON names each key of a plant outright. A script, a `.mat` file or an `.npz` file becomes a workspace of
//! variables, among which [`choice`] finds the plant.

mod certificate_reader;
mod certificate_writer;
mod choice;
pub(crate) mod cost_claims;
pub(crate) mod file;
mod format;
mod gain_file;
pub(crate) mod json;
mod json_plants;
mod json_reader;
mod loop_formulas;
pub(crate) mod mat;
pub(crate) mod npz;
mod options;
mod plant_file;
mod script;
mod share;
mod source;
mod text;

use std::str::FromStr;

pub(crate) use self::certificate_writer::constraints as constraints_to_json;
pub(crate) use self::gain_file::{GainFile, read_gain};
pub use self::options::{ParameterSetting, ReadOptions, Selection};
pub use self::plant_file::PlantFile;
pub(crate) use self::plant_file::require_used;
pub use self::source::Source;
use crate::budget::Budget;
use crate::error::{Error, Result, ensure, error};
use crate::exact::{Matrix, Rational};
use crate::model::Pattern;

/// The shortest decimal of a float of either width, or `None` where it is not finite.
fn shortest_decimal(value: impl std::fmt::LowerExp) -> Option<Rational> {
    crate::exact::decimal::parse(&format!("{value:e}")).ok()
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
            json_reader::Node::parse(&text)?.matrix(crate::exact::decimal::PLANT_LIMITS)?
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
