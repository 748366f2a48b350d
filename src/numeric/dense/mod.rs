//! Vectors and factorizations of dense matrices: plain loops for small sizes, faer for the rest.

pub(crate) mod balance;
pub(super) mod cholesky;
pub(crate) mod lanczos;
pub(crate) mod least_squares;
pub(crate) mod product;

use faer::linalg::solvers::Solve;
use faer::{MatRef, Side};

use crate::numeric::{Complex, ComplexMat, Mat};

pub(in crate::numeric) fn view(matrix: &Mat) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

fn owned(matrix: MatRef<'_, f64>) -> Mat {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

/// Four running sums, so that the loop vectorizes without changing its result.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold(0.0, |sum, (a, b)| sum + a * b) + ((sums[0] + sums[2]) + (sums[1] + sums[3]))
}

/// `y += scale x`.
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    // Fours and a short tail suit the short vectors of small plants better than the compiler's long unrolling.
    let length = y.len().min(x.len());
    let ((y_chunks, y_rest), (x_chunks, x_rest)) = (y[..length].as_chunks_mut::<4>(), x[..length].as_chunks::<4>());
    for (y, x) in y_chunks.iter_mut().zip(x_chunks) {
        add_lanes(y, scale, x);
    }
    y_rest.iter_mut().zip(x_rest).for_each(|(y, x)| *y += scale * x);
}

/// `y += scale x`, for as many numbers as fit a few registers.
#[inline(always)]
pub(crate) fn add_lanes<const L: usize>(y: &mut [f64; L], scale: f64, x: &[f64; L]) {
    for lane in 0..L {
        y[lane] += scale * x[lane];
    }
}

pub(crate) fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

pub(crate) fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

#[inline(always)]
pub(in crate::numeric) fn mixed_add_scaled(y: &mut [Complex], scale: Complex, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += scale * x);
}

#[inline(always)]
pub(in crate::numeric) fn mixed_dot(a: &[f64], b: &[Complex]) -> Complex {
    let length = a.len().min(b.len());
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [Complex::ZERO; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        (0..4).for_each(|lane| sums[lane] += b[lane] * a[lane]);
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + b * a)
}

/// Overwrites `right` with `a⁻¹ right`, and `a` with intermediate results. False where `a` is singular or not finite.
pub(crate) fn solve_in_place(a: &mut Mat, right: &mut Mat) -> bool {
    let n = a.nrows();
    if n > 0 {
        eliminate(n, a.as_mut_slice(), right.as_mut_slice());
    }
    all_finite(a.as_slice()) && all_finite(right.as_slice())
}

vectorized! {
    fn eliminate(n: usize, a: &mut [f64], right: &mut [f64]) {
        for k in 0..n {
            let (pivot_column, rest) = a[k * n..].split_at_mut(n);
            let below = &mut pivot_column[k..];
            let pivot = (0..n - k).fold(0, |best, i| if below[i].abs() > below[best].abs() { i } else { best });
            below.swap(0, pivot);
            for columns in [rest, &mut *right] {
                for column in columns.chunks_exact_mut(n).map(|column| &mut column[k..]) {
                    column.swap(0, pivot);
                    let factor = column[0] / below[0];
                    if factor != 0.0 {
                        add_scaled(&mut column[1..], -factor, &below[1..]);
                    }
                }
            }
        }
        // Row by row, so that the columns' divisions overlap.
        for (k, above) in a.chunks_exact(n).enumerate().rev() {
            for column in right.chunks_exact_mut(n) {
                let solved = column[k] / above[k];
                column[k] = solved;
                add_scaled(&mut column[..k], -solved, &above[..k]);
            }
        }
    }
}

/// `a⁻¹ right`, where `a` is regular.
pub(crate) fn solve(a: &Mat, right: &Mat) -> Option<Mat> {
    if a.nrows() > 32 {
        return Some(owned(view(a).partial_piv_lu().solve(view(right)).as_ref())).filter(|x| all_finite(x.as_slice()));
    }
    let mut solution = right.clone();
    solve_in_place(&mut a.clone(), &mut solution).then_some(solution)
}

