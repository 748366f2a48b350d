//! Evaluating a gain for a task: how far its poles are from the region, and what it costs.

use super::parametrization::Parametrization;
use super::task::Task;
use super::trial::Standing;
use crate::budget::Budget;
use crate::cost::{Accuracy, Barrier, Closed, Cost, cost_of};
use crate::exact::rational::RationalExt;
use crate::model::Combine;
use crate::numeric::Mat;
use crate::numeric::dense::add_scaled;
use crate::numeric::descent::Knowledge;
use crate::numeric::elementary::ln;

/// The workspace for one plant.
pub(super) struct PlantLoop<'a> {
    pub closed: Closed<'a>,
    /// One for each goal.
    pub costs: Vec<Box<dyn Cost>>,
    pub barrier: Option<Barrier>,
}

/// A bound on an entry that the parametrization does not keep: `weight (K[at] - limit)` must be negative.
pub(super) struct EntryBound {
    pub at: (usize, usize),
    pub limit: f64,
    /// Gives the bound the units of a pole's distance from the region.
    pub weight: f64,
}

impl EntryBound {
    pub fn excess(&self, gain: &Mat) -> f64 {
        self.weight * (gain[self.at] - self.limit)
    }
}

pub(crate) struct Evaluator<'a> {
    pub task: &'a Task<'a>,
    /// The gradient by the gain of what was last evaluated.
    pub gradient: Mat,
    pub(super) loops: Vec<PlantLoop<'a>>,
    pub(super) bounds: Vec<EntryBound>,
    /// Workspace for the gradient of one cost, and of one plant's part of the objective.
    pub(super) of_cost: Mat,
    of_plant: Mat,
    /// The objective at the last gradient.
    pub(super) last_objective: f64,
    pub(super) knowledge: Knowledge,
}

impl<'a> Evaluator<'a> {
    pub fn new(task: &'a Task<'a>) -> Self {
        let plant_loop = |plant| PlantLoop {
            closed: Closed::new(plant),
            costs: task.goals.iter().map(|goal| cost_of(&goal.measure, plant)).collect(),
            barrier: None,
        };
        let (m, p) = task.plants[0].gain_shape();
        Self {
            task,
            gradient: Mat::zeros(m, p),
            loops: task.plants.iter().map(plant_loop).collect(),
            bounds: Vec::new(),
            of_cost: Mat::zeros(m, p),
            of_plant: Mat::zeros(m, p),
            last_objective: 1.0,
            knowledge: task.knowledge(),
        }
    }

    /// Takes on the bounds that a parametrization does not keep.
    pub(super) fn guard_bounds(&mut self, parametrization: &dyn Parametrization) {
        let (gains, scales) = (&self.task.problem.gains, &self.task.scales);
        for at in gains.free().into_iter().filter(|&at| !parametrization.confines(at)) {
            for (bound, sign) in [(&gains.entries[at].low, -1.0), (&gains.entries[at].high, 1.0)] {
                self.bounds.extend(bound.as_ref().map(RationalExt::to_float).map(|limit| EntryBound {
                    at,
                    limit,
                    weight: sign * scales.rates.typical / limit.abs().max(scales.gains.typical[at]),
                }));
            }
        }
    }

    /// Closes every loop, and returns how far the worst pole is outside the region, which is negative inside it.
    /// It stops early at an excess of `cutoff` or more.
    pub fn excess(&mut self, gain: &Mat, cutoff: f64, with_gradient: bool) -> f64 {
        let bound = self.bounds.iter().max_by(|a, b| a.excess(gain).total_cmp(&b.excess(gain)));
        let (mut largest, mut worst_pole) = (bound.map_or(f64::NEG_INFINITY, |bound| bound.excess(gain)), None);
        for (index, own) in self.loops.iter_mut().enumerate() {
            if largest >= cutoff || !own.closed.close(gain) {
                return f64::INFINITY;
            }
            for &shape in &self.task.shapes {
                let (position, excess) = own.closed.excess(shape);
                if excess > largest {
                    (largest, worst_pole) = (excess, Some((index, shape, position)));
                }
            }
        }
        match worst_pole {
            _ if !with_gradient || largest >= cutoff => {}
            Some((index, shape, position)) => {
                self.loops[index].closed.excess_gradient(shape, position, &mut self.gradient)
            }
            None => {
                self.gradient.fill(0.0);
                bound.iter().for_each(|bound| self.gradient[bound.at] = bound.weight);
            }
        }
        largest
    }

