//! Many Lyapunov equations with one matrix and weights of rank two, each read out by many pairs of vectors.

use super::lyapunov::{BATCH, Edge, solve_batch};
use crate::numeric::Mat;
use crate::numeric::dense::add_lanes;
use crate::numeric::schur::QuasiTriangular;

/// The pair `(i, j)` stands for the equation with the weight `uᵢvⱼ' + vⱼuᵢ'`, and for the reading
/// `wᵢ' Y zⱼ` of a solution. The vectors are columns.
#[derive(Clone, Copy)]
pub(crate) struct Factors<'a> {
    /// `u` and `v`.
    pub drives: [&'a Mat; 2],
    /// `w` and `z`.
    pub probes: [&'a Mat; 2],
    pub pairs: &'a [(usize, usize)],
}

/// The workspace for one batch of equations.
#[derive(Default)]
pub(crate) struct Couplings {
    solutions: Vec<[f64; BATCH]>,
    /// `Y w`.
    probed: Vec<[f64; BATCH]>,
    work: Vec<[f64; BATCH]>,
}

impl Couplings {
    /// Adds `weight (R + R')` to `out`, where `R` holds each pair's reading of each pair's solution.
    pub fn add(&mut self, t: &QuasiTriangular, edge: Edge, factors: Factors<'_>, weight: f64, out: &mut [f64]) {
        self.solutions.resize(t.matrix.len(), [0.0; BATCH]);
        self.probed.resize(factors.probes[0].len(), [0.0; BATCH]);
        self.work.resize(2 * t.size(), [0.0; BATCH]);
        add(self, t, edge, factors, weight, out);
    }
}

vectorized! {
    fn add(own: &mut Couplings, t: &QuasiTriangular, edge: Edge, factors: Factors<'_>, weight: f64, out: &mut [f64]) {
        let Factors { drives: [u, v], probes: [w, z], pairs } = factors;
        let (n, size) = (t.size(), pairs.len());
        for (number, batch) in pairs.chunks(BATCH).enumerate() {
            let (us, vs) = own.work.split_at_mut(n);
            for (lane, &(i, j)) in batch.iter().enumerate() {
                for r in 0..n {
                    (us[r][lane], vs[r][lane]) = (u[(r, i)], v[(r, j)]);
                }
            }
            for (s, column) in own.solutions.chunks_exact_mut(n).enumerate() {
                let (u, v) = (us[s], vs[s]);
                for r in s.saturating_sub(1)..n {
                    let (left, right, mut entry) = (vs[r], us[r], [0.0; BATCH]);
                    for lane in 0..BATCH {
                        entry[lane] = left[lane] * u[lane] + right[lane] * v[lane];
                    }
                    column[r] = entry;
                }
            }
            solve_batch(t, edge, &mut own.solutions, &mut own.work);
            for (probed, probe) in own.probed.chunks_exact_mut(n).zip(w.as_slice().chunks_exact(n)) {
                for (entry, column) in probed.iter_mut().zip(own.solutions.chunks_exact(n)) {
                    *entry = combine(column, probe);
                }
            }
            for (row, &(k, l)) in pairs.iter().enumerate() {
                let sums = combine(&own.probed[k * n..][..n], &z.as_slice()[l * n..]);
                for (column, sum) in (number * BATCH..size).zip(sums) {
                    out[row * size + column] += weight * sum;
                    out[column * size + row] += weight * sum;
                }
            }
        }
    }
}

#[inline(always)]
fn combine(terms: &[[f64; BATCH]], weights: &[f64]) -> [f64; BATCH] {
    let mut sums = [0.0; BATCH];
    for (term, &weight) in terms.iter().zip(weights) {
        add_lanes(&mut sums, weight, term);
    }
    sums
}
