//! Subdivisions: proofs that halve a box until each part passes a simple test.
//!
//! The parts come from the halvings alone, so they cover the box whatever a certificate says.

use super::{Check, flaw, require};
use crate::algebra::bernstein::Patch;
use crate::algebra::grassmann::Part;
use crate::budget::Budget;
use crate::exact::rational::dyadic;
use crate::exact::{Int, Rational};

/// The most times that one variable may be halved on the way to a leaf.
pub(crate) const DEEPEST: usize = 60;

/// A binary tree in preorder: a split is followed by the tree of its lower half, and then by that of its upper half.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subdivision<T = Test>(pub Vec<Step<T>>);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step<T = Test> {
    /// Halves the interval of this variable.
    Split(usize),
    Leaf(T),
}

/// What a leaf claims about its part of the box.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Test {
    /// Every value of a complex function has a positive component in this direction, so none is zero.
    Direction([Int; 2]),
}

/// A part of the unit box.
#[derive(Clone, Debug)]
pub(crate) struct Cell(pub Vec<Span>);

/// Interval number `index` of the `2^depth` equal parts of the unit interval.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Span {
    pub index: u64,
    pub depth: usize,
}

impl Span {
    pub fn ends(self) -> [Rational; 2] {
        [self.index, self.index + 1].map(|end| dyadic(&Int::new(end.into()), -(self.depth as i64)))
    }
}

impl Cell {
    pub fn whole(variables: usize) -> Self {
        Self(vec![Span::default(); variables])
    }

    pub fn halves(&self, variable: usize) -> [Self; 2] {
        [0, 1].map(|half| {
            let (mut cell, Span { index, depth }) = (self.clone(), self.0[variable]);
            cell.0[variable] = Span { index: 2 * index + half, depth: depth + 1 };
            cell
        })
    }

    pub fn parts(&self) -> Vec<Part> {
        self.0.iter().map(|span| (span.index, span.depth)).collect()
    }

    /// The number of halvings that led to it.
    pub fn depth(&self) -> usize {
        self.0.iter().map(|span| span.depth).sum()
    }
}

impl<T> Subdivision<T> {
    /// Checks that the tree is complete, and visits each leaf with its cell and with what `halve` has made of `root`.
    fn walk<'a, S>(
        &'a self,
        (variables, root): (usize, S),
        halve: impl Fn(&S, usize, usize) -> Check<[S; 2]>,
        mut visit: impl FnMut(&'a T, Cell, S) -> bool,
    ) -> Check {
        let mut open = vec![(Cell::whole(variables), root)];
        for (step, number) in self.0.iter().zip(1..) {
            let (cell, state) =
                open.pop().ok_or_else(|| flaw!("step {number} comes after the subdivision is complete"))?;
            match *step {
                Step::Leaf(ref test) => require!(visit(test, cell, state), "the leaf at step {number} fails its test"),
                Step::Split(variable) => {
                    let can_halve = cell.0.get(variable).is_some_and(|span| span.depth < DEEPEST);
                    require!(can_halve, "step {number} halves a variable that does not exist, or halves it too often");
                    let halves = halve(&state, variable, open.len())?;
                    open.extend(cell.halves(variable).into_iter().zip(halves).rev());
                }
            }
        }
        require!(open.is_empty(), "the subdivision leaves a part of the box without a test");
        Ok(())
    }

    /// The leaves with their cells, which cover a box of this many variables.
    pub fn leaves(&self, variables: usize, budget: &Budget) -> Check<Vec<(Cell, &T)>> {
        let mut leaves = Vec::new();
        let keep = |test, cell, ()| {
            leaves.push((cell, test));
            true
        };
        self.walk((variables, ()), |(), _, _| Ok(budget.check().map(|()| [(), ()])?), keep)?;
        Ok(leaves)
    }
}

impl Subdivision {
    /// Checks that each leaf `passes` its test with the patch of its cell.
    pub fn check(&self, root: &Patch, passes: impl Fn(&Test, &Cell, &Patch) -> bool, budget: &Budget) -> Check {
        let halve = |patch: &Patch, variable: usize, waiting: usize| {
            let bytes = patch.values.len() * (32 + patch.values[0].bits() / 8);
            budget.check_memory(bytes as f64 * (waiting + 3) as f64)?;
            Ok(patch.halves(variable))
        };
        self.walk((root.degrees.len(), root.clone()), halve, |test, cell, patch| passes(test, &cell, &patch))
    }
}
