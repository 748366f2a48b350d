//! The eight BLAS and LAPACK routines that Clarabel links to, on faer, so that no system library is needed.
//!
//! Each follows its Fortran signature and honours its flags. This is the crate's only `unsafe` code, and it rests on
//! one condition: the caller passes arrays of the sizes that the routine's reference documentation asks for.
//!
//! Clarabel fixes the names, so in a program that links a real LAPACK too, these can take the place of its routines.
//! They then still give right answers, and the first call from outside this crate prints a warning.
#![allow(unsafe_code, clippy::too_many_arguments)]

use std::cell::Cell;
use std::io::Write;
use std::sync::Once;

use crate::numeric::Mat;
use crate::numeric::dense::product::multiply_add;
use crate::numeric::dense::{Svd, from_blocks, symmetric_eigen};

thread_local! {
    static IS_OWN_CALL: Cell<bool> = const { Cell::new(false) };
}

/// Runs work that is expected to call these routines on this thread.
pub(super) fn expecting_calls<T>(work: impl FnOnce() -> T) -> T {
    let before = IS_OWN_CALL.replace(true);
    let result = work();
    IS_OWN_CALL.set(before);
    result
}

static FOREIGN_CALL: Once = Once::new();

fn warn_of_foreign_call() {
    if !IS_OWN_CALL.get() {
        FOREIGN_CALL.call_once(|| {
            _ = writeln!(
                std::io::stderr(),
                "warning: this program calls the BLAS and LAPACK routines that gainsmith bundles for its own use. \
                 To use another LAPACK, turn off gainsmith's feature bundled-lapack."
            );
        });
    }
}

/// A Fortran array argument with its leading dimension.
#[derive(Clone, Copy)]
struct Array(*mut f64, usize);

