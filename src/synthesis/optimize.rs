//! The job `design`: the best gain.

use std::time::Duration;

use super::feasibility::{Found, find, timed_proved_gain};
use super::finish::{GRACE, Keep, finishing_time, proof_budget, reserving, search_budget};
use super::optimum::Job;
use super::proved_cost;
use super::selection::{ONLY_STABILIZING, best_proved, cheaper, meets_limits, noted, proved, without_proof};
use super::{
    Design, Method, Objective, Outcome, Settings, bound, diagnosis, figures, loop_design, papers, place, state_feedback,
};
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, settle};
use crate::model::Problem;
use crate::search::{Search, Task, Trial, in_pool};
use crate::threads;

/// Finds the gain of least cost that meets the problem, and proves that it does.
///
/// The search is local, from many starts. Where it finds no gain, it tries to prove that there is none.
pub fn design(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Outcome<Design>> {
    let solve = |problem: &Problem, settings: &Settings, budget: &Budget| run(problem, settings, None, budget);
    proved_cost::run(
        Job { solve: &solve, objective: Some(settings.objective.unwrap_or_default()) },
        problem,
        settings,
        &[],
        budget,
    )
}

pub(super) fn run(
    problem: &Problem,
    settings: &Settings,
    trials: Option<Vec<Trial>>,
    budget: &Budget,
) -> Result<Outcome> {
    if problem.has_ranges() {
        ensure!(trials.is_none(), "a design over ranges is not made in parts");
        return super::ranges::search((design, true), problem, settings, budget);
    }
    if loop_design::is_needed(problem, settings) {
        ensure!(trials.is_none(), "a design with a delay, a formula or a goal of a loop is not made in parts");
        return loop_design::run(problem, settings, Some(settings.objective.unwrap_or_default()), budget);
    }
    let afresh =
        |problem: &Problem, settings: &Settings, budget: &Budget| with_all_states(problem, settings, None, budget);
    let mut outcome = super::idle::allow_idle_states(
        with_all_states(problem, settings, trials, budget)?,
        problem,
        settings,
        budget,
        afresh,
    )?;
    if let Outcome::Found(design) = &mut outcome {
        figures::add_robustness(design, &proof_budget(budget));
    }
    Ok(outcome)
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
    // The bound is worked out beside the search and the proof, on a thread that would otherwise wait.
    let mut floor = None;
    let bound = || floor = bound::state_feedback(task, &budget.share(0.4));
    Ok(match threads::beside(|| best_found(&search, trials, budget), bound)? {
        Outcome::Found(design) => conclude(&search, *design, floor, budget),
        outcome => outcome,
    })
}

/// The cheapest gain that the search finds and that can be proved.
fn best_found(search: &Search<'_>, trials: Option<Vec<Trial>>, budget: &Budget) -> Halting<Outcome> {
    let task = search.task;
    let model = first_model(search, budget);
    let on_model = model.as_ref().map(|model| search.on(model));
    let (mut safe, mut finishing) = (None, Duration::ZERO);
    if needs_safe_gain(on_model.as_ref().unwrap_or(search), budget) {
        match timed_proved_gain(search, budget)? {
            (Outcome::Found(design), time) => {
                (safe, finishing) = (Some(*design).filter(|own| meets_limits(task, own)), time)
            }
            (Outcome::Unknown(_), _) if trials.is_some() => {}
            (outcome, _) => return Ok(outcome),
        }
    }
    let limit = reserving(finishing_time(task.problem).max(3 * finishing), budget);
    let candidates = descents(search, on_model.as_ref(), trials, &limit, budget);
    let (mut was_cut, proof) = (limit.check().err().or(search.cut.get().copied()), proof_budget(budget));
    let mut design = match (candidates, safe) {
        (Ok(Ok(candidates)), None) => match best_proved(search, &candidates, &proof)? {
            Some(design) => design,
            None => match without_proof(search, &candidates[0], budget)? {
                Outcome::Found(design) => *design,
                outcome => return Ok(outcome),
            },
        },
        (Ok(Err(outcome)), None) => return Ok(outcome),
        (Err(halt), None) => return Err(halt),
        (candidates, Some(safe)) => {
            let in_time = candidates.ok().and_then(|found| found.ok()).filter(|_| proof.remaining() > finishing);
            let better = in_time.and_then(|candidates| best_proved(search, &candidates, &proof).ok()?);
            was_cut = was_cut.or(proof.check().err());
            match better {
                Some(design) => cheaper(design, safe),
                None => noted(safe, ONLY_STABILIZING),
            }
        }
    };
    design.notes.extend(was_cut.map(|cause| format!("{cause} before the search ended, so a better gain may exist")));
    Ok(Outcome::Found(with_riccati_gain(search, design, &limit).into()))
}

/// The task on small models of the plants. Making them takes about a third as long as is set aside for a proof, so
/// where even that proof may not fit, the time goes to finding any gain.
pub(super) fn first_model<'a>(search: &Search<'a>, budget: &Budget) -> Option<Task<'a>> {
    let problem = search.task.problem;
    (budget.remaining() > finishing_time(problem)).then(|| search.first_model(&search_budget(problem, budget)))?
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
    let (proof, [shortest, longest]) = (finishing_time(search.task.problem), search.plan.first_round_times());
    proof > GRACE && (shortest > 5.0 * proof.as_secs_f64() || longest > budget.remaining().as_secs_f64() / 4.0)
}

/// Adds what is known about how good a design is.
fn conclude(search: &Search<'_>, mut design: Design, floor: Option<f64>, budget: &Budget) -> Outcome {
    design.lower_bound = floor.or_else(|| bound::peak(search.task, &design, &budget.share(0.5)));
    bound::prove_global(search, &mut design, budget);
    bound::reconcile(&mut design);
    design.notes.extend(diagnosis::notes(search.task, &design, budget));
    Outcome::Found(design.into())
}

/// The gains to try to prove, best first, or the outcome that there are none. `limit` is the search's part of `budget`.
/// With `on_model`, the starts run on small models of the plants, and so did those of the `given` trials.
fn descents(
    search: &Search<'_>,
    on_model: Option<&Search<'_>>,
    given: Option<Vec<Trial>>,
    limit: &Budget,
    budget: &Budget,
) -> Halting<std::result::Result<Vec<Trial>, Outcome>> {
    let explorer = on_model.unwrap_or(search);
    let explore = || explorer.explore_until_settled(&limit.share(0.5));
    // A gain that is known to be in the region comes last, for the case that nothing better is left.
    let refine = |trials: Vec<Trial>, known: Vec<Trial>| match on_model {
        Some(model) => {
            let modelled = [model.refine(trials, &limit.share(0.5)), known.clone()].concat();
            [search.correct(modelled, limit), known].concat()
        }
        None => [search.refine(trials, limit), known].concat(),
    };
    // Where good gains are hard to find, a persistent search may find a part of their set that the starts miss.
    let is_scarce = |trials: &[Trial]| trials.iter().filter(|trial| search.entered_unaided(trial)).count() < 2;
    let given = given.map(|trials| explorer.until_settled(trials));
    let mut early = given.or_else(|| (on_model.is_some() || search.plan.is_brief()).then(explore));
    if let Some(trials) = early.take_if(|trials| !is_scarce(trials)) {
        return Ok(Ok(refine(trials, Vec::new())));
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
        trials.extend(explorer.descend_from(&entry, &limit.share(0.3)));
    }
    Ok(Ok(refine(trials, vec![Trial::at(entry)])))
}
