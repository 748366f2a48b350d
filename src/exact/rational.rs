//! Rationals. The public type is `BigRational`, but its arithmetic here goes through [`Int`], whose gcd is faster.

use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;

use super::ring::RationalAlgebra;
use super::{Int, Matrix, Ring};

/// An exact rational number. [`crate::rational`] makes one from a float or from text.
pub type Rational = num_rational::BigRational;

/// `numerator / denominator` in lowest terms. The denominator must not be zero.
pub(crate) fn ratio(numerator: &Int, denominator: &Int) -> Rational {
    let common = numerator.gcd(denominator);
    let common = if denominator.sign() < 0 { -&common } else { common };
    Rational::new_raw(numerator.divided_exactly(&common).into_big(), denominator.divided_exactly(&common).into_big())
}

pub(crate) fn fraction(numerator: i64, denominator: i64) -> Rational {
    ratio(&Int::integer(numerator), &Int::integer(denominator))
}

pub(crate) fn whole(value: &Int) -> Rational {
    Rational::from_integer(value.clone().into_big())
}

/// `mantissa * 2^exponent`.
pub(crate) fn dyadic(mantissa: &Int, exponent: i64) -> Rational {
    let mantissa = mantissa.clone().into_big();
    let Some(zeros) = mantissa.trailing_zeros() else { return Rational::zero() };
    let (odd, exponent) = (mantissa >> zeros, exponent + zeros as i64);
    Rational::new_raw(odd << exponent.max(0), BigInt::from(1) << (-exponent).max(0))
}

/// The least common denominator, and the values times it.
pub(crate) fn clear_denominators<'a>(values: impl IntoIterator<Item = &'a Rational> + Clone) -> (Vec<Int>, Int) {
    let common = values.clone().into_iter().fold(Int::one(), |common, value| common.lcm(&value.denominator()));
    let scale = |value: &Rational| {
        if value.is_zero() { Int::zero() } else { &value.numerator() * &common.divided_exactly(&value.denominator()) }
    };
    (values.into_iter().map(scale).collect(), common)
}

/// The fraction of least denominator in the open interval, whose missing ends are infinite.
pub(crate) fn simplest_between(low: Option<&Rational>, high: Option<&Rational>) -> Rational {
    match (low, high) {
        (_, Some(high)) if high.sign() <= 0 => simplest_above(&-high, low.map(|low| -low).as_ref()).negated(),
        (Some(low), _) if low.sign() >= 0 => simplest_above(low, high),
        _ => Rational::zero(),
    }
}

/// Follows the continued fractions of both ends until an integer fits between them.
fn simplest_above(low: &Rational, high: Option<&Rational>) -> Rational {
    let mut low = (low.numerator(), low.denominator());
    let mut high = high.map_or((Int::one(), Int::zero()), |high| (high.numerator(), high.denominator()));
    let (mut previous, mut current) = ((Int::zero(), Int::one()), (Int::one(), Int::zero()));
    loop {
        let (floor, remainder) = low.0.div_rem_floor(&low.1);
        let next = &floor + &Int::one();
        let fits = &next * &high.1 < high.0;
        let term = if fits { &next } else { &floor };
        let convergent = (&(term * &current.0) + &previous.0, &(term * &current.1) + &previous.1);
        if fits {
            return ratio(&convergent.0, &convergent.1);
        }
        previous = std::mem::replace(&mut current, convergent);
        (low, high) = ((high.1.clone(), &high.0 - &(&floor * &high.1)), (low.1, remainder));
    }
}

/// What the exact kernels need of a rational, beyond [`Ring`].
pub(crate) trait RationalExt {
    fn numerator(&self) -> Int;
    fn denominator(&self) -> Int;
    fn sign(&self) -> i32;
    fn magnitude(&self) -> Self;
    /// The quotient by a number that is not zero.
    fn over(&self, divisor: &Self) -> Self;
    /// The nearest float; infinite where it overflows.
    fn to_float(&self) -> f64;
    fn size_in_bits(&self) -> usize;
}

impl RationalExt for Rational {
    fn numerator(&self) -> Int {
        Int::from_big(self.numer())
    }

    fn denominator(&self) -> Int {
        Int::from_big(self.denom())
    }

    fn sign(&self) -> i32 {
        self.numer().sign() as i32 - Sign::NoSign as i32
    }

    fn magnitude(&self) -> Self {
        if self.sign() < 0 { -self } else { self.clone() }
    }

    fn over(&self, divisor: &Self) -> Self {
        self.times(&divisor.recip())
    }

    fn to_float(&self) -> f64 {
        self.to_f64().unwrap_or(f64::NAN)
    }

    fn size_in_bits(&self) -> usize {
        (self.numer().bits() + self.denom().bits()) as usize
    }
}

impl super::Sealed for Rational {}

impl Ring for Rational {
    fn integer(value: i64) -> Self {
        Self::from_integer(value.into())
    }

    fn is_zero(&self) -> bool {
        self.sign() == 0
    }

    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other.clone() } else { self.clone() };
        }
        let (b, d) = (self.denominator(), other.denominator());
        let shared = b.gcd(&d);
        let b = b.divided_exactly(&shared);
        let sum = &(&self.numerator() * &d.divided_exactly(&shared)) + &(&other.numerator() * &b);
        if sum.is_zero() {
            return Self::zero();
        }
        let common = sum.gcd(&shared);
        Self::new_raw(sum.divided_exactly(&common).into_big(), (&b * &d.divided_exactly(&common)).into_big())
    }

    fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::zero();
        }
        let (a, b, c, d) = (self.numerator(), self.denominator(), other.numerator(), other.denominator());
        let (first, second) = (a.gcd(&d), c.gcd(&b));
        Self::new_raw(
            (&a.divided_exactly(&first) * &c.divided_exactly(&second)).into_big(),
            (&b.divided_exactly(&second) * &d.divided_exactly(&first)).into_big(),
        )
    }

    fn negated(&self) -> Self {
        -self
    }

    fn matrix_product(left: &Matrix<Self>, right: &Matrix<Self>) -> Matrix<Self> {
        let (left, row_scales) = left.integer_rows();
        let (right, column_scales) = right.transpose().integer_rows();
        let product = &left * &right.transpose();
        Matrix::from_fn(product.rows(), product.columns(), |i, j| {
            if product[(i, j)].is_zero() {
                Self::zero()
            } else {
                ratio(&product[(i, j)], &(&row_scales[i] * &column_scales[j]))
            }
        })
    }
}

impl RationalAlgebra for Rational {
    fn constant(value: Rational) -> Self {
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_simplest_fraction_lies_strictly_inside() {
        let between = |a, b, c, d| simplest_between(Some(&fraction(a, b)), Some(&fraction(c, d)));
        assert_eq!(between(1, 3, 1, 2), fraction(2, 5));
        assert_eq!(between(-22, 1, -20, 1), fraction(-21, 1));
        assert_eq!(between(0, 1, 1, 7), fraction(1, 8));
        assert_eq!(between(-1, 9, 5, 1), fraction(0, 1));
        assert_eq!(simplest_between(None, Some(&fraction(-3, 1))), fraction(-4, 1));
    }

    #[test]
    fn arithmetic_agrees_with_num_rational() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let mut draw = || fraction(random.i64(-30..30), random.i64(1..30));
            let (a, b) = (draw(), draw());
            assert_eq!(a.plus(&b).into_raw(), (&a + &b).into_raw());
            assert_eq!(a.times(&b).into_raw(), (&a * &b).into_raw());
        }
    }
}
