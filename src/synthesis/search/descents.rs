//! One start's first descent: choosing its gain, taking it into the region, and a short way down.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::family_chart::{Compiled, FamilyChart};
use super::path::{Effort, Path, Push};
use super::plan::{Plan, Round};
use super::pole_fit::PoleFit;
use super::{DirectChart, Goal, Standing};
use crate::budget::{Budget, Exhausted};
use crate::error::{Halting, Result, ensure};
use crate::numeric::Mat;
use crate::numeric::random::Random;
use crate::synthesis::{Method, Settings, Tally};
use crate::threads;

/// Beyond this many states, fitting the characteristic polynomial is hopeless.
const MOST_FITTED_STATES: usize = 40;
/// A start that costs this many times as much as the pilot is out of a sprint.
const FAR_BEHIND: f64 = 1.5;
/// Streams from here on are those of the hops.
pub(super) const FIRST_HOP: usize = 1 << 30;
/// The number of a descent from a gain that came from elsewhere.
const ENTRY: usize = FIRST_HOP - 2;

/// Where one start's descent has got to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trial {
    pub start: usize,
    pub gain: Mat,
    pub standing: Standing,
    /// Whether the descent came to rest, and did not just run out of steps.
    pub at_rest: bool,
    pub inverse_hessian: Vec<f64>,
}

impl Trial {
    /// A gain that no descent has judged.
    pub fn at(gain: Mat) -> Self {
        Self { start: ENTRY, gain, standing: Standing::HOPELESS, at_rest: false, inverse_hessian: Vec::new() }
    }
}

/// The projected gain, once inside the region. It sets the pace of a race.
struct Pilot {
    gain: Mat,
    /// In a sprint, the cost from which one step would not make a start a leader.
    ceiling: f64,
}

