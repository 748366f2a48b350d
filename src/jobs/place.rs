//! The job `place`.

use super::Context;
use super::options::{Field, options};
use super::problem::ProblemOptions;
use super::search::SearchOptions;
use crate::error::{Result, ensure};
use crate::model::Poles;
use crate::report::Report;
use crate::synthesis::{self, Objective};

options! {
    struct PlaceRequest {
        /// The poles, as -1,-2+3i,-2-3i
        poles: Poles = "LIST",
        /// The cost to minimize, where several gains give these poles [default: norm]
        objective: Option<Objective> = "COST",
        /// Place the poles of an observer's error, which follows A - K C
        observer: bool,
        problem: ProblemOptions,
        search: SearchOptions,
    }
}

pub(super) fn place(request: PlaceRequest, context: &Context) -> Result<Report> {
    ensure!(
        !request.observer || !(request.problem.controller.is_given() || request.search.start.is_given()),
        Usage: "--observer cannot be used with --order, --controller, --filter or --start"
    );
    let problem = request.problem.read_as(request.observer, context)?;
    let settings = request.search.settings(request.objective.unwrap_or(Objective::Norm).into(), context)?;
    Ok(synthesis::place(&problem, &request.poles, &settings, &context.budget)?.into())
}
