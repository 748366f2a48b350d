//! Formulas multiplied out into a numerator and a denominator.

use super::Formulas;
use super::graph::Node;
use crate::algebra::{Monomial, Polynomial};
use crate::budget::{Budget, Budgeted};
use crate::exact::Ring;
use crate::exact::rational::RationalExt;

#[derive(Clone)]
struct Fraction {
    top: Polynomial,
    bottom: Polynomial,
}

impl Fraction {
    /// Cancels the common monomial, and either part where it divides the other.
    fn new(top: Polynomial, bottom: Polynomial) -> Self {
        if let Some(quotient) = top.divided_by(&bottom) {
            return quotient.into();
        }
        let monomials = top.monomials().chain(bottom.monomials()).map(|(monomial, _)| monomial.clone());
        let common = monomials.reduce(|a, b| a.combine(&b, usize::min)).unwrap_or_default();
        let lead = bottom.terms().next_back().map_or_else(Ring::one, |(_, coefficient)| coefficient.recip());
        let [top, bottom] =
            [top, bottom].map(|part| part.map_monomials(|monomial: &Monomial| monomial.over(&common)).scaled(&lead));
        Self { top, bottom }
    }

    fn plus(&self, other: &Self) -> Self {
        for (a, b) in [(self, other), (other, self)] {
            if let Some(factor) = a.bottom.divided_by(&b.bottom) {
                return Self::new(a.top.plus(&b.top.times(&factor)), a.bottom.clone());
            }
        }
        Self::new(self.top.times(&other.bottom).plus(&other.top.times(&self.bottom)), self.bottom.times(&other.bottom))
    }

    fn times(&self, other: &Self) -> Self {
        let (first, second) =
            (Self::new(self.top.clone(), other.bottom.clone()), Self::new(other.top.clone(), self.bottom.clone()));
        Self::new(first.top.times(&second.top), first.bottom.times(&second.bottom))
    }
}

impl From<Polynomial> for Fraction {
    fn from(top: Polynomial) -> Self {
        Self { top, bottom: Polynomial::one() }
    }
}

impl Formulas {
    /// Each formula as a numerator and a denominator with integer coefficients. `None` where a step
    /// has more than `most_terms` terms or divides by zero. Not every common factor is cancelled.
    pub fn expand(&self, most_terms: usize, budget: &Budget) -> Budgeted<Option<Vec<(Polynomial, Polynomial)>>> {
        let (mut values, mut bytes) = (Vec::<Fraction>::with_capacity(self.steps.len()), 0);
        for step in &self.steps {
            let value = match step {
                Node::Constant(value) => Polynomial::from(value.0.clone()).into(),
                Node::Variable(index) => Polynomial::variable(*index).into(),
                Node::Sum(terms) => terms.iter().try_fold(Polynomial::zero().into(), |sum: Fraction, &term| {
                    budget.check().map(|()| sum.plus(&values[term]))
                })?,
                Node::Product([a, b]) => values[*a].times(&values[*b]),
                Node::Quotient([_, b]) if values[*b].top.is_zero() => return Ok(None),
                Node::Quotient([a, b]) => {
                    values[*a].times(&Fraction { top: values[*b].bottom.clone(), bottom: values[*b].top.clone() })
                }
                Node::Power(base, exponent) => {
                    Fraction { top: values[*base].top.power(*exponent), bottom: values[*base].bottom.power(*exponent) }
                }
            };
            if value.top.len().max(value.bottom.len()) > most_terms {
                return Ok(None);
            }
            bytes += value
                .top
                .terms()
                .map(|(exponents, coefficient)| 128 + 8 * exponents.len() + coefficient.size_in_bits() / 8)
                .sum::<usize>();
            budget.check_memory(bytes as f64)?;
            values.push(value);
        }
        let in_integers = |&output: &usize| {
            let Fraction { top, bottom } = &values[output];
            let ratio = top.content().over(&bottom.content());
            (
                top.primitive().scaled(&ratio.numer().clone().into()),
                bottom.primitive().scaled(&ratio.denom().clone().into()),
            )
        };
        Ok(Some(self.outputs.iter().map(in_integers).collect()))
    }
}
