//! What a descent minimizes in each of its phases, and the judgement of a gain.

use super::{Chart, Goal};
use crate::budget::Budget;
use crate::design::cost::{Barrier, Care, Closed, Cost};
use crate::design::{Combine, Objective};
use crate::exact::rational::RationalExt;
use crate::numeric::Mat;
use crate::numeric::bfgs::Merit;
use crate::numeric::dense::add_scaled;

#[derive(Clone, Copy)]
pub(super) enum Phase {
    /// The furthest that a pole is outside the region, or an entry outside its bounds.
    Excess,
    /// The barriers alone, with every edge moved outward by a slack. The first shape's alone, if so flagged.
    Center { slack: f64, first_only: bool },
    /// The furthest that a cost is above its limit, plus this weight of the region's barriers.
    Limits(f64),
    /// The objective, plus this weight of all barriers.
    Objective(f64),
}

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
    barrier: Option<Barrier>,
}

/// A bound that the chart does not keep: `weight (K[at] - limit)` must be negative.
struct LooseBound {
    at: (usize, usize),
    limit: f64,
    weight: f64,
}

/// The workspace that evaluates gains for one goal.
pub(crate) struct Judge<'a> {
    pub goal: &'a Goal<'a>,
    pub stations: Vec<Station<'a>>,
    bounds: Vec<LooseBound>,
    /// The gradient of the last merit by the gain, and that of one of its terms.
    pub slope: Mat,
    term: Mat,
    /// The objective at the last gradient.
    last_objective: f64,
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
    fn each_overrun(&mut self, care: Care<'_>, mut visit: impl FnMut(f64, f64, &Mat, &mut Mat)) {
        let (first, rate) = (usize::from(self.goal.objective.is_some()), self.goal.scales.rates[1]);
        for station in &mut self.stations {
            for (cost, &(objective, limit)) in station.costs[first..].iter_mut().zip(&self.goal.limits) {
                let value = cost.evaluate(&mut station.closed, care, &mut self.term);
                let (overrun, derivative) = match objective {
                    Objective::Abscissa => ((value - limit) / rate, rate.recip()),
                    _ => ((value / limit + f64::MIN_POSITIVE).ln(), (value + f64::MIN_POSITIVE).recip()),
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

    /// Adds the weighted barriers of the shapes and the bounds to `slope`, and returns their sum.
    fn add_barriers(&mut self, gain: &Mat, weight: f64, slack: impl Fn(usize) -> f64) -> f64 {
        let mut total = 0.0;
        for bound in &self.bounds {
            let room = slack(usize::MAX) - bound.weight * (gain[bound.at] - bound.limit);
            total -= room.ln();
            self.slope[bound.at] += weight * bound.weight / room;
        }
        for Station { closed, barrier, .. } in &mut self.stations {
            let barrier = barrier.get_or_insert_with(|| Barrier::new(closed.plant.states(), gain.ncols()));
            for (index, &shape) in self.goal.shapes.iter().enumerate() {
                if closed.excess(shape).1 >= slack(index) {
                    return f64::INFINITY;
                }
                total += barrier.evaluate(closed, shape, slack(index), &mut self.term);
                add_scaled(self.slope.as_mut_slice(), weight, self.term.as_slice());
            }
        }
        weight * total
    }

    /// The merit of a phase, with its gradient by the gain in `slope`. Costs enter by their
    /// logarithms and poles by a natural rate, so a change of merit is a relative change.
    fn merit(&mut self, gain: &Mat, phase: Phase, rate: f64, cutoff: f64) -> f64 {
        let widest = match phase {
            Phase::Excess => {
                let excess = self.excess(gain, cutoff * rate, true);
                self.slope /= rate;
                return excess / rate;
            }
            Phase::Center { slack, .. } => slack.max(0.0),
            _ => 0.0,
        };
        if self.excess(gain, widest, false) >= widest {
            return f64::INFINITY;
        }
        match phase {
            Phase::Center { slack, first_only } => {
                self.slope.fill(0.0);
                self.add_barriers(gain, 1.0, |shape| if first_only && shape > 0 { 0.0 } else { slack })
            }
            Phase::Limits(weight) => {
                let mut worst = f64::NEG_INFINITY;
                self.each_overrun(Care::Below(f64::INFINITY), |overrun, derivative, term, slope| {
                    if overrun > worst {
                        worst = overrun;
                        slope.zip_apply(term, |slope, term| *slope = derivative * term);
                    }
                });
                worst + self.add_barriers(gain, weight, |_| 0.0)
            }
            Phase::Objective(weight) => self.barred_objective(gain, weight, rate, cutoff),
            Phase::Excess => unreachable!("it has returned"),
        }
    }

    fn barred_objective(&mut self, gain: &Mat, weight: f64, rate: f64, cutoff: f64) -> f64 {
        let is_linear = self.goal.objective == Some(Objective::Abscissa);
        let cutoff = if weight > 0.0 {
            f64::INFINITY
        } else if is_linear {
            cutoff * rate
        } else {
            cutoff.exp()
        };
        let value = self.objective(Care::Below(cutoff));
        self.slope /= if is_linear { rate } else { value + f64::MIN_POSITIVE };
        self.last_objective = if value < cutoff { value } else { self.last_objective };
        let mut merit = if is_linear { value / rate } else { (value + f64::MIN_POSITIVE).ln() };
        if weight > 0.0 && merit.is_finite() {
            self.each_overrun(Care::Below(f64::INFINITY), |overrun, derivative, term, slope| {
                // Tends to -ln(-overrun) at the limit, and fades far below it.
                merit += if overrun < 0.0 { weight * (-overrun.recip()).ln_1p() } else { f64::INFINITY };
                add_scaled(slope.as_mut_slice(), weight * derivative / (overrun * (overrun - 1.0)), term.as_slice());
            });
            merit += self.add_barriers(gain, weight, |_| 0.0);
        }
        merit
    }

    /// The judgement that results are compared and reported by.
    pub fn confirm(&mut self, gain: &Mat, budget: &Budget) -> Standing {
        self.standing(gain, Care::Confirmed(budget))
    }
}

/// A phase's merit as a function of a chart's coordinates.
pub(super) struct Charted<'a, 'b> {
    pub judge: &'b mut Judge<'a>,
    pub chart: &'b mut dyn Chart,
    pub gain: &'b mut Mat,
    pub phase: Phase,
    pub rate: f64,
    /// How many evaluations were outside the region.
    pub walls: usize,
}

impl Merit for Charted<'_, '_> {
    fn evaluate(&mut self, point: &[f64], cutoff: f64, gradient: &mut [f64]) -> f64 {
        let value = if self.chart.place(point, self.gain) {
            self.judge.merit(self.gain, self.phase, self.rate, cutoff)
        } else {
            f64::INFINITY
        };
        if value < cutoff {
            self.chart.pull_back(&self.judge.slope, gradient);
        }
        self.walls = if value.is_finite() { self.walls } else { self.walls + 1 };
        value
    }

    fn curvature(&mut self, hessian: &mut Vec<f64>) -> bool {
        let Judge { goal, stations, last_objective, .. } = &*self.judge;
        let entry = |a, b| {
            stations
                .iter()
                .map(|station| if let Cost::Quadratic(cost) = &station.costs[0] { cost.curvature(a, b) } else { 0.0 })
                .sum::<f64>()
                / last_objective
        };
        let has_model = matches!(goal.objective, Some(Objective::Lqr | Objective::LqrWorst | Objective::H2))
            && matches!(self.phase, Phase::Objective(_));
        has_model && self.chart.pull_back_curvature(&entry, hessian)
    }
}
