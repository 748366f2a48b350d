//! Lyapunov equations on a Schur form, by Bartels and Stewart's substitution in about n³ operations.
//!
//! The error is about the rounding unit times the norms of `T` and of the solution, so it grows as
//! the poles near the edge. Reference: Bartels and Stewart, *Communications of the ACM* 15 (1972).

use std::ops::Range;

use crate::numeric::dense::product::{multiply, transposed};
use crate::numeric::dense::{add_lanes, symmetric_part};
use crate::numeric::schur::{QuasiTriangular, Schur};
use crate::numeric::{Mat, Time};

/// The boundary that the poles lie within: `Re s = level`, or `|s| = level`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub time: Time,
    pub level: f64,
}

impl From<Time> for Edge {
    fn from(time: Time) -> Self {
        Self { time, level: time.edge() }
    }
}

/// How many equations with the same `T` are solved at once, side by side in vector registers.
pub(crate) const BATCH: usize = 8;

/// Workspace for equations of one size.
#[derive(Clone)]
pub(crate) struct Lyapunov {
    mirrored: QuasiTriangular,
    carried: Vec<[f64; 1]>,
}

impl Lyapunov {
    pub fn new(n: usize) -> Self {
        Self { mirrored: QuasiTriangular::new(n), carried: vec![[0.0]; 2 * n] }
    }

    /// Overwrites the symmetric `W` with the `Y` of `T'Y + YT - 2 level Y = -W`, or of `T'YT - level² Y = -W`.
    pub fn solve(&mut self, t: &QuasiTriangular, edge: Edge, weight: &mut Mat) {
        substitute(t, edge, weight.as_mut_slice().as_chunks_mut().0, &mut self.carried);
    }

    /// The same with `T'` for `T`.
    pub fn solve_dual(&mut self, t: &QuasiTriangular, edge: Edge, weight: &mut Mat) {
        self.mirrored.mirror(t);
        weight.as_mut_slice().reverse();
        substitute(&self.mirrored, edge, weight.as_mut_slice().as_chunks_mut().0, &mut self.carried);
        weight.as_mut_slice().reverse();
    }
}

/// [`Lyapunov::solve`] for a batch of weights, of which only the diagonal blocks and what is below them are read.
/// `work` holds `2 n` entries.
pub(crate) fn solve_batch(t: &QuasiTriangular, edge: Edge, weights: &mut [[f64; BATCH]], work: &mut [[f64; BATCH]]) {
    substitute(t, edge, weights, work);
}

/// The `P` of [`Lyapunov::solve`]'s equation for the decomposed matrix itself.
pub(crate) fn gramian(schur: &Schur, edge: impl Into<Edge>, weight: &Mat) -> Mat {
    let (mut half, mut solution) = (weight.clone(), weight.clone());
    multiply(&mut half, weight, &schur.u);
    multiply(&mut solution, transposed(&schur.u), &half);
    Lyapunov::new(weight.nrows()).solve(&schur.t, edge.into(), &mut solution);
    multiply(&mut half, &schur.u, &solution);
    multiply(&mut solution, &half, transposed(&schur.u));
    symmetric_part(&solution)
}

vectorized! {
    fn substitute<const L: usize>(t: &QuasiTriangular, edge: Edge, y: &mut [[f64; L]], carried: &mut [[f64; L]]) {
        for (position, columns) in t.blocks.iter().enumerate() {
            match columns.len() {
                1 => solve_column::<L, 1>(t, edge, position, y, carried),
                _ => solve_column::<L, 2>(t, edge, position, y, carried),
            }
        }
    }
}

/// One block column of `Y`. In discrete time, `carried` takes that block column of `Y T`.
#[inline(always)]
fn solve_column<const L: usize, const C: usize>(
    t: &QuasiTriangular,
    edge: Edge,
    position: usize,
    y: &mut [[f64; L]],
    carried: &mut [[f64; L]],
) {
    let (n, column) = (t.size(), t.blocks[position].start);
    for i in 0..if edge.time == Time::Discrete { column } else { 0 } {
        let products = overlaps::<L, C, 1>(t, column, &y[i * n..], 0..column + C);
        for b in 0..C {
            carried[i + b * n] = products[b][0];
        }
    }
    for rows in &t.blocks[position..] {
        let corner = (rows.start, column);
        match (rows.len(), C) {
            (1, 1) => solve_block::<L, 1, 1, 1>(t, edge, corner, y, carried),
            (_, 1) => solve_block::<L, 2, 1, 2>(t, edge, corner, y, carried),
            (1, _) => solve_block::<L, 1, 2, 2>(t, edge, corner, y, carried),
            _ => solve_block::<L, 2, 2, 4>(t, edge, corner, y, carried),
        }
    }
}

