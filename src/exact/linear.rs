//! Exact linear algebra by fraction-free (Bareiss) elimination: O(n³) operations on minors.

use super::rational::ratio;
use super::{Field, Int, Matrix, Rational, Ring};
use crate::budget::{Budget, Budgeted};

impl Matrix<Int> {
    /// One Gauss-Jordan step, after which the matrix is `self[(row, column)]` times the rational one.
    pub(crate) fn pivot(&mut self, row: usize, column: usize, previous: &Int, budget: &Budget) -> Budgeted<()> {
        self.eliminate((0..self.rows()).filter(|&i| i != row), row, column, previous, budget)
    }

    fn eliminate(
        &mut self,
        rows: impl Iterator<Item = usize>,
        row: usize,
        column: usize,
        previous: &Int,
        budget: &Budget,
    ) -> Budgeted<()> {
        let pivot_row = self.row(row).to_vec();
        for i in rows {
            budget.check()?;
            let factor = self[(i, column)].clone();
            for (entry, above) in self.row_mut(i).iter_mut().zip(&pivot_row) {
                if !entry.is_zero() || !above.is_zero() {
                    *entry = Int::cross(entry, &pivot_row[column], &factor, above).divided_exactly(previous);
                }
            }
        }
        Ok(())
    }

    pub(crate) fn determinant(mut self, budget: &Budget) -> Budgeted<Int> {
        let (size, mut previous, mut negate) = (self.rows(), Int::one(), false);
        for k in 0..size {
            let Some(row) = (k..size).find(|&i| !self[(i, k)].is_zero()) else { return Ok(Int::zero()) };
            self.swap_rows(k, row);
            negate ^= row != k;
            self.eliminate(k + 1..size, k, k, &previous, budget)?;
            previous = self[(k, k)].clone();
        }
        Ok(if negate { -&previous } else { previous })
    }

    /// The numbers of positive and of negative eigenvalues of a symmetric matrix, by congruence.
    pub(crate) fn inertia(mut self, budget: &Budget) -> Budgeted<(usize, usize)> {
        let (mut positive, mut negative, mut previous) = (0, 0, Int::one());
        let mut left: Vec<usize> = (0..self.rows()).collect();
        loop {
            let on_diagonal = left.iter().copied().find(|&i| !self[(i, i)].is_zero());
            let Some(k) = on_diagonal.or_else(|| self.fill_diagonal(&left)) else { return Ok((positive, negative)) };
            left.retain(|&i| i != k);
            *(if self[(k, k)].sign() == previous.sign() { &mut positive } else { &mut negative }) += 1;
            self.eliminate(left.iter().copied(), k, k, &previous, budget)?;
            previous = self[(k, k)].clone();
        }
    }

    /// Adds a row and its column to another pair, so that a zero diagonal gains an entry.
    fn fill_diagonal(&mut self, left: &[usize]) -> Option<usize> {
        let (i, j) = left.iter().flat_map(|&i| left.iter().map(move |&j| (i, j))).find(|&at| !self[at].is_zero())?;
        left.iter().for_each(|&k| self[(i, k)] = &self[(i, k)] + &self[(j, k)]);
        left.iter().for_each(|&k| self[(k, i)] = &self[(k, i)] + &self[(k, j)]);
        Some(i)
    }
}

impl Field for Rational {
    fn reciprocal(&self) -> Self {
        self.recip()
    }

    fn echelon(matrix: &Matrix, budget: &Budget) -> Budgeted<(Matrix, Vec<usize>)> {
        let (mut work, _) = matrix.integer_rows();
        let (mut pivots, mut previous) = (Vec::new(), Int::one());
        for column in 0..work.columns() {
            let rank = pivots.len();
            let Some(row) = (rank..work.rows()).find(|&i| !work[(i, column)].is_zero()) else { continue };
            work.swap_rows(rank, row);
            work.pivot(rank, column, &previous, budget)?;
            previous = work[(rank, column)].clone();
            pivots.push(column);
        }
        Ok((Matrix::from_fn(pivots.len(), work.columns(), |i, j| ratio(&work[(i, j)], &previous)), pivots))
    }
}

