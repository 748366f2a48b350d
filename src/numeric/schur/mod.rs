//! The real Schur form `E = U T U'`, which gives poles, Lyapunov solutions and frequency responses.

mod francis;
mod hessenberg;
mod reflector;
mod stack;

use std::ops::Range;

use self::stack::{Quad, Stack};
use crate::numeric::dense::all_finite;
use crate::numeric::dense::balance;
use crate::numeric::{Complex, Mat, Time};

/// An upper triangular matrix, but for 2×2 diagonal blocks with complex eigenvalues and equal diagonals.
#[derive(Clone)]
pub(crate) struct QuasiTriangular {
    pub matrix: Mat,
    pub blocks: Vec<Range<usize>>,
}

impl QuasiTriangular {
    pub fn new(n: usize) -> Self {
        Self { matrix: Mat::zeros(n, n), blocks: Vec::with_capacity(n) }
    }

    pub fn size(&self) -> usize {
        self.matrix.nrows()
    }

    #[inline(always)]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.matrix.as_slice()[j * self.size()..][..self.size()]
    }

    /// Becomes the transpose of `other` with its states in reverse order, which is again upper triangular.
    pub fn mirror(&mut self, other: &Self) {
        let n = other.size();
        other.matrix.transpose_to(&mut self.matrix);
        self.matrix.as_mut_slice().reverse();
        self.blocks.clear();
        self.blocks.extend(other.blocks.iter().rev().map(|block| n - block.end..n - block.start));
    }
}

/// A Schur form, and the room to compute the next one of the same size.
#[derive(Clone)]
pub(crate) struct Schur {
    pub t: QuasiTriangular,
    pub u: Mat,
    /// In the order of `t`'s diagonal; of a pair, the upper one comes first.
    pub eigenvalues: Vec<Complex>,
    stack: Stack,
    work: Vec<Quad>,
}

impl Schur {
    pub fn new(n: usize) -> Self {
        Self::with_basis(n, true)
    }

    fn with_basis(n: usize, has_basis: bool) -> Self {
        let (stack, width) = (Stack::new(n, has_basis), if has_basis { n } else { 0 });
        Self {
            t: QuasiTriangular::new(n),
            u: Mat::zeros(n, width),
            eigenvalues: Vec::with_capacity(n),
            work: vec![Quad::default(); stack.height],
            stack,
        }
    }

    pub fn of(matrix: &Mat) -> Option<Self> {
        let mut schur = Self::new(matrix.nrows());
        schur.compute(matrix).then_some(schur)
    }

    /// False where the matrix is not finite or the iteration fails.
    pub fn compute(&mut self, matrix: &Mat) -> bool {
        let n = matrix.nrows();
        let norm = crate::numeric::dense::norm(matrix.as_slice());
        let size = if norm.is_normal() { norm } else { matrix.amax() };
        // Far from 1, the squares inside the iteration would leave the range of floats.
        let unit = if size == 0.0 || (1e-30..1e30).contains(&size) { 1.0 } else { balance::nearest_power_of_two(size) };
        if !norm.is_normal() && !all_finite(matrix.as_slice()) {
            return false;
        }
        self.stack.load(matrix.as_slice(), unit.recip());
        hessenberg::reduce(&mut self.stack, &mut self.work);
        if !francis::iterate(&mut self.stack) {
            return false;
        }
        let t = self.t.matrix.as_mut_slice();
        self.stack.store(t, self.u.as_mut_slice());
        if unit != 1.0 {
            t.iter_mut().for_each(|entry| *entry *= unit);
        }
        self.t.blocks.clear();
        self.eigenvalues.clear();
        while self.eigenvalues.len() < n {
            let k = self.eigenvalues.len();
            if k + 1 < n && t[k + 1 + k * n] != 0.0 {
                let pole = Complex::new(t[k + k * n], t[k + 1 + k * n].abs().sqrt() * t[k + (k + 1) * n].abs().sqrt());
                self.eigenvalues.extend([pole, pole.conj()]);
            } else {
                self.eigenvalues.push(t[k + k * n].into());
            }
            self.t.blocks.push(k..self.eigenvalues.len());
        }
        true
    }

    /// The position of the eigenvalue that maximizes `measure`, and its measure.
    pub fn worst(&self, measure: impl Fn(Complex) -> f64) -> (usize, f64) {
        let measured = self.t.blocks.iter().map(|block| (block.start, measure(self.eigenvalues[block.start])));
        measured.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::NEG_INFINITY))
    }

    pub fn is_stable(&self, time: Time) -> bool {
        self.worst(|pole| time.growth(pole)).1 < time.edge()
    }
}

/// The eigenvalues alone, after balancing.
pub(crate) fn eigenvalues(matrix: &Mat) -> Option<Vec<Complex>> {
    let mut balanced = matrix.clone();
    balance::balance(&mut balanced);
    let mut schur = Schur::with_basis(matrix.nrows(), false);
    schur.compute(&balanced).then_some(schur.eigenvalues)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{dense::identity, random::Random};

    fn assert_decomposes(a: &Mat) {
        let (n, schur) = (a.nrows(), Schur::of(a).expect("it converges"));
        let tolerance = 40.0 * n as f64 * f64::EPSILON;
        assert!((&schur.u * &schur.t.matrix * schur.u.transpose() - a).amax() <= tolerance * a.amax(), "{a}");
        assert!((schur.u.transpose() * &schur.u - identity(n)).amax() <= tolerance);
        for block in &schur.t.blocks {
            assert!(block.clone().all(|j| schur.t.column(j)[block.end..].iter().all(|&entry| entry == 0.0)));
        }
        assert!((schur.eigenvalues.iter().sum::<Complex>() - a.trace()).l1_norm() <= n as f64 * tolerance * a.amax());
        let mut alone = Schur::with_basis(n, false);
        assert!(alone.compute(a) && alone.eigenvalues == schur.eigenvalues, "{a}");
    }

    #[test]
    fn random_matrices_of_every_size_and_scale() {
        let mut random = Random::new(1, 0);
        for n in (1..40).chain([64, 67, 90]) {
            assert_decomposes(&(random.matrix(n, n) * 1e100f64.powi(n as i32 % 3 - 1)));
            assert_decomposes(&random.matrix(n, n).map(|entry| (0.5 * entry).round()));
        }
    }

    #[test]
    fn entries_whose_squares_underflow_move_no_eigenvalue() {
        let mut random = Random::new(2, 0);
        for (n, exponent) in (3..12).flat_map(|n| (140..180).step_by(3).map(move |exponent| (n, exponent))) {
            let (mut a, split) = (random.matrix(n, n), 1 + random.below(n - 1));
            a.view_mut((split, 0), (n - split, split)).scale_mut(0.1f64.powi(exponent));
            assert_decomposes(&a);
        }
        let a = Mat::from_row_slice(3, 3, &[-2.0, 1.0, 0.0, 1.0, -3.0, 0.0, 1e-170, 0.0, -0.01]);
        assert_eq!(Schur::of(&a).unwrap().worst(|pole| pole.re).1, -0.01);
    }

    #[test]
    fn cyclic_and_nilpotent_matrices_converge() {
        for n in 2..30 {
            assert_decomposes(&Mat::from_fn(n, n, |i, j| f64::from(i == (j + 1) % n)));
            assert_decomposes(&Mat::from_fn(n, n, |i, j| f64::from(i == j + 1)));
        }
    }
}
