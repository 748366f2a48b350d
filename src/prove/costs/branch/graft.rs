//! Joining the subtrees that other processes have worked on.

use std::cmp::Reverse;

use super::{Branching, Node, NodeLeaf};
use crate::certificate::Step;
use crate::certificate::costs::{Cover, Inequality, Leaf, Term};
use crate::exact::rational::RationalExt;

impl Branching<'_> {
    /// Takes over the work of other processes, before the first round. What they left open is examined afresh.
    pub fn graft<'c>(&mut self, covers: impl Iterator<Item = &'c Cover>) {
        for (chart, tree) in covers
            .flat_map(|cover| cover.trees.iter().enumerate().take(self.loops.forms.space.charts.len()))
            .collect::<Vec<_>>()
        {
            // `None` stands for a cell that this tree has and ours has not.
            let mut waiting = vec![Some(chart)];
            for step in &tree.0 {
                let index = waiting.pop().flatten();
                match step {
                    Step::Split(variable) => {
                        let first = index.and_then(|index| self.halved(index, *variable));
                        waiting.extend([first.map(|own| own + 1), first]);
                    }
                    Step::Leaf(leaf) => {
                        let bound = self.bound_of(leaf);
                        if let Some(node) =
                            index.map(|own| &mut self.nodes[own]).filter(|own| bound > own.bound.max(0.0))
                        {
                            (node.bound, node.leaf) = (bound, NodeLeaf::Given(leaf.clone()));
                        }
                    }
                }
            }
        }
        let mut waiting = Vec::from_iter(self.open.drain().map(|own| (own.0.1, 0.0_f64)));
        while let Some((index, inherited)) = waiting.pop() {
            let (node, bound) = (&self.nodes[index], self.nodes[index].bound.max(inherited));
            match node.halves {
                _ if bound >= self.aim.target => {}
                Some(first) => waiting.extend([(first, bound), (first + 1, bound)]),
                None => {
                    let widest = (0..node.cell.0.len()).min_by_key(|&own| node.cell.0[own].depth);
                    self.nodes[index].variable =
                        widest.filter(|&own| !node.bound.is_nan() && node.cell.0[own].depth < 50);
                    self.open.push(Reverse((bound.to_bits(), index)));
                }
            }
        }
    }

    /// The first half of a cell, if it is or can be halved along this variable.
    fn halved(&mut self, index: usize, variable: usize) -> Option<usize> {
        let (first, node) = (self.nodes.len(), &mut self.nodes[index]);
        if node.halves.is_none() && node.cell.0.get(variable).is_some_and(|span| span.depth < 50) {
            (node.halves, node.variable) = (Some(first), Some(variable));
            let halves = node.cell.halves(variable).map(|cell| Node::unexamined(node.chart, cell));
            self.nodes.extend(halves);
        }
        self.nodes[index].halves.filter(|_| self.nodes[index].variable == Some(variable))
    }

    /// The bound that a leaf claims.
    fn bound_of(&self, leaf: &Leaf) -> f64 {
        let level = |term: &Term| match &term.inequality {
            Inequality::Cost(level, _) if !self.goals.is_beyond_limit(level) => level.value.to_float(),
            _ => f64::INFINITY,
        };
        let sum: f64 = leaf.iter().map(|terms| terms.iter().map(level).fold(f64::INFINITY, f64::min)).sum();
        sum * (1.0 - f64::EPSILON * leaf.len().saturating_sub(1) as f64 * 4.0)
    }
}
