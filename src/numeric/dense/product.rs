//! Products of dense matrices: tiles that stay in registers for small sizes, and faer for the rest.

use std::array::from_fn;

use faer::{Accum, MatMut, MatRef, Par};

use crate::numeric::dense::{add_lanes, mixed_add_scaled, mixed_dot, view};
use crate::numeric::{Complex, Mat};

/// Below this many multiplications, planning a blocked product costs more than it saves.
const SMALL: usize = 4000;
/// This many columns of the left factor are packed at a time.
const DEPTH: usize = 16;

/// A factor of a product: a matrix or its transpose.
#[derive(Clone, Copy)]
pub(crate) struct Factor<'a> {
    matrix: &'a Mat,
    transposed: bool,
}

impl<'a> From<&'a Mat> for Factor<'a> {
    fn from(matrix: &'a Mat) -> Self {
        Self { matrix, transposed: false }
    }
}

pub(crate) fn transposed(matrix: &Mat) -> Factor<'_> {
    Factor { matrix, transposed: true }
}

impl<'a> Factor<'a> {
    fn view(self) -> MatRef<'a, f64> {
        if self.transposed { view(self.matrix).transpose() } else { view(self.matrix) }
    }
}

/// `out = a b`.
#[inline]
pub(crate) fn multiply<'a>(out: &mut Mat, a: impl Into<Factor<'a>>, b: impl Into<Factor<'a>>) {
    accumulate(out, Accum::Replace, 1.0, a.into(), b.into());
}

/// `a b`, in a new matrix.
pub(crate) fn product<'a>(a: impl Into<Factor<'a>>, b: impl Into<Factor<'a>>) -> Mat {
    let (a, b) = (a.into(), b.into());
    let mut out = Mat::zeros(a.view().nrows(), b.view().ncols());
    multiply(&mut out, a, b);
    out
}

/// `out += scale a b`.
#[inline]
pub(crate) fn multiply_add<'a>(out: &mut Mat, scale: f64, a: impl Into<Factor<'a>>, b: impl Into<Factor<'a>>) {
    accumulate(out, Accum::Add, scale, a.into(), b.into());
}

/// `out += scale matrix x`, for a real matrix and complex vectors.
#[inline(always)]
pub(crate) fn apply_add<'a>(out: &mut [Complex], scale: f64, matrix: impl Into<Factor<'a>>, x: &[Complex]) {
    let Factor { matrix, transposed } = matrix.into();
    let columns = (0..matrix.ncols()).map(|j| &matrix.as_slice()[j * matrix.nrows()..][..matrix.nrows()]);
    if transposed {
        for (out, column) in out.iter_mut().zip(columns) {
            *out += mixed_dot(column, x) * scale;
        }
    } else {
        for (column, x) in columns.zip(x) {
            mixed_add_scaled(out, x * scale, column);
        }
    }
}

/// `out = matrix x`, for a real matrix and complex vectors.
#[inline(always)]
pub(crate) fn apply<'a>(out: &mut [Complex], matrix: impl Into<Factor<'a>>, x: &[Complex]) {
    out.fill(Complex::ZERO);
    apply_add(out, 1.0, matrix, x);
}

fn accumulate(out: &mut Mat, mode: Accum, scale: f64, a: Factor<'_>, b: Factor<'_>) {
    let ((rows, columns), inner) = (out.shape(), if a.transposed { a.matrix.nrows() } else { a.matrix.ncols() });
    debug_assert!((a.view().nrows(), b.view().nrows(), b.view().ncols()) == (rows, inner, columns));
    match rows * columns * inner {
        0 if mode == Accum::Replace => out.fill(0.0),
        0 => {}
        1..=SMALL => small_product(out.as_mut_slice(), Shape { rows, inner, columns }, mode, scale, a, b),
        _ => {
            let out = MatMut::from_column_major_slice_mut(out.as_mut_slice(), rows, columns);
            faer::linalg::matmul::matmul(out, mode, a.view(), b.view(), scale, Par::Seq);
        }
    }
}

