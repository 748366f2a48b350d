//! Monomial orders, as keys that compare, multiply and divide a word at a time.

use std::ops::Range;

use smallvec::SmallVec;

use crate::algebra::Monomial;

/// An order of monomials, in which variable 0 is the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MonomialOrder {
    /// Lexicographic: a triangular basis, at the highest cost.
    Lex,
    /// By degree, then reverse lexicographic: nearly always the cheapest.
    DegRevLex,
    /// Eliminates this many leading variables: `DegRevLex` on them, then on the rest.
    Eliminate(usize),
}

/// Entry 0 is the part of a [`super::Sparse`]. Then each block of variables has its degree and,
/// unless it is a single variable, its negated exponents from the last to the first.
///
/// Four entries are the signed digits of a word, the first one highest. Words then compare and add as their entries do.
pub(super) type Key = SmallVec<[i64; 5]>;

const DIGITS: usize = 4;
const DIGIT_BITS: usize = 16;
/// Adding this makes every digit unsigned, with its top bit set unless it was negative.
const BIAS: u64 = 0x8000_8000_8000_8000;

fn shift(slot: usize) -> usize {
    (DIGITS - 1 - slot % DIGITS) * DIGIT_BITS
}

fn entry(key: &[i64], slot: usize) -> i16 {
    (((key[slot / DIGITS] as u64).wrapping_add(BIAS) ^ BIAS) >> shift(slot)) as i16
}

pub(super) fn part(key: &Key) -> i16 {
    entry(key, 0)
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    blocks: Vec<Range<usize>>,
    /// For each variable, its entry in a key and the sign that it has there.
    slots: Vec<(usize, i16)>,
    /// For each word, the top bits of the digits that are exponents, and of those that are negated ones.
    signs: Vec<[u64; 2]>,
}

impl Layout {
    pub fn new(order: MonomialOrder, variables: usize) -> Self {
        let mut blocks = match order {
            MonomialOrder::Lex => (0..variables).map(|variable| variable..variable + 1).collect(),
            MonomialOrder::DegRevLex => vec![0..0, 0..variables],
            MonomialOrder::Eliminate(count) => vec![0..count.min(variables), count.min(variables)..variables],
        };
        blocks.retain(|block| !block.is_empty());
        let (mut slots, mut start) = (Vec::new(), 1);
        for block in &blocks {
            let single = block.len() == 1;
            slots.extend(
                block.clone().map(|variable| if single { (start, 1) } else { (start + block.end - variable, -1) }),
            );
            start += if single { 1 } else { 1 + block.len() };
        }
        let mut signs = vec![[0; 2]; start.div_ceil(DIGITS)];
        for &(slot, sign) in &slots {
            signs[slot / DIGITS][usize::from(sign < 0)] |= 1 << (shift(slot) + DIGIT_BITS - 1);
        }
        Self { blocks, slots, signs }
    }

    pub fn variables(&self) -> usize {
        self.slots.len()
    }

    pub fn key(&self, part: i16, exponent: impl Fn(usize) -> i16) -> Key {
        let mut key = Key::from_elem(0, self.signs.len());
        let mut add = |slot: usize, value: i16| key[slot / DIGITS] += i64::from(value) << shift(slot);
        add(0, part);
        for block in &self.blocks {
            for (variable, &(slot, sign)) in block.clone().zip(&self.slots[block.clone()]) {
                let exponent = exponent(variable);
                add(slot, sign * exponent);
                if sign < 0 {
                    add(slot + variable - block.end, exponent);
                }
            }
        }
        key
    }

    fn exponent(&self, key: &[i64], variable: usize) -> i16 {
        let (slot, sign) = self.slots[variable];
        sign * entry(key, slot)
    }

    fn exponents<'a>(&'a self, key: &'a [i64]) -> impl Iterator<Item = i16> + 'a {
        self.slots.iter().map(|&(slot, sign)| sign * entry(key, slot))
    }

    pub fn monomial(&self, key: &Key) -> Monomial {
        Monomial::new(self.exponents(key).map(|exponent| exponent as usize).collect())
    }

