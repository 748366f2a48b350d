//! Branch and bound over all gains.
//!
//! Each round halves the cells of least bound, on all threads. What a cell finds depends only on the cell and on its
//! ancestors, so the threads cannot change the result. The search runs in floats, and the checker has the last word.

mod graft;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::{Duration, Instant};

use super::choice::{Aim, Choice, Finding, Terms};
use super::trial::{Guess, Loops};
use crate::budget::Budget;
use crate::certificate::costs::{Cover, Forms, Goals, Leaf, Term};
use crate::certificate::{Cell, Span, Step, Subdivision};
use crate::exact::Matrix;
use crate::exact::rational::RationalExt;
use crate::numeric::Mat;
use crate::numeric::dense::solve;
use crate::numeric::elementary::log2;
use crate::threads;

/// The cells that one round halves.
const ROUND: usize = 96;
/// A certificate with more leaves would not fit in a file.
const MOST_NODES: usize = 1_200_000;
/// The open cells of one depth that an estimate follows.
const SAMPLE: usize = 48;
/// The cells of this depth are shared out among the parts of a cluster.
const SHARED_DEPTH: usize = 9;

struct Node {
    chart: usize,
    cell: Cell,
    /// Its own leaf proves this bound.
    bound: f64,
    leaf: NodeLeaf,
    variable: Option<usize>,
    /// The first of its two halves, once it has been halved.
    halves: Option<usize>,
    heirlooms: Vec<Guess>,
}

enum NodeLeaf {
    Found(Vec<Terms>),
    /// From another process.
    Given(Leaf),
}

/// How a round ended.
pub(crate) enum Round {
    /// Every cell has reached the target, or can be taken no further.
    Done,
    /// Cells are open. The gain is the center of one, and seems to be good and to beat the target.
    Open(Option<Mat>),
}

pub(crate) struct Branching<'a> {
    loops: Loops<'a>,
    goals: &'a Goals,
    aim: Aim,
    /// The first ones are the charts.
    nodes: Vec<Node>,
    /// The open cells, each with the best bound on its path. The bits of such floats are ordered as they are.
    open: BinaryHeap<Reverse<(u64, usize)>>,
    /// The least bound of the cells that are given up.
    stuck: f64,
    /// With `(index, count)`, only that part of the cells is worked on.
    part: Option<(usize, usize)>,
    /// The time that the settled leaves took the checker, and their number.
    sampled: (Duration, u32),
}

impl<'a> Branching<'a> {
    /// `target` is the bound on the objective to reach. It is infinite where no gain is to be left at all.
    pub fn new(forms: &'a Forms<'a>, goals: &'a Goals, (target, gap): (f64, f64), budget: &Budget) -> Self {
        let aim = Aim {
            levels: Vec::new(),
            objective: goals.objective,
            target,
            digits: (4.5 - log2(gap) / 2.0).clamp(6.0, 20.0) as i32,
        };
        let mut own = Self {
            loops: Loops::new(forms, budget),
            goals,
            aim,
            nodes: Vec::new(),
            open: BinaryHeap::new(),
            stuck: f64::INFINITY,
            part: None,
            sampled: (Duration::ZERO, 0),
        };
        own.lower_target(target);
        for (index, chart) in forms.space.charts.iter().enumerate() {
            own.nodes.push(Node::unexamined(index, Cell::whole(chart.variables())));
            own.open.push(Reverse((0, index)));
        }
        own
    }

    pub fn lower_target(&mut self, target: f64) {
        self.aim.target = self.aim.target.min(target);
        let level = |name| {
            let limits = self.goals.limits.iter().filter(|own| own.0 == name);
            // The limit itself is allowed, so the level is a little beyond it.
            let beyond = limits.map(|own| own.1.to_float() * (1.0 + 2e-9)).fold(f64::INFINITY, f64::min);
            let beyond = format!("{beyond:.9e}").parse().unwrap_or(beyond);
            let is_objective = self.goals.objective.is_some_and(|own| own.0 == name);
            if is_objective && self.aim.target < beyond { (self.aim.target, false) } else { (beyond, true) }
        };
        self.aim.levels = self.loops.costs.iter().map(|own| level(own.name)).collect();
    }

    /// Leaves all but one of `count` parts of the cells to others.
    pub fn keep_to_part(&mut self, index: usize, count: usize) {
        self.part = Some((index, count));
    }

