//! Householder reduction to Hessenberg form, in 10n³/3 operations and 2n³ more for the basis.

use std::array::from_fn;

use super::stack::{LANES, Quad, Stack};
use crate::numeric::dense::add_lanes;

vectorized! {
    fn reduce_columns(stack: &mut Stack, reflector: &mut [Quad]) {
        let Stack { size: n, height, basis_height, ref mut quads } = *stack;
        for k in 1..n.saturating_sub(1) {
            let (done, rest) = quads.split_at_mut(k * height);
            let (top, lane) = (basis_height + k / LANES, k % LANES);
            let column = &mut done[(k - 1) * height + top..];
            let (v, head) = (&mut reflector[..column.len()], column[0][lane]);
            v.copy_from_slice(column);
            v[0] = from_fn(|i| if i > lane { v[0][i] } else { 0.0 });
            let tail = overlap(v, v);
            // Entries whose squares lose digits are far below the rounding error, and are dropped.
            let is_done = tail < f64::MIN_POSITIVE / f64::EPSILON;
            let pivot = if is_done { head } else { -(head * head + tail).sqrt().copysign(head) };
            let first = from_fn(|i| if i < lane { column[0][i] } else if i == lane { pivot } else { 0.0 });
            column.fill([0.0; LANES]);
            column[0] = first;
            if is_done {
                continue;
            }
            let (factor, scale) = ((pivot - head) / pivot, 1.0 / (head - pivot));
            v.iter_mut().for_each(|quad| *quad = quad.map(|entry| entry * scale));
            v[0] = from_fn(|i| if i == lane { 1.0 } else { v[0][i] });
            reflect_rows(height, rest, factor, &v.as_flattened()[lane..n - k + lane]);
            reflect_columns(height, rest, top, factor, v);
        }
    }
}

/// `work` is as long as a column.
pub(super) fn reduce(stack: &mut Stack, work: &mut [Quad]) {
    reduce_columns(stack, work);
}

#[inline(always)]
fn overlap(a: &[Quad], b: &[Quad]) -> f64 {
    let sums = a.iter().zip(b).fold([0.0; LANES], |sums, (a, b)| from_fn(|i| sums[i] + a[i] * b[i]));
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// Applies `I - factor v v'` from the right. Each band of rows keeps its product with `v` in registers.
#[inline(always)]
fn reflect_rows(height: usize, columns: &mut [Quad], factor: f64, v: &[f64]) {
    #[inline(always)]
    fn band<const QUADS: usize>(height: usize, columns: &mut [Quad], top: usize, factor: f64, v: &[f64]) -> usize {
        let (mut image, mut at) = ([[0.0; LANES]; QUADS], top);
        for &weight in v {
            image.iter_mut().zip(&columns[at..at + QUADS]).for_each(|(sum, quad)| add_lanes(sum, weight, quad));
            at += height;
        }
        let (image, mut at) = (image.map(|quad| quad.map(|entry| -factor * entry)), top);
        for &weight in v {
            columns[at..at + QUADS].iter_mut().zip(&image).for_each(|(quad, image)| add_lanes(quad, weight, image));
            at += height;
        }
        QUADS
    }
    let mut top = 0;
    while top < height {
        top += match height - top {
            1 => band::<1>(height, columns, top, factor, v),
            2 | 3 => band::<2>(height, columns, top, factor, v),
            4 | 5 => band::<4>(height, columns, top, factor, v),
            6 | 7 => band::<6>(height, columns, top, factor, v),
            _ => band::<8>(height, columns, top, factor, v),
        };
    }
}

/// Applies `I - factor v v'` from the left, to the quads from `top` on.
#[inline(always)]
fn reflect_columns(height: usize, columns: &mut [Quad], top: usize, factor: f64, v: &[Quad]) {
    let mut at = top;
    while let Some(column) = columns.get_mut(at..at + v.len()) {
        let weight = -factor * overlap(column, v);
        column.iter_mut().zip(v).for_each(|(quad, v)| add_lanes(quad, weight, v));
        at += height;
    }
}