pub(crate) struct Search<'a> {
    pub goal: &'a Goal<'a>,
    pub plan: Plan,
    /// The gains that the first starts take.
    pub hints: Vec<Mat>,
    /// Why the short round ended before its last start, where it did.
    pub cut: OnceLock<Exhausted>,
    settings: &'a Settings,
    projected: OnceLock<Option<Mat>>,
    pilot: OnceLock<Option<Pilot>>,
    family: Option<Compiled>,
    done: AtomicUsize,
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
            plan: Plan::new(goal, settings, family.is_some()),
            cut: OnceLock::new(),
            projected: OnceLock::new(),
            pilot: OnceLock::new(),
            family,
            done: AtomicUsize::new(0),
        })
    }

    pub fn method(&self) -> Method {
        if self.family.is_some() { Method::Family } else { Method::Direct }
    }

    pub(super) fn size(&self) -> usize {
        self.goal.subspace.coordinates.len()
    }

    pub(super) fn random(&self, stream: usize) -> Random {
        Random::new(self.settings.seed, stream)
    }

    pub fn report_progress(&self, done: usize, planned: usize) {
        self.settings.progress.iter().for_each(|progress| progress.0(Tally { done, planned }));
    }

    /// The short descent of one start.
    pub(super) fn descend(&self, start: usize, budget: &Budget) -> Option<Trial> {
        if budget.is_spent() {
            return None;
        }
        let mut random = self.random(start);
        let gain = self.first_gain(start, &mut random, budget);
        let is_leashed = start >= self.hints.len() && self.plan.is_leashed(start);
        let leashed = is_leashed.then(|| self.leashed_descent(start, &gain, &mut random, budget)).flatten();
        let trial = leashed.or_else(|| self.first_descent(start, &gain, &mut random, budget));
        self.report_progress(self.done.fetch_add(1, Ordering::Relaxed) + 1, self.plan.starts());
        trial
    }

    /// The short descent from a given gain.
    pub fn descend_from(&self, gain: &Mat, budget: &Budget) -> Option<Trial> {
        self.first_descent(ENTRY, gain, &mut self.random(ENTRY), budget)
    }

    fn direct_chart(&self, start: &Mat) -> DirectChart {
        DirectChart::new(self.goal, start)
    }

    pub(super) fn direct_path<'b>(&'b self, start: &Mat, budget: &'b Budget) -> Option<Path<'b>> {
        self.path_in(self.direct_chart(start), start, budget)
    }

    pub(super) fn path_in<'b>(&'b self, chart: DirectChart, start: &Mat, budget: &'b Budget) -> Option<Path<'b>> {
        budget.check_memory(8.0 * (self.size() as f64).powi(2) * 16.0).ok()?;
        let mut path = Path::new(self.goal, Box::new(chart), budget);
        path.move_to(start).then_some(path)
    }

    pub(super) fn path<'b>(&'b self, start: &Mat, budget: &'b Budget) -> Option<Path<'b>> {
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
        push: Push,
        budget: &'b Budget,
    ) -> Option<(Path<'b>, bool)> {
        let mut path = self.direct_path(gain, budget)?;
        let persist = push == Push::Persistent;
        if path.push_inside(push) || (persist && path.center_inside()) {
            return Some((path, true));
        }
        let (miss, nearest) = (path.excess(), path.gain.clone());
        let targets: Vec<_> =
            self.goal.plants.iter().map(|plant| self.goal.random_poles(plant.states(), random)).collect();
        if persist && self.fit(&targets, gain, budget).is_some_and(|fitted| path.move_to(&fitted)) {
            if path.push_inside(push) || path.center_inside() {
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
        let mut random = self.random(start);
        let (mut path, inside) =
            self.enter(&self.first_gain(start, &mut random, budget), &mut random, Push::Persistent, budget)?;
        if inside && settle > 0 {
            path.settle(settle);
        }
        let excess = if inside { 0.0 } else { path.excess().max(f64::MIN_POSITIVE) };
        Some(Trial {
            start,
            gain: path.gain,
            standing: Standing { excess, ..Standing::HOPELESS },
            at_rest: false,
            inverse_hessian: Vec::new(),
        })
    }

    fn pilot(&self, budget: &Budget) -> Option<&Pilot> {
        let entered = || {
            let (mut path, inside) =
                self.enter(self.projected(budget)?, &mut Random::new(0, 0), Push::Plain, budget)?;
            let cost = if self.plan.sprints() { path.standing().value } else { f64::INFINITY };
            inside.then_some(Pilot { gain: path.gain, ceiling: FAR_BEHIND * cost })
        };
        self.pilot.get_or_init(entered).as_ref()
    }

    /// Moves to a good gain on the way from the pilot to this one. It costs far less than pushing the poles in.
    fn pull(&self, path: &mut Path<'_>, pilot: &Mat) -> bool {
        let (gain, length) = (path.gain.clone(), |gain: &Mat| gain.component_div(&self.goal.scales.gains[1]).norm());
        let nearby = (length(pilot) / length(&(&gain - pilot))).min(0.5);
        // A smooth cost gains nothing from a long push, so it is pulled as near as it takes.
        let (steps, shrinkage) = if self.goal.is_kinked() { (5, 0.4f64) } else { (10, 0.2) };
        let mut pulled = (0..steps).map(|step| pilot + (&gain - pilot) * nearby * shrinkage.powi(step));
        let inside = path.excess() < 0.0 || pulled.any(|pulled| path.move_to(&pulled) && path.excess() < 0.0);
        if !inside {
            path.move_to(&gain);
        }
        inside
    }

    /// In a race, most starts are pulled into the region, and so is one that a brief push leaves outside.
    fn enter_racing<'b>(&'b self, start: usize, gain: &Mat, budget: &'b Budget) -> Option<(Path<'b>, bool)> {
        // At a kink the pushed starts are worth their cost, since they reach other valleys.
        let one_in = if self.goal.is_kinked() { 2 } else { 4 };
        let is_pushed = start % one_in == 1;
        let pilot =
            (!is_pushed || !self.goal.is_kinked()).then(|| self.pilot(budget)).flatten().map(|pilot| &pilot.gain);
        let mut path = self.direct_path(pilot.filter(|_| start == self.hints.len() + 1).unwrap_or(gain), budget)?;
        let inside = match pilot {
            Some(pilot) if is_pushed => path.push_inside(Push::Brief) || self.pull(&mut path, pilot),
            Some(pilot) => self.pull(&mut path, pilot) || path.push_inside(Push::Plain),
            None => path.push_inside(Push::Plain),
        };
        Some((path, inside))
    }

    pub(super) fn first_descent(
        &self,
        start: usize,
        gain: &Mat,
        random: &mut Random,
        budget: &Budget,
    ) -> Option<Trial> {
        let persists = start < FIRST_HOP && !self.plan.is_raced && (start == self.hints.len() + 1 || start % 4 == 3);
        let races = self.plan.is_raced && (self.hints.len()..ENTRY).contains(&start);
        let (entered, inside) = match races {
            true => self.enter_racing(start, gain, budget)?,
            false => self.enter(gain, random, if persists { Push::Persistent } else { Push::Plain }, budget)?,
        };
        let mut path = if self.family.is_some() { self.path(&entered.gain, budget)? } else { entered };
        let pilot = (races && self.plan.sprints()).then(|| self.pilot(budget)).flatten();
        let effort =
            Effort { ceiling: pilot.map_or(f64::INFINITY, |pilot| pilot.ceiling), ..self.plan.effort(Round::Short) };
        let is_ready = inside && path.meet_limits(effort) && path.restart();
        let at_rest = is_ready && path.optimize(effort, self.plan.is_cautious(start));
        let (standing, keeps_curvature) = (path.standing(), self.family.is_none() && self.size() <= 100);
        let inverse_hessian = if keeps_curvature { path.descent.inverse_hessian } else { Vec::new() };
        Some(Trial { start, gain: path.gain, standing, at_rest, inverse_hessian })
    }
}
