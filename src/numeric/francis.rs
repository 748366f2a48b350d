//! Francis's double-shift QR iteration, from Hessenberg form to real Schur form, in about 20 n³ operations.
//!
//! It is backward stable. Exceptional shifts break the cycles that cyclic and nilpotent matrices
//! cause. Reference: Golub and Van Loan, *Matrix Computations*, section 7.5.

/// The bulge moves this many steps before the columns to its right catch up.
const WINDOW: usize = 24;
/// That many columns catch up together, transposed so that their rows are vectors.
const LANES: usize = 8;

/// `I - factor [1; v] [1; v]'`.
#[derive(Clone, Copy, Default)]
struct Reflector {
    factor: f64,
    v: [f64; 2],
}

impl Reflector {
    /// The reflector that takes `(x, y, z)` to the first axis, and where it lands.
    #[inline(always)]
    fn onto_axis(x: f64, y: f64, z: f64) -> (Self, f64) {
        let length = (x * x + y * y + z * z).sqrt().copysign(x);
        if length.abs() < f64::MIN_POSITIVE.sqrt() / f64::EPSILON {
            return Self::onto_axis_rescaled(x, y, z);
        }
        let inverse = 1.0 / (x + length);
        (Self { factor: (x + length) / length, v: [y * inverse, z * inverse] }, -length)
    }

    /// For entries whose squares underflow.
    #[cold]
    fn onto_axis_rescaled(x: f64, y: f64, z: f64) -> (Self, f64) {
        let size = x.abs() + y.abs() + z.abs();
        if size == 0.0 {
            return (Self::default(), 0.0);
        }
        let (reflector, length) = Self::onto_axis(x / size, y / size, z / size);
        (reflector, length * size)
    }

    #[inline(always)]
    fn apply(self, x: &mut f64, y: &mut f64, z: &mut f64) {
        let overlap = self.factor * (*x + self.v[0] * *y + self.v[1] * *z);
        *x -= overlap;
        *y -= overlap * self.v[0];
        *z -= overlap * self.v[1];
    }

    /// Mixes the columns from `k` on, in the given rows.
    #[inline(always)]
    fn mix_columns(self, n: usize, matrix: &mut [f64], k: usize, three: bool, rows: std::ops::Range<usize>) {
        let (first, rest) = matrix[k * n..].split_at_mut(n);
        let (second, rest) = rest.split_at_mut(n);
        let pairs = first[rows.clone()].iter_mut().zip(&mut second[rows.clone()]);
        if three {
            pairs.zip(&mut rest[rows]).for_each(|((x, y), z)| self.apply(x, y, z));
        } else {
            pairs.for_each(|(x, y)| self.apply(x, y, &mut 0.0));
        }
    }
}

/// Iterates on the column-major `h`, and on `basis` with it. Where `basis` is empty, only the
/// diagonal blocks come out right. False where the iteration does not converge.
pub(super) fn iterate(n: usize, h: &mut [f64], basis: &mut [f64]) -> bool {
    let (mut end, mut sweeps) = (n, 0);
    while end > 0 {
        let start = (1..end).rev().find(|&k| is_negligible(n, h, k)).unwrap_or(0);
        if start > 0 {
            h[start + (start - 1) * n] = 0.0;
        }
        if end - start <= 2 {
            if end - start == 2 {
                standardize(n, h, basis, start);
            }
            (end, sweeps) = (start, 0);
            continue;
        }
        sweeps += 1;
        if sweeps > 30 * n.max(10) {
            return false;
        }
        let column = shifted_column(n, h, start, end, sweeps);
        sweep(n, h, basis, start..end, column);
    }
    true
}

/// Ahues and Tisseur's test, which keeps the small eigenvalues of graded matrices accurate.
#[inline(always)]
fn is_negligible(n: usize, h: &[f64], k: usize) -> bool {
    let at = |i: usize, j: usize| h[i + j * n].abs();
    let below = at(k, k - 1);
    let mut around = at(k - 1, k - 1) + at(k, k);
    if around == 0.0 {
        around = if k > 1 { at(k - 1, k - 2) } else { 0.0 } + if k + 1 < n { at(k + 1, k) } else { 0.0 };
    }
    if below > f64::EPSILON * around {
        return below < f64::MIN_POSITIVE / f64::EPSILON;
    }
    let gap = (h[k - 1 + (k - 1) * n] - h[k + k * n]).abs();
    below * at(k - 1, k) <= f64::EPSILON * at(k, k) * gap || below <= f64::EPSILON * f64::EPSILON * around
}

/// The first column of `(h - s)(h - s̄)` for the next pair of shifts, up to scale.
fn shifted_column(n: usize, h: &[f64], start: usize, end: usize, sweeps: usize) -> [f64; 3] {
    let at = |i: usize, j: usize| h[i + j * n];
    let last = end - 1;
    let (center, imaginary_squared) = if sweeps.is_multiple_of(10) {
        let (corner, k) = if sweeps.is_multiple_of(20) { (start, start + 2) } else { (last, last) };
        let size = at(k, k - 1).abs() + at(k - 1, k - 2).abs();
        (at(corner, corner) + 0.75 * size, 0.4375 * size * size)
    } else {
        let half_gap = 0.5 * (at(last - 1, last - 1) - at(last, last));
        let discriminant = half_gap * half_gap + at(last - 1, last) * at(last, last - 1);
        // Of two real shifts, the one nearer to the corner serves twice.
        (at(last, last) + half_gap - discriminant.max(0.0).sqrt().copysign(half_gap), (-discriminant).max(0.0))
    };
    let (offset, below) = (at(start, start) - center, at(start + 1, start));
    [
        offset * offset + imaginary_squared + at(start, start + 1) * below,
        below * (offset + (at(start + 1, start + 1) - center)),
        below * at(start + 2, start + 1),
    ]
}

