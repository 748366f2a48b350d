//! Local minimization, as a solver for argmin: Newton's steps where a merit has a Hessian, else BFGS.
//!
//! argmin's own line searches stop at kinks and at infinite values, which every merit here has.
//! After its first step a descent does not allocate.

mod bfgs;
mod line_search;
mod newton;

use argmin::core::{Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason};

use self::line_search::{Aim, LineSearch, Point};
pub(crate) use self::newton::Curvature;
use self::newton::Newton;
use super::dense::dot;
use crate::budget::Budget;

/// After a decrease this large, what BFGS has learned is stale, and a model is better.
const LONG_STEP: f64 = 0.05;

/// How much a merit knows of its second derivatives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Knowledge {
    Gradient,
    /// Only [`Curvature::model`].
    Model,
    Hessian,
}

/// A function to minimize, infinite outside its domain.
pub(crate) trait Merit {
    /// At or above `cutoff` the point is rejected, so any value that high will do, with no gradient.
    fn evaluate(&mut self, x: &[f64], cutoff: f64, gradient: &mut [f64]) -> f64;

    fn knowledge(&self) -> Knowledge {
        Knowledge::Gradient
    }

    /// Adds what it knows to a curvature of zero, at the point of the last evaluation.
    fn add_curvature(&mut self, _curvature: &mut Curvature) {}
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
    /// A value above which no step is worth taking.
    pub ceiling: f64,
}

impl Stop {
    pub fn new(iterations: usize, tolerance: f64) -> Self {
        Self { iterations, tolerance, target: f64::NEG_INFINITY, ceiling: f64::INFINITY }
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
        let size = self.x.len();
        let solver = Walk {
            here: Point::at(self.x.clone()),
            descent: self,
            stop,
            budget,
            direction: vec![0.0; size],
            line: LineSearch::new(size),
            newton: Newton::default(),
            checkpoint: f64::INFINITY,
            last_decrease: 0.0,
        };
        let outcome = Executor::new(merit, solver).configure(|state| state.max_iters(stop.iterations as u64)).run();
        outcome.is_ok_and(|outcome| outcome.state.get_termination_reason() == Some(&TerminationReason::SolverConverged))
    }
}

struct Walk<'a> {
    descent: &'a mut Descent,
    stop: Stop,
    budget: &'a Budget,
    here: Point,
    direction: Vec<f64>,
    line: LineSearch,
    newton: Newton,
    /// The value at the start of the present window of iterations.
    checkpoint: f64,
    last_decrease: f64,
}

/// The iterate lives in the solver: argmin's state would copy it at every step.
type Progress = IterState<(), (), (), (), (), f64>;

