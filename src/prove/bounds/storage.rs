//! A quadratic function `x'Px` that is proved to be at most the cost to go under every stabilizing controller.
//!
//! Let `W` weigh the state and the input. Suppose that `[x; u]' W [x; u]` plus the change of `x'Px` along the plant is
//! never negative. Summing this over a response that dies out shows that its cost is at least `x'Px` at its start.
//!
//! The solution of Riccati's equation meets this inequality with nothing to spare, so in floats it mostly fails.
//! Newton's steps with exact residuals therefore lower it until a little slack covers all that is left of the error.
//! Each step takes O(n³) operations on integers of a few words.

use crate::budget::Budget;
use crate::exact::rational::{RationalExt, ratio};
use crate::exact::{Int, Matrix, Rational, Ring};
use crate::numeric::dense::balance::system_scales;
use crate::numeric::dense::{all_finite, identity, solve, symmetric_part};
use crate::numeric::elementary::log2;
use crate::numeric::equations::lyapunov::gramian;
use crate::numeric::equations::riccati::Regulator;
use crate::numeric::schur::Schur;
use crate::numeric::{Mat, Time};

/// One step mostly suffices. More are needed where the loop's time scales are many orders of magnitude apart.
const MOST_STEPS: usize = 12;
/// The least slack that a step asks for, as a share of the error that it starts from. A small one keeps the bound tight.
const LEAST_SHARE: f64 = 1e-3;

/// The steps go on while the slack lowers the cost to go of some state by more than this share.
const TIGHT: f64 = 1e-9;

pub(super) struct Storage {
    /// The states that the function depends on.
    states: Vec<usize>,
    p: Fractions,
}

impl Storage {
    /// `c` only helps to balance the states. `None` where no such function was found.
    pub fn find(time: Time, [a, b, c]: [&Matrix; 3], weight: &Matrix, budget: &Budget) -> Option<Self> {
        let on_states = |states: Vec<usize>| {
            let signals: Vec<usize> = states.iter().copied().chain(a.rows()..weight.rows()).collect();
            let dynamics = a.beside(b).select_rows(&states).select_columns(&signals);
            let weight = weight.select_rows(&signals).select_columns(&signals);
            Some(Self { p: solve_inequality(time, &dynamics, &c.select_columns(&states), &weight, budget)?, states })
        };
        // An integrator that the cost never sees leaves no slack. Without it the bound can only be lower.
        let visible = || Some(visible_states(a, weight)).filter(|states| (1..a.rows()).contains(&states.len()));
        on_states((0..a.rows()).collect()).or_else(|| on_states(visible()?))
    }

    /// `left' P right`.
    pub fn between(&self, left: &Matrix, right: &Matrix) -> Matrix {
        let [left, right] = [left, right].map(|matrix| Fractions::of(&matrix.select_rows(&self.states)));
        let product = right.transposed().times(&left.transposed().times(&self.p).transposed());
        product.top.transpose().map(|entry| ratio(entry, &product.bottom))
    }

    /// The sum of `x'Px` over the columns.
    pub fn summed_over(&self, columns: &Matrix) -> Rational {
        let rows = Fractions::of(&columns.select_rows(&self.states)).transposed();
        let weighted = rows.times(&self.p);
        let products = weighted.top.entries().iter().zip(rows.top.entries()).map(|(a, b)| a * b);
        ratio(&Int::total(products), &(&weighted.bottom * &rows.bottom))
    }
}

/// The states that have a weight, or feed one that has through nonzero entries of `a`.
fn visible_states(a: &Matrix, weight: &Matrix) -> Vec<usize> {
    let mut is_visible: Vec<bool> = (0..a.rows()).map(|i| weight.row(i).iter().any(|entry| !entry.is_zero())).collect();
    let mut pending: Vec<usize> = (0..a.rows()).filter(|&i| is_visible[i]).collect();
    while let Some(i) = pending.pop() {
        let feeds = (0..a.rows()).filter(|&j| !a[(i, j)].is_zero());
        pending.extend(feeds.filter(|&j| !std::mem::replace(&mut is_visible[j], true)));
    }
    (0..a.rows()).filter(|&i| is_visible[i]).collect()
}

