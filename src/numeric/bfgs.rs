//! BFGS with a weak Wolfe line search, as a solver for argmin.
//!
//! The weak condition steps across kinks and backs away from infinite values, where argmin's own
//! line searches stop. The update is done in place, in O(d²) and with no allocation.
//! Reference: Lewis and Overton, *Mathematical Programming* 141 (2013).

use argmin::core::{Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason};

use super::dense::{add_scaled, all_finite, dot, invert_positive_definite, norm};
use crate::budget::Budget;

/// A step is long enough once this share of the slope is left.
const WOLFE_SLOPE: f64 = 0.7;
/// A predicted decrease below this share of the tolerance is not worth an evaluation.
const NEGLIGIBLE_SHARE: f64 = 1e-3;
/// The least first inverse Hessian, as a multiple of the one that would predict a unit decrease.
const FIRST_REACH: f64 = 200.0;
/// The damping of a curvature model, relative to the scaled gradient.
const MODEL_DAMPING: f64 = 0.03;
/// After a decrease this large, a curvature model replaces what was learned.
const LONG_STEP: f64 = 0.05;

/// A function to minimize, infinite outside its domain.
pub(crate) trait Merit {
    /// At or above `cutoff` the point is rejected, so any value that high will do, with no gradient.
    fn evaluate(&mut self, x: &[f64], cutoff: f64, gradient: &mut [f64]) -> f64;

    /// Fills in a positive semidefinite model of the Hessian at the last gradient, where there is one.
    fn curvature(&mut self, _hessian: &mut Vec<f64>) -> bool {
        false
    }
}

impl<F: FnMut(&[f64], &mut [f64]) -> f64> Merit for F {
    fn evaluate(&mut self, x: &[f64], _: f64, gradient: &mut [f64]) -> f64 {
        self(x, gradient)
    }
}

/// When a descent ends.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub iterations: usize,
    /// The least decrease, predicted for one step or made over many, that is worth going on for.
    pub tolerance: f64,
    /// A value that is good enough.
    pub target: f64,
}

impl Stop {
    pub fn new(iterations: usize, tolerance: f64) -> Self {
        Self { iterations, tolerance, target: f64::NEG_INFINITY }
    }
}

/// A point with the curvature learned on the way to it, so that a descent can be resumed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Descent {
    pub x: Vec<f64>,
    pub value: f64,
    /// The size of a natural step in each coordinate, which guides the first step.
    pub scales: Vec<f64>,
    /// Empty before the first step.
    pub inverse_hessian: Vec<f64>,
}

impl Descent {
    pub fn at(x: Vec<f64>) -> Self {
        Self { scales: vec![1.0; x.len()], x, value: f64::INFINITY, inverse_hessian: Vec::new() }
    }

    /// Descends, and tells whether it came to rest before its iterations or its budget ran out.
    pub fn run(&mut self, merit: &mut dyn Merit, stop: Stop, budget: &Budget) -> bool {
        let vector = vec![0.0; self.x.len()];
        let (gradient, direction, trial) =
            (vector.clone(), vector.clone(), Point { x: vector.clone(), value: 0.0, gradient: vector });
        let solver = Bfgs {
            descent: self,
            stop,
            budget,
            gradient,
            direction,
            accepted: trial.clone(),
            trial,
            checkpoint: f64::INFINITY,
            last_decrease: 0.0,
        };
        let outcome = Executor::new(merit, solver).configure(|state| state.max_iters(stop.iterations as u64)).run();
        outcome.is_ok_and(|outcome| outcome.state.get_termination_reason() == Some(&TerminationReason::SolverConverged))
    }
}

#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

struct Bfgs<'a> {
    descent: &'a mut Descent,
    stop: Stop,
    budget: &'a Budget,
    gradient: Vec<f64>,
    direction: Vec<f64>,
    trial: Point,
    accepted: Point,
    /// The value at the start of the present window of iterations.
    checkpoint: f64,
    last_decrease: f64,
}

/// The iterate lives in the solver: argmin's state would copy it at every step.
type Progress = IterState<(), (), (), (), (), f64>;

