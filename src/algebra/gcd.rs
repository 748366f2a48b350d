//! Greatest common divisors of polynomials in several variables.
//!
//! One image modulo a prime bounds the divisor's degree in each variable. That settles most pairs: they are coprime,
//! or one divides the other, or the divisor lacks a variable and so divides every coefficient of that variable. The
//! rest go to the heuristic of Char, Geddes and Gonnet where they are dense, and to Euclid's algorithm otherwise.

use super::univariate::modular_gcd;
use super::{Monomial, Polynomial};
use crate::exact::modular::fields;
use crate::exact::rational::{RationalExt, whole};
use crate::exact::{Int, Ring};

/// The heuristic packs a polynomial into one integer, which may have this many bits.
const MOST_PACKED_BITS: f64 = 3e5;
/// Euclid's algorithm gives up after this many products of terms, since arithmetic cannot be interrupted.
const MOST_PRODUCTS: usize = 400_000;

impl Polynomial {
    /// The greatest common divisor, with coprime integer coefficients and a positive leading one.
    ///
    /// Where that would take seconds to find, the result is 1. A caller then cancels less, but is never wrong.
    pub(crate) fn gcd(&self, other: &Self) -> Self {
        Search::default().pair(self, other).unwrap_or_else(Self::one)
    }

    /// The greatest common divisor of the coefficients of one variable's powers, where no variable divides them all.
    pub(super) fn content_in(&self, variable: usize) -> Self {
        let mut lengths = vec![0; self.degree_in(variable) + 1];
        self.monomials().for_each(|(monomial, _)| lengths[monomial.exponent(variable)] += 1);
        if lengths.contains(&1) {
            return Self::one();
        }
        Search::default().all(self.coefficients_in(variable)).unwrap_or_else(Self::one)
    }

    /// The largest monomial that divides every term, and the quotient by it.
    pub(super) fn without_common_monomial(&self) -> (Monomial, Self) {
        let monomials = self.monomials().map(|(monomial, _)| monomial.clone());
        let common = monomials.reduce(|a, b| a.combine(&b, usize::min)).unwrap_or_default();
        let rest = if common.degree() == 0 { self.clone() } else { self.map_monomials(|own| own.over(&common)) };
        (common, rest)
    }

    /// The quotient by a known divisor.
    pub(crate) fn divided_exactly(&self, divisor: &Self) -> Self {
        match divisor.as_constant() {
            Some(constant) if constant == Ring::one() => self.clone(),
            _ => self.divided_by(divisor).expect("a divisor leaves no remainder"),
        }
    }
}

/// Counts the work of one call. Its methods give `None` once that is too much.
#[derive(Default)]
struct Search {
    products: usize,
}

impl Search {
    fn all(&mut self, mut polynomials: Vec<Polynomial>) -> Option<Polynomial> {
        polynomials.sort_by_key(Polynomial::len);
        let mut divisor = Polynomial::zero();
        for polynomial in &polynomials {
            divisor = self.pair(&divisor, polynomial)?;
            if divisor == Polynomial::one() {
                break;
            }
        }
        Some(divisor)
    }

    fn pair(&mut self, a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
        if a.is_zero() || b.is_zero() {
            return Some(a.plus(b).normalized());
        }
        if a.variables() == 0 || b.variables() == 0 {
            return Some(Polynomial::one());
        }
        let ((first, a), (second, b)) = (a.without_common_monomial(), b.without_common_monomial());
        let monomial = Polynomial::term(first.combine(&second, usize::min), Ring::one());
        if a.len() == 1 || b.len() == 1 {
            return Some(monomial);
        }
        Some(monomial.times(&self.primitive_pair(&a.normalized(), &b.normalized())?))
    }

    fn primitive_pair(&mut self, a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
        let degrees = degree_bounds(a, b);
        if degrees.iter().all(|&degree| degree == 0) {
            return Some(Polynomial::one());
        }
        // A common divisor that reaches every bound is the greatest.
        let is_greatest = |candidate: &Polynomial| {
            degrees.iter().enumerate().all(|(variable, &degree)| candidate.degree_in(variable) == degree)
                && [a, b].iter().all(|&own| own == candidate || own.divided_by(candidate).is_some())
        };
        if let Some(divisor) = [a, b].into_iter().find(|own| is_greatest(own)) {
            return Some(divisor.clone());
        }
        let highest = |variable: usize| a.degree_in(variable).max(b.degree_in(variable));
        let present = || (0..degrees.len()).filter(|&variable| highest(variable) > 0);
        if let Some(absent) = present().find(|&variable| degrees[variable] == 0) {
            return self.all([a.coefficients_in(absent), b.coefficients_in(absent)].concat());
        }
        let steps = |variable: usize| a.degree_in(variable).min(b.degree_in(variable)) - degrees[variable];
        let variable = present().min_by_key(|&variable| (steps(variable), highest(variable)))?;
        let bits = a.terms().chain(b.terms()).map(|(_, coefficient)| coefficient.size_in_bits()).max()? + 16;
        let packed = present().map(|variable| highest(variable) as f64 + 1.0).product::<f64>() * bits as f64;
        if packed <= MOST_PACKED_BITS {
            let guess = self.guess(a, b, variable, &Int::power_of_two(bits))?;
            if is_greatest(&guess) {
                return Some(guess);
            }
        }
        self.euclid(a, b, variable)
    }

