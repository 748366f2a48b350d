//! What a descent has reached, and the order of better and worse gains.

use std::cmp::Ordering;

use crate::numeric::Mat;

/// Descents are numbered: first the starts, and from here on the hops.
pub(super) const FIRST_HOP: usize = 1 << 30;
/// The number of a descent from a gain that came from outside the search.
pub(super) const FOREIGN: usize = FIRST_HOP - 2;

/// How good a gain is. The fields are compared in order, and each is infinite unless those before it are zero.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Standing {
    /// How far a pole is outside the region, in the units of the poles; zero where all are inside.
    pub excess: f64,
    /// The logarithm of the worst ratio of a cost to its limit; zero where all limits hold.
    pub overrun: f64,
    /// The objective.
    pub value: f64,
}

impl Standing {
    pub const HOPELESS: Self = Self { excess: f64::INFINITY, overrun: f64::INFINITY, value: f64::INFINITY };

    pub fn is_in_region(&self) -> bool {
        self.excess == 0.0
    }

    pub fn is_good(&self) -> bool {
        self.is_in_region() && self.overrun == 0.0 && self.value < f64::INFINITY
    }

    pub fn order(&self, other: &Self) -> Ordering {
        self.excess
            .total_cmp(&other.excess)
            .then(self.overrun.total_cmp(&other.overrun))
            .then(self.value.total_cmp(&other.value))
    }
}

/// Where one descent has got to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trial {
    /// The number of the descent, which decides its random numbers and its strategy.
    pub start: usize,
    pub gain: Mat,
    pub standing: Standing,
    /// Whether the descent converged, and did not just run out of steps.
    pub at_rest: bool,
    pub inverse_hessian: Vec<f64>,
}

impl Trial {
    /// A gain that no descent has judged.
    pub fn at(gain: Mat) -> Self {
        Self { start: FOREIGN, gain, standing: Standing::HOPELESS, at_rest: false, inverse_hessian: Vec::new() }
    }
}

/// The best trials, best first. Their numbers break ties, so that the order does not depend on the threads.
pub(super) fn ranked(mut trials: Vec<Trial>, most: usize) -> Vec<Trial> {
    trials.sort_by(|a, b| a.standing.order(&b.standing).then(a.start.cmp(&b.start)));
    trials.truncate(most);
    trials
}
