//! The arithmetic that matrices, polynomials and formulas are generic over.

use super::matrix::Matrix;
use super::rational::Rational;
use crate::budget::{Budget, Budgeted};

/// Only this crate can name it, so that [`Ring`] can gain methods.
pub trait Sealed {}

/// A commutative ring: rationals, polynomials or formulas. Other crates cannot implement it.
pub trait Ring: Clone + Sealed {
    /// The image of a machine integer.
    fn integer(value: i64) -> Self;
    /// Whether this is known to be zero.
    fn is_zero(&self) -> bool;
    /// `self + other`.
    fn plus(&self, other: &Self) -> Self;
    /// `self * other`.
    fn times(&self, other: &Self) -> Self;
    /// `-self`.
    fn negated(&self) -> Self;

    /// The additive identity.
    fn zero() -> Self {
        Self::integer(0)
    }

    /// The multiplicative identity.
    fn one() -> Self {
        Self::integer(1)
    }

    /// `self - other`.
    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    /// `self` to a power, by repeated squaring.
    fn power(&self, exponent: usize) -> Self {
        match exponent {
            0 => Self::one(),
            1 => self.clone(),
            _ if exponent % 2 == 1 => self.power(exponent - 1).times(self),
            _ => {
                let half = self.power(exponent / 2);
                half.times(&half)
            }
        }
    }

    /// The sum of any number of terms.
    fn total(terms: impl Iterator<Item = Self>) -> Self {
        terms.fold(Self::zero(), |sum, term| sum.plus(&term))
    }

    /// The matrix product, for rings that have a faster way than the definition.
    #[doc(hidden)]
    fn matrix_product(left: &Matrix<Self>, right: &Matrix<Self>) -> Matrix<Self> {
        left.product_by_definition(right)
    }
}

/// A ring that contains the rationals.
pub trait RationalAlgebra: Ring {
    fn constant(value: Rational) -> Self;
}

/// The rationals, or rational functions of symbols: the entries of matrices that can be solved and inverted.
pub trait Field: RationalAlgebra + PartialEq {
    /// The inverse of an element that is not zero.
    fn reciprocal(&self) -> Self;

    /// The non-zero rows of the reduced row echelon form, and their pivot columns.
    fn echelon(matrix: &Matrix<Self>, budget: &Budget) -> Budgeted<(Matrix<Self>, Vec<usize>)>;

    /// The matrix product, within a budget.
    fn product(left: &Matrix<Self>, right: &Matrix<Self>, budget: &Budget) -> Budgeted<Matrix<Self>> {
        budget.check().map(|()| left * right)
    }
}
