//! The job `periodic`.

use super::Context;
use super::input::GainInput;
use super::options::{Field, options};
use super::problem::ProblemOptions;
use super::search::{CostOptions, SearchObjective, SearchOptions};
use crate::error::{Result, ensure};
use crate::exact::{Matrix, Rational};
use crate::model::{Plant, Problem};
use crate::report::Report;
use crate::synthesis::{self, PeriodicMethod, PeriodicSettings, Settings};

options! {
    struct PeriodicRequest {
        /// The period, after which the gain repeats
        period: Rational = "T",
        /// The steps in a period: one number, or one for each input [default: the fewest that work]
        steps: Vec<usize> = "N",
        /// How to find the gain [default: lq]
        method: Option<PeriodicMethod> = "METHOD",
        /// The cost that the method lq minimizes [default: lqr]
        objective: Option<SearchObjective> = "COST",
        /// The output injection or the state gain to realize
        from: Option<GainInput> = "GAIN",
        /// The weight on missing the injection; may be inf
        penalty: Option<f64> = "P",
        /// Check this gain instead of finding one
        gain: Option<GainInput> = "K",
        problem: ProblemOptions,
        costs: CostOptions,
        search: SearchOptions,
    }
}

pub(super) fn periodic(request: PeriodicRequest, context: &Context) -> Result<Report> {
    let searches =
        request.from.is_some() || request.penalty.is_some() || request.objective.is_some() || request.search.is_given();
    ensure!(
        request.gain.is_none() || !searches,
        Usage: "--gain is checked as it is, so --from, --penalty, --objective and the options of a search do not apply"
    );
    let problem = request.problem.read(context)?;
    let settings = PeriodicSettings {
        period: request.period,
        steps: Some(request.steps).filter(Field::is_given),
        method: request.method.unwrap_or_default(),
        from: request.from.map(|from| from.read("--from")).transpose()?,
        penalty: request.penalty,
        search: Settings {
            objective: request.objective.map(|objective| objective.0),
            ..request.search.settings(request.costs.settings()?, context)?
        },
    };
    let Some(gain) = request.gain else {
        return Ok(synthesis::periodic(&problem, &settings, &context.budget)?.into());
    };
    let gain = gain.read_for(&problem, &settings.period, context)?;
    let steps = match &settings.steps {
        Some(steps) => steps.clone(),
        None => vec![steps_of(&gain, &problem.plants[0], settings.method)?],
    };
    let sampled = Problem { sampling: Some(settings.sampling(&steps)?), ..problem };
    Ok(synthesis::analyze(&sampled, &gain, &settings.search, &context.budget)?.into())
}

/// A gain has one block of rows for each step, or with fast sampling one block of columns.
fn steps_of(gain: &Matrix, plant: &Plant, method: PeriodicMethod) -> Result<usize> {
    let (size, block) = match method {
        PeriodicMethod::FastSampling => (gain.columns(), plant.outputs()),
        _ => (gain.rows(), plant.inputs()),
    };
    ensure!(size.is_multiple_of(block), "--gain: its size does not show the number of steps; give --steps");
    Ok(size / block)
}
