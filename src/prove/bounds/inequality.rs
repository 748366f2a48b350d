//! Solving Riccati's inequality strictly, in exact numbers.
//!
//! The solution of Riccati's equation meets the inequality with nothing to spare, so in floats it mostly fails.
//! Newton's steps with exact residuals therefore lower it until a little slack covers all that is left of the error.
//! Each step takes O(n³) operations on integers of a few words.

use crate::budget::Budget;
use crate::certificate::costs::dissipation;
use crate::exact::{Fractions, Int, Matrix};
use crate::numeric::dense::balance::system_scales;
use crate::numeric::dense::{all_finite, identity, solve, symmetric_part};
use crate::numeric::elementary::log2;
use crate::numeric::equations::lyapunov::gramian;
use crate::numeric::equations::riccati::Regulator;
use crate::numeric::schur::Schur;
use crate::numeric::{Mat, Time};

/// One step mostly suffices. More are needed where the loop's time scales are many orders of magnitude apart.
const MOST_STEPS: usize = 12;
/// A start that needs more steps than these is worse than a new solution in floats.
const STEPS_FROM_NEAR: usize = 4;
/// The least slack that a step asks for, as a share of the error that it starts from. A small one keeps the bound tight.
const LEAST_SHARE: f64 = 1e-3;
/// The steps go on while the slack lowers the cost to go of some state by more than this share.
const TIGHT: f64 = 1e-9;

/// The inequality for balanced states. Each `P` that it takes or gives is for the original ones.
pub(super) struct Inequality {
    dynamics: Fractions,
    supply: Fractions,
    regulator: Regulator,
    /// A balanced state is the original one times two to this power.
    exponents: Vec<i64>,
}

/// A `P` in floats for the balanced states: the solution of Riccati's equation, or only a matrix near it.
enum Start<'a> {
    Solution(&'a Mat),
    Near(&'a Mat),
}

impl Inequality {
    /// `dynamics` is `[A B]`, and the supply is symmetric. `None` where an input is free of cost in continuous time.
    pub fn new(time: Time, dynamics: Fractions, c: &Matrix, supply: Fractions) -> Option<Self> {
        let (n, floats) = (dynamics.top.rows(), dynamics.to_floats());
        let m = floats.ncols() - n;
        let scales = system_scales(&floats.columns(0, n).into(), &floats.columns(n, m).into(), &c.to_floats());
        let up: Vec<i64> = scales.iter().map(|&scale| log2(scale).round() as i64).chain(vec![0; m]).collect();
        let exponents: Vec<i64> = up[..n].iter().map(|exponent| -exponent).collect();
        let (dynamics, supply) = (dynamics.rescaled(&exponents, &up), supply.rescaled(&up, &up));
        let (floats, [q, s, r]) = (dynamics.to_floats(), blocks(&supply.to_floats(), n));
        let regulator = Regulator { time, a: floats.columns(0, n).into(), b: floats.columns(n, m).into(), q, r, s };
        let is_regular = time == Time::Discrete || is_positive_definite(&regulator.r);
        is_regular.then_some(Self { dynamics, supply, regulator, exponents })
    }

    /// A `P` just below the largest. Where none was found so near, it is the last that held.
    pub fn largest(&self, near: Option<&Mat>, budget: &Budget) -> Option<Fractions> {
        let from_near = near.and_then(|near| {
            let scale = |i: usize, j: usize| -(self.exponents[i] + self.exponents[j]) as i32;
            let start = near.map_with_location(|i, j, entry| libm::ldexp(entry, scale(i, j)));
            self.refined(Start::Near(&start), None, budget)
        });
        let afresh = || self.refined(Start::Solution(&self.regulator.optimum(budget)?.p), None, budget);
        match from_near {
            Some((p, true)) => Some(p),
            loose => afresh().or(loose).map(|(p, _)| p),
        }
    }

    /// A `P` that passes the test, or else the last that held. `A` must be stable.
    pub fn passing(&self, passes: &dyn Fn(&Fractions) -> bool, budget: &Budget) -> Option<Fractions> {
        let optimum = self.regulator.optimum_from(Some(&(self.regulator.b.transpose() * 0.0)), budget)?;
        self.refined(Start::Solution(&optimum.p), Some(passes), budget).map(|(p, _)| p)
    }

    /// The last `P` for which the inequality held strictly, and whether it passes the test, or without one is tight.
    fn refined(
        &self,
        start: Start<'_>,
        passes: Option<&dyn Fn(&Fractions) -> bool>,
        budget: &Budget,
    ) -> Option<(Fractions, bool)> {
        let (start, steps, mut is_tight) = match start {
            Start::Solution(p) => (p, MOST_STEPS, true),
            Start::Near(p) => (p, STEPS_FROM_NEAR, false),
        };
        let (Regulator { time, a, b, .. }, n) = (&self.regulator, start.nrows());
        let (mut change, mut gain) = (Fractions::near(&symmetric_part(start))?, self.regulator.greedy_gain(start)?);
        let (mut p, mut exact_form) = (change.with(|_| Matrix::zeros(n, n)), self.supply.clone());
        let (mut slack, mut last_error, mut proved) = (Mat::zeros(n, n), f64::INFINITY, None);
        for _ in (0..steps).take_while(|_| !budget.is_spent()) {
            // The form is affine in `P`, and the integers of a change are shorter than those of the sum.
            (p, exact_form) = (p.plus(&change), dissipation(*time, &self.dynamics, &exact_form, &change));
            let form = substituted(&exact_form, &Fractions::near(&gain)?);
            if is_positive_definite(&form) {
                let unscaled = p.rescaled(&self.exponents, &self.exponents);
                if passes.map_or(is_tight, |passes| passes(&unscaled)) {
                    return Some((unscaled, true));
                }
                proved = Some((unscaled, false));
            }
            let [own, cross, input_weight] = blocks(&form, n);
            let Some(step) = solve(&input_weight, &cross.transpose()) else { break };
            let residual = own - cross * &step;
            gain += step;
            let errors = (&residual - &slack).abs().column_sum();
            // The slack must cover the next error, which is guessed from how fast the last one shrank. Too much slack
            // is an error of its own, through the quadratic term of Riccati's equation, so a rise calls for less.
            let shrinkage = errors.max() / std::mem::replace(&mut last_error, errors.max());
            let share = if shrinkage < 1.0 { (10.0 * shrinkage).clamp(LEAST_SHARE, 1.0) } else { LEAST_SHARE };
            // A row without error still needs some slack, since the Lyapunov solver spreads its own error over all rows.
            let floor = 1e-6 * errors.max() + f64::EPSILON.powi(2) * form.amax();
            slack = Mat::from_diagonal(&errors.map(|error| share * (error + floor)));
            let Some(closed) = Schur::of(&(a - b * &gain)).filter(|schur| schur.is_stable(*time)) else { break };
            let (loss, sizes) = (gramian(&closed, *time, &slack).diagonal(), start.diagonal().abs());
            is_tight = loss.iter().zip(&sizes).all(|(loss, size)| *loss <= TIGHT * (size + TIGHT * sizes.max()));
            change = Fractions::near(&gramian(&closed, *time, &(residual - &slack)))?;
        }
        proved
    }
}

/// A symmetric form in `x` and `u`, written in the variables `x` and `v = u + gain x`, and only then rounded to floats.
/// In `x` and `u` it is nearly singular, and rounding would lose the slack.
fn substituted(form: &Fractions, gain: &Fractions) -> Mat {
    let (n, size, unit) = (gain.top.columns(), form.top.rows(), &gain.bottom);
    // With `[x; u] = J [x; v]`, the new matrix is `J' form J`. This is an entry of `form J`.
    let moved = |i: usize, j: usize| {
        let mut entry = &form.top[(i, j)] * unit;
        (n..size).filter(|_| j < n).for_each(|k| entry.subtract_product(&form.top[(i, k)], &gain.top[(k - n, j)]));
        entry
    };
    let of_inputs: Matrix<Int> = Matrix::from_fn(size - n, size, |k, j| moved(n + k, j));
    let (bottom, mut floats) = (&(&form.bottom * unit) * unit, Mat::zeros(size, size));
    for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let mut entry = &moved(i, j) * unit;
        (0..size - n).filter(|_| i < n).for_each(|k| entry.subtract_product(&gain.top[(k, i)], &of_inputs[(k, j)]));
        floats[(i, j)] = entry.to_float_quotient(&bottom);
    }
    floats.fill_upper_triangle_with_lower_triangle();
    floats
}

