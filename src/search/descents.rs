//! The short descent of one start: choosing its gain, taking it into the region, and going a short way down.

use std::sync::{Arc, OnceLock};

use super::by_entries::ByEntries;
use super::by_family::{ByFamily, CompiledFamily};
use super::constants::*;
use super::parametrization::Parametrization;
use super::path::Path;
use super::plan::{Plan, Round, Strategy};
use super::pole_fit::PoleFit;
use super::progress::Reporter;
use super::settings::{Method, Settings};
use super::starts;
use super::task::Task;
use super::trial::{FIRST_HOP, FOREIGN, Standing, Trial};
use crate::budget::{Budget, Exhausted};
use crate::error::{Halting, Result, ensure};
use crate::exact::Matrix;
use crate::numeric::random::Random;
use crate::numeric::{Complex, Mat};
use crate::threads;

/// Where a start's gain comes from. The starts take these in this order.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// One of [`Search::hints`].
    Hint(usize),
    /// Every free entry is zero.
    Zero,
    /// The optimal state feedback, projected onto the outputs.
    Riccati,
    Random,
}

pub(crate) struct Search<'a> {
    pub task: &'a Task<'a>,
    pub plan: Plan,
    /// The gains that the first starts take, such as the one that the user gave.
    pub hints: Vec<Mat>,
    /// The start that the user gave, exactly.
    pub given: Option<Matrix>,
    /// Why the short round ended before its last start, where it did.
    pub cut: Arc<OnceLock<Exhausted>>,
    seed: u64,
    reporter: Option<Reporter>,
    /// The Riccati start as it is, and once it has been pushed into the region.
    riccati_start: OnceLock<Option<Mat>>,
    riccati_inside: OnceLock<Option<Mat>>,
    family: Option<CompiledFamily>,
}

/// Runs `work` on the number of threads that the settings ask for.
pub(crate) fn in_pool<T: Send>(settings: &Settings, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    ensure!(
        settings.starts.is_none_or(|starts| (1..FIRST_HOP).contains(&starts)),
        "starts must be at least 1, and below {FIRST_HOP}"
    );
    threads::with_count(settings.threads, work)
}

impl<'a> Search<'a> {
    pub fn new(task: &'a Task<'a>, settings: &Settings, budget: &Budget) -> Halting<Self> {
        let start = settings.start.as_ref().map(|start| task.problem.to_static(start));
        let start = start.transpose().map_err(|error| error.at("start"))?;
        let family =
            if settings.method == Method::Family { CompiledFamily::new(task, &budget.share(0.5))? } else { None };
        let plan = Plan::new(task, settings.starts, family.as_ref().map(CompiledFamily::evaluation_time));
        let reporter = |progress| Reporter::new(progress, plan.starts(), task.evaluation_time());
        Ok(Self {
            task,
            hints: start.iter().map(|start| start.to_floats()).collect(),
            given: start,
            cut: Arc::default(),
            seed: settings.seed,
            reporter: settings.progress.clone().map(reporter),
            riccati_start: OnceLock::new(),
            riccati_inside: OnceLock::new(),
            plan,
            family,
        })
    }

    /// The same search for a task on models of the plants.
    pub fn on<'b>(&self, task: &'b Task<'b>) -> Search<'b> {
        Search {
            task,
            plan: Plan::new(task, self.plan.asked_starts, None),
            hints: self.hints.clone(),
            given: self.given.clone(),
            cut: self.cut.clone(),
            seed: self.seed,
            reporter: self.reporter.clone(),
            riccati_start: OnceLock::new(),
            riccati_inside: OnceLock::new(),
            family: None,
        }
    }

    pub fn method(&self) -> Method {
        if self.family.is_some() { Method::Family } else { Method::Direct }
    }

    pub(super) fn size(&self) -> usize {
        self.task.subspace.coordinates.len()
    }

    pub(super) fn random(&self, stream: usize) -> Random {
        Random::new(self.seed, stream)
    }

    pub fn report_progress(&self, done: usize, planned: usize) {
        if let Some(reporter) = &self.reporter {
            reporter.report(|tally| (tally.done, tally.planned) = (done, planned));
        }
    }

    fn origin(&self, start: usize) -> Origin {
        match start.checked_sub(self.hints.len()) {
            None => Origin::Hint(start),
            Some(0) => Origin::Zero,
            Some(1) => Origin::Riccati,
            Some(_) => Origin::Random,
        }
    }

    pub(super) fn strategy(&self, number: usize) -> Strategy {
        match self.origin(number) {
            Origin::Hint(_) => Strategy::Plain,
            _ if number >= FOREIGN => self.plan.strategy(number),
            _ => self.plan.strategy(number - self.hints.len()),
        }
    }

