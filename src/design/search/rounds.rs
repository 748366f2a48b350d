//! The plan of a search: many short descents, then longer ones from the best few, then hops.
//!
//! Each descent depends only on its number and the seed, and each round waits for the one before.
//! So the result is the same on any number of threads or machines.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::family_chart::{Compiled, FamilyChart};
use super::path::{Effort, Path};
use super::pole_fit::PoleFit;
use super::{DirectChart, Goal, Standing};
use crate::budget::Budget;
use crate::design::{Method, Objective, Settings};
use crate::error::{Halting, Result, ensure, error};
use crate::numeric::Mat;
use crate::numeric::random::Random;

/// The seconds of modelled work that a search plans for, where the number of starts is left open.
const SMOOTH_WORK: f64 = 0.6;
const KINKED_WORK: f64 = 2.5;
/// Beyond this many states, fitting the characteristic polynomial is hopeless.
const MOST_FITTED_STATES: usize = 40;
/// Streams from here on are those of the hops.
const FIRST_HOP: usize = 1 << 30;
/// The number of a descent from a gain that came from elsewhere.
const ENTRY: usize = FIRST_HOP - 2;

/// Where one start's descent has got to. [`crate::explore`] makes these, perhaps on another machine.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub(crate) start: usize,
    pub(crate) gain: Mat,
    pub(crate) standing: Standing,
    pub(crate) inverse_hessian: Vec<f64>,
}

impl Trial {
    /// A gain that no descent has judged.
    pub(crate) fn at(gain: Mat) -> Self {
        Self { start: ENTRY, gain, standing: Standing::HOPELESS, inverse_hessian: Vec::new() }
    }
}

pub(crate) struct Search<'a> {
    pub goal: &'a Goal<'a>,
    settings: &'a Settings,
    /// The gains that the first starts take.
    pub hints: Vec<Mat>,
    projected: OnceLock<Option<Mat>>,
    family: Option<Compiled>,
    done: AtomicUsize,
}

/// Runs `work` on the number of threads that the settings ask for.
pub(crate) fn in_pool<T: Send>(settings: &Settings, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    ensure!(
        settings.starts.is_none_or(|starts| (1..FIRST_HOP).contains(&starts)),
        "starts must be at least 1, and below {FIRST_HOP}"
    );
    let Some(threads) = settings.threads else { return work() };
    ensure!((1..=1024).contains(&threads), "threads is {threads}, but must be from 1 to 1024");
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|cause| error!("{threads} threads could not be started: {cause}"))?
        .install(work)
}

impl<'a> Search<'a> {
    pub fn new(goal: &'a Goal<'a>, settings: &'a Settings, budget: &Budget) -> Halting<Self> {
        let start = settings
            .start
            .as_ref()
            .map(|start| goal.problem.to_static(start).map_err(|error| error.at("start")))
            .transpose()?;
        let family = if settings.method == Method::Family { Compiled::new(goal, &budget.share(0.5))? } else { None };
        Ok(Self {
            goal,
            settings,
            hints: start.iter().map(|start| start.to_floats()).collect(),
            projected: OnceLock::new(),
            family,
            done: AtomicUsize::new(0),
        })
    }

    pub fn method(&self) -> Method {
        if self.family.is_some() { Method::Family } else { Method::Direct }
    }

    pub fn asked_starts(&self) -> Option<usize> {
        self.settings.starts
    }

    /// The first round from a given gain.
    pub fn descend_from(&self, gain: &Mat, budget: &Budget) -> Option<Trial> {
        self.first_descent(ENTRY, gain, &mut Random::new(self.settings.seed, ENTRY), budget)
    }

    fn size(&self) -> usize {
        self.goal.subspace.coordinates.len()
    }

    /// The effort of the three rounds.
    fn effort(&self, round: usize) -> Effort {
        let base = if self.goal.is_kinked() { 25 + 5 * self.size().min(40) } else { 30 + 5 * self.size().min(60) };
        let tolerances = if self.goal.is_kinked() { [1e-3, 1e-5, 1e-7] } else { [1e-3, 1e-6, 1e-9] };
        Effort {
            iterations: base * [1, 4, 12][round],
            tolerance: tolerances[round],
            first_weight: [1e-2, 1e-3, 1e-5][round],
        }
    }

    /// The starts that were asked for, or as many as the planned work allows.
    pub fn starts(&self) -> usize {
        self.settings.starts.unwrap_or_else(|| self.affordable(0.5).clamp(4, 400))
    }

    /// How many first-round descents fit a share of the planned work.
    fn affordable(&self, share: f64) -> usize {
        let work = if self.goal.is_kinked() { KINKED_WORK } else { SMOOTH_WORK }
            / if self.family.is_some() { 10.0 } else { 1.0 };
        (share * work / (self.goal.evaluation_time() * 2.0 * self.effort(0).iterations as f64)) as usize
    }

    fn direct_chart(&self, start: &Mat) -> DirectChart {
        DirectChart::new(self.goal, &[start])
    }

