//! Francis's double-shift QR iteration, from Hessenberg form to real Schur form, in about 20 n³ operations.
//!
//! It is backward stable. Exceptional shifts break the cycles that cyclic and nilpotent matrices
//! cause. Reference: Golub and Van Loan, *Matrix Computations*, section 7.5.

use std::array::from_fn;
use std::ops::Range;

use super::reflector::{GROUP, RUN, Reflector, mix_columns, mix_rows};
use super::stack::{LANES, Stack};

/// Up to this size, updating every row at once is quicker than updating the upper rows later, in a batch.
const SMALL: usize = 24;

/// False where the iteration does not converge. Where there is no basis, only the diagonal blocks come out right.
pub(super) fn iterate(h: &mut Stack) -> bool {
    deflate_all(h)
}

vectorized! {
    fn deflate_all(h: &mut Stack) -> bool {
        let (mut end, mut sweeps, mut run) = (h.size, 0, [Reflector::default(); RUN]);
        while end > 0 {
            let mut start = end - 1;
            while start > 0 && !is_negligible(h, start) {
                start -= 1;
            }
            if start > 0 {
                h[(start, start - 1)] = 0.0;
            }
            if end - start <= 2 {
                if end - start == 2 {
                    standardize(h, start);
                }
                (end, sweeps) = (start, 0);
                continue;
            }
            sweeps += 1;
            if sweeps > 30 * h.size.max(10) {
                return false;
            }
            sweep(h, start..end, shifted_column(h, start, end, sweeps), &mut run);
        }
        true
    }
}

/// Ahues and Tisseur's test, which keeps the small eigenvalues of graded matrices accurate.
#[inline(always)]
fn is_negligible(h: &Stack, k: usize) -> bool {
    let at = |i: usize, j: usize| h[(i, j)].abs();
    let below = at(k, k - 1);
    let mut around = at(k - 1, k - 1) + at(k, k);
    if around == 0.0 {
        around = if k > 1 { at(k - 1, k - 2) } else { 0.0 } + if k + 1 < h.size { at(k + 1, k) } else { 0.0 };
    }
    if below > f64::EPSILON * around {
        return below < f64::MIN_POSITIVE / f64::EPSILON;
    }
    let gap = (h[(k - 1, k - 1)] - h[(k, k)]).abs();
    below * at(k - 1, k) <= f64::EPSILON * at(k, k) * gap || below <= f64::EPSILON * f64::EPSILON * around
}

/// The first column of `(h - s)(h - s̄)` for the next pair of shifts, up to scale.
#[inline(always)]
fn shifted_column(h: &Stack, start: usize, end: usize, sweeps: usize) -> [f64; 3] {
    let at = |i: usize, j: usize| h[(i, j)];
    let last = end - 1;
    let (center, imaginary_squared) = if sweeps.is_multiple_of(10) {
        let (corner, k) = if sweeps.is_multiple_of(20) { (start, start + 2) } else { (last, last) };
        let size = at(k, k - 1).abs() + at(k - 1, k - 2).abs();
        (at(corner, corner) + 0.75 * size, 0.4375 * size * size)
    } else {
        let half_gap = 0.5 * (at(last - 1, last - 1) - at(last, last));
        let discriminant = half_gap * half_gap + at(last - 1, last) * at(last, last - 1);
        // Of two real shifts, the one nearer to the last diagonal entry is used twice.
        (at(last, last) + half_gap - discriminant.max(0.0).sqrt().copysign(half_gap), (-discriminant).max(0.0))
    };
    let (offset, below) = (at(start, start) - center, at(start + 1, start));
    [
        offset * offset + imaginary_squared + at(start, start + 1) * below,
        below * (offset + (at(start + 1, start + 1) - center)),
        below * at(start + 2, start + 1),
    ]
}

