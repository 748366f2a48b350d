//! The jobs `region` and `hermite`, which describe the exact set of good gains.

use super::Context;
use super::family::Language;
use super::options::options;
use super::problem::ProblemOptions;
use crate::error::Result;
use crate::prove::Undecided;
use crate::report::Report;
use crate::sets;

options! {
    struct RegionRequest {
        problem: ProblemOptions,
    }
}

pub(super) fn region(request: RegionRequest, context: &Context) -> Result<Report> {
    Ok(sets::region(&request.problem.read(context)?, &context.budget)?.into())
}

options! {
    struct HermiteRequest {
        /// The language of the formulas [default: text]
        format: Option<Language> = "LANGUAGE",
        problem: ProblemOptions,
    }
}

pub(super) fn hermite(request: HermiteRequest, context: &Context) -> Result<Report> {
    Ok(match sets::hermite(&request.problem.read(context)?, &context.budget)? {
        Ok(matrices) => {
            Report::of_hermite(&matrices, &context.budget).printed_as(request.format.and_then(|language| language.0))
        }
        Err(cause) => {
            Undecided::new(format!("{cause} while the matrices were built"), "fewer free entries, or a higher limit")
                .into()
        }
    })
}
