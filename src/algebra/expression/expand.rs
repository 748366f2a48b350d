//! Between formulas and quotients of polynomials: multiplying out, and factoring again.

use super::graph::Node;
use super::{Expr, Formulas};
use crate::algebra::{Polynomial, Quotient, check_products};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, RationalAlgebra, Ring};

impl Formulas {
    /// Each formula in lowest terms, as a numerator and a denominator with integer coefficients. `None` where a step
    /// has more than `most_terms` terms, divides by zero or takes a square root.
    pub fn expand(&self, most_terms: usize, budget: &Budget) -> Budgeted<Option<Vec<(Polynomial, Polynomial)>>> {
        let in_integers = |Quotient { top, bottom }| {
            let scale = Rational::from_integer(top.content().denom().clone());
            (top.scaled(&scale), bottom.scaled(&scale))
        };
        let quotients = self.quotients(&|_| None, most_terms, budget)?;
        Ok(quotients.map(|quotients| quotients.into_iter().map(in_integers).collect()))
    }

    /// Each formula in lowest terms, with the variables that have a `value` replaced by it. `None` in the cases
    /// that [`Self::expand`] names.
    pub(crate) fn quotients(
        &self,
        value: &dyn Fn(usize) -> Option<Rational>,
        most_terms: usize,
        budget: &Budget,
    ) -> Budgeted<Option<Vec<Quotient>>> {
        let (mut values, mut bytes) = (Vec::<Quotient>::with_capacity(self.steps.len()), 0);
        let is_short = |own: &Quotient| own.top.len().max(own.bottom.len()) <= most_terms;
        let size = |own: &Quotient| own.top.size() + own.bottom.size();
        let apply = |operation: fn(&Quotient, &Quotient) -> Quotient, a: &Quotient, b: &Quotient| {
            check_products(size(a) * size(b), budget).ok().map(|()| operation(a, b)).filter(is_short)
        };
        for step in &self.steps {
            let result = match step {
                Node::Constant(value) => Some(Quotient::constant(value.0.clone())),
                Node::Variable(index) => Some(value(*index).map_or(Polynomial::variable(*index), Into::into).into()),
                Node::Sum(terms) => {
                    terms.iter().try_fold(Quotient::zero(), |sum, &term| apply(Quotient::plus, &sum, &values[term]))
                }
                Node::Product([a, b]) => apply(Quotient::times, &values[*a], &values[*b]),
                Node::Quotient([a, b]) => {
                    values[*b].reciprocal().and_then(|own| apply(Quotient::times, &values[*a], &own))
                }
                Node::Power(base, exponent) => {
                    (0..*exponent).try_fold(Quotient::one(), |power, _| apply(Quotient::times, &power, &values[*base]))
                }
                Node::SquareRoot(_) => None,
            };
            bytes += result.as_ref().map_or(0, |own| 200 * size(own));
            budget.check_memory(bytes as f64)?;
            let Some(result) = result else { return Ok(None) };
            values.push(result);
        }
        Ok(Some(self.outputs.iter().map(|&output| values[output].clone()).collect()))
    }
}

impl Expr {
    /// The quotient as a person would write it: in factors, and with terms gathered where that is shorter.
    pub(crate) fn factored(quotient: &Quotient, budget: &Budget) -> Budgeted<Self> {
        Ok(product_form(&quotient.top, budget)?.0.over(&product_form(&quotient.bottom, budget)?.0))
    }

    /// A multiple of the polynomial, as a sum of the powers of one variable with factored coefficients.
    pub(crate) fn by_powers(polynomial: &Polynomial, variable: usize, budget: &Budget) -> Budgeted<Self> {
        let mut terms = Vec::new();
        for (power, own) in
            polynomial.scaled(&scale_of(polynomial).recip()).coefficients_in(variable).iter().enumerate()
        {
            terms.push(product_form(own, budget)?.0.times(&Self::variable(variable).power(power)));
        }
        Ok(Self::total(terms.into_iter().rev()))
    }
}

