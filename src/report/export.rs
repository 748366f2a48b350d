//! A result as a file for another program: `.json`, `.mat`, `.npz`, `.m` or a C header.

use std::path::Path;

use super::summary::{SIGN, Summary};
use crate::error::{Result, bail};
use crate::exact::Matrix;
use crate::io::json::Json;
use crate::io::mat::writer::{self as mat_writer, Array};
use crate::io::npz;
use crate::numeric::Mat;

/// A kind of file in which a result can be handed to another program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `.json`: the object that the command prints with `--json`.
    Json,
    /// `.mat`: MATLAB's binary format, which Octave and SciPy read too.
    Mat,
    /// `.npz`: NumPy's archive of arrays.
    Npz,
    /// `.m`: a MATLAB or Octave script, or a function where the result is formulas.
    Script,
    /// `.h`: a C header.
    Header,
    /// `.py`: a Python function, for a result that is formulas.
    Python,
    /// `.tex`: LaTeX, for a result that is formulas.
    Latex,
}

impl Format {
    /// The format that the ending of a file's name stands for.
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "json" => Self::Json,
            "mat" => Self::Mat,
            "npz" => Self::Npz,
            "m" => Self::Script,
            "h" => Self::Header,
            "py" => Self::Python,
            "tex" => Self::Latex,
            _ => {
                bail!(Usage: "{}: the name must end in .json, .mat, .npz, .m or .h, or for formulas in .py or .tex", path.display())
            }
        })
    }
}

/// The nearest name that C and MATLAB both accept.
pub(super) fn identifier(name: &str) -> String {
    let stem: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if stem.starts_with(|c: char| c.is_ascii_alphabetic()) { stem } else { format!("result_{stem}") }
}

enum Field {
    Numbers {
        /// The digits of each entry as the JSON has them. `None` stands for infinity.
        digits: Matrix<Option<String>>,
        /// A list with one entry is not a scalar. If it were, its type in C would depend on the problem's size.
        is_scalar: bool,
    },
    Text(String),
}

/// Collects the texts, numbers and matrices of a result, which is all that these formats can hold. The keys of nested
/// objects are joined with `_`.
fn fields(json: &Json, name: &str, found: &mut Vec<(String, Field)>) {
    let number = |json: &Json| match json {
        Json::Number(digits) => Some(Some(digits.clone())),
        Json::Bool(value) => Some(Some(u8::from(*value).to_string())),
        Json::Null => Some(None),
        _ => None,
    };
    let row = |json: &Json| {
        if let Json::List(items) = json { items.iter().map(number).collect::<Option<Vec<_>>>() } else { None }
    };
    let field = match json {
        Json::Object(inner) => {
            return inner.iter().for_each(|(key, value)| {
                fields(value, format!("{name}_{}", key.replace('-', "_")).trim_start_matches('_'), found)
            });
        }
        Json::List(gains) if name == "solutions" => {
            return gains.iter().zip(1..).for_each(|(gain, number)| fields(gain, &format!("K{number}"), found));
        }
        Json::List(cells) if name == "cells" => {
            return cells.iter().zip(1..).for_each(|(cell, number)| fields(cell, &format!("cell{number}"), found));
        }
        Json::Text(text) => Some(Field::Text(text.clone())),
        Json::List(notes) if name == "notes" => Some(
            notes
                .iter()
                .filter_map(|note| if let Json::Text(text) = note { Some(text.as_str()) } else { None })
                .collect::<Vec<_>>()
                .join("; "),
        )
        .filter(|text| !text.is_empty())
        .map(Field::Text),
        Json::Null if !name.starts_with("costs") && name != "value" => None,
        Json::List(items) => row(json)
            .map(|only| vec![only])
            .or_else(|| items.iter().map(row).collect())
            .and_then(|rows| Matrix::from_rows(rows).ok())
            .map(|digits| Field::Numbers { digits, is_scalar: false }),
        scalar => number(scalar).map(|value| Field::Numbers { digits: Matrix::filled(1, 1, value), is_scalar: true }),
    };
    found.extend(field.map(|field| (name.into(), field)));
}