vectorized! {
    /// Chases one bulge down the active block.
    fn sweep(n: usize, h: &mut [f64], basis: &mut [f64], active: std::ops::Range<usize>, first: [f64; 3]) {
        let (start, end) = (active.start, active.end);
        let (top, right) = if basis.is_empty() { (start, end) } else { (0, n) };
        let mut pending = [Reflector::default(); WINDOW];
        for window in (start..end - 1).step_by(WINDOW) {
            let steps = WINDOW.min(end - 1 - window);
            let lagging = right.saturating_sub(window + steps + 2) / LANES * LANES;
            for k in window..window + steps {
                let three = k + 2 < end;
                let reflector = if k == start {
                    Reflector::onto_axis(first[0], first[1], first[2]).0
                } else {
                    let bulge = &mut h[k + (k - 1) * n..][..2 + usize::from(three)];
                    let (reflector, length) = Reflector::onto_axis(bulge[0], bulge[1], if three { bulge[2] } else { 0.0 });
                    (bulge[0], bulge[1], bulge[bulge.len() - 1]) = (length, 0.0, 0.0);
                    reflector
                };
                pending[k - window] = reflector;
                for column in h[k * n..(right - lagging) * n].chunks_exact_mut(n) {
                    match &mut column[k..] {
                        [x, y, z, ..] if three => reflector.apply(x, y, z),
                        [x, y, ..] => reflector.apply(x, y, &mut 0.0),
                        _ => {}
                    }
                }
                reflector.mix_columns(n, h, k, three, top..end.min(k + 4));
                if !basis.is_empty() {
                    reflector.mix_columns(n, basis, k, three, 0..n);
                }
            }
            if lagging > 0 {
                catch_up(n, &mut h[(right - lagging) * n..right * n], window, &pending[..steps]);
            }
        }
    }
}

#[inline(always)]
fn catch_up(n: usize, columns: &mut [f64], top: usize, reflectors: &[Reflector]) {
    let mut tile = [[0.0; LANES]; WINDOW + 2];
    let tile = &mut tile[..reflectors.len() + 2];
    for group in columns.chunks_exact_mut(LANES * n) {
        for (lane, column) in group.chunks_exact(n).enumerate() {
            tile.iter_mut().zip(&column[top..]).for_each(|(row, entry)| row[lane % LANES] = *entry);
        }
        let (mut x, mut y) = (tile[0], tile[1]);
        for (k, reflector) in reflectors.iter().enumerate() {
            let mut z = tile[k + 2];
            (0..LANES).for_each(|lane| reflector.apply(&mut x[lane], &mut y[lane], &mut z[lane]));
            (tile[k], x, y) = (x, y, z);
        }
        (tile[reflectors.len()], tile[reflectors.len() + 1]) = (x, y);
        for (lane, column) in group.chunks_exact_mut(n).enumerate() {
            tile.iter().zip(&mut column[top..]).for_each(|(row, entry)| *entry = row[lane % LANES]);
        }
    }
}

/// Splits a 2×2 block whose eigenvalues are real, and evens the diagonal of one whose are not.
fn standardize(n: usize, h: &mut [f64], basis: &mut [f64], k: usize) {
    let block = |h: &[f64]| (0.5 * (h[k + k * n] - h[k + 1 + (k + 1) * n]), h[k + (k + 1) * n], h[k + 1 + k * n]);
    let (half_gap, above, below) = block(h);
    if half_gap * half_gap + above * below < 0.0 && half_gap != 0.0 {
        let sum = 0.5 * (above + below);
        rotate(n, h, basis, k, sum + sum.hypot(half_gap).copysign(sum), -half_gap);
        let mean = 0.5 * (h[k + k * n] + h[k + 1 + (k + 1) * n]);
        (h[k + k * n], h[k + 1 + (k + 1) * n]) = (mean, mean);
    }
    let (half_gap, above, below) = block(h);
    let discriminant = half_gap * half_gap + above * below;
    if discriminant >= 0.0 && below != 0.0 {
        rotate(n, h, basis, k, half_gap + discriminant.sqrt().copysign(half_gap), below);
        h[k + 1 + k * n] = 0.0;
    }
}

/// The similarity that makes `(x, y)` the first of the axes `k` and `k + 1`.
fn rotate(n: usize, h: &mut [f64], basis: &mut [f64], k: usize, x: f64, y: f64) {
    let reflector = Reflector::onto_axis(x, y, 0.0).0;
    for column in h[k * n..].chunks_exact_mut(n) {
        if let [x, y, ..] = &mut column[k..] {
            reflector.apply(x, y, &mut 0.0);
        }
    }
    reflector.mix_columns(n, h, k, false, 0..k + 2);
    if !basis.is_empty() {
        reflector.mix_columns(n, basis, k, false, 0..n);
    }
}
