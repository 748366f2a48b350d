//! The job `family`.

use std::time::Duration;

use super::Context;
use super::input::GainInput;
use super::options::options;
use super::problem::ProblemOptions;
use super::values::from_words;
use crate::algebra::Syntax;
use crate::budget::Budget;
use crate::error::{Result, ensure, error};
use crate::exact::Rational;
use crate::exact::decimal::{self, NumberLimits, quoted};
use crate::family::{Basis, FamilySettings, Form, Parameter, QuadraticCost, SymbolicPoles, optimal_gain};
use crate::prove::Undecided;
use crate::report::{Report, Style};
use crate::synthesis::{MemberChoice, members};

options! {
    struct FamilyRequest {
        /// Poles to assign, as numbers or symbols: a,b+c*i,b-c*i
        poles: Option<SymbolicPoles> = "LIST",
        /// Write the one gain that makes this cost least
        objective: Option<QuadraticCost> = "COST",
        /// The family's coordinates; chains gives the shortest formulas [default: chains with symbols, else staircase]
        basis: Option<Basis> = "BASIS",
        /// Evaluate the family at these values of all its parameters, or solve its equations at those of the free ones
        at: Option<String> = "NAME=VALUE,...",
        /// Find the values of the parameters that give this gain
        gain: Option<GainInput> = "K",
        /// Draw this many proved output gains from the family
        members: Option<u64> = "N",
        /// The seed of the draws [default: 0]
        seed: Option<u64> = "N",
        /// Express output feedback through a state gain (primal), an output injection (dual) or both [default: primal]
        form: Option<Form> = "FORM",
        /// The most time to spend on solving the equations and on Gröbner bases; 0 skips both [default: 5]
        reduce_limit: Option<Duration> = "SECONDS",
        printing: PrintOptions,
        problem: ProblemOptions,
    }
}

options! {
    /// How formulas are printed.
    struct PrintOptions {
        /// The language of the formulas [default: text]
        format: Option<Language> = "LANGUAGE",
        /// Round the formulas' constants to this many digits, for reading
        digits: Option<u64> = "N",
    }
}

impl PrintOptions {
    pub fn style<'a>(&self, budget: &'a Budget) -> Result<Style<'a>> {
        const MOST_DIGITS: u64 = 100;
        ensure!(self.digits.is_none_or(|digits| (1..=MOST_DIGITS).contains(&digits)), Usage: "--digits must be 1 to {MOST_DIGITS}");
        Ok(Style { digits: self.digits.map(|digits| digits as usize), budget })
    }

    /// `None` is the plain text of every other result.
    pub fn syntax(&self) -> Option<Syntax> {
        self.format.and_then(|language| language.0)
    }

    pub fn is_plain(&self) -> bool {
        self.syntax().is_none() && self.digits.is_none()
    }
}

/// The language in which formulas are printed.
#[derive(Clone, Copy)]
pub(crate) struct Language(Option<Syntax>);

from_words! {
    Language => [
        ("text", Self(None)),
        ("latex", Self(Some(Syntax::Latex))),
        ("sympy", Self(Some(Syntax::Sympy))),
        ("python", Self(Some(Syntax::Python))),
        ("matlab", Self(Some(Syntax::Matlab))),
        ("c", Self(Some(Syntax::C))),
    ],
    Form => [("primal", Self::Primal), ("dual", Self::Dual), ("both", Self::Both)],
    Basis => [("staircase", Self::Staircase), ("chains", Self::Chains)],
    QuadraticCost => [("lqr", Self::Lqr), ("h2", Self::H2)],
}

