//! The job `design`: the best gain.

use super::feasibility::{Found, find, proved_gain};
use super::finish::{Keep, describe, proof_budget, round_and_prove, search_budget};
use super::measure::describe_loop;
use super::{Design, Method, Objective, Outcome, Settings, Undecided, bound, diagnosis, papers, place, state_feedback};
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::model::Problem;
use crate::numeric::Mat;
use crate::search::{Evaluator, Search, Standing, Task, Trial, in_pool};
use crate::threads;

/// Finds the gain of least cost that meets the problem, and proves that it does.
///
/// The search is local, from many starts. Where it finds no gain, it tries to prove that there is none.
pub fn design(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Outcome<Design>> {
    run(problem, settings, None, budget)
}

pub(super) fn run(
    problem: &Problem,
    settings: &Settings,
    trials: Option<Vec<Trial>>,
    budget: &Budget,
) -> Result<Outcome> {
    let afresh =
        |problem: &Problem, settings: &Settings, budget: &Budget| with_all_states(problem, settings, None, budget);
    super::idle::allow_idle_states(
        with_all_states(problem, settings, trials, budget)?,
        problem,
        settings,
        budget,
        afresh,
    )
}

/// Designs the controller that has every state that its structure allows.
fn with_all_states(
    problem: &Problem,
    settings: &Settings,
    trials: Option<Vec<Trial>>,
    budget: &Budget,
) -> Result<Outcome> {
    let solve = |search: Search<'_>| match papers::is_iteration(settings.method) {
        true => papers::solve(search.task, settings, budget),
        false => optimize(search, trials, budget),
    };
    in_pool(settings, || settle(with_search(problem, settings, budget, solve), Outcome::out_of_budget))
}

