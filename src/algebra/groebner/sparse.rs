//! Integer polynomials sorted by a monomial order, and their fraction-free reduction.

use std::collections::BTreeMap;

use super::order::{Key, Layout, product, quotient};
use crate::algebra::{Monomial, Polynomial};
use crate::budget::{Budget, Budgeted, Exhausted};
use crate::exact::rational::{clear_denominators, whole};
use crate::exact::{Int, Ring};

/// Twice this still fits the 16 bits of a key's entries.
const HIGHEST_DEGREE: usize = 16_000;

/// A polynomial in part 0, followed by its cofactors in the parts below 0. Whatever is done to the
/// polynomial is thereby done to its cofactors.
#[derive(Clone, Debug)]
pub(super) struct Sparse {
    /// Falling, with coprime coefficients.
    terms: Vec<(Key, Int)>,
    /// The degree that it would have, had the generators been homogeneous.
    pub sugar: usize,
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
        Ok(Self::from_terms(terms, polynomial.degree()))
    }

    fn from_terms(mut terms: Vec<(Key, Int)>, sugar: usize) -> Self {
        let content = Int::content(terms.iter().map(|(_, coefficient)| coefficient));
        let content = if terms.first().is_some_and(|(_, lead)| lead.sign() < 0) { -&content } else { content };
        if !content.is_one() {
            terms.iter_mut().for_each(|(_, coefficient)| *coefficient = coefficient.divided_exactly(&content));
        }
        let bytes = terms.iter().map(|(key, coefficient)| 96 + 2 * key.len() + coefficient.bits() / 8).sum();
        Self { terms, sugar, bytes }
    }

    /// The polynomial, or its cofactor of one generator.
    pub fn part(&self, layout: &Layout, generator: Option<usize>) -> Polynomial {
        let terms = self.terms.iter().filter(|(key, _)| key[0] == part_of(generator));
        Polynomial::collect(terms.map(|(key, coefficient)| (layout.monomial(key), whole(coefficient))))
    }

    pub fn is_zero(&self) -> bool {
        self.terms.first().is_none_or(|(key, _)| key[0] != 0)
    }

    pub fn lead(&self) -> &Key {
        &self.terms[0].0
    }

    pub fn mentions_multiple_of(&self, layout: &Layout, divisor: &Key) -> bool {
        self.terms[1..]
            .iter()
            .take_while(|(key, _)| key[0] == 0 && key >= divisor)
            .any(|(key, _)| layout.divides(divisor, key))
    }

    /// The remainder by `reducers`, up to a factor. The first `kept` terms are left alone.
    pub fn reduced(&self, layout: &Layout, reducers: &[&Self], kept: usize, budget: &Budget) -> Budgeted<Self> {
        let (done, pending) = self.terms.split_at(kept);
        let pending =
            pending.iter().map(|(key, value)| (key.clone(), Lagging { value: value.clone(), epoch: 0 })).collect();
        let done = done.iter().map(|(key, value)| (key.clone(), Lagging { value: value.clone(), epoch: 0 })).collect();
        Reduction { done, pending, scales: Vec::new(), sugar: self.sugar }.finish(layout, reducers, budget)
    }

    /// The remainder of the S-polynomial of `self` and `other`.
    pub fn reduced_pair(&self, other: &Self, layout: &Layout, reducers: &[&Self], budget: &Budget) -> Budgeted<Self> {
        let lcm = layout.lcm(self.lead(), other.lead());
        let shift = quotient(&lcm, self.lead());
        let pending = self.terms[1..]
            .iter()
            .map(|(key, value)| (product(key, &shift), Lagging { value: value.clone(), epoch: 0 }))
            .collect();
        let mut reduction =
            Reduction { done: Vec::new(), pending, scales: Vec::new(), sugar: self.sugar + layout.degree(&shift) };
        reduction.cancel(layout, &lcm, &self.terms[0].1, other)?;
        reduction.finish(layout, reducers, budget)
    }
}

/// A coefficient that has yet to be multiplied by the scales from `epoch` on.
struct Lagging {
    value: Int,
    epoch: usize,
}

impl Lagging {
    fn catch_up(&mut self, scales: &[Int]) {
        scales[self.epoch..].iter().for_each(|scale| self.value *= scale);
        self.epoch = scales.len();
    }
}

/// A division in progress. Each step scales the whole dividend, which its terms take in only when touched.
struct Reduction {
    done: Vec<(Key, Lagging)>,
    pending: BTreeMap<Key, Lagging>,
    scales: Vec<Int>,
    sugar: usize,
}

impl Reduction {
    /// Subtracts the multiple of `reducer` that cancels a term already taken out.
    fn cancel(&mut self, layout: &Layout, key: &Key, coefficient: &Int, reducer: &Sparse) -> Budgeted<()> {
        let (shift, lead) = (quotient(key, reducer.lead()), &reducer.terms[0].1);
        self.sugar = self.sugar.max(reducer.sugar + layout.degree(&shift));
        if self.sugar > HIGHEST_DEGREE {
            return Err(Exhausted::Memory);
        }
        let common = coefficient.gcd(lead);
        self.scales.extend(Some(lead.divided_exactly(&common)).filter(|scale| !scale.is_one()));
        let factor = coefficient.divided_exactly(&common);
        for (key, value) in &reducer.terms[1..] {
            let entry = self
                .pending
                .entry(product(key, &shift))
                .or_insert(Lagging { value: Int::zero(), epoch: self.scales.len() });
            entry.catch_up(&self.scales);
            entry.value -= &(value * &factor);
        }
        Ok(())
    }

    fn finish(mut self, layout: &Layout, reducers: &[&Sparse], budget: &Budget) -> Budgeted<Sparse> {
        let held: usize = reducers.iter().map(|reducer| reducer.bytes).sum();
        while let Some((key, mut term)) = self.pending.pop_last() {
            if term.value.is_zero() {
                continue;
            }
            let divisors = reducers.iter().filter(|reducer| key[0] == 0 && layout.divides(reducer.lead(), &key));
            match divisors.min_by_key(|reducer| reducer.bytes) {
                None => self.done.push((key, term)),
                Some(reducer) => {
                    term.catch_up(&self.scales);
                    budget.check_memory(
                        (held + (self.pending.len() + self.done.len()) * (128 + term.value.bits() / 8)) as f64,
                    )?;
                    self.cancel(layout, &key, &term.value, reducer)?;
                }
            }
        }
        let mut remaining = vec![Int::one(); self.scales.len() + 1];
        if !self.done.is_empty() {
            (0..self.scales.len())
                .rev()
                .for_each(|epoch| remaining[epoch] = &remaining[epoch + 1] * &self.scales[epoch]);
        }
        Ok(Sparse::from_terms(
            self.done.into_iter().map(|(key, term)| (key, &term.value * &remaining[term.epoch])).collect(),
            self.sugar,
        ))
    }
}
