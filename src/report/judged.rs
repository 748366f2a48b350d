//! A gain together with what was asked of it, and the table that sets each goal beside its value.

use super::summary::number;
use crate::exact::{Matrix, Ring};
use crate::model::{Objective, Problem, Weights};
use crate::numeric::Complex;
use crate::numeric::elementary::magnitude;
use crate::synthesis::{Analysis, ClosedLoop, Design, Placement};

/// What a job found out about one gain, and the goals that it had.
#[derive(Default)]
pub(crate) struct Findings {
    /// The poles of each loop.
    pub(super) poles: Vec<Vec<Complex>>,
    /// The costs of each loop, where the job has any.
    pub(super) loops: Vec<ClosedLoop>,
    pub(super) objective: Option<(Objective, f64)>,
    pub(super) limits: Vec<(Objective, f64)>,
    pub(super) weights: Weights,
    pub(super) is_stable: bool,
    /// Whether the poles were asked to lie in a region, and not at given places.
    has_region: bool,
    /// Whether the gain is known to miss something that was asked of it.
    is_rejected: bool,
}

impl Findings {
    fn of_loops(loops: Vec<ClosedLoop>, limits: Vec<(Objective, f64)>, weights: Weights) -> Self {
        let poles = loops.iter().map(|own| own.poles.clone()).collect();
        Self { poles, loops, objective: None, limits, weights, is_stable: true, has_region: true, is_rejected: false }
    }

    pub(super) fn of_design(design: &Design) -> Self {
        let findings = Self::of_loops(design.loops.clone(), design.limits.clone(), design.weights.clone());
        Self { objective: design.objective.zip(design.value), ..findings }
    }

    pub(super) fn of_analysis(analysis: &Analysis) -> Self {
        let findings = Self::of_loops(analysis.loops.clone(), analysis.limits.clone(), analysis.weights.clone());
        Self { is_stable: analysis.stable == Some(true), is_rejected: analysis.acceptable == Some(false), ..findings }
    }

    /// The findings with the worst costs over a box in place of those of the one loop that is shown.
    pub(super) fn with_costs(mut self, costs: &std::collections::HashMap<Objective, f64>) -> Self {
        if let [only] = self.loops.as_mut_slice() {
            only.costs.clone_from(costs);
        }
        self
    }

    pub(super) fn of_placement(placement: &Placement) -> Self {
        Self { poles: vec![placement.poles.clone()], is_stable: placement.stable, ..Self::default() }
    }
}

/// A gain in its problem.
#[derive(Clone, Copy)]
pub(super) struct Judged<'a> {
    pub problem: &'a Problem,
    pub gain: &'a Matrix,
    pub findings: &'a Findings,
    /// Whether a certificate shows that the gain is allowed and puts the poles in the region.
    pub is_proved: bool,
}

/// One line of the table of goals.
pub(super) struct GoalRow {
    pub goal: String,
    pub limit: String,
    pub value: String,
    /// `None` for the objective, which has no limit to meet, and for a goal that is undecided.
    pub is_met: Option<bool>,
    pub evidence: &'static str,
}

impl Judged<'_> {
    pub fn limit(&self, cost: Objective) -> Option<f64> {
        self.findings.limits.iter().find_map(|&(own, limit)| (own == cost).then_some(limit))
    }

    /// The costs that are minimized or limited.
    pub fn goals(&self) -> impl Iterator<Item = Objective> {
        self.findings.objective.iter().chain(&self.findings.limits).map(|&(cost, _)| cost)
    }

    pub fn plant_name(&self, index: usize) -> String {
        self.problem.plants[index].name().map_or_else(|| format!("plant {}", index + 1), String::from)
    }

    /// The poles first, then the objective, and then each limit with its worst value over the plants.
    pub fn goal_rows(&self) -> Vec<GoalRow> {
        let Findings { poles, loops, objective, limits, has_region, is_rejected, .. } = self.findings;
        let is_continuous = self.problem.period().is_zero();
        let edge =
            poles.iter().flatten().map(|pole| if is_continuous { pole.re } else { magnitude(*pole) }).reduce(f64::max);
        let region = GoalRow {
            goal: "every pole, with an allowed gain".into(),
            limit: self.problem.region.describe(self.problem.period()),
            value: edge.map_or_else(String::new, |edge| {
                format!("{} ≤ {}", if is_continuous { "Re s" } else { "|z|" }, number(edge))
            }),
            is_met: (self.is_proved || *is_rejected).then_some(self.is_proved),
            evidence: match (self.is_proved, self.problem.has_delays()) {
                (true, true) => "proved, with the true delay",
                (true, false) => "proved",
                (false, _) => "see the result's text",
            },
        };
        let least = |&(cost, value): &(Objective, f64)| GoalRow {
            goal: cost.name().into(),
            limit: if cost.is_lower_limit() { "as high as possible" } else { "as low as possible" }.into(),
            value: number(value),
            is_met: None,
            evidence: "numerical",
        };
        let limited = |&(cost, limit): &(Objective, f64)| {
            let sign = if cost.is_lower_limit() { -1.0 } else { 1.0 };
            let values = loops.iter().enumerate().filter_map(|(index, own)| Some((index, *own.costs.get(&cost)?)));
            let (plant, value) = values.max_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)))?;
            let owner = if loops.len() > 1 { format!(", for {}", self.plant_name(plant)) } else { String::new() };
            Some(GoalRow {
                goal: cost.name().into(),
                limit: format!("{} {}", if sign < 0.0 { "at least" } else { "at most" }, number(limit)),
                value: format!("{}{owner}", number(value)),
                is_met: Some(sign * value <= sign * limit),
                evidence: "numerical",
            })
        };
        let costs = objective.iter().map(least).chain(limits.iter().filter_map(limited));
        has_region.then_some(region).into_iter().chain(costs).collect()
    }
}