impl<'m> Solver<&'m mut (dyn Merit + '_), Progress> for Bfgs<'_> {
    fn name(&self) -> &'static str {
        "BFGS with a weak Wolfe line search"
    }

    fn init(
        &mut self,
        problem: &mut Problem<&'m mut (dyn Merit + '_)>,
        state: Progress,
    ) -> Result<(Progress, Option<KV>), Error> {
        let merit = problem.problem.as_mut().ok_or_else(|| Error::msg("no merit"))?;
        let value = merit.evaluate(&self.descent.x, f64::INFINITY, &mut self.gradient);
        self.descent.value = if value.is_nan() { f64::INFINITY } else { value };
        Ok((state.cost(self.descent.value), None))
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<&'m mut (dyn Merit + '_)>,
        state: Progress,
    ) -> Result<(Progress, Option<KV>), Error> {
        let merit = problem.problem.as_mut().ok_or_else(|| Error::msg("no merit"))?;
        let moved = !self.has_stalled(state.get_iter() as usize) && self.step(*merit);
        let state = state.cost(self.descent.value);
        let reason = if self.budget.is_spent() {
            Some(TerminationReason::Timeout)
        } else {
            (!moved).then_some(TerminationReason::SolverConverged)
        };
        Ok((reason.into_iter().fold(state, State::terminate_with), None))
    }
}

impl Bfgs<'_> {
    fn has_stalled(&mut self, iteration: usize) -> bool {
        let value = self.descent.value;
        let window_ends = iteration.is_multiple_of(12 + 3 * self.gradient.len().min(20));
        !value.is_finite()
            || value <= self.stop.target
            || (window_ends && std::mem::replace(&mut self.checkpoint, value) - value < self.stop.tolerance)
    }

    /// The model is damped, so that a flat direction gives a step of a few natural sizes and no more.
    fn take_model(&mut self, merit: &mut dyn Merit) {
        let (Descent { inverse_hessian, scales, .. }, size) = (&mut *self.descent, self.gradient.len());
        if size > 0 && merit.curvature(inverse_hessian) {
            let damping = MODEL_DAMPING
                * self.gradient.iter().zip(&*scales).map(|(slope, scale)| (slope * scale).powi(2)).sum::<f64>().sqrt();
            inverse_hessian
                .iter_mut()
                .step_by(size + 1)
                .zip(&*scales)
                .for_each(|(entry, scale)| *entry += 1e-10 * *entry + damping / (scale * scale));
            if !invert_positive_definite(inverse_hessian, size, &mut self.direction) {
                inverse_hessian.clear();
            }
        }
    }

    fn step(&mut self, merit: &mut dyn Merit) -> bool {
        // While the steps are long, what was learned of the curvature is stale, and a model is better.
        if self.descent.inverse_hessian.is_empty() || self.last_decrease > LONG_STEP {
            self.take_model(merit);
        }
        let (size, fresh) = (self.gradient.len(), self.descent.inverse_hessian.is_empty());
        if fresh {
            (0..size).for_each(|i| self.direction[i] = self.gradient[i] * self.descent.scales[i]);
            let unit = -norm(&self.direction).recip();
            (0..size).for_each(|i| self.direction[i] *= unit * self.descent.scales[i]);
        } else {
            let rows = self.descent.inverse_hessian.chunks_exact(size);
            self.direction.iter_mut().zip(rows).for_each(|(step, row)| *step = -dot(row, &self.gradient));
        }
        let slope = dot(&self.direction, &self.gradient);
        // Near a kink the predicted decrease is far below what further steps can gain.
        let worthwhile = slope < if fresh { 0.0 } else { -NEGLIGIBLE_SHARE * self.stop.tolerance };
        if !worthwhile || !self.line_search(merit, slope) {
            return false;
        }
        let (step, change) = (&mut self.direction, &mut self.trial.gradient);
        for i in 0..size {
            (step[i], change[i]) =
                (self.accepted.x[i] - self.descent.x[i], self.accepted.gradient[i] - self.gradient[i]);
        }
        update(-1.0 / slope, &mut self.descent.inverse_hessian, &self.descent.scales, step, change, &mut self.trial.x);
        std::mem::swap(&mut self.descent.x, &mut self.accepted.x);
        std::mem::swap(&mut self.gradient, &mut self.accepted.gradient);
        self.last_decrease = std::mem::replace(&mut self.descent.value, self.accepted.value) - self.accepted.value;
        true
    }

    /// Leaves in `accepted` a point of sufficient decrease, with a flatter slope where it finds one.
    fn line_search(&mut self, merit: &mut dyn Merit, slope: f64) -> bool {
        let (value, mut length) = (self.descent.value, 1.0);
        let (mut low, mut high) = (0.0, f64::INFINITY);
        for attempt in 0..50 {
            self.trial.x.copy_from_slice(&self.descent.x);
            add_scaled(&mut self.trial.x, length, &self.direction);
            let cutoff = value + 1e-4 * length * slope;
            self.trial.value = merit.evaluate(&self.trial.x, cutoff, &mut self.trial.gradient);
            let rise = self.trial.value - value;
            if self.trial.value < cutoff && all_finite(&self.trial.gradient) {
                std::mem::swap(&mut self.trial, &mut self.accepted);
                if dot(&self.accepted.gradient, &self.direction) >= WOLFE_SLOPE * slope
                    || self.accepted.value <= self.stop.target
                {
                    return true;
                }
                low = length;
            } else {
                high = length;
            }
            let unresolved =
                -slope * (high - low) < 0.1 * NEGLIGIBLE_SHARE * self.stop.tolerance || (low > 0.0 && attempt > 24);
            if unresolved || self.budget.is_spent() {
                break;
            }
            length = match (low > 0.0, high.is_finite()) {
                (true, false) => 3.0 * low,
                (true, true) => 0.5 * (low + high),
                _ if rise.is_finite() => high * (0.5 * slope * high / (slope * high - rise)).clamp(0.1, 0.5),
                _ => high * if attempt < 3 { 0.35 } else { 0.1 },
            };
        }
        low > 0.0
    }
}

