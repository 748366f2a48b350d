//! One start's way down: into the region, under the limits, and then to a least cost.
//!
//! Constraints are kept by barriers whose weight falls in stages, so every iterate meets them.

use super::constants::{BARRIER_FACTOR, LIMIT_BARRIER_WEIGHTS, MANY_EXITS, MOST_CENTERINGS, PUSH_DEPTH};
use super::evaluator::Evaluator;
use super::merit::{Phase, PhaseMerit};
use super::parametrization::Parametrization;
use super::plan::Effort;
use super::progress::Reporter;
use super::task::Task;
use super::trial::Standing;
use crate::budget::Budget;
use crate::cost::Accuracy;
use crate::numeric::Mat;
use crate::numeric::descent::{Descent, Stop};

/// The stage of a barrier method need not be solved well, since the next one moves its optimum anyway.
const ROUGH: f64 = 1e-2;

pub(super) struct Path<'a> {
    pub evaluator: Evaluator<'a>,
    pub gain: Mat,
    pub descent: Descent,
    parametrization: Box<dyn Parametrization + 'a>,
    reporter: Option<&'a Reporter>,
    budget: &'a Budget,
    /// How often the last descent stepped outside the region.
    exits: usize,
    /// The objective at the gain, where the last descent has worked it out.
    value: Option<f64>,
}

impl<'a> Path<'a> {
    /// `None` where the parametrization has no coordinates for the start.
    pub fn new(
        task: &'a Task<'a>,
        parametrization: Box<dyn Parametrization + 'a>,
        start: &Mat,
        reporter: Option<&'a Reporter>,
        budget: &'a Budget,
    ) -> Option<Self> {
        let mut evaluator = Evaluator::new(task);
        evaluator.guard_bounds(parametrization.as_ref());
        let (gain, descent) = (start.clone(), Descent::at(Vec::new()));
        let mut path = Self { evaluator, gain, descent, parametrization, reporter, budget, exits: 0, value: None };
        path.move_to(start).then_some(path)
    }

    /// Moves to a gain and forgets the curvature. False where that gain has no coordinates.
    pub fn move_to(&mut self, gain: &Mat) -> bool {
        self.value = None;
        self.parametrization.locate(gain).map(|descent| self.descent = descent).is_some()
            && self.parametrization.place(&self.descent.x, &mut self.gain)
    }

    /// Forgets the curvature.
    pub fn restart(&mut self) -> bool {
        self.value = None;
        self.parametrization.refresh(&mut self.descent, &self.gain)
            && self.parametrization.place(&self.descent.x, &mut self.gain)
    }

    /// True where the descent converged.
    fn descend(&mut self, phase: Phase, stop: Stop) -> bool {
        let (before, parametrization) = (self.gain.clone(), self.parametrization.as_mut());
        let mut merit =
            PhaseMerit { evaluator: &mut self.evaluator, parametrization, gain: &mut self.gain, phase, exits: 0 };
        let converged = self.descent.run_observed(&mut merit, stop, self.reporter.cloned(), self.budget);
        (self.exits, self.value) = (merit.exits, merit.objective_at(self.descent.value));
        if !self.parametrization.place(&self.descent.x, &mut self.gain) {
            self.move_to(&before);
        }
        converged
    }

    pub fn excess(&mut self) -> f64 {
        self.evaluator.excess(&self.gain, f64::INFINITY, false)
    }

    pub fn standing(&mut self) -> Standing {
        match self.value {
            Some(value) => Standing { excess: 0.0, overrun: 0.0, value },
            None => self.evaluator.standing(&self.gain, Accuracy::STEP),
        }
    }

    /// The standing by which results are compared. Only a cost with kinks may have been underrated on the way.
    pub fn confirm(&mut self) -> Standing {
        if self.evaluator.task.is_kinked() { self.evaluator.confirm(&self.gain, self.budget) } else { self.standing() }
    }

    fn size(&self) -> usize {
        self.descent.x.len()
    }

    /// Pushes the worst pole until all are inside the region. This is quick, but it stalls where poles meet.
    /// A `persistent` push goes on through such stalls for longer.
    pub fn push_inside(&mut self, persistent: bool) -> bool {
        let excess = self.excess();
        if excess >= 0.0 && excess.is_finite() {
            let stop = match persistent {
                false => Stop::new(15 + self.size().min(100), ROUGH),
                true => Stop::new(40 + 4 * self.size(), ROUGH * ROUGH),
            };
            let rate = excess.max(self.evaluator.task.scales.rates.slow);
            self.descend(Phase::Excess { rate }, Stop { target: -PUSH_DEPTH, ..stop });
        }
        self.excess() < 0.0
    }

