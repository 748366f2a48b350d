//! The one integer type of the exact kernels: dashu's, or GMP's with the feature `gmp`.
//!
//! The public rationals are made of `num-bigint`'s integers, whose division and gcd are several times slower.

use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Shl, Shr, Sub, SubAssign};

#[cfg(not(feature = "gmp"))]
use dashu_int::ops::{DivRem, Gcd, SquareRoot};
use num_bigint::{BigInt, Sign};
#[cfg(not(feature = "gmp"))]
use smallvec::SmallVec;

use super::{Matrix, Ring};

#[cfg(not(feature = "gmp"))]
type Backend = dashu_int::IBig;
#[cfg(feature = "gmp")]
type Backend = rug::Integer;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Int(Backend);

#[cfg(not(feature = "gmp"))]
impl Int {
    pub fn from_big(value: &BigInt) -> Self {
        match i128::try_from(value) {
            Ok(small) => Self::new(small),
            Err(_) => Self::from_words(value.sign() == Sign::Minus, value.iter_u64_digits()),
        }
    }

    /// From the magnitude's digits, least significant first.
    pub fn from_digits(is_negative: bool, digits: &[u32]) -> Self {
        let word = |pair: &[u32]| pair.iter().rev().fold(0, |word, &digit| word << 32 | u64::from(digit));
        Self::from_words(is_negative, digits.chunks(2).map(word))
    }

    /// By way of bytes, since the length of dashu's own words depends on the machine.
    fn from_words(is_negative: bool, words: impl Iterator<Item = u64>) -> Self {
        let bytes: SmallVec<[[u8; 8]; 32]> = words.map(u64::to_le_bytes).collect();
        Self(Backend::from_parts(is_negative.into(), dashu_int::UBig::from_le_bytes(bytes.as_flattened())))
    }

    pub fn into_big(self) -> BigInt {
        if let Ok(small) = i64::try_from(&self.0) {
            return small.into();
        }
        let digits: SmallVec<[u32; 64]> = self.words().flat_map(|word| [word as u32, (word >> 32) as u32]).collect();
        BigInt::from_slice(if self.sign() < 0 { Sign::Minus } else { Sign::Plus }, &digits)
    }

    pub fn sign(&self) -> i32 {
        match self.0.sign() {
            dashu_int::Sign::Negative => -1,
            dashu_int::Sign::Positive => (!self.0.is_zero()).into(),
        }
    }

    pub fn bits(&self) -> usize {
        let words = self.0.as_sign_words().1;
        words.last().map_or(0, |top| 8 * size_of_val(words) - top.leading_zeros() as usize)
    }

    /// The magnitude's 64-bit words, least significant first.
    pub fn words(&self) -> impl DoubleEndedIterator<Item = u64> + '_ {
        const BITS: u32 = dashu_int::Word::BITS;
        let join =
            |parts: &[dashu_int::Word]| parts.iter().rev().fold(0, |word, &part| word << BITS | u128::from(part));
        self.0.as_sign_words().1.chunks((64 / BITS) as usize).map(move |parts| join(parts) as u64)
    }

    pub fn gcd(&self, other: &Self) -> Self {
        // dashu refuses two zeros.
        if self.0.is_zero() { other.abs() } else { Self((&self.0).gcd(&other.0).into()) }
    }

    /// The quotient by a known divisor.
    pub fn divided_exactly(&self, divisor: &Self) -> Self {
        if divisor.0.is_one() { self.clone() } else { Self(&self.0 / &divisor.0) }
    }

    /// The quotient rounded down, and its remainder.
    pub fn div_rem_floor(&self, divisor: &Self) -> (Self, Self) {
        let (quotient, remainder) = (&self.0).div_rem(&divisor.0);
        if remainder.is_zero() || remainder.sign() == divisor.0.sign() {
            (Self(quotient), Self(remainder))
        } else {
            (Self(quotient - 1), Self(remainder + &divisor.0))
        }
    }

    pub fn sqrt_floor(&self) -> Self {
        Self(self.0.sqrt().into())
    }
}

#[cfg(feature = "gmp")]
impl Int {
    pub fn from_big(value: &BigInt) -> Self {
        Self::from_digits(value.sign() == Sign::Minus, &value.magnitude().to_u32_digits())
    }

    /// From the magnitude's digits, least significant first.
    pub fn from_digits(is_negative: bool, digits: &[u32]) -> Self {
        let magnitude = Backend::from_digits(digits, rug::integer::Order::Lsf);
        Self(if is_negative { -magnitude } else { magnitude })
    }

    pub fn into_big(self) -> BigInt {
        let sign = if self.sign() < 0 { Sign::Minus } else { Sign::Plus };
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

    /// `self / 2^exponent`, to within one unit in the last place.
    pub fn to_float_over(&self, exponent: i64) -> f64 {
        let mut words = self.words().rev();
        let leading = words.by_ref().take(2).fold(0, |leading, word| leading << 64 | u128::from(word));
        let dropped = 64 * words.count() as i64;
        f64::from(self.sign()) * libm::ldexp(leading as f64, (dropped - exponent).clamp(-2000, 2000) as i32)
    }

    /// `self / divisor`, to within two units in the last place.
    pub fn to_float_quotient(&self, divisor: &Self) -> f64 {
        let exponent = divisor.bits() as i64;
        self.to_float_over(exponent) / divisor.to_float_over(exponent)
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

    /// `self -= a b`.
    pub fn subtract_product(&mut self, a: &Self, b: &Self) {
        self.0 -= &a.0 * &b.0;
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
    fn arithmetic_agrees_with_num_bigint_across_the_edges_of_a_word() {
        let near_powers =
            [0, 1, 31, 63, 64, 127, 128, 300].map(|bits| [-1, 0, 1].map(|step| (BigInt::from(1) << bits) + step));
        let values: Vec<BigInt> = near_powers.concat().into_iter().flat_map(|value: BigInt| [-&value, value]).collect();
        for a in &values {
            let own = Int::from_big(a);
            assert_eq!((own.bits() as u64, own.words().collect::<Vec<_>>()), (a.bits(), a.to_u64_digits().1));
            assert_eq!(Int::from_digits(own.sign() < 0, &a.to_u32_digits().1).into_big(), *a);
            assert_eq!(own.abs().sqrt_floor().into_big(), a.magnitude().sqrt().into());
            [1, 64, 129, 400].into_iter().for_each(|bits| assert_eq!((&own >> bits).into_big(), a >> bits));
            let float = num_traits::ToPrimitive::to_f64(a).unwrap();
            assert!((8.0 * own.to_float_over(3) - float).abs() <= f64::EPSILON * float.abs());
            for b in &values {
                let other = Int::from_big(b);
                assert_eq!(own.gcd(&other).into_big(), num_integer::Integer::gcd(a, b));
                if !other.is_zero() {
                    let (quotient, remainder) = own.div_rem_floor(&other);
                    assert_eq!((quotient.into_big(), remainder.into_big()), num_integer::Integer::div_mod_floor(a, b));
                }
            }
        }
    }
}
