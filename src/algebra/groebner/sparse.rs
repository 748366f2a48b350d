//! Integer polynomials sorted by a monomial order.

use super::order::{Key, Layout, hash, part};
use crate::algebra::{Monomial, Polynomial};
use crate::budget::{Budgeted, Exhausted};
use crate::exact::Int;
use crate::exact::rational::{clear_denominators, whole};

/// Twice this still fits the 16 bits of a key's entries.
pub(super) const HIGHEST_DEGREE: usize = 16_000;

/// A polynomial in part 0, followed by its cofactors in the parts below 0. Whatever is done to the
/// polynomial is thereby done to its cofactors.
#[derive(Clone, Debug)]
pub(super) struct Sparse {
    /// Falling, with coprime coefficients.
    pub terms: Vec<(Key, Int)>,
    /// That of each term's key.
    pub hashes: Vec<u64>,
    /// The [`Layout::mask`] of the leading term.
    pub mask: u64,
    /// The degree that it would have, had the generators been homogeneous.
    pub sugar: usize,
    /// That of the leading term.
    pub degree: usize,
    pub bytes: usize,
}

fn part_of(generator: Option<usize>) -> i16 {
    generator.map_or(0, |index| -1 - index as i16)
}

impl Sparse {
    /// A multiple of the polynomial. With a tag, it is its own cofactor as that generator.
    pub fn new(layout: &Layout, polynomial: &Polynomial, tag: Option<usize>) -> Budgeted<Self> {
        if polynomial.degree().max(tag.unwrap_or(0)) > HIGHEST_DEGREE {
            return Err(Exhausted::Memory);
        }
        let (monomials, coefficients): (Vec<&Monomial>, Vec<_>) =
            polynomial.monomials().filter(|(monomial, _)| monomial.exponents().len() <= layout.variables()).unzip();
        let (integers, scale) = clear_denominators(coefficients);
        let keys = monomials.iter().map(|monomial| layout.key(0, |variable| monomial.exponent(variable) as i16));
        let mut terms: Vec<(Key, Int)> =
            keys.zip(integers).chain(tag.map(|_| (layout.key(part_of(tag), |_| 0), scale))).collect();
        terms.sort_by(|a, b| b.0.cmp(&a.0));
        Ok(Self::from_terms(layout, terms, polynomial.degree()))
    }

    pub fn from_terms(layout: &Layout, mut terms: Vec<(Key, Int)>, sugar: usize) -> Self {
        let content = Int::content(terms.iter().map(|(_, coefficient)| coefficient));
        let content = if terms.first().is_some_and(|(_, lead)| lead.sign() < 0) { -&content } else { content };
        if !content.is_one() {
            terms.iter_mut().for_each(|(_, coefficient)| *coefficient = coefficient.divided_exactly(&content));
        }
        let bytes = terms.iter().map(|(key, coefficient)| 96 + 8 * key.len() + coefficient.bits() / 8).sum();
        let hashes = terms.iter().map(|(key, _)| hash(key)).collect();
        let (mask, degree) = terms.first().map_or((0, 0), |(key, _)| (layout.mask(key), layout.degree(key)));
        Self { terms, hashes, mask, sugar, degree, bytes }
    }

    /// The polynomial, or its cofactor of one generator.
    pub fn part(&self, layout: &Layout, generator: Option<usize>) -> Polynomial {
        let terms = self.terms.iter().filter(|(key, _)| part(key) == part_of(generator));
        Polynomial::collect(terms.map(|(key, coefficient)| (layout.monomial(key), whole(coefficient))))
    }

    pub fn is_zero(&self) -> bool {
        self.terms.first().is_none_or(|(key, _)| part(key) != 0)
    }

    pub fn lead(&self) -> &Key {
        &self.terms[0].0
    }

    /// The sugar of its multiple whose leading term has this degree.
    pub fn sugar_at(&self, degree: usize) -> usize {
        self.sugar + degree - self.degree
    }

    pub fn mentions_multiple_of(&self, layout: &Layout, divisor: &Key) -> bool {
        self.terms[1..]
            .iter()
            .take_while(|(key, _)| part(key) == 0 && key >= divisor)
            .any(|(key, _)| layout.divides(divisor, key))
    }
}
