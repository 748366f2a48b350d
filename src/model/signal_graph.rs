//! The closed loop's signal graph. Its strongly connected parts split the characteristic polynomial.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::{GainSet, Plant};
use crate::exact::{Matrix, Ring};

/// Signals that all feed each other, each list rising. A block with no free gain holds fixed modes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Block {
    pub states: Vec<usize>,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
}

/// The blocks that hold a state or a loop through `D`, in the order of their first signals.
pub(crate) fn blocks(plant: &Plant, gains: &GainSet) -> Vec<Block> {
    let (inputs, outputs) = (plant.states(), plant.states() + plant.inputs());
    let mut graph = DiGraph::<(), (), usize>::default();
    let nodes: Vec<_> = (0..outputs + plant.outputs()).map(|_| graph.add_node(())).collect();
    let pattern = |matrix: &Matrix| matrix.map(|entry| !entry.is_zero());
    let couplings = [
        (pattern(&plant.a), 0, 0),
        (pattern(&plant.b), 0, inputs),
        (pattern(&plant.c), outputs, 0),
        (pattern(&plant.d), outputs, inputs),
        (gains.entries.map(|entry| !entry.is_zero()), inputs, outputs),
    ];
    for (present, to, from) in couplings {
        graph.extend_with_edges(
            present.positions().filter(|&at| present[at]).map(|(i, j)| (nodes[from + j], nodes[to + i])),
        );
    }
    let mut parts = kosaraju_scc(&graph);
    parts.iter_mut().for_each(|part| part.sort());
    parts.sort();
    parts.retain(|part| part.len() > 1 || part[0].index() < inputs);
    let block = |part: &Vec<petgraph::graph::NodeIndex<usize>>| {
        let within = |start: usize, end: usize| {
            part.iter()
                .map(|node| node.index())
                .filter(|node| (start..end).contains(node))
                .map(|node| node - start)
                .collect()
        };
        Block { states: within(0, inputs), inputs: within(inputs, outputs), outputs: within(outputs, nodes.len()) }
    };
    parts.iter().map(block).collect()
}
