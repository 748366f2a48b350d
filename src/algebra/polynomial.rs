//! Polynomials in any number of variables, with rational coefficients.

use std::collections::BTreeMap;

use super::Univariate;
use crate::exact::rational::{RationalExt, clear_denominators, ratio};
use crate::exact::{Int, Rational, RationalAlgebra, Ring};

/// The exponents of the variables in order, with no zero at the end.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Monomial(Vec<usize>);

impl Monomial {
    pub fn new(mut exponents: Vec<usize>) -> Self {
        while exponents.last() == Some(&0) {
            exponents.pop();
        }
        Self(exponents)
    }

    pub fn variable(index: usize) -> Self {
        Self((0..=index).map(|position| usize::from(position == index)).collect())
    }

    pub fn exponents(&self) -> &[usize] {
        &self.0
    }

    pub fn exponent(&self, variable: usize) -> usize {
        self.0.get(variable).copied().unwrap_or(0)
    }

    pub fn degree(&self) -> usize {
        self.0.iter().sum()
    }

    pub fn combine(&self, other: &Self, operation: impl Fn(usize, usize) -> usize) -> Self {
        Self::new(
            (0..self.0.len().max(other.0.len())).map(|i| operation(self.exponent(i), other.exponent(i))).collect(),
        )
    }

    pub fn times(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a + b)
    }

    pub fn divides(&self, other: &Self) -> bool {
        self.0.iter().enumerate().all(|(i, &exponent)| exponent <= other.exponent(i))
    }

    /// The quotient by a divisor.
    pub fn over(&self, divisor: &Self) -> Self {
        self.combine(divisor, |a, b| a - b)
    }
}

/// A polynomial in the variables numbered from 0. Its arithmetic is that of [`Ring`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial(BTreeMap<Monomial, Rational>);

impl Polynomial {
    /// The variable of this number.
    pub fn variable(index: usize) -> Self {
        Self::term(Monomial::variable(index), Rational::one())
    }

    /// The sum of terms, each given as the exponents of the variables and a coefficient.
    pub fn from_terms(terms: impl IntoIterator<Item = (Vec<usize>, Rational)>) -> Self {
        Self::collect(terms.into_iter().map(|(exponents, coefficient)| (Monomial::new(exponents), coefficient)))
    }