    /// The least bound of any cell, and at most the target.
    pub fn bound(&self) -> f64 {
        self.open.peek().map_or(f64::INFINITY, |own| f64::from_bits(own.0.0)).min(self.stuck).min(self.aim.target)
    }

    /// The cells that are settled, and all cells.
    pub fn counts(&self) -> (usize, usize) {
        let all = (self.nodes.len() + self.loops.forms.space.charts.len()) / 2;
        (all.saturating_sub(self.open.len()), all)
    }

    /// About how long the checker will take.
    pub fn checking_time(&self) -> Duration {
        (self.sampled.0 / self.sampled.1.max(1)).mul_f64(self.counts().1 as f64 / rayon::current_num_threads() as f64)
    }

    pub fn round(&mut self, budget: &Budget) -> Round {
        let (mut tasks, goal) = (Vec::new(), self.aim.target.min(self.stuck));
        while tasks.len() < 2 * ROUND && self.nodes.len() < MOST_NODES {
            let Some(&Reverse((bits, index))) = self.open.peek().filter(|own| f64::from_bits(own.0.0) < goal) else {
                break;
            };
            self.open.pop();
            let (first, node) = (self.nodes.len(), &mut self.nodes[index]);
            let heirlooms = std::mem::take(&mut node.heirlooms);
            match node.variable {
                _ if self
                    .part
                    .is_some_and(|(own, count)| node.cell.depth() == SHARED_DEPTH && node.owner(count) != own) => {}
                None if node.bound.is_nan() => tasks.push((index, bits, heirlooms)),
                None => self.stuck = self.stuck.min(f64::from_bits(bits)),
                Some(variable) => {
                    node.halves = Some(first);
                    let halves = node.cell.halves(variable).map(|cell| Node::unexamined(node.chart, cell));
                    self.nodes.extend(halves);
                    tasks.extend([(first, bits, heirlooms.clone()), (first + 1, bits, heirlooms)]);
                }
            }
        }
        if tasks.is_empty() {
            return Round::Done;
        }
        let examine =
            |(index, _, heirlooms): &(usize, u64, Vec<Guess>)| self.examine(&self.nodes[*index], heirlooms, budget);
        let findings = threads::map(&tasks, false, examine);
        let mut best = None::<(f64, usize)>;
        for (&(index, inherited, _), (finding, time)) in tasks.iter().zip(findings) {
            let Finding { bound, leaf, variable, heirlooms, promise } = finding;
            let node = &mut self.nodes[index];
            (node.bound, node.leaf, node.variable, node.heirlooms) =
                (bound, NodeLeaf::Found(leaf), variable, heirlooms);
            if bound < self.aim.target {
                self.open.push(Reverse((bound.abs().to_bits().max(inherited), index)));
            }
            if promise.is_some_and(|own| best.is_none_or(|best| own < best.0)) {
                best = promise.zip(Some(index));
            }
            time.into_iter().for_each(|time| self.sampled = (self.sampled.0 + time, self.sampled.1 + 1));
        }
        Round::Open(best.and_then(|(_, index)| self.center(&self.nodes[index])))
    }

    /// A leaf that settles its cell goes before the checker at once, so that a failure of floats costs only one halving.
    /// This also gives the time that the checker took.
    fn examine(&self, node: &Node, heirlooms: &[Guess], budget: &Budget) -> (Finding, Option<Duration>) {
        if budget.is_spent() {
            return (Finding::default(), None);
        }
        let (chart, parts) = (&self.loops.forms.space.charts[node.chart], node.cell.parts());
        let mut finding = Choice::examine(&self.loops, &self.aim, (chart, &parts), heirlooms);
        if finding.bound < self.aim.target {
            return (finding, None);
        }
        let began = Instant::now();
        if self.loops.forms.check_leaf(chart, &node.cell, &self.exact(&finding.leaf), budget).is_err() {
            let widest = (0..parts.len()).min_by_key(|&own| parts[own].1).filter(|&own| parts[own].1 < 50);
            finding = Finding { variable: finding.variable.or(widest), ..Finding::default() };
        }
        (finding, Some(began.elapsed()))
    }

