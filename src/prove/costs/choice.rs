//! Choosing the inequalities that rule out one cell, or else the variable to halve.

use super::float_loops::snapped;
use super::trial::{Guess, Loops, Trial};
use crate::algebra::grassmann::{Chart, ChartCell, Part};
use crate::model::{Combine, Objective};
use crate::numeric::elementary::log2;
use crate::numeric::game::mixed_strategy;

/// A control point passes where it is zero, or at least this share of the largest. That leaves room for rounding.
const MARGIN: f64 = 1e-9;
/// Floats cannot tell the control points of a narrower cell apart.
const DEEPEST: usize = 44;
/// A cell passes this many of its best guesses on to its halves.
const HEIRLOOMS: usize = 4;
/// A mixture that fails at more than this share of its control points is beyond repair.
const MOST_FAILING: f64 = 0.3;
/// The eighths of a cell's width by which the focus then moves towards the worst of them.
const TOWARDS_CORNER: i8 = 3;
/// The power of a variable's width that weighs it in the choice of one to halve.
const WIDTH_POWER: f64 = 1.2;

/// Each guess with its weight and its level. They mirror the lists of a leaf.
pub(super) type Terms = Vec<(u32, Guess, f64)>;

/// What is to be ruled out.
pub(super) struct Aim {
    /// For each of the costs, the level that rules out a gain, and whether that is just beyond the cost's limit.
    pub levels: Vec<(f64, bool)>,
    pub objective: Option<(Objective, Combine)>,
    /// The level of the objective.
    pub target: f64,
    /// The binary digits that a point or an input needs, so that its rounding takes little of the gap.
    pub digits: i32,
}

/// What is known of one cell.
#[derive(Default)]
pub(super) struct Finding {
    /// No good gain in the cell has a lower objective. It is infinite where there is none.
    pub bound: f64,
    pub leaf: Vec<Terms>,
    /// The variable to halve, where the bound falls short and one is wide enough.
    pub variable: Option<usize>,
    pub heirlooms: Vec<Guess>,
    /// Where nothing rules out the center, an estimate of its objective.
    pub promise: Option<f64>,
}

pub(super) struct Choice<'a> {
    pub loops: &'a Loops<'a>,
    pub aim: &'a Aim,
    pub parts: &'a [Part],
    pub cell: ChartCell<'a, f64>,
    /// The coordinates of the gain that new guesses are made for, and its offsets from the center.
    pub focus: Vec<f64>,
    pub offsets: Vec<i8>,
    pub trials: Vec<Trial>,
}

pub(super) fn passes(points: &[f64]) -> bool {
    points.iter().all(|&point| point == 0.0 || point > MARGIN)
}

impl<'a> Choice<'a> {
    pub fn examine(
        loops: &'a Loops<'a>,
        aim: &'a Aim,
        (chart, parts): (&'a Chart, &'a [Part]),
        inherited: &[Guess],
    ) -> Finding {
        let mut choice = Self {
            loops,
            aim,
            parts,
            focus: chart.cell(parts).point(&[]),
            offsets: Vec::new(),
            cell: chart.cell(parts),
            trials: Vec::new(),
        };
        match choice.gather(inherited) {
            Err(trial) => choice.settled(vec![(1, &trial)]),
            Ok(()) => choice.combined(),
        }
    }

    pub fn level(&self, guess: &Guess) -> f64 {
        guess.cost().map_or(0.0, |cost| self.aim.levels[cost].0)
    }

    fn settled(&self, terms: Vec<(u32, &Trial)>) -> Finding {
        let is_final = terms.iter().all(|(_, own)| own.guess.cost().is_none_or(|cost| self.aim.levels[cost].1));
        let leaf = terms.into_iter().map(|(weight, own)| (weight, own.guess.clone(), self.level(&own.guess))).collect();
        Finding {
            bound: if is_final { f64::INFINITY } else { self.aim.target },
            leaf: vec![leaf],
            ..Finding::default()
        }
    }

    /// The best weights for the trials, and the control points of that mixture.
    fn mixture(&self) -> (Vec<(u32, &Trial)>, Vec<f64>) {
        let useful =
            Vec::from_iter(self.trials.iter().filter(|own| own.points.iter().any(|&point| point > 0.0)).take(12));
        let payoffs = Vec::from_iter(useful.iter().map(|own| own.points.as_slice()));
        if useful.is_empty() {
            return Default::default();
        }
        let weights = Vec::from_iter(mixed_strategy(&payoffs).iter().map(|own| snapped(own * 1e6, 12).round()));
        let total: f64 = weights.iter().sum();
        let mixed = |index: usize| weights.iter().zip(&payoffs).map(|(weight, own)| weight / total * own[index]).sum();
        let points = (0..payoffs[0].len()).map(mixed).collect();
        (weights.iter().map(|own| *own as u32).zip(useful).filter(|own| own.0 > 0).collect(), points)
    }

