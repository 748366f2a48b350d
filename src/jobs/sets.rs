//! The jobs `region` and `hermite`, which describe the exact set of good gains.

use super::Context;
use super::family::PrintOptions;
use super::options::options;
use super::problem::ProblemOptions;
use crate::error::Result;
use crate::exact::Rational;
use crate::prove::{Outcome, Undecided};
use crate::report::Report;
use crate::sets::{self, GainConditions};

options! {
    struct RegionRequest {
        /// Find the digital gains with this sampling period for continuous plants. One entry must be free
        sample: Option<Rational> = "T",
        printing: PrintOptions,
        problem: ProblemOptions,
    }
}

pub(super) fn region(request: RegionRequest, context: &Context) -> Result<Report> {
    let RegionRequest { sample, printing, problem } = request;
    let (problem, budget) = (problem.read_sampled(sample, context)?, &context.budget);
    let style = printing.style(budget)?;
    let of_conditions = |own: &GainConditions| Report::of_conditions(own, style).printed_as(printing.syntax());
    let has_only_ranges = problem.plants.iter().flat_map(|plant| plant.parameters()).all(|own| own.values.is_range());
    let has_one_gain = || problem.reduce_with_symbols(budget).is_ok_and(|own| own.numeric.gains.free().len() == 1);
    if problem.has_ranges() && has_only_ranges && printing.is_plain() && has_one_gain() {
        return Ok(crate::synthesis::region_over_ranges(&problem, budget)?.into());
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
