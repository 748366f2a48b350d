//! From a gain in floats to a result: the shortest decimals that keep the cost, and their proof.

use std::time::Duration;

use super::cost::Care;
use super::measure::{describe_loop, doubts};
use super::search::{Goal, Judge, Standing};
use super::{ClosedLoop, Design, Objective};
use crate::budget::{Budget, Budgeted};
use crate::certificate::Certificate;
use crate::exact::decimal::{float_to_digits, from_float, to_decimal};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::StaticProblem;
use crate::numeric::Mat;
use crate::prove::witness::prove;

/// The share of the cost that rounding may give away.
const COST_TOLERANCE: f64 = 2e-7;
/// These many digits tell any two floats apart.
const ALL_DIGITS: usize = 17;

/// What the rounded gain must keep.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    /// A cost that is no higher.
    Cost,
    /// The gain itself, and the same cost: for a method whose answer is not an optimum.
    Gain,
}

/// A generous guess at how long it takes to round, prove and describe one gain.
pub(super) fn finishing_time(problem: &StaticProblem<'_>) -> Duration {
    let of_plant = |states: f64| 2e-4 + 1e-5 * states * states + 1.5e-7 * states.powi(3);
    Duration::from_secs_f64(
        problem.plants.iter().map(|plant| of_plant(plant.states() as f64)).sum::<f64>() * problem.inner.len() as f64,
    )
}

/// The part of a budget that a search may use, so that what it finds can still be proved.
pub(super) fn search_budget(problem: &StaticProblem<'_>, budget: &Budget) -> Budget {
    budget.at_most(budget.remaining().saturating_sub(finishing_time(problem)).max(budget.remaining() / 3))
}

/// After the deadline or an interrupt, the proof still gets a moment.
pub(super) fn proof_budget(budget: &Budget) -> Budget {
    budget.with_grace(Duration::from_millis(700))
}

/// Every entry is the shortest decimal of some float, so that a file of floats holds the proven gain.
fn rounded(goal: &Goal<'_>, gain: &Mat, digits: usize) -> Option<Matrix> {
    let natural = &goal.scales.gains[1];
    let negligible =
        if digits < ALL_DIGITS { gain.component_div(natural).amax() * 0.1f64.powi(digits as i32 + 2) } else { 0.0 };
    let round = |&at: &(usize, usize)| {
        let value = if gain[at].abs() < negligible * natural[at] {
            Rational::zero()
        } else {
            from_float(float_to_digits(gain[at], digits)?.to_float()).ok()?
        };
        Some(goal.problem.gains.entries[at].clamp(value))
    };
    let mut exact = goal.subspace.gain(&goal.subspace.coordinates.iter().map(round).collect::<Option<Vec<_>>>()?);
    for (at, _) in goal.subspace.followers.iter().filter(|(at, _)| goal.problem.gains.entries[*at].fixed().is_none()) {
        if to_decimal(&exact[*at]).is_none() {
            exact[*at] = from_float(exact[*at].to_float()).ok()?;
        }
    }
    Some(exact)
}

/// The proved gain of fewest digits, in the static layout. `None` where no rounding is good.
pub(super) fn round_and_prove(
    goal: &Goal<'_>,
    gain: &Mat,
    keep: Keep,
    budget: &Budget,
) -> Budgeted<Option<(Matrix, Certificate)>> {
    let mut judge = Judge::new(goal);
    let (reference, margin) = (judge.confirm(gain, budget), judge.excess(gain, f64::INFINITY, false));
    let is_kept = |standing: Standing| {
        let change = (standing.value - reference.value) / reference.value.abs().max(f64::MIN_POSITIVE);
        standing.is_good() && (if keep == Keep::Gain { change.abs() } else { change }) <= COST_TOLERANCE
    };
    // A cost that is too high needs no gradient. Limits are judged with the same care, so they need it all.
    let cutoff = if goal.limits.is_empty() {
        reference.value + 1e-3 * reference.value.abs() + f64::MIN_POSITIVE
    } else {
        f64::INFINITY
    };
    let hurried = || budget.remaining() < finishing_time(goal.problem).mul_f64(0.7);
    let (mut refused, first) = (0, if keep == Keep::Gain { 6 } else { 1 });
    for digits in (first..=ALL_DIGITS).filter(|_| reference.is_good()) {
        let is_last = digits == ALL_DIGITS;
        let Some(exact) =
            rounded(goal, gain, digits).filter(|_| is_last || (refused < 2 && (digits == 9 || !hurried())))
        else {
            continue;
        };
        let floats = exact.to_floats();
        // With no cost to keep, half the margin is kept, so that the gain is not needlessly near the edge.
        let looks_good = is_kept(judge.standing(&floats, Care::Below(cutoff)))
            && (goal.objective.is_some() || judge.excess(&floats, f64::INFINITY, false) <= 0.5 * margin);
        if (looks_good && is_kept(judge.confirm(&floats, budget)))
            || (is_last && judge.confirm(&floats, budget).is_good())
        {
            match prove(goal.problem, &exact, budget)? {
                Some(certificate) => return Ok(Some((exact, certificate))),
                None => refused += 1,
            }
        }
    }
    Ok(None)
}

/// The objective over all the loops.
pub(super) fn total(goal: &Goal<'_>, loops: &[ClosedLoop]) -> Option<f64> {
    let objective = goal.objective?;
    let counted = if objective == Objective::Norm { &loops[..1] } else { loops };
    Some(goal.combine.of(counted.iter().map(|closed| closed.costs[&objective])))
}

/// The result for a proved gain in the static layout.
pub(super) fn describe(
    goal: &Goal<'_>,
    (gain, certificate): (Matrix, Certificate),
    method: &'static str,
    budget: &Budget,
) -> Design {
    let loops: Vec<ClosedLoop> = goal
        .plants
        .iter()
        .map(|plant| describe_loop(plant, &gain, goal.costs(), &goal.targets, true, budget))
        .collect();
    let mut notes = doubts(&loops);
    if goal.costs().any(|cost| cost == Objective::Hinf) && budget.is_spent() {
        notes.push("time ran out before hinf was confirmed at every frequency, so its value may be too low".into());
    }
    Design {
        gain: goal.problem.to_user(&gain),
        objective: goal.objective,
        value: total(goal, &loops),
        lower_bound: None,
        globally_optimal: false,
        guaranteed_cost: None,
        realizes: None,
        penalty: None,
        method,
        loops,
        notes,
        certificate,
    }
}
