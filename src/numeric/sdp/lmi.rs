//! Linear matrix inequalities, written as they are in a paper and solved by Clarabel.
//!
//! An interior-point step costs about the sixth power of the matrices' size, so these stay off the main path.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::expecting_calls;
use crate::budget::Budget;
use crate::numeric::Mat;
use crate::numeric::dense::{all_finite, from_blocks};

/// A matrix that is affine in the unknowns.
#[derive(Clone)]
pub(crate) struct Affine {
    constant: Mat,
    terms: BTreeMap<usize, Mat>,
}

impl From<Mat> for Affine {
    fn from(constant: Mat) -> Self {
        Self { constant, terms: BTreeMap::new() }
    }
}

impl Affine {
    /// The image under a linear map.
    pub fn map(&self, linear: impl Fn(&Mat) -> Mat) -> Self {
        Self {
            constant: linear(&self.constant),
            terms: self.terms.iter().map(|(&unknown, term)| (unknown, linear(term))).collect(),
        }
    }

    pub fn plus_transpose(&self) -> Self {
        self.map(|term| term + term.transpose())
    }

    pub fn trace(&self) -> Self {
        self.map(|term| Mat::from_element(1, 1, term.trace()))
    }

    /// A scalar times the identity.
    pub fn times_identity(&self, size: usize) -> Self {
        self.map(|term| Mat::from_diagonal_element(size, size, term[0]))
    }

    /// The symmetric matrix with these blocks on and below its diagonal.
    pub fn symmetric(lower: &[&[&Self]]) -> Self {
        let assemble = |part: &dyn Fn(&Self) -> Mat| {
            let block = |i: usize, j: usize| if j <= i { part(lower[i][j]) } else { part(lower[j][i]).transpose() };
            let blocks: Vec<Vec<Mat>> =
                (0..lower.len()).map(|i| (0..lower.len()).map(|j| block(i, j)).collect()).collect();
            let rows: Vec<Vec<&Mat>> = blocks.iter().map(|row| row.iter().collect()).collect();
            from_blocks(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>())
        };
        let mut whole = Self::from(assemble(&|block| block.constant.clone()));
        for &unknown in lower.iter().copied().flatten().flat_map(|block| block.terms.keys()) {
            let term = |block: &Self| block.terms.get(&unknown).cloned().unwrap_or_else(|| &block.constant * 0.0);
            whole.terms.entry(unknown).or_insert_with(|| assemble(&term));
        }
        whole
    }

    pub fn value(&self, solution: &[f64]) -> Mat {
        self.terms.iter().fold(self.constant.clone(), |sum, (&unknown, term)| sum + term * solution[unknown])
    }
}

impl<Other: Into<Affine>> Add<Other> for Affine {
    type Output = Self;
    fn add(mut self, other: Other) -> Self {
        let other: Self = other.into();
        self.constant += other.constant;
        for (unknown, term) in other.terms {
            self.terms.entry(unknown).and_modify(|own| *own += &term).or_insert(term);
        }
        self
    }
}

impl<Other: Into<Affine>> Sub<Other> for Affine {
    type Output = Self;
    fn sub(self, other: Other) -> Self {
        self + -other.into()
    }
}

impl Neg for Affine {
    type Output = Self;
    fn neg(self) -> Self {
        self.map(|term| -term)
    }
}

impl Mul<&Mat> for &Affine {
    type Output = Affine;
    fn mul(self, right: &Mat) -> Affine {
        self.map(|term| term * right)
    }
}

impl Mul<&Affine> for &Mat {
    type Output = Affine;
    fn mul(self, right: &Affine) -> Affine {
        right.map(|term| self * term)
    }
}

/// Unknowns, and the constraints on them.
#[derive(Default)]
pub(crate) struct Lmi {
    unknowns: usize,
    cones: Vec<SupportedConeT<f64>>,
    offsets: Vec<f64>,
    /// Row, unknown and coefficient.
    entries: (Vec<usize>, Vec<usize>, Vec<f64>),
}