impl Array {
    /// Every routine comes through here, so this is where a foreign caller is noticed.
    fn new(start: *const f64, leading: &i32) -> Self {
        warn_of_foreign_call();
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

/// LAPACK's error code for a routine whose first arguments are these flags, each with its allowed letters.
fn first_bad_flag(flags: &[(&u8, &[u8])]) -> i32 {
    let bad = flags.iter().position(|(flag, letters)| !letters.contains(&flag.to_ascii_uppercase()));
    bad.map_or(0, |position| -1 - position as i32)
}

/// Orthonormal columns, followed by as many more as make the matrix square.
fn completed(columns: Mat) -> Mat {
    let (size, missing) = (columns.nrows(), columns.nrows() - columns.ncols());
    // The projector onto the columns has the eigenvalue 0, which comes first, on the rest of the space.
    let eigen = (missing > 0).then(|| symmetric_eigen(&(&columns * columns.transpose()))).flatten();
    let rest =
        eigen.map_or(Mat::from_element(size, missing, f64::NAN), |(_, vectors)| vectors.columns(0, missing).into());
    from_blocks(&[&[&columns, &rest]])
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
        let matrix = Array::new(a, lda).read_symmetric(uplo, *n);
        let leading_factor =
            |order: i32| matrix.view((0, 0), (order as usize, order as usize)).clone_owned().cholesky();
        let factor = leading_factor(*n).map(|cholesky| cholesky.unpack());
        // A failure reports the order of the first leading minor that is not positive.
        let orders = Vec::from_iter((1..=*n).filter(|_| factor.is_none()));
        *info = orders.get(orders.partition_point(|&order| leading_factor(order).is_some())).copied().unwrap_or(0);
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

#[unsafe(no_mangle)]
unsafe extern "C" fn dsyevr_(
    job: &u8,
    range: &u8,
    uplo: &u8,
    n: &i32,
    a: *mut f64,
    lda: &i32,
    vl: &f64,
    vu: &f64,
    il: &i32,
    iu: &i32,
    _abstol: &f64,
    found: &mut i32,
    w: *mut f64,
    z: *mut f64,
    ldz: &i32,
    isuppz: *mut i32,
    work: &mut f64,
    lwork: &i32,
    iwork: &mut i32,
    liwork: &i32,
    info: &mut i32,
) {
    (*work, *iwork, *found, *info) = (1.0, 1, *n, first_bad_flag(&[(job, b"NV"), (range, b"AVI"), (uplo, b"UL")]));
    if *lwork < 0 || *liwork < 0 || *info < 0 {
        return;
    }
    // SAFETY: the module's condition.
    unsafe {
        let matrix = Array::new(a, lda).read_symmetric(uplo, *n);
        // Clarabel panics on an error code, but reports a NaN as a numerical failure.
        let (values, vectors) = symmetric_eigen(&matrix).unwrap_or_else(|| (vec![f64::NAN; matrix.nrows()], matrix));
        let is_wanted = |&index: &usize| match range.to_ascii_uppercase() {
            b'V' => *vl < values[index] && values[index] <= *vu,
            b'I' => (*il..=*iu).contains(&(index as i32 + 1)),
            _ => true,
        };
        let wanted: Vec<usize> = (0..values.len()).filter(is_wanted).collect();
        *found = wanted.len() as i32;
        Array::new(w, n).update(ALL, 0.0, &Mat::from_fn(wanted.len(), 1, |i, _| values[wanted[i]]));
        if is(job, b'V') {
            Array::new(z, ldz).update(ALL, 0.0, &vectors.select_columns(&wanted));
            // Any entry of a vector may be nonzero.
            (0..2 * wanted.len()).for_each(|index| *isuppz.add(index) = if index % 2 == 0 { 1 } else { *n });
        }
    }
}

/// Each job is `A` for all the singular vectors of its side, `S` for the leading ones,
/// `O` for the leading ones in place of `a`, or `N` for none.
#[unsafe(no_mangle)]
unsafe extern "C" fn dgesvd_(
    job_u: &u8,
    job_v: &u8,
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
    let allowed_for_v: &[u8] = if is(job_u, b'O') { b"ASN" } else { b"ASON" };
    (*work, *info) = (1.0, first_bad_flag(&[(job_u, b"ASON"), (job_v, allowed_for_v)]));
    if *lwork < 0 || *info < 0 || *m == 0 || *n == 0 {
        return;
    }
    let (rows, columns, rank) = (*m as usize, *n as usize, *m.min(n) as usize);
    let failure = || Svd { u: Mat::zeros(rows, rank), values: vec![f64::NAN; rank], v: Mat::zeros(columns, rank) };
    // SAFETY: the module's condition.
    unsafe {
        let svd = Svd::of(&Array::new(a, lda).read(*m, *n)).unwrap_or_else(failure);
        Array::new(s, m).update(ALL, 0.0, &Mat::from_vec(rank, 1, svd.values));
        let target = |job: &u8, own: Array| if is(job, b'O') { Array::new(a, lda) } else { own };
        let vectors = |job: &u8, leading: Mat| if is(job, b'A') { completed(leading) } else { leading };
        if !is(job_u, b'N') {
            target(job_u, Array::new(u, ldu)).update(ALL, 0.0, &vectors(job_u, svd.u));
        }
        if !is(job_v, b'N') {
            target(job_v, Array::new(vt, ldvt)).update(ALL, 0.0, &vectors(job_v, svd.v).transpose());
        }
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
    // With `O`, the larger factor takes the place of `a`, and the other is whole.
    let (job_u, job_v) = match is(job, b'O') {
        true if m >= n => (job, ALL),
        true => (ALL, job),
        false => (job, job),
    };
    // SAFETY: the module's condition.
    unsafe { dgesvd_(job_u, job_v, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, info) }
}

#[cfg(test)]
mod tests {
    use std::ptr::null_mut;

    use super::*;
    use crate::numeric::dense::identity;
    use crate::numeric::random::Random;

    /// What is left in `a`, the values, the two factors and the error code. A factor that is not asked for is null.
    fn decompose(jobs: &[u8; 2], mut a: Mat) -> (Mat, Mat, Mat, Mat, i32) {
        let (m, n) = a.shape();
        let count = |job: u8, all: usize| {
            [(b'A', all), (b'S', m.min(n))].iter().find(|own| own.0 == job).map_or(0, |own| own.1)
        };
        let (mut u, mut vt) = (Mat::zeros(m, count(jobs[0], m)), Mat::zeros(count(jobs[1], n), n));
        let (mut values, mut info, ldvt) = (Mat::zeros(m.min(n), 1), 0, vt.nrows() as i32);
        let [a_at, s_at, u_at, vt_at] = [&mut a, &mut values, &mut u, &mut vt]
            .map(|array| if array.is_empty() { null_mut() } else { array.as_mut_ptr() });
        let (m, n) = (&(m as i32), &(n as i32));
        // SAFETY: each array has the size that its job asks for.
        expecting_calls(|| unsafe {
            dgesvd_(&jobs[0], &jobs[1], m, n, a_at, m, s_at, u_at, m, vt_at, &ldvt, &mut 0.0, &1, &mut info);
        });
        (a, values, u, vt, info)
    }

    #[test]
    fn the_singular_value_decomposition_honours_its_jobs() {
        for (m, n) in [(5, 3), (3, 5)] {
            let a = Random::new(1, 0).matrix(m, n);
            let (_, values, u, vt, _) = decompose(b"AA", a.clone());
            let middle = Mat::from_fn(m, n, |i, j| if i == j { values[i] } else { 0.0 });
            assert!((&u * middle * &vt - &a).amax() < 1e-12);
            assert!((u.transpose() * &u - identity(m)).amax() + (&vt * vt.transpose() - identity(n)).amax() < 1e-12);
            assert_eq!(decompose(b"NN", a.clone()).1, values);
            let (overwritten, _, _, leading, _) = decompose(b"OS", a.clone());
            assert_eq!((overwritten.columns(0, 3), leading.rows(0, 3)), (u.columns(0, 3), vt.rows(0, 3)));
            assert_eq!((decompose(b"OO", a.clone()).4, decompose(b"XN", a).4), (-2, -1));
        }
    }

    #[test]
    fn a_range_picks_its_eigenvalues() {
        for (range, expected) in [(b'A', &[1.0, 2.0, 3.0][..]), (b'V', &[3.0]), (b'I', &[1.0, 2.0])] {
            let (mut a, mut w) = ([3.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 2.0], [0.0; 3]);
            let (mut found, mut info, a_at, w_at) = (0, 0, a.as_mut_ptr(), w.as_mut_ptr());
            // SAFETY: without vectors, only `a` and `w` are used.
            expecting_calls(|| unsafe {
                dsyevr_(
                    &b'N',
                    &range,
                    &b'L',
                    &3,
                    a_at,
                    &3,
                    &2.5,
                    &9.0,
                    &1,
                    &2,
                    &0.0,
                    &mut found,
                    w_at,
                    null_mut(),
                    &1,
                    null_mut(),
                    &mut 0.0,
                    &1,
                    &mut 0,
                    &1,
                    &mut info,
                );
            });
            assert_eq!(&w[..found as usize], expected);
        }
    }

    #[test]
    fn a_foreign_call_is_noticed_and_served() {
        let (mut a, mut info) = ([1.0, 2.0, 2.0, 1.0], 0);
        // SAFETY: the array is 2×2.
        unsafe { dpotrf_(&b'L', &2, a.as_mut_ptr(), &2, &mut info) };
        assert!(info == 2 && FOREIGN_CALL.is_completed());
    }
}