impl<'m> Solver<&'m mut (dyn Merit + '_), Progress> for Walk<'_> {
    fn name(&self) -> &'static str {
        "Newton or BFGS, with a weak Wolfe line search"
    }

    fn init(
        &mut self,
        problem: &mut Problem<&'m mut (dyn Merit + '_)>,
        state: Progress,
    ) -> Result<(Progress, Option<KV>), Error> {
        let merit = problem.problem.as_mut().ok_or_else(|| Error::msg("no merit"))?;
        let value = merit.evaluate(&self.descent.x, f64::INFINITY, &mut self.here.gradient);
        self.here.value = if value.is_nan() { f64::INFINITY } else { value };
        self.descent.value = self.here.value;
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

impl Walk<'_> {
    fn has_stalled(&mut self, iteration: usize) -> bool {
        let value = self.here.value;
        let window_ends = iteration.is_multiple_of(12 + 3 * self.direction.len().min(20));
        !value.is_finite()
            || value <= self.stop.target
            || value > self.stop.ceiling
            || (window_ends && std::mem::replace(&mut self.checkpoint, value) - value < self.stop.tolerance)
    }

    fn step(&mut self, merit: &mut dyn Merit) -> bool {
        let moved = match merit.knowledge() {
            _ if self.direction.is_empty() => false,
            Knowledge::Hessian => self.newton_step(merit) || (self.newton.has_failed() && self.bfgs_step(merit)),
            Knowledge::Model if self.descent.inverse_hessian.is_empty() || self.last_decrease > LONG_STEP => {
                self.measure_curvature(merit);
                self.newton.invert_model(&self.here.gradient, &self.descent.scales, &mut self.descent.inverse_hessian);
                self.bfgs_step(merit)
            }
            _ => self.bfgs_step(merit),
        };
        if moved {
            self.last_decrease = self.here.value - self.line.accepted.value;
            std::mem::swap(&mut self.here, &mut self.line.accepted);
            self.descent.x.copy_from_slice(&self.here.x);
            self.descent.value = self.here.value;
        }
        moved
    }

    fn measure_curvature(&mut self, merit: &mut dyn Merit) {
        if self.line.has_looked_further {
            merit.evaluate(&self.here.x, f64::INFINITY, &mut self.here.gradient);
        }
        merit.add_curvature(self.newton.cleared_curvature(self.direction.len()));
    }

    fn newton_step(&mut self, merit: &mut dyn Merit) -> bool {
        self.measure_curvature(merit);
        let negligible = 0.03 * self.stop.tolerance;
        self.newton.direction(&self.here.gradient, &self.descent.scales, &mut self.direction)
            && dot(&self.direction, &self.here.gradient) < -negligible
            && self.search_line(merit, Aim::Decrease).inspect(|&length| self.newton.adapt(length)).is_some()
    }

    fn bfgs_step(&mut self, merit: &mut dyn Merit) -> bool {
        let Descent { inverse_hessian, scales, .. } = &*self.descent;
        bfgs::direction(inverse_hessian, scales, &self.here.gradient, &mut self.direction);
        let slope = dot(&self.direction, &self.here.gradient);
        // Near a kink the predicted decrease is far below what further steps can gain.
        let negligible = if inverse_hessian.is_empty() { 0.0 } else { 1e-3 * self.stop.tolerance };
        let moved = slope < -negligible && self.search_line(merit, Aim::Curvature).is_some();
        if moved {
            let (Descent { inverse_hessian, scales, .. }, LineSearch { accepted, trial, .. }) =
                (&mut *self.descent, &mut self.line);
            let (step, change) = (&mut self.direction, &mut trial.gradient);
            for i in 0..step.len() {
                (step[i], change[i]) = (accepted.x[i] - self.here.x[i], accepted.gradient[i] - self.here.gradient[i]);
            }
            bfgs::update(inverse_hessian, scales, slope, [step, change], &mut trial.x);
        }
        moved
    }

    fn search_line(&mut self, merit: &mut dyn Merit, aim: Aim) -> Option<f64> {
        self.line.run(merit, &self.here, &self.direction, aim, self.stop, self.budget)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rosenbrock's function, whose Hessian is indefinite above its valley.
    #[derive(Default)]
    struct Valley {
        last: [f64; 2],
        evaluations: usize,
    }

    impl Merit for Valley {
        fn evaluate(&mut self, x: &[f64], _: f64, gradient: &mut [f64]) -> f64 {
            let height = x[1] - x[0] * x[0];
            (self.last, self.evaluations) = ([x[0], height], self.evaluations + 1);
            gradient.copy_from_slice(&[2.0 * (x[0] - 1.0) - 400.0 * x[0] * height, 200.0 * height]);
            (1.0 - x[0]).powi(2) + 100.0 * height * height
        }

        fn knowledge(&self) -> Knowledge {
            Knowledge::Hessian
        }

        fn add_curvature(&mut self, curvature: &mut Curvature) {
            let [x, height] = self.last;
            curvature.model = vec![2.0 + 800.0 * x * x, -400.0 * x, -400.0 * x, 200.0];
            curvature.rest[0] = -400.0 * height;
        }
    }

    #[test]
    fn newton_steps_converge_from_where_the_hessian_is_indefinite() {
        let (mut valley, mut descent) = (Valley::default(), Descent::at(vec![-0.5, 3.0]));
        assert!(descent.run(&mut valley, Stop::new(100, 1e-20), &Budget::default()));
        assert!(descent.value < 1e-18 && valley.evaluations < 60, "{descent:?} after {}", valley.evaluations);
        assert!(descent.inverse_hessian.is_empty(), "no step fell back on BFGS");
    }

    #[test]
    fn a_start_above_the_ceiling_costs_one_evaluation() {
        for (ceiling, is_dropped) in [(700.0, true), (800.0, false)] {
            let (mut valley, mut descent) = (Valley::default(), Descent::at(vec![-0.5, 3.0]));
            descent.run(&mut valley, Stop { ceiling, ..Stop::new(100, 1e-9) }, &Budget::default());
            assert_eq!((valley.evaluations == 1, descent.value == 758.5), (is_dropped, is_dropped));
        }
    }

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
