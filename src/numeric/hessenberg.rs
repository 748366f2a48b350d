//! Householder reduction to Hessenberg form, in 10n³/3 operations and 4n³/3 more for the basis.

use super::dense::{add_scaled, dot};

vectorized! {
    /// Overwrites the column-major `a` with `U' a U`, and `basis`, unless it is empty, with `U`.
    fn reduce_columns(n: usize, a: &mut [f64], basis: &mut [f64], work: &mut [f64]) {
        let (factors, work) = work.split_at_mut(n);
        let (reflector, image) = work.split_at_mut(n);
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
            image.fill(0.0);
            for (column, &weight) in rest.chunks_exact(n).zip(&*reflector) {
                add_scaled(image, weight, column);
            }
            for (column, &weight) in rest.chunks_exact_mut(n).zip(&*reflector) {
                add_scaled(column, -factor * weight, image);
                let overlap = dot(&column[k..], reflector);
                add_scaled(&mut column[k..], -factor * overlap, reflector);
            }
        }
        basis.fill(0.0);
        basis.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0);
        for k in (1..n.saturating_sub(1)).rev() {
            let stored = &mut a[(k - 1) * n + k + 1..k * n];
            for column in basis.chunks_exact_mut(n).skip(k) {
                let overlap = factors[k] * (column[k] + dot(&column[k + 1..], stored));
                column[k] -= overlap;
                add_scaled(&mut column[k + 1..], -overlap, stored);
            }
            stored.fill(0.0);
        }
    }
}

/// `work` holds `3 n` numbers.
pub(super) fn reduce(n: usize, a: &mut [f64], basis: &mut [f64], work: &mut [f64]) {
    reduce_columns(n, a, basis, work);
}