    /// The objective over all plants and its gradient, at the gain that last closed the loops.
    pub fn objective(&mut self, accuracy: Accuracy<'_>) -> f64 {
        let (task, is_sum) = (self.task, self.task.combine == Combine::Sum);
        // A partial sum shows that the cutoff is reached only where no later term can be negative.
        let may_fall = task.any_term(|traits| traits.is_signed) && self.loops.len() * task.terms().count() > 1;
        let cutoff = if may_fall { f64::INFINITY } else { accuracy.cutoff() };
        let mut total = if is_sum { 0.0 } else { f64::NEG_INFINITY };
        self.gradient.fill(0.0);
        for (plant, own) in self.loops.iter_mut().enumerate() {
            let mut value = if is_sum { total } else { 0.0 };
            self.of_plant.fill(0.0);
            for (index, share) in task.terms().filter(|&(index, _)| task.counts(index, plant)) {
                let own_accuracy = match accuracy {
                    Accuracy::Below(_) => Accuracy::Below((cutoff - value) / share),
                    confirmed => confirmed,
                };
                let cost = own.costs[index].evaluate(&mut own.closed, own_accuracy, &mut self.of_cost);
                value += share * cost;
                if cost >= own_accuracy.cutoff() {
                    return value.max(cutoff);
                }
                add_scaled(self.of_plant.as_mut_slice(), share, self.of_cost.as_slice());
            }
            if is_sum {
                total = value;
                self.gradient += &self.of_plant;
            } else if value > total {
                total = value;
                self.gradient.copy_from(&self.of_plant);
            }
        }
        total
    }

    /// Calls `visit` for each limit on each plant. Its arguments are how far the cost is above the limit, the
    /// derivative of that amount by the cost, the cost's gradient, and this evaluator's gradient.
    pub(super) fn each_overrun(&mut self, accuracy: Accuracy<'_>, mut visit: impl FnMut(f64, f64, &Mat, &mut Mat)) {
        let rate = self.task.scales.rates.typical;
        for own in &mut self.loops {
            for (index, limit) in self.task.limits() {
                let value = own.costs[index].evaluate(&mut own.closed, accuracy, &mut self.of_cost);
                let (overrun, derivative) = match self.task.traits[index].is_signed {
                    true => ((value - limit) / rate, rate.recip()),
                    false => (ln(value / limit + f64::MIN_POSITIVE), (value + f64::MIN_POSITIVE).recip()),
                };
                visit(overrun, derivative, &self.of_cost, &mut self.gradient);
            }
        }
    }

    pub fn standing(&mut self, gain: &Mat, accuracy: Accuracy<'_>) -> Standing {
        let excess = self.excess(gain, f64::INFINITY, false);
        if excess.is_nan() || excess >= 0.0 {
            return Standing { excess: excess.max(f64::MIN_POSITIVE), ..Standing::HOPELESS };
        }
        let mut overrun: f64 = 0.0;
        self.each_overrun(accuracy, |own, _, _, _| overrun = overrun.max(own));
        Standing { excess: 0.0, overrun, value: if overrun > 0.0 { f64::INFINITY } else { self.objective(accuracy) } }
    }

    /// The standing by which results are compared.
    pub fn confirm(&mut self, gain: &Mat, budget: &Budget) -> Standing {
        self.standing(gain, Accuracy::Confirmed(budget))
    }

    /// Whether changing the gain by a part in a thousand takes a pole out of the region.
    pub fn is_on_edge(&mut self, gain: &Mat) -> bool {
        let excess = self.excess(gain, f64::INFINITY, true);
        let (sizes, mut step) = (gain.abs() + &self.task.scales.gains.slow * 1e-2, gain * 0.0);
        self.task.problem.gains.free().into_iter().for_each(|at| step[at] = sizes[at].copysign(self.gradient[at]));
        // A multiple pole has an infinite gradient wherever it lies, so the step has to be tried too.
        -excess < 1e-4 * step.dot(&self.gradient)
            && [1e-3, -1e-3].into_iter().any(|share| self.excess(&(gain + &step * share), 0.0, false) >= 0.0)
    }
}
