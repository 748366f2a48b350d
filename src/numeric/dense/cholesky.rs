//! Cholesky's factorization in place, in d³/3 operations, for the small systems of a descent's steps.

use crate::numeric::dense::{add_scaled, dot};

vectorized! {
    fn factor_rows(matrix: &mut [f64], size: usize) -> bool {
        for i in 0..size {
            let (done, rest) = matrix.split_at_mut(i * size);
            let row = &mut rest[..=i];
            for (j, earlier) in done.chunks_exact(size).enumerate() {
                row[j] = (row[j] - dot(&earlier[..j], row)) * earlier[j];
            }
            row[i] = (row[i] - dot(&row[..i], row)).sqrt().recip();
            if !row[i].is_normal() {
                return false;
            }
        }
        true
    }
}

/// Overwrites the lower triangle with that of `L`, where `matrix = L L'`, and the diagonal with the
/// reciprocals of `L`'s. False where the matrix is not positive definite.
pub(in crate::numeric) fn factor(matrix: &mut [f64], size: usize) -> bool {
    factor_rows(matrix, size)
}

/// Overwrites `x` with `(L L')⁻¹ x`.
pub(in crate::numeric) fn solve(factor: &[f64], x: &mut [f64]) {
    let rows = factor.chunks_exact(x.len()).enumerate();
    for (i, row) in rows.clone() {
        x[i] = (x[i] - dot(&row[..i], x)) * row[i];
    }
    for (i, row) in rows.rev() {
        x[i] *= row[i];
        let solved = x[i];
        add_scaled(&mut x[..i], -solved, row);
    }
}