fn update(floor: f64, inverse_hessian: &mut Vec<f64>, scales: &[f64], step: &[f64], change: &[f64], image: &mut [f64]) {
    let (size, curvature) = (step.len(), dot(step, change));
    if curvature <= 0.0 {
        return;
    }
    if inverse_hessian.is_empty() {
        inverse_hessian.resize(size * size, 0.0);
        // Erring long is cheap: a line search corrects it at once, while a short step is learned slowly.
        let length = step.iter().zip(scales).map(|(step, scale)| (step / scale).powi(2)).sum::<f64>() / curvature;
        let length = length.max(FIRST_REACH * floor);
        inverse_hessian
            .iter_mut()
            .step_by(size + 1)
            .zip(scales)
            .for_each(|(entry, scale)| *entry = length * scale * scale);
    }
    image
        .iter_mut()
        .zip(inverse_hessian.chunks_exact(size))
        .for_each(|(entry, row)| *entry = dot(row, change) / curvature);
    let stretch = (1.0 + dot(change, image)) / curvature;
    for (i, row) in inverse_hessian.chunks_exact_mut(size).enumerate() {
        add_scaled(row, stretch * step[i] - image[i], step);
        add_scaled(row, -step[i], image);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_a_kinked_valley_beside_a_wall() {
        let mut merit = |x: &[f64], gradient: &mut [f64]| {
            let valley = x[1] - x[0] * x[0];
            gradient.copy_from_slice(&[2.0 * (x[0] - 1.0) - 16.0 * x[0] * valley.signum(), 8.0 * valley.signum()]);
            if x[0] > 1.1 { f64::INFINITY } else { (1.0 - x[0]).powi(2) + 8.0 * valley.abs() }
        };
        let mut descent = Descent::at(vec![-1.2, 2.0]);
        assert!(descent.run(&mut merit, Stop::new(500, 1e-10), &Budget::default()));
        assert!(descent.value < 1e-7 && (descent.x[0] - 1.0).abs() < 1e-3, "{descent:?}");
    }
}
