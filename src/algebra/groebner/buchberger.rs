//! Buchberger's algorithm, with the sugar strategy and Gebauer and Möller's criteria.
//!
//! The run follows that of the homogenized ideal: a reduction prefers the divisors that leave its sugar
//! alone, even those that have left the basis. The short cuts through later elements of low degree are
//! what makes coefficients swell. Reference: Giovini, Mora, Niesi, Robbiano and Traverso, ISSAC 1991.

use super::order::{Key, Layout};
use super::sparse::Sparse;
use crate::budget::{Budget, Budgeted};

struct Pair {
    elements: [usize; 2],
    lcm: Key,
    sugar: usize,
}

struct Completion<'a> {
    layout: &'a Layout,
    /// Every element ever added. Each stays a divisor, and a pair may outlive its members' place in the basis.
    elements: Vec<Sparse>,
    /// By rising leading monomial.
    basis: Vec<usize>,
    pairs: Vec<Pair>,
}

pub(super) fn reduced_basis(layout: &Layout, mut generators: Vec<Sparse>, budget: &Budget) -> Budgeted<Vec<Sparse>> {
    let mut state = Completion { layout, elements: Vec::new(), basis: Vec::new(), pairs: Vec::new() };
    generators.retain(|generator| !generator.is_zero());
    generators.sort_by(|a, b| a.lead().cmp(b.lead()));
    for generator in generators {
        state.add(generator.reduced(layout, &state.elements, 0, budget)?, budget)?;
    }
    while let Some(next) =
        (0..state.pairs.len()).min_by_key(|&index| (state.pairs[index].sugar, &state.pairs[index].lcm))
    {
        budget.check_memory(state.elements.iter().map(|element| element.bytes).sum::<usize>() as f64)?;
        let [a, b] = state.pairs.swap_remove(next).elements.map(|index| &state.elements[index]);
        state.add(a.reduced_pair(b, layout, &state.elements, budget)?, budget)?;
    }
    let mut basis = Vec::new();
    for &index in &state.basis {
        basis.push(state.elements[index].reduced(layout, &basis, 1, budget)?);
    }
    Ok(basis)
}

impl Completion<'_> {
    /// Takes in a remainder by the present basis.
    fn add(&mut self, element: Sparse, budget: &Budget) -> Budgeted<()> {
        if element.is_zero() {
            return Ok(());
        }
        let (layout, lead, sugar) = (self.layout, element.lead().clone(), element.sugar);
        self.elements.push(element);
        self.update_pairs();
        self.basis.retain(|&index| !layout.divides(&lead, self.elements[index].lead()));
        self.basis.push(self.elements.len() - 1);
        self.basis.sort_by_key(|&index| self.elements[index].lead());
        for &index in &self.basis {
            let other = &self.elements[index];
            if other.sugar >= sugar && other.mentions_multiple_of(layout, &lead) {
                self.elements[index] = other.reduced(layout, &self.elements, 1, budget)?;
            }
        }
        Ok(())
    }

    fn update_pairs(&mut self) {
        let (layout, elements, newest) = (self.layout, &self.elements, self.elements.len() - 1);
        let lead = elements[newest].lead();
        let lcm_with = |index: usize| layout.lcm(elements[index].lead(), lead);
        self.pairs.retain(|pair| {
            !layout.divides(lead, &pair.lcm) || pair.elements.iter().any(|&index| lcm_with(index) == pair.lcm)
        });
        let pair_with = |&index: &usize| {
            let lcm = lcm_with(index);
            let degree = layout.degree(&lcm);
            Pair {
                elements: [index, newest],
                sugar: elements[index].sugar_at(degree).max(elements[newest].sugar_at(degree)),
                lcm,
            }
        };
        let is_coprime = |pair: &Pair| layout.are_coprime(elements[pair.elements[0]].lead(), lead);
        let (mut undecided, mut kept): (Vec<Pair>, Vec<Pair>) =
            (self.basis.iter().map(pair_with).collect(), Vec::new());
        while let Some(pair) = undecided.pop() {
            if is_coprime(&pair) || !undecided.iter().chain(&kept).any(|other| layout.divides(&other.lcm, &pair.lcm)) {
                kept.push(pair);
            }
        }
        self.pairs.extend(kept.into_iter().filter(|pair| !is_coprime(pair)));
    }
}