    fn direct_path<'b>(&'b self, start: &Mat, budget: &'b Budget) -> Option<Path<'b>> {
        budget.check_memory(8.0 * (self.size() as f64).powi(2) * 16.0).ok()?;
        let mut path = Path::new(self.goal, Box::new(self.direct_chart(start)), budget);
        path.move_to(start).then_some(path)
    }

    fn path<'b>(&'b self, start: &Mat, budget: &'b Budget) -> Option<Path<'b>> {
        let Some(family) = &self.family else { return self.direct_path(start, budget) };
        let mut path = Path::new(self.goal, Box::new(FamilyChart::new(family, budget)), budget);
        path.move_to(start).then_some(path)
    }

    pub fn projected(&self, budget: &Budget) -> Option<&Mat> {
        self.projected.get_or_init(|| self.goal.projected_gain(budget)).as_ref()
    }

    fn first_gain(&self, start: usize, random: &mut Random, budget: &Budget) -> Mat {
        let informed = match start.checked_sub(self.hints.len()) {
            None => Some(self.hints[start].clone()),
            Some(0) => Some(self.goal.subspace.origin.to_floats()),
            Some(1) => self.projected(budget).cloned(),
            Some(_) => self.family.as_ref().and_then(|family| FamilyChart::new(family, budget).random_gain(random)),
        };
        let gain = informed.unwrap_or_else(|| self.goal.random_gain(random));
        let aims = start >= self.hints.len() && start % 4 < 3 && !self.goal.targets.is_empty();
        aims.then(|| self.fit(&vec![self.goal.targets.clone(); self.goal.plants.len()], &gain, budget))
            .flatten()
            .unwrap_or(gain)
    }

    fn fit(&self, targets: &[Vec<crate::numeric::Complex>], start: &Mat, budget: &Budget) -> Option<Mat> {
        let small = self.goal.plants.iter().map(|plant| plant.states()).sum::<usize>() <= MOST_FITTED_STATES
            && self.size() <= 200;
        Some(small.then(|| PoleFit::new(self.goal, targets))??.run(&mut self.direct_chart(start), start, 100, budget).0)
    }

