//! The values of options.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::error::{Error, Result, ensure, error};
use crate::exact::Rational;
use crate::exact::decimal::{self, quoted};
use crate::exact::rational::RationalExt;
use crate::family::Parameter;
use crate::synthesis::Objective;

pub(super) fn number(text: &str) -> Result<Rational> {
    decimal::parse(&text.replace('\u{2212}', "-"))
}

pub(super) fn seconds(text: &str) -> Result<Duration> {
    let seconds = if text == "inf" { f64::INFINITY } else { number(text)?.to_float() };
    ensure!(seconds >= 0.0, "a time cannot be negative");
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub(super) fn choice<T>(choices: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T> + use<T>
where
    T: Copy + Send + Sync + std::str::FromStr<Err = Error> + 'static,
{
    PossibleValuesParser::new(choices.iter().map(|&choice| name(choice))).try_map(|word| word.parse::<T>())
}

pub(super) fn limit(text: &str) -> Result<(Objective, f64)> {
    let (cost, value) = text.split_once('=').ok_or_else(|| error!("write a limit as hinf=2"))?;
    Ok((cost.trim().trim_end_matches('<').parse()?, number(value)?.to_float()))
}

/// Counts from 1 on the command line, and from 0 in the result.
pub(super) fn part(text: &str) -> Result<(usize, usize)> {
    let numbers = text.split_once('/').and_then(|(part, parts)| part.parse::<usize>().ok().zip(parts.parse().ok()));
    numbers
        .filter(|&(part, parts)| (1..=parts).contains(&part))
        .ok_or_else(|| error!("write a part as 1/4, 2/4, 3/4 or 4/4"))
}

/// A value for each parameter, from `NAME=VALUE,...`.
pub(super) fn assignments(text: &str, parameters: &[Parameter]) -> Result<Vec<Rational>> {
    let mut values = vec![None; parameters.len()];
    let names = || parameters.iter().take(40).map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(", ");
    for item in text.split(',').filter(|item| !item.trim().is_empty()) {
        let (name, value) =
            item.split_once('=').ok_or_else(|| error!("{} is not of the form NAME=VALUE", quoted(item)))?;
        let index = parameters
            .iter()
            .position(|parameter| parameter.name == name.trim())
            .ok_or_else(|| error!("{} is not among the parameters {}", quoted(name), names()))?;
        // What `--gain` finds can be far longer than a plant's numbers.
        let value = decimal::parse_within(
            &value.replace('\u{2212}', "-"),
            decimal::NumberLimits { digits: 100_000, exponent: 10_000 },
        )
        .map_err(|error| error.at(name))?;
        ensure!(values[index].replace(value).is_none(), "{name} is given twice");
    }
    values
        .into_iter()
        .zip(parameters)
        .map(|(value, parameter)| {
            value.ok_or_else(|| error!("{} has no value; the parameters are {}", parameter.name, names()))
        })
        .collect()
}
