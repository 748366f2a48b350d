//! Factors of polynomials in several variables, as far as a person would look for them.
//!
//! The search finds repeated factors, factors that lack a variable, the factors of a quadratic, and in one variable
//! those with one or two real roots and no others. What is left may still be reducible; no caller relies on more.

use super::{Monomial, Polynomial, Univariate, roots};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, fraction, ratio, whole};
use crate::exact::{Int, Rational, Ring};

/// A polynomial as a constant times powers of normalized polynomials, the shortest first.
pub(crate) struct Factors {
    pub constant: Rational,
    pub powers: Vec<(Polynomial, usize)>,
}

impl Polynomial {
    pub(crate) fn factors(&self, budget: &Budget) -> Budgeted<Factors> {
        let (monomial, rest) = self.without_common_monomial();
        let variables = monomial.exponents().iter().enumerate().filter(|(_, exponent)| **exponent > 0);
        let mut powers: Vec<_> = variables.map(|(index, &exponent)| (Self::variable(index), exponent)).collect();
        let mut pending = vec![rest.normalized()];
        while let Some(part) = pending.pop() {
            budget.check()?;
            // A repeated factor is found only once, and may hide in what is left.
            let mut known = powers.iter().map(|(factor, _)| factor);
            let repeated = known.find(|&factor| *factor != part && part.divided_by(factor).is_some()).cloned();
            if let Some(divisor) = repeated.map_or_else(|| part.proper_divisor(budget), |factor| Ok(Some(factor)))? {
                pending.extend([part.divided_exactly(&divisor), divisor]);
            } else if let Some((_, exponent)) = powers.iter_mut().find(|(known, _)| *known == part) {
                *exponent += 1;
            } else if part.variables() > 0 {
                powers.push((part, 1));
            }
        }
        powers.sort_by_key(|(factor, _)| factor.len());
        let is_negative = self.terms().next_back().is_none_or(|(_, lead)| lead.sign() < 0);
        let size = if self.is_zero() { Rational::zero() } else { self.content() };
        Ok(Factors { constant: if is_negative { -size } else { size }, powers })
    }

    /// A normalized divisor of a normalized polynomial that no variable divides.
    fn proper_divisor(&self, budget: &Budget) -> Budgeted<Option<Self>> {
        let mut present: Vec<usize> = (0..self.variables()).filter(|&index| self.degree_in(index) > 0).collect();
        present.sort_by_key(|&index| self.degree_in(index));
        let Some(&variable) = present.first() else { return Ok(None) };
        let is_proper = |divisor: &Self| divisor.variables() > 0 && divisor != self;
        for &index in &present {
            budget.check()?;
            let content = self.content_in(index);
            if is_proper(&content) {
                return Ok(Some(content));
            }
            if self.degree_in(index) == 1 {
                return Ok(None);
            }
        }
        let found = Some(self.gcd(&self.derivative(variable)))
            .filter(is_proper)
            .or_else(|| present.iter().find_map(|&index| self.quadratic_divisor(index).filter(is_proper)));
        if found.is_some() || present.len() > 1 || self.degree() == 2 {
            return Ok(found);
        }
        let numbers: Vec<Rational> = self.coefficients_in(variable).iter().map(|own| own.evaluate(&[])).collect();
        let divisor = small_real_divisor(&Univariate::from_rationals(&numbers), budget)?;
        Ok(divisor.map(|divisor| Self::from(&divisor).substitute(&[Self::variable(variable)])))
    }

    /// For `a x² + b x + c`, where `x` is a power of the variable and the discriminant is a square.
    fn quadratic_divisor(&self, variable: usize) -> Option<Self> {
        /// The discriminant of a longer polynomial takes too long for so small a chance.
        const MOST_TERMS: usize = 200;
        let (coefficients, half) = (self.coefficients_in(variable), self.degree_in(variable) / 2);
        let is_quadratic = coefficients.iter().enumerate().all(|(power, own)| own.is_zero() || power % half == 0)
            && coefficients.len() == 2 * half + 1;
        (is_quadratic && self.size() <= MOST_TERMS).then_some(())?;
        let (twice_a, b) = (coefficients[2 * half].scaled(&Rational::integer(2)), &coefficients[half]);
        let root = b.power(2).minus(&twice_a.times(&coefficients[0]).scaled(&Rational::integer(2))).square_root()?;
        Some(self.gcd(&twice_a.times(&Self::variable(variable).power(half)).plus(b).plus(&root)))
    }