/// Chases one bulge down the active block. Only the entries that the bulge is about to meet are kept up
/// to date. The others take a whole run of reflectors at once, in registers.
#[inline(always)]
fn sweep(h: &mut Stack, Range { start, end }: Range<usize>, mut bulge: [f64; 3], run: &mut [Reflector; RUN]) {
    let height = h.height;
    let (top, right) = if h.basis_height == 0 { (start / LANES, end) } else { (0, h.size) };
    for first in (start..end - 2).step_by(RUN) {
        let run = &mut run[..RUN.min(end - 2 - first)];
        let near = right - right.saturating_sub(first + RUN + 2) / GROUP * GROUP;
        let high = if h.size > SMALL { h.row(first) / LANES } else { top };
        for (k, slot) in (first..).zip(&mut *run) {
            let (reflector, length) = Reflector::onto_axis(bulge);
            (*slot, bulge) = (reflector, next_bulge(h, reflector, k, end));
            if k > start {
                (h[(k, k - 1)], h[(k + 1, k - 1)], h[(k + 2, k - 1)]) = (length, 0.0, 0.0);
            }
            let (row, bottom) = (h.row(k), h.row(end.min(k + 4)).div_ceil(LANES));
            reflector.mix_three(height, &mut h.quads[k * height..near * height], row, high..bottom);
        }
        if near < right || top < high {
            catch_up(h, first, near..right, top..high, run);
        }
    }
    let ((reflector, length), k) = (Reflector::onto_axis(bulge), end - 2);
    (h[(k, k - 1)], h[(k + 1, k - 1)]) = (length, 0.0);
    let row = h.row(k);
    reflector.mix_two(height, &mut h.quads[k * height..right * height], row, top..(row + 2).div_ceil(LANES));
}

vectorized! {
    /// Applies the run that began at axis `first` to the columns and the quads that have missed it.
    fn catch_up(h: &mut Stack, first: usize, columns: Range<usize>, quads: Range<usize>, run: &[Reflector]) {
        let (height, row) = (h.height, h.row(first));
        mix_rows(height, &mut h.quads[columns.start * height..columns.end * height], row, run);
        mix_columns(height, &mut h.quads[first * height..], quads, run);
    }
}

/// What the reflector at `k` will leave below the diagonal in that column. Working it out ahead lets
/// the next reflector's root and quotients overlap with the application of this one.
#[inline(always)]
fn next_bulge(h: &Stack, reflector: Reflector, k: usize, end: usize) -> [f64; 3] {
    let column = |j: usize| &h.quads.as_flattened()[(k + j) * h.height * LANES + h.row(k)..][..3];
    let (weights, columns) = (reflector.first_column(), [column(0), column(1), column(2)]);
    let [mut x, mut y, mut z] =
        from_fn(|i| columns[0][i] * weights[0] + columns[1][i] * weights[1] + columns[2][i] * weights[2]);
    reflector.apply(&mut x, &mut y, &mut z);
    [y, z, if k + 3 < end { h[(k + 3, k + 2)] * weights[2] } else { 0.0 }]
}

/// Splits a 2×2 block whose eigenvalues are real, and evens the diagonal of one whose are not.
fn standardize(h: &mut Stack, k: usize) {
    let block = |h: &Stack| (0.5 * (h[(k, k)] - h[(k + 1, k + 1)]), h[(k, k + 1)], h[(k + 1, k)]);
    // The similarity that makes `(x, y)` the first of the two axes.
    let rotate = |h: &mut Stack, x: f64, y: f64| {
        let (reflector, row) = (Reflector::onto_axis([x, y, 0.0]).0, h.row(k));
        reflector.mix_two(h.height, &mut h.quads[k * h.height..], row, 0..(row + 2).div_ceil(LANES));
    };
    let (half_gap, above, below) = block(h);
    if half_gap * half_gap + above * below < 0.0 && half_gap != 0.0 {
        let sum = 0.5 * (above + below);
        rotate(h, sum + (sum * sum + half_gap * half_gap).sqrt().copysign(sum), -half_gap);
        let mean = 0.5 * (h[(k, k)] + h[(k + 1, k + 1)]);
        (h[(k, k)], h[(k + 1, k + 1)]) = (mean, mean);
    }
    let (half_gap, above, below) = block(h);
    let discriminant = half_gap * half_gap + above * below;
    if discriminant >= 0.0 && below != 0.0 {
        rotate(h, half_gap + discriminant.sqrt().copysign(half_gap), below);
        h[(k + 1, k)] = 0.0;
    }
}