impl Lmi {
    /// `constant` plus a new unknown times each of the directions.
    pub fn span(&mut self, constant: Mat, directions: impl IntoIterator<Item = Mat>) -> Affine {
        let terms: BTreeMap<usize, Mat> = (self.unknowns..).zip(directions).collect();
        self.unknowns += terms.len();
        Affine { constant, terms }
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> Affine {
        let unit = |at: usize| Mat::from_fn(rows, columns, |i, j| f64::from(i + j * rows == at));
        self.span(Mat::zeros(rows, columns), (0..rows * columns).map(unit))
    }

    pub fn symmetric(&mut self, n: usize) -> Affine {
        let unit = |at: (usize, usize)| Mat::from_fn(n, n, |i, j| f64::from((i, j) == at || (j, i) == at));
        self.span(Mat::zeros(n, n), upper_triangle(n).map(unit))
    }

    pub fn require_semidefinite(&mut self, matrix: &Affine) {
        let n = matrix.constant.nrows();
        let weight = |(i, j)| ((i, j), if i == j { 1.0 } else { std::f64::consts::SQRT_2 });
        self.require(matrix, SupportedConeT::PSDTriangleConeT(n), upper_triangle(n).map(weight));
    }

    pub fn require_nonnegative(&mut self, matrix: &Affine) {
        self.require(matrix, SupportedConeT::NonnegativeConeT(matrix.constant.len()), every_entry(&matrix.constant));
    }

    pub fn require_zero(&mut self, matrix: &Affine) {
        self.require(matrix, SupportedConeT::ZeroConeT(matrix.constant.len()), every_entry(&matrix.constant));
    }

    fn require(
        &mut self,
        matrix: &Affine,
        cone: SupportedConeT<f64>,
        rows: impl Iterator<Item = ((usize, usize), f64)>,
    ) {
        self.cones.push(cone);
        for (at, weight) in rows {
            for (&unknown, term) in matrix.terms.iter().filter(|(_, term)| term[at] != 0.0) {
                self.entries.0.push(self.offsets.len());
                self.entries.1.push(unknown);
                self.entries.2.push(-weight * term[at]);
            }
            self.offsets.push(weight * matrix.constant[at]);
        }
    }

    /// The unknowns at the least value of a scalar, or `None` where the solver finds no feasible point.
    pub fn minimize(self, objective: &Affine, budget: &Budget) -> Option<Vec<f64>> {
        let slope: Vec<f64> =
            (0..self.unknowns).map(|unknown| objective.terms.get(&unknown).map_or(0.0, |term| term[0])).collect();
        let (rows, columns, values) = self.entries;
        if budget.is_spent() || !all_finite(&values) || !all_finite(&self.offsets) {
            return None;
        }
        let constraints = CscMatrix::new_from_triplets(self.offsets.len(), self.unknowns, rows, columns, values);
        let settings = DefaultSettings {
            verbose: false,
            chordal_decomposition_enable: false,
            max_iter: 100,
            ..DefaultSettings::default()
        };
        let no_curvature = CscMatrix::zeros((self.unknowns, self.unknowns));
        let set_up = || DefaultSolver::new(&no_curvature, &slope, &constraints, &self.offsets, &self.cones, settings);
        let mut solver = expecting_calls(set_up).ok()?;
        let budget = budget.clone();
        solver.set_termination_callback(move |_: &_| budget.is_spent());
        expecting_calls(|| solver.solve());
        // A stalled solve is often usable, and every caller checks what it gets.
        let usable = matches!(
            solver.solution.status,
            SolverStatus::Solved | SolverStatus::AlmostSolved | SolverStatus::InsufficientProgress
        );
        (usable && all_finite(&solver.solution.x)).then_some(solver.solution.x)
    }
}

/// Column by column, as Clarabel packs a symmetric matrix.
fn upper_triangle(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(|j| (0..=j).map(move |i| (i, j)))
}

fn every_entry(matrix: &Mat) -> impl Iterator<Item = ((usize, usize), f64)> + use<> {
    let rows = matrix.nrows();
    (0..matrix.len()).map(move |at| ((at % rows, at / rows), 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::{identity, spectral_norm};
    use crate::numeric::random::Random;

    #[test]
    fn the_least_bound_on_a_matrix_is_its_norm() {
        let a = Random::new(4, 0).matrix(3, 4);
        let mut lmi = Lmi::default();
        let bound = lmi.matrix(1, 1);
        lmi.require_semidefinite(&Affine::symmetric(&[
            &[&bound.times_identity(4)],
            &[&a.clone().into(), &identity(3).into()],
        ]));
        let solution = lmi.minimize(&bound, &Budget::default()).unwrap();
        assert!((bound.value(&solution)[0].sqrt() - spectral_norm(&a)).abs() < 1e-6);
    }
}
