//! Quotients of polynomials in numbered variables, kept in lowest terms.

use super::Polynomial;
use crate::exact::{Rational, RationalAlgebra, Ring};

/// The denominator has coprime integer coefficients and a positive leading one, so each function has one form.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Quotient {
    pub top: Polynomial,
    pub bottom: Polynomial,
}

impl Quotient {
    /// `None` for zero.
    pub fn reciprocal(&self) -> Option<Self> {
        let (lead, bottom) = (self.top.terms().next_back()?.1, self.top.normalized());
        let scale = bottom.terms().next_back()?.1 / lead;
        Some(Self { top: self.bottom.scaled(&scale), bottom })
    }

    fn is_polynomial(&self) -> bool {
        self.bottom.variables() == 0
    }

    /// The number of terms above and below the line.
    pub fn terms(&self) -> usize {
        self.top.len() + self.bottom.len()
    }
}

impl From<Polynomial> for Quotient {
    fn from(top: Polynomial) -> Self {
        Self { top, bottom: Polynomial::one() }
    }
}

impl RationalAlgebra for Quotient {
    fn constant(value: Rational) -> Self {
        Polynomial::from(value).into()
    }
}

impl crate::exact::Sealed for Quotient {}

/// Henrici's rules, which take divisors of the operands' parts and not of the larger results.
impl Ring for Quotient {
    fn integer(value: i64) -> Self {
        Polynomial::integer(value).into()
    }

    fn is_zero(&self) -> bool {
        self.top.is_zero()
    }

    fn plus(&self, other: &Self) -> Self {
        if self.is_polynomial() && other.is_polynomial() {
            return self.top.plus(&other.top).into();
        }
        let shared = self.bottom.gcd(&other.bottom);
        let [own, others] = [self, other].map(|part| part.bottom.divided_exactly(&shared));
        let top = self.top.times(&others).plus(&other.top.times(&own));
        if top.is_zero() {
            return Self::zero();
        }
        let common = top.gcd(&shared);
        Self { top: top.divided_exactly(&common), bottom: own.times(&other.bottom.divided_exactly(&common)) }
    }

    fn times(&self, other: &Self) -> Self {
        if self.is_polynomial() && other.is_polynomial() {
            return self.top.times(&other.top).into();
        }
        let (first, second) = (self.top.gcd(&other.bottom), other.top.gcd(&self.bottom));
        Self {
            top: self.top.divided_exactly(&first).times(&other.top.divided_exactly(&second)),
            bottom: self.bottom.divided_exactly(&second).times(&other.bottom.divided_exactly(&first)),
        }
    }

    fn negated(&self) -> Self {
        Self { top: self.top.negated(), bottom: self.bottom.clone() }
    }

    fn power(&self, exponent: usize) -> Self {
        Self { top: self.top.power(exponent), bottom: self.bottom.power(exponent) }
    }
}
