//! Finding a storage function: the largest `x'Px` whose change along a system, plus a supply, is never negative.
//!
//! The solution of Riccati's equation meets this inequality with nothing to spare, so in floats it mostly fails.
//! Newton's steps with exact residuals therefore lower it until a little slack covers all that is left of the error.
//! Each step takes O(n³) operations on integers of a few words.

use crate::budget::Budget;
use crate::certificate::costs::{Storage, dissipation};
use crate::exact::{Fractions, Int, Matrix, Ring};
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

/// Says whether a function that meets the inequality is good enough.
type IsEnough<'a> = &'a dyn Fn(&Storage) -> bool;

/// `dynamics` is `[A B]`, and `c` only helps to balance the states. Without `is_enough`, the function is made tight.
/// With it, `A` must be stable. `None` where no function was found.
pub(crate) fn find_storage(
    time: Time,
    [dynamics, c]: [&Matrix; 2],
    supply: &Matrix,
    is_enough: Option<IsEnough<'_>>,
    budget: &Budget,
) -> Option<Storage> {
    let n = dynamics.rows();
    let on_states = |states: Vec<usize>| {
        let signals: Vec<usize> = states.iter().copied().chain(n..supply.rows()).collect();
        let mut dynamics = dynamics.select_rows(&states).select_columns(&signals);
        let mut supply = supply.select_rows(&signals).select_columns(&signals);
        if dynamics.columns() == states.len() {
            // The solvers need an input, and one without an effect changes nothing.
            (dynamics, supply) =
                (dynamics.padded(states.len(), states.len() + 1), supply.block_diagonal(&Matrix::identity(1)));
        }
        let places = Vec::from_iter((0..n).map(|state| states.binary_search(&state).ok()));
        let entry = |top: &Matrix<Int>, i: usize, j: usize| places[i].zip(places[j]).map(|at| top[at].clone());
        let whole =
            |p: &Fractions| Storage(p.with(|top| Matrix::from_fn(n, n, |i, j| entry(top, i, j).unwrap_or_default())));
        if states.is_empty() {
            return Some(whole(&Fractions::of(&Matrix::zeros(0, 0))));
        }
        let is_done = is_enough.map(|is_enough| move |p: &Fractions| is_enough(&whole(p)));
        solve_inequality(time, &dynamics, &c.select_columns(&states), &supply, is_done, budget).map(|p| whole(&p))
    };
    // A state that the supply never sees can leave no slack, so the function does without it.
    let visible = || Some(visible_states(dynamics, supply)).filter(|states| states.len() < n);
    let is_good = |storage: &Storage| is_enough.is_none_or(|is_enough| is_enough(storage));
    on_states((0..n).collect()).filter(is_good).or_else(|| on_states(visible()?))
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
fn solve_inequality(
    time: Time,
    dynamics: &Matrix,
    c: &Matrix,
    weight: &Matrix,
    is_enough: Option<impl Fn(&Fractions) -> bool>,
    budget: &Budget,
) -> Option<Fractions> {
    let (n, m) = (dynamics.rows(), dynamics.columns() - dynamics.rows());
    let floats = dynamics.to_floats();
    let scales = system_scales(&floats.columns(0, n).into(), &floats.columns(n, m).into(), &c.to_floats());
    let up: Vec<i64> = scales.iter().map(|&scale| log2(scale).round() as i64).chain(vec![0; m]).collect();
    let down: Vec<i64> = up[..n].iter().map(|exponent| -exponent).collect();
    let (dynamics, weight) = (Fractions::of(dynamics).rescaled(&down, &up), Fractions::of(weight).rescaled(&up, &up));
    let (floats, [q, s, r]) = (dynamics.to_floats(), blocks(&weight.to_floats(), n));
    let regulator = Regulator { time, a: floats.columns(0, n).into(), b: floats.columns(n, m).into(), q, r, s };
    (time == Time::Discrete || is_positive_definite(&regulator.r)).then_some(())?;
    let optimum = if is_enough.is_some() {
        regulator.optimum_from(Some(&Mat::zeros(m, n)), budget)
    } else {
        regulator.optimum(budget)
    }?;
    let (mut p, mut gain) = (Fractions::near(&symmetric_part(&optimum.p))?, optimum.gain);
    let (mut slack, mut last_error) = (Mat::zeros(n, n), f64::INFINITY);
    let (mut proved, mut is_tight) = (None, true);
    for _ in (0..MOST_STEPS).take_while(|_| !budget.is_spent()) {
        let form = substituted(dissipation(time, &dynamics, &weight, &p), &Fractions::near(&gain)?).to_floats();
        if is_positive_definite(&form) {
            let unscaled = proved.insert(p.rescaled(&down, &down));
            if is_enough.as_ref().map_or(is_tight, |is_enough| is_enough(unscaled)) {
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

/// A form in `x` and `u`, written in the variables `x` and `v = u + gain x`.
/// In `x` and `u` it is nearly singular, and rounding it to floats would lose the slack.
fn substituted(form: Fractions, gain: &Fractions) -> Fractions {
    let (n, size) = (gain.top.columns(), form.top.rows());
    let on_the_right = |form: Fractions| {
        let moved = form.with(|top| top.column_range(n..size)).times(gain);
        form.plus(&moved.with(|top| -&top.padded(size, size)))
    };
    on_the_right(on_the_right(form).transposed())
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