/// A formula, with a rough count of its characters.
type Measured = (Expr, usize);

/// What to divide the coefficients by: the largest of them where they are so long that a float could overflow.
fn scale_of(polynomial: &Polynomial) -> Rational {
    const SHORT_BITS: usize = 64;
    let largest = polynomial.terms().map(|(_, coefficient)| coefficient.magnitude()).max().unwrap_or_default();
    if largest.size_in_bits() > SHORT_BITS { largest } else { Rational::one() }
}

fn product_form(polynomial: &Polynomial, budget: &Budget) -> Budgeted<Measured> {
    if polynomial.len() <= 1 {
        return Ok(flat_form(polynomial));
    }
    let factors = polynomial.factors(budget)?;
    let (mut constant, mut product, mut length) = (factors.constant, Expr::one(), 0);
    for (factor, exponent) in &factors.powers {
        let scale = scale_of(factor);
        let (sum, own) = sum_form(&factor.scaled(&scale.recip()), budget)?;
        constant = constant.times(&scale.power(*exponent));
        product = product.times(&sum.power(*exponent));
        length += own + 2 * usize::from(factor.len() > 1 && factors.powers.len() > 1) + 3 * usize::from(*exponent > 1);
    }
    let factored = (Expr::from(constant.clone()).times(&product), length + digits(&constant));
    // Factors tell a reader something, so they may take a little more room.
    let allowance = if factors.powers.len() > 1 { 1.3 } else { 1.0 };
    Ok(if factored.1 as f64 <= allowance * polynomial.written_length() as f64 {
        factored
    } else {
        flat_form(polynomial)
    })
}

/// Sets apart the terms that hold one variable, and factors both parts. That is the most frequent variable, or in a
/// short sum the last one, which is a gain where there are any.
fn sum_form(polynomial: &Polynomial, budget: &Budget) -> Budgeted<Measured> {
    const SHORT: usize = 12;
    /// Nobody reads a longer sum, however it is written.
    const LONGEST: usize = 150;
    if polynomial.len() > LONGEST {
        return Ok(flat_form(polynomial));
    }
    let count = |variable: usize| polynomial.monomials().filter(|(own, _)| own.exponent(variable) > 0).count();
    let repeated = || (0..polynomial.variables()).rev().filter(|&variable| count(variable) > 1);
    let frequent = repeated().max_by_key(|&variable| count(variable));
    let last = repeated().next().filter(|&last| polynomial.len() <= SHORT && Some(last) != frequent);
    // Nesting tells a reader nothing, so it has to save room.
    let (mut best, mut length) = (None, polynomial.written_length() * 19 / 20);
    for variable in frequent.into_iter().chain(last) {
        let without = polynomial.coefficients_in(variable).swap_remove(0);
        let (first, second) = (product_form(&polynomial.minus(&without), budget)?, product_form(&without, budget)?);
        if first.1 + second.1 + 3 <= length {
            (best, length) = (Some(first.0.plus(&second.0)), first.1 + second.1 + 3);
        }
    }
    Ok(best.map_or_else(|| flat_form(polynomial), |nested| (nested, length)))
}

fn flat_form(polynomial: &Polynomial) -> Measured {
    (polynomial.into(), polynomial.written_length())
}

impl Polynomial {
    /// About how many characters it takes as a sum of its terms.
    pub(crate) fn written_length(&self) -> usize {
        let length = |(exponents, coefficient): (&[usize], &Rational)| {
            2 + digits(coefficient) + exponents.iter().map(|&exponent| [0, 3, 6][exponent.min(2)]).sum::<usize>()
        };
        self.terms().map(length).sum::<usize>().saturating_sub(2)
    }
}

/// About how many characters a coefficient takes. A 1 above or below the line takes none.
pub(super) fn digits(value: &Rational) -> usize {
    [value.numer(), value.denom()]
        .map(|part| part.bits() as usize)
        .iter()
        .filter(|&&bits| bits > 1)
        .map(|bits| 2 + bits * 3 / 10)
        .sum()
}
