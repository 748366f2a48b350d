//! How much work a search does, and which strategy each of its starts follows.

use super::constants::*;
use super::task::Task;
use super::trial::{FIRST_HOP, FOREIGN};
use crate::numeric::descent::Knowledge;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Round {
    /// From every start.
    Short,
    /// From the best few.
    Long,
    /// From the best one or two.
    Final,
}

/// How a start gets into the region and goes down from there. The starts take turns among several strategies,
/// because each finds optima that the others miss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strategy {
    /// Pushes the worst pole into the region, and then descends freely.
    Plain,
    /// Like `Plain`, but where the push fails, the start moves towards the Riccati start until it is in the region.
    Interpolated,
    /// Shrinks the start, and lets the gain grow only in stages. Where the cost keeps falling as the gain grows, a
    /// free descent runs off along the first such direction and stalls far out. This finds the best shape at each size.
    Continuation,
    /// Keeps to the middle of the region, and nears its edge only step by step.
    Interior,
    /// Tries every means to get into the region, and then goes on like `Interior`.
    Persistent,
}

/// How far to take a descent.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// For each stage of the barrier.
    pub iterations: usize,
    /// The relative decrease that is worth going on for.
    pub tolerance: f64,
    /// The weights of the barriers in the first and the last stage, where barriers are needed.
    pub first_weight: f64,
    pub last_weight: f64,
}

pub(crate) struct Plan {
    /// The number of starts that was asked for, if any.
    pub asked_starts: Option<usize>,
    rotation: [Strategy; 4],
    size: usize,
    evaluation_time: f64,
    is_kinked: bool,
    is_constrained: bool,
    takes_newton_steps: bool,
}

impl Plan {
    /// `family_time` is what an evaluation takes longer where the search goes through the family's formulas.
    pub fn new(task: &Task<'_>, asked_starts: Option<usize>, family_time: Option<f64>) -> Self {
        use Strategy::{Continuation, Interior, Interpolated, Persistent, Plain};
        let rotation = if task.minimizes_abscissa() {
            // The optimum has multiple poles, at which a free descent stalls.
            [Plain, Interior, Interior, Persistent]
        } else if task.any_term(|traits| traits.favors_high_gain) && !task.has_limits() && family_time.is_none() {
            [Plain, Interpolated, Continuation, Persistent]
        } else {
            [Plain, Interpolated, Plain, Persistent]
        };
        Self {
            asked_starts,
            rotation,
            size: task.subspace.coordinates.len(),
            evaluation_time: task.evaluation_time() + family_time.unwrap_or(0.0),
            is_kinked: task.is_kinked(),
            is_constrained: task.is_constrained(),
            takes_newton_steps: task.knowledge() == Knowledge::Hessian && !task.is_constrained(),
        }
    }

    /// The starts that were asked for, or else the most that the planned work allows.
    pub fn starts(&self) -> usize {
        let needed = || self.affordable(MOST_OVERTIME).clamp(*NEEDED_STARTS.start(), *NEEDED_STARTS.end());
        self.asked_starts.unwrap_or_else(|| self.affordable(FIRST_ROUND_SHARE).clamp(needed(), MOST_STARTS))
    }

    /// How many starts must reach the best cost for the search to be settled. Starts that were asked for all run.
    pub(super) fn confirmations(&self) -> Option<usize> {
        let affordable = (CONFIRMING_WORK[usize::from(self.is_kinked)] / self.descent_time()) as usize;
        self.asked_starts.is_none().then_some(affordable.max(LEAST_CONFIRMATIONS))
    }

    /// How many short descents fit a share of the planned work.
    fn affordable(&self, share: f64) -> usize {
        let work = if self.is_kinked { KINKED_WORK } else { SMOOTH_WORK };
        (share * work / self.descent_time()) as usize
    }

    /// The modelled seconds of the first round: where it is settled at once, and where every start runs.
    pub fn first_round_times(&self) -> [f64; 2] {
        let fewest = self.confirmations().map_or(self.starts(), |needed| needed.min(self.starts()));
        [fewest, self.starts()].map(|starts| starts as f64 * self.descent_time())
    }

    fn descent_time(&self) -> f64 {
        self.evaluation_time * EVALUATIONS_PER_STEP * self.effort(Round::Short).iterations as f64
    }

    /// Whether the first round is over so soon that no check for infeasibility need come before it.
    pub fn is_brief(&self) -> bool {
        self.starts() <= self.affordable(FIRST_ROUND_SHARE)
    }

    /// The strategy of the descent with this number.
    pub(super) fn strategy(&self, number: usize) -> Strategy {
        match self.rotation[number % self.rotation.len()] {
            _ if number == FOREIGN => Strategy::Plain,
            // A hop begins beside a good gain, so it needs no help into the region and no smaller size.
            Strategy::Persistent if number >= FIRST_HOP => Strategy::Interior,
            Strategy::Interpolated | Strategy::Continuation if number >= FIRST_HOP => Strategy::Plain,
            strategy => strategy,
        }
    }

    pub(super) fn effort(&self, round: Round) -> Effort {
        let (units, tolerances) = match self.is_kinked {
            false => (SMOOTH_ITERATIONS, SMOOTH_TOLERANCES),
            true => (KINKED_ITERATIONS, KINKED_TOLERANCES),
        };
        let coordinates = self.size.min(COUNTED_COORDINATES[usize::from(self.is_kinked)]);
        let (unit, tolerance) = (BASE_ITERATIONS + ITERATIONS_PER_COORDINATE * coordinates, tolerances[round as usize]);
        Effort {
            iterations: (unit as f64 * units[round as usize]) as usize,
            tolerance: if round == Round::Final && self.takes_newton_steps {
                FINAL_NEWTON_TOLERANCE
            } else {
                tolerance
            },
            first_weight: FIRST_BARRIER_WEIGHTS[round as usize],
            last_weight: tolerance,
        }
    }

    /// How many descents the long round takes further. The number is even, so that two cores stay busy.
    pub(super) fn leaders(&self) -> usize {
        let root = (self.starts() as f64).sqrt().round() as usize;
        root.clamp(*LONG_LEADERS.start(), *LONG_LEADERS.end()).next_multiple_of(2)
    }

    /// How often a round may start a descent afresh.
    pub(super) fn restarts(&self, round: Round) -> usize {
        RESTARTS[round as usize]
    }

    /// How far behind the best, relative to it, a descent may be and still enter a round.
    pub(super) fn allowance(&self, round: Round, at_rest: bool) -> f64 {
        let may_stall = usize::from(self.is_kinked || self.is_constrained);
        match round {
            Round::Final => FINAL_ALLOWANCES[may_stall],
            _ if at_rest => LONG_ALLOWANCES[may_stall],
            _ => f64::INFINITY,
        }
    }

    /// How many hops make a batch. A plant too large for its planned work gets few or none.
    pub(super) fn hops(&self) -> usize {
        let starts = if self.size == 0 { 0 } else { self.starts().min(self.affordable(FIRST_ROUND_SHARE)) };
        (starts / STARTS_PER_HOP).min(MOST_HOPS)
    }
}
