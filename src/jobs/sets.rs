//! The jobs `region` and `hermite`, which describe the exact set of good gains.

use super::Context;
use super::family::PrintOptions;
use super::input::GainInput;
use super::options::options;
use super::problem::ProblemOptions;
use crate::budget::Budget;
use crate::error::{Result, ensure};
use crate::exact::Rational;
use crate::model::Problem;
use crate::prove::{Outcome, Undecided};
use crate::report::Report;
use crate::sets::{self, GainConditions};
use crate::synthesis;

options! {
    struct RegionRequest {
        /// Find the digital gains with this sampling period for continuous plants. One entry must be free
        sample: Option<Rational> = "T",
        /// Find the values of the ranges that this gain serves: "[1 2; 3 4]" or a result file
        gain: Option<GainInput> = "K",
        printing: PrintOptions,
        problem: ProblemOptions,
    }
}

pub(super) fn region(request: RegionRequest, context: &Context) -> Result<Report> {
    let RegionRequest { sample, gain, printing, problem } = request;
    let (problem, budget) = (problem.read_sampled(sample, context)?, &context.budget);
    let style = printing.style(budget)?;
    let of_conditions = |own: &GainConditions| Report::of_conditions(own, style).printed_as(printing.syntax());
    if let Some(gain) = gain {
        ensure!(printing.is_plain(), Usage: "--gain gives cells of numbers, so it takes no option for formulas");
        let gain = gain.read_for(&problem, problem.period(), context)?;
        return Ok(synthesis::served_values(&problem, &gain, budget)?.into());
    }
    if printing.is_plain()
        && let Some(report) = over_ranges(&problem, budget)?
    {
        return Ok(report);
    }
    let has_symbols = problem.plants.iter().any(|plant| !plant.parameters().is_empty());
    let is_exact = !problem.has_delays() && problem.sampling.is_none();
    let free = if is_exact { problem.reduce(budget).map_or(0, |own| own.gains.free().len()) } else { 0 };
    // Conditions are the only formulas, so asking for a language or for rounding asks for them.
    if has_symbols || free > 3 || !printing.is_plain() {
        return Ok(sets::conditions(&problem, budget)?
            .into_result()
            .map_or_else(Report::from, |own| of_conditions(&own)));
    }
    let conditions = (free == 3).then(|| sets::conditions(&problem, &budget.share(0.3))).transpose()?;
    let region = sets::region(&problem, budget)?;
    Ok(match conditions.as_ref().and_then(Outcome::found) {
        Some(conditions) if region.infeasible.is_none() => of_conditions(conditions).with_slices(region),
        _ => region.into(),
    })
}

/// The gains that serve a whole box, where one is free, or two that have bounds. Other problems get conditions.
fn over_ranges(problem: &Problem, budget: &Budget) -> Result<Option<Report>> {
    let has_only_ranges = problem.plants.iter().flat_map(|plant| plant.parameters()).all(|own| own.values.is_range());
    let symbolic = (problem.has_ranges() && has_only_ranges).then(|| problem.reduce_with_symbols(budget).ok());
    let Some(gains) = symbolic.flatten().map(|own| own.numeric.gains) else { return Ok(None) };
    let is_bounded = |at: &(usize, usize)| gains.entries[*at].low.is_some() && gains.entries[*at].high.is_some();
    Ok(match &gains.free()[..] {
        [_] => Some(synthesis::region_over_ranges(problem, budget)?.into()),
        free @ [_, _] if free.iter().all(is_bounded) => Some(synthesis::serving_gains(problem, budget)?.into()),
        _ => None,
    })
}

options! {
    struct HermiteRequest {
        printing: PrintOptions,
        problem: ProblemOptions,
    }
}

pub(super) fn hermite(request: HermiteRequest, context: &Context) -> Result<Report> {
    let style = request.printing.style(&context.budget)?;
    Ok(match sets::hermite(&request.problem.read(context)?, &context.budget)? {
        Ok(matrices) => Report::of_hermite(&matrices, style).printed_as(request.printing.syntax()),
        Err(cause) => {
            Undecided::new(format!("{cause} while the matrices were built"), "fewer free entries, or a higher limit")
                .into()
        }
    })
}
