//! The one integer type of the exact kernels: `num-bigint`, or GMP with the `gmp` feature.

use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Shl, Shr, Sub, SubAssign};

use num_bigint::BigInt;
#[cfg(not(feature = "gmp"))]
use num_traits::ToPrimitive;

use super::{Matrix, Ring};

#[cfg(not(feature = "gmp"))]
type Backend = BigInt;
#[cfg(feature = "gmp")]
type Backend = rug::Integer;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Int(Backend);

#[cfg(not(feature = "gmp"))]
impl Int {
    pub fn from_big(value: &BigInt) -> Self {
        Self(value.clone())
    }

    /// From the magnitude's digits, least significant first.
    pub fn from_digits(is_negative: bool, digits: &[u32]) -> Self {
        Self(BigInt::from_slice(if is_negative { num_bigint::Sign::Minus } else { num_bigint::Sign::Plus }, digits))
    }

    pub fn into_big(self) -> BigInt {
        self.0
    }

    pub fn sign(&self) -> i32 {
        self.0.sign() as i32 - num_bigint::Sign::NoSign as i32
    }

    pub fn bits(&self) -> usize {
        self.0.bits() as usize
    }

    /// The magnitude's 64-bit words, least significant first.
    pub fn words(&self) -> impl DoubleEndedIterator<Item = u64> + '_ {
        self.0.iter_u64_digits()
    }

    pub fn gcd(&self, other: &Self) -> Self {
        Self(super::lehmer::gcd(self.0.magnitude(), other.0.magnitude()).into())
    }

    /// The quotient by a known divisor.
    pub fn divided_exactly(&self, divisor: &Self) -> Self {
        if divisor.is_one() { self.clone() } else { Self(&self.0 / &divisor.0) }
    }

    /// The quotient rounded down, and its remainder.
    pub fn div_rem_floor(&self, divisor: &Self) -> (Self, Self) {
        let (quotient, remainder) = num_integer::Integer::div_mod_floor(&self.0, &divisor.0);
        (Self(quotient), Self(remainder))
    }

    pub fn sqrt_floor(&self) -> Self {
        Self(self.0.sqrt())
    }

    /// `self -= a b`.
    #[inline]
    pub fn subtract_product(&mut self, a: &Self, b: &Self) {
        match (self.0.to_i64(), a.0.to_i64(), b.0.to_i64()) {
            (Some(own), Some(a), Some(b)) => {
                let difference = i128::from(own) - i128::from(a) * i128::from(b);
                self.0 = i64::try_from(difference).map_or_else(|_| difference.into(), BigInt::from);
            }
            _ => self.0 -= &a.0 * &b.0,
        }
    }
}

#[cfg(feature = "gmp")]
impl Int {
    pub fn from_big(value: &BigInt) -> Self {
        Self::from_digits(value.sign() == num_bigint::Sign::Minus, &value.magnitude().to_u32_digits())
    }

    /// From the magnitude's digits, least significant first.
    pub fn from_digits(is_negative: bool, digits: &[u32]) -> Self {
        let magnitude = Backend::from_digits(digits, rug::integer::Order::Lsf);
        Self(if is_negative { -magnitude } else { magnitude })
    }

    pub fn into_big(self) -> BigInt {
        let sign = if self.sign() < 0 { num_bigint::Sign::Minus } else { num_bigint::Sign::Plus };
        BigInt::new(sign, self.0.to_digits(rug::integer::Order::Lsf))
    }

    pub fn sign(&self) -> i32 {
        self.0.cmp0() as i32
    }

    pub fn bits(&self) -> usize {
        self.0.significant_bits() as usize
    }