/// Writes out the infinite entries. The lower end of an interval is minus infinity, and any other is plus infinity.
fn spelled(name: &str, matrix: &Matrix<Option<String>>, infinity: &str) -> Matrix<String> {
    let sign = |column: usize| if column == 0 && name.contains("interval") { "-" } else { "" };
    Matrix::from_fn(matrix.rows(), matrix.columns(), |i, j| {
        matrix[(i, j)].clone().unwrap_or_else(|| format!("{}{infinity}", sign(j)))
    })
}

pub(crate) fn render(summary: &Summary, format: Format, prefix: &str) -> Result<Vec<u8>> {
    let json = &summary.json;
    let mut found = Vec::new();
    fields(json, "", &mut found);
    if matches!(format, Format::Mat | Format::Script) {
        // `sign` would hide MATLAB's function of that name.
        found.iter_mut().filter(|(name, _)| name == "sign").for_each(|(name, _)| *name = "convention".into());
    }
    let is_observer = found.iter().any(|(name, _)| name == "observer");
    let heading = format!(
        "Written by gainsmith. The gain is for {}.",
        if is_observer { "an observer, whose error follows A - K C" } else { SIGN }
    );
    let array = |(name, field): &(String, Field)| match field {
        Field::Text(text) => (name.clone(), Array::Text(text.clone())),
        Field::Numbers { digits, .. } => {
            let (digits, (rows, columns)) = (spelled(name, digits, "inf"), digits.shape());
            let floats = Mat::from_fn(rows, columns, |i, j| digits[(i, j)].parse().unwrap_or(f64::NAN));
            (name.clone(), Array::Numbers(floats))
        }
    };
    Ok(match format {
        Format::Json => format!("{json}\n").into_bytes(),
        Format::Mat => mat_writer::write(&found.iter().map(array).collect::<Vec<_>>()),
        Format::Npz => npz::write(&found.iter().map(array).collect::<Vec<_>>())?,
        Format::Script => format!("% {heading}\n{}", found.iter().map(assignment).collect::<String>()).into_bytes(),
        Format::Python | Format::Latex => bail!(Usage: "only formulas can be written as .py or .tex"),
        Format::Header => {
            let guard = format!("{}_RESULT_H", prefix.to_uppercase());
            let mut body: String = found.iter().map(|field| declaration(prefix, field)).collect();
            body.extend(summary.controller.as_ref().map(|controller| controller.to_c(prefix)));
            format!("/* {heading} */\n#ifndef {guard}\n#define {guard}\n\n#include <math.h>\n\n{body}\n#endif\n")
                .into_bytes()
        }
    })
}

fn assignment((name, field): &(String, Field)) -> String {
    match field {
        Field::Text(text) => format!("{name} = '{}';\n", text.replace(char::is_control, " ").replace('\'', "''")),
        Field::Numbers { digits, .. } => format!(
            "{name} = [{}];\n",
            spelled(name, digits, "Inf").row_iter().map(|row| row.join(", ")).collect::<Vec<_>>().join("; ")
        ),
    }
}

fn declaration(prefix: &str, (name, field): &(String, Field)) -> String {
    let matrix = match field {
        Field::Text(text) => {
            let escape = |byte: u8| {
                if (b' '..=b'~').contains(&byte) && !b"\"\\?".contains(&byte) {
                    char::from(byte).to_string()
                } else {
                    format!("\\{byte:03o}")
                }
            };
            return format!(
                "static const char {prefix}_{name}[] = \"{}\";\n",
                text.bytes().map(escape).collect::<String>()
            );
        }
        Field::Numbers { digits, .. } => spelled(name, digits, "INFINITY")
            .map(|digits| if digits.contains(['.', 'e', 'I']) { digits.clone() } else { format!("{digits}.0") }),
    };
    match matrix.entries() {
        [] => String::new(),
        [only] if matches!(field, Field::Numbers { is_scalar: true, .. }) => {
            format!("static const double {prefix}_{name} = {only};\n")
        }
        _ => {
            let rows: Vec<String> = matrix.row_iter().map(|row| format!("    {{{}}},\n", row.join(", "))).collect();
            format!(
                "static const double {prefix}_{name}[{}][{}] = {{\n{}}};\n",
                matrix.rows(),
                matrix.columns(),
                rows.concat()
            )
        }
    }
}
