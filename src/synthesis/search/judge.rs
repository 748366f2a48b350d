//! The judgement of a gain: how far its poles are from the region, and what it costs.

use super::{Chart, Goal};
use crate::budget::Budget;
use crate::exact::rational::RationalExt;
use crate::numeric::Mat;
use crate::numeric::descent::Knowledge;
use crate::numeric::elementary::ln;
use crate::synthesis::cost::{Barrier, Care, Closed, Cost};
use crate::synthesis::{Combine, Objective};

/// A gain's standing. Each field is infinite where an earlier one is not negative.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Standing {
    /// How far a pole is outside the region, in the units of the poles; zero for a good gain.
    pub excess: f64,
    /// The logarithm of the worst ratio of a cost to its limit; zero where all hold.
    pub overrun: f64,
    pub value: f64,
}

impl Standing {
    pub const HOPELESS: Self = Self { excess: f64::INFINITY, overrun: f64::INFINITY, value: f64::INFINITY };

    pub fn is_good(&self) -> bool {
        self.excess == 0.0 && self.overrun == 0.0 && self.value < f64::INFINITY
    }

    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.excess
            .total_cmp(&other.excess)
            .then(self.overrun.total_cmp(&other.overrun))
            .then(self.value.total_cmp(&other.value))
    }
}

pub(crate) struct Station<'a> {
    pub closed: Closed<'a>,
    /// In the order of [`Goal::costs`].
    pub costs: Vec<Cost<'a>>,
    pub(super) barrier: Option<Barrier>,
}

/// A bound that the chart does not keep: `weight (K[at] - limit)` must be negative.
pub(super) struct LooseBound {
    pub(super) at: (usize, usize),
    pub(super) limit: f64,
    pub(super) weight: f64,
}

/// The workspace that evaluates gains for one goal.
pub(crate) struct Judge<'a> {
    pub goal: &'a Goal<'a>,
    pub stations: Vec<Station<'a>>,
    pub(super) bounds: Vec<LooseBound>,
    /// The gradient of the last merit by the gain, and that of one of its terms.
    pub slope: Mat,
    pub(super) term: Mat,
    /// The objective at the last gradient.
    pub(super) last_objective: f64,
    pub(super) knowledge: Knowledge,
}

impl<'a> Judge<'a> {
    pub fn new(goal: &'a Goal<'a>) -> Self {
        let station = |plant| Station {
            closed: Closed::new(plant),
            costs: goal.costs().map(|cost| Cost::new(plant, cost, &goal.targets)).collect(),
            barrier: None,
        };
        let (m, p) = goal.plants[0].gain_shape();
        Self {
            goal,
            stations: goal.plants.iter().map(station).collect(),
            bounds: Vec::new(),
            slope: Mat::zeros(m, p),
            term: Mat::zeros(m, p),
            last_objective: 1.0,
            knowledge: goal.knowledge(),
        }
    }

    /// Takes on the bounds that a chart leaves to it, and tells whether there are any.
    pub(super) fn guard(&mut self, chart: &dyn Chart) -> bool {
        let (gains, scales) = (&self.goal.problem.gains, &self.goal.scales);
        for at in gains.free().into_iter().filter(|&at| !chart.confines(at)) {
            for (bound, sign) in [(&gains.entries[at].low, -1.0), (&gains.entries[at].high, 1.0)] {
                let limit = bound.as_ref().map(RationalExt::to_float);
                self.bounds.extend(limit.map(|limit| LooseBound {
                    at,
                    limit,
                    weight: sign * scales.rates[1] / limit.abs().max(scales.gains[1][at]),
                }));
            }
        }
        !self.bounds.is_empty()
    }

