//! The eight BLAS and LAPACK routines that Clarabel links to, on faer, so that no system library is needed.
//!
//! Each follows its Fortran signature. This is the crate's only `unsafe` code, and it rests on one
//! condition: the caller passes arrays of the sizes that the routine's reference documentation asks for.
#![allow(unsafe_code, clippy::too_many_arguments)]

use crate::numeric::Mat;
use crate::numeric::dense::product::multiply_add;
use crate::numeric::dense::{Svd, symmetric_eigen};

/// A Fortran array argument with its leading dimension.
#[derive(Clone, Copy)]
struct Array(*mut f64, usize);

impl Array {
    fn new(start: *const f64, leading: &i32) -> Self {
        Self(start.cast_mut(), *leading as usize)
    }

    unsafe fn read(self, rows: i32, columns: i32) -> Mat {
        // SAFETY: the caller vouches for an array of this size.
        Mat::from_fn(rows as usize, columns as usize, |i, j| unsafe { *self.0.add(i + j * self.1) })
    }

    /// The array, or its transpose, as a matrix of the given size.
    unsafe fn read_as(self, transpose: &u8, rows: i32, columns: i32) -> Mat {
        // SAFETY: as for `read`.
        unsafe { if is(transpose, b'N') { self.read(rows, columns) } else { self.read(columns, rows).transpose() } }
    }

    unsafe fn read_symmetric(self, triangle: &u8, n: i32) -> Mat {
        // SAFETY: as for `read`.
        let stored = unsafe { self.read(n, n) };
        Mat::from_fn(stored.nrows(), stored.ncols(), |i, j| {
            if holds(triangle, i, j) { stored[(i, j)] } else { stored[(j, i)] }
        })
    }

    /// Sets the entries of a triangle, or all of them, to `values + keep * entries`.
    unsafe fn update(self, triangle: &u8, keep: f64, values: &Mat) {
        for (i, j) in (0..values.ncols())
            .flat_map(|j| (0..values.nrows()).map(move |i| (i, j)))
            .filter(|&(i, j)| holds(triangle, i, j))
        {
            // SAFETY: the caller vouches for a writable array of the size of `values`.
            let entry = unsafe { &mut *self.0.add(i + j * self.1) };
            *entry = values[(i, j)] + if keep == 0.0 { 0.0 } else { keep * *entry };
        }
    }
}

const ALL: &u8 = &b'A';

fn is(flag: &u8, letter: u8) -> bool {
    flag.eq_ignore_ascii_case(&letter)
}

fn holds(triangle: &u8, i: usize, j: usize) -> bool {
    !(is(triangle, b'U') && i > j || is(triangle, b'L') && i < j)
}

