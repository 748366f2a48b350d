//! The space that the columns of `B` span under powers of `A`.

use super::modular::fields;
use super::rational::{clear_denominators, whole};
use super::{Int, Matrix, Ring};
use crate::budget::{Budget, Budgeted};

/// The independent vectors among `b₁, …, bₘ, A b₁, …, A bₘ, …`, taken in that order.
pub(crate) struct Krylov {
    /// Row `i` is a multiple of `A^power` times column `input`, where `origins[i]` is `(input, power)`.
    pub vectors: Matrix,
    pub origins: Vec<(usize, usize)>,
}

/// A vector of a chain, with its input and its power.
type Link<T> = (Vec<T>, (usize, usize));

/// Runs the chains of all inputs until each meets a vector that `is_new` turns down.
fn chains<T: Clone>(
    b: &Matrix<T>,
    advance: impl Fn(&[T]) -> Vec<T>,
    mut is_new: impl FnMut(&[T]) -> Budgeted<bool>,
) -> Budgeted<Vec<Link<T>>> {
    let mut pending: std::collections::VecDeque<_> =
        b.transpose().row_iter().enumerate().map(|(input, row)| (row.to_vec(), (input, 0))).collect();
    let mut found = Vec::new();
    while let Some((vector, (input, power))) = pending.pop_front().filter(|_| found.len() < b.rows()) {
        if is_new(&vector)? {
            pending.push_back((advance(&vector), (input, power + 1)));
            found.push((vector, (input, power)));
        }
    }
    Ok(found)
}

impl Krylov {
    pub fn new(a: &Matrix, b: &Matrix, budget: &Budget) -> Budgeted<Self> {
        let (a, b) = (a.integer_multiple().0, b.integer_multiple().0);
        let advance = |vector: &[Int]| {
            let mut next = (&a * Matrix::from_entries(vector.len(), 1, vector.to_vec())).into_entries();
            Int::remove_content(&mut next);
            next
        };
        let mut echelon: Vec<(usize, Vec<Int>)> = Vec::new();
        let found = chains(&b, advance, |vector| {
            let (mut rest, mut previous) = (vector.to_vec(), Int::one());
            for (pivot, row) in &echelon {
                budget.check()?;
                let factor = rest[*pivot].clone();
                rest.iter_mut().zip(row).for_each(|(entry, above)| {
                    *entry = Int::cross(entry, &row[*pivot], &factor, above).divided_exactly(&previous)
                });
                previous = row[*pivot].clone();
            }
            Ok(rest.iter().position(|entry| !entry.is_zero()).map(|pivot| echelon.push((pivot, rest))).is_some())
        })?;
        Ok(Self {
            vectors: Matrix::from_fn(found.len(), a.rows(), |i, j| whole(&found[i].0[j])),
            origins: found.iter().map(|(_, origin)| *origin).collect(),
        })
    }

    /// Rows that span what the inputs never reach: `W` with `W Aᵏ B = 0`.
    pub fn unreachable(&self, budget: &Budget) -> Budgeted<Matrix> {
        Ok(self.vectors.null_space(budget)?.transpose())
    }
}

/// The same as [`Krylov::unreachable`], but quicker: modulo one prime, most pairs already prove to be controllable.
pub(crate) fn unreachable(a: &Matrix, b: &Matrix, budget: &Budget) -> Budgeted<Matrix> {
    let Some(field) = fields().next() else { return Ok(Matrix::zeros(0, a.rows())) };
    let image = |matrix: &Matrix| {
        Matrix::from_entries(
            matrix.rows(),
            matrix.columns(),
            clear_denominators(matrix.entries()).0.iter().map(|entry| field.reduce(entry)).collect(),
        )
    };
    let transition = image(a);
    let advance = |vector: &[u64]| {
        transition
            .row_iter()
            .map(|row| row.iter().zip(vector).fold(0, |sum, (&a, &x)| field.add(sum, field.mul(a, x))))
            .collect()
    };
    let mut echelon: Vec<(usize, u64, Vec<u64>)> = Vec::new();
    let found = chains(&image(b), advance, |vector| {
        budget.check()?;
        let mut rest = vector.to_vec();
        for (pivot, inverse, row) in &echelon {
            let factor = field.mul(rest[*pivot], *inverse);
            field.subtract_multiple(&mut rest, factor, row);
        }
        Ok(rest
            .iter()
            .position(|&entry| entry != 0)
            .map(|pivot| echelon.push((pivot, field.invert(rest[pivot]), rest)))
            .is_some())
    })?;
    if found.len() == a.rows() {
        Ok(Matrix::zeros(0, a.rows()))
    } else {
        Krylov::new(a, b, budget)?.unreachable(budget)
    }
}