    /// Whether a trial got into the region by itself. Few such trials show that good gains are hard to find.
    pub fn entered_unaided(&self, trial: &Trial) -> bool {
        let may_be_aided =
            self.origin(trial.start) == Origin::Random && self.strategy(trial.start) == Strategy::Interpolated;
        trial.standing.is_in_region() && !may_be_aided
    }

    /// The short descent of one start.
    pub(super) fn descend(&self, start: usize, budget: &Budget) -> Option<Trial> {
        budget.check().ok()?;
        let mut random = self.random(start);
        let gain = self.first_gain(start, &mut random, budget);
        let is_staged = self.strategy(start) == Strategy::Continuation;
        let staged = is_staged.then(|| self.continuation(start, &gain, &mut random, budget)).flatten();
        let trial = staged.or_else(|| self.short_descent(start, &gain, &mut random, budget));
        if let Some(reporter) = &self.reporter {
            let planned = self.plan.starts();
            reporter.report(|tally| {
                // A search for any good gain may have counted towards another total before.
                tally.done = if tally.planned == planned { (tally.done + 1).min(planned) } else { 1 };
                tally.planned = planned;
            });
        }
        trial
    }

    /// The short descent from a given gain.
    pub fn descend_from(&self, gain: &Mat, budget: &Budget) -> Option<Trial> {
        self.short_descent(FOREIGN, gain, &mut self.random(FOREIGN), budget)
    }

    /// One start, taken into the region by every means. With `settles`, it then moves away from the edge.
    pub fn probe(&self, start: usize, settles: bool, budget: &Budget) -> Option<Trial> {
        let mut random = self.random(start);
        let mut path = self.entry_path(&self.first_gain(start, &mut random, budget), budget)?;
        let is_inside = self.enter_persistently(&mut path, &mut random, budget);
        if is_inside && settles {
            path.settle(SETTLING_STEPS);
        }
        let excess = if is_inside { 0.0 } else { path.excess().max(f64::MIN_POSITIVE) };
        Some(Trial { start, standing: Standing { excess, ..Standing::HOPELESS }, ..Trial::at(path.gain) })
    }