/// The blocks above and on the diagonal of a symmetric matrix, split after `n` rows.
fn blocks(matrix: &Mat, n: usize) -> [Mat; 3] {
    let m = matrix.nrows() - n;
    [((0, 0), (n, n)), ((0, n), (n, m)), ((n, n), (m, m))].map(|(start, shape)| matrix.view(start, shape).into())
}

/// Whether every symmetric matrix that rounds to these floats is positive definite.
///
/// With a unit diagonal, a Cholesky factorization that runs to its end is the exact one of a matrix within about
/// `n² ε` in the 2-norm. Rounding and scaling the entries adds at most `6 n ε`. The shift outweighs both.
fn is_positive_definite(matrix: &Mat) -> bool {
    let (n, sizes) = (matrix.nrows(), matrix.diagonal().map(f64::sqrt));
    // Far from the ends of the floats' range, nothing that matters can underflow.
    if !all_finite(matrix.as_slice()) || !sizes.iter().all(|size| (1e-120..1e120).contains(size)) {
        return false;
    }
    let unit = matrix.map_with_location(|i, j, entry| entry / (sizes[i] * sizes[j]));
    (unit - identity(n) * (2.0 * (n as f64 + 2.0).powi(2) * f64::EPSILON)).cholesky().is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_within_rounding_of_a_singular_one_is_not_called_definite() {
        let with_corner = |corner: f64| Mat::from_row_slice(2, 2, &[1e-20, 1.0, 1.0, 1e20 * corner]);
        assert!(is_positive_definite(&with_corner(1.0 + 1e-12)));
        assert!(!is_positive_definite(&with_corner(1.0 + 1e-15)));
        assert!(!is_positive_definite(&with_corner(-1.0)));
    }
}