    fn exact(&self, leaf: &[Terms]) -> Leaf {
        let term = |(weight, guess, level): &(u32, Guess, f64)| Term {
            weight: *weight,
            inequality: self.loops.exact(guess, *level),
        };
        leaf.iter().map(|terms| terms.iter().map(term).collect()).collect()
    }

    /// The static gain at the center of a cell, unless it is infinite.
    fn center(&self, node: &Node) -> Option<Mat> {
        let middle = |span: &Span| libm::ldexp((2 * span.index + 1) as f64, -(span.depth as i32)) - 1.0;
        let space = &self.loops.forms.space;
        let block = |own: Matrix<f64>| {
            let (rows, floats) = (own.rows(), Mat::from_row_slice(own.rows(), own.columns(), own.entries()));
            Matrix::from_floats(&solve(
                &floats.columns(0, rows).into(),
                &floats.columns(rows, own.columns() - rows).into(),
            )?)
            .ok()
        };
        let blocks = space.charts[node.chart].matrices(&Vec::from_iter(node.cell.0.iter().map(middle)));
        Some(space.gain(&blocks.into_iter().map(block).collect::<Option<Vec<_>>>()?).to_floats())
    }

    /// An estimate of the number of cells that the target needs. It follows a random sample of each depth's open cells,
    /// and is infinite once it passes `most`.
    pub fn estimate(&self, most: f64, budget: &Budget) -> f64 {
        let charts = &self.loops.forms.space.charts;
        let mut cells = Vec::from_iter(charts.iter().map(|chart| (chart, Cell::whole(chart.variables()), Vec::new())));
        let (mut random, mut weight, mut total) = (fastrand::Rng::with_seed(0), 1.0, 0.0);
        while !cells.is_empty() {
            let examine = |(chart, cell, heirlooms): &(_, Cell, Vec<Guess>)| {
                Choice::examine(&self.loops, &self.aim, (*chart, &cell.parts()), heirlooms)
            };
            let findings = threads::map(&cells, false, examine);
            total += weight * cells.len() as f64 / 2.0;
            let mut open = Vec::from_iter(cells.into_iter().zip(findings).filter(|own| own.1.bound < self.aim.target));
            if budget.is_spent() || total > most || open.iter().any(|own| own.1.variable.is_none()) {
                return f64::INFINITY;
            }
            random.shuffle(&mut open);
            weight *= (open.len() as f64 / SAMPLE as f64).max(1.0);
            let halves = |((chart, cell, _), finding): ((_, Cell, _), Finding)| {
                cell.halves(finding.variable.unwrap_or(0)).map(|half| (chart, half, finding.heirlooms.clone()))
            };
            cells = open.into_iter().take(SAMPLE).flat_map(halves).collect();
        }
        total
    }

    /// The smallest cover whose leaves reach `low`, as far as they do.
    pub fn cover(&self, low: f64) -> Cover {
        let tree = |root: usize| {
            let (mut steps, mut waiting) = (Vec::new(), vec![root]);
            while let Some(node) = waiting.pop().map(|index| &self.nodes[index]) {
                match (node.halves.zip(node.variable), &node.leaf) {
                    (Some((first, variable)), _) if node.bound < low || node.bound.is_nan() => {
                        steps.push(Step::Split(variable));
                        waiting.extend([first + 1, first]);
                    }
                    (_, NodeLeaf::Found(leaf)) => steps.push(Step::Leaf(self.exact(leaf))),
                    (_, NodeLeaf::Given(leaf)) => steps.push(Step::Leaf(leaf.clone())),
                }
            }
            Subdivision(steps)
        };
        let space = &self.loops.forms.space;
        Cover { frames: space.frames.to_vec(), trees: threads::map(0..space.charts.len(), false, tree) }
    }
}

impl Node {
    fn unexamined(chart: usize, cell: Cell) -> Self {
        let leaf = NodeLeaf::Found(Vec::new());
        Self { chart, cell, bound: f64::NAN, leaf, variable: None, halves: None, heirlooms: Vec::new() }
    }

    /// One of `count` numbers, as if drawn at random, that depends on the cell alone.
    fn owner(&self, count: usize) -> usize {
        let seed = self.cell.0.iter().fold(self.chart as u64, |seed, span| {
            fastrand::Rng::with_seed(seed ^ (span.index + (1 << span.depth))).u64(..)
        });
        (seed % count as u64) as usize
    }
}
