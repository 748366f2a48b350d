//! Diagonal scaling by powers of two, which is exact and makes rows and columns alike in size.

use crate::numeric::Mat;
use crate::numeric::elementary::log2;

/// The power of two nearest to a positive number, within the range of normal floats.
pub(crate) fn nearest_power_of_two(value: f64) -> f64 {
    2f64.powi(log2(value).round().clamp(-1000.0, 1000.0) as i32)
}

/// Overwrites `a` with `D⁻¹ a D`, and returns the diagonal of `D`.
pub(crate) fn balance(a: &mut Mat) -> Vec<f64> {
    if a.is_empty() || !crate::numeric::dense::all_finite(a.as_slice()) {
        return vec![1.0; a.nrows()];
    }
    let (b, c) = (Mat::zeros(a.nrows(), 0), Mat::zeros(0, a.nrows()));
    let scales = system_scales(a, &b, &c);
    *a = Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] * (scales[j] / scales[i]));
    scales
}

/// Scales the states of a square matrix in place to lower its norm, and multiplies `scales` by the factors.
///
/// This is Osborne's iteration for the inner loop of a search, so it does not allocate. Rows and columns that are
/// no longer than those of a matrix of the norm `enough` are left alone.
pub(crate) fn shrink(a: &mut Mat, enough: f64, scales: &mut [f64]) {
    const PASSES: usize = 30;
    let (n, entries) = (a.nrows(), a.as_mut_slice());
    let floor = enough * enough / n as f64;
    for _ in 0..PASSES {
        let mut settled = true;
        for (i, scale) in scales.iter_mut().enumerate() {
            let (mut row, mut column) = (floor, floor);
            for j in 0..n {
                row += entries[i + j * n] * entries[i + j * n];
                column += entries[j + i * n] * entries[j + i * n];
            }
            // The power of two nearest to the fourth root of the ratio, from the ratio's binary exponent.
            let ratio = row / column;
            let factor = 2f64.powi(((ratio.to_bits() >> 52) as i32 - 1021).div_euclid(4));
            if ratio.is_normal() && !(0.125..8.0).contains(&ratio) {
                settled = false;
                *scale *= factor;
                for j in 0..n {
                    entries[i + j * n] /= factor;
                    entries[j + i * n] *= factor;
                }
            }
        }
        if settled {
            break;
        }
    }
}

/// Which states have a path from some input, through the nonzero entries of `a`.
pub(crate) fn reached_states(a: &Mat, b: &Mat) -> Vec<bool> {
    let mut is_reached: Vec<bool> = b.row_iter().map(|row| row.iter().any(|entry| *entry != 0.0)).collect();
    let mut pending: Vec<usize> = (0..a.nrows()).filter(|&i| is_reached[i]).collect();
    while let Some(from) = pending.pop() {
        pending
            .extend((0..a.nrows()).filter(|&to| a[(to, from)] != 0.0 && !std::mem::replace(&mut is_reached[to], true)));
    }
    is_reached
}

/// State scales that balance `[a b; c 0]`, by Osborne's iteration in the 2-norm.
///
/// The columns of `b` and the rows of `c` are normalized in the first passes, so that the units of
/// the inputs and outputs have no say. The diagonal counts on both sides, which leaves alone a state
/// whose couplings are already weak: scaling those further would only magnify rounding errors.
/// Reference: James, Langou and Lowery, "On matrix balancing and eigenvector computation" (2014).
pub(crate) fn system_scales(a: &Mat, b: &Mat, c: &Mat) -> Vec<f64> {
    const PASSES: usize = 60;
    const NORMALIZING_PASSES: usize = 6;
    let n = a.nrows();
    // All three hold squares: of the entries, and of the scales.
    let (mut a, mut b, mut c) = (a.map(|x| x * x), b.map(|x| x * x), c.map(|x| x * x));
    let mut scales = vec![1.0; n];
    // No finite scale balances a state that lies on no path from the inputs to the outputs. Such a state has no say
    // in the normalization, and it is scaled only until its couplings are no stronger than the others.
    let (reached, seen) = (reached_states(&a, &b), reached_states(&a.transpose(), &c.transpose()));
    let has_inputs = !b.is_empty();
    let is_aside = |i: usize| has_inputs && !(reached[i] && seen[i]);
    let counted = |(i, entry): (usize, &f64)| if is_aside(i) { 0.0 } else { *entry };
    let loops = a.component_mul(&a.transpose()).map(f64::sqrt).sum() / n as f64;
    let reference = if loops.is_normal() { loops } else { 1.0 };
    for pass in 0..PASSES {
        if pass < NORMALIZING_PASSES {
            let normalizer =
                |sum: f64, count: usize| if sum.is_normal() { reference / (sum * count as f64) } else { 0.0 };
            let (inputs, outputs) = (b.ncols(), c.nrows());
            b.column_iter_mut()
                .for_each(|mut column| column *= normalizer(column.iter().enumerate().map(counted).sum(), inputs));
            c.row_iter_mut().for_each(|mut row| row *= normalizer(row.iter().enumerate().map(counted).sum(), outputs));
        }
        let mut settled = true;
        for (i, scale) in scales.iter_mut().enumerate() {
            let (into, out_of) = (a.row(i).sum() + b.row(i).sum(), a.column(i).sum() + c.column(i).sum());
            let floor = if into > 0.0 && out_of > 0.0 && !is_aside(i) { 0.0 } else { reference };
            let factor = ((into + floor) / (out_of + floor)).sqrt();
            if (*scale * factor).is_normal() && !(0.8..1.25).contains(&factor) {
                settled = false;
                *scale *= factor;
                a.row_mut(i).unscale_mut(factor);
                b.row_mut(i).unscale_mut(factor);
                a.column_mut(i).scale_mut(factor);
                c.column_mut(i).scale_mut(factor);
            }
        }
        if settled {
            break;
        }
    }
    scales.into_iter().map(|squared| nearest_power_of_two(squared.sqrt())).collect()
}
