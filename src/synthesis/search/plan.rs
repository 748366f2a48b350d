//! How much work a search does. The plan rests on a model of one evaluation's time and never on a
//! clock, so that a seed gives the same result at any speed or load.

use super::Goal;
use super::path::Effort;
use crate::numeric::descent::Knowledge;
use crate::synthesis::{Objective, Settings};

/// The seconds of modelled work that a search plans for, where the number of starts is left open.
const SMOOTH_WORK: f64 = 0.6;
const KINKED_WORK: f64 = 2.5;
/// How much more an evaluation costs through the family's formulas.
const FAMILY_COST: f64 = 10.0;
/// Asking for this many starts or fewer is asking for a quick answer.
const MOST_RACED: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Round {
    /// From every start.
    Short,
    /// From the best few.
    Long,
    /// From the best one or two.
    Final,
}

pub(crate) struct Plan {
    /// The number of starts that was asked for, if any.
    pub asked_starts: Option<usize>,
    /// In a race each start gets a few steps, and only the leaders get more.
    pub is_raced: bool,
    objective: Option<Objective>,
    size: usize,
    evaluation_time: f64,
    is_kinked: bool,
    is_constrained: bool,
    through_family: bool,
    has_leashes: bool,
    takes_newton_steps: bool,
}

impl Plan {
    pub fn new(goal: &Goal<'_>, settings: &Settings, through_family: bool) -> Self {
        let is_raced = settings.starts.is_some_and(|starts| starts <= MOST_RACED) && !through_family;
        Self {
            asked_starts: settings.starts,
            is_raced,
            has_leashes: goal.objective == Some(Objective::Hinf)
                && goal.limits.is_empty()
                && !is_raced
                && !through_family,
            takes_newton_steps: goal.knowledge() == Knowledge::Hessian && !goal.is_constrained() && !through_family,
            objective: goal.objective,
            size: goal.subspace.coordinates.len(),
            evaluation_time: goal.evaluation_time(),
            is_kinked: goal.is_kinked(),
            is_constrained: goal.is_constrained(),
            through_family,
        }
    }

    /// The starts that were asked for, or as many as the planned work allows. A large plant gets up
    /// to ten times that work, since too few starts miss its best valley.
    pub fn starts(&self) -> usize {
        self.asked_starts.unwrap_or_else(|| self.affordable(0.5).clamp(self.affordable(10.0).clamp(4, 16), 400))
    }

    /// How many short descents fit a share of the planned work.
    fn affordable(&self, share: f64) -> usize {
        let work = if self.is_kinked { KINKED_WORK } else { SMOOTH_WORK };
        let evaluation = self.evaluation_time * if self.through_family { FAMILY_COST } else { 1.0 };
        (share * work / (evaluation * 2.0 * self.effort(Round::Short).iterations as f64)) as usize
    }

    /// Whether the first round is over so soon that no check for infeasibility need come before it.
    pub fn is_brief(&self) -> bool {
        self.starts() <= self.affordable(0.5) || (self.is_raced && self.evaluation_time < 2e-3)
    }

    /// Whether the search is over before a second thread would be awake.
    pub fn is_tiny(&self) -> bool {
        self.evaluation_time * ((self.starts() * self.effort(Round::Short).iterations.max(3)) as f64) < 1e-3
    }

    /// Whether the short round is one step. Newton's first already tells the starts apart, with no curvature to learn.
    pub fn sprints(&self) -> bool {
        self.is_raced && self.takes_newton_steps
    }

    pub(super) fn effort(&self, round: Round) -> Effort {
        let base = (25 + 5 * self.size.min(if self.is_kinked { 40 } else { 60 })) as f64;
        let (shares, tolerances) = match (self.is_kinked, self.is_raced) {
            (false, false) => ([0.5, 4.0, 12.0], [1e-3, 1e-6, 1e-9]),
            (false, true) => ([0.05, 0.5, 2.0], [1e-2, 1e-3, 1e-7]),
            (true, false) => ([1.0, 4.0, 12.0], [1e-3, 1e-5, 1e-7]),
            (true, true) => ([0.35, 2.0, 4.0], [1e-2, 1e-3, 1e-4]),
        };
        let tolerance: f64 = tolerances[round as usize];
        let is_sprint = self.sprints() && round == Round::Short;
        Effort {
            iterations: if is_sprint { 1 } else { ((base * shares[round as usize]) as usize).max(4) },
            tolerance,
            first_weight: tolerance.max([1e-2, 1e-3, 1e-5][round as usize]),
            ceiling: f64::INFINITY,
        }
    }

    /// Some starts keep well away from the edge of stability at first, which leads to other optima.
    pub fn is_cautious(&self, start: usize) -> bool {
        match self.objective {
            Some(Objective::Abscissa) => !start.is_multiple_of(4),
            Some(Objective::Lqr | Objective::LqrWorst | Objective::Poles) => false,
            _ => start % 4 == 3 && !(self.is_raced && self.is_kinked),
        }
    }

    /// Whether a start's gain may only grow in stages. Hops and given gains are free.
    pub fn is_leashed(&self, start: usize) -> bool {
        self.has_leashes && start % 4 == 2 && start < self.starts()
    }

    /// How many descents a later round takes further.
    pub fn leaders(&self, round: Round) -> usize {
        match (round, self.is_raced) {
            (Round::Final, true) => 1,
            (Round::Final, false) => 2,
            // At a kink, a few steps say less about which descent will win.
            (_, true) if self.is_kinked => 3,
            (_, true) => 2,
            _ => ((self.starts() as f64).sqrt().round() as usize).clamp(2, 16).next_multiple_of(2),
        }
    }

    /// How often a later round may start a descent afresh.
    pub fn attempts(&self, round: Round) -> usize {
        match (self.through_family, self.is_raced) {
            (true, _) => 12,
            (_, true) => round as usize + usize::from(self.is_kinked),
            _ => 2 * round as usize + 2,
        }
    }

    /// How far behind the best, relative to it, a descent may be and still go on. One that is at
    /// rest will not catch up, though at a kink it still might.
    pub fn allowance(&self, round: Round, at_rest: bool) -> f64 {
        match (round, self.is_kinked || self.is_constrained) {
            (Round::Final, true) => 0.02,
            (Round::Final, false) => 1e-4,
            _ if !at_rest && !self.is_raced => f64::INFINITY,
            (_, false) if at_rest => 0.03,
            (_, false) => 0.3,
            (_, true) => 1.0,
        }
    }

    /// How many hops make a batch. A given number of starts leaves no room for them.
    pub fn hops(&self) -> usize {
        if self.asked_starts.is_some() || self.size == 0 { 0 } else { self.affordable(0.1).min(48) }
    }
}
