//! Arithmetic modulo word-sized primes, and the way back to the integers.

use std::sync::{Mutex, PoisonError};

use super::{Int, Ring};

/// Every prime of [`fields`] exceeds 2 to this power.
pub(crate) const PRIME_BITS: usize = 61;

/// The largest primes below 2⁶², by their distance from it. Searching for them would take longer than a small proof.
const FIRST_GAPS: [u64; 24] = [
    57, 87, 117, 143, 153, 167, 171, 195, 203, 273, 287, 317, 443, 483, 495, 575, 581, 603, 633, 663, 765, 773, 777,
    791,
];

/// The integers modulo an odd `p < 2⁶²`. Elements are kept in Montgomery form, where zero is 0.
#[derive(Clone, Copy)]
pub(crate) struct PrimeField {
    p: u64,
    /// `-1/p` modulo 2⁶⁴.
    negated_inverse: u64,
    /// 2¹²⁸ modulo `p`.
    radix_squared: u64,
}

/// The fields of the primes below 2⁶², from the largest down.
pub(crate) fn fields() -> impl Iterator<Item = PrimeField> {
    static FOUND: Mutex<Vec<PrimeField>> = Mutex::new(Vec::new());
    let later = (0..).map(|index| {
        let mut found = FOUND.lock().unwrap_or_else(PoisonError::into_inner);
        let mut candidate = found.last().map_or((1 << 62) - FIRST_GAPS[FIRST_GAPS.len() - 1], |field| field.p);
        while found.len() <= index {
            candidate -= 2;
            if [3, 5, 7, 11, 13, 17, 19, 23].iter().all(|&small| !candidate.is_multiple_of(small)) {
                found.extend(Some(PrimeField::new(candidate)).filter(PrimeField::is_prime));
            }
        }
        found[index]
    });
    FIRST_GAPS.into_iter().map(|gap| PrimeField::new((1 << 62) - gap)).chain(later)
}

impl PrimeField {
    fn new(p: u64) -> Self {
        let inverse = (0..5).fold(p, |x, _| x.wrapping_mul(2u64.wrapping_sub(p.wrapping_mul(x))));
        let radix_squared = ((u128::MAX % u128::from(p) + 1) % u128::from(p)) as u64;
        Self { p, negated_inverse: inverse.wrapping_neg(), radix_squared }
    }

    /// Miller-Rabin on the first twelve primes, which is a proof for 64-bit numbers.
    fn is_prime(&self) -> bool {
        let (twos, minus_one) = ((self.p - 1).trailing_zeros(), self.negate(self.one()));
        [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37].into_iter().all(|base| {
            let first = self.power(self.element(base), (self.p - 1) >> twos);
            first == self.one()
                || std::iter::successors(Some(first), |&x| Some(self.mul(x, x)))
                    .take(twos as usize)
                    .any(|x| x == minus_one)
        })
    }

    pub fn element(&self, value: u64) -> u64 {
        self.mul(value, self.radix_squared)
    }

    pub fn one(&self) -> u64 {
        self.element(1)
    }

    pub fn reduce(&self, value: &Int) -> u64 {
        let magnitude = value.words().rev().fold(0, |high, word| self.add(self.element(high), self.element(word)));
        if value.sign() < 0 { self.negate(magnitude) } else { magnitude }
    }

    #[inline]
    pub fn add(&self, a: u64, b: u64) -> u64 {
        (a + b).min((a + b).wrapping_sub(self.p))
    }

    #[inline]
    pub fn sub(&self, a: u64, b: u64) -> u64 {
        a.wrapping_sub(b).min(a.wrapping_sub(b).wrapping_add(self.p))
    }

    #[inline]
    pub fn negate(&self, a: u64) -> u64 {
        self.sub(0, a)
    }

    #[inline]
    pub fn mul(&self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        let multiple = u128::from((product as u64).wrapping_mul(self.negated_inverse)) * u128::from(self.p);
        self.add(((product + multiple) >> 64) as u64, 0)
    }

    pub fn power(&self, mut base: u64, mut exponent: u64) -> u64 {
        let mut result = self.one();
        while exponent > 0 {
            if exponent & 1 == 1 {
                result = self.mul(result, base);
            }
            base = self.mul(base, base);
            exponent >>= 1;
        }
        result
    }

    pub fn invert(&self, a: u64) -> u64 {
        self.power(a, self.p - 2)
    }

    /// `target -= factor * source`, entry by entry.
    pub fn subtract_multiple(&self, target: &mut [u64], factor: u64, source: &[u64]) {
        for (target, &source) in target.iter_mut().zip(source) {
            *target = self.sub(*target, self.mul(factor, source));
        }
    }
}

/// Integers rebuilt from their residues, one prime at a time. Of all integers with those residues, each is the smallest in magnitude.
pub(crate) struct Remainders {
    pub values: Vec<Int>,
    modulus: Int,
}

impl Remainders {
    pub fn new(count: usize) -> Self {
        Self { values: vec![Int::zero(); count], modulus: Int::one() }
    }

    /// Whether the primes so far fix every integer below `2^bits` in magnitude.
    pub fn covers(&self, bits: usize) -> bool {
        self.modulus.bits() > bits + 1
    }

    /// Takes in one more prime, and tells whether any value changed.
    pub fn include(&mut self, field: &PrimeField, residues: &[u64]) -> bool {
        let inverse = field.invert(field.reduce(&self.modulus));
        let mut changed = false;
        for (value, &residue) in self.values.iter_mut().zip(residues) {
            let digit = field.mul(field.mul(field.sub(residue, field.reduce(value)), inverse), 1);
            if digit != 0 {
                let centered = i128::from(digit) - if digit > field.p / 2 { i128::from(field.p) } else { 0 };
                *value += &(&self.modulus * &Int::new(centered));
                changed = true;
            }
        }
        self.modulus *= &Int::new(field.p.into());
        changed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_primes_are_the_known_ones() {
        let primes = (1..).step_by(2).map(|gap| PrimeField::new((1 << 62) - gap)).filter(PrimeField::is_prime);
        assert!(fields().zip(primes).take(40).all(|(listed, found)| listed.p == found.p));
        let gaps: Vec<u64> = fields().take(5).map(|field| (1 << 62) - field.p).collect();
        assert_eq!(gaps, [57, 87, 117, 143, 153]);
    }

    #[test]
    fn residues_give_back_signed_integers() {
        let values = [Int::integer(-7).power(91), Int::zero(), Int::integer(3).power(150)];
        let mut remainders = Remainders::new(3);
        for field in fields().take(5) {
            remainders.include(&field, &values.each_ref().map(|value| field.reduce(value)));
        }
        assert_eq!(remainders.values, values);
    }
}
