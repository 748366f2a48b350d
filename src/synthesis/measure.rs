//! The poles and costs that a result shows. A cost that rounding may have spoiled is redone exactly, or flagged.

use std::collections::HashMap;

use super::cost::{Care, Closed, Cost, FloatPlant};
use super::{ClosedLoop, Objective};
use crate::budget::Budget;
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::exact::rational::RationalExt;
use crate::numeric::schur::eigenvalues;
use crate::numeric::{Complex, Mat};
use crate::prove::exact_cost::{MOST_STATES, cost_at};

/// Above this estimate of its relative error, a cost is worth computing exactly.
const INEXACT: f64 = 1e-6;
/// Above this one, a cost that stays inexact draws a note.
const DOUBTFUL: f64 = 1e-3;

/// The poles of one loop, and its costs. Those that need stability are infinite without it.
pub(super) fn describe_loop(
    plant: &FloatPlant<'_>,
    gain: &Matrix,
    costs: impl Iterator<Item = Objective>,
    targets: &[Complex],
    is_stable: bool,
    budget: &Budget,
) -> ClosedLoop {
    let (mut closed, mut slope) = (Closed::new(plant), Mat::zeros(gain.rows(), gain.columns()));
    let is_finite = closed.close(&gain.to_floats());
    // A large gain unbalances the loop, so the poles come from a balancing of their own.
    let mut poles = is_finite.then(|| eigenvalues(&closed.matrix)).flatten().unwrap_or_default();
    poles.sort_by(|a, b| plant.time.growth(*b).total_cmp(&plant.time.growth(*a)).then(b.im.total_cmp(&a.im)));
    let growth = poles.first().map_or(f64::INFINITY, |&pole| plant.time.growth(pole));
    let mut own = ClosedLoop { poles, costs: HashMap::new(), doubts: Vec::new() };
    for cost in costs {
        let is_defined = is_finite && (is_stable || matches!(cost, Objective::Norm | Objective::Poles));
        let (mut value, error) = match cost {
            Objective::Abscissa => (growth, 0.0),
            _ if is_defined => {
                Cost::new(plant, cost, targets).estimate(&mut closed, Care::Reported(budget), &mut slope)
            }
            _ => (f64::INFINITY, 0.0),
        };
        let is_within = |share: f64| error <= share * value.abs() || error == 0.0;
        // Rounding can also make a cost look infinite, or zero.
        let is_suspect = !is_within(INEXACT) || (is_defined && !value.is_normal());
        match is_suspect.then(|| exactly(plant, gain, cost, budget)).flatten() {
            Some(exact) => value = exact,
            None => own.doubts.extend((!is_within(DOUBTFUL)).then_some((cost, error))),
        }
        own.costs.insert(cost, if value.is_nan() { f64::INFINITY } else { value });
    }
    own
}

fn exactly(plant: &FloatPlant<'_>, gain: &Matrix, cost: Objective, budget: &Budget) -> Option<f64> {
    let is_affordable = matches!(cost, Objective::Lqr | Objective::H2) && plant.states() <= MOST_STATES;
    let squared = is_affordable.then(|| cost_at(plant.source, gain, cost == Objective::H2, &budget.share(0.5)))?;
    let squared = squared.ok()??.to_float();
    Some(if cost == Objective::H2 { squared.sqrt() } else { squared })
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