    /// The polynomial whose square this is, found term by term from the highest.
    fn square_root(&self) -> Option<Self> {
        let (monomial, coefficient) = self.monomials().next_back()?;
        let lead = Monomial::new(monomial.exponents().iter().map(|exponent| exponent / 2).collect());
        let coefficient = rational_square_root(coefficient).filter(|_| lead.times(&lead) == *monomial)?;
        let mut root = Self::term(lead.clone(), coefficient.clone());
        let mut rest = self.minus(&root.power(2));
        while !rest.is_zero() {
            let (monomial, left) = rest.monomials().next_back()?;
            (lead.divides(monomial) && root.len() < self.len()).then_some(())?;
            let next = Self::term(monomial.over(&lead), left.over(&coefficient).times(&fraction(1, 2)));
            rest = rest.minus(&next.times(&root.plus(&root).plus(&next)));
            root = root.plus(&next);
        }
        Some(root)
    }
}

/// The non-negative square root, where it is rational.
pub(crate) fn rational_square_root(value: &Rational) -> Option<Rational> {
    let root = |square: Int| Some(square.abs().sqrt_floor()).filter(|root| root * root == square);
    Some(ratio(&root(value.numerator())?, &root(value.denominator())?))
}

/// A divisor of degree 1 or 2 with real roots. Times the polynomial's leading coefficient, its own are whole.
fn small_real_divisor(polynomial: &Univariate, budget: &Budget) -> Budgeted<Option<Univariate>> {
    /// Refining the roots of a longer polynomial would take seconds.
    const MOST_BITS: usize = 60_000;
    let bits = polynomial.coefficients().iter().map(Int::bits).max().unwrap_or(0);
    if bits * polynomial.degree() > MOST_BITS {
        return Ok(None);
    }
    let lead = whole(&polynomial.coefficients()[polynomial.degree()]);
    let mut values = Vec::new();
    for mut root in roots::isolate(polynomial, budget)? {
        root.refine(2 * bits + 16, budget)?;
        values.push(root.middle());
    }
    let singles = values.iter().map(|root| vec![-root, Rational::one()]);
    let pairs = values.iter().enumerate().flat_map(|(index, first)| {
        values[..index].iter().map(move |second| vec![first.times(second), -first.plus(second), Rational::one()])
    });
    for monic in singles.chain(pairs) {
        budget.check()?;
        let rounded: Vec<Rational> = monic.iter().map(|coefficient| coefficient.times(&lead).round()).collect();
        let candidate = Univariate::from_rationals(&rounded).primitive();
        if polynomial.divided_by(&candidate).is_some() {
            return Ok(Some(candidate));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::gcd::tests::random_polynomial;

    fn factors(polynomial: &Polynomial) -> Vec<(Polynomial, usize)> {
        let Factors { constant, powers } = polynomial.factors(&Budget::default()).unwrap();
        let product = powers.iter().fold(Polynomial::from(constant), |all, (own, k)| all.times(&own.power(*k)));
        assert_eq!(&product, polynomial);
        powers
    }

    #[test]
    fn each_kind_of_factor_is_found() {
        let ([x, y], number) = ([0, 1].map(Polynomial::variable), Polynomial::integer);
        let cubic = x.power(3).plus(&x).plus(&number(1));
        for (product, count) in [
            (x.power(2).minus(&y.power(2)).scaled(&fraction(-3, 7)), 2),
            (x.plus(&y).power(3).times(&y.plus(&number(2))).times(&x), 3),
            (cubic.times(&x.power(2).minus(&number(2))).times(&x.scaled(&fraction(3, 1)).plus(&number(5))), 3),
            (x.power(4).minus(&y.power(2)), 2),
            (cubic.plus(&y.power(2)), 1),
        ] {
            assert_eq!(factors(&product).len(), count);
        }
    }

    #[test]
    fn the_factors_multiply_back() {
        let mut random = fastrand::Rng::with_seed(6);
        for variables in [1, 2, 4].repeat(20) {
            let [a, b] = [3, 2].map(|terms| random_polynomial(&mut random, variables, terms));
            let found = factors(&a.times(&b.power(2)));
            assert!(a.is_zero() || b.variables() == 0 || found.iter().any(|(_, exponent)| *exponent > 1));
        }
    }
}
