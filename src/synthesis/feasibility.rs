//! Is there any gain at all? The search and the exact tests for infeasibility take turns.

use std::time::{Duration, Instant};

use super::finish::{Keep, describe, proof_budget, round_and_prove, search_budget};
use super::{Outcome, Undecided};
use crate::budget::Budget;
use crate::error::Halting;
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::numeric::Mat;
use crate::prove::witness::prove;
use crate::prove::{Finding, InfeasibilityTests, Infeasible};
use crate::search::{Evaluator, Search, Task, Trial};
use crate::threads;

/// Where the number of starts is left open, this many failures end the search before its time limit.
const MOST_STARTS: usize = 50_000;
/// With one or two gains and this few states, an exact decision costs no more than one start that fails.
const FEW_STATES: usize = 6;
/// The starts of the first two stretches of the search, each of which is followed by exact tests.
const FIRST_STARTS: [usize; 2] = [6, 200];
/// Up to this many states, the exact test of one gain is so cheap that floats get no veto.
const MOST_TESTED_STATES: usize = 30;

/// A gain in the region, with no regard to its cost.
pub(super) fn proved_gain(search: &Search<'_>, budget: &Budget) -> Halting<Outcome> {
    Ok(timed_proved_gain(search, budget)?.0)
}

/// Like [`proved_gain`], and also how long that gain took to round, prove and describe.
pub(super) fn timed_proved_gain(search: &Search<'_>, budget: &Budget) -> Halting<(Outcome, Duration)> {
    let task = search.task;
    let accept = |found: Found<'_>| {
        let (began, proof) = (Instant::now(), proof_budget(budget));
        let proved = match found {
            Found::Near(gain) => round_and_prove(task, gain, Keep::Cost, &proof).ok()??,
            Found::Exact(gain) => (gain.clone(), prove(task.problem, gain, &proof).ok()??),
        };
        Some((Outcome::Found(describe(task, proved, "direct", &proof_budget(budget)).into()), began.elapsed()))
    };
    Ok(find(search, true, budget, accept)?.unwrap_or_else(|outcome| (outcome, Duration::ZERO)))
}

/// A gain in the region: in floats from the search, or exact and from elsewhere.
pub(super) enum Found<'a> {
    Near(&'a Mat),
    Exact(&'a Matrix),
}

/// The gains that a user would try by hand: the given start, and the one whose free entries are all zero.
pub(super) fn obvious_gains<'a>(search: &'a Search<'_>) -> impl Iterator<Item = &'a Matrix> {
    let task = search.task;
    search.given.iter().chain([&task.subspace.origin]).filter(|gain| task.problem.gains.violation(gain).is_none())
}

/// Whether a gain is worth an exact test. On a badly scaled plant, floats can take a good gain for a bad one.
fn may_be_good(task: &Task<'_>, gain: &Matrix) -> bool {
    task.plants.iter().all(|plant| plant.states() <= MOST_TESTED_STATES)
        || Evaluator::new(task).excess(&gain.to_floats(), 0.0, false) < 0.0
}

/// The first gain that `accept` takes, or else the outcome that there is none or that none was found.
pub(super) fn find<T>(
    search: &Search<'_>,
    settles: bool,
    budget: &Budget,
    accept: impl Fn(Found<'_>) -> Option<T>,
) -> Halting<std::result::Result<T, Outcome>> {
    let (problem, most) = (search.task.problem, search.plan.asked_starts.unwrap_or(MOST_STARTS));
    let (mut next, mut nearest, mut tests) = (0, None::<Trial>, InfeasibilityTests::new(problem));
    let limit = search_budget(problem, budget);
    let states: usize = problem.plants.iter().map(|plant| plant.states()).sum();
    let first = if problem.gains.free().len() <= 2 && states <= FEW_STATES { 1 } else { FIRST_STARTS[0] };
    // Each stretch of starts has its share of the time left. After each of the first two, the exact tests have a turn.
    for (stretch, (end, share)) in [(first, 0.4), (FIRST_STARTS[1], 0.3), (most, 1.0)].into_iter().enumerate() {
        let (end, turn) =
            (if search.task.subspace.coordinates.is_empty() { 1 } else { end.min(most) }, limit.share(share));
        while next < end && (next == 0 || !turn.is_spent()) {
            // The first start runs alone, since it mostly succeeds.
            let size = if next == 0 { 1 } else { (next / 2).clamp(2, 64) };
            let batch = next..end.min(next + size);
            next = batch.end;
            let probe = |start: usize| search.probe(start, settles, &turn);
            let trials: Vec<Trial> = threads::map(batch, false, probe).into_iter().flatten().collect();
            if let Some(found) = trials
                .iter()
                .filter(|trial| trial.standing.is_in_region())
                .find_map(|trial| accept(Found::Near(&trial.gain)))
            {
                return Ok(Ok(found));
            }
            search.report_progress(next, most);
            nearest = nearest.into_iter().chain(trials).min_by(|a, b| a.standing.order(&b.standing));
        }
        for gain in obvious_gains(search).filter(|gain| stretch == 0 && may_be_good(search.task, gain)) {
            let is_good = matches!(prove(problem, gain, &proof_budget(&limit.share(0.3))), Ok(Some(_)));
            if let Some(found) = is_good.then(|| accept(Found::Exact(gain))).flatten() {
                return Ok(Ok(found));
            }
        }
        let finding = match stretch {
            0 => tests.run_quick(&limit.share(0.5)),
            1 => tests.run_thorough(&limit.share(0.6)),
            _ => None,
        };
        match finding {
            Some(Finding::Gain(gain)) => match accept(Found::Exact(&gain)) {
                Some(found) => return Ok(Ok(found)),
                None => tests.tried.push("a gain from a cell, which the other demands rule out".into()),
            },
            Some(Finding::Obstruction(obstruction)) => {
                if let Some(proof) = Infeasible::checked(problem, obstruction, &proof_budget(budget))? {
                    return Ok(Err(Outcome::Infeasible(proof.into())));
                }
            }
            None => {}
        }
    }
    let tried: Vec<String> = [format!("{next} starts of the search")].into_iter().chain(tests.tried).collect();
    let cut = limit.check().err().map_or_else(String::new, |cause| format!("; {cause}"));
    Ok(Err(Outcome::Unknown(Undecided {
        reason: format!("neither a gain nor a proof that there is none came from: {}{cut}", tried.join(", ")),
        advice: if problem.is_sampled() {
            "more steps, a shorter period, or more time"
        } else {
            "more time, another seed, fewer free entries, or a controller with states"
        }
        .into(),
        nearest_miss: nearest.and_then(|trial| describe_miss(search.task, &trial.gain)),
    })))
}

fn describe_miss(task: &Task<'_>, gain: &Mat) -> Option<String> {
    let excess = Some(Evaluator::new(task).excess(gain, f64::INFINITY, false)).filter(|excess| excess.is_finite())?;
    let region = task.problem.describe_region();
    Some(if excess < 0.0 {
        format!("a gain that seems to have {region}, but could not be proved")
    } else {
        format!("a pole {} outside {region}", float_to_text(excess, 3))
    })
}
