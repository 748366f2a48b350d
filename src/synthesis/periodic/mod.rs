//! The job `periodic`: gains that change, or outputs that are sampled, several times in a period.

mod common_gain;
mod fast_sampling;
mod injection;
mod pathology;
mod realization;
mod settings;

pub use self::settings::{PeriodicMethod, PeriodicSettings};
use super::finish::{Keep, describe, proof_budget, round_and_prove};
use super::{Design, Method, Objective, Outcome, Settings, bound, certify, design};
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, settle};
use crate::model::{Controller, Problem};
use crate::search::Task;

/// Finds a sampled-data gain for continuous plants, with a proof that covers the continuous loops.
///
/// The result's certificate holds the problem with its [`crate::Sampling`], and so the steps that were used.
pub fn periodic(problem: &Problem, settings: &PeriodicSettings, budget: &Budget) -> Result<Outcome<Design>> {
    let method = settings.method;
    let realizes = matches!(method, PeriodicMethod::Injection | PeriodicMethod::FastSampling);
    ensure!(problem.sampling.is_none(), "periodic takes its period from its settings, not from the problem");
    ensure!(
        settings.search.method == Method::Auto,
        "periodic has its own methods: lq, ilmi, injection and fast-sampling"
    );
    ensure!(realizes || settings.from.is_none(), "from belongs to the methods injection and fast-sampling");
    ensure!(
        method == PeriodicMethod::Injection || settings.penalty.is_none(),
        "penalty belongs to the method injection"
    );
    ensure!(settings.penalty.is_none_or(|penalty| penalty > 0.0), "the penalty must be positive");
    let sampled = |steps: &[usize]| Ok(Problem { sampling: Some(settings.sampling(steps)?), ..problem.clone() });
    let solve = || -> Halting<Outcome> {
        let most = problem.plants.iter().map(|plant| plant.states()).sum::<usize>().min(60) + 2;
        let choices: Vec<Vec<usize>> =
            settings.steps.clone().map_or_else(|| (1..=most).map(|steps| vec![steps]).collect(), |steps| vec![steps]);
        let problems: Vec<Problem> = choices.iter().map(|steps| sampled(steps)).collect::<Result<_>>()?;
        if let Some(reason) = pathology::lost_mode(&problems[problems.len() - 1], budget)? {
            return Ok(Outcome::unknown(
                reason,
                "another period or number of steps; if the continuous plant misses the mode too, certify proves it",
            ));
        }
        if realizes { realize(&problems, settings, budget) } else { Ok(search(&problems, settings, budget)?) }
    };
    settle(solve(), Outcome::out_of_budget)
}

/// Solves in full the first problem for which a short search finds a gain. This is the method `ilmi`, or else `lq`.
fn search(problems: &[Problem], settings: &PeriodicSettings, budget: &Budget) -> Result<Outcome> {
    let full = Settings {
        method: if settings.method == PeriodicMethod::Ilmi { Method::Ilmi } else { Method::Auto },
        ..settings.search.clone()
    };
    let brief = Settings { objective: None, starts: Some(60), start: None, ..settings.search.clone() };
    for (index, problem) in problems.iter().enumerate() {
        let is_last = index + 1 == problems.len() || budget.is_spent();
        if is_last || matches!(certify(problem, &brief, &budget.share(0.15))?, Outcome::Found(_)) {
            let mut outcome = design(problem, &full, budget)?;
            if let Outcome::Found(design) = &mut outcome {
                design.method =
                    if full.method == Method::Ilmi { PeriodicMethod::Ilmi } else { PeriodicMethod::Lq }.name();
            }
            if is_last || matches!(outcome, Outcome::Found(_)) {
                return Ok(outcome);
            }
        }
    }
    unreachable!("the last problem returns")
}

fn realize(problems: &[Problem], settings: &PeriodicSettings, budget: &Budget) -> Halting<Outcome> {
    let (method, first) = (settings.method, problems[0].reduce(budget)?);
    ensure!(
        first.source.controller == Controller::Static && first.gains.is_unconstrained(),
        "the method {method} takes no structure, bounds or controller; use lq or ilmi"
    );
    ensure!(
        settings.search.objective.is_none_or(|cost| cost == Objective::Lqr) && settings.search.start.is_none(),
        "the method {method} takes no objective or start; use lq"
    );
    let commons = common_gain::candidates(&first, settings, budget)?;
    let mut nearest = f64::INFINITY;
    for problem in problems {
        let reduced = problem.reduce(budget)?;
        let task = Task::new(&reduced, Some(Objective::Lqr), &settings.search, budget)?;
        for common in &commons {
            let realizations = match method {
                PeriodicMethod::Injection => injection::realize(&task, common, settings.penalty, budget),
                _ => fast_sampling::realize(&task, common),
            };
            for realization in realizations {
                nearest = nearest.min(realization.least_misfit);
                if let Some(proved) = round_and_prove(&task, &realization.gain, Keep::Gain, budget)? {
                    let mut design = describe(&task, proved, method.name(), &proof_budget(budget));
                    design.lower_bound = bound::state_feedback(&task, budget);
                    realization.label(&mut design, common);
                    return Ok(Outcome::Found(design.into()));
                }
            }
        }
    }
    let reason = pathology::unrealized(&first, method, commons.is_empty(), nearest);
    if settings.from.is_some() || settings.penalty.is_some() {
        return Ok(Outcome::unknown(reason, "more steps, another gain or penalty, or the method lq"));
    }
    Ok(match search(problems, settings, budget)? {
        Outcome::Found(mut design) => {
            design.notes.push(format!("{reason}; so this gain comes from the direct search"));
            Outcome::Found(design)
        }
        _ => Outcome::unknown(
            format!("{reason}; the direct search found no gain either"),
            "more steps, or a shorter period",
        ),
    })
}
