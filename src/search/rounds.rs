//! The rounds of a search: many short descents, then longer ones from the best few, then hops around those.
//!
//! Each descent depends only on its number and the seed, and each round waits for the one before.
//! So the result is the same on any number of threads, or of machines of one kind.

use std::iter::successors;
use std::ops::Range;

use super::constants::*;
use super::descents::Search;
use super::evaluator::Evaluator;
use super::plan::{Round, Strategy};
use super::settings::Method;
use super::starts;
use super::trial::{FIRST_HOP, Trial, ranked};
use crate::budget::Budget;
use crate::numeric::Mat;
use crate::threads;

impl Search<'_> {
    /// The short round for some of the starts, best first.
    pub fn explore(&self, starts: impl Iterator<Item = usize>, budget: &Budget) -> Vec<Trial> {
        let (mut starts, mut trials) = (starts.peekable(), Vec::new());
        while starts.peek().is_some() && !budget.is_spent() {
            let batch = starts.by_ref().take(4 * KEPT_TRIALS);
            trials.extend(threads::map(batch, false, |start| self.descend(start, budget)).into_iter().flatten());
            trials = ranked(trials, KEPT_TRIALS);
        }
        if let Err(cause) = budget.check() {
            self.cut.get_or_init(|| cause);
        }
        trials
    }

    /// Takes a trial further, and never returns a worse one.
    pub fn resume(&self, trial: &Trial, round: Round, budget: &Budget) -> Trial {
        let (effort, restarts) = (self.plan.effort(round), self.plan.restarts(round));
        // The family's coordinates bend sharply near the edge of stability, so the entries take over from them.
        let is_in_family = round == Round::Long && self.method() == Method::Family;
        let path_at = |gain: &Mat, is_first: bool| match self.strategy(trial.start) {
            Strategy::Continuation => self.staged_path(gain, budget),
            _ if is_first && is_in_family => self.path(gain, budget),
            _ => self.entry_path(gain, budget),
        };
        let Some(mut path) = budget.check().ok().and_then(|()| path_at(&trial.gain, true)) else {
            return trial.clone();
        };
        // Only a cost with kinks may have been underrated, and only in the short round.
        let is_confirmed = trial.standing.is_good() && (round == Round::Final || !self.task.is_kinked());
        let standing = if is_confirmed { trial.standing } else { path.evaluator.confirm(&trial.gain, budget) };
        let mut best = Trial { standing, ..trial.clone() };
        if trial.inverse_hessian.len() == self.size().pow(2) && best.standing.is_good() {
            path.descent.inverse_hessian.clone_from(&trial.inverse_hessian);
        }
        for attempt in 0..restarts {
            if !best.standing.is_in_region() || budget.is_spent() {
                break;
            }
            if path.meet_limits(effort) {
                // The method of centers gets one turn at the abscissa, after the free descent has stalled.
                path.optimize(effort, self.task.minimizes_abscissa() && attempt == 1);
            }
            // Once the time is up, what is left of it belongs to the proof.
            let (standing, before) = (if budget.is_spent() { path.standing() } else { path.confirm() }, best.standing);
            if standing.order(&before).is_lt() {
                (best.standing, best.gain) = (standing, path.gain.clone());
                if !best.inverse_hessian.is_empty() {
                    best.inverse_hessian.clone_from(&path.descent.inverse_hessian);
                }
            }
            let worthwhile = PAYING_RESTART * effort.tolerance * best.standing.value.abs();
            let has_paid = !before.is_good() || before.value - best.standing.value > worthwhile;
            let goes_on =
                attempt + 1 < restarts && (has_paid || (attempt == 0 && (self.task.is_kinked() || is_in_family)));
            let Some(fresh) = goes_on.then(|| path_at(&best.gain, false)).flatten() else { break };
            path = fresh;
        }
        best
    }

    /// Resumes the best few trials that differ from each other.
    fn advance(&self, trials: &[Trial], count: usize, round: Round, budget: &Budget) -> Vec<Trial> {
        let length = |gain: &Mat| gain.component_div(&self.task.scales.gains.typical).norm();
        let mut leaders: Vec<&Trial> = Vec::new();
        for trial in trials.iter().filter(|trial| trial.standing.is_in_region()) {
            let is_twin = |leader: &&Trial| length(&(&trial.gain - &leader.gain)) <= SAME_VALLEY * length(&leader.gain);
            let lead = leaders.first().map_or(f64::INFINITY, |best| best.standing.value);
            let is_behind = trial.standing.value > lead + self.plan.allowance(round, trial.at_rest) * lead.abs();
            if leaders.len() < count && !is_behind && !leaders.iter().any(is_twin) {
                leaders.push(trial);
            }
        }
        ranked(threads::map(leaders, false, |trial| self.resume(trial, round, budget)), count)
    }

    /// The later rounds. The result is the best gain, and then some others to fall back on.
    pub fn refine(&self, trials: Vec<Trial>, budget: &Budget) -> Vec<Trial> {
        let trials = ranked(trials, KEPT_TRIALS);
        let (count, hops) =
            if self.is_settled(&trials) { (*LONG_LEADERS.start(), 0) } else { (self.plan.leaders(), self.plan.hops()) };
        let hop_leaders = (hops / HOPS_PER_LEADER).clamp(*HOP_LEADERS.start(), *HOP_LEADERS.end());
        let mut leaders = self.advance(&trials, count, Round::Long, budget);
        let mut idle_batches = 0;
        for batch in 0..MOST_HOP_BATCHES {
            if hops < hop_leaders || idle_batches == IDLE_BATCHES || leaders.is_empty() || budget.is_spent() {
                break;
            }
            let (before, first) = (leaders[0].standing.value, FIRST_HOP + batch * hops);
            let landed = self.hop(&leaders, first..first + hops, budget);
            leaders.extend(self.advance(&landed, hop_leaders, Round::Long, budget));
            leaders = ranked(leaders, count);
            let has_gained = leaders[0].standing.value < before - IDLE_GAIN * before.abs();
            idle_batches = if has_gained { 0 } else { idle_batches + 1 };
        }
        let finished = self.advance(&leaders, FINAL_LEADERS, Round::Final, budget);
        ranked([finished, leaders].concat(), count + FINAL_LEADERS)
    }

    fn hop(&self, leaders: &[Trial], numbers: Range<usize>, budget: &Budget) -> Vec<Trial> {
        let run = |number: usize| {
            budget.check().ok()?;
            let mut random = self.random(number);
            // The lesser of two draws favors the better leaders.
            let from = &leaders[random.below(leaders.len()).min(random.below(leaders.len()))];
            self.short_descent(number, &starts::hop(self.task, &from.gain, &mut random), &mut random, budget)
        };
        ranked(threads::map(numbers, false, run).into_iter().flatten().collect(), usize::MAX)
    }

    /// What to try where the first of these trials cannot be proved, best first.
    ///
    /// Poles that meet at the edge of the region defeat a proof. So besides the other trials, this offers points of
    /// the barrier's central path: outward from the best trial, and inward from a safe gain.
    pub fn fallbacks(&self, trials: &[Trial], budget: &Budget) -> Vec<Trial> {
        const WEIGHTS: usize = 11;
        const PROBES: usize = 6;
        let mut gains: Vec<Mat> = trials[1..].iter().map(|trial| trial.gain.clone()).collect();
        let mut probes = (0..PROBES).filter_map(|start| self.probe(start, true, budget));
        let safe = probes.find(|trial| trial.standing.is_in_region());
        for (from, (first, factor)) in [&trials[0]].into_iter().chain(&safe).zip([(1e-5, 3.0), (1.0, 1.0 / 3.0)]) {
            let Some(mut path) = self.entry_path(&from.gain, budget) else { continue };
            for weight in successors(Some(first), |weight| Some(weight * factor)).take(WEIGHTS) {
                if budget.is_spent() {
                    break;
                }
                path.center_at(weight, self.plan.effort(Round::Long));
                gains.push(path.gain.clone());
            }
        }
        let mut evaluator = Evaluator::new(self.task);
        let judged = |gain: Mat| Trial { standing: evaluator.confirm(&gain, budget), ..Trial::at(gain) };
        ranked(gains.into_iter().map(judged).collect(), usize::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Channel, Combine, Goal, Measure, Objective, Output, Plant, Problem, Role};
    use crate::search::{Settings, Task};

    /// For `dx = -x + w + u`, the peak from `w` to `x` is `1 / (1 + k)`, and that to `[x; u]` is `√(1 + k²) / (1 + k)`.
    #[test]
    fn two_peaks_on_different_channels_serve_as_objective_and_limit_or_share_the_objective() {
        let plant = Plant::state_space("-1".parse().unwrap(), "1".parse().unwrap()).build().unwrap();
        let (problem, budget) = (Problem::from(plant), Budget::default());
        let reduced = problem.reduce(&budget).unwrap();
        let peak = |channel, role| Goal { name: Objective::Hinf, measure: Measure::Peak(channel), role };
        let with_input = Channel { output: Output::StateAndInput, ..Channel::PERFORMANCE };
        let optima = [(Role::Limit(0.8), (16.0 + 175f64.sqrt()) / 9.0), (Role::Share(2.0), (4.0 + 7f64.sqrt()) / 3.0)];
        for (role, optimum) in optima {
            let goals = vec![peak(Channel::PERFORMANCE, Role::Share(1.0)), peak(with_input.clone(), role)];
            let task = Task::with_goals(&reduced, goals, Combine::Sum, &budget).unwrap();
            let search = Search::new(&task, &Settings::default(), &budget).unwrap();
            let gain = search.refine(search.explore(0..search.plan.starts(), &budget), &budget)[0].gain[0];
            assert!((gain - optimum).abs() < 1e-4, "{role:?}: {gain} is not {optimum}");
        }
    }
}
