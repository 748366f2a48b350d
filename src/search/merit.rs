//! The function that a descent minimizes in each of its phases.
//!
//! A cost enters by its logarithm, and a pole in units of a natural rate. So a change of the merit is always a
//! relative change, and one tolerance serves every plant.

use super::evaluator::{Evaluator, PlantLoop};
use super::parametrization::Parametrization;
use crate::cost::{Accuracy, Barrier, CurvatureRequest};
use crate::numeric::Mat;
use crate::numeric::dense::add_scaled;
use crate::numeric::descent::{Curvature, Knowledge, Merit};
use crate::numeric::elementary::{exp, ln, ln_1p};

#[derive(Clone, Copy)]
pub(super) enum Phase {
    /// The furthest that a pole is outside the region, or an entry outside its bounds, in units of `rate`.
    Excess { rate: f64 },
    /// The barriers alone, with the edges moved outward by `slack`: all of them, or only that of the first shape.
    Center { slack: f64, first_only: bool },
    /// The furthest that a cost is above its limit, plus the weighted barriers of the region.
    Limits { weight: f64 },
    /// The objective, plus the weighted barriers of the region and the limits. A signed objective has a `rate`.
    Objective { weight: f64, rate: Option<f64> },
}

impl Evaluator<'_> {
    /// The merit of a phase. Its gradient by the gain is left in `self.gradient`.
    fn merit(&mut self, gain: &Mat, phase: Phase, cutoff: f64) -> f64 {
        let edge = if let Phase::Center { slack, .. } = phase { slack.max(0.0) } else { 0.0 };
        match phase {
            Phase::Excess { rate } => {
                let excess = self.excess(gain, cutoff * rate, true);
                self.gradient /= rate;
                excess / rate
            }
            _ if self.excess(gain, edge, false) >= edge => f64::INFINITY,
            Phase::Center { slack, first_only } => {
                self.gradient.fill(0.0);
                self.add_barriers(gain, 1.0, [slack, if first_only { 0.0 } else { slack }])
            }
            Phase::Limits { weight } => self.worst_overrun() + self.add_barriers(gain, weight, [0.0; 2]),
            Phase::Objective { weight, rate } if weight > 0.0 => match self.scaled_objective(rate, f64::INFINITY) {
                merit if merit.is_finite() => {
                    merit + self.add_limit_barriers(weight) + self.add_barriers(gain, weight, [0.0; 2])
                }
                merit => merit,
            },
            Phase::Objective { rate, .. } => self.scaled_objective(rate, cutoff),
        }
    }

    fn scaled_objective(&mut self, rate: Option<f64>, cutoff: f64) -> f64 {
        let own_cutoff = rate.map_or_else(|| exp(cutoff), |rate| cutoff * rate);
        let value = self.objective(Accuracy::Below(own_cutoff));
        self.gradient /= rate.unwrap_or(value + f64::MIN_POSITIVE);
        let merit = rate.map_or_else(|| ln(value + f64::MIN_POSITIVE), |rate| value / rate);
        if value >= own_cutoff {
            return merit.max(cutoff);
        }
        self.last_objective = value;
        merit
    }

    fn worst_overrun(&mut self) -> f64 {
        let mut worst = f64::NEG_INFINITY;
        self.each_overrun(Accuracy::STEP, |overrun, derivative, of_cost, gradient| {
            if overrun > worst {
                worst = overrun;
                gradient.zip_apply(of_cost, |entry, of_cost| *entry = derivative * of_cost);
            }
        });
        worst
    }

    /// A limit's barrier tends to `-ln(-overrun)` at the limit, and fades far below it.
    fn add_limit_barriers(&mut self, weight: f64) -> f64 {
        let mut total = 0.0;
        self.each_overrun(Accuracy::STEP, |overrun, derivative, of_cost, gradient| {
            total += if overrun < 0.0 { weight * ln_1p(-overrun.recip()) } else { f64::INFINITY };
            add_scaled(gradient.as_mut_slice(), weight * derivative / (overrun * (overrun - 1.0)), of_cost.as_slice());
        });
        total
    }

    /// Returns the weighted barriers of the shapes and the bounds, and adds their gradient. The first slack moves the
    /// edge of the first shape outward, and the second moves all the others.
    fn add_barriers(&mut self, gain: &Mat, weight: f64, slacks: [f64; 2]) -> f64 {
        let mut total = 0.0;
        for bound in &self.bounds {
            let room = slacks[1] - bound.excess(gain);
            total -= ln(room);
            self.gradient[bound.at] += weight * bound.weight / room;
        }
        for PlantLoop { closed, barrier, .. } in &mut self.loops {
            let barrier = barrier.get_or_insert_with(|| Barrier::new(closed.plant.states(), gain.ncols()));
            for (index, &shape) in self.task.shapes.iter().enumerate() {
                let slack = slacks[index.min(1)];
                if closed.excess(shape).1 >= slack {
                    return f64::INFINITY;
                }
                total += barrier.evaluate(closed, shape, slack, &mut self.of_cost);
                add_scaled(self.gradient.as_mut_slice(), weight, self.of_cost.as_slice());
            }
        }
        weight * total
    }
}

/// A phase's merit as a function of a parametrization's coordinates.
pub(super) struct PhaseMerit<'a, 'b> {
    pub evaluator: &'b mut Evaluator<'a>,
    pub parametrization: &'b mut dyn Parametrization,
    pub gain: &'b mut Mat,
    pub phase: Phase,
    /// How many evaluations were outside the region.
    pub exits: usize,
}

impl PhaseMerit<'_, '_> {
    /// The objective of a gain with this merit, where the merit is just its logarithm and no limit needs checking.
    pub fn objective_at(&self, merit: f64) -> Option<f64> {
        let is_logarithm = matches!(self.phase, Phase::Objective { weight: 0.0, rate: None });
        (is_logarithm && !self.evaluator.task.has_limits() && merit.is_finite()).then(|| exp(merit))
    }
}

impl Merit for PhaseMerit<'_, '_> {
    fn evaluate(&mut self, point: &[f64], cutoff: f64, gradient: &mut [f64]) -> f64 {
        let is_placed = self.parametrization.place(point, self.gain);
        let value = if is_placed { self.evaluator.merit(self.gain, self.phase, cutoff) } else { f64::INFINITY };
        if value < cutoff {
            self.parametrization.pull_back(&self.evaluator.gradient, gradient);
        }
        self.exits += usize::from(!value.is_finite());
        value
    }

    fn knowledge(&self) -> Knowledge {
        match self.phase {
            _ if !self.parametrization.takes_curvature() => Knowledge::Gradient,
            Phase::Objective { weight: 0.0, .. } => self.evaluator.knowledge,
            Phase::Objective { .. } => self.evaluator.knowledge.min(Knowledge::Model),
            _ => Knowledge::Gradient,
        }
    }

    /// Adds the Hessian of the objective, divided by the objective. That differs from the Hessian of its logarithm
    /// only by a term along the gradient, which changes the length of a step and not its direction.
    fn add_curvature(&mut self, curvature: &mut Curvature) {
        let (task, knowledge, objective) = (self.evaluator.task, self.knowledge(), self.evaluator.last_objective);
        for PlantLoop { closed, costs, .. } in &mut self.evaluator.loops {
            for (index, share) in task.terms() {
                let (entries, weight) = (&task.subspace.coordinates, share / objective);
                costs[index].add_curvature(closed, CurvatureRequest { entries, weight, knowledge }, curvature);
            }
        }
        self.parametrization.pull_back_curvature(self.gain, &self.evaluator.gradient, curvature);
    }
}
