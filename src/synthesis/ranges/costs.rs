//! The worst value of each cost over a box, as a numerical search finds it.

use super::scan::{self, Effort, Position};
use crate::budget::Budget;
use crate::exact::Matrix;
use crate::model::{ParameterBox, Point, Problem};
use crate::synthesis::{Combine, Objective, Settings, analyze};
use crate::threads;

/// A cost, and how the values of several plants become one.
pub(super) type Cost = (Objective, Combine);

/// How bad a value is. For a margin, less is worse. The function is its own inverse.
pub(super) fn badness(name: Objective, value: f64) -> f64 {
    if name.is_lower_limit() { -value } else { value }
}

/// For each cost, the points at which it is locally worst and its values there, the worst first.
/// The `known` points are among those that the search starts from. A cost that was nowhere computed has NaN.
/// The `goals`, on which an answer depends, are searched more closely than the costs that are only shown.
pub(super) fn worst(
    (problem, ranges): (&Problem, &ParameterBox),
    (gain, settings): (&Matrix, &Settings),
    (costs, goals): (&[Cost], &[Objective]),
    known: &[Point],
    budget: &Budget,
) -> Vec<Vec<(Point, f64)>> {
    if costs.is_empty() {
        return Vec::new();
    }
    let settings =
        &Settings { poles: settings.poles.clone(), weights: settings.weights.clone(), ..Settings::default() };
    let effort = |name: Objective| if goals.contains(&name) { Effort::COARSE } else { Effort::BRIEF };
    let measure = |position: &[i64], costs: &[Cost]| -> Vec<f64> {
        let names = costs.iter().map(|cost| cost.0).collect();
        let there = problem.at(ranges, &scan::point(ranges, position)).ok().filter(|_| !budget.is_spent());
        let analysis = there.and_then(|there| analyze::judge(&there, gain, settings, names, budget).ok());
        let loops = analysis.filter(|own| own.stable.is_some()).map(|own| own.loops);
        let value = |&(name, combine): &Cost| {
            let total = loops.as_ref().map(|loops| name.total(combine, loops.iter().map(|own| own.costs[&name])));
            total.filter(|value| !value.is_nan()).map_or(f64::NEG_INFINITY, |value| badness(name, value))
        };
        costs.iter().map(value).collect()
    };
    let known: Vec<Position> = known.iter().map(|point| scan::position(ranges, point)).collect();
    let at_known = threads::map(&known, false, |position| measure(position, costs));
    // Nothing is worse than an infinite cost, and the norm of the gain is the same everywhere.
    let is_open = |&index: &usize| {
        costs[index].0 != Objective::Norm && at_known.iter().all(|values| values[index] < f64::INFINITY)
    };
    let open: Vec<usize> = (0..costs.len()).filter(is_open).collect();
    let open_costs: Vec<Cost> = open.iter().map(|&index| costs[index]).collect();
    let most = open_costs.iter().map(|cost| effort(cost.0).samples).max();
    let samples = most.map_or_else(Vec::new, |count| scan::samples(ranges.names.len(), count));
    let at_samples = threads::map(&samples, false, |position| measure(position, &open_costs));
    threads::map(0..costs.len(), false, |index| {
        let (name, place) = (costs[index].0, open.iter().position(|own| *own == index));
        let mut sampled = Vec::from_iter(known.iter().cloned().zip(at_known.iter().map(|own| own[index])));
        if let Some(place) = place {
            sampled.extend(samples.iter().cloned().zip(at_samples.iter().map(|own| own[place])));
        }
        let effort = place.map_or(Effort { refinements: 0, ..effort(name) }, |_| effort(name));
        let peaks = scan::peaks(sampled, &|position| measure(position, &costs[index..=index])[0], effort, budget);
        let value =
            |own: f64| if own == f64::NEG_INFINITY && !name.is_lower_limit() { f64::NAN } else { badness(name, own) };
        peaks.into_iter().map(|(position, own)| (scan::point(ranges, &position), value(own))).collect()
    })
}
