//! Quasi-polynomials `Σ pₖ(s) exp(-hₖ s)`, the characteristic functions of loops with dead times.

use std::collections::BTreeMap;

use super::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::exact::ball::Ball;
use crate::exact::{Rational, RationalAlgebra, Ring};

/// For each delay `hₖ ≥ 0`, the coefficients of `pₖ`, lowest power first. The last coefficient is never zero.
///
/// With [`Ball`]s as coefficients, it stands for every quasi-polynomial whose coefficients lie in them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct QuasiPolynomial<T = Rational> {
    terms: BTreeMap<Rational, Vec<T>>,
}

impl<T: Ring> FromIterator<(Rational, Vec<T>)> for QuasiPolynomial<T> {
    /// The sum of these terms.
    fn from_iter<I: IntoIterator<Item = (Rational, Vec<T>)>>(summands: I) -> Self {
        let mut terms = BTreeMap::<Rational, Vec<T>>::new();
        for (delay, polynomial) in summands {
            let sum = terms.entry(delay).or_default();
            sum.resize(sum.len().max(polynomial.len()), T::zero());
            sum.iter_mut().zip(&polynomial).for_each(|(own, added)| *own = own.plus(added));
            while sum.pop_if(|last| last.is_zero()).is_some() {}
        }
        terms.retain(|_, polynomial| !polynomial.is_empty());
        Self { terms }
    }
}

impl<T: Ring> QuasiPolynomial<T> {
    /// The delays and their polynomials, with the shortest delay first.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (&Rational, &[T])> {
        self.terms.iter().map(|(delay, polynomial)| (delay, polynomial.as_slice()))
    }

    /// The highest power of `s` in any term.
    pub fn degree(&self) -> usize {
        self.terms.values().map(|polynomial| polynomial.len() - 1).max().unwrap_or(0)
    }

    /// The polynomial that has no delay.
    pub fn undelayed(&self) -> &[T] {
        self.terms.get(&Rational::zero()).map_or(&[], Vec::as_slice)
    }

    /// Changes each polynomial, and keeps its delay.
    pub fn map<U: Ring>(&self, mut change: impl FnMut(&[T]) -> Vec<U>) -> QuasiPolynomial<U> {
        self.terms().map(|(delay, polynomial)| (delay.clone(), change(polynomial))).collect()
    }

    /// `self + factor · other`.
    pub fn plus_multiple(&self, factor: &T, other: &Self) -> Self {
        let multiple = other.map(|polynomial| polynomial.iter().map(|own| own.times(factor)).collect());
        self.terms.clone().into_iter().chain(multiple.terms).collect()
    }

    pub fn value_at_zero(&self) -> T {
        T::total(self.terms.values().map(|polynomial| polynomial[0].clone()))
    }
}

impl QuasiPolynomial {
    /// An enclosure of the function at `s - decay`, whose zeros are those of this one moved to the right by `decay`.
    /// It is `None` where a factor `exp(decay hₖ)` exceeds 2⁵⁰⁰.
    pub fn shifted(&self, decay: &Rational, budget: &Budget) -> Budgeted<Option<QuasiPolynomial<Ball>>> {
        let (shape, mut terms) = (Shape::HalfPlane { decay: decay.clone() }, Vec::new());
        for (delay, polynomial) in self.terms() {
            let Some(growth) = Ball::exponential(&decay.times(delay), budget)? else { return Ok(None) };
            let moved = shape.to_hurwitz(polynomial).into_iter().map(|own| Ball::constant(own).times(&growth));
            terms.push((delay.clone(), moved.collect()));
        }
        Ok(Some(terms.into_iter().collect()))
    }
}