impl<F: Field> Matrix<F> {
    /// The non-zero rows of the reduced row echelon form, and their pivot columns.
    pub(crate) fn echelon(&self, budget: &Budget) -> Budgeted<(Self, Vec<usize>)> {
        F::echelon(self, budget)
    }

    /// `self * right`, which with symbols can outgrow a budget.
    pub(crate) fn times(&self, right: &Self, budget: &Budget) -> Budgeted<Self> {
        F::product(self, right, budget)
    }

    /// The first columns that span all of them.
    pub(crate) fn independent_columns(&self, budget: &Budget) -> Budgeted<Vec<usize>> {
        Ok(self.echelon(budget)?.1)
    }

    /// Columns that span the null space. Each is 1 in one non-pivot position and 0 in the others.
    pub(crate) fn null_space(&self, budget: &Budget) -> Budgeted<Self> {
        let (reduced, pivots) = self.echelon(budget)?;
        let free: Vec<usize> = (0..self.columns()).filter(|j| !pivots.contains(j)).collect();
        let mut basis = Self::identity(self.columns()).select_columns(&free);
        for (row, &pivot) in pivots.iter().enumerate() {
            basis.set_block(pivot, 0, &-&reduced.row_range(row..row + 1).select_columns(&free));
        }
        Ok(basis)
    }

    /// The solution of `self X = right` whose free unknowns are zero, where there is one.
    pub(crate) fn solve(&self, right: &Self, budget: &Budget) -> Budgeted<Option<Self>> {
        let (reduced, pivots) = self.beside(right).echelon(budget)?;
        if pivots.last().is_some_and(|&last| last >= self.columns()) {
            return Ok(None);
        }
        let mut solution = Self::zeros(self.columns(), right.columns());
        for (row, &pivot) in pivots.iter().enumerate() {
            solution.row_mut(pivot).clone_from_slice(&reduced.row(row)[self.columns()..]);
        }
        Ok(Some(solution))
    }

    pub(crate) fn inverse(&self, budget: &Budget) -> Budgeted<Option<Self>> {
        self.solve(&Self::identity(self.rows()), budget)
    }

    /// The inverse of a matrix that is regular by construction.
    pub(crate) fn known_inverse(&self, budget: &Budget) -> Budgeted<Self> {
        Ok(self.inverse(budget)?.expect("the matrix is regular by construction"))
    }

    /// The Moore-Penrose inverse, from a factorization of full rank.
    pub(crate) fn pseudoinverse(&self, budget: &Budget) -> Budgeted<Self> {
        let (rows, pivots) = self.echelon(budget)?;
        let (rows, columns) = (rows.transpose(), self.select_columns(&pivots).transpose());
        Ok(&rows * (&columns * self * &rows).known_inverse(budget)? * columns)
    }
}

impl Matrix {
    pub(crate) fn determinant(&self, budget: &Budget) -> Budgeted<Rational> {
        let (integers, scales) = self.integer_rows();
        Ok(ratio(&integers.determinant(budget)?, &scales.iter().fold(Int::one(), |product, scale| &product * scale)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matrix(text: &str) -> Matrix {
        text.parse().unwrap()
    }

    #[test]
    fn a_rank_deficient_matrix_has_its_null_space_and_pseudoinverse() {
        let (a, budget) = (matrix("[1 2 3; 2 4 6; 0 1/2 1]"), Budget::default());
        assert_eq!(a.null_space(&budget).unwrap(), matrix("[1; -2; 1]"));
        assert_eq!(a.inverse(&budget).unwrap(), None);
        let inverse = a.pseudoinverse(&budget).unwrap();
        assert_eq!(&a * &inverse * &a, a);
        assert_eq!((&a * &inverse).transpose(), &a * &inverse);
    }

    #[test]
    fn inertia_survives_a_zero_diagonal() {
        let inertia = |text| matrix(text).integer_multiple().0.inertia(&Budget::default()).unwrap();
        assert_eq!(inertia("[0 1 0; 1 0 0; 0 0 0]"), (1, 1));
        assert_eq!(inertia("[-2 1 0; 1 -2 0; 0 0 5]"), (1, 2));
        assert_eq!(inertia("[1 1 1; 1 1 2; 1 2 1]"), (2, 1));
    }
}