    /// The terms in rising lexicographic order, with no zero at the end of their exponents.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (&[usize], &Rational)> + ExactSizeIterator {
        self.0.iter().map(|(monomial, coefficient)| (monomial.exponents(), coefficient))
    }

    /// The total degree, which is zero for every constant.
    pub fn degree(&self) -> usize {
        self.0.keys().map(Monomial::degree).max().unwrap_or(0)
    }

    /// The value at a point. Variables beyond its length are zero.
    pub fn evaluate(&self, point: &[Rational]) -> Rational {
        self.substitute(point)
    }

    /// The sum of the variables with these weights.
    pub(crate) fn linear(weights: &[Rational]) -> Self {
        Self::collect(weights.iter().enumerate().map(|(index, weight)| (Monomial::variable(index), weight.clone())))
    }

    pub(crate) fn term(monomial: Monomial, coefficient: Rational) -> Self {
        Self::collect([(monomial, coefficient)])
    }

    pub(crate) fn collect(terms: impl IntoIterator<Item = (Monomial, Rational)>) -> Self {
        let mut sums = BTreeMap::<Monomial, Rational>::new();
        for (monomial, coefficient) in terms {
            sums.entry(monomial).and_modify(|sum| *sum = sum.plus(&coefficient)).or_insert(coefficient);
        }
        sums.retain(|_, coefficient| !coefficient.is_zero());
        Self(sums)
    }

    pub(crate) fn monomials(&self) -> impl DoubleEndedIterator<Item = (&Monomial, &Rational)> {
        self.0.iter()
    }

    pub(crate) fn coefficient(&self, monomial: &Monomial) -> Rational {
        self.0.get(monomial).cloned().unwrap_or_else(Rational::zero)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The number of terms, where one with a long coefficient counts as several. It measures the cost of arithmetic.
    pub(crate) fn size(&self) -> usize {
        self.0.values().map(|coefficient| 1 + coefficient.size_in_bits() / 1024).sum()
    }

    /// One more than the highest variable that occurs.
    pub(crate) fn variables(&self) -> usize {
        self.0.keys().map(|monomial| monomial.0.len()).max().unwrap_or(0)
    }

    pub(crate) fn degree_in(&self, variable: usize) -> usize {
        self.0.keys().map(|monomial| monomial.exponent(variable)).max().unwrap_or(0)
    }

    pub(crate) fn as_constant(&self) -> Option<Rational> {
        (self.variables() == 0).then(|| self.coefficient(&Monomial::default()))
    }

    pub(crate) fn scaled(&self, factor: &Rational) -> Self {
        if num_traits::One::is_one(factor) {
            return self.clone();
        }
        Self::collect(self.0.iter().map(|(monomial, coefficient)| (monomial.clone(), coefficient.times(factor))))
    }

    pub(crate) fn map_monomials(&self, change: impl Fn(&Monomial) -> Monomial) -> Self {
        Self::collect(self.0.iter().map(|(monomial, coefficient)| (change(monomial), coefficient.clone())))
    }

    /// The positive number whose quotient has coprime integer coefficients; 1 for zero.
    pub(crate) fn content(&self) -> Rational {
        let (integers, denominator) = clear_denominators(self.0.values());
        if self.is_zero() { Rational::one() } else { ratio(&Int::content(&integers), &denominator) }
    }

    /// The positive multiple with coprime integer coefficients.
    pub(crate) fn primitive(&self) -> Self {
        self.scaled(&self.content().recip())
    }

    /// The same for every non-zero multiple.
    pub(crate) fn normalized(&self) -> Self {
        let negative = self.0.values().next_back().is_some_and(|lead| lead.sign() < 0);
        if negative { self.primitive().negated() } else { self.primitive() }
    }

    /// Puts values of any ring for the variables. Those beyond their number are zero.
    pub(crate) fn substitute<T: RationalAlgebra>(&self, values: &[T]) -> T {
        T::total(self.0.iter().filter(|(monomial, _)| monomial.0.len() <= values.len()).map(
            |(monomial, coefficient)| {
                let powers = monomial.0.iter().zip(values).filter(|(exponent, _)| **exponent > 0);
                powers.fold(T::constant(coefficient.clone()), |product, (&exponent, value)| {
                    product.times(&value.power(exponent))
                })
            },
        ))
    }

    /// The coefficients of the powers of one variable, lowest first.
    pub(crate) fn coefficients_in(&self, variable: usize) -> Vec<Self> {
        let mut coefficients = vec![Self::zero(); self.degree_in(variable) + 1];
        for (monomial, coefficient) in &self.0 {
            let rest = monomial.0.iter().enumerate().map(|(i, &exponent)| if i == variable { 0 } else { exponent });
            coefficients[monomial.exponent(variable)].0.insert(Monomial::new(rest.collect()), coefficient.clone());
        }
        coefficients
    }

    /// The inverse of [`Self::coefficients_in`].
    pub(crate) fn from_coefficients(coefficients: &[Self], variable: usize) -> Self {
        Self::total(
            coefficients
                .iter()
                .enumerate()
                .map(|(power, coefficient)| coefficient.times(&Self::variable(variable).power(power))),
        )
    }

    /// A positive multiple of the polynomial in the next variable, with the earlier ones at `point`.
    /// No later variable may occur.
    pub(crate) fn restricted(&self, point: &[Rational]) -> Univariate {
        let homogeneous_powers = |(variable, value): (usize, &Rational)| -> Vec<Int> {
            let degree = self.degree_in(variable);
            (0..=degree)
                .map(|power| &value.numerator().power(power) * &value.denominator().power(degree - power))
                .collect()
        };
        let powers: Vec<Vec<Int>> = point.iter().enumerate().map(homogeneous_powers).collect();
        let mut coefficients = vec![Int::zero(); self.degree_in(point.len()) + 1];
        for (monomial, mut term) in self.0.keys().zip(clear_denominators(self.0.values()).0) {
            powers.iter().enumerate().for_each(|(variable, powers)| term *= &powers[monomial.exponent(variable)]);
            coefficients[monomial.exponent(point.len())] += &term;
        }
        Univariate::new(coefficients)
    }

    pub(crate) fn derivative(&self, variable: usize) -> Self {
        let terms = self.0.iter().filter(|(monomial, _)| monomial.exponent(variable) > 0);
        Self::collect(terms.map(|(monomial, coefficient)| {
            (
                monomial.over(&Monomial::variable(variable)),
                coefficient.times(&Rational::integer(monomial.exponent(variable) as i64)),
            )
        }))
    }

    /// The quotient, where there is no remainder.
    pub(crate) fn divided_by(&self, divisor: &Self) -> Option<Self> {
        let (lead, lead_coefficient) = divisor.0.last_key_value()?;
        let (mut rest, mut quotient) = (self.0.clone(), BTreeMap::new());
        while let Some((monomial, coefficient)) = rest.pop_last() {
            if coefficient.is_zero() {
                continue;
            }
            let (shift, factor) =
                (lead.divides(&monomial).then(|| monomial.over(lead))?, coefficient.over(lead_coefficient));
            for (lower, coefficient) in divisor.0.iter().rev().skip(1) {
                let entry = rest.entry(lower.times(&shift)).or_insert_with(Rational::zero);
                *entry = entry.minus(&coefficient.times(&factor));
            }
            quotient.insert(shift, factor);
        }
        Some(Self(quotient))
    }
}