    /// The method of centers: finds the middle of a wider region, draws the edge in towards the worst pole, and
    /// repeats. Its merit stays smooth where poles meet. With `first_only`, only the first shape's edge moves.
    fn draw_in(&mut self, first_only: bool, stages: usize, tolerance: f64, target: f64) {
        let (shape, rate) = (self.evaluator.task.shapes[0], self.evaluator.task.scales.rates.slow);
        let measure = |path: &mut Self| match path.excess() {
            excess if first_only && excess.is_finite() => {
                path.evaluator.loops.iter().map(|own| own.closed.excess(shape).1).fold(f64::NEG_INFINITY, f64::max)
            }
            excess => excess,
        };
        let mut excess = measure(self);
        let mut slack = excess + 0.5 * excess.abs().max(if first_only { 0.0 } else { rate });
        let mut best = (excess, self.gain.clone());
        for _ in 0..stages {
            let is_tight = slack - excess < tolerance * excess.abs().max(1e-3 * rate);
            if !excess.is_finite() || excess < target || is_tight || self.budget.is_spent() {
                break;
            }
            self.descend(Phase::Center { slack, first_only }, Stop::new(10 + 2 * self.size(), ROUGH));
            excess = measure(self);
            slack = excess + 0.25 * (slack - excess);
            if excess < best.0 {
                best = (excess, self.gain.clone());
            }
        }
        self.move_to(&best.1);
    }

    /// Takes the poles into the region by the method of centers.
    pub fn center_inside(&mut self) -> bool {
        if self.restart() {
            self.draw_in(false, MOST_CENTERINGS, ROUGH, 0.0);
        }
        self.excess() < 0.0
    }

    /// Moves a gain in the region away from the edges, so that few digits keep it inside.
    pub fn settle(&mut self, iterations: usize) {
        if self.restart() {
            self.descend(Phase::Center { slack: 0.0, first_only: false }, Stop::new(iterations, 0.3));
        }
    }

    /// Brings the costs of a gain in the region under their limits, as far as it can.
    pub fn meet_limits(&mut self, effort: Effort) -> bool {
        for weight in LIMIT_BARRIER_WEIGHTS {
            if !self.evaluator.task.has_limits() || self.standing().overrun == 0.0 {
                return true;
            }
            if weight >= effort.tolerance && self.restart() {
                self.descend(Phase::Limits { weight }, Stop::new(effort.iterations, weight));
            }
        }
        self.standing().overrun == 0.0
    }

    /// The unit of a signed objective, which is its present distance from the edge of stability.
    fn objective_rate(&mut self) -> Option<f64> {
        let task = self.evaluator.task;
        let distance = || (self.standing().value - task.problem.time().edge()).abs();
        task.any_term(|traits| traits.is_signed).then(distance).map(|rate| rate.max(1e-3 * task.scales.rates.slow))
    }

    /// One stage of the barrier method: goes to where the barriers, with this weight, balance the objective.
    fn barrier_stage(&mut self, weight: f64, rate: Option<f64>, effort: Effort) -> bool {
        let stop = Stop::new(effort.iterations, (BARRIER_FACTOR * weight).max(effort.tolerance));
        self.descend(Phase::Objective { weight, rate }, stop)
    }

    /// Goes to the point of the central path that has this weight of the barriers.
    pub fn center_at(&mut self, weight: f64, effort: Effort) {
        if self.restart() {
            let rate = self.objective_rate();
            self.barrier_stage(weight, rate, effort);
        }
    }

    /// Lowers the objective from a gain that meets all constraints, and tells whether that converged.
    /// An `interior` descent keeps well away from the edge of stability at first, which leads to other optima.
    pub fn optimize(&mut self, effort: Effort, interior: bool) -> bool {
        let task = self.evaluator.task;
        let is_abscissa = task.minimizes_abscissa();
        if is_abscissa && interior && !task.has_limits() {
            self.draw_in(true, effort.iterations / 2, effort.tolerance.sqrt() * 0.1, f64::NEG_INFINITY);
        }
        let rate = self.objective_rate();
        if !task.is_constrained() && self.evaluator.bounds.is_empty() && (!interior || is_abscissa) {
            let converged = self.barrier_stage(0.0, rate, effort);
            // A descent that ends against the edge of stability can only slide along it with a barrier.
            if is_abscissa || self.exits < MANY_EXITS || !self.evaluator.is_on_edge(&self.gain) {
                return converged;
            }
            self.restart();
        }
        let mut weight = effort.first_weight;
        loop {
            let converged = self.barrier_stage(weight, rate, effort);
            if weight <= effort.last_weight || self.budget.is_spent() {
                return converged;
            }
            weight = (BARRIER_FACTOR * weight).max(effort.last_weight);
        }
    }
}
