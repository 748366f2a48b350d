//! Local minimization with argmin, which keeps the iterate, ends the run and calls the observers.
//!
//! The solver is our own, because argmin's line searches stop at kinks and at infinite values, which every merit
//! here has.

mod bfgs;
mod line_search;
mod merit;
mod newton;
mod solver;

use argmin::core::observers::{Observe, ObserverMode, Observers};
use argmin::core::{Executor, State, TerminationReason};

pub(crate) use self::merit::{Curvature, Knowledge, Merit, Stop};
pub(crate) use self::solver::Iterate;
use self::solver::QuasiNewton;
use crate::budget::Budget;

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

    /// Descends, and tells whether it converged before it met its target or ran out of iterations or time.
    pub fn run(&mut self, merit: &mut dyn Merit, stop: Stop, budget: &Budget) -> bool {
        self.run_observed(merit, stop, None::<Observers<Iterate>>, budget)
    }

    /// Like [`Self::run`], with an observer that sees every step.
    pub fn run_observed(
        &mut self,
        merit: &mut dyn Merit,
        stop: Stop,
        observer: Option<impl Observe<Iterate> + 'static>,
        budget: &Budget,
    ) -> bool {
        let (x, inverse_hessian) = (self.x.clone(), std::mem::take(&mut self.inverse_hessian));
        let mut executor = Executor::new(merit, QuasiNewton::new(&self.scales, stop, budget)).configure(|state| {
            state.param(x).inv_hessian(inverse_hessian).max_iters(stop.iterations as u64).target_cost(stop.target)
        });
        if let Some(observer) = observer {
            executor = executor.add_observer(observer, ObserverMode::Always);
        }
        let Ok(mut last) = executor.run().map(|outcome| outcome.state) else { return false };
        (self.x, self.value) = (last.take_param().unwrap_or_default(), last.cost);
        self.inverse_hessian = last.take_inv_hessian().unwrap_or_default();
        last.get_termination_reason() == Some(&TerminationReason::SolverConverged)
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
    fn a_descent_ends_at_its_target_or_its_last_iteration() {
        let run = |stop: Stop| {
            let mut descent = Descent::at(vec![-0.5, 3.0]);
            (descent.run(&mut Valley::default(), stop, &Budget::default()), descent.value)
        };
        assert!(matches!(run(Stop { target: 1.0, ..Stop::new(100, 1e-20) }), (false, 1e-3..=1.0)));
        assert!(matches!(run(Stop::new(1, 1e-20)), (false, 1.0..758.5)));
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
