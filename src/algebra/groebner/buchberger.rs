//! Buchberger's algorithm, with the sugar strategy and Gebauer and Möller's criteria.
//!
//! The basis is kept reduced as it grows, which keeps its coefficients near their final size.
//! Reference: Becker and Weispfenning, *Gröbner Bases*, section 5.5.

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
    /// Every element ever added, since a pair may outlive its members' place in the basis.
    elements: Vec<Sparse>,
    basis: Vec<usize>,
    pairs: Vec<Pair>,
}

pub(super) fn reduced_basis(layout: &Layout, mut generators: Vec<Sparse>, budget: &Budget) -> Budgeted<Vec<Sparse>> {
    let mut state = Completion { layout, elements: Vec::new(), basis: Vec::new(), pairs: Vec::new() };
    generators.retain(|generator| !generator.is_zero());
    generators.sort_by(|a, b| a.lead().cmp(b.lead()));
    for generator in generators {
        state.add(generator.reduced(layout, &state.reducers(), 0, budget)?, budget)?;
    }
    while let Some(next) =
        (0..state.pairs.len()).min_by_key(|&index| (state.pairs[index].sugar, &state.pairs[index].lcm))
    {
        budget.check_memory(state.elements.iter().map(|element| element.bytes).sum::<usize>() as f64)?;
        let [a, b] = state.pairs.swap_remove(next).elements.map(|index| &state.elements[index]);
        state.add(a.reduced_pair(b, layout, &state.reducers(), budget)?, budget)?;
    }
    let mut basis: Vec<Sparse> = state.reducers().into_iter().cloned().collect();
    basis.sort_by(|a, b| a.lead().cmp(b.lead()));
    Ok(basis)
}

impl Completion<'_> {
    fn reducers(&self) -> Vec<&Sparse> {
        self.basis.iter().map(|&index| &self.elements[index]).collect()
    }

    /// Takes in a remainder by the present basis.
    fn add(&mut self, element: Sparse, budget: &Budget) -> Budgeted<()> {
        if element.is_zero() {
            return Ok(());
        }
        let (layout, lead) = (self.layout, element.lead().clone());
        self.elements.push(element);
        self.update_pairs();
        self.basis.retain(|&index| !layout.divides(&lead, self.elements[index].lead()));
        self.basis.push(self.elements.len() - 1);
        self.basis.sort_by_key(|&index| self.elements[index].lead());
        for index in self.basis.clone() {
            if self.elements[index].mentions_multiple_of(layout, &lead) {
                self.elements[index] = self.elements[index].reduced(layout, &self.reducers(), 1, budget)?;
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
            let sugar_of =
                |index: usize| elements[index].sugar + layout.degree(&lcm) - layout.degree(elements[index].lead());
            Pair { elements: [index, newest], sugar: sugar_of(index).max(sugar_of(newest)), lcm }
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
