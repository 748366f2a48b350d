//! The job `family`.

use std::time::Duration;

use super::Context;
use super::input::GainInput;
use super::options::options;
use super::problem::ProblemOptions;
use super::values::from_words;
use crate::algebra::Syntax;
use crate::error::{Result, ensure, error};
use crate::exact::Rational;
use crate::exact::decimal::{self, NumberLimits, quoted};
use crate::family::{FamilySettings, Form, Parameter, SymbolicPoles};
use crate::prove::Undecided;
use crate::report::Report;

options! {
    struct FamilyRequest {
        /// Poles to assign, as numbers or symbols: a,b+c*i,b-c*i
        poles: Option<SymbolicPoles> = "LIST",
        /// Evaluate the family at these values of its parameters
        at: Option<String> = "NAME=VALUE,...",
        /// Find the values of the parameters that give this gain
        gain: Option<GainInput> = "K",
        /// The language of the formulas [default: text]
        format: Option<Language> = "LANGUAGE",
        /// Express output feedback through a state gain (primal), an output injection (dual) or both [default: primal]
        form: Option<Form> = "FORM",
        /// The most time to spend on the Gröbner basis of the equations; 0 skips it [default: 5]
        reduce_limit: Option<Duration> = "SECONDS",
        problem: ProblemOptions,
    }
}

/// The language in which formulas are printed. `None` is the plain text of every other result.
#[derive(Clone, Copy)]
pub(crate) struct Language(pub Option<Syntax>);

from_words! {
    Language => [
        ("text", Self(None)),
        ("latex", Self(Some(Syntax::Latex))),
        ("sympy", Self(Some(Syntax::Sympy))),
        ("matlab", Self(Some(Syntax::Matlab))),
        ("c", Self(Some(Syntax::C))),
    ],
    Form => [("primal", Self::Primal), ("dual", Self::Dual), ("both", Self::Both)],
}

pub(super) fn family(request: FamilyRequest, context: &Context) -> Result<Report> {
    let budget = &context.budget;
    let syntax = request.format.and_then(|language| language.0);
    let picks_member = request.at.is_some() || request.gain.is_some();
    ensure!(request.at.is_none() || request.gain.is_none(), Usage: "give --at or --gain, not both");
    ensure!(
        !picks_member || syntax.is_none(),
        Usage: "--format is for formulas, but --at and --gain give numbers; use --output"
    );
    // Neither a member nor exported code shows the Gröbner basis, so by default they do not wait for it.
    let shows_basis = !picks_member && syntax.is_none();
    let default_limit = if shows_basis { FamilySettings::default().reduce_limit } else { Duration::ZERO };
    let settings = FamilySettings {
        poles: request.poles,
        form: request.form.unwrap_or_default(),
        reduce_limit: request.reduce_limit.unwrap_or(default_limit),
    };
    let family = match crate::family::family(&request.problem.read(context)?, &settings, budget)?.into_result() {
        Ok(family) => family,
        Err(none) => return Ok(none.into()),
    };
    let member = match (&request.at, &request.gain) {
        (Some(at), _) => assignments(at, &family.parameters)
            .and_then(|values| family.at(&values, budget))
            .map_err(|error| error.at("--at"))?,
        (_, Some(gain)) => family.locate(&gain.read("--gain")?, budget).map_err(|error| error.at("--gain"))?,
        _ => return Ok(Report::of_family(&family, budget).printed_as(syntax)),
    };
    Ok(match member {
        Ok(member) => Report::of_member(&family, &member, budget),
        Err(cause) => Undecided::new(
            format!("{cause} in the exact evaluation, whose digits triple with each level"),
            "the exported formulas",
        )
        .into(),
    })
}

/// A value for each parameter, from `NAME=VALUE,...`.
fn assignments(text: &str, parameters: &[Parameter]) -> Result<Vec<Rational>> {
    /// The values that `--gain` finds can be far longer than a plant's numbers, and must be accepted here.
    const LIMITS: NumberLimits = NumberLimits { digits: 100_000, exponent: 10_000 };
    let mut values = vec![None; parameters.len()];
    let names = || parameters.iter().take(40).map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(", ");
    for item in text.split(',').filter(|item| !item.trim().is_empty()) {
        let (name, value) =
            item.split_once('=').ok_or_else(|| error!("{} is not of the form NAME=VALUE", quoted(item)))?;
        let index = parameters
            .iter()
            .position(|parameter| parameter.name == name.trim())
            .ok_or_else(|| error!("{} is not among the parameters {}", quoted(name), names()))?;
        let value = decimal::parse_within(&value.replace('\u{2212}', "-"), LIMITS).map_err(|error| error.at(name))?;
        ensure!(values[index].replace(value).is_none(), "{name} is given twice");
    }
    let missing = |parameter: &Parameter| error!("{} has no value; the parameters are {}", parameter.name, names());
    values.into_iter().zip(parameters).map(|(value, parameter)| value.ok_or_else(|| missing(parameter))).collect()
}