    /// The magnitude's 64-bit words, least significant first.
    pub fn words(&self) -> impl DoubleEndedIterator<Item = u64> + '_ {
        self.0.to_digits::<u64>(rug::integer::Order::Lsf).into_iter()
    }

    pub fn gcd(&self, other: &Self) -> Self {
        Self(self.0.gcd_ref(&other.0).into())
    }

    /// The quotient by a known divisor.
    pub fn divided_exactly(&self, divisor: &Self) -> Self {
        Self(self.0.div_exact_ref(&divisor.0).into())
    }

    /// The quotient rounded down, and its remainder.
    pub fn div_rem_floor(&self, divisor: &Self) -> (Self, Self) {
        let (quotient, remainder) = self.0.div_rem_floor_ref(&divisor.0).into();
        (Self(quotient), Self(remainder))
    }

    pub fn sqrt_floor(&self) -> Self {
        Self(self.0.sqrt_ref().into())
    }

    /// `self -= a b`.
    pub fn subtract_product(&mut self, a: &Self, b: &Self) {
        self.0 -= &a.0 * &b.0;
    }
}

impl Int {
    pub fn new(value: i128) -> Self {
        Self(value.into())
    }

    pub fn power_of_two(exponent: usize) -> Self {
        &Self::one() << exponent
    }

    pub fn is_one(&self) -> bool {
        self.bits() == 1 && self.sign() > 0
    }

    pub fn abs(&self) -> Self {
        if self.sign() < 0 { -self } else { self.clone() }
    }

    pub fn lcm(&self, other: &Self) -> Self {
        if self == other || other.is_one() { self.clone() } else { self * &other.divided_exactly(&self.gcd(other)) }
    }

    /// The non-negative greatest common divisor of all the values.
    pub fn content<'a>(values: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut divisor = Self::zero();
        for value in values {
            divisor = divisor.gcd(value);
            if divisor.is_one() {
                break;
            }
        }
        divisor
    }

    /// Divides the values by their content, and returns it.
    pub fn remove_content(values: &mut [Self]) -> Self {
        let content = Self::content(values.iter());
        if content.bits() > 1 {
            values.iter_mut().for_each(|value| *value = value.divided_exactly(&content));
        }
        content
    }

    /// `a b - c d`, the step of every fraction-free elimination.
    pub fn cross(a: &Self, b: &Self, c: &Self, d: &Self) -> Self {
        let mut difference = a * b;
        difference.subtract_product(c, d);
        difference
    }
}

macro_rules! operator {
    ($trait:ident $method:ident, $assign_trait:ident $assign_method:ident) => {
        impl $trait for &Int {
            type Output = Int;
            fn $method(self, other: Self) -> Int {
                Int(Backend::from($trait::$method(&self.0, &other.0)))
            }
        }

        impl $assign_trait<&Int> for Int {
            fn $assign_method(&mut self, other: &Int) {
                self.0.$assign_method(&other.0);
            }
        }
    };
}

operator!(Add add, AddAssign add_assign);
operator!(Sub sub, SubAssign sub_assign);
operator!(Mul mul, MulAssign mul_assign);

impl Neg for &Int {
    type Output = Int;
    fn neg(self) -> Int {
        Int(-self.0.clone())
    }
}

impl Shl<usize> for &Int {
    type Output = Int;
    fn shl(self, bits: usize) -> Int {
        Int(Backend::from(&self.0 << bits))
    }
}

/// Rounds down.
impl Shr<usize> for &Int {
    type Output = Int;
    fn shr(self, bits: usize) -> Int {
        Int(Backend::from(&self.0 >> bits))
    }
}

impl std::fmt::Display for Int {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}

impl super::Sealed for Int {}

impl Ring for Int {
    fn integer(value: i64) -> Self {
        Self(value.into())
    }

    fn is_zero(&self) -> bool {
        self.sign() == 0
    }

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn minus(&self, other: &Self) -> Self {
        self - other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn negated(&self) -> Self {
        -self
    }

    fn total(terms: impl Iterator<Item = Self>) -> Self {
        let mut sum = Self::zero();
        terms.for_each(|term| sum += &term);
        sum
    }

    fn matrix_product(left: &Matrix<Self>, right: &Matrix<Self>) -> Matrix<Self> {
        super::product::integer_product(left, right)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_is_subtracted_across_the_edges_of_a_word() {
        let values = [0, 1, 3 << 31, (1 << 63) - 1, 1 << 63, 1 << 64].map(|size| [size, -size].map(Int::new)).concat();
        for own in &values {
            for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
                let mut difference = own.clone();
                difference.subtract_product(a, b);
                assert_eq!(difference, own - &(a * b));
            }
        }
    }
}
