//! The job `design`: the best gain.

use std::time::Duration;

use super::feasibility::{Found, find, obvious_gains, proved_gain, timed_proved_gain};
use super::finish::{GRACE, Keep, describe, finishing_time, proof_budget, reserving, round_and_prove, search_budget};
use super::measure::describe_loop;
use super::{Design, Method, Objective, Outcome, Settings, Undecided, bound, diagnosis, papers, place, state_feedback};
use crate::budget::{Budget, Budgeted};
use crate::cost::Accuracy;
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::model::Problem;
use crate::numeric::Mat;
use crate::prove::witness::prove;
use crate::search::{Evaluator, Search, Standing, Task, Trial, in_pool};
use crate::threads;

const ONLY_STABILIZING: &str = "no optimized gain could be proved, so this one is only stabilizing; \
                                more time, rescaling the plant or bounding the gain may help";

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
    let (mut safe, mut finishing) = (None, Duration::ZERO);
    if needs_safe_gain(&search, budget) {
        match timed_proved_gain(&search, budget)? {
            (Outcome::Found(design), time) => {
                (safe, finishing) = (Some(*design).filter(|own| meets_limits(task, own)), time)
            }
            (Outcome::Unknown(_), _) if trials.is_some() => {}
            (outcome, _) => return Ok(outcome),
        }
    }
    let limit = reserving(finishing_time(task.problem).max(3 * finishing), budget);
    // The bound is worked out beside the search, on a thread that would otherwise wait.
    let mut floor = None;
    let bound = || floor = bound::state_feedback(task, &limit.share(0.25));
    let candidates = threads::beside(|| descents(&search, trials, &limit, budget), bound);
    let (mut was_cut, proof) = (limit.check().err().or(search.cut.get().copied()), proof_budget(budget));
    let mut design = match (candidates, safe) {
        (Ok(Ok(candidates)), None) => match best_proved(&search, &candidates, &proof)? {
            Some(design) => design,
            None => match without_proof(&search, &candidates[0], budget)? {
                Outcome::Found(design) => *design,
                outcome => return Ok(outcome),
            },
        },
        (Ok(Err(outcome)), None) => return Ok(outcome),
        (Err(halt), None) => return Err(halt),
        (candidates, Some(safe)) => {
            let in_time = candidates.ok().and_then(|found| found.ok()).filter(|_| proof.remaining() > finishing);
            let better = in_time.and_then(|candidates| best_proved(&search, &candidates, &proof).ok()?);
            was_cut = was_cut.or(proof.check().err());
            match better {
                Some(design) => cheaper(design, safe),
                None => noted(safe, ONLY_STABILIZING),
            }
        }
    };
    design.notes.extend(was_cut.map(|cause| format!("{cause} before the search ended, so a better gain may exist")));
    Ok(conclude(&search, with_riccati_gain(&search, design, &limit), floor, budget))
}

/// Replaces the search's design by the optimal state feedback, where that is the answer but floats missed it.
fn with_riccati_gain(search: &Search<'_>, found: Design, budget: &Budget) -> Design {
    let (task, budget) = (search.task, budget.share(0.5));
    let is_plain = search.method() != Method::Family && task.problem.gains.is_unconstrained() && !task.is_constrained();
    let stabilizing = task.problem.to_static(&found.gain).ok().filter(|_| is_plain);
    let gain = stabilizing.and_then(|gain| state_feedback::optimal_gain_from(task, &gain, &budget));
    match gain.and_then(|gain| proved(search, &gain, Keep::Optimum, &budget).ok()?) {
        Some(optimum) => cheaper(optimum, found),
        None => found,
    }
}

/// Whether to prove some gain before the search, so that a run that is cut still has one to print. That is needed
/// where a proof outlasts the grace after a cut, and worthwhile where the search is long enough to be cut.
fn needs_safe_gain(search: &Search<'_>, budget: &Budget) -> bool {
    let (proof, round) = (finishing_time(search.task.problem), search.plan.first_round_time());
    proof > GRACE && round > (5 * proof).min(budget.remaining() / 4).as_secs_f64()
}

fn noted(mut design: Design, note: impl Into<String>) -> Design {
    design.notes.push(note.into());
    design
}

/// The first design, unless the second costs less by more than rounding gives away.
fn cheaper(first: Design, second: Design) -> Design {
    let is_beaten = first.value.zip(second.value).is_some_and(|(own, other)| is_below(other, own, 1e-6));
    if is_beaten { second } else { first }
}

fn is_below(value: f64, other: f64, share: f64) -> bool {
    value + share * value.abs() < other
}

/// Adds what is known about how good a design is.
fn conclude(search: &Search<'_>, mut design: Design, floor: Option<f64>, budget: &Budget) -> Outcome {
    design.lower_bound = floor.or_else(|| bound::peak(search.task, &design));
    bound::prove_global(search, &mut design, budget);
    bound::reconcile(&mut design);
    design.notes.extend(diagnosis::notes(search.task, &design, budget));
    Outcome::Found(design.into())
}