    /// Closes every loop, and returns the largest excess. It stops early at one of `cutoff` or more.
    pub fn excess(&mut self, gain: &Mat, cutoff: f64, with_slope: bool) -> f64 {
        let bound = self
            .bounds
            .iter()
            .map(|bound| (bound.weight * (gain[bound.at] - bound.limit), bound))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let (mut largest, mut culprit) = (bound.map_or(f64::NEG_INFINITY, |(excess, _)| excess), None);
        for (index, station) in self.stations.iter_mut().enumerate() {
            if largest >= cutoff || !station.closed.close(gain) {
                return f64::INFINITY;
            }
            for &shape in &self.goal.shapes {
                let (position, excess) = station.closed.excess(shape);
                if excess > largest {
                    (largest, culprit) = (excess, Some((index, shape, position)));
                }
            }
        }
        match (culprit, bound) {
            _ if !with_slope || largest >= cutoff => {}
            (Some((index, shape, position)), _) => {
                self.stations[index].closed.excess_slope(shape, position, &mut self.slope)
            }
            (None, bound) => {
                self.slope.fill(0.0);
                bound.iter().for_each(|(_, bound)| self.slope[bound.at] = bound.weight);
            }
        }
        largest
    }

    /// The objective over all plants, at the gain that closed the loops. Its gradient goes to `slope`.
    pub fn objective(&mut self, care: Care<'_>) -> f64 {
        let Some(objective) = self.goal.objective else { return 0.0 };
        let (combine, count) = (self.goal.combine, if objective == Objective::Norm { 1 } else { self.stations.len() });
        let mut total = if combine == Combine::Sum { 0.0 } else { f64::NEG_INFINITY };
        self.slope.fill(0.0);
        for station in &mut self.stations[..count] {
            let own_care = match care {
                Care::Below(_) if objective == Objective::Abscissa && count > 1 => Care::Below(f64::INFINITY),
                Care::Below(cutoff) if combine == Combine::Sum => Care::Below(cutoff - total),
                other => other,
            };
            let value = station.costs[0].evaluate(&mut station.closed, own_care, &mut self.term);
            match combine {
                Combine::Sum => {
                    total += value;
                    self.slope += &self.term;
                }
                Combine::Max if value > total => {
                    total = value;
                    self.slope.copy_from(&self.term);
                }
                Combine::Max => {}
            }
            if matches!(own_care, Care::Below(cutoff) if value >= cutoff) {
                break;
            }
        }
        total
    }

    /// Calls `visit` with how far each plant's cost is above each limit, that amount's derivative by
    /// the cost, and the cost's gradient.
    pub(super) fn each_overrun(&mut self, care: Care<'_>, mut visit: impl FnMut(f64, f64, &Mat, &mut Mat)) {
        let (first, rate) = (usize::from(self.goal.objective.is_some()), self.goal.scales.rates[1]);
        for station in &mut self.stations {
            for (cost, &(objective, limit)) in station.costs[first..].iter_mut().zip(&self.goal.limits) {
                let value = cost.evaluate(&mut station.closed, care, &mut self.term);
                let (overrun, derivative) = match objective {
                    Objective::Abscissa => ((value - limit) / rate, rate.recip()),
                    _ => (ln(value / limit + f64::MIN_POSITIVE), (value + f64::MIN_POSITIVE).recip()),
                };
                visit(overrun, derivative, &self.term, &mut self.slope);
            }
        }
    }

    pub fn standing(&mut self, gain: &Mat, care: Care<'_>) -> Standing {
        let excess = self.excess(gain, f64::INFINITY, false);
        if excess.is_nan() || excess >= 0.0 {
            return Standing { excess: excess.max(f64::MIN_POSITIVE), ..Standing::HOPELESS };
        }
        let mut overrun: f64 = 0.0;
        self.each_overrun(care, |own, _, _, _| overrun = overrun.max(own));
        Standing { excess: 0.0, overrun, value: if overrun > 0.0 { f64::INFINITY } else { self.objective(care) } }
    }

    /// The judgement that results are compared and reported by.
    pub fn confirm(&mut self, gain: &Mat, budget: &Budget) -> Standing {
        self.standing(gain, Care::Confirmed(budget))
    }
}
