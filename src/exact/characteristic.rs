//! Characteristic polynomials, exactly.
//!
//! Modulo each prime the matrix goes to Hessenberg form in O(n³). Hadamard's bound says how many
//! primes fix the coefficients, so nothing is left to chance.

use super::modular::{PrimeField, Remainders, fields};
use super::rational::ratio;
use super::{Int, Matrix, Rational, Ring};
use crate::budget::{Budget, Budgeted};

impl Matrix {
    /// The coefficients of `det(sI - self)`, lowest power first.
    pub(crate) fn characteristic(&self, budget: &Budget) -> Budgeted<Vec<Rational>> {
        let multiple = self.characteristic_multiple(budget)?;
        Ok(multiple.iter().map(|coefficient| ratio(coefficient, &multiple[self.rows()])).collect())
    }

    /// A positive integer multiple of [`Self::characteristic`].
    pub(crate) fn characteristic_multiple(&self, budget: &Budget) -> Budgeted<Vec<Int>> {
        let (integers, scales) = self.integer_rows();
        let row_bits = |(row, scale): (&[Int], &Int)| (&Int::total(row.iter().map(Int::abs)) + scale).bits();
        let bits: usize = integers.row_iter().zip(&scales).map(row_bits).sum();
        let mut coefficients = Remainders::new(self.rows() + 1);
        for field in fields() {
            if coefficients.covers(bits) {
                break;
            }
            let scales: Vec<u64> = scales.iter().map(|scale| field.reduce(scale)).collect();
            let lead = scales.iter().fold(field.one(), |product, &scale| field.mul(product, scale));
            if lead == 0 {
                continue;
            }
            let inverses: Vec<u64> = scales.iter().map(|&scale| field.invert(scale)).collect();
            let mut image = Matrix::from_fn(self.rows(), self.rows(), |i, j| {
                field.mul(field.reduce(&integers[(i, j)]), inverses[i])
            });
            to_hessenberg(&field, &mut image, budget)?;
            let monic = hessenberg_characteristic(&field, &image);
            coefficients.include(&field, &monic.iter().map(|&c| field.mul(c, lead)).collect::<Vec<_>>());
        }
        Ok(coefficients.values)
    }
}

fn to_hessenberg(field: &PrimeField, matrix: &mut Matrix<u64>, budget: &Budget) -> Budgeted<()> {
    let n = matrix.rows();
    for k in 1..n {
        budget.check()?;
        let Some(pivot) = (k..n).find(|&i| matrix[(i, k - 1)] != 0) else { continue };
        matrix.swap_rows(k, pivot);
        (0..n).for_each(|i| matrix.row_mut(i).swap(k, pivot));
        let (inverse, pivot_row) = (field.invert(matrix[(k, k - 1)]), matrix.row(k).to_vec());
        let factors: Vec<u64> = (k + 1..n).map(|i| field.mul(matrix[(i, k - 1)], inverse)).collect();
        for (i, &factor) in (k + 1..).zip(&factors).filter(|(_, factor)| **factor != 0) {
            field.subtract_multiple(&mut matrix.row_mut(i)[k - 1..], factor, &pivot_row[k - 1..]);
        }
        for i in 0..n {
            let row = matrix.row_mut(i);
            row[k] = row[k + 1..]
                .iter()
                .zip(&factors)
                .fold(row[k], |sum, (&entry, &factor)| field.add(sum, field.mul(entry, factor)));
        }
    }
    Ok(())
}

/// Expands each leading minor along its last column.
fn hessenberg_characteristic(field: &PrimeField, matrix: &Matrix<u64>) -> Vec<u64> {
    let mut minors = vec![vec![field.one()]];
    for k in 0..matrix.rows() {
        let mut next = [&[0], minors[k].as_slice()].concat();
        let mut subdiagonal = field.one();
        for i in (0..=k).rev() {
            field.subtract_multiple(&mut next, field.mul(subdiagonal, matrix[(i, k)]), &minors[i]);
            if i > 0 {
                subdiagonal = field.mul(subdiagonal, matrix[(i, i - 1)]);
            }
        }
        minors.push(next);
    }
    minors.pop().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::rational::fraction;

    #[test]
    fn values_are_the_determinants() {
        let (mut random, budget) = (fastrand::Rng::with_seed(4), Budget::default());
        for n in 0..8 {
            let a =
                Matrix::from_fn(n, n, |_, _| fraction(random.i64(-1..2) * random.i64(0..1 << 40), random.i64(1..99)));
            let s = fraction(7, 3);
            let value = a.characteristic(&budget).unwrap().iter().rev().fold(Rational::zero(), |sum, c| sum * &s + c);
            assert_eq!(value, (-&a).shifted(&s).determinant(&budget).unwrap());
        }
    }
}
