//! Real numbers that are known to within a proven distance, and enclosures of `exp(x)` and `exp(ix)`.

use super::enclosure::Enclosure;
use super::rational::{RationalExt, fraction};
use super::{Int, Matrix, Rational, RationalAlgebra, Ring};
use crate::budget::{Budget, Budgeted};

/// The real numbers within `radius` of `center`. A sum or a product holds every sum or product of their members.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ball {
    pub center: Rational,
    pub radius: Rational,
}

impl Ball {
    /// The closed interval with these ends, in either order.
    pub fn between(first: &Rational, second: &Rational) -> Self {
        let half = fraction(1, 2);
        Self { center: first.plus(second).times(&half), radius: first.minus(second).times(&half).magnitude() }
    }

    /// An enclosure of `exp(exponent)`, or `None` where that exceeds 2⁵⁰⁰.
    pub fn exponential(exponent: &Rational, budget: &Budget) -> Budgeted<Option<Self>> {
        if exponent.is_zero() {
            return Ok(Some(Self::one()));
        }
        let enclosure = Enclosure::exponential(&Matrix::filled(1, 1, exponent.clone()), budget)?;
        Ok(enclosure.map(|own| own.scalar_bounds()).map(|(low, high)| Self::between(&low, &high)))
    }

    pub fn low(&self) -> Rational {
        self.center.minus(&self.radius)
    }

    pub fn high(&self) -> Rational {
        self.center.plus(&self.radius)
    }

    /// The sign that all members share, or 0 where the ball holds zero.
    pub fn sign(&self) -> i32 {
        if self.center.magnitude() > self.radius { self.center.sign() } else { 0 }
    }

    /// An enclosure of the quotient, or `None` where the divisor holds zero.
    pub fn over(&self, divisor: &Self) -> Option<Self> {
        (divisor.sign() != 0).then(|| self.times(&Self::between(&divisor.low().recip(), &divisor.high().recip())))
    }
}

impl super::Sealed for Ball {}

impl Ring for Ball {
    fn integer(value: i64) -> Self {
        Self::constant(Rational::integer(value))
    }

    fn is_zero(&self) -> bool {
        self.center.is_zero() && self.radius.is_zero()
    }

    fn plus(&self, other: &Self) -> Self {
        Self { center: self.center.plus(&other.center), radius: self.radius.plus(&other.radius) }
    }

    fn times(&self, other: &Self) -> Self {
        let from_other = self.center.magnitude().plus(&self.radius).times(&other.radius);
        let radius = from_other.plus(&self.radius.times(&other.center.magnitude()));
        Self { center: self.center.times(&other.center), radius }
    }

    fn negated(&self) -> Self {
        Self { center: -&self.center, radius: self.radius.clone() }
    }
}

impl RationalAlgebra for Ball {
    fn constant(center: Rational) -> Self {
        Self { center, radius: Rational::zero() }
    }
}

/// The binary places of [`cosine_and_sine`].
pub(crate) const ROTATION_PLACES: usize = 96;

/// The cosine and the sine of an angle, in units of `2^-ROTATION_PLACES`. As a point of the plane, they are within
/// two units of the true ones.
///
/// The angle is halved until it is below 2⁻⁶. Taylor's series then converges quickly, and each squaring doubles the
/// angle again. The series and the rounding of the angle are off by less than 16 working units. A squaring turns an
/// error `e` into at most `3 e + 2`, so two guard bits for each squaring and eight more cover all of it.
pub(crate) fn cosine_and_sine(angle: &Rational) -> [Int; 2] {
    const SMALL_BITS: usize = 6;
    let (numerator, denominator) = (angle.numerator(), angle.denominator());
    let halvings = (numerator.bits() + 1 + SMALL_BITS).saturating_sub(denominator.bits());
    let guard = 2 * halvings + 8;
    let places = ROTATION_PLACES + guard;
    let (small, one) = ((&numerator << (places - halvings)).div_rem_floor(&denominator).0, Int::power_of_two(places));
    // Horner's rule: each step turns z into 1 + i small z / k.
    let (mut cosine, mut sine) = (one.clone(), Int::zero());
    for k in (1..=places / SMALL_BITS).rev() {
        let scaled = |part: &Int| (&(part * &small) >> places).div_rem_floor(&Int::new(k as i128)).0;
        (cosine, sine) = (&one - &scaled(&sine), scaled(&cosine));
    }
    for _ in 0..halvings {
        (cosine, sine) = (&(&(&cosine + &sine) * &(&cosine - &sine)) >> places, &(&cosine * &sine) >> (places - 1));
    }
    [&cosine >> guard, &sine >> guard]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::enclosure::PLACES;

    #[test]
    fn a_rotation_agrees_with_the_matrix_exponential() {
        let mut random = fastrand::Rng::with_seed(4);
        for case in 0..60 {
            let angle = fraction(random.i64(-1 << (case / 2)..1 << (case / 2)), random.i64(1..1000));
            let generator =
                Matrix::from_entries(2, 2, vec![Rational::zero(), angle.clone(), -&angle, Rational::zero()]);
            let exact = Enclosure::exponential(&generator, &Budget::default()).unwrap().unwrap().center;
            let shift = PLACES - ROTATION_PLACES;
            let errors =
                cosine_and_sine(&angle).into_iter().zip(exact.row(0)).map(|(own, exact)| &(&own << shift) - exact);
            assert!(Int::total(errors.map(|error| error.power(2))) < Int::power_of_two(2 * shift + 2), "{angle}");
        }
    }

    #[test]
    fn a_product_and_a_quotient_hold_their_extremes() {
        let ball = |low, high| Ball::between(&Rational::integer(low), &Rational::integer(high));
        let (product, quotient) = (ball(-1, 3).times(&ball(-5, -2)), ball(1, 2).over(&ball(-4, -1)).unwrap());
        assert!(product.low() <= Rational::integer(-15) && product.high() >= Rational::integer(5));
        assert!(quotient.low() <= Rational::integer(-2) && quotient.high() >= fraction(-1, 4));
        assert_eq!(ball(1, 2).over(&ball(0, 1)), None);
    }
}
