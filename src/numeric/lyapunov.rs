//! Lyapunov equations on a Schur form, by Bartels and Stewart's substitution in about n³ operations.
//!
//! The error is about the rounding unit times the norms of `T` and of the solution, so it grows as
//! the poles near the edge. Reference: Bartels and Stewart, *Communications of the ACM* 15 (1972).

use std::ops::Range;

use super::dense::{add_scaled, dot, multiply, symmetric_part, transposed};
use super::schur::{QuasiTriangular, Schur};
use super::{Mat, Time};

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

/// Workspace for equations of one size.
#[derive(Clone)]
pub(crate) struct Lyapunov {
    mirrored: QuasiTriangular,
    work: Vec<f64>,
}

impl Lyapunov {
    pub fn new(n: usize) -> Self {
        Self { mirrored: QuasiTriangular::new(n), work: vec![0.0; 4 * n] }
    }

    /// Overwrites the symmetric `W` with the `Y` of `T'Y + YT - 2 level Y = -W`, or of `T'YT - level² Y = -W`.
    pub fn solve(&mut self, t: &QuasiTriangular, edge: Edge, weight: &mut Mat) {
        substitute(t, edge, weight.as_mut_slice(), &mut self.work);
    }

    /// The same with `T'` for `T`.
    pub fn solve_dual(&mut self, t: &QuasiTriangular, edge: Edge, weight: &mut Mat) {
        self.mirrored.mirror(t);
        weight.as_mut_slice().reverse();
        substitute(&self.mirrored, edge, weight.as_mut_slice(), &mut self.work);
        weight.as_mut_slice().reverse();
    }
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
    fn substitute(t: &QuasiTriangular, edge: Edge, y: &mut [f64], work: &mut [f64]) {
        let n = t.size();
        let discrete = edge.time == Time::Discrete;
        // For the block column at hand: `known` is what earlier columns add to `Y T`, and `carried`
        // is all of `Y T`, which `T'` multiplies in discrete time.
        let (known, carried) = work.split_at_mut(2 * n);
        for (position, columns) in t.blocks.iter().enumerate() {
            let first = if discrete { 0 } else { columns.start };
            for (b, j) in columns.clone().enumerate() {
                let known = &mut known[b * n..][first..n];
                known.fill(0.0);
                for (earlier, &weight) in y.chunks_exact(n).zip(&t.column(j)[..columns.start]) {
                    add_scaled(known, weight, &earlier[first..]);
                }
            }
            if discrete {
                carry(t, columns, 0..columns.start, y, known, carried);
            }
            for rows in &t.blocks[position..] {
                let mut right = [[0.0; 2]; 2];
                for (b, j) in columns.clone().enumerate() {
                    let (known, carried) = (&known[b * n..], if discrete { &carried[b * n..] } else { &y[j * n..] });
                    for (a, i) in rows.clone().enumerate() {
                        let own = if discrete { dot(&t.column(i)[rows.clone()], &known[rows.clone()]) } else { known[i] };
                        right[a % 2][b % 2] = -(y[i + j * n] + own + dot(&t.column(i)[..rows.start], carried));
                    }
                }
                let block = match (rows.len(), columns.len()) {
                    (1, 1) => solve_block::<1, 1, 1>(t, edge, rows.start, columns.start, right),
                    (2, 1) => solve_block::<2, 1, 2>(t, edge, rows.start, columns.start, right),
                    (1, _) => solve_block::<1, 2, 2>(t, edge, rows.start, columns.start, right),
                    _ => solve_block::<2, 2, 4>(t, edge, rows.start, columns.start, right),
                };
                for (a, i) in rows.clone().enumerate() {
                    for (b, j) in columns.clone().enumerate() {
                        (y[i + j * n], y[j + i * n]) = (block[a % 2][b % 2], block[a % 2][b % 2]);
                    }
                }
                if discrete {
                    carry(t, columns, rows.clone(), y, known, carried);
                }
            }
        }
    }
}

/// Completes some rows of a block column of `Y T`.
#[inline(always)]
fn carry(
    t: &QuasiTriangular,
    columns: &Range<usize>,
    rows: Range<usize>,
    y: &[f64],
    known: &[f64],
    carried: &mut [f64],
) {
    let n = t.size();
    for (b, j) in columns.clone().enumerate() {
        for i in rows.clone() {
            carried[i + b * n] = columns.clone().fold(known[i + b * n], |sum, l| sum + y[i + l * n] * t.column(j)[l]);
        }
    }
}

/// One `R`×`C` block of the solution, from its `N = R C` equations.
#[inline(always)]
fn solve_block<const R: usize, const C: usize, const N: usize>(
    t: &QuasiTriangular,
    edge: Edge,
    row: usize,
    column: usize,
    right: [[f64; 2]; 2],
) -> [[f64; 2]; 2] {
    let corner = |start: usize, size: usize| -> [[f64; 2]; 2] {
        std::array::from_fn(|j| {
            std::array::from_fn(|i| if i < size && j < size { t.column(start + j)[start + i] } else { 0.0 })
        })
    };
    let (left, across) = (corner(row, R), corner(column, C));
    let mut x: [f64; N] = std::array::from_fn(|equation| right[equation % R][equation / R]);
    let mut system: [[f64; N]; N] = std::array::from_fn(|equation| {
        std::array::from_fn(|unknown| {
            let (a, b, k, l) = (equation % R, equation / R, unknown % R, unknown / R);
            let when = |condition: bool, value: f64| if condition { value } else { 0.0 };
            match edge.time {
                Time::Continuous => {
                    when(l == b, left[a][k]) + when(k == a, across[b][l]) - when(equation == unknown, 2.0 * edge.level)
                }
                Time::Discrete => left[a][k] * across[b][l] - when(equation == unknown, edge.level * edge.level),
            }
        })
    });
    for k in 0..N {
        for i in k + 1..N {
            if system[i][k].abs() > system[k][k].abs() {
                system.swap(i, k);
                x.swap(i, k);
            }
        }
        system[k][k] = system[k][k].recip();
        for i in k + 1..N {
            let factor = system[i][k] * system[k][k];
            (k + 1..N).for_each(|j| system[i][j] -= factor * system[k][j]);
            x[i] -= factor * x[k];
        }
    }
    let mut block = [[0.0; 2]; 2];
    for k in (0..N).rev() {
        x[k] = (k + 1..N).fold(x[k], |rest, j| rest - system[k][j] * x[j]) * system[k][k];
        block[k % R][k / R] = x[k];
    }
    block
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Random;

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