/// The gains to try to prove, best first, or the outcome that there are none. `limit` is the search's part of `budget`.
fn descents(
    search: &Search<'_>,
    given: Option<Vec<Trial>>,
    limit: &Budget,
    budget: &Budget,
) -> Halting<std::result::Result<Vec<Trial>, Outcome>> {
    let explore = || search.explore(0..search.plan.starts(), &limit.share(0.5));
    // Where good gains are hard to find, a persistent search may find a part of their set that the starts miss.
    let is_scarce = |trials: &[Trial]| trials.iter().filter(|trial| search.entered_unaided(trial)).count() < 2;
    let mut early = given.or_else(|| search.plan.is_brief().then(explore));
    if let Some(trials) = early.take_if(|trials| !is_scarce(trials)) {
        return Ok(Ok(search.refine(trials, limit)));
    }
    let entry = find(search, false, budget, |found| match found {
        Found::Near(gain) => Some(gain.clone()),
        Found::Exact(gain) => Some(gain.to_floats()),
    });
    let entry = match entry {
        Ok(Ok(entry)) => entry,
        failure => match early.iter().flatten().find(|trial| trial.standing.is_in_region()) {
            Some(trial) if !matches!(failure, Ok(Err(Outcome::Infeasible(_)))) => trial.gain.clone(),
            _ => return failure.map(|failure| failure.map(|entry| vec![Trial::at(entry)])),
        },
    };
    let mut trials = early.unwrap_or_else(explore);
    if is_scarce(&trials) && !limit.is_spent() {
        trials.extend(search.descend_from(&entry, &limit.share(0.3)));
    }
    Ok(Ok([search.refine(trials, limit), vec![Trial::at(entry)]].concat()))
}

/// The design of a gain that can be rounded and proved, and that meets the limits.
fn proved(search: &Search<'_>, gain: &Mat, keep: Keep, budget: &Budget) -> Budgeted<Option<Design>> {
    let proof = round_and_prove(search.task, gain, keep, budget)?;
    let design = proof.map(|proof| describe(search.task, proof, search.method().name(), budget));
    Ok(design.filter(|design| meets_limits(search.task, design)))
}

/// The best design that can be proved: of the candidates, or else nearby. It is never worse than an obvious gain.
fn best_proved(search: &Search<'_>, candidates: &[Trial], budget: &Budget) -> Budgeted<Option<Design>> {
    let (least, prove) =
        (candidates[0].standing.value, |trial: &Trial| proved(search, &trial.gain, Keep::Cost, budget));
    let is_short = |design: &Design| design.value.is_some_and(|value| is_below(least, value, 1e-3));
    let design = match prove(&candidates[0])? {
        // Floats flattered the best trial, so one of the others may truly cost less.
        Some(design) if is_short(&design) && search.plan.is_brief() => {
            candidates[1..].iter().map_while(|trial| prove(trial).ok()).flatten().fold(design, cheaper)
        }
        Some(design) => design,
        None => {
            let fallbacks = search.fallbacks(candidates, &budget.share(0.5));
            match fallbacks.iter().find_map(|trial| prove(trial).transpose()).transpose()? {
                Some(design) if is_short(&design) => {
                    let least = float_to_text(least, 7);
                    noted(
                        design,
                        format!("the search reached {least}, but too near the edge of the region for a proof"),
                    )
                }
                Some(design) => design,
                None => return Ok(None),
            }
        }
    };
    Ok(Some(obvious_gains(search).fold(design, |design, gain| match obvious_design(search, gain, &design, budget) {
        Some(rival) => cheaper(design, rival),
        None => design,
    })))
}

/// The design of an obvious gain that may cost less than the search's.
fn obvious_design(search: &Search<'_>, gain: &Matrix, best: &Design, budget: &Budget) -> Option<Design> {
    let (task, value) =
        (search.task, best.value.filter(|_| budget.remaining() > 2 * finishing_time(search.task.problem))?);
    let standing = Evaluator::new(task).standing(&gain.to_floats(), Accuracy::Below(value));
    // The user's start may be better than floats can tell.
    (is_below(standing.value, value, 1e-6) || (search.given.as_ref() == Some(gain) && search.plan.is_brief()))
        .then_some(())?;
    let proof = (gain.clone(), prove(task.problem, gain, &budget.share(0.5)).ok()??);
    Some(describe(task, proof, search.method().name(), budget)).filter(|design| meets_limits(task, design))
}

fn meets_limits(task: &Task<'_>, design: &Design) -> bool {
    design.loops.iter().all(|own| task.limits().all(|(index, limit)| own.costs[&task.goals[index].name] <= limit))
}

/// No candidate could be proved: the limits were missed, or the good gains are too few for floats to hold.
fn without_proof(search: &Search<'_>, best: &Trial, budget: &Budget) -> Halting<Outcome> {
    let task = search.task;
    let standing: Standing = Evaluator::new(task).confirm(&best.gain, budget);
    if standing.is_in_region() && standing.overrun > 0.0 {
        let gain = Matrix::from_floats(&best.gain)?;
        let describe = |plant| describe_loop(plant, &gain, &task.goals, &task.problem.outer, budget);
        let closed: Vec<_> = task.plants.iter().map(describe).collect();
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
        Outcome::Found(design) => Outcome::Found(noted(*design, ONLY_STABILIZING).into()),
        other => other,
    })
}
