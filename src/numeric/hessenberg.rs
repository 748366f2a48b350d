//! Householder reduction to Hessenberg form, in 10n³/3 operations and 4n³/3 more for the basis.

use super::dense::{add_scaled, dot};

vectorized! {
    /// Overwrites the column-major `a` with `U' a U`, and `basis`, unless it is empty, with `U`.
    fn reduce_columns(n: usize, a: &mut [f64], basis: &mut [f64], work: &mut [f64]) {
        let (factors, reflector) = work.split_at_mut(n);
        reflector.fill(1.0);
        for k in 1..n.saturating_sub(1) {
            let (done, rest) = a.split_at_mut(k * n);
            let column = &mut done[(k - 1) * n + k..];
            let tail = dot(&column[1..], &column[1..]);
            factors[k] = 0.0;
            if tail == 0.0 {
                continue;
            }
            let pivot = -(column[0] * column[0] + tail).sqrt().copysign(column[0]);
            let (factor, scale) = ((pivot - column[0]) / pivot, 1.0 / (column[0] - pivot));
            column.iter_mut().for_each(|entry| *entry *= scale);
            let reflector = &mut reflector[..n - k];
            reflector.copy_from_slice(column);
            (reflector[0], column[0], factors[k]) = (1.0, pivot, factor);
            reflect_rows(n, rest, factor, reflector);
            reflect_columns(n, rest, k, factor, reflector);
        }
        basis.fill(0.0);
        basis.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0);
        for k in (1..n.saturating_sub(1)).rev() {
            let stored = &mut a[(k - 1) * n + k + 1..k * n];
            reflector[1..n - k].copy_from_slice(stored);
            reflect_columns(n, basis.get_mut(k * n..).unwrap_or_default(), k, factors[k], &reflector[..n - k]);
            stored.fill(0.0);
        }
    }
}

/// `work` holds `2 n` numbers.
pub(super) fn reduce(n: usize, a: &mut [f64], basis: &mut [f64], work: &mut [f64]) {
    reduce_columns(n, a, basis, work);
}

/// Applies `I - factor v v'` from the right. Each band of rows keeps its product with `v` in registers.
#[inline(always)]
fn reflect_rows(n: usize, columns: &mut [f64], factor: f64, v: &[f64]) {
    #[inline(always)]
    fn band<const HEIGHT: usize>(n: usize, columns: &mut [f64], top: usize, factor: f64, v: &[f64]) -> usize {
        let mut image = [0.0; HEIGHT];
        for (j, weight) in v.iter().enumerate() {
            let entries = &columns[top + j * n..][..HEIGHT];
            image.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += weight * entry);
        }
        image.iter_mut().for_each(|entry| *entry *= factor);
        for (j, weight) in v.iter().enumerate() {
            columns[top + j * n..][..HEIGHT].iter_mut().zip(image).for_each(|(entry, image)| *entry -= weight * image);
        }
        HEIGHT
    }
    let mut top = 0;
    while top < n {
        top += match n - top {
            1 => band::<1>(n, columns, top, factor, v),
            2 | 3 => band::<2>(n, columns, top, factor, v),
            4..8 => band::<4>(n, columns, top, factor, v),
            8..32 => band::<8>(n, columns, top, factor, v),
            _ => band::<32>(n, columns, top, factor, v),
        };
    }
}

/// Applies `I - factor v v'` from the left, to the rows from `k` on.
#[inline(always)]
fn reflect_columns(n: usize, columns: &mut [f64], k: usize, factor: f64, v: &[f64]) {
    // All overlaps of a group come first, so that their sums do not wait for each other.
    for group in columns.chunks_mut(4 * n) {
        let mut overlaps = [0.0; 4];
        for (j, overlap) in overlaps.iter_mut().enumerate() {
            *overlap = dot(group.get(j * n + k..).unwrap_or_default(), v);
        }
        for (j, overlap) in overlaps.into_iter().enumerate() {
            add_scaled(group.get_mut(j * n + k..).unwrap_or_default(), -factor * overlap, v);
        }
    }
}
