//! A rational matrix with one denominator for all its entries, so that its arithmetic needs no gcd for each.

use nalgebra::DMatrix;

use super::rational::ratio;
use super::{Int, Matrix, Ring};
use crate::budget::{Budget, Budgeted};

/// The binary places at which a factorization is tried. The last suffices for a condition number of 10⁵⁰⁰.
const PLACES: [usize; 5] = [62, 126, 254, 510, 1022];

/// `top / bottom`, with a positive `bottom`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fractions {
    pub top: Matrix<Int>,
    pub bottom: Int,
}

impl Fractions {
    pub fn of(matrix: &Matrix) -> Self {
        let (top, bottom) = matrix.integer_multiple();
        Self { top, bottom }
    }

    /// The floats on a binary grid, which keeps the integers short. It holds every digit of the diagonal and of the largest
    /// entry of each row and column, and so is fine enough for any proposal.
    pub fn near(floats: &DMatrix<f64>) -> Option<Self> {
        const MOST_BITS: i64 = 200;
        floats.iter().all(|value| value.is_finite()).then_some(())?;
        let decode = |value: f64| num_traits::Float::integer_decode(value);
        let lines = floats.row_iter().map(|row| row.amax()).chain(floats.column_iter().map(|column| column.amax()));
        let sizes = lines.chain((0..floats.nrows().min(floats.ncols())).map(|i| floats[(i, i)]));
        let exponents = Vec::from_iter(sizes.filter(|size| *size != 0.0).map(|size| i64::from(decode(size).1)));
        let [finest, coarsest] = [exponents.iter().min(), exponents.iter().max()].map(|own| *own.unwrap_or(&0));
        let grid = finest.max(coarsest + 53 - MOST_BITS).min(0);
        let entry = |i, j| {
            let (mantissa, exponent, sign) = decode(floats[(i, j)]);
            let (signed, shift) = (Int::new(i128::from(mantissa) * i128::from(sign)), i64::from(exponent) - grid);
            if shift < 0 { &signed >> -shift as usize } else { &signed << shift as usize }
        };
        Some(Self {
            top: Matrix::from_fn(floats.nrows(), floats.ncols(), entry),
            bottom: Int::power_of_two(-grid as usize),
        })
    }

    /// Each entry times two to the powers of its row and its column.
    pub fn rescaled(&self, rows: &[i64], columns: &[i64]) -> Self {
        let lift: i64 = [rows, columns].iter().map(|exponents| -exponents.iter().fold(0, |a, &b| a.min(b))).sum();
        let entry = |i: usize, j: usize| &self.top[(i, j)] << (rows[i] + columns[j] + lift) as usize;
        Self { top: Matrix::from_fn(self.top.rows(), self.top.columns(), entry), bottom: &self.bottom << lift as usize }
    }

    /// The matrix whose numerators are changed so.
    pub fn with(&self, change: impl FnOnce(&Matrix<Int>) -> Matrix<Int>) -> Self {
        Self { top: change(&self.top), bottom: self.bottom.clone() }
    }

    pub fn transposed(&self) -> Self {
        self.with(Matrix::transpose)
    }

    pub fn times(&self, other: &Self) -> Self {
        Self { top: &self.top * &other.top, bottom: &self.bottom * &other.bottom }
    }

    pub fn plus(&self, other: &Self) -> Self {
        let bottom = self.bottom.lcm(&other.bottom);
        let [left, right] = [self, other].map(|part| bottom.divided_exactly(&part.bottom));
        let right = -&right;
        let entry = |i, j| Int::cross(&self.top[(i, j)], &left, &other.top[(i, j)], &right);
        Self { top: Matrix::from_fn(self.top.rows(), self.top.columns(), entry), bottom }
    }

    /// The sum of the matrix and its transpose, after rows of zeros have made it square.
    pub fn plus_transpose(&self) -> Self {
        let (size, zero) = (self.top.columns(), Int::zero());
        let at = |i: usize, j: usize| if i < self.top.rows() { &self.top[(i, j)] } else { &zero };
        self.with(|_| Matrix::from_fn(size, size, |i, j| at(i, j) + at(j, i)))
    }

    pub fn to_matrix(&self) -> Matrix {
        self.top.map(|entry| ratio(entry, &self.bottom))
    }

    /// The floats, each to within two units in its last place.
    pub fn to_floats(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.top.rows(), self.top.columns(), |i, j| self.top[(i, j)].to_float_quotient(&self.bottom))
    }

    /// Whether a symmetric matrix is shown to be positive definite once its zero rows and columns are left out.
    pub fn is_definite_but_for_zeros(&self, budget: &Budget) -> Budgeted<bool> {
        let used = Vec::from_iter((0..self.top.rows()).filter(|&i| self.top.row(i).iter().any(|own| !own.is_zero())));
        let matrix = self.top.select_rows(&used).select_columns(&used);
        for places in PLACES {
            if has_cholesky_factor(&matrix, places, budget)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Cholesky's factorization in fixed point, with an exact bound on what it rounds away.
///
/// Powers of two scale the diagonal to at most `4^places`, so no entry of the factor's diagonal exceeds `2^places`.
/// Each entry of `L L'` then misses its aim by at most twice that plus 2, and the diagonal is lowered by more than a row of
/// such errors. So the matrix is `L L'` plus one that is diagonally dominant, and it is positive definite.
fn has_cholesky_factor(matrix: &Matrix<Int>, places: usize, budget: &Budget) -> Budgeted<bool> {
    let n = matrix.rows();
    let exponents = Vec::from_iter((0..n).map(|i| places as i64 - matrix[(i, i)].bits().div_ceil(2) as i64));
    let scaled = |i: usize, j: usize| match exponents[i] + exponents[j] {
        shift @ 0.. => &matrix[(i, j)] << shift as usize,
        shift => &matrix[(i, j)] >> -shift as usize,
    };
    let (lowering, mut factor) = (&Int::new(4 * n as i128) << places, Vec::<Vec<Int>>::with_capacity(n));
    for i in 0..n {
        budget.check()?;
        let mut row = Vec::with_capacity(i + 1);
        let rest = |mut entry: Int, first: &[Int], second: &[Int]| {
            first.iter().zip(second).for_each(|(a, b)| entry.subtract_product(a, b));
            entry
        };
        for (j, earlier) in factor.iter().enumerate() {
            let entry = rest(scaled(i, j), &row, earlier).div_rem_floor(&earlier[j]).0;
            if entry.bits() > places + 1 {
                return Ok(false);
            }
            row.push(entry);
        }
        let pivot = rest(&scaled(i, i) - &lowering, &row, &row);
        if pivot.sign() <= 0 {
            return Ok(false);
        }
        row.push(pivot.sqrt_floor());
        factor.push(row);
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn definiteness_is_decided_far_beyond_the_precision_of_floats() {
        let with_corner = |corner: &str| {
            let matrix: Matrix = format!("[1e-20 0 1; 0 0 0; 1 0 {corner}]").parse().unwrap();
            Fractions::of(&matrix).is_definite_but_for_zeros(&Budget::default()).unwrap()
        };
        assert!(with_corner("100000000000000000000.00000000000000000000000000000000000001"));
        assert!(!with_corner("1e20"));
        assert!(!with_corner("99999999999999999999.99999999999999999999999999999999999999"));
        assert!(!with_corner("-1e20"));
    }
}
