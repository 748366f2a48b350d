//! The jobs `design`, `tune` and `certify`.

use super::Context;
use super::input::Input;
use super::options::options;
use super::problem::ProblemOptions;
use super::search::{CostOptions, SearchObjective, SearchOptions};
use super::values::from_text;
use crate::error::{Result, ensure, error};
use crate::exact::Rational;
use crate::report::Report;
use crate::synthesis::{self, Method, Settings, Share};

options! {
    struct DesignRequest {
        /// The cost to minimize [default: lqr]
        objective: Option<SearchObjective> = "COST",
        /// How to search [default: auto]
        method: Option<Method> = "METHOD",
        /// Design a digital gain with this sampling period for continuous plants
        sample: Option<Rational> = "T",
        /// Prove that no gain is better by more than this share of the cost, as 0.01, as far as the time limit allows
        gap: Option<f64> = "G",
        /// Run only part I of N of the starts, or with --gap and --start of the proof, and print what it reaches, for --trials
        part: Option<Part> = "I/N",
        /// Finish a design from what its parts printed; give it once for each part
        trials: Vec<Input> = "FILE",
        problem: ProblemOptions,
        costs: CostOptions,
        search: SearchOptions,
    }
}

/// One of the equal parts into which the starts are divided. They count from 1.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    number: usize,
    count: usize,
}

from_text! {
    Part => |text: &str| {
        let numbers = text.split_once('/').and_then(|(number, count)| number.parse().ok().zip(count.parse().ok()));
        let part = numbers.map(|(number, count)| Self { number, count });
        let part = part.filter(|part| (1..=part.count).contains(&part.number));
        part.ok_or_else(|| error!("write a part as 1/4, 2/4, 3/4 or 4/4"))
    },
}

pub(super) fn design(request: DesignRequest, context: &Context) -> Result<Report> {
    let problem = request.problem.read_sampled(request.sample, context)?;
    let settings = Settings {
        objective: Some(request.objective.map(|objective| objective.0).unwrap_or_default()),
        method: request.method.unwrap_or_default(),
        gap: request.gap,
        prove_costs: context.files.has_certificate(),
        ..request.search.settings(request.costs.settings()?, context)?
    };
    if let Some(Part { number, count }) = request.part {
        ensure!(
            request.trials.is_empty() && !context.files.has_more_than_output(),
            Usage: "--part does not finish the design, so it cannot be used with --trials, --certificate or --report"
        );
        let share = synthesis::explore(&problem, &settings, number, count, &context.budget)?;
        return Ok(Report::of_share(&share));
    }
    let outcome = if request.trials.is_empty() {
        synthesis::design(&problem, &settings, &context.budget)?
    } else {
        let shares = request.trials.iter().map(|input| input.read(|content| Share::from_json(content)));
        synthesis::design_from(&problem, &settings, shares.collect::<Result<_>>()?, &context.budget)?
    };
    Ok(outcome.into())
}

options! {
    struct TuneRequest {
        /// The cost to minimize [default: iae]
        objective: Option<SearchObjective> = "COST",
        /// Tune a digital controller with this sampling period for continuous plants
        sample: Option<Rational> = "T",
        problem: ProblemOptions,
        costs: CostOptions,
        search: SearchOptions,
    }
}

pub(super) fn tune(request: TuneRequest, context: &Context) -> Result<Report> {
    let (options, tune_filter) = request.problem.for_tuning();
    let problem = options.read_sampled(request.sample, context)?;
    let settings = Settings {
        objective: request.objective.map(|objective| objective.0),
        tune_filter,
        prove_costs: context.files.has_certificate(),
        ..request.search.settings(request.costs.settings()?, context)?
    };
    Ok(synthesis::tune(&problem, &settings, &context.budget)?.into())
}

options! {
    struct CertifyRequest {
        /// Look for a digital gain with this sampling period for continuous plants
        sample: Option<Rational> = "T",
        problem: ProblemOptions,
        costs: CostOptions,
        search: SearchOptions,
    }
}

pub(super) fn certify(request: CertifyRequest, context: &Context) -> Result<Report> {
    let problem = request.problem.read_sampled(request.sample, context)?;
    let costs = Settings { prove_costs: context.files.has_certificate(), ..request.costs.settings()? };
    let settings = request.search.settings(costs, context)?;
    Ok(synthesis::certify(&problem, &settings, &context.budget)?.into())
}
