//! Telling the user when a best gain is not a true optimum: it runs away, or it sits on the edge.

use super::{ClosedLoop, Combine, Design, Objective};
use crate::budget::Budget;
use crate::cost::Accuracy;
use crate::exact::decimal::float_to_text;
use crate::model::PoleRegion;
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
    if runs_away(&mut evaluator, design, &gain) {
        notes.push("the cost keeps falling as the gain grows, so there is no best gain; bound it with --max-gain, or weigh the input".into());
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

/// A sum can look stable, or fast, where one of the loops is not.
pub(super) fn summed_abscissa(combine: Combine, loops: &[ClosedLoop]) -> Option<String> {
    let worst = Combine::Max.of(loops.iter().filter_map(|own| own.costs.get(&Objective::Abscissa).copied()));
    (combine == Combine::Sum && loops.len() > 1).then(|| {
        format!(
            "abscissa is the sum over the plants; the worst, which --combine max takes, is {}",
            float_to_text(worst, 7)
        )
    })
}

/// The gain is far beyond its natural size, no bound holds it, and a larger or smaller one shows the trend.
fn runs_away(evaluator: &mut Evaluator<'_>, design: &Design, gain: &Mat) -> bool {
    let task = evaluator.task;
    let unbounded = |at: (usize, usize)| {
        (if gain[at] > 0.0 { &task.problem.gains.entries[at].high } else { &task.problem.gains.entries[at].low })
            .is_none()
    };
    let fastest = design.loops.iter().flat_map(|own| &own.poles).map(|&pole| quick_magnitude(pole)).fold(0.0, f64::max);
    let (free, Some(value)) = (task.problem.gains.free(), design.value) else { return false };
    let share = |at: (usize, usize)| if unbounded(at) { gain[at].abs() / task.scales.cap[at] } else { 0.0 };
    let largest = free.iter().map(|&at| share(at)).fold(0.0, f64::max);
    if design.lower_bound.is_some_and(|bound| value <= bound * (1.0 + 1e-7) && bound > 0.0)
        || largest == 0.0
        || (fastest < 30.0 * task.scales.rates.fast && largest < 1e-3)
    {
        return false;
    }
    let mut grown = |threshold: f64| {
        let mut larger = gain.clone();
        free.iter().filter(|&&at| share(at) >= threshold * largest).for_each(|&at| larger[at] *= 2.0);
        evaluator.standing(&larger, Accuracy::STEP).value <= value + 1e-6 * value.abs()
    };
    largest > 0.1 || [1e-12, 1e-3, 0.1].into_iter().any(&mut grown)
}
