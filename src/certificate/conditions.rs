//! Polynomials in the free gains that are positive at every good gain strictly inside the bounds.

use super::characteristic::{Factor, factors};
use crate::algebra::Polynomial;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::exact::{Rational, Ring};
use crate::model::StaticProblem;

/// A necessary condition, named so that a checker can rebuild it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    /// A coefficient of the Hurwitz polynomial of one factor and one shape.
    Coefficient { factor: usize, shape: usize, power: usize },
    /// A leading principal minor of that polynomial's Hurwitz matrix.
    Minor { factor: usize, shape: usize, order: usize },
    /// A free gain minus its lower bound.
    Lower { gain: usize },
    /// An upper bound minus its free gain.
    Upper { gain: usize },
}

pub(crate) struct Conditions<'a> {
    pub problem: &'a StaticProblem<'a>,
    pub factors: Vec<Factor>,
    /// For each factor and shape.
    hurwitz: Vec<Vec<Vec<Polynomial>>>,
}

impl<'a> Conditions<'a> {
    pub fn new(problem: &'a StaticProblem<'a>, budget: &Budget) -> Budgeted<Self> {
        let factors = factors(problem, budget)?;
        let transformed = |factor: &Factor| {
            problem.outer.iter().map(|shape| budget.check().map(|()| shape.to_hurwitz(&factor.coefficients))).collect()
        };
        Ok(Self { hurwitz: factors.iter().map(transformed).collect::<Budgeted<_>>()?, problem, factors })
    }

    /// The bounds and the coefficients, then the minors up to an order.
    pub fn list(&self, highest_minor: usize) -> Vec<Condition> {
        let gains = &self.problem.gains;
        let mut list = Vec::new();
        for (gain, at) in gains.free().into_iter().enumerate() {
            list.extend(gains.entries[at].low.as_ref().map(|_| Condition::Lower { gain }));
            list.extend(gains.entries[at].high.as_ref().map(|_| Condition::Upper { gain }));
        }
        for (factor, shapes) in self.hurwitz.iter().enumerate() {
            for (shape, coefficients) in shapes.iter().enumerate() {
                list.extend((0..coefficients.len()).map(|power| Condition::Coefficient { factor, shape, power }));
                list.extend(
                    (2..coefficients.len() - 1)
                        .take_while(|&order| order <= highest_minor)
                        .map(|order| Condition::Minor { factor, shape, order }),
                );
            }
        }
        list
    }

    /// The condition with coprime integer coefficients, or `None` where the problem has no such one.
    pub fn polynomial(&self, condition: Condition, budget: &Budget) -> Budgeted<Option<Polynomial>> {
        let hurwitz = |factor: usize, shape: usize| self.hurwitz.get(factor)?.get(shape);
        let entry = |gain: usize| self.problem.gains.free().get(gain).map(|&at| &self.problem.gains.entries[at]);
        let from_bound =
            |gain: usize, bound: &Option<Rational>| Some(Polynomial::variable(gain).minus(&bound.clone()?.into()));
        let polynomial = match condition {
            Condition::Lower { gain } => entry(gain).and_then(|entry| from_bound(gain, &entry.low)),
            Condition::Upper { gain } => {
                entry(gain).and_then(|entry| from_bound(gain, &entry.high)).map(|excess| excess.negated())
            }
            Condition::Coefficient { factor, shape, power } => {
                hurwitz(factor, shape).and_then(|h| h.get(power)).map(|c| self.oriented(c, factor, shape, 1))
            }
            Condition::Minor { factor, shape, order } => match hurwitz(factor, shape) {
                Some(coefficients) => {
                    minor(coefficients, order, budget)?.map(|minor| self.oriented(&minor, factor, shape, order))
                }
                None => None,
            },
        };
        Ok(polynomial.map(|polynomial| polynomial.primitive()))
    }

    /// At a good gain, every coefficient of the Hurwitz polynomial has the sign of the factor's leading coefficient,
    /// which `D` can make negative. So a form of odd degree in them is multiplied by that leading coefficient.
    /// A sector's polynomial is quadratic in the factor, and needs no such correction.
    fn oriented(&self, form: &Polynomial, factor: usize, shape: usize, degree: usize) -> Polynomial {
        let own = &self.factors[factor];
        let keeps_sign = degree.is_multiple_of(2) || matches!(self.problem.outer[shape], Shape::Sector { .. });
        if keeps_sign { form.clone() } else { form.times(&own.coefficients[own.degree()]) }
    }
}

/// A leading minor of the Hurwitz matrix, by Routh's table without fractions.
/// `None` where the order is above the degree, or where an earlier minor is identically zero.
fn minor(coefficients: &[Polynomial], order: usize, budget: &Budget) -> Budgeted<Option<Polynomial>> {
    if order == 0 || order >= coefficients.len() {
        return Ok(None);
    }
    let [mut upper, mut lower] =
        [0, 1].map(|offset| coefficients.iter().rev().skip(offset).step_by(2).take(order).cloned().collect::<Vec<_>>());
    let mut divisors = [Polynomial::one(), Polynomial::one()];
    for done in 1..order {
        let mut next = Vec::new();
        for j in 1..upper.len().min(order - done + 1) {
            budget.check_memory((lower[0].len() * upper[j].len()) as f64 * 256.0)?;
            let cross = lower[0].times(&upper[j]).minus(&upper[0].times(lower.get(j).unwrap_or(&Polynomial::zero())));
            let Some(entry) = cross.divided_by(&divisors[0]) else { return Ok(None) };
            next.push(entry);
        }
        divisors = [divisors[1].clone(), lower[0].clone()];
        upper = std::mem::replace(&mut lower, next);
    }
    Ok(lower.into_iter().next())
}