    pub fn degree(&self, key: &Key) -> usize {
        self.exponents(key).map(|exponent| exponent as usize).sum()
    }

    pub fn divides(&self, divisor: &Key, key: &Key) -> bool {
        let is_natural = |word: i64, signs: u64| (word as u64).wrapping_add(BIAS) & signs == signs;
        let gaps = key.iter().zip(divisor).map(|(key, divisor)| key - divisor);
        gaps.zip(&self.signs).all(|(gap, &[plain, negated])| is_natural(gap, plain) && is_natural(-gap, negated))
    }

    /// Bits that a divisor has only where its multiples have them too, which rules out most divisors at once.
    pub fn mask(&self, key: &Key) -> u64 {
        let width = (64 / self.variables().max(1)).clamp(1, 8);
        let bits =
            |(variable, exponent): (usize, i16)| ((1 << width.min(exponent as usize)) - 1) << (variable * width % 64);
        self.exponents(key).enumerate().map(bits).fold(0, |mask, own: u64| mask | own)
    }

    pub fn are_coprime(&self, a: &Key, b: &Key) -> bool {
        self.exponents(a).zip(self.exponents(b)).all(|(a, b)| a == 0 || b == 0)
    }

    pub fn lcm(&self, a: &Key, b: &Key) -> Key {
        self.key(0, |variable| self.exponent(a, variable).max(self.exponent(b, variable)))
    }
}

/// A hash that adds up as the keys do, so that a product is looked up without being formed.
pub(super) fn hash(key: &Key) -> u64 {
    let entries = (0..DIGITS * key.len()).map(|slot| entry(key, slot));
    entries.fold(0, |sum: u64, entry| sum.wrapping_add(entry as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

pub(super) fn is_product(key: &Key, a: &Key, b: &Key) -> bool {
    key.iter().zip(a.iter().zip(b.iter())).all(|(word, (a, b))| *word == a + b)
}

pub(super) fn product(a: &Key, b: &Key) -> Key {
    let mut product = Key::from_slice(a);
    product.iter_mut().zip(b.as_slice()).for_each(|(a, b)| *a += b);
    product
}

pub(super) fn quotient(a: &Key, b: &Key) -> Key {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_keys_behave_as_their_exponents() {
        let mut random = fastrand::Rng::with_seed(5);
        for case in 0..3000 {
            let variables = random.usize(1..30);
            let first = random.usize(0..=variables);
            let order = [MonomialOrder::Lex, MonomialOrder::DegRevLex, MonomialOrder::Eliminate(first)][case % 3];
            let (layout, highest) = (Layout::new(order, variables), (16_000 / variables) as i16);
            let mut draw = || (0..variables).map(|_| [0, 0, 1, highest][random.usize(..4)]).collect::<Vec<i16>>();
            let exponents = [draw(), draw()];
            let [a, b] = exponents.each_ref().map(|own| layout.key(0, |variable| own[variable]));
            let [rank_of_a, rank_of_b] = exponents.each_ref().map(|own| {
                let block =
                    |block: &[i16]| (block.iter().sum::<i16>(), block.iter().rev().map(|x| -x).collect::<Vec<_>>());
                layout.blocks.iter().map(|range| block(&own[range.clone()])).collect::<Vec<_>>()
            });
            assert_eq!(a.cmp(&b), rank_of_a.cmp(&rank_of_b));
            assert_eq!(layout.divides(&a, &b), exponents[0].iter().zip(&exponents[1]).all(|(a, b)| a <= b));
            let both = product(&a, &b);
            assert_eq!(both, layout.key(0, |variable| exponents[0][variable] + exponents[1][variable]));
            assert!(layout.divides(&a, &both) && hash(&both) == hash(&a).wrapping_add(hash(&b)));
            let tagged = layout.key(-16_001, |variable| exponents[0][variable]);
            assert!(tagged < b && part(&tagged) == -16_001 && layout.monomial(&tagged) == layout.monomial(&a));
        }
    }
}
