//! Choosing the result among a search's trials: the cheapest gain that can be proved and that meets the limits.

use super::feasibility::{obvious_gains, proved_gain};
use super::finish::{Keep, describe, finishing_time, round_and_prove};
use super::measure::describe_loop;
use super::{Design, Outcome, Undecided};
use crate::budget::{Budget, Budgeted};
use crate::cost::Accuracy;
use crate::error::Halting;
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::numeric::Mat;
use crate::prove::witness::prove;
use crate::search::{Evaluator, Search, Standing, Task, Trial};

pub(super) const ONLY_STABILIZING: &str = "no optimized gain could be proved, so this one is only stabilizing; \
                                more time, rescaling the plant or bounding the gain may help";

/// The design of a gain that can be rounded and proved, and that meets the limits.
pub(super) fn proved(search: &Search<'_>, gain: &Mat, keep: Keep, budget: &Budget) -> Budgeted<Option<Design>> {
    let proof = round_and_prove(search.task, gain, keep, budget)?;
    let design = proof.map(|proof| describe(search.task, proof, search.method().name(), budget));
    Ok(design.filter(|design| meets_limits(search.task, design)))
}

/// The best design that can be proved: of the candidates, or else nearby. It is never worse than an obvious gain.
pub(super) fn best_proved(search: &Search<'_>, candidates: &[Trial], budget: &Budget) -> Budgeted<Option<Design>> {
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

pub(super) fn meets_limits(task: &Task<'_>, design: &Design) -> bool {
    design.loops.iter().all(|own| task.limits().all(|(index, limit)| own.costs[&task.goals[index].name] <= limit))
}

/// No candidate could be proved: the limits were missed, or the good gains are too few for floats to hold.
pub(super) fn without_proof(search: &Search<'_>, best: &Trial, budget: &Budget) -> Halting<Outcome> {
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

pub(super) fn noted(mut design: Design, note: impl Into<String>) -> Design {
    design.notes.push(note.into());
    design
}

/// The first design, unless the second costs less by more than rounding gives away.
pub(super) fn cheaper(first: Design, second: Design) -> Design {
    let is_beaten = first.value.zip(second.value).is_some_and(|(own, other)| is_below(other, own, 1e-6));
    if is_beaten { second } else { first }
}

fn is_below(value: f64, other: f64, share: f64) -> bool {
    value + share * value.abs() < other
}