    /// Takes a gain into the region by each means in turn. The path ends at the nearest miss otherwise.
    fn enter<'b>(
        &'b self,
        gain: &Mat,
        random: &mut Random,
        persist: bool,
        budget: &'b Budget,
    ) -> Option<(Path<'b>, bool)> {
        let mut path = self.direct_path(gain, budget)?;
        if path.push_inside() || (persist && path.center_inside()) {
            return Some((path, true));
        }
        let (miss, nearest) = (path.excess(), path.gain.clone());
        let targets: Vec<_> =
            self.goal.plants.iter().map(|plant| self.goal.random_poles(plant.states(), random)).collect();
        if persist && self.fit(&targets, gain, budget).is_some_and(|fitted| path.move_to(&fitted)) {
            if path.push_inside() || path.center_inside() {
                return Some((path, true));
            }
            if path.excess() > miss {
                path.move_to(&nearest);
            }
        }
        Some((path, false))
    }

    /// One start, taken into the region and `settle` steps away from its edge.
    pub fn probe(&self, start: usize, settle: usize, budget: &Budget) -> Option<Trial> {
        let mut random = Random::new(self.settings.seed, start);
        let (mut path, inside) = self.enter(&self.first_gain(start, &mut random, budget), &mut random, true, budget)?;
        if inside && settle > 0 {
            path.settle(settle);
        }
        let excess = if inside { 0.0 } else { path.excess().max(f64::MIN_POSITIVE) };
        Some(Trial {
            start,
            gain: path.gain,
            standing: Standing { excess, ..Standing::HOPELESS },
            inverse_hessian: Vec::new(),
        })
    }

    fn first_descent(&self, start: usize, gain: &Mat, random: &mut Random, budget: &Budget) -> Option<Trial> {
        let (entered, inside) = self.enter(gain, random, start < FIRST_HOP && start % 2 == 1, budget)?;
        let gain = entered.gain.clone();
        let mut path = if self.family.is_some() { self.path(&gain, budget)? } else { entered };
        if inside && path.meet_limits(self.effort(0)) && path.move_to(&path.gain.clone()) {
            path.optimize(self.effort(0), self.is_cautious(start));
        }
        Some(self.record(start, path))
    }

    /// Some starts keep well away from the edge of stability at first, which leads to other optima.
    fn is_cautious(&self, start: usize) -> bool {
        match self.goal.objective {
            Some(Objective::Abscissa) => start % 4 > 0,
            Some(Objective::Lqr | Objective::LqrWorst | Objective::Poles) => false,
            _ => start % 4 == 3,
        }
    }

    fn record(&self, start: usize, mut path: Path<'_>) -> Trial {
        let keeps_curvature = self.family.is_none() && self.size() <= 100;
        let standing = path.standing();
        Trial {
            start,
            standing,
            gain: path.gain,
            inverse_hessian: if keeps_curvature { path.descent.inverse_hessian } else { Vec::new() },
        }
    }

    /// The first round for some of the starts, best first. Only the best are kept.
    pub fn explore(&self, starts: impl ParallelIterator<Item = usize>, budget: &Budget) -> Vec<Trial> {
        let run = |start: usize| {
            let mut random = Random::new(self.settings.seed, start);
            let trial = self.first_descent(start, &self.first_gain(start, &mut random, budget), &mut random, budget);
            self.report_progress(self.done.fetch_add(1, Ordering::Relaxed) + 1, self.starts());
            trial
        };
        let kept = |mut trials: Vec<Trial>, more: Vec<Trial>| {
            trials.extend(more);
            ranked(trials, 256)
        };
        starts
            .take_any_while(|_| !budget.is_spent())
            .map(|start| run(start).into_iter().collect())
            .reduce(Vec::new, kept)
    }

    pub fn report_progress(&self, done: usize, planned: usize) {
        self.settings.progress.iter().for_each(|progress| progress.0(done, planned));
    }

    /// Takes a trial further, and never returns a worse one.
    pub fn resume(&self, trial: &Trial, round: usize, budget: &Budget) -> Trial {
        let effort = self.effort(round);
        let Some(mut path) = self.path(&trial.gain, budget) else { return trial.clone() };
        let mut best = Trial { standing: path.judge.confirm(&trial.gain, budget), ..trial.clone() };
        if trial.inverse_hessian.len() == self.size().pow(2) && best.standing.is_good() {
            path.descent.inverse_hessian.clone_from(&trial.inverse_hessian);
        }
        // A descent can rest because its curvature has gone stale, so it starts afresh while that pays.
        for attempt in 0..if self.family.is_some() { 12 } else { 2 + 2 * round } {
            if best.standing.excess > 0.0 || budget.is_spent() {
                break;
            }
            if path.meet_limits(effort) {
                path.optimize(effort, self.goal.objective == Some(Objective::Abscissa) && attempt == 1);
            }
            let (standing, before) = (path.judge.confirm(&path.gain, budget), best.standing);
            if standing.order(&before).is_lt() {
                (best.standing, best.gain) = (standing, path.gain.clone());
                best.inverse_hessian =
                    if best.inverse_hessian.is_empty() { Vec::new() } else { path.descent.inverse_hessian.clone() };
            }
            let paid = !before.is_good()
                || before.value - best.standing.value > 100.0 * effort.tolerance * best.standing.value.abs();
            if !(paid || (attempt == 0 && self.goal.is_kinked())) || !path.move_to(&best.gain) {
                break;
            }
        }
        best
    }

    /// Resumes the best few trials that differ from each other.
    fn advance(&self, trials: Vec<Trial>, count: usize, round: usize, budget: &Budget) -> Vec<Trial> {
        let mut leaders: Vec<&Trial> = Vec::new();
        let natural = &self.goal.scales.gains[1];
        for trial in trials.iter().filter(|trial| trial.standing.excess == 0.0) {
            let is_twin = |leader: &&Trial| {
                (&trial.gain - &leader.gain).component_div(natural).norm()
                    <= 0.02 * leader.gain.component_div(natural).norm()
            };
            if leaders.len() < count && !leaders.iter().any(is_twin) {
                leaders.push(trial);
            }
        }
        ranked(leaders.into_par_iter().map(|trial| self.resume(trial, round, budget)).collect(), count)
    }

    /// The later rounds. The result is the best gain, and then some others to fall back on.
    pub fn refine(&self, trials: Vec<Trial>, budget: &Budget) -> Vec<Trial> {
        let count = ((self.starts() as f64).sqrt().round() as usize).clamp(2, 16).next_multiple_of(2);
        let mut leaders = self.advance(ranked(trials, 256), count, 1, budget);
        let hops = if self.settings.starts.is_some() || self.size() == 0 { 0 } else { self.affordable(0.1).min(48) };
        let mut idle = 0;
        for batch in
            (0..12).map(|round| FIRST_HOP + round * hops..FIRST_HOP + (round + 1) * hops).take_while(|_| hops >= 2)
        {
            let Some(before) = leaders.first().map(|best| best.standing).filter(|_| idle < 2 && !budget.is_spent())
            else {
                break;
            };
            leaders.extend(self.advance(self.hop(&leaders, batch, budget), (hops / 8).clamp(2, 4), 1, budget));
            leaders = ranked(leaders, count);
            idle = if leaders[0].standing.value < before.value - 1e-4 * before.value.abs() { 0 } else { idle + 1 };
        }
        let finished = self.advance(leaders.clone(), 2, 2, budget);
        ranked([finished, leaders].concat(), count + 2)
    }

    fn hop(&self, leaders: &[Trial], streams: Range<usize>, budget: &Budget) -> Vec<Trial> {
        let run = |stream: usize| {
            let mut random = Random::new(self.settings.seed, stream);
            let from = &leaders[random.below(leaders.len()).min(random.below(leaders.len()))];
            self.first_descent(stream, &self.goal.hop(&from.gain, &mut random), &mut random, budget)
        };
        ranked(streams.into_par_iter().filter_map(run).collect(), usize::MAX)
    }
}

fn ranked(mut trials: Vec<Trial>, most: usize) -> Vec<Trial> {
    trials.sort_by(|a, b| a.standing.order(&b.standing).then(a.start.cmp(&b.start)));
    trials.truncate(most);
    trials
}
