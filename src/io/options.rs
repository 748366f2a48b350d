//! The options that steer the reading of a plant: `--var`, `--dt` and `--parameter`.

use std::str::FromStr;

use super::text::name_length;
use crate::error::{Error, Result, bail, ensure, error};
use crate::exact::decimal::quoted;
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Key, ParameterValues};

/// How to read a plant file. The default reads it as it stands.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Which of the file's variables are the plants. Without any, the file must show which it means.
    pub variables: Vec<Selection>,
    /// The plant is discrete with this period, or continuous where it is 0, whatever the file says.
    pub dt: Option<Rational>,
    /// Values for the file's parameters, or for the variables of a script, by name.
    pub parameters: Vec<(String, ParameterSetting)>,
    /// An observer needs only `A` and `C`.
    pub(crate) is_for_observer: bool,
}

/// One `--var`: a system or a struct such as `G` or `rig.model`, loose matrices such as `A=Ap,B=Bp`, or both.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Selection {
    pub(super) subject: Option<String>,
    pub(super) keys: Vec<(Key, String)>,
}

impl FromStr for Selection {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (mut selection, mut depth) = (Self::default(), 0);
        let is_separator = |c: char| {
            depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
            c == ',' && depth == 0
        };
        for part in text.split(is_separator).map(str::trim) {
            ensure!(!part.is_empty(), "a name is missing in {}", quoted(text));
            let Some((key, value)) = part.split_once('=') else {
                ensure!(
                    selection.subject.replace(part.into()).is_none(),
                    "{} names two plants; repeat the option for each",
                    quoted(text)
                );
                continue;
            };
            let key = Key::named(key.trim()).ok_or_else(|| error!("{} is no key of a plant", quoted(key)))?;
            ensure!(selection.keys.iter().all(|(own, _)| *own != key), "{} is given twice", key.name());
            selection.keys.push((key, value.trim().into()));
        }
        Ok(selection)
    }
}

/// What `--parameter` makes of a parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ParameterSetting {
    /// This number.
    Number(Rational),
    /// This range, or a symbol that is positive or real.
    Values(ParameterValues),
    /// The range of so many percent on both sides of its value in the file.
    Percent(Rational),
    /// A symbol, which is positive if its value in the file is.
    Symbol,
}

/// What a parameter comes to.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Resolved {
    Number(Rational),
    Open(ParameterValues),
}

/// A number, which may be written as arithmetic on numbers.
fn number(text: &str) -> Result<Rational> {
    let matrix: Matrix = text.parse()?;
    ensure!(matrix.shape() == (1, 1), "{} is not one number", quoted(text));
    Ok(matrix[(0, 0)].clone())
}

/// Reads `2`, `1:3`, `1:2:3` (low, nominal and high), `20%`, `positive` or `real`. An empty text is a symbol.
impl FromStr for ParameterSetting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(percent) = text.strip_suffix('%') {
            let percent = number(percent)?;
            ensure!(percent.sign() >= 0, "a percentage cannot be negative");
            return Ok(Self::Percent(percent));
        }
        Ok(match text.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            [""] => Self::Symbol,
            ["positive"] => Self::Values(ParameterValues::Positive),
            ["real"] => Self::Values(ParameterValues::Real),
            [only] => Self::Number(number(only)?),
            [low, high] => Self::Values(ParameterValues::range(number(low)?, None, number(high)?)?),
            [low, nominal, high] => {
                Self::Values(ParameterValues::range(number(low)?, Some(number(nominal)?), number(high)?)?)
            }
            _ => bail!("a range is LOW:HIGH or LOW:NOMINAL:HIGH"),
        })
    }
}

impl ParameterSetting {
    /// Reads `NAME=SETTING`, or a lone `NAME` for a symbol.
    pub(crate) fn with_name(text: &str) -> Result<(String, Self)> {
        let (name, setting) = text.split_once('=').unwrap_or((text, ""));
        let name = name.trim();
        ensure!(name.split('.').all(|part| name_length(part) == part.len().max(1)), "{} is not a name", quoted(name));
        ensure!(!setting.trim().is_empty() || !text.contains('='), "{name}: a value must follow the =");
        Ok((name.into(), setting.trim().parse().map_err(|cause: Error| cause.at(name))?))
    }

    /// `current` is what the file itself makes of the parameter.
    pub(super) fn resolve(&self, current: Option<&Resolved>) -> Result<Resolved> {
        let nominal = match current {
            Some(Resolved::Number(value) | Resolved::Open(ParameterValues::Range { nominal: value, .. })) => {
                Some(value)
            }
            _ => None,
        };
        Ok(Resolved::Open(match self {
            Self::Number(number) => return Ok(Resolved::Number(number.clone())),
            Self::Values(values) => values.clone(),
            Self::Percent(percent) => {
                let nominal = nominal.ok_or_else(|| error!("a percentage needs a value in the file; give LOW:HIGH"))?;
                let reach = nominal.magnitude().times(percent).times(&fraction(1, 100));
                ParameterValues::range(nominal.minus(&reach), Some(nominal.clone()), nominal.plus(&reach))?
            }
            Self::Symbol if nominal.is_some_and(|value| value.sign() > 0) => ParameterValues::Positive,
            Self::Symbol if current == Some(&Resolved::Open(ParameterValues::Positive)) => ParameterValues::Positive,
            Self::Symbol => ParameterValues::Real,
        }))
    }
}