    /// No single trial passes. A mixture may, at once or with trials that suit its worst corner.
    /// Otherwise the cell gets the bound that one trial proves.
    fn combined(mut self) -> Finding {
        self.trials.sort_by(|a, b| b.merit().total_cmp(&a.merit()));
        let (_, _, estimate) = self.partial_bound();
        let is_open = self.trials.iter().all(|own| own.center < 0.0) && estimate < self.aim.target;
        let mixed = loop {
            let (terms, mixed) = self.mixture();
            if !terms.is_empty() && passes(&mixed) {
                return self.settled(terms);
            }
            let failing = mixed.iter().filter(|own| **own < 0.0).count() as f64 / mixed.len() as f64;
            let is_near = !is_open && self.offsets.is_empty() && !self.parts.is_empty() && failing < MOST_FAILING;
            let worst = (0..mixed.len()).min_by(|&a, &b| mixed[a].total_cmp(&mixed[b]));
            let Some(worst) = worst.filter(|_| is_near) else { break mixed };
            let side = |variable: usize| (worst / 3usize.pow(variable as u32) % 3) as i8 - 1;
            self.offsets = (0..self.parts.len()).map(|variable| TOWARDS_CORNER * side(variable)).collect();
            self.focus = self.cell.point(&self.offsets);
            if let Err(trial) = self.look_at_focus() {
                return self.settled(vec![(1, &trial)]);
            }
        };
        let (bound, leaf, _) = self.partial_bound();
        let variable = self.variable_to_halve(&mixed);
        // An integral belongs to one center.
        let lasting = self.trials.iter().filter(|own| !matches!(own.guess, Guess::Integral { .. } | Guess::Fixed(_)));
        let mut heirlooms = Vec::from_iter(lasting.map(|own| own.guess.clone()));
        heirlooms.dedup();
        heirlooms.truncate(HEIRLOOMS);
        Finding { bound, leaf, variable, heirlooms, promise: is_open.then_some(estimate) }
    }

    /// The bound from the best trial of each plant, its leaf, and the estimate of the center's objective.
    fn partial_bound(&self) -> (f64, Vec<Terms>, f64) {
        let Some((name, combine)) = self.aim.objective else { return (0.0, Vec::new(), 0.0) };
        let root = |square: f64| if name == Objective::Lqr { square } else { square.sqrt() };
        let (mut leaf, mut estimates) = (Vec::<Terms>::new(), Vec::new());
        for (cost, _) in self.loops.costs.iter().enumerate().filter(|(_, own)| own.name == name) {
            let trials = self.trials.iter().filter(|own| own.guess.cost() == Some(cost));
            estimates.push(root(trials.clone().map(|own| own.reach[1]).fold(0.0, f64::max)));
            if let Some(best) =
                trials.max_by(|a, b| a.reach[0].total_cmp(&b.reach[0])).filter(|own| own.reach[0] > 1e-200)
            {
                let level = root(best.reach[0]) * (1.0 - libm::ldexp(1.0, 4 - 2 * self.aim.digits));
                let digits = (self.aim.digits as usize * 2).div_ceil(3) + 1;
                leaf.extend(format!("{level:.digits$e}").parse().map(|level| vec![(1, best.guess.clone(), level)]));
            }
        }
        if combine == Combine::Max {
            leaf = leaf.into_iter().max_by(|a, b| a[0].2.total_cmp(&b[0].2)).into_iter().collect();
        }
        let rounding = 1.0 - f64::EPSILON * leaf.len().saturating_sub(1) as f64 * 4.0;
        (leaf.iter().map(|own| own[0].2).sum::<f64>() * rounding, leaf, combine.of(estimates.into_iter()))
    }

    /// The variable along which the control points bend most, with some regard to their slope. Points that are made
    /// for one place hide how that place should move, so a wide variable counts for more.
    fn variable_to_halve(&self, points: &[f64]) -> Option<usize> {
        let score = |variable: usize| {
            let (stride, mut change) = (3usize.pow(variable as u32), 0.0);
            for block in points.chunks_exact(3 * stride) {
                for offset in 0..stride {
                    let [a, b, c] = [0, 1, 2].map(|index| block[offset + index * stride]);
                    change += (a - 2.0 * b + c).abs() + 0.25 * (c - a).abs();
                }
            }
            log2(change + 1e-12) - WIDTH_POWER * self.parts[variable].1 as f64
        };
        let best = (0..self.parts.len()).map(|variable| (variable, score(variable))).max_by(|a, b| a.1.total_cmp(&b.1));
        best.map(|own| own.0).filter(|_| self.parts.iter().all(|part| part.1 < DEEPEST))
    }
}
