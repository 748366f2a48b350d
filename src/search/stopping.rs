//! When further starts are unlikely to find anything new.
//!
//! Suppose that `k` starts have ended at the best cost so far. A better valley that draws as many starts as this one
//! would have been missed with a chance of `2⁻ᵏ`. So the search is *settled* once `k` is large enough, and the cheaper
//! a start is, the larger `k` must be. The rule is applied after fixed numbers of starts, and reads no clock, so
//! neither the threads nor a division into parts change its answer.

use std::iter::successors;

use super::constants::{KEPT_TRIALS, SAME_COST};
use super::descents::Search;
use super::trial::{FOREIGN, Trial, ranked};
use crate::budget::Budget;

impl Search<'_> {
    /// The short round for as many starts as it takes, best first.
    pub fn explore_until_settled(&self, budget: &Budget) -> Vec<Trial> {
        let (mut trials, mut done) = (Vec::new(), 0);
        for end in self.checkpoints() {
            trials.extend(self.explore(std::mem::replace(&mut done, end)..end, budget));
            trials = ranked(trials, KEPT_TRIALS);
            if self.is_settled(&trials) {
                break;
            }
        }
        trials
    }

    /// Of the trials of all the planned starts, those that [`Self::explore_until_settled`] would have run.
    pub fn until_settled(&self, trials: Vec<Trial>) -> Vec<Trial> {
        let trials = ranked(trials, KEPT_TRIALS);
        let before = |end: usize| Vec::from_iter(trials.iter().filter(|trial| trial.start < end).cloned());
        self.checkpoints().map(before).find(|early| self.is_settled(early)).unwrap_or(trials)
    }

    /// Whether enough of these ranked trials have reached the cost of the first.
    pub(super) fn is_settled(&self, trials: &[Trial]) -> bool {
        let Some((best, needed)) = trials.first().zip(self.plan.confirmations()) else { return false };
        let level = best.standing.value + SAME_COST[usize::from(self.task.is_kinked())] * best.standing.value.abs();
        let confirms =
            |trial: &&Trial| trial.start < FOREIGN && trial.standing.is_good() && trial.standing.value <= level;
        trials.iter().filter(confirms).count() >= needed
    }

    /// The numbers of starts after which the rule is applied. They are even, so that two cores stay busy.
    fn checkpoints(&self) -> impl Iterator<Item = usize> {
        let last = self.plan.starts();
        let first = self.plan.confirmations().map_or(last, |needed| needed.next_multiple_of(2).min(last));
        successors(Some(first), move |&end| (end < last).then(|| (end + end.div_ceil(2)).next_multiple_of(2).min(last)))
    }
}