pub(crate) fn identity(size: usize) -> Mat {
    Mat::identity(size, size)
}

pub(crate) fn inverse(a: &Mat) -> Option<Mat> {
    solve(a, &identity(a.nrows()))
}

pub(crate) fn symmetric_part(a: &Mat) -> Mat {
    (a + a.transpose()) * 0.5
}

/// The matrix of these blocks, given row by row.
pub(crate) fn from_blocks(blocks: &[&[&Mat]]) -> Mat {
    let columns = blocks[0].iter().map(|block| block.ncols()).sum();
    let mut whole = Mat::zeros(blocks.iter().map(|row| row[0].nrows()).sum(), columns);
    let mut top = 0;
    for row in blocks {
        let mut left = 0;
        for block in *row {
            whole.view_mut((top, left), block.shape()).copy_from(block);
            left += block.ncols();
        }
        top += row[0].nrows();
    }
    whole
}

pub(crate) fn block_diagonal(blocks: &[Mat]) -> Mat {
    blocks.iter().fold(Mat::zeros(0, 0), |done, next| {
        from_blocks(&[
            &[&done, &Mat::zeros(done.nrows(), next.ncols())],
            &[&Mat::zeros(next.nrows(), done.ncols()), next],
        ])
    })
}

pub(crate) fn complexified(a: &Mat) -> ComplexMat {
    a.map(Complex::from)
}

/// `[Re, -Im; Im, Re]`, which has each singular value twice.
pub(crate) fn realified(a: &ComplexMat) -> Mat {
    let (real, imaginary) = (a.map(|z| z.re), a.map(|z| z.im));
    from_blocks(&[&[&real, &-&imaginary], &[&imaginary, &real]])
}

/// The eigenvalues of a symmetric matrix, rising, and its eigenvectors.
pub(crate) fn symmetric_eigen(a: &Mat) -> Option<(Vec<f64>, Mat)> {
    let eigen = all_finite(a.as_slice()).then(|| view(a).self_adjoint_eigen(Side::Lower).ok())??;
    Some((eigen.S().column_vector().iter().copied().collect(), owned(eigen.U())))
}

/// `F` with `F F' = a`, for a positive semidefinite matrix.
pub(crate) fn square_root(a: &Mat) -> Option<Mat> {
    let (values, vectors) = symmetric_eigen(a)?;
    Some(Mat::from_fn(a.nrows(), a.ncols(), |i, j| vectors[(i, j)] * values[j].max(0.0).sqrt()))
}

/// The thin decomposition `u diag(values) v'`, with the values falling.
pub(crate) struct Svd {
    pub u: Mat,
    pub values: Vec<f64>,
    pub v: Mat,
}

impl Svd {
    pub fn of(a: &Mat) -> Option<Self> {
        let svd = (!a.is_empty() && all_finite(a.as_slice())).then(|| view(a).thin_svd().ok())??;
        Some(Self { u: owned(svd.U()), values: svd.S().column_vector().iter().copied().collect(), v: owned(svd.V()) })
    }

    /// The number of singular values above the rounding error of the largest.
    pub fn rank(&self) -> usize {
        let noise = self.values[0] * f64::EPSILON * self.u.nrows().max(self.v.nrows()) as f64;
        self.values.iter().filter(|&&value| value > noise).count()
    }

    pub fn pseudoinverse(&self) -> Mat {
        let rank = self.rank();
        Mat::from_fn(self.v.nrows(), rank, |i, j| self.v[(i, j)] / self.values[j]) * self.u.columns(0, rank).transpose()
    }
}

pub(crate) fn pseudoinverse(a: &Mat) -> Option<Mat> {
    Some(Svd::of(a)?.pseudoinverse())
}

pub(crate) fn spectral_norm(a: &Mat) -> f64 {
    Svd::of(a).map_or(if a.is_empty() { 0.0 } else { f64::INFINITY }, |svd| svd.values[0])
}
