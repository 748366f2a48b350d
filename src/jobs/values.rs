//! The types that options can have, and how each is read from text.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use super::options::{Argument, Kind, Value};
use crate::error::{Result, ensure, error};
use crate::exact::Rational;
use crate::exact::decimal::{self, quoted};
use crate::exact::rational::RationalExt;
use crate::family::SymbolicPoles;
use crate::model::{Pattern, Poles};
use crate::synthesis::{Combine, Method, Objective, PeriodicMethod};

/// Makes each type a [`Value`] that this function reads from text.
macro_rules! from_text {
    ($($type:ty => $parse:expr,)*) => {$(
        impl $crate::jobs::options::Value for $type {
            fn parse(argument: $crate::jobs::options::Argument) -> $crate::error::Result<Self> {
                $parse(argument.text()?)
            }
        }
    )*};
}

/// Makes each type a [`Value`] that is one of these pairs of a word and its meaning.
macro_rules! from_words {
    ($($type:ty => $choices:expr,)*) => {$(
        impl $crate::jobs::options::Value for $type {
            fn kind() -> $crate::jobs::options::Kind {
                $crate::jobs::options::Kind::Choice($choices.into_iter().map(|(word, _)| word.into()).collect())
            }

            fn parse(argument: $crate::jobs::options::Argument) -> $crate::error::Result<Self> {
                $crate::jobs::values::choose(argument.text()?, $choices.into_iter().collect())
            }
        }
    )*};
}

pub(super) use {from_text, from_words};

from_text! {
    String => |text: &str| Ok(text.into()),
    Rational => number,
    Duration => seconds,
    f64 => |text: &str| text.parse().or_else(|_| number(text).map(|exact| exact.to_float())),
    u64 => whole_number,
    Pattern => str::parse,
    Poles => str::parse,
    SymbolicPoles => str::parse,
}

from_words! {
    Combine => Combine::ALL.iter().map(|&choice| (choice.name(), choice)),
    Method => Method::ALL.iter().map(|&choice| (choice.name(), choice)),
    Objective => Objective::ALL.iter().map(|&choice| (choice.name(), choice)),
    PeriodicMethod => PeriodicMethod::ALL.iter().map(|&choice| (choice.name(), choice)),
}

impl Value for usize {
    const SPLITS_AT_COMMAS: bool = true;

    fn parse(argument: Argument) -> Result<Self> {
        whole_number(argument.text()?)
    }
}

impl Value for PathBuf {
    fn kind() -> Kind {
        Kind::Path
    }

    fn parse(argument: Argument) -> Result<Self> {
        let path = if let Argument::Text(path) = argument { path.into() } else { Self::from(argument.text()?) };
        ensure!(!path.as_os_str().is_empty(), "the file's name is empty");
        Ok(path)
    }
}

pub(super) fn choose<T>(word: &str, choices: Vec<(&str, T)>) -> Result<T> {
    let words = choices.iter().map(|(word, _)| *word).collect::<Vec<_>>().join(", ");
    let chosen = choices.into_iter().find(|(own, _)| own.eq_ignore_ascii_case(word));
    chosen.map(|(_, meaning)| meaning).ok_or_else(|| error!("{} is not one of {words}", quoted(word)))
}

/// An exact decimal or fraction. Text pasted from a paper may have a typographic minus sign.
pub(super) fn number(text: &str) -> Result<Rational> {
    decimal::parse(&text.replace('\u{2212}', "-"))
}

fn whole_number<T: FromStr>(text: &str) -> Result<T> {
    text.parse().map_err(|_| error!("{} is not a whole number from 0 up, or is too large", quoted(text)))
}

fn seconds(text: &str) -> Result<Duration> {
    let seconds = if text == "inf" { f64::INFINITY } else { number(text)?.to_float() };
    ensure!(seconds >= 0.0, "a time cannot be negative");
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
