//! Telling the user when a best gain is not a true optimum: it runs away, or it sits on the edge.

use super::{ClosedLoop, Combine, Design, Objective};
use crate::budget::Budget;
use crate::cost::Accuracy;
use crate::exact::decimal::float_to_text;
use crate::model::{Channel, Measure, Plant, PoleRegion};
use crate::numeric::elementary::quick_magnitude;
use crate::numeric::{Mat, Time};
use crate::search::{Evaluator, Task};

pub(super) fn notes(task: &Task<'_>, design: &Design, budget: &Budget) -> Vec<String> {
    let (Ok(gain), Some(objective), false) =
        (task.problem.to_static(&design.gain), task.objective_name(), budget.is_spent())
    else {
        return Vec::new();
    };
    let (gain, mut evaluator, mut notes) = (gain.to_floats(), Evaluator::new(task), Vec::new());
    if !has_best_gain(task) && runs_away(&mut evaluator, design, &gain) {
        notes.push("the cost still falls as the gain grows, so there may be no best gain; bound it with --max-gain, or weigh the input".into());
    }
    if objective != Objective::Abscissa && evaluator.is_on_edge(&gain) {
        let option = if task.problem.time() == Time::Continuous { "--decay" } else { "--radius" };
        notes.push(match task.problem.source.region == PoleRegion::default() {
            true => format!("the best gain lies on the edge of stability; ask for a margin with {option}"),
            false => "the best gain lies on the edge of the pole region".into(),
        });
    }
    notes.extend(summed_abscissa(task.combine, &design.loops).filter(|_| objective == Objective::Abscissa));
    notes
}

/// A note for an abscissa that is summed over several plants, since the sum can look stable where one loop is not.
pub(super) fn summed_abscissa(combine: Combine, loops: &[ClosedLoop]) -> Option<String> {
    let worst = Combine::Max.of(loops.iter().filter_map(|own| own.costs.get(&Objective::Abscissa).copied()));
    (combine == Combine::Sum && loops.len() > 1).then(|| {
        format!(
            "abscissa is the sum over the plants; the worst, which --combine max takes, is {}",
            float_to_text(worst, 7)
        )
    })
}

/// Whether the objective is sure to grow without bound with the gain. That holds for the quadratic cost from every
/// initial state, where each input has a weight of its own.
fn has_best_gain(task: &Task<'_>) -> bool {
    let Some(Measure::Energy(channel) | Measure::WorstEnergy(channel)) = task.objective().map(|goal| &goal.measure)
    else {
        return false;
    };
    let is_coercive = |plant: &Plant| {
        let starts_anywhere =
            plant.own_states == plant.states() && (plant.x0.is_none() || *channel == Channel::FROM_EVERY_STATE);
        starts_anywhere && plant.d.is_zero() && plant.r.to_floats().cholesky().is_some()
    };
    task.problem.plants.iter().any(is_coercive)
}

/// Whether the gain is far beyond its natural size with no bound to hold it, and the cost is still falling there.
fn runs_away(evaluator: &mut Evaluator<'_>, design: &Design, gain: &Mat) -> bool {
    let task = evaluator.task;
    let (free, Some(value)) = (task.problem.gains.free(), design.value) else { return false };
    let share_of_cap = |at: (usize, usize)| {
        let range = &task.problem.gains.entries[at];
        let bound = if gain[at] > 0.0 { &range.high } else { &range.low };
        if bound.is_none() { gain[at].abs() / task.scales.cap[at] } else { 0.0 }
    };
    let largest = free.iter().map(|&at| share_of_cap(at)).fold(0.0, f64::max);
    let fastest = design.loops.iter().flat_map(|own| &own.poles).map(|&pole| quick_magnitude(pole)).fold(0.0, f64::max);
    let is_optimal = design.lower_bound.is_some_and(|bound| value <= bound * (1.0 + 1e-7) && bound > 0.0);
    if is_optimal || largest == 0.0 || (fastest < 30.0 * task.scales.rates.fast && largest < 1e-3) {
        return false;
    }
    // The cap has stopped the search, or nearly so.
    if task.is_capped() && largest > 0.1 {
        return true;
    }
    // Often only the largest entries run away, so those above each of three thresholds are scaled on their own.
    let mut cost = |threshold: f64, factor: f64| {
        let mut scaled = gain.clone();
        free.iter().filter(|&&at| share_of_cap(at) >= threshold * largest).for_each(|&at| scaled[at] *= factor);
        evaluator.standing(&scaled, Accuracy::STEP).value
    };
    // A cost that is flat, or that rises on both sides, has its least value here.
    [1e-12, 1e-3, 0.1].into_iter().any(|threshold| {
        let (own, larger) = (cost(threshold, 1.0), cost(threshold, 2.0));
        larger <= own + 1e-6 * own.abs() && larger < cost(threshold, 0.5)
    })
}
