//! The fraction-free division of a polynomial by others.

use std::collections::BinaryHeap;

use hashbrown::HashTable;

use super::order::{Key, Layout, hash, is_product, part, product, quotient};
use super::sparse::{HIGHEST_DEGREE, Sparse};
use crate::budget::{Budget, Budgeted, Exhausted};
use crate::exact::{Int, Ring};

impl Sparse {
    /// The remainder by `reducers`, up to a factor. The first `kept` terms are left alone.
    pub fn reduced(&self, layout: &Layout, reducers: &[Self], kept: usize, budget: &Budget) -> Budgeted<Self> {
        let mut division = Division::new(self.sugar);
        division.subtract(&Int::integer(-1), &layout.key(0, |_| 0), self, 0);
        division.done.extend((0..kept).filter_map(|_| division.pending.pop()).map(|(_, slot)| slot));
        division.finish(layout, reducers, budget)
    }

    /// The remainder of the S-polynomial of `self` and `other`.
    pub fn reduced_pair(&self, other: &Self, layout: &Layout, reducers: &[Self], budget: &Budget) -> Budgeted<Self> {
        let lcm = layout.lcm(self.lead(), other.lead());
        let degree = layout.degree(&lcm);
        let mut division = Division::new(self.sugar_at(degree));
        division.subtract(&Int::integer(-1), &quotient(&lcm, self.lead()), self, 1);
        division.cancel(&lcm, degree, &self.terms[0].1, other)?;
        division.finish(layout, reducers, budget)
    }
}

/// A term whose coefficient has yet to be multiplied by the scales from `epoch` on.
struct Term {
    key: Key,
    hash: u64,
    value: Int,
    epoch: usize,
}

impl Term {
    #[inline]
    fn catch_up(&mut self, scales: &[Int]) {
        if !self.value.is_zero() {
            scales[self.epoch..].iter().for_each(|scale| self.value *= scale);
        }
        self.epoch = scales.len();
    }
}

/// A division in progress. Each step scales the whole dividend, which its terms take in only when touched.
struct Division {
    /// Every term that the dividend has had. The next three hold positions in it.
    terms: Vec<Term>,
    by_key: HashTable<usize>,
    pending: BinaryHeap<(Key, usize)>,
    done: Vec<usize>,
    scales: Vec<Int>,
    sugar: usize,
}

impl Division {
    fn new(sugar: usize) -> Self {
        /// Small divisions would otherwise spend much of their time growing.
        const ROOM: usize = 200;
        let (terms, by_key) = (Vec::with_capacity(ROOM), HashTable::with_capacity(ROOM));
        Self { terms, by_key, pending: BinaryHeap::with_capacity(ROOM), done: Vec::new(), scales: Vec::new(), sugar }
    }

    /// Subtracts a term times a polynomial, whose first `skipped` terms are left out.
    fn subtract(&mut self, factor: &Int, shift: &Key, polynomial: &Sparse, skipped: usize) {
        let (Self { terms, by_key, pending, scales, .. }, offset) = (self, hash(shift));
        for ((key, value), own) in polynomial.terms.iter().zip(&polynomial.hashes).skip(skipped) {
            let (hash, is_same) = (own.wrapping_add(offset), |&slot: &usize| is_product(&terms[slot].key, key, shift));
            let slot = *by_key.entry(hash, is_same, |&slot| terms[slot].hash).or_insert(terms.len()).get();
            if slot == terms.len() {
                terms.push(Term { key: product(key, shift), hash, value: Int::zero(), epoch: scales.len() });
                pending.push((Key::from_slice(&terms[slot].key), slot));
            }
            terms[slot].catch_up(scales);
            terms[slot].value.subtract_product(value, factor);
        }
    }

    /// Subtracts the multiple of `reducer` that cancels a term already taken out.
    fn cancel(&mut self, key: &Key, degree: usize, coefficient: &Int, reducer: &Sparse) -> Budgeted<()> {
        self.sugar = self.sugar.max(reducer.sugar_at(degree));
        if self.sugar > HIGHEST_DEGREE {
            return Err(Exhausted::Memory);
        }
        let lead = &reducer.terms[0].1;
        let common = coefficient.gcd(lead);
        self.scales.extend(Some(lead.divided_exactly(&common)).filter(|scale| !scale.is_one()));
        self.subtract(&coefficient.divided_exactly(&common), &quotient(key, reducer.lead()), reducer, 1);
        Ok(())
    }

    fn finish(mut self, layout: &Layout, reducers: &[Sparse], budget: &Budget) -> Budgeted<Sparse> {
        let held: usize = reducers.iter().map(|reducer| reducer.bytes).sum();
        while let Some((key, slot)) = self.pending.pop() {
            if self.terms[slot].value.is_zero() {
                continue;
            }
            let (absent, degree) = (!layout.mask(&key), layout.degree(&key));
            let divides = |reducer: &&Sparse| {
                reducer.mask & absent == 0 && part(&key) == 0 && layout.divides(reducer.lead(), &key)
            };
            let cheapest = reducers
                .iter()
                .filter(divides)
                .min_by_key(|reducer| (self.sugar.max(reducer.sugar_at(degree)), reducer.bytes));
            let Some(reducer) = cheapest else {
                self.done.push(slot);
                continue;
            };
            self.terms[slot].catch_up(&self.scales);
            let coefficient = std::mem::take(&mut self.terms[slot].value);
            let live = (self.pending.len() + self.done.len()) * (64 + coefficient.bits() / 8);
            budget.check_memory((held + 128 * self.terms.len() + live) as f64)?;
            self.cancel(&key, degree, &coefficient, reducer)?;
        }
        let mut remaining = vec![Int::one(); self.scales.len() + 1];
        if !self.done.is_empty() {
            (0..self.scales.len())
                .rev()
                .for_each(|epoch| remaining[epoch] = &remaining[epoch + 1] * &self.scales[epoch]);
        }
        let terms = self.done.iter().map(|&slot| &self.terms[slot]);
        Ok(Sparse::from_terms(
            layout,
            terms.map(|term| (term.key.clone(), &term.value * &remaining[term.epoch])).collect(),
            self.sugar,
        ))
    }
}
