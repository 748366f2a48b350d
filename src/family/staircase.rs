//! A basis in which the inputs drive the first level of states, and each level drives the next.

use super::Basis;
use super::chains::Chains;
use crate::budget::{Budget, Budgeted};
use crate::exact::krylov::Krylov;
use crate::exact::rational::{dyadic, whole};
use crate::exact::{Int, Matrix, Rational, Ring};

/// With the paper's `N = I`, a family's degree triples at each level, and so does the length of its
/// numbers. So beyond these sizes `N` weighs only the states that the inputs drive directly. The family
/// still holds each stabilizing gain once, and each level adds only a constant to its degree.
const MOST_ORTHOGONAL_LEVELS: usize = 3;
const MOST_ORTHOGONAL_STATES: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Staircase {
    /// `x = basis x̂`.
    pub basis: Matrix,
    pub inverse: Matrix,
    pub a: Matrix,
    pub b: Matrix,
    /// The sizes of the levels. The states after them are those that no input reaches.
    pub levels: Vec<usize>,
    /// The diagonal of the Lyapunov equation's weight `N`, in this basis.
    pub weights: Vec<Rational>,
    /// The reciprocal of each basis vector's squared length, which scales the positive parameters.
    pub units: Vec<Rational>,
    /// In the compact family, for each state the one that drives it. Each positive parameter is then the ratio of
    /// their entries of `P`, which clears the formulas of divisions.
    pub drivers: Option<Vec<Option<usize>>>,
}

impl Staircase {
    pub fn new(a: &Matrix, b: &Matrix, kind: Basis, budget: &Budget) -> Budgeted<Self> {
        let krylov = Krylov::new(a, b, budget)?;
        let levels: Vec<usize> = krylov.origins.chunk_by(|x, y| x.1 == y.1).map(<[_]>::len).collect();
        let is_small =
            kind == Basis::Staircase && (levels.len() <= MOST_ORTHOGONAL_LEVELS || a.rows() <= MOST_ORTHOGONAL_STATES);
        let mut drivers = None;
        let (basis, inverse, units) = if is_small {
            orthogonal(&krylov.vectors.above(&krylov.unreachable(budget)?), budget)?
        } else {
            let chains = Chains::new(a, b, budget)?;
            let rungs = |depth: usize| {
                chains
                    .tops()
                    .into_iter()
                    .zip(chains.lengths.clone())
                    .filter(move |&(_, length)| length > depth)
                    .map(move |(top, _)| top - depth)
            };
            let order: Vec<usize> = (0..levels.len()).flat_map(rungs).collect();
            let inverse = chains.rows.select_rows(&order).above(&chains.hidden);
            let columns = chains.inverse(a, b, budget)?;
            let basis = columns.select_columns(&order).beside(&columns.column_range(order.len()..a.rows()));
            let driver = |(index, &row): (usize, &usize)| {
                order[..index].iter().position(|&own| own == row + 1 && index >= levels[0])
            };
            drivers = (kind == Basis::Chains).then(|| order.iter().enumerate().map(driver).collect());
            (basis, inverse, vec![Rational::one(); a.rows()])
        };
        let is_weighed = |state: usize| is_small || state < levels[0] || state >= krylov.origins.len();
        // The recursion halves N, so the compact family takes 2 and has no fractions.
        let scale = Rational::integer(if kind == Basis::Chains { 2 } else { 1 });
        let weights = (0..a.rows())
            .map(|state| if is_weighed(state) { units[state].times(&scale) } else { Rational::zero() })
            .collect();
        Ok(Self { a: &inverse * a * &basis, b: &inverse * b, basis, inverse, levels, weights, units, drivers })
    }

    pub fn reachable(&self) -> usize {
        self.levels.iter().sum()
    }

    /// `N` in the plant's own coordinates.
    pub fn weight(&self) -> Matrix {
        &self.basis * Matrix::diagonal(&self.weights) * self.basis.transpose()
    }
}

/// Gram and Schmidt's basis from these rows, with no square roots, its inverse, and `N = I` in it.
fn orthogonal(rows: &Matrix, budget: &Budget) -> Budgeted<(Matrix, Matrix, Vec<Rational>)> {
    let dot = |a: &[Int], b: &[Int]| Int::total(a.iter().zip(b).map(|(a, b)| a * b));
    let mut done: Vec<(Vec<Int>, Int)> = Vec::new();
    for row in rows.integer_rows().0.row_iter() {
        let mut vector = row.to_vec();
        for (earlier, length) in &done {
            budget.check()?;
            let overlap = dot(&vector, earlier);
            vector.iter_mut().zip(earlier).for_each(|(entry, part)| *entry = Int::cross(entry, length, &overlap, part));
            Int::remove_content(&mut vector);
        }
        let length = dot(&vector, &vector);
        done.push((vector, length));
    }
    // A power of two brings each vector near unit length, which keeps the formulas fit for floats.
    let unit = |length: &Int| dyadic(&Int::one(), -((length.bits() - 1) as i64 / 2));
    let basis = Matrix::from_fn(done.len(), done.len(), |i, j| whole(&done[j].0[i]).times(&unit(&done[j].1)));
    let weights: Vec<Rational> =
        done.iter().map(|(_, length)| whole(length).times(&unit(length).power(2)).recip()).collect();
    let inverse = Matrix::diagonal(&weights) * basis.transpose();
    Ok((basis, inverse, weights))
}