#[derive(Clone, Copy)]
struct Shape {
    rows: usize,
    inner: usize,
    columns: usize,
}

vectorized! {
    fn small_product(out: &mut [f64], shape: Shape, mode: Accum, scale: f64, a: Factor<'_>, b: Factor<'_>) {
        let mut top = 0;
        while top < shape.rows {
            top += match shape.rows - top {
                1 => band::<1>(out, shape, top, mode, scale, a, b),
                2 => band::<2>(out, shape, top, mode, scale, a, b),
                3 => band::<3>(out, shape, top, mode, scale, a, b),
                4 => band::<4>(out, shape, top, mode, scale, a, b),
                5 | 9 => band::<5>(out, shape, top, mode, scale, a, b),
                6 | 7 => band::<6>(out, shape, top, mode, scale, a, b),
                _ => band::<8>(out, shape, top, mode, scale, a, b),
            };
        }
    }
}

/// `HEIGHT` rows of a product, two columns at a time. Those rows of `a` are packed first.
#[inline(always)]
fn band<const HEIGHT: usize>(
    out: &mut [f64],
    Shape { rows, inner, columns }: Shape,
    top: usize,
    mode: Accum,
    scale: f64,
    a: Factor<'_>,
    b: Factor<'_>,
) -> usize {
    let (left, right, mut packed) = (a.matrix.as_slice(), b.matrix.as_slice(), [[0.0; HEIGHT]; DEPTH]);
    let mut start = 0;
    while start < inner {
        let depth = DEPTH.min(inner - start);
        if a.transposed {
            for i in 0..HEIGHT {
                let row = &left[(top + i) * inner + start..][..depth];
                (0..depth).for_each(|k| packed[k][i] = row[k]);
            }
        } else {
            (0..depth).for_each(|k| packed[k].copy_from_slice(&left[(start + k) * rows + top..][..HEIGHT]));
        }
        let is_added = start > 0 || mode == Accum::Add;
        let mut store = |j: usize, sums: [f64; HEIGHT]| {
            let out = &mut out[j * rows + top..][..HEIGHT];
            let mut new = if is_added { from_fn(|i| out[i]) } else { [0.0; HEIGHT] };
            add_lanes(&mut new, scale, &sums);
            out.copy_from_slice(&new);
        };
        let mut j = 0;
        while j < columns {
            // An odd column is paired with itself.
            let (next, mut sums) = ((j + 1).min(columns - 1), [[0.0; HEIGHT]; 2]);
            if b.transposed {
                for k in 0..depth {
                    add_lanes(&mut sums[0], right[(start + k) * columns + j], &packed[k]);
                    add_lanes(&mut sums[1], right[(start + k) * columns + next], &packed[k]);
                }
            } else {
                let pair = [&right[j * inner + start..][..depth], &right[next * inner + start..][..depth]];
                for k in 0..depth {
                    add_lanes(&mut sums[0], pair[0][k], &packed[k]);
                    add_lanes(&mut sums[1], pair[1][k], &packed[k]);
                }
            }
            store(j, sums[0]);
            if next > j {
                store(next, sums[1]);
            }
            j += 2;
        }
        start += DEPTH;
    }
    HEIGHT
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Random;

    #[test]
    fn every_shape_and_layout_gives_the_product() {
        let mut random = Random::new(1, 0);
        for case in 0..400 {
            let [rows, inner, columns] = [20, 40, 12].map(|most| random.below(most));
            let (a, b) = (random.matrix(rows, inner), random.matrix(inner, columns));
            let (flipped_a, flipped_b) = (a.transpose(), b.transpose());
            let left = if case & 1 > 0 { transposed(&flipped_a) } else { Factor::from(&a) };
            let right = if case & 2 > 0 { transposed(&flipped_b) } else { Factor::from(&b) };
            let mut out = Mat::from_element(rows, columns, f64::NAN);
            multiply(&mut out, left, right);
            multiply_add(&mut out, 2.0, left, right);
            assert!((out - &a * &b * 3.0).norm() < 1e-11, "{rows}, {inner}, {columns}");
        }
    }
}