/// One `R`×`C` block, of `N` entries.
#[inline(always)]
fn solve_block<const L: usize, const R: usize, const C: usize, const N: usize>(
    t: &QuasiTriangular,
    edge: Edge,
    (row, column): (usize, usize),
    y: &mut [[f64; L]],
    carried: &mut [[f64; L]],
) {
    let (n, is_discrete, entries) = (t.size(), edge.time == Time::Discrete, (0..N).map(|at| (at, at % R, at / R)));
    let (known, mut block) = (overlaps::<L, C, R>(t, column, &y[row * n..], 0..column), [[0.0; L]; N]);
    for (at, a, b) in entries.clone() {
        block[at] = y[row + a + (column + b) * n];
        match is_discrete {
            true => carried[row + a + b * n] = known[b][a],
            false => add_lanes(&mut block[at], 1.0, &known[b][a]),
        }
    }
    let (source, end) = if is_discrete { (&*carried, row + R) } else { (&y[column * n..], row) };
    let above = overlaps::<L, R, C>(t, row, source, 0..end);
    for (at, a, b) in entries.clone() {
        add_lanes(&mut block[at], 1.0, &above[a][b]);
    }
    if is_discrete || !solve_by_formula::<L, R, C, N>(t, edge.level, (row, column), &mut block) {
        eliminate::<L, R, N>(t, edge, (row, column), &mut block);
    }
    // Light damping lets a large skew error into a diagonal block. Only the mean of the pair is free of it.
    if let (true, [_, below, above, _]) = (row == column, block.as_mut_slice()) {
        for lane in 0..L {
            above[lane] = 0.5 * (above[lane] + below[lane]);
        }
        *below = *above;
    }
    for (at, a, b) in entries.clone() {
        (y[row + a + (column + b) * n], y[column + b + (row + a) * n]) = (block[at], block[at]);
    }
    if is_discrete {
        let own = overlaps::<L, C, R>(t, column, &y[row * n..], column..column + C);
        for (_, a, b) in entries {
            add_lanes(&mut carried[row + a + b * n], 1.0, &own[b][a]);
        }
    }
}

/// The inner products, over some rows, of `A` columns of `T` with the first `B` columns of `y`.
#[inline(always)]
fn overlaps<const L: usize, const A: usize, const B: usize>(
    t: &QuasiTriangular,
    first: usize,
    y: &[[f64; L]],
    rows: Range<usize>,
) -> [[[f64; L]; B]; A] {
    let weights = [&t.column(first)[rows.clone()], &t.column(first + A - 1)[rows.clone()]];
    let columns = [&y[rows.clone()], &y[(B - 1) * t.size()..][rows.clone()]];
    let mut sums = [[[0.0; L]; B]; A];
    let quads = if L == 1 && rows.len() >= 8 { rows.len() / 4 } else { 0 };
    if quads > 0 {
        let weights = [&weights[0].as_chunks::<4>().0[..quads], &weights[1].as_chunks().0[..quads]];
        let columns = [&columns[0].as_chunks::<4>().0[..quads], &columns[1].as_chunks().0[..quads]];
        let mut parts = [[[0.0; 4]; B]; A];
        for k in 0..quads {
            for (a, b) in (0..A * B).map(|at| (at % A, at / A)) {
                for lane in 0..4 {
                    parts[a][b][lane] += weights[a][k][lane] * columns[b][k][lane][0];
                }
            }
        }
        for (a, b) in (0..A * B).map(|at| (at % A, at / A)) {
            sums[a][b][0] = (parts[a][b][0] + parts[a][b][2]) + (parts[a][b][1] + parts[a][b][3]);
        }
    }
    for k in 4 * quads..rows.len() {
        for (a, b) in (0..A * B).map(|at| (at % A, at / A)) {
            add_lanes(&mut sums[a][b], weights[a][k], &columns[b][k]);
        }
    }
    sums
}

/// In continuous time, overwrites the `N = R C` right sides of an `R`×`C` block with its solution.
///
/// The equation is `(s + F + G) Y = -W`, where `F` and `G` multiply by the off-diagonal parts of the two diagonal
/// blocks. Their squares are numbers, so two conjugates invert it. False where two lightly damped modes are near
/// each other: the formula then leaves a large residual, which each later block would magnify.
#[inline(always)]
fn solve_by_formula<const L: usize, const R: usize, const C: usize, const N: usize>(
    t: &QuasiTriangular,
    level: f64,
    (row, column): (usize, usize),
    x: &mut [[f64; L]; N],
) -> bool {
    let couplings = |k: usize, size| if size == 2 { [t.column(k)[k + 1], t.column(k + 1)[k]] } else { [0.0; 2] };
    let (f, g) = (couplings(row, R), couplings(column, C));
    let (s, f_squared, g_squared) =
        (t.column(row)[row] + t.column(column)[column] - 2.0 * level, f[0] * f[1], g[0] * g[1]);
    let size = s * s - f_squared - g_squared;
    let unit = size.recip();
    // The determinant over the square of the size.
    let apartness = 1.0 - 4.0 * (f_squared * unit) * (g_squared * unit);
    if N == 1 || !(1e-200..1e200).contains(&size) || apartness < 0.01 {
        return false;
    }
    let mut half = *x;
    if N == 4 {
        for at in 0..N {
            add_lanes(&mut half[at], 2.0 * f[at % R] * unit * g[at / R], &x[N - 1 - at]);
        }
    }
    let unit = if N == 4 { unit / apartness } else { unit };
    for at in 0..N {
        x[at] = [0.0; L];
        add_lanes(&mut x[at], -s * unit, &half[at]);
        if R == 2 {
            add_lanes(&mut x[at], f[at % R] * unit, &half[at ^ 1]);
        }
        if C == 2 {
            add_lanes(&mut x[at], g[at / R] * unit, &half[at ^ R]);
        }
    }
    true
}

