//! The quadratic program of one step, by a primal-dual interior-point method.
//!
//! ```text
//! minimize  ½ d'Hd + Σ weight_g t_g    where  value_i + gradient_i · d ≤ t_g  for each piece i of group g,
//!                                      and    low ≤ d ≤ high
//! ```
//!
//! Each `t_g` is eliminated from Newton's equations, so an iteration solves one system of the size of `d`.

use super::{Group, Piece};
use crate::numeric::Mat;
use crate::numeric::dense::{add_scaled, dot, solve_in_place};

const MOST_ITERATIONS: usize = 50;
/// The iteration ends at this duality gap, which is far below any decrease that a descent looks for.
const GAP: f64 = 1e-10;
/// The share of the way to the nearest boundary that an iteration may go.
const REACH: f64 = 0.995;

/// One inequality `value + gradient · d ≤ t`, with its slack and its multiplier.
struct Row<'a> {
    piece: &'a Piece,
    slack: f64,
    multiplier: f64,
}

/// The rows that share a `t`. The bounds have no weight, and their `t` stays zero.
struct Block<'a> {
    weight: Option<f64>,
    level: f64,
    rows: Vec<Row<'a>>,
}

impl<'a> Block<'a> {
    fn new(weight: Option<f64>, pieces: &'a [Piece]) -> Self {
        let level = weight.map_or(0.0, |_| super::highest(pieces) + 0.3);
        let multiplier = weight.map_or(0.1, |weight| weight / pieces.len() as f64);
        let row = |piece: &'a Piece| Row { piece, slack: (level - piece.value).max(0.1), multiplier };
        Self { weight, level, rows: pieces.iter().map(row).collect() }
    }

    fn residual(&self, row: &Row<'_>, step: &[f64]) -> f64 {
        row.piece.value + dot(&row.piece.gradient, step) - self.level + row.slack
    }

    /// The change of a row's multiplier if `d` and `t` stayed, where each product with a slack aims at `target`.
    fn drift(&self, row: &Row<'_>, step: &[f64], target: f64) -> f64 {
        (target + row.multiplier * self.residual(row, step)) / row.slack - row.multiplier
    }

    /// Adds to Newton's system. The change of `t` is `mean · change of d + offset`, and those two are returned.
    fn assemble(&self, step: &[f64], target: f64, system: &mut Mat, right: &mut [f64]) -> (Vec<f64>, f64) {
        let (n, stiffness) = (step.len(), |row: &Row<'_>| row.multiplier / row.slack);
        let (mut mean, mut offset) = (vec![0.0; n], 0.0);
        if let Some(weight) = self.weight {
            let total: f64 = self.rows.iter().map(stiffness).sum();
            self.rows.iter().for_each(|row| add_scaled(&mut mean, stiffness(row) / total, &row.piece.gradient));
            let multipliers: f64 = self.rows.iter().map(|row| row.multiplier + self.drift(row, step, target)).sum();
            offset = (multipliers - weight) / total;
        }
        let mut centered = vec![0.0; n];
        for row in &self.rows {
            let gradient = &row.piece.gradient;
            add_scaled(right, stiffness(row) * offset - row.multiplier - self.drift(row, step, target), gradient);
            (0..n).for_each(|i| centered[i] = gradient[i] - mean[i]);
            let columns = system.as_mut_slice().chunks_exact_mut(n).zip(&centered);
            for (column, &own) in columns.filter(|(_, own)| **own != 0.0) {
                add_scaled(column, stiffness(row) * own, &centered);
            }
        }
        (mean, offset)
    }
}

/// The step `d`, and the multipliers of each group's pieces. `bounds` has the ends of each entry of `d`.
pub(super) fn solve(hessian: &Mat, groups: &[Group], bounds: &[[f64; 2]]) -> (Vec<f64>, Vec<Vec<f64>>) {
    let n = bounds.len();
    let wall = |index: usize, sign: f64, end: f64| {
        Piece::new(-sign * end, (0..n).map(|i| if i == index { sign } else { 0.0 }).collect(), (0, 0.0))
    };
    let walls: Vec<Piece> = (0..n).flat_map(|i| [wall(i, -1.0, bounds[i][0]), wall(i, 1.0, bounds[i][1])]).collect();
    let mut blocks: Vec<Block<'_>> = groups.iter().map(|group| Block::new(Some(group.weight), &group.pieces)).collect();
    blocks.push(Block::new(None, &walls));
    let count = blocks.iter().map(|block| block.rows.len()).sum::<usize>() as f64;
    let (mut step, mut centering, mut changes) = (vec![0.0; n], 0.2, Vec::new());
    for _ in 0..MOST_ITERATIONS {
        let gap: f64 = blocks.iter().flat_map(|block| &block.rows).map(|row| row.slack * row.multiplier).sum();
        let (target, mut system) = (centering * gap / count, hessian.clone());
        let mut change = Mat::from_fn(n, 1, |i, _| -dot(hessian.column(i).as_slice(), &step));
        let levels: Vec<_> =
            blocks.iter().map(|block| block.assemble(&step, target, &mut system, change.as_mut_slice())).collect();
        if gap < GAP || !solve_in_place(&mut system, &mut change) || !change.iter().all(|own| own.is_finite()) {
            break;
        }
        let levels: Vec<f64> = levels.iter().map(|(mean, offset)| dot(mean, change.as_slice()) + offset).collect();
        let mut length: f64 = 1.0;
        changes.clear();
        for (block, level) in blocks.iter().zip(&levels) {
            for row in &block.rows {
                let rise = dot(&row.piece.gradient, change.as_slice()) - level;
                let slack = -block.residual(row, &step) - rise;
                let multiplier = block.drift(row, &step, target) + rise * row.multiplier / row.slack;
                length = length.min(REACH / (-slack / row.slack).max(-multiplier / row.multiplier).max(REACH));
                changes.push((slack, multiplier));
            }
        }
        add_scaled(&mut step, length, change.as_slice());
        blocks.iter_mut().zip(levels).for_each(|(block, level)| block.level += length * level);
        for (row, (slack, multiplier)) in blocks.iter_mut().flat_map(|block| &mut block.rows).zip(&changes) {
            (row.slack, row.multiplier) = (row.slack + length * slack, row.multiplier + length * multiplier);
        }
        centering = (1.0 - length).clamp(0.03, 0.5);
    }
    blocks.pop();
    (step, blocks.iter().map(|block| block.rows.iter().map(|row| row.multiplier).collect()).collect())
}