    /// Puts a large number for the variable, and reads a polynomial from the digits of the values' divisor.
    fn guess(&mut self, a: &Polynomial, b: &Polynomial, variable: usize, base: &Int) -> Option<Polynomial> {
        let [a, b] = [a, b].map(|own| {
            let coefficients = own.coefficients_in(variable);
            coefficients.iter().rev().fold(Polynomial::zero(), |sum, next| sum.scaled(&whole(base)).plus(next))
        });
        let (content, half) = (a.content().numerator().gcd(&b.content().numerator()), base >> 1);
        let mut terms = Vec::new();
        for (monomial, coefficient) in self.pair(&a, &b)?.monomials() {
            let (mut rest, mut monomial) = (&coefficient.numerator() * &content, monomial.clone());
            while !rest.is_zero() {
                let (higher, digit) = (&rest + &half).div_rem_floor(base);
                terms.push((monomial.clone(), whole(&(&digit - &half))));
                (rest, monomial) = (higher, monomial.times(&Monomial::variable(variable)));
            }
        }
        Some(Polynomial::collect(terms).normalized())
    }

    /// Euclid's algorithm on pseudo-remainders, each of which is divided by its content.
    fn euclid(&mut self, a: &Polynomial, b: &Polynomial, variable: usize) -> Option<Polynomial> {
        let ((first, mut a), (second, mut b)) = (self.split(a, variable)?, self.split(b, variable)?);
        while !b.is_zero() {
            let (degree, lead) = (b.degree_in(variable), b.coefficients_in(variable).pop()?);
            while !a.is_zero() && a.degree_in(variable) >= degree {
                let shift = Polynomial::variable(variable).power(a.degree_in(variable) - degree);
                let factor = a.coefficients_in(variable).pop()?.times(&shift);
                a = self.product(&a, &lead)?.minus(&self.product(&b, &factor)?);
            }
            let remainder = if a.is_zero() { a } else { self.split(&a, variable)?.1 };
            (a, b) = (b, remainder);
        }
        Some(a.times(&self.pair(&first, &second)?))
    }

    /// The content in one variable, and the primitive part.
    fn split(&mut self, polynomial: &Polynomial, variable: usize) -> Option<(Polynomial, Polynomial)> {
        let content = self.all(polynomial.coefficients_in(variable))?;
        let rest = polynomial.divided_exactly(&content).normalized();
        Some((content, rest))
    }

    fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
        self.products += a.size() * b.size();
        (self.products <= MOST_PRODUCTS).then(|| a.times(b))
    }
}

/// For each variable, a bound on its degree in any common divisor of two integer polynomials.
fn degree_bounds(a: &Polynomial, b: &Polynomial) -> Vec<usize> {
    let field = fields().next().expect("there are primes");
    let mut random = fastrand::Rng::with_seed(1);
    let point: Vec<u64> =
        (0..a.variables().max(b.variables())).map(|_| field.element(random.u64(1..1 << 60))).collect();
    let value = |(exponents, coefficient): (&[usize], &crate::exact::Rational)| {
        let powers = exponents.iter().zip(&point).map(|(&exponent, &base)| field.power(base, exponent as u64));
        powers.fold(field.reduce(&coefficient.numerator()), |product, power| field.mul(product, power))
    };
    let values = [a, b].map(|own| (own, own.terms().map(value).collect::<Vec<u64>>()));
    let bound = |variable: usize| {
        let [first, second] = values.each_ref().map(|(own, values)| {
            let mut image = vec![0; own.degree_in(variable) + 1];
            for ((monomial, _), &value) in own.monomials().zip(values) {
                let entry = &mut image[monomial.exponent(variable)];
                *entry = field.add(*entry, value);
            }
            image
        });
        // An image that has lost its leading coefficient tells nothing.
        let is_faithful = first.last() != Some(&0) && second.last() != Some(&0);
        if is_faithful { modular_gcd(&field, first, second).len() - 1 } else { first.len().min(second.len()) - 1 }
    };
    (0..point.len()).map(bound).collect()
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::exact::Rational;

    pub fn random_polynomial(random: &mut fastrand::Rng, variables: usize, terms: usize) -> Polynomial {
        let mut term = |_| {
            let exponents = (0..variables).map(|_| random.usize(0..5).saturating_sub(2)).collect();
            (exponents, Rational::integer(random.i64(1..20) * if random.bool() { 1 } else { -1 }))
        };
        Polynomial::from_terms((0..terms).map(&mut term))
    }

    #[test]
    fn a_planted_divisor_is_found_with_few_variables_and_with_many() {
        let mut random = fastrand::Rng::with_seed(3);
        for variables in [1, 2, 3, 5, 12].repeat(12) {
            let [shared, own] = [3, 3].map(|terms| random_polynomial(&mut random, variables, terms));
            // The cofactors f and f g + 1 are coprime.
            let other = own.times(&random_polynomial(&mut random, variables, 2)).plus(&Polynomial::one());
            assert_eq!(shared.times(&own).gcd(&shared.times(&other)), shared.normalized());
        }
    }
}