/// The same in either time domain, by elimination. Pivoting keeps the residual small.
#[inline(always)]
fn eliminate<const L: usize, const R: usize, const N: usize>(
    t: &QuasiTriangular,
    edge: Edge,
    (row, column): (usize, usize),
    x: &mut [[f64; L]; N],
) {
    let mut system = [[0.0; N]; N];
    for (equation, unknown) in (0..N * N).map(|at| (at / N, at % N)) {
        let (a, b, k, l) = (equation % R, equation / R, unknown % R, unknown / R);
        let (left, across) = (t.column(row + a)[row + k], t.column(column + b)[column + l]);
        let when = |condition: bool, value: f64| if condition { value } else { 0.0 };
        system[equation][unknown] = match edge.time {
            Time::Continuous => {
                when(equation == unknown, 2.0 * edge.level) - (when(l == b, left) + when(k == a, across))
            }
            Time::Discrete => when(equation == unknown, edge.level * edge.level) - left * across,
        };
    }
    for k in 0..N {
        for i in k + 1..N {
            if system[i][k].abs() > system[k][k].abs() {
                system.swap(i, k);
                x.swap(i, k);
            }
        }
        system[k][k] = system[k][k].recip();
        let (pivots, right) = (system[k], x[k]);
        for i in k + 1..N {
            let factor = -system[i][k] * pivots[k];
            add_lanes(&mut system[i], factor, &pivots);
            add_lanes(&mut x[i], factor, &right);
        }
    }
    for k in (0..N).rev() {
        let mut solved = [0.0; L];
        add_lanes(&mut solved, system[k][k], &x[k]);
        x[k] = solved;
        for i in 0..k {
            add_lanes(&mut x[i], -system[i][k], &solved);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Random;

    #[test]
    fn coupled_lightly_damped_modes_leave_a_small_residual() {
        for (damping, scale) in [(1e-12, 1.0), (1e-3, 1e120), (1e-3, 1e-120)] {
            let block = |frequency: f64| Mat::from_row_slice(2, 2, &[-damping, 3.0 * frequency, -frequency, -damping]);
            let coupling = Mat::from_fn(6, 6, |i, j| if i / 2 < j / 2 { libm::sin((i + 3 * j) as f64) } else { 0.0 });
            let e = (crate::numeric::dense::block_diagonal(&[block(1.0), block(1.1), block(2.3)]) + coupling) * scale;
            // With this weight the solution stays small, so its size cannot hide an error.
            let solution = symmetric_part(&Random::new(3, 0).matrix(6, 6));
            let residual = |p: &Mat| e.transpose() * p + p * &e;
            let p = gramian(&Schur::of(&e).unwrap(), Time::Continuous, &-residual(&solution));
            assert!((residual(&p) - residual(&solution)).amax() < 1e-13 * scale * p.amax(), "{damping}");
        }
    }

    #[test]
    fn lopsided_modes_leave_a_small_residual() {
        let mut random = Random::new(4, 0);
        for case in 0..500 {
            let mut e = Mat::from_fn(7, 7, |i, j| if i / 2 < j / 2 { random.normal() } else { 0.0 });
            e[(6, 6)] = -random.log_uniform(1e-8, 1.0);
            for k in [0, 2, 4] {
                let [damping, frequency, skew] =
                    [(1e-8, 1.0), (1e-2, 1.0), (1e-5, 1e5)].map(|(low, high)| random.log_uniform(low, high));
                e.view_mut((k, k), (2, 2)).copy_from_slice(&[-damping, frequency * skew, -frequency / skew, -damping]);
            }
            let weight = symmetric_part(&random.matrix(7, 7));
            let p = gramian(&Schur::of(&e).unwrap(), Time::Continuous, &weight);
            assert!((e.transpose() * &p + &p * &e + weight).amax() < 1e-13 * e.amax() * p.amax(), "case {case}");
        }
    }

    #[test]
    fn residuals_vanish_in_both_time_domains() {
        let mut random = Random::new(2, 0);
        for n in 1..20 {
            let (e, weight) = (random.matrix(n, n), symmetric_part(&random.matrix(n, n)));
            let schur = Schur::of(&e).unwrap();
            let p = gramian(&schur, Edge { time: Time::Continuous, level: 7.0 }, &weight);
            assert!((e.transpose() * &p + &p * &e - 14.0 * &p + &weight).amax() < 1e-12);
            let mut y = weight.clone();
            Lyapunov::new(n).solve_dual(&schur.t, Edge { time: Time::Discrete, level: 7.0 }, &mut y);
            assert!((&schur.t.matrix * &y * schur.t.matrix.transpose() - 49.0 * &y + &weight).amax() < 1e-12);
        }
    }
}
