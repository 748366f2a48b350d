//! Transfer functions with a dead time, whose coefficients may hold parameters, and their arithmetic.

use super::limits;
use crate::algebra::Fraction;
use crate::algebra::univariate::convolve;
use crate::error::{Result, ensure, error};
use crate::exact::{Matrix, Ring};

/// `num(s) / den(s) · exp(-delay s)`, or a ratio of polynomials in `z`. The lowest power comes first.
///
/// A zero that meets a pole in a product is not cancelled, since the mode is still there. A sum is taken over
/// the least common denominator, so that `1/s + 1/s^2` has two poles and not three.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TransferFunction {
    /// It has no leading zero, and so is empty for the function 0.
    pub num: Vec<Fraction>,
    pub den: Vec<Fraction>,
    pub delay: Fraction,
}

impl From<Fraction> for TransferFunction {
    fn from(gain: Fraction) -> Self {
        Self { num: trimmed(vec![gain]), den: vec![Fraction::one()], delay: Fraction::zero() }
    }
}

impl TransferFunction {
    pub fn new(num: Vec<Fraction>, den: Vec<Fraction>) -> Result<Self> {
        let (num, den) = (trimmed(num), trimmed(den));
        ensure!(!den.is_empty(), "this divides by zero");
        let degree = num.len().max(den.len()) - 1;
        ensure!(degree <= limits::STATES, "the degree {degree} is past the limit of {} states", limits::STATES);
        Ok(Self { num, den, delay: Fraction::zero() })
    }

    /// The variable `s` or `z` itself.
    pub fn variable() -> Self {
        Self { num: vec![Fraction::zero(), Fraction::one()], ..Fraction::one().into() }
    }

    pub fn delayed(self, delay: &Fraction) -> Self {
        Self { delay: if self.num.is_empty() { Fraction::zero() } else { self.delay.plus(delay) }, ..self }
    }

    pub fn order(&self) -> usize {
        self.den.len() - 1
    }

    /// The number of poles less the number of zeros.
    pub fn relative_degree(&self) -> isize {
        self.den.len() as isize - self.num.len() as isize
    }

    pub fn coefficients(&self) -> impl Iterator<Item = &Fraction> {
        self.num.iter().chain(&self.den).chain([&self.delay])
    }

    /// The gain, where the function has no dynamics.
    pub fn as_gain(&self) -> Option<Fraction> {
        let is_static = self.num.len() <= 1 && self.order() == 0 && self.delay.is_zero();
        is_static.then(|| self.value_at(&Fraction::zero())).flatten()
    }

    /// The value of the rational part, or `None` at a pole.
    pub fn value_at(&self, point: &Fraction) -> Option<Fraction> {
        horner(&self.num, point).checked_over(&horner(&self.den, point))
    }

    pub fn negated(&self) -> Self {
        Self { num: self.num.iter().map(Ring::negated).collect(), ..self.clone() }
    }

    pub fn plus(&self, other: &Self) -> Result<Self> {
        if self.num.is_empty() || other.num.is_empty() {
            return Ok(if self.num.is_empty() { other } else { self }.clone());
        }
        ensure!(
            self.delay == other.delay,
            "this adds terms with different dead times, but a transfer function can have only one"
        );
        let (own, others) = cofactors(&self.den, &other.den);
        let sum = add(&convolve(&self.num, &others), &convolve(&other.num, &own));
        Ok(Self::new(sum, convolve(&self.den, &others))?.delayed(&self.delay))
    }

    pub fn times(&self, other: &Self) -> Result<Self> {
        let product = Self::new(convolve(&self.num, &other.num), convolve(&self.den, &other.den))?;
        Ok(product.delayed(&self.delay.plus(&other.delay)))
    }

    pub fn over(&self, divisor: &Self) -> Result<Self> {
        let (own, others) = cofactors(&self.den, &divisor.den);
        let quotient = Self::new(convolve(&self.num, &others), convolve(&own, &divisor.num))?;
        Ok(quotient.delayed(&self.delay.minus(&divisor.delay)))
    }

