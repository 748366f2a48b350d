//! The poles and costs that a result shows. A cost that rounding may have spoiled is redone exactly, or flagged.

use std::collections::HashMap;

use super::{ClosedLoop, Objective};
use crate::budget::Budget;
use crate::cost::{Accuracy, Closed, Estimate, FloatPlant, cost_of};
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::model::{Goal, Measure};
use crate::numeric::Mat;
use crate::numeric::schur::eigenvalues;

/// Above this estimate of its relative error, a cost is worth computing exactly.
const INEXACT: f64 = 1e-6;
/// Above this one, a cost that stays inexact draws a note.
const DOUBTFUL: f64 = 1e-3;

/// The poles of one loop, and its costs. Those that need stability are infinite without it.
pub(super) fn describe_loop(
    plant: &FloatPlant<'_>,
    gain: &Matrix,
    goals: &[Goal],
    is_stable: bool,
    budget: &Budget,
) -> ClosedLoop {
    let (mut closed, mut gradient) = (Closed::new(plant), Mat::zeros(gain.rows(), gain.columns()));
    let is_finite = closed.close(&gain.to_floats());
    // A large gain unbalances the loop, so the poles come from a balancing of their own.
    let mut poles = is_finite.then(|| eigenvalues(&closed.matrix)).flatten().unwrap_or_default();
    poles.sort_by(|a, b| plant.time.growth(*b).total_cmp(&plant.time.growth(*a)).then(b.im.total_cmp(&a.im)));
    let growth = poles.first().map_or(f64::INFINITY, |&pole| plant.time.growth(pole));
    let mut own = ClosedLoop { poles, costs: HashMap::new(), doubts: Vec::new() };
    for Goal { name, measure, .. } in goals {
        let mut cost = cost_of(measure, plant);
        let is_defined = is_finite && (is_stable || !cost.traits().needs_stability);
        gradient.fill(0.0);
        let Estimate { mut value, error } = match measure {
            Measure::Abscissa => growth.into(),
            _ if is_defined => cost.estimate(&mut closed, Accuracy::Confirmed(budget), &mut gradient),
            _ => f64::INFINITY.into(),
        };
        // This part of the error is so pessimistic that a search leaves it out.
        let error = error + if cost.traits().depends_on_plant { closed.feedthrough_error(&gradient) } else { 0.0 };
        let is_within = |share: f64| error <= share * value.abs() || error == 0.0;
        // Rounding can also make a cost look infinite, or zero.
        let is_suspect = !is_within(INEXACT) || (is_defined && !value.is_normal());
        match is_suspect.then(|| cost.precisely(&closed, gain, &budget.share(0.5))).flatten() {
            Some(precise) => value = precise,
            None => own.doubts.extend((!is_within(DOUBTFUL)).then_some((*name, error))),
        }
        own.costs.insert(*name, if value.is_nan() { f64::INFINITY } else { value });
    }
    own
}

/// A note for each cost that rounding may have spoiled in some loop.
pub(super) fn doubts(loops: &[ClosedLoop]) -> Vec<String> {
    let note = |&cost: &Objective| {
        let errors = loops.iter().flat_map(|own| &own.doubts).filter(|doubt| doubt.0 == cost);
        let error = float_to_text(errors.map(|doubt| doubt.1).reduce(f64::max)?, 1);
        Some(format!("rounding errors may have moved {cost} by about {error}; a smaller gain or a wider margin helps"))
    };
    Objective::ALL.iter().filter_map(note).collect()
}
