//! The solver that argmin runs: Newton's steps where the merit has a Hessian, and BFGS steps elsewhere.

use std::mem::{replace, take};

use argmin::core::{Error, IterState, KV, Problem, Solver, State, TerminationReason, TerminationStatus};

use super::bfgs;
use super::line_search::{Aim, LineSearch, Ray};
use super::merit::{Knowledge, Merit, Stop};
use super::newton::Newton;
use crate::budget::Budget;
use crate::numeric::dense::dot;

/// After a decrease this large, what BFGS has learned is stale, and the merit's own model is better.
const LONG_STEP: f64 = 0.05;
/// Newton's step is not taken if it predicts less than this share of the tolerance.
const NEGLIGIBLE_NEWTON_STEP: f64 = 0.03;
/// The same for BFGS. It is lower because near a kink one step predicts far less than further steps can gain.
const NEGLIGIBLE_BFGS_STEP: f64 = 1e-3;

/// The point, its cost and gradient, and the inverse Hessian of BFGS, which is empty before the first step.
pub(crate) type Iterate = IterState<Vec<f64>, Vec<f64>, (), Vec<f64>, (), f64>;

pub(super) struct QuasiNewton<'a> {
    scales: &'a [f64],
    stop: Stop,
    budget: &'a Budget,
    direction: Vec<f64>,
    line: LineSearch,
    newton: Newton,
    /// The cost at the start of the present window of iterations.
    checkpoint: f64,
}

/// The parts of an [`Iterate`] that a step works on.
struct Current<'a> {
    x: &'a [f64],
    value: f64,
    gradient: &'a mut [f64],
    inverse_hessian: &'a mut Vec<f64>,
}

fn missing() -> Error {
    Error::msg("the descent has no merit or no starting point")
}

impl<'m> Solver<&'m mut (dyn Merit + '_), Iterate> for QuasiNewton<'_> {
    fn name(&self) -> &'static str {
        "Newton or BFGS, with a weak Wolfe line search"
    }

    fn init(
        &mut self,
        problem: &mut Problem<&'m mut (dyn Merit + '_)>,
        state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let (merit, x) = problem.problem.as_mut().zip(state.get_param()).ok_or_else(missing)?;
        let mut gradient = vec![0.0; x.len()];
        let value = merit.evaluate(x, f64::INFINITY, &mut gradient);
        Ok((state.gradient(gradient).cost(if value.is_nan() { f64::INFINITY } else { value }), None))
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<&'m mut (dyn Merit + '_)>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let (Some(merit), Some(x), Some(gradient), Some(inverse_hessian)) =
            (&mut problem.problem, &state.param, &mut state.grad, &mut state.inv_hessian)
        else {
            return Err(missing());
        };
        let is_stale = state.prev_cost.is_finite() && state.prev_cost - state.cost > LONG_STEP;
        if !self.step(*merit, Current { x, value: state.cost, gradient, inverse_hessian }, is_stale) {
            let reason =
                if self.budget.is_spent() { TerminationReason::Timeout } else { TerminationReason::SolverConverged };
            return Ok((state.terminate_with(reason), None));
        }
        // The vectors of the step before become the line search's workspace.
        let (accepted, spare) = (&mut self.line.accepted, || vec![0.0; self.scales.len()]);
        let x = replace(&mut accepted.x, take(&mut state.prev_param).unwrap_or_else(spare));
        let gradient = replace(&mut accepted.gradient, take(&mut state.prev_grad).unwrap_or_else(spare));
        Ok((state.param(x).gradient(gradient).cost(accepted.value), None))
    }

    /// argmin itself checks the number of iterations and the target.
    fn terminate(&mut self, state: &Iterate) -> TerminationStatus {
        // At a kink single steps gain little, so progress is judged over a window that grows with the dimension.
        let window_ends = state.get_iter().is_multiple_of(12 + 3 * self.scales.len().min(20) as u64);
        let has_stalled = window_ends && replace(&mut self.checkpoint, state.cost) - state.cost < self.stop.tolerance;
        if has_stalled || !state.cost.is_finite() || self.scales.is_empty() {
            TerminationStatus::Terminated(TerminationReason::SolverConverged)
        } else if self.budget.is_spent() {
            TerminationStatus::Terminated(TerminationReason::Timeout)
        } else {
            TerminationStatus::NotTerminated
        }
    }
}

impl<'a> QuasiNewton<'a> {
    pub fn new(scales: &'a [f64], stop: Stop, budget: &'a Budget) -> Self {
        let (direction, line) = (vec![0.0; scales.len()], LineSearch::new(scales.len()));
        Self { scales, stop, budget, direction, line, newton: Newton::default(), checkpoint: f64::INFINITY }
    }

    /// Leaves a lower point in the line search, and tells whether there is one.
    fn step(&mut self, merit: &mut dyn Merit, mut current: Current<'_>, is_stale: bool) -> bool {
        match merit.knowledge() {
            Knowledge::Hessian => {
                self.newton_step(merit, &mut current) || (self.newton.has_failed() && self.bfgs_step(merit, current))
            }
            Knowledge::Model if current.inverse_hessian.is_empty() || is_stale => {
                self.measure_curvature(merit, &mut current);
                self.newton.invert_model(current.gradient, self.scales, current.inverse_hessian);
                self.bfgs_step(merit, current)
            }
            _ => self.bfgs_step(merit, current),
        }
    }

    fn measure_curvature(&mut self, merit: &mut dyn Merit, current: &mut Current<'_>) {
        if self.line.has_looked_further {
            merit.evaluate(current.x, f64::INFINITY, current.gradient);
        }
        merit.add_curvature(self.newton.cleared_curvature(self.scales.len()));
    }

    fn newton_step(&mut self, merit: &mut dyn Merit, current: &mut Current<'_>) -> bool {
        self.measure_curvature(merit, current);
        let has_direction = self.newton.direction(current.gradient, self.scales, &mut self.direction);
        let length = has_direction.then(|| self.search_line(merit, current, Aim::Decrease, NEGLIGIBLE_NEWTON_STEP));
        length.flatten().inspect(|&length| self.newton.adapt(length)).is_some()
    }

    fn bfgs_step(&mut self, merit: &mut dyn Merit, current: Current<'_>) -> bool {
        bfgs::direction(current.inverse_hessian, self.scales, current.gradient, &mut self.direction);
        let derivative = dot(&self.direction, current.gradient);
        let negligible = if current.inverse_hessian.is_empty() { 0.0 } else { NEGLIGIBLE_BFGS_STEP };
        if self.search_line(merit, &current, Aim::Curvature, negligible).is_none() {
            return false;
        }
        let LineSearch { accepted, trial, .. } = &mut self.line;
        let (step, change) = (&mut self.direction, &mut trial.gradient);
        for i in 0..step.len() {
            (step[i], change[i]) = (accepted.x[i] - current.x[i], accepted.gradient[i] - current.gradient[i]);
        }
        bfgs::update(current.inverse_hessian, self.scales, derivative, [step, change], &mut trial.x);
        true
    }

    /// Searches along the direction, unless it predicts a decrease below the `negligible` share of the tolerance.
    fn search_line(&mut self, merit: &mut dyn Merit, from: &Current<'_>, aim: Aim, negligible: f64) -> Option<f64> {
        let derivative = dot(&self.direction, from.gradient);
        let ray = Ray { origin: from.x, direction: &self.direction, value: from.value, derivative };
        (derivative < -negligible * self.stop.tolerance)
            .then(|| self.line.run(merit, ray, aim, self.stop, self.budget))?
    }
}
