//! The job `analyze`.

use super::Context;
use super::input::GainInput;
use super::options::options;
use super::problem::ProblemOptions;
use super::search::CostOptions;
use crate::error::Result;
use crate::exact::Rational;
use crate::report::Report;
use crate::synthesis::{self, Settings};

options! {
    struct AnalyzeRequest {
        /// The gain: "[1 2; 3 4]" or a result file
        gain: GainInput = "K",
        /// Take it as a digital gain with this sampling period on continuous plants
        sample: Option<Rational> = "T",
        problem: ProblemOptions,
        costs: CostOptions,
    }
}

pub(super) fn analyze(request: AnalyzeRequest, context: &Context) -> Result<Report> {
    let problem = request.problem.read_sampled(request.sample, context)?;
    let gain = request.gain.read_for(&problem, problem.period(), context)?;
    let settings = Settings { prove_costs: context.files.has_certificate(), ..request.costs.settings()? };
    Ok(synthesis::analyze(&problem, &gain, &settings, &context.budget)?.into())
}
