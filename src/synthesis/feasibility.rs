//! Is there any gain at all? The search and the exact tests for infeasibility take turns.

use super::finish::{Keep, describe, proof_budget, round_and_prove, search_budget};
use super::{Outcome, Undecided};
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::error::Halting;
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::numeric::Mat;
use crate::prove::witness::prove;
use crate::prove::{Finding, Infeasible, Ladder};
use crate::search::{Evaluator, Search, Task, Trial};
use crate::threads;

/// Where the number of starts is left open, this many failures end the search before its time limit.
const MOST_STARTS: usize = 50_000;
/// With one or two gains and this few states, an exact decision costs no more than one start that fails.
const FEW_STATES: usize = 6;

/// A gain in the region, with no regard to its cost.
pub(super) fn proved_gain(search: &Search<'_>, budget: &Budget) -> Halting<Outcome> {
    let task = search.task;
    let accept = |found: Found<'_>| -> Option<(Matrix, Certificate)> {
        let budget = proof_budget(budget);
        match found {
            Found::Near(gain) => round_and_prove(task, gain, Keep::Cost, &budget).ok()?,
            Found::Exact(gain) => Some((gain.clone(), prove(task.problem, gain, &budget).ok()??)),
        }
    };
    Ok(match find(search, true, budget, accept)? {
        Ok(proved) => Outcome::Found(describe(task, proved, "direct", &proof_budget(budget)).into()),
        Err(outcome) => outcome,
    })
}

/// A gain in the region, from the search or from a cell.
pub(super) enum Found<'a> {
    Near(&'a Mat),
    Exact(&'a Matrix),
}

/// The first gain that `accept` takes, or else the outcome that there is none or that none was found.
pub(super) fn find<T>(
    search: &Search<'_>,
    settles: bool,
    budget: &Budget,
    accept: impl Fn(Found<'_>) -> Option<T>,
) -> Halting<std::result::Result<T, Outcome>> {
    let (problem, most) = (search.task.problem, search.plan.asked_starts.unwrap_or(MOST_STARTS));
    let (mut next, mut nearest, mut ladder) = (0, None::<Trial>, Ladder::new(problem));
    let limit = search_budget(problem, budget);
    let states: usize = problem.plants.iter().map(|plant| plant.states()).sum();
    let first = if problem.gains.free().len() <= 2 && states <= FEW_STATES { 1 } else { 6 };
    // Each stretch of starts has its share of the time left. After the first two, the ladder has a turn.
    for (stretch, (end, share)) in [(first, 0.4), (200, 0.3), (most, 1.0)].into_iter().enumerate() {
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
        let finding = match stretch {
            0 => ladder.lower_rungs(&limit.share(0.5)),
            1 => ladder.upper_rungs(&limit.share(0.6)),
            _ => None,
        };
        match finding {
            Some(Finding::Gain(gain)) => match accept(Found::Exact(&gain)) {
                Some(found) => return Ok(Ok(found)),
                None => ladder.tried.push("a gain from a cell, which the other demands rule out".into()),
            },
            Some(Finding::Obstruction(obstruction)) => {
                if let Some(proof) = Infeasible::checked(problem, obstruction, &proof_budget(budget))? {
                    return Ok(Err(Outcome::Infeasible(proof.into())));
                }
            }
            None => {}
        }
    }
    let tried: Vec<String> = [format!("{next} starts of the search")].into_iter().chain(ladder.tried).collect();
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