/// A `P` for which the inequality holds strictly. `dynamics` is `[A B]`.
fn solve_inequality(time: Time, dynamics: &Matrix, c: &Matrix, weight: &Matrix, budget: &Budget) -> Option<Fractions> {
    let (n, m) = (dynamics.rows(), dynamics.columns() - dynamics.rows());
    let floats = dynamics.to_floats();
    let scales = system_scales(&floats.columns(0, n).into(), &floats.columns(n, m).into(), &c.to_floats());
    let up: Vec<i64> = scales.iter().map(|&scale| log2(scale).round() as i64).chain(vec![0; m]).collect();
    let down: Vec<i64> = up[..n].iter().map(|exponent| -exponent).collect();
    let (dynamics, weight) = (Fractions::of(dynamics).rescaled(&down, &up), Fractions::of(weight).rescaled(&up, &up));
    let (floats, [q, s, r]) = (dynamics.to_floats(), blocks(&weight.to_floats(), n));
    let regulator = Regulator { time, a: floats.columns(0, n).into(), b: floats.columns(n, m).into(), q, r, s };
    (time == Time::Discrete || is_positive_definite(&regulator.r)).then_some(())?;
    let optimum = regulator.optimum(budget)?;
    let (mut p, mut gain) = (Fractions::near(&symmetric_part(&optimum.p))?, optimum.gain);
    let (mut slack, mut last_error) = (Mat::zeros(n, n), f64::INFINITY);
    let (mut proved, mut is_tight) = (None, true);
    for _ in (0..MOST_STEPS).take_while(|_| !budget.is_spent()) {
        let form = dissipation(time, &dynamics, &weight, &p, &Fractions::near(&gain)?).to_floats();
        if is_positive_definite(&form) {
            proved = Some(p.rescaled(&down, &down));
            if is_tight {
                break;
            }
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
        let closed = Schur::of(&(&regulator.a - &regulator.b * &gain));
        let Some(closed) = closed.filter(|schur| schur.is_stable(time)) else { break };
        let (loss, sizes) = (gramian(&closed, time, &slack).diagonal(), optimum.p.diagonal().abs());
        is_tight = loss.iter().zip(&sizes).all(|(loss, size)| *loss <= TIGHT * (size + TIGHT * sizes.max()));
        p = p.plus(&Fractions::near(&symmetric_part(&gramian(&closed, time, &(residual - &slack))))?);
    }
    proved
}

/// The matrix of the running cost plus the change of `x'Px`, in the variables `x` and `v = u + gain x`.
/// In `x` and `u` it would be nearly singular, and rounding it to floats would lose the slack.
fn dissipation(time: Time, dynamics: &Fractions, weight: &Fractions, p: &Fractions, gain: &Fractions) -> Fractions {
    let (n, size) = dynamics.top.shape();
    let padded = |part: &Fractions| Fractions { top: part.top.padded(size, size), bottom: part.bottom.clone() };
    let moved = p.times(dynamics);
    let change = match time {
        Time::Continuous => padded(&moved).plus(&padded(&moved).transposed()),
        Time::Discrete => dynamics.transposed().times(&moved).plus(&padded(p).negated()),
    };
    let substituted = |form: Fractions| {
        let of_input = Fractions { top: form.top.column_range(n..size), bottom: form.bottom.clone() };
        form.plus(&padded(&of_input.times(gain)).negated())
    };
    substituted(substituted(weight.plus(&change)).transposed())
}

/// The blocks above and on the diagonal of a symmetric matrix, split after `n` rows.
fn blocks(matrix: &Mat, n: usize) -> [Mat; 3] {
    let m = matrix.nrows() - n;
    [((0, 0), (n, n)), ((0, n), (n, m)), ((n, n), (m, m))].map(|(start, shape)| matrix.view(start, shape).into())
}

/// Whether every symmetric matrix that rounds to these floats is positive definite.
///
/// With a unit diagonal, a Cholesky factorization that runs to its end is the exact one of a matrix within about
/// `n² ε` in the 2-norm. Rounding and scaling the entries adds at most `4 n ε`. The shift outweighs both.
fn is_positive_definite(matrix: &Mat) -> bool {
    let (n, sizes) = (matrix.nrows(), matrix.diagonal().map(f64::sqrt));
    // Far from the ends of the floats' range, nothing that matters can underflow.
    if !all_finite(matrix.as_slice()) || !sizes.iter().all(|size| (1e-120..1e120).contains(size)) {
        return false;
    }
    let unit = matrix.map_with_location(|i, j, entry| entry / (sizes[i] * sizes[j]));
    (unit - identity(n) * (2.0 * (n as f64 + 2.0).powi(2) * f64::EPSILON)).cholesky().is_some()
}

/// A rational matrix with one denominator for all its entries, so that its arithmetic needs no gcd for each.
struct Fractions {
    top: Matrix<Int>,
    bottom: Int,
}

impl Fractions {
    fn of(matrix: &Matrix) -> Self {
        let (top, bottom) = matrix.integer_multiple();
        Self { top, bottom }
    }

    /// The floats on a binary grid that is fine enough for any proposal, and keeps the integers short.
    fn near(floats: &Mat) -> Option<Self> {
        const MOST_BITS: i64 = 200;
        all_finite(floats.as_slice()).then_some(())?;
        let decode = |value: f64| num_traits::Float::integer_decode(value);
        let exponents = floats.iter().filter(|value| **value != 0.0).map(|&value| i64::from(decode(value).1));
        let grid = exponents.clone().min().unwrap_or(0).max(exponents.max().unwrap_or(0) + 53 - MOST_BITS).min(0);
        let entry = |i, j| {
            let (mantissa, exponent, sign) = decode(floats[(i, j)]);
            let (signed, shift) = (Int::new(i128::from(mantissa) * i128::from(sign)), i64::from(exponent) - grid);
            if shift < 0 { &signed >> -shift as usize } else { &signed << shift as usize }
        };
        Some(Self {
            top: Matrix::from_fn(floats.nrows(), floats.ncols(), entry),
            bottom: Int::power_of_two(-grid as usize),
        })
    }

    /// Each entry times two to the powers of its row and its column.
    fn rescaled(&self, rows: &[i64], columns: &[i64]) -> Self {
        let lift: i64 = [rows, columns].iter().map(|exponents| -exponents.iter().fold(0, |a, &b| a.min(b))).sum();
        let entry = |i: usize, j: usize| &self.top[(i, j)] << (rows[i] + columns[j] + lift) as usize;
        Self { top: Matrix::from_fn(self.top.rows(), self.top.columns(), entry), bottom: &self.bottom << lift as usize }
    }

    fn transposed(&self) -> Self {
        Self { top: self.top.transpose(), bottom: self.bottom.clone() }
    }

    fn negated(&self) -> Self {
        Self { top: -&self.top, bottom: self.bottom.clone() }
    }

    fn times(&self, other: &Self) -> Self {
        Self { top: &self.top * &other.top, bottom: &self.bottom * &other.bottom }
    }

    fn plus(&self, other: &Self) -> Self {
        let bottom = self.bottom.lcm(&other.bottom);
        let [left, right] = [self, other].map(|part| part.top.scaled(&bottom.divided_exactly(&part.bottom)));
        Self { top: left + right, bottom }
    }

    /// The nearest floats.
    fn to_floats(&self) -> Mat {
        let bottom = self.bottom.clone().into_big();
        let entry = |i, j| Rational::new_raw(self.top[(i, j)].clone().into_big(), bottom.clone()).to_float();
        Mat::from_fn(self.top.rows(), self.top.columns(), entry)
    }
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
