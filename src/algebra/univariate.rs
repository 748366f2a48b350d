//! Polynomials in one variable with integer coefficients.

use crate::budget::{Budget, Budgeted};
use crate::exact::modular::{PrimeField, Remainders, fields};
use crate::exact::rational::{RationalExt, clear_denominators, ratio, whole};
use crate::exact::{Int, Rational, Ring};

/// The coefficients, lowest power first, with no zero at the top.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Univariate(Vec<Int>);

impl Univariate {
    pub fn new(mut coefficients: Vec<Int>) -> Self {
        while coefficients.last().is_some_and(Int::is_zero) {
            coefficients.pop();
        }
        Self(coefficients)
    }

    /// A positive multiple of the polynomial with these coefficients.
    pub fn from_rationals(coefficients: &[Rational]) -> Self {
        Self::new(clear_denominators(coefficients).0)
    }

    /// `(count - 1)!` times the polynomial that takes these values at `first`, `first + 1`, and so on.
    pub fn through(first: i64, mut values: Vec<Int>) -> Self {
        for order in 1..values.len() {
            (order..values.len()).rev().for_each(|i| values[i] = &values[i] - &values[i - 1]);
        }
        let (mut sum, mut weight) = (Self::zero(), Int::one());
        for (order, difference) in values.iter().enumerate().rev() {
            let node = Self(vec![Int::integer(-first - order as i64), Int::one()]);
            sum = sum.times(&node).plus(&Self::new(vec![difference * &weight]));
            weight *= &Int::integer(order as i64);
        }
        sum
    }

    pub fn coefficients(&self) -> &[Int] {
        &self.0
    }

    pub fn to_rationals(&self) -> Vec<Rational> {
        self.0.iter().map(whole).collect()
    }

    /// Zero for every constant.
    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn scaled(&self, factor: &Int) -> Self {
        Self::new(self.0.iter().map(|coefficient| coefficient * factor).collect())
    }

    /// The multiple with coprime coefficients and a positive leading one.
    pub fn primitive(mut self) -> Self {
        Int::remove_content(&mut self.0);
        if self.0.last().is_some_and(|lead| lead.sign() < 0) { self.negated() } else { self }
    }

    pub fn derivative(&self) -> Self {
        Self(self.0.iter().zip(0..).skip(1).map(|(coefficient, power)| coefficient * &Int::integer(power)).collect())
    }

    /// The value at `point`, times the point's denominator to the degree.
    pub fn scaled_value(&self, point: &Rational) -> Int {
        let (top, bottom) = (point.numerator(), point.denominator());
        let twos = (bottom == Int::power_of_two(bottom.bits() - 1)).then(|| bottom.bits() - 1);
        let (mut sum, mut weight) = (Int::zero(), Int::one());
        for (depth, coefficient) in self.0.iter().rev().enumerate() {
            sum *= &top;
            sum += &twos.map_or_else(|| coefficient * &weight, |twos| coefficient << (twos * depth));
            if twos.is_none() {
                weight *= &bottom;
            }
        }
        sum
    }

    pub fn value(&self, point: &Rational) -> Rational {
        ratio(&self.scaled_value(point), &point.denominator().power(self.degree()))
    }

    pub fn sign_at(&self, point: &Rational) -> i32 {
        self.scaled_value(point).sign()
    }

    /// The quotient, where it has integer coefficients and leaves no remainder.
    pub fn divided_by(&self, divisor: &Self) -> Option<Self> {
        let (lead, lower) = divisor.0.split_last()?;
        let mut rest = self.0.clone();
        let mut quotient = vec![Int::zero(); rest.len().saturating_sub(lower.len())];
        for power in (0..quotient.len()).rev() {
            let (term, remainder) = rest.pop()?.div_rem_floor(lead);
            if !remainder.is_zero() {
                return None;
            }
            rest[power..].iter_mut().zip(lower).for_each(|(entry, factor)| *entry -= &(factor * &term));
            quotient[power] = term;
        }
        rest.iter().all(Int::is_zero).then(|| Self::new(quotient))
    }