    fn path_in<'b>(
        &'b self,
        parametrization: impl Parametrization + 'b,
        start: &Mat,
        budget: &'b Budget,
    ) -> Option<Path<'b>> {
        // A descent holds several square matrices of the coordinates, and several descents run at once.
        budget.check_memory(8.0 * (self.size() as f64).powi(2) * 16.0).ok()?;
        Path::new(self.task, Box::new(parametrization), start, self.reporter.as_ref(), budget)
    }

    /// A path whose coordinates are the entries of the gain.
    pub(super) fn entry_path<'b>(&'b self, start: &Mat, budget: &'b Budget) -> Option<Path<'b>> {
        self.path_in(ByEntries::new(self.task, start), start, budget)
    }

    /// A path in the coordinates of the search's method. Where the family has none for a gain, as for an unstable one
    /// or one at which its formulas lose their digits, the entries stand in.
    pub(super) fn path<'b>(&'b self, start: &Mat, budget: &'b Budget) -> Option<Path<'b>> {
        let in_family = |family| self.path_in(ByFamily::new(family, Some(start), budget), start, budget);
        self.family.as_ref().and_then(in_family).or_else(|| self.entry_path(start, budget))
    }

    /// A path on which the gain can grow by one stage of a continuation.
    pub(super) fn staged_path<'b>(&'b self, start: &Mat, budget: &'b Budget) -> Option<Path<'b>> {
        let scales = &self.task.scales;
        let reach = &scales.gains.typical * (STAGE_GROWTH * self.relative_size(start));
        self.path_in(ByEntries::within(self.task, start, &reach.inf(&scales.cap)), start, budget)
    }

    fn relative_size(&self, gain: &Mat) -> f64 {
        gain.component_div(&self.task.scales.gains.typical).amax().max(FIRST_SIZES.0)
    }

    fn riccati_start(&self, budget: &Budget) -> Option<&Mat> {
        let compute =
            || starts::projected_state_feedback(self.task, budget).map(|gain| starts::capped(self.task, gain));
        self.riccati_start.get_or_init(compute).as_ref()
    }

    fn first_gain(&self, start: usize, random: &mut Random, budget: &Budget) -> Mat {
        let informed = match self.origin(start) {
            Origin::Hint(index) => return self.hints[index].clone(),
            Origin::Zero => Some(self.task.subspace.origin.to_floats()),
            Origin::Riccati => self.riccati_start(budget).cloned(),
            Origin::Random => {
                self.family.as_ref().and_then(|family| ByFamily::new(family, None, budget).random_gain(random))
            }
        };
        let gain = starts::capped(self.task, informed.unwrap_or_else(|| starts::random_gain(self.task, random)));
        // Where poles are aimed at, most starts first fit them. The persistent ones stay as they are, for variety.
        let fits = !self.task.targets.is_empty() && self.strategy(start) != Strategy::Persistent;
        let targets = || vec![self.task.targets.clone(); self.task.plants.len()];
        fits.then(|| self.fit(&targets(), &gain, budget)).flatten().unwrap_or(gain)
    }

    fn fit(&self, targets: &[Vec<Complex>], start: &Mat, budget: &Budget) -> Option<Mat> {
        let states: usize = self.task.plants.iter().map(|plant| plant.states()).sum();
        (states <= MOST_FITTED_STATES && self.size() <= MOST_FITTED_COORDINATES).then_some(())?;
        let fit = PoleFit::new(self.task, targets)?;
        Some(fit.run(&mut ByEntries::new(self.task, start), start, FITTING_STEPS, budget).0)
    }

    /// Takes a path into the region by each means in turn. Where all fail, it ends at the nearest miss.
    fn enter_persistently(&self, path: &mut Path<'_>, random: &mut Random, budget: &Budget) -> bool {
        let start = path.gain.clone();
        if path.push_inside(true) || path.center_inside() {
            return true;
        }
        let (miss, nearest) = (path.excess(), path.gain.clone());
        let targets: Vec<_> =
            self.task.plants.iter().map(|plant| starts::random_poles(self.task, plant.states(), random)).collect();
        if self.fit(&targets, &start, budget).is_some_and(|fitted| path.move_to(&fitted)) {
            if path.push_inside(true) || path.center_inside() {
                return true;
            }
            if path.excess() > miss {
                path.move_to(&nearest);
            }
        }
        false
    }

    /// Moves a path to a gain in the region on the line from the Riccati start to its own gain.
    fn interpolate(&self, path: &mut Path<'_>, budget: &Budget) -> bool {
        let enter = || {
            let mut path = self.entry_path(self.riccati_start(budget)?, budget)?;
            path.push_inside(false).then_some(path.gain)
        };
        let Some(anchor) = self.riccati_inside.get_or_init(enter) else { return false };
        let (own, length) =
            (path.gain.clone(), |gain: &Mat| gain.component_div(&self.task.scales.gains.typical).norm());
        let offset = &own - anchor;
        let first = (length(anchor) / length(&offset)).min(0.5);
        let mut points = (0..INTERPOLATIONS).map(|step| anchor + &offset * (first * INTERPOLATION_FACTOR.powi(step)));
        let is_inside = points.any(|point| path.move_to(&point) && path.excess() < 0.0);
        if !is_inside {
            path.move_to(&own);
        }
        is_inside
    }

    pub(super) fn short_descent(
        &self,
        number: usize,
        gain: &Mat,
        random: &mut Random,
        budget: &Budget,
    ) -> Option<Trial> {
        let (strategy, mut path) = (self.strategy(number), self.entry_path(gain, budget)?);
        // The Riccati start is the most promising one, so it is always worth every means.
        let is_inside = if strategy == Strategy::Persistent || self.origin(number) == Origin::Riccati {
            self.enter_persistently(&mut path, random, budget)
        } else {
            path.push_inside(false) || (strategy == Strategy::Interpolated && self.interpolate(&mut path, budget))
        };
        if self.family.is_some() {
            path = self.path(&path.gain, budget)?;
        }
        // A coercive cost is its own barrier, and the best poles to aim at may well lie near the edge.
        let wants_barrier = !self.task.any_term(|traits| traits.is_coercive) && self.task.targets.is_empty();
        let is_interior = wants_barrier && matches!(strategy, Strategy::Interior | Strategy::Persistent);
        let effort = self.plan.effort(Round::Short);
        let at_rest = is_inside && path.meet_limits(effort) && path.restart() && path.optimize(effort, is_interior);
        let standing = path.standing();
        let keeps_curvature = self.family.is_none() && self.size() <= MOST_KEPT_COORDINATES;
        let inverse_hessian = if keeps_curvature { path.descent.inverse_hessian } else { Vec::new() };
        Some(Trial { start: number, gain: path.gain, standing, at_rest, inverse_hessian })
    }

    /// The short round of [`Strategy::Continuation`]. `None` where no gain in the region is that small.
    fn continuation(&self, start: usize, gain: &Mat, random: &mut Random, budget: &Budget) -> Option<Trial> {
        let shrinkage = random.log_uniform(FIRST_SIZES.0, FIRST_SIZES.1) / self.relative_size(gain);
        let mut path = self.staged_path(&(gain * shrinkage.min(1.0)), budget)?;
        path.push_inside(false).then_some(())?;
        for _ in 0..SHORT_STAGES {
            let before = self.relative_size(&path.gain);
            let Some(next) = self.staged_path(&path.gain, budget) else { break };
            path = next;
            path.optimize(self.plan.effort(Round::Short), false);
            // A gain that leaves half of its room unused has stopped growing.
            if self.relative_size(&path.gain) < 0.5 * STAGE_GROWTH * before {
                break;
            }
        }
        Some(Trial { start, standing: path.standing(), ..Trial::at(path.gain) })
    }
}