fn product(scale: f64, a: &Mat, b: &Mat) -> Mat {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    multiply_add(&mut out, scale, a, b);
    out
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dgemm_(
    ta: &u8,
    tb: &u8,
    m: &i32,
    n: &i32,
    k: &i32,
    alpha: &f64,
    a: *const f64,
    lda: &i32,
    b: *const f64,
    ldb: &i32,
    beta: &f64,
    c: *mut f64,
    ldc: &i32,
) {
    // SAFETY: the module's condition.
    unsafe {
        let (a, b) = (Array::new(a, lda).read_as(ta, *m, *k), Array::new(b, ldb).read_as(tb, *k, *n));
        Array::new(c, ldc).update(ALL, *beta, &product(*alpha, &a, &b));
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dsyrk_(
    uplo: &u8,
    trans: &u8,
    n: &i32,
    k: &i32,
    alpha: &f64,
    a: *const f64,
    lda: &i32,
    beta: &f64,
    c: *mut f64,
    ldc: &i32,
) {
    // SAFETY: the module's condition.
    unsafe { dsyr2k_(uplo, trans, n, k, &(0.5 * alpha), a, lda, a, lda, beta, c, ldc) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dsyr2k_(
    uplo: &u8,
    trans: &u8,
    n: &i32,
    k: &i32,
    alpha: &f64,
    a: *const f64,
    lda: &i32,
    b: *const f64,
    ldb: &i32,
    beta: &f64,
    c: *mut f64,
    ldc: &i32,
) {
    // SAFETY: the module's condition.
    unsafe {
        let half = product(
            *alpha,
            &Array::new(a, lda).read_as(trans, *n, *k),
            &Array::new(b, ldb).read_as(trans, *n, *k).transpose(),
        );
        Array::new(c, ldc).update(uplo, *beta, &(half.transpose() + half));
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dpotrf_(uplo: &u8, n: &i32, a: *mut f64, lda: &i32, info: &mut i32) {
    // SAFETY: the module's condition.
    unsafe {
        let factor = Array::new(a, lda).read_symmetric(uplo, *n).cholesky().map(|cholesky| cholesky.unpack());
        *info = factor.is_none().into();
        if let Some(lower) = factor {
            Array::new(a, lda).update(uplo, 0.0, &if is(uplo, b'L') { lower } else { lower.transpose() });
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dpotrs_(
    uplo: &u8,
    n: &i32,
    count: &i32,
    a: *const f64,
    lda: &i32,
    b: *mut f64,
    ldb: &i32,
    info: &mut i32,
) {
    // SAFETY: the module's condition.
    unsafe {
        let factor = nalgebra::Cholesky::pack_dirty(Array::new(a, lda).read_symmetric(uplo, *n));
        Array::new(b, ldb).update(ALL, 0.0, &factor.solve(&Array::new(b, ldb).read(*n, *count)));
    }
    *info = 0;
}

/// Computes all the eigenvalues, whatever range is asked for.
#[unsafe(no_mangle)]
unsafe extern "C" fn dsyevr_(
    job: &u8,
    _range: &u8,
    uplo: &u8,
    n: &i32,
    a: *mut f64,
    lda: &i32,
    _vl: &f64,
    _vu: &f64,
    _il: &i32,
    _iu: &i32,
    _abstol: &f64,
    found: &mut i32,
    w: *mut f64,
    z: *mut f64,
    ldz: &i32,
    _isuppz: *mut i32,
    work: &mut f64,
    lwork: &i32,
    iwork: &mut i32,
    _liwork: &i32,
    info: &mut i32,
) {
    (*work, *iwork, *found, *info) = (1.0, 1, *n, 0);
    if *lwork < 0 {
        return;
    }
    // SAFETY: the module's condition.
    unsafe {
        let matrix = Array::new(a, lda).read_symmetric(uplo, *n);
        // Clarabel panics on an error code, but reports a NaN as a numerical failure.
        let (values, vectors) = symmetric_eigen(&matrix).unwrap_or_else(|| (vec![f64::NAN; matrix.nrows()], matrix));
        Array::new(w, n).update(ALL, 0.0, &Mat::from_vec(values.len(), 1, values));
        if is(job, b'V') {
            Array::new(z, ldz).update(ALL, 0.0, &vectors);
        }
    }
}

/// Computes the thin decomposition, whatever job is asked for.
#[unsafe(no_mangle)]
unsafe extern "C" fn dgesvd_(
    _job_u: &u8,
    _job_v: &u8,
    m: &i32,
    n: &i32,
    a: *mut f64,
    lda: &i32,
    s: *mut f64,
    u: *mut f64,
    ldu: &i32,
    vt: *mut f64,
    ldvt: &i32,
    work: &mut f64,
    lwork: &i32,
    info: &mut i32,
) {
    (*work, *info) = (1.0, 0);
    if *lwork < 0 {
        return;
    }
    let (rows, columns, rank) = (*m as usize, *n as usize, *m.min(n) as usize);
    let failure = || Svd { u: Mat::zeros(rows, rank), values: vec![f64::NAN; rank], v: Mat::zeros(columns, rank) };
    // SAFETY: the module's condition.
    unsafe {
        let svd = Svd::of(&Array::new(a, lda).read(*m, *n)).unwrap_or_else(failure);
        Array::new(s, m).update(ALL, 0.0, &Mat::from_vec(rank, 1, svd.values));
        Array::new(u, ldu).update(ALL, 0.0, &svd.u);
        Array::new(vt, ldvt).update(ALL, 0.0, &svd.v.transpose());
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dgesdd_(
    job: &u8,
    m: &i32,
    n: &i32,
    a: *mut f64,
    lda: &i32,
    s: *mut f64,
    u: *mut f64,
    ldu: &i32,
    vt: *mut f64,
    ldvt: &i32,
    work: &mut f64,
    lwork: &i32,
    _iwork: *mut i32,
    info: &mut i32,
) {
    // SAFETY: the module's condition.
    unsafe { dgesvd_(job, job, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, info) }
}
