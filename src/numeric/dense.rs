//! Products and factorizations of dense matrices: plain loops for small sizes, faer for the rest.

use faer::linalg::solvers::Solve;
use faer::{Accum, MatMut, MatRef, Par, Side};

use super::{Complex, ComplexMat, Mat};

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

fn view(matrix: &Mat) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

fn owned(matrix: MatRef<'_, f64>) -> Mat {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

/// `out = a b`.
#[inline]
pub(crate) fn multiply<'a>(out: &mut Mat, a: impl Into<Factor<'a>>, b: impl Into<Factor<'a>>) {
    out.as_mut_slice().fill(0.0);
    accumulate(out, 1.0, a.into(), b.into());
}

/// `a b`, in a new matrix.
pub(crate) fn product<'a>(a: impl Into<Factor<'a>>, b: impl Into<Factor<'a>>) -> Mat {
    let (a, b) = (a.into(), b.into());
    let mut out = Mat::zeros(a.view().nrows(), b.view().ncols());
    accumulate(&mut out, 1.0, a, b);
    out
}

/// `out += scale a b`.
#[inline]
pub(crate) fn multiply_add<'a>(out: &mut Mat, scale: f64, a: impl Into<Factor<'a>>, b: impl Into<Factor<'a>>) {
    accumulate(out, scale, a.into(), b.into());
}

fn accumulate(out: &mut Mat, scale: f64, a: Factor<'_>, b: Factor<'_>) {
    /// Below this many multiplications, planning a blocked product costs more than it saves.
    const SMALL: usize = 4000;
    let ((rows, columns), inner) = (out.shape(), a.matrix.len() / out.nrows().max(1));
    debug_assert!(rows == 0 || (a.view().nrows(), b.view().nrows(), b.view().ncols()) == (rows, inner, columns));
    if rows * columns * inner > SMALL {
        let out = MatMut::from_column_major_slice_mut(out.as_mut_slice(), rows, columns);
        faer::linalg::matmul::matmul(out, Accum::Add, a.view(), b.view(), scale, Par::Seq);
    } else if rows * columns * inner > 0 {
        small_product(out.as_mut_slice(), rows, inner, scale, a, b);
    }
}

vectorized! {
    fn small_product(out: &mut [f64], rows: usize, inner: usize, scale: f64, a: Factor<'_>, b: Factor<'_>) {
        let mut top = 0;
        while top < rows {
            top += match rows - top {
                1 => band::<1>(out, rows, top, inner, scale, a, b),
                2 => band::<2>(out, rows, top, inner, scale, a, b),
                3 => band::<3>(out, rows, top, inner, scale, a, b),
                4 => band::<4>(out, rows, top, inner, scale, a, b),
                5 => band::<5>(out, rows, top, inner, scale, a, b),
                6 | 7 => band::<6>(out, rows, top, inner, scale, a, b),
                _ => band::<8>(out, rows, top, inner, scale, a, b),
            };
        }
    }
}

/// `HEIGHT` rows of a product. Those rows of `a` are packed first, so that the sums stay in registers.
#[inline(always)]
fn band<const HEIGHT: usize>(
    out: &mut [f64],
    rows: usize,
    top: usize,
    inner: usize,
    scale: f64,
    a: Factor<'_>,
    b: Factor<'_>,
) -> usize {
    const DEPTH: usize = 12;
    let (left, right, columns) = (a.matrix.as_slice(), b.matrix.as_slice(), out.len() / rows);
    let ((a_down, a_across), (b_down, b_across)) =
        (if a.transposed { (inner, 1) } else { (1, rows) }, if b.transposed { (columns, 1) } else { (1, inner) });
    let mut packed = [[0.0; HEIGHT]; DEPTH];
    for start in (0..inner).step_by(DEPTH) {
        let packed = &mut packed[..DEPTH.min(inner - start)];
        for (k, column) in packed.iter_mut().enumerate() {
            for (i, entry) in column.iter_mut().enumerate() {
                *entry = scale * left[(top + i) * a_down + (start + k) * a_across];
            }
        }
        for j in 0..columns {
            let mut sums = [0.0; HEIGHT];
            for (k, column) in packed.iter().enumerate() {
                let factor = right[(start + k) * b_down + j * b_across];
                add_lanes(&mut sums, factor, column);
            }
            add_scaled(&mut out[j * rows + top..][..HEIGHT], 1.0, &sums);
        }
    }
    HEIGHT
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

#[inline(always)]
pub(super) fn mixed_add_scaled(y: &mut [Complex], scale: Complex, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += scale * x);
}

#[inline(always)]
pub(super) fn mixed_dot(a: &[f64], b: &[Complex]) -> Complex {
    let length = a.len().min(b.len());
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [Complex::ZERO; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        (0..4).for_each(|lane| sums[lane] += b[lane] * a[lane]);
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + b * a)
}

/// Overwrites `right` with `a⁻¹ right`, and `a` with debris. False where `a` is singular.
pub(crate) fn solve_in_place(a: &mut Mat, right: &mut Mat) -> bool {
    let n = a.nrows();
    for k in 0..n {
        let pivot = (k..n).max_by(|&i, &j| a[(i, k)].abs().total_cmp(&a[(j, k)].abs())).unwrap_or(k);
        a.swap_rows(k, pivot);
        right.swap_rows(k, pivot);
        let (done, rest) = a.as_mut_slice().split_at_mut((k + 1) * n);
        let pivot_column = &done[k * n..];
        for column in rest.chunks_exact_mut(n).chain(right.as_mut_slice().chunks_exact_mut(n)) {
            let factor = column[k] / pivot_column[k];
            add_scaled(&mut column[k + 1..], -factor, &pivot_column[k + 1..]);
        }
    }
    for column in right.as_mut_slice().chunks_exact_mut(n.max(1)) {
        for (k, above) in a.as_slice().chunks_exact(n).enumerate().rev() {
            column[k] /= above[k];
            let solved = column[k];
            add_scaled(&mut column[..k], -solved, &above[..k]);
        }
    }
    all_finite(right.as_slice())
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
