//! From a gain in floats to a result: the shortest decimals that keep the cost, and their proof.

use std::time::{Duration, Instant};

use super::measure::{describe_loop, doubts};
use super::{ClosedLoop, Design};
use crate::budget::{Budget, Budgeted};
use crate::certificate::Certificate;
use crate::cost::Accuracy;
use crate::exact::decimal::{float_to_digits, from_float};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Measure, StaticProblem};
use crate::numeric::Mat;
use crate::prove::witness::prove;
use crate::search::{Evaluator, Standing, Task};

/// The share of the cost that rounding may give away.
const COST_TOLERANCE: f64 = 2e-7;
/// These many digits tell any two floats apart.
const ALL_DIGITS: usize = 17;
/// The time that a proof still gets after the deadline or an interrupt.
pub(super) const GRACE: Duration = Duration::from_millis(700);
/// When time is short, only this many digits are tried before all of them. They nearly always keep the cost.
const HURRIED_DIGITS: usize = 9;

/// What the rounded gain must keep.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    /// A cost that is no higher.
    Cost,
    /// The gain itself, and the same cost. This is for a method whose answer is not an optimum.
    Gain,
    /// Every entry of an optimum that is known in closed form, even one that the cost hardly depends on.
    Optimum,
}

impl Keep {
    fn fewest_digits(self, task: &Task<'_>) -> usize {
        match self {
            // A part of the cost that no gain changes, such as a slow mode's, would otherwise hide coarse rounding.
            Self::Cost if task.has_objective() && !task.is_kinked() => 4,
            Self::Cost => 1,
            Self::Gain => 6,
            Self::Optimum => 7,
        }
    }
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
    reserving(finishing_time(problem), budget)
}

/// A budget that ends this much earlier, but keeps at least a third of its time.
pub(super) fn reserving(time: Duration, budget: &Budget) -> Budget {
    budget.at_most(budget.remaining().saturating_sub(time).max(budget.remaining() / 3))
}

pub(super) fn proof_budget(budget: &Budget) -> Budget {
    budget.with_grace(GRACE)
}

/// The gain to this many significant digits. Each coordinate is the shortest decimal of some float, so that a file of
/// floats holds it exactly. An entry that a finite `h2` forces stays exact, even where it is a fraction such as 1/3.
fn rounded(task: &Task<'_>, gain: &Mat, digits: usize, keep: Keep) -> Option<Matrix> {
    let natural = &task.scales.gains.typical;
    // An entry this far below the others, in natural units, is taken for the noise on a zero.
    let depth = if keep == Keep::Optimum { 15 } else { digits as i32 + 2 };
    let negligible = if digits < ALL_DIGITS { gain.component_div(natural).amax() * 0.1f64.powi(depth) } else { 0.0 };
    let round = |&at: &(usize, usize)| {
        let value = if gain[at].abs() < negligible * natural[at] {
            Rational::zero()
        } else {
            from_float(float_to_digits(gain[at], digits)?.to_float()).ok()?
        };
        Some(task.problem.gains.entries[at].clamp(value))
    };
    Some(task.subspace.gain(&task.subspace.coordinates.iter().map(round).collect::<Option<Vec<_>>>()?))
}

/// The proved gain of fewest digits, in the static layout. `None` where no rounding is good.
pub(super) fn round_and_prove(
    task: &Task<'_>,
    gain: &Mat,
    keep: Keep,
    budget: &Budget,
) -> Budgeted<Option<(Matrix, Certificate)>> {
    let (began, mut evaluator) = (Instant::now(), Evaluator::new(task));
    // An estimate can only err low, which at worst costs digits. On a large plant it is far quicker.
    let reference =
        evaluator.standing(gain, if task.is_large() { Accuracy::STEP } else { Accuracy::Confirmed(budget) });
    let margin = evaluator.excess(gain, f64::INFINITY, false);
    // A known optimum that floats take for unstable is left to the proof alone.
    let floats_fail = keep == Keep::Optimum && !reference.is_in_region() && !task.is_constrained();
    if !reference.is_good() && !floats_fail {
        return Ok(None);
    }
    let is_kept = |standing: Standing| {
        let change = (standing.value - reference.value) / reference.value.abs().max(f64::MIN_POSITIVE);
        standing.is_good() && (if keep == Keep::Gain { change.abs() } else { change }) <= COST_TOLERANCE
    };
    // A cutoff spares the gradient of a rounding that is clearly too coarse. It would apply to the limits too.
    let is_clearly_worse = reference.value + 1e-3 * reference.value.abs() + f64::MIN_POSITIVE;
    let quick = if task.has_limits() { Accuracy::STEP } else { Accuracy::Below(is_clearly_worse) };
    // Trying every number of digits can take several times as long as the reference did.
    let needed = finishing_time(task.problem).mul_f64(0.7) + 8 * began.elapsed();
    let is_hurried = || budget.remaining() < needed;
    let mut refusals = 0;
    for digits in keep.fewest_digits(task)..=ALL_DIGITS {
        let is_last = digits == ALL_DIGITS;
        let is_tried = is_last || (refusals < 2 && (digits == HURRIED_DIGITS || !is_hurried()));
        let Some(exact) = is_tried.then(|| rounded(task, gain, digits, keep)).flatten() else { continue };
        let floats = exact.to_floats();
        // With no cost to keep, half the margin is kept, so that the gain is not needlessly near the edge.
        let looks_good = is_kept(evaluator.standing(&floats, quick))
            && (task.has_objective() || evaluator.excess(&floats, f64::INFINITY, false) <= 0.5 * margin);
        if floats_fail
            || (looks_good && (!task.is_kinked() || is_hurried() || is_kept(evaluator.confirm(&floats, budget))))
            || (is_last && evaluator.confirm(&floats, budget).is_good())
        {
            match prove(task.problem, &exact, budget)? {
                Some(certificate) => return Ok(Some((exact, certificate))),
                None => refusals += 1,
            }
        }
    }
    Ok(None)
}

/// The objective over all the loops.
fn total(task: &Task<'_>, loops: &[ClosedLoop]) -> Option<f64> {
    let of_plant = |(plant, own): (usize, &ClosedLoop)| {
        let terms = task.terms().filter(|&(index, _)| task.counts(index, plant));
        terms.map(|(index, share)| share * own.costs[&task.goals[index].name]).sum()
    };
    task.has_objective().then(|| task.combine.of(loops.iter().enumerate().map(of_plant)))
}

/// The result for a proved gain in the static layout.
pub(super) fn describe(
    task: &Task<'_>,
    (gain, certificate): (Matrix, Certificate),
    method: &'static str,
    budget: &Budget,
) -> Design {
    let loops: Vec<ClosedLoop> =
        task.plants.iter().map(|plant| describe_loop(plant, &gain, &task.goals, &task.problem.outer, budget)).collect();
    let mut notes = doubts(&loops);
    for goal in task.goals.iter().filter(|goal| matches!(goal.measure, Measure::Peak(_)) && budget.is_spent()) {
        let name = goal.name;
        notes.push(format!("time ran out before {name} was confirmed at every frequency, so its value may be too low"));
    }
    Design {
        objective: task.objective_name(),
        value: total(task, &loops),
        limits: task.limits().map(|(index, limit)| (task.goals[index].name, limit)).collect(),
        notes,
        ..Design::new(task.problem.to_user(&gain), method, loops, certificate)
    }
}