    /// `exp` of this function, which must be `-T*s`.
    pub fn exponential(&self) -> Result<Self> {
        let is_multiple = self.order() == 0 && self.delay.is_zero() && self.num.len() <= 2;
        let slope =
            self.value_at(&Fraction::one()).filter(|_| is_multiple && self.num.first().is_none_or(Ring::is_zero));
        let slope = slope
            .ok_or_else(|| error!("a dead time is written exp(-T*s), and exp of anything else in s is no plant"))?;
        Ok(Self::from(Fraction::one()).delayed(&slope.negated()))
    }

    pub fn in_lowest_terms(&self) -> Self {
        if self.num.is_empty() {
            return Fraction::zero().into();
        }
        let (num, den) = cofactors(&self.num, &self.den);
        Self { num, den, delay: self.delay.clone() }
    }

    /// The monic factor that the numerator and the denominator share, where they share one.
    pub fn shared_factor(&self) -> Option<Vec<Fraction>> {
        let reduced = self.in_lowest_terms();
        (!self.num.is_empty() && reduced.order() < self.order()).then(|| monic(&cofactors(&self.den, &reduced.den).0))
    }

    /// The function as a formula, which the plant readers take back.
    pub fn formula(&self, variable: char) -> String {
        let ratio = format!("({})/({})", polynomial_text(&self.num, variable), polynomial_text(&self.den, variable));
        if self.delay.is_zero() { ratio } else { format!("exp(-{}*s)*{ratio}", factor_text(&self.delay)) }
    }
}

/// The entries of the key `tf`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TransferMatrix {
    pub entries: Matrix<TransferFunction>,
    /// `s` or `z`.
    pub variable: char,
}

fn trimmed(mut coefficients: Vec<Fraction>) -> Vec<Fraction> {
    while coefficients.pop_if(|last| last.is_zero()).is_some() {}
    coefficients
}

pub(crate) fn add(a: &[Fraction], b: &[Fraction]) -> Vec<Fraction> {
    let term = |power: usize| Fraction::total([a, b].into_iter().filter_map(|own| own.get(power).cloned()));
    (0..a.len().max(b.len())).map(term).collect()
}

pub(crate) fn horner(coefficients: &[Fraction], point: &Fraction) -> Fraction {
    coefficients.iter().rev().fold(Fraction::zero(), |value, coefficient| value.times(point).plus(coefficient))
}

pub(super) fn monic(polynomial: &[Fraction]) -> Vec<Fraction> {
    polynomial.iter().filter_map(|coefficient| coefficient.checked_over(polynomial.last()?)).collect()
}

/// Both polynomials divided by their greatest common divisor. Their ratio stays, and `b` must not be zero.
pub(super) fn cofactors(a: &[Fraction], b: &[Fraction]) -> (Vec<Fraction>, Vec<Fraction>) {
    // No parameter can have this name.
    const VARIABLE: &str = "ŝ";
    let variable = Fraction::symbol(VARIABLE);
    let reduced =
        (a.len().min(b.len()) > 1).then(|| horner(a, &variable).checked_over(&horner(b, &variable))).flatten();
    let reduced = reduced.map(|ratio| ratio.coefficients_in(VARIABLE)).filter(|(_, den)| den.len() < b.len());
    reduced.unwrap_or_else(|| (a.to_vec(), b.to_vec()))
}

/// A coefficient in a form that can stand before `*`.
fn factor_text(coefficient: &Fraction) -> String {
    coefficient.as_number().map_or_else(|| format!("({coefficient})"), crate::exact::decimal::to_text)
}

/// A polynomial as a person writes it, with its highest power first.
pub(crate) fn polynomial_text(coefficients: &[Fraction], variable: char) -> String {
    let term = |(power, coefficient): (usize, &Fraction)| {
        let monomial = if power == 1 { variable.to_string() } else { format!("{variable}^{power}") };
        match (power, factor_text(coefficient).as_str()) {
            (0, constant) => constant.into(),
            (_, "1") => monomial,
            (_, "-1") => format!("-{monomial}"),
            (_, factor) => format!("{factor}*{monomial}"),
        }
    };
    let terms: Vec<String> =
        coefficients.iter().enumerate().rev().filter(|(_, coefficient)| !coefficient.is_zero()).map(term).collect();
    if terms.is_empty() { "0".into() } else { terms.join(" + ").replace("+ -", "- ") }
}