impl From<Rational> for Polynomial {
    fn from(value: Rational) -> Self {
        Self::term(Monomial::default(), value)
    }
}

impl RationalAlgebra for Polynomial {
    fn constant(value: Rational) -> Self {
        value.into()
    }
}

impl crate::exact::Sealed for Polynomial {}

impl Ring for Polynomial {
    fn integer(value: i64) -> Self {
        Rational::integer(value).into()
    }

    fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    fn plus(&self, other: &Self) -> Self {
        Self::total([self.clone(), other.clone()].into_iter())
    }

    fn times(&self, other: &Self) -> Self {
        for (single, rest) in [(self, other), (other, self)] {
            if let Some((shift, factor)) = single.0.first_key_value().filter(|_| single.len() == 1) {
                return Self(rest.0.iter().map(|(monomial, own)| (monomial.times(shift), own.times(factor))).collect());
            }
        }
        let ((left, left_scale), (right, right_scale)) =
            (clear_denominators(self.0.values()), clear_denominators(other.0.values()));
        let mut sums = BTreeMap::<Monomial, Int>::new();
        for (monomial, a) in self.0.keys().zip(&left) {
            other
                .0
                .keys()
                .zip(&right)
                .for_each(|(factor, b)| *sums.entry(monomial.times(factor)).or_default() += &(a * b));
        }
        let scale = &left_scale * &right_scale;
        Self(
            sums.into_iter()
                .filter(|(_, sum)| !sum.is_zero())
                .map(|(monomial, sum)| (monomial, ratio(&sum, &scale)))
                .collect(),
        )
    }

    fn negated(&self) -> Self {
        Self(self.0.iter().map(|(monomial, coefficient)| (monomial.clone(), -coefficient)).collect())
    }

    fn total(terms: impl Iterator<Item = Self>) -> Self {
        Self::collect(terms.flat_map(|term| term.0))
    }
}

impl From<&Univariate> for Polynomial {
    fn from(polynomial: &Univariate) -> Self {
        Self::from_terms(
            polynomial.to_rationals().into_iter().enumerate().map(|(power, coefficient)| (vec![power], coefficient)),
        )
    }
}
