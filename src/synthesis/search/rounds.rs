//! The rounds of a search: many short descents, then longer ones from the best few, then hops.
//!
//! Each descent depends only on its number and the seed, and each round waits for the one before.
//! So the result is the same on any number of threads, or of like machines.

use std::ops::Range;

use super::Judge;
use super::descents::{FIRST_HOP, Search, Trial};
use super::plan::Round;
use crate::budget::Budget;
use crate::numeric::Mat;
use crate::synthesis::Objective;
use crate::threads;

/// How many short descents are remembered.
const KEPT: usize = 256;
const MOST_HOP_BATCHES: usize = 12;

impl Search<'_> {
    /// The short round for some of the starts, best first.
    pub fn explore(&self, starts: impl Iterator<Item = usize>, budget: &Budget) -> Vec<Trial> {
        let (mut starts, mut trials) = (starts.peekable(), Vec::new());
        while starts.peek().is_some() && !budget.is_spent() {
            let batch = starts.by_ref().take(4 * KEPT);
            let descended = threads::map(batch, self.plan.is_tiny(), |start| self.descend(start, budget));
            trials.extend(descended.into_iter().flatten());
            trials = ranked(trials, KEPT);
        }
        if let Err(cause) = budget.check() {
            self.cut.get_or_init(|| cause);
        }
        trials
    }

    /// Takes a trial further, and never returns a worse one.
    pub fn resume(&self, trial: &Trial, round: Round, budget: &Budget) -> Trial {
        let effort = self.plan.effort(round);
        let attempts = self.plan.attempts(round);
        let path_for = |gain: &Mat| match self.plan.is_leashed(trial.start) {
            true => self.leashed_path(gain, budget),
            false => self.path(gain, budget),
        };
        let Some(mut path) = path_for(&trial.gain) else { return trial.clone() };
        // Only a kinked cost may have been underrated, and only in the short round.
        let is_confirmed = trial.standing.is_good() && (round == Round::Final || !self.goal.is_kinked());
        let standing = if is_confirmed { trial.standing } else { path.judge.confirm(&trial.gain, budget) };
        let mut best = Trial { standing, ..trial.clone() };
        if trial.inverse_hessian.len() == self.size().pow(2) && best.standing.is_good() {
            path.descent.inverse_hessian.clone_from(&trial.inverse_hessian);
        }
        // A descent can rest because its curvature has gone stale, so it starts afresh while that pays.
        for attempt in 0..attempts {
            if best.standing.excess > 0.0 || budget.is_spent() {
                break;
            }
            if path.meet_limits(effort) {
                path.optimize(effort, self.goal.objective == Some(Objective::Abscissa) && attempt == 1);
            }
            let (standing, before) = (path.confirm(), best.standing);
            if standing.order(&before).is_lt() {
                (best.standing, best.gain) = (standing, path.gain.clone());
                best.inverse_hessian =
                    if best.inverse_hessian.is_empty() { Vec::new() } else { path.descent.inverse_hessian.clone() };
            }
            let paid = !before.is_good()
                || before.value - best.standing.value > 100.0 * effort.tolerance * best.standing.value.abs();
            let goes_on = attempt + 1 < attempts && (paid || (attempt == 0 && self.goal.is_kinked()));
            let Some(fresh) = goes_on.then(|| path_for(&best.gain)).flatten() else { break };
            path = fresh;
        }
        best
    }

    /// Resumes the best few trials that differ from each other.
    fn advance(&self, trials: &[Trial], count: usize, round: Round, budget: &Budget) -> Vec<Trial> {
        let mut leaders: Vec<&Trial> = Vec::new();
        let natural = &self.goal.scales.gains[1];
        for trial in trials.iter().filter(|trial| trial.standing.excess == 0.0) {
            let is_twin = |leader: &&Trial| {
                (&trial.gain - &leader.gain).component_div(natural).norm()
                    <= 0.02 * leader.gain.component_div(natural).norm()
            };
            let lead = leaders.first().map_or(f64::INFINITY, |best| best.standing.value);
            let is_behind = trial.standing.value > lead + self.plan.allowance(round, trial.at_rest) * lead.abs();
            if leaders.len() < count && !is_behind && !leaders.iter().any(is_twin) {
                leaders.push(trial);
            }
        }
        ranked(threads::map(leaders, self.plan.is_tiny(), |trial| self.resume(trial, round, budget)), count)
    }

    /// The later rounds. The result is the best gain, and then some others to fall back on.
    pub fn refine(&self, trials: Vec<Trial>, budget: &Budget) -> Vec<Trial> {
        let (count, hops) = (self.plan.leaders(Round::Long), self.plan.hops());
        let mut leaders = self.advance(&ranked(trials, KEPT), count, Round::Long, budget);
        let mut idle_batches = 0;
        for batch in 0..MOST_HOP_BATCHES {
            if hops < 2 || idle_batches == 2 || leaders.is_empty() || budget.is_spent() {
                break;
            }
            let (before, first) = (leaders[0].standing.value, FIRST_HOP + batch * hops);
            let landed = self.hop(&leaders, first..first + hops, budget);
            leaders.extend(self.advance(&landed, (hops / 8).clamp(2, 4), Round::Long, budget));
            leaders = ranked(leaders, count);
            idle_batches = if leaders[0].standing.value < before - 1e-4 * before.abs() { 0 } else { idle_batches + 1 };
        }
        let finished = self.advance(&leaders, self.plan.leaders(Round::Final), Round::Final, budget);
        ranked([finished, leaders].concat(), count + 2)
    }

    /// What to try where the best trial cannot be proved, best first. Poles that meet at the edge defeat a
    /// proof, so this follows the barrier's path: away from the best trial, and in from a safe gain.
    pub fn fallbacks(&self, trials: &[Trial], budget: &Budget) -> Vec<Trial> {
        let mut gains: Vec<Mat> = trials[1..].iter().map(|trial| &trial.gain).chain(&self.hints).cloned().collect();
        let safe = (0..6).find_map(|start| self.probe(start, 6, budget).filter(|trial| trial.standing.excess == 0.0));
        for (from, (first, factor)) in [&trials[0]].into_iter().chain(&safe).zip([(1e-5, 3.0), (1.0, 1.0 / 3.0)]) {
            let Some(mut path) = self.direct_path(&from.gain, budget) else { continue };
            for weight in std::iter::successors(Some(first), |weight| Some(weight * factor)).take(11) {
                path.balance(weight, self.plan.effort(Round::Long));
                gains.push(path.gain.clone());
            }
        }
        let mut judge = Judge::new(self.goal);
        let judged = |gain: Mat| Trial { standing: judge.confirm(&gain, budget), ..Trial::at(gain) };
        ranked(gains.into_iter().map(judged).collect(), usize::MAX)
    }

    fn hop(&self, leaders: &[Trial], streams: Range<usize>, budget: &Budget) -> Vec<Trial> {
        let run = |stream: usize| {
            let mut random = self.random(stream);
            let from = &leaders[random.below(leaders.len()).min(random.below(leaders.len()))];
            self.first_descent(stream, &self.goal.hop(&from.gain, &mut random), &mut random, budget)
        };
        ranked(threads::map(streams, false, run).into_iter().flatten().collect(), usize::MAX)
    }
}

fn ranked(mut trials: Vec<Trial>, most: usize) -> Vec<Trial> {
    trials.sort_by(|a, b| a.standing.order(&b.standing).then(a.start.cmp(&b.start)));
    trials.truncate(most);
    trials
}
