//! Levenberg and Marquardt's method for systems of equations, with more or fewer unknowns.

use crate::budget::Budget;
use crate::numeric::Mat;
use crate::numeric::dense::{all_finite, identity, solve};

/// The residuals as a column, and their Jacobian.
pub(crate) type Linearization = (Mat, Mat);

/// Moves `x` to lower the residuals, and returns their norm. `linearize` gives `None` outside its domain.
pub(crate) fn minimize(
    x: &mut Vec<f64>,
    steps: usize,
    tolerance: f64,
    budget: &Budget,
    mut linearize: impl FnMut(&[f64]) -> Option<Linearization>,
) -> f64 {
    let mut finite = |x: &[f64]| {
        linearize(x).filter(|(residual, jacobian)| all_finite(residual.as_slice()) && all_finite(jacobian.as_slice()))
    };
    let Some((mut residual, mut jacobian)) = finite(x) else { return f64::INFINITY };
    let mut damping = 1e-3;
    for _ in 0..steps {
        if residual.norm() <= tolerance || damping > 1e8 || budget.is_spent() {
            break;
        }
        let wide = jacobian.nrows() < jacobian.ncols();
        let normal = if wide { &jacobian * jacobian.transpose() } else { jacobian.transpose() * &jacobian };
        let damped = identity(normal.nrows()) * (damping * normal.amax()) + normal;
        let step = if wide {
            solve(&damped, &residual).map(|y| jacobian.transpose() * y)
        } else {
            solve(&damped, &(jacobian.transpose() * &residual))
        };
        let Some(step) = step else { break };
        let trial: Vec<f64> = x.iter().zip(step.iter()).map(|(x, step)| x - step).collect();
        match finite(&trial).filter(|(next, _)| next.norm() < residual.norm()) {
            Some(next) => {
                (*x, (residual, jacobian), damping) = (trial, next, (damping / 8.0).max(f64::EPSILON * f64::EPSILON))
            }
            None => damping *= 5.0,
        }
    }
    residual.norm()
}
