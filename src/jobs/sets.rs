//! The jobs `region` and `hermite`, which describe the exact set of good gains.

use super::Context;
use super::family::PrintOptions;
use super::options::options;
use super::problem::ProblemOptions;
use crate::error::Result;
use crate::prove::Undecided;
use crate::report::Report;
use crate::sets;

options! {
    struct RegionRequest {
        printing: PrintOptions,
        problem: ProblemOptions,
    }
}

pub(super) fn region(request: RegionRequest, context: &Context) -> Result<Report> {
    let (problem, budget, printing) = (request.problem.read(context)?, &context.budget, &request.printing);
    let style = printing.style(budget)?;
    let has_symbols = problem.plants.iter().any(|plant| !plant.parameters().is_empty());
    let needs_conditions = has_symbols || problem.reduce(budget).is_ok_and(|own| own.gains.free().len() > 2);
    // Conditions are the only formulas, so asking for a language or for rounding asks for them.
    if needs_conditions || !printing.is_plain() {
        let found = sets::conditions(&problem, budget)?.into_result();
        return Ok(
            found.map_or_else(Report::from, |own| Report::of_conditions(&own, style).printed_as(printing.syntax()))
        );
    }
    Ok(sets::region(&problem, budget)?.into())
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