pub(super) fn with_search<T>(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    work: impl FnOnce(Search<'_>) -> Halting<T>,
) -> Halting<T> {
    let reduced = problem.reduce(budget)?;
    let task = Task::new(&reduced, Some(settings.objective.unwrap_or_default()), settings, budget)?;
    let mut search = Search::new(&task, settings, budget)?;
    if let Some(poles) = settings.poles.as_ref().filter(|_| task.objective_name() == Some(Objective::Poles)) {
        search.hints.extend(place::starts(&reduced, poles, &budget.share(0.2)));
    }
    work(search)
}

pub(super) fn optimize(search: Search<'_>, trials: Option<Vec<Trial>>, budget: &Budget) -> Halting<Outcome> {
    let (task, limit) = (search.task, search_budget(search.task.problem, budget));
    let shape = task.plants[0].gain_shape();
    ensure!(
        trials.iter().flatten().all(|trial| trial.gain.shape() == shape),
        "the trials are those of another problem"
    );
    let known = (search.method() != Method::Family).then(|| state_feedback::optimal_gain(task, &limit.share(0.3)));
    if let Some(gain) = known.flatten()
        && let Some(design) = proved(&search, &gain, Keep::Optimum, &proof_budget(budget))?
    {
        let floor = bound::state_feedback(task, &budget.share(0.5));
        return Ok(conclude(&search, design, floor, budget));
    }
    // The bound is worked out beside the search, on a thread that would otherwise wait.
    let mut floor = None;
    let bound = || floor = bound::state_feedback(task, &limit.share(0.25));
    let candidates = match threads::beside(|| descents(&search, trials, budget), bound)? {
        Ok(candidates) => candidates,
        Err(outcome) => return Ok(outcome),
    };
    let was_cut = limit.check().err().or(search.cut.get().copied());
    let proof = proof_budget(budget);
    let Some(mut design) = first_proved(&search, &candidates, &proof)? else {
        return without_proof(&search, &candidates[0], budget);
    };
    design.notes.extend(was_cut.map(|cause| format!("{cause} before the search ended, so a better gain may exist")));
    Ok(conclude(&search, design, floor, budget))
}

/// Adds what is known about how good a design is.
fn conclude(search: &Search<'_>, mut design: Design, floor: Option<f64>, budget: &Budget) -> Outcome {
    design.lower_bound = floor.or_else(|| bound::peak(search.task, &design));
    bound::prove_global(search, &mut design, budget);
    bound::reconcile(&mut design);
    design.notes.extend(diagnosis::notes(search.task, &design, budget));
    Outcome::Found(design.into())
}

/// The gains to try to prove, best first, or the outcome that there are none.
fn descents(
    search: &Search<'_>,
    given: Option<Vec<Trial>>,
    budget: &Budget,
) -> Halting<std::result::Result<Vec<Trial>, Outcome>> {
    let limit = search_budget(search.task.problem, budget);
    let explore = || given.clone().unwrap_or_else(|| search.explore(0..search.plan.starts(), &limit.share(0.5)));
    // Where good gains are hard to find, a persistent search may find a part of their set that the starts miss.
    let is_scarce = |trials: &[Trial]| trials.iter().filter(|trial| search.entered_unaided(trial)).count() < 2;
    let mut early = search.plan.is_brief().then(explore);
    if let Some(trials) = early.take_if(|trials| !is_scarce(trials)) {
        return Ok(Ok(search.refine(trials, &limit)));
    }
    Ok(find(search, false, budget, |found| Some(entry_gain(&found)))?.map(|entry| {
        let mut trials = early.unwrap_or_else(explore);
        if is_scarce(&trials) {
            trials.extend(search.descend_from(&entry, &limit.share(0.3)));
        }
        [search.refine(trials, &limit), vec![Trial::at(entry)]].concat()
    }))
}

/// The design of a gain that can be rounded and proved, and that meets the limits.
fn proved(search: &Search<'_>, gain: &Mat, keep: Keep, budget: &Budget) -> Budgeted<Option<Design>> {
    let proof = round_and_prove(search.task, gain, keep, budget)?;
    let design = proof.map(|proof| describe(search.task, proof, search.method().name(), budget));
    Ok(design.filter(|design| meets_limits(search.task, design)))
}

fn first_proved(search: &Search<'_>, candidates: &[Trial], budget: &Budget) -> Budgeted<Option<Design>> {
    let (best, prove) = (&candidates[0], |trial: &Trial| proved(search, &trial.gain, Keep::Cost, budget));
    if let Some(design) = prove(best)? {
        return Ok(Some(design));
    }
    for trial in search.fallbacks(candidates, &budget.share(0.5)) {
        if let Some(mut design) = prove(&trial)? {
            let (least, is_worse) =
                (best.standing.value, trial.standing.value - best.standing.value > 1e-3 * best.standing.value.abs());
            let remark = || {
                format!(
                    "the search reached {}, but too near the edge of the region for a proof",
                    float_to_text(least, 7)
                )
            };
            design.notes.extend(is_worse.then(remark));
            return Ok(Some(design));
        }
    }
    Ok(None)
}

fn meets_limits(task: &Task<'_>, design: &Design) -> bool {
    design.loops.iter().all(|own| task.limits().all(|(index, limit)| own.costs[&task.goals[index].name] <= limit))
}

fn entry_gain(found: &Found<'_>) -> Mat {
    match found {
        Found::Near(gain) => (*gain).clone(),
        Found::Exact(gain) => gain.to_floats(),
    }
}

/// No candidate could be proved: the limits were missed, or the good gains are too few for floats to hold.
fn without_proof(search: &Search<'_>, best: &Trial, budget: &Budget) -> Halting<Outcome> {
    let task = search.task;
    let standing: Standing = Evaluator::new(task).confirm(&best.gain, budget);
    if standing.excess == 0.0 && standing.overrun > 0.0 {
        let gain = Matrix::from_floats(&best.gain)?;
        let closed: Vec<_> =
            task.plants.iter().map(|plant| describe_loop(plant, &gain, &task.goals, true, budget)).collect();
        let reached = |(index, limit): (usize, f64)| {
            let cost = task.goals[index].name;
            let worst = closed.iter().map(|own| own.costs[&cost]).fold(f64::NEG_INFINITY, f64::max);
            format!("{cost} = {} against the limit {}", float_to_text(worst, 6), float_to_text(limit, 6))
        };
        return Ok(Outcome::Unknown(Undecided {
            reason: "gains with their poles in the region were found, but none within the limits on the costs".into(),
            advice: "looser limits, more starts, or a controller with states".into(),
            nearest_miss: Some(task.limits().map(reached).collect::<Vec<_>>().join(", ")),
        }));
    }
    Ok(match proved_gain(search, budget)? {
        Outcome::Found(design) if !meets_limits(task, &design) => {
            Outcome::unknown("the one gain that could be proved misses the limits on the costs", "looser limits")
        }
        Outcome::Found(mut design) => {
            design.notes.push("no optimized gain could be proved, so this one is only stabilizing; rescaling the plant or bounding the gain may help".into());
            Outcome::Found(design)
        }
        other => other,
    })
}