    /// The primitive greatest common divisor: guessed from its images modulo primes, then checked by division.
    pub fn gcd(&self, other: &Self, budget: &Budget) -> Budgeted<Self> {
        let (Some(own_lead), Some(other_lead)) = (self.0.last(), other.0.last()) else {
            return Ok(self.plus(other).primitive());
        };
        let (mut lead, mut guess) = (None, None::<Remainders>);
        for field in fields().filter(|field| field.reduce(own_lead) != 0 && field.reduce(other_lead) != 0) {
            budget.check()?;
            let image = |polynomial: &Self| polynomial.0.iter().map(|coefficient| field.reduce(coefficient)).collect();
            let mut divisor = modular_gcd(&field, image(self), image(other));
            if divisor.len() == 1 {
                break;
            }
            let lead = lead.get_or_insert_with(|| own_lead.gcd(other_lead));
            let scale = field.mul(field.reduce(lead), field.invert(divisor[divisor.len() - 1]));
            divisor.iter_mut().for_each(|coefficient| *coefficient = field.mul(*coefficient, scale));
            // An unlucky prime gives too high a degree.
            guess.take_if(|guess| guess.values.len() > divisor.len());
            let guess = guess.get_or_insert_with(|| Remainders::new(divisor.len()));
            if guess.values.len() == divisor.len() && !guess.include(&field, &divisor) {
                let candidate = Self::new(guess.values.clone()).primitive();
                if self.divided_by(&candidate).and_then(|_| other.divided_by(&candidate)).is_some() {
                    return Ok(candidate);
                }
            }
        }
        Ok(Self::one())
    }

    /// The primitive polynomial with the same roots, each once.
    pub fn squarefree(&self, budget: &Budget) -> Budgeted<Self> {
        let repeated = self.gcd(&self.derivative(), budget)?;
        Ok(self.divided_by(&repeated).unwrap_or_else(Self::zero).primitive())
    }
}

/// Replaces `dividend` by its remainder, with no zero at the top.
pub(super) fn modular_remainder(field: &PrimeField, dividend: &mut Vec<u64>, divisor: &[u64]) {
    let inverse = field.invert(divisor[divisor.len() - 1]);
    while let Some(&lead) = dividend.last().filter(|&&lead| lead == 0 || dividend.len() >= divisor.len()) {
        if lead != 0 {
            let offset = dividend.len() - divisor.len();
            field.subtract_multiple(&mut dividend[offset..], field.mul(lead, inverse), divisor);
        }
        dividend.pop();
    }
}

pub(super) fn modular_gcd(field: &PrimeField, mut a: Vec<u64>, mut b: Vec<u64>) -> Vec<u64> {
    while !b.is_empty() {
        modular_remainder(field, &mut a, &b);
        std::mem::swap(&mut a, &mut b);
    }
    a
}

/// The product of two polynomials over any ring, given by their coefficients.
pub(crate) fn convolve<T: Ring>(a: &[T], b: &[T]) -> Vec<T> {
    let term = |power: usize| {
        let pairs = a.iter().enumerate().take(power + 1).filter_map(|(i, left)| Some((left, b.get(power - i)?)));
        T::total(pairs.map(|(left, right)| left.times(right)))
    };
    (0..(a.len() + b.len()).saturating_sub(1)).map(term).collect()
}

impl crate::exact::Sealed for Univariate {}

impl Ring for Univariate {
    fn integer(value: i64) -> Self {
        Self::new(vec![Int::integer(value)])
    }

    fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    fn plus(&self, other: &Self) -> Self {
        let (mut sum, shorter) =
            if self.0.len() >= other.0.len() { (self.0.clone(), other) } else { (other.0.clone(), self) };
        sum.iter_mut().zip(&shorter.0).for_each(|(sum, term)| *sum += term);
        Self::new(sum)
    }

    fn times(&self, other: &Self) -> Self {
        Self::new(convolve(&self.0, &other.0))
    }

    fn negated(&self) -> Self {
        Self(self.0.iter().map(Int::negated).collect())
    }
}

#[cfg(test)]
impl Univariate {
    pub fn of(coefficients: &[i64]) -> Self {
        Self::new(coefficients.iter().map(|&coefficient| Int::integer(coefficient)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_factors_are_removed() {
        let (a, b) = (Univariate::of(&[1 << 60, -3, 7 << 50]), Univariate::of(&[-5, 2]));
        assert_eq!(a.power(3).times(&b).negated().squarefree(&Budget::default()).unwrap(), a.times(&b));
    }

    #[test]
    fn interpolation_recovers_a_cubic() {
        let values = (-1..3).map(|x: i64| Int::integer(x.pow(3) - 2 * x + 5)).collect();
        assert_eq!(Univariate::through(-1, values), Univariate::of(&[30, -12, 0, 6]));
    }
}