pub(super) fn family(request: FamilyRequest, context: &Context) -> Result<Report> {
    let (budget, printing) = (&context.budget, &request.printing);
    let (style, syntax) = (printing.style(budget)?, printing.syntax());
    let picks =
        [request.at.is_some(), request.gain.is_some(), request.members.is_some()].into_iter().filter(|&is| is).count();
    ensure!(picks <= 1, Usage: "give --at or --gain, not both, and neither of them with --members");
    ensure!(
        picks == 0 || printing.is_plain(),
        Usage: "--format and --digits are for formulas, but --at, --gain and --members give numbers; use --output"
    );
    ensure!(request.seed.is_none() || request.at.is_some() || request.members.is_some(), Usage: "--seed is for --members and --at");
    let reduce_limit = request.reduce_limit.unwrap_or(FamilySettings::default().reduce_limit);
    let problem = request.problem.read(context)?;
    if let Some(cost) = request.objective {
        ensure!(
            picks == 0 && request.poles.is_none() && request.form.is_none() && request.basis.is_none(),
            Usage: "--objective gives one gain and no family, so it takes none of --poles, --basis, --form, --at, --gain \
                    and --members; --parameter gives a symbol its number"
        );
        let found = optimal_gain(&problem, cost, reduce_limit, budget)?.into_result();
        return Ok(found.map_or_else(Report::from, |optimum| Report::of_optimum(&optimum, style).printed_as(syntax)));
    }
    // Neither one member nor exported code shows how the equations reduce, so by default they do not wait for that.
    let shows_reduction =
        (picks == 0 && syntax.is_none()) || (request.reduce_limit.is_some() && request.members.is_none());
    let mut settings = FamilySettings {
        poles: request.poles,
        form: request.form.unwrap_or_default(),
        basis: request.basis,
        reduce_limit: if shows_reduction || request.members.is_some() { reduce_limit } else { Duration::ZERO },
        bilinear_basis: shows_reduction,
    };
    let family = match crate::family::family(&problem, &settings, budget)?.into_result() {
        Ok(family) => family,
        Err(none) => return Ok(none.into()),
    };
    let select = |family: &crate::family::Family, choice| -> Result<Report> {
        let found = members(&problem, family, &choice, request.seed.unwrap_or(0), reduce_limit, budget)?.into_result();
        Ok(found.map_or_else(Report::from, |members| Report::of_members(family, &members)))
    };
    let member = match (&request.at, &request.gain, request.members) {
        (Some(at), ..) => {
            let values = assignments(at, &family.parameters).map_err(|error| error.at("--at"))?;
            match values.iter().position(Option::is_none) {
                None => family
                    .at(&values.into_iter().flatten().collect::<Vec<_>>(), budget)
                    .map_err(|error| error.at("--at"))?,
                Some(missing) => {
                    let cause = format!("--at: {} has no value", family.parameters[missing].name);
                    ensure!(!family.equations.is_empty(), "{cause}; the parameters are {}", names(&family.parameters));
                    (settings.reduce_limit, settings.bilinear_basis) = (reduce_limit, false);
                    let given = values.into_iter().enumerate().filter_map(|(index, value)| Some((index, value?)));
                    return match crate::family::family(&problem, &settings, budget)?.into_result() {
                        Ok(reduced) => {
                            select(&reduced, MemberChoice::Through(given.collect())).map_err(|error| error.at(cause))
                        }
                        Err(none) => Ok(none.into()),
                    };
                }
            }
        }
        (_, Some(gain), _) => family.locate(&gain.read("--gain")?, budget).map_err(|error| error.at("--gain"))?,
        (.., Some(count)) => {
            return select(&family, MemberChoice::Random(count as usize)).map_err(|error| error.at("--members"));
        }
        _ => return Ok(Report::of_family(&family, style).printed_as(syntax)),
    };
    Ok(match member {
        Ok(member) => Report::of_member(&family, &member, budget),
        Err(cause) => Undecided::new(
            format!("{cause} in the exact evaluation, whose digits triple with each level"),
            "--basis chains, or the exported formulas",
        )
        .into(),
    })
}

fn names(parameters: &[Parameter]) -> String {
    parameters.iter().take(40).map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(", ")
}

/// The value of each parameter that has one in `NAME=VALUE,...`.
fn assignments(text: &str, parameters: &[Parameter]) -> Result<Vec<Option<Rational>>> {
    /// The values that `--gain` finds can be far longer than a plant's numbers, and must be accepted here.
    const LIMITS: NumberLimits = NumberLimits { digits: 100_000, exponent: 10_000 };
    let mut values = vec![None; parameters.len()];
    for item in text.split(',').filter(|item| !item.trim().is_empty()) {
        let (name, value) =
            item.split_once('=').ok_or_else(|| error!("{} is not of the form NAME=VALUE", quoted(item)))?;
        let index = parameters
            .iter()
            .position(|parameter| parameter.name == name.trim())
            .ok_or_else(|| error!("{} is not among the parameters {}", quoted(name), names(parameters)))?;
        let value = decimal::parse_within(&value.replace('\u{2212}', "-"), LIMITS).map_err(|error| error.at(name))?;
        ensure!(values[index].replace(value).is_none(), "{name} is given twice");
    }
    Ok(values)
}
