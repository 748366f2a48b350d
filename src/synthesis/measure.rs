//! The poles and costs that a result shows. What rounding may have spoiled is computed again exactly, or flagged.

use std::collections::HashMap;

use super::outcome::ClosedLoop;
use crate::algebra::shape::{FloatShape, Shape};
use crate::budget::Budget;
use crate::cost::{Accuracy, Closed, Estimate, FloatPlant, cost_of, precise};
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::model::{Goal, Objective};
use crate::numeric::elementary::magnitude;
use crate::numeric::schur::eigenvalues;
use crate::numeric::{Complex, Mat};

/// Above this estimate of its relative error, a number is worth computing exactly.
const INEXACT: f64 = 1e-6;
/// Above this one, a cost that stays inexact draws a note.
const DOUBTFUL: f64 = 1e-3;
/// A larger loop gets no second Schur form for its poles, unless its gain has upset the plant's balance.
const MOST_REBALANCED_STATES: usize = 100;

/// The poles of one loop, and the value of each goal.
///
/// `proved` are the shapes that are proved to hold the poles. There are none for a loop that is not known to be
/// stable, and the costs that need stability are then infinite.
pub(super) fn describe_loop(
    plant: &FloatPlant<'_>,
    gain: &Matrix,
    goals: &[Goal],
    proved: &[Shape],
    budget: &Budget,
) -> ClosedLoop {
    let (mut closed, mut gradient) = (Closed::new(plant), Mat::zeros(gain.rows(), gain.columns()));
    let mut own = ClosedLoop { poles: Vec::new(), costs: HashMap::new(), margins: None, doubts: Vec::new() };
    let is_finite = closed.close(&gain.to_floats());
    let floats_fail = is_finite && find_poles(&mut own, &mut closed, gain, proved, budget);
    for Goal { name, measure, .. } in goals {
        let mut cost = cost_of(measure, plant);
        let traits = cost.traits();
        if !is_finite || (traits.needs_stability && proved.is_empty()) {
            own.costs.insert(*name, f64::INFINITY);
            continue;
        }
        if let Some(value) = cost.of_poles(&own.poles) {
            own.costs.insert(*name, value);
            continue;
        }
        gradient.fill(0.0);
        // The error of a loop through `D` needs the gradient, which is not recalled.
        let known = cost.recall(&closed).filter(|_| plant.d.is_none());
        let Estimate { mut value, error } =
            known.unwrap_or_else(|| cost.estimate(&mut closed, Accuracy::Confirmed(budget), &mut gradient));
        // This part of the error is so pessimistic that a search leaves it out.
        let error = error + if traits.depends_on_plant { closed.feedthrough_error(&gradient) } else { 0.0 };
        let is_within = |share: f64| error <= share * value.abs() || error == 0.0;
        // Rounding can also make a cost look infinite, or zero.
        let is_suspect = floats_fail || !is_within(INEXACT) || !value.is_normal();
        match is_suspect.then(|| cost.precisely(&closed, gain, &budget.share(0.5))).flatten() {
            Some(precise) => value = precise,
            None if !is_within(DOUBTFUL) => own.doubts.push((*name, error)),
            None if floats_fail && traits.needs_stability => own.doubts.push((*name, value.abs())),
            None => {}
        }
        own.costs.insert(*name, if value.is_nan() { f64::INFINITY } else { value });
    }
    own
}

/// Sets the poles, the least stable first. Tells whether floats misjudged how far they are from the edge of stability.
fn find_poles(own: &mut ClosedLoop, closed: &mut Closed<'_>, gain: &Matrix, proved: &[Shape], budget: &Budget) -> bool {
    let (plant, shapes): (_, Vec<FloatShape>) = (closed.plant, proved.iter().map(Shape::to_floats).collect());
    let margin = |pole: Complex| plant.time.edge() - plant.time.growth(pole);
    // A full balancing gives slightly better poles than the quick one of the search.
    let rebalanced = plant.states() <= MOST_REBALANCED_STATES || closed.is_rescaled;
    let rough =
        rebalanced.then(|| eigenvalues(&closed.matrix)).flatten().unwrap_or_else(|| closed.schur.eigenvalues.clone());
    let contradicts = rough.iter().any(|&pole| shapes.iter().any(|shape| shape.excess(pole) >= 0.0));
    let is_inexact = plant.states() <= precise::MOST_STATES
        && (0..plant.states()).any(|position| {
            let (error, pole) = (closed.pole_error(position), closed.schur.eigenvalues[position]);
            error.is_nan() || error > INEXACT * margin(pole).abs()
        });
    let refined = (contradicts || is_inexact).then(|| precise::poles(plant.source, gain, &rough, &budget.share(0.3)));
    own.poles = refined.flatten().unwrap_or(rough);
    let mut furthest_move: f64 = 0.0;
    for pole in &mut own.poles {
        let inside = shapes.iter().fold(*pole, |pole, shape| projected(pole, *shape));
        let distance = magnitude(inside - std::mem::replace(pole, inside));
        furthest_move = furthest_move.max(if distance > INEXACT * magnitude(inside) { distance } else { 0.0 });
    }
    own.doubts.extend((furthest_move > 0.0).then_some((Objective::Abscissa, furthest_move)));
    own.poles.sort_by(|a, b| plant.time.growth(*b).total_cmp(&plant.time.growth(*a)).then(b.im.total_cmp(&a.im)));
    let [shown, in_floats] = [&own.poles, &closed.schur.eigenvalues]
        .map(|poles| poles.iter().map(|&pole| margin(pole)).fold(f64::INFINITY, f64::min));
    (shown - in_floats).abs() > 0.5 * shown.abs()
}

/// The nearest point inside a shape. The shape is convex and holds the true pole, so this only lowers the error.
fn projected(pole: Complex, shape: FloatShape) -> Complex {
    let excess = shape.excess(pole);
    if excess < 0.0 {
        return pole;
    }
    let depth = excess + 4.0 * f64::EPSILON * magnitude(pole).max(excess) + f64::MIN_POSITIVE;
    let moved = pole - shape.normal(pole) * depth;
    // A real pole outside a sector lies beyond its tip.
    if pole.im == 0.0 && moved.im != 0.0 { (-depth).into() } else { moved }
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
