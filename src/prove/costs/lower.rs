//! Running the branch and bound within a budget, and putting what it has reached before the checker.

use std::time::{Duration, Instant};

use super::branch::{Branching, Round};
use super::frame::Framing;
use crate::budget::Budget;
use crate::certificate::costs::{Cover, Forms, Frame, Goals, LoopSpace, gain_blocks};
use crate::certificate::{Check, flaw};
use crate::exact::decimal::{Direction, rounded_float};
use crate::exact::{Matrix, Rational};
use crate::model::StaticProblem;
use crate::numeric::Mat;

/// The bound so far is proved after this time, and again whenever the time has grown by the factor.
/// An interrupt leaves no time for the checker, so it then gets the last of these.
const FIRST_CHECK: Duration = Duration::from_secs(5);
const CHECK_GROWTH: u32 = 8;
/// Trying another frame would take longer than working through this many cells.
const FEW_CELLS: f64 = 3000.0;
const HOPELESS: f64 = 1e10;

/// How far a branch and bound has come.
pub(crate) struct Status {
    pub settled: usize,
    pub cells: usize,
    pub bound: f64,
    /// A static gain that seems to be good, and to beat the target.
    pub candidate: Option<Mat>,
}

/// It is told of each round. It answers with the target, which may fall, or with `None` to end the search.
pub(crate) type Watcher<'a> = &'a mut dyn FnMut(Status) -> Option<f64>;

/// A bound and its cover. The bound is `None` where no gain is left at all.
pub(crate) type Proved = Option<(Option<Rational>, Cover)>;

/// The search for a cover of all gains.
pub(crate) struct CoverSearch<'a> {
    pub problem: &'a StaticProblem<'a>,
    pub goals: &'a Goals,
    /// A good static gain, about which the gains are measured.
    pub center: Option<&'a Matrix>,
    /// The bound on the objective to reach. It is infinite where no gain is to be left at all.
    pub target: f64,
    /// The share by which the target is below the best known cost.
    pub gap: f64,
    /// The work of other processes.
    pub given: Vec<&'a Cover>,
}

impl<'a> CoverSearch<'a> {
    /// The search for the proof that no gain meets the goals' limits.
    pub fn of_all_gains(problem: &'a StaticProblem<'a>, goals: &'a Goals, center: Option<&'a Matrix>) -> Self {
        Self { problem, goals, center, target: f64::INFINITY, gap: 1e-3, given: Vec::new() }
    }

    /// The forms in the frames of the given work, or else in those that seem to need the fewest cells.
    fn forms(&self, budget: &Budget) -> Check<Forms<'a>> {
        let blocks = gain_blocks(&self.problem.gains).ok_or_else(|| flaw!("there are too many free gains"))?;
        let in_frames =
            |frames: Vec<Frame>| Ok(Forms::new(LoopSpace::new(self.problem, self.goals, frames.into(), budget)?));
        if let Some(cover) = self.given.first() {
            return in_frames(cover.frames.clone());
        }
        let (mut best, trying) = (None::<(f64, Forms<'a>)>, budget.share(0.3));
        for frames in Framing::ALL.iter().filter_map(|own| own.frames(self.problem, &blocks, self.center)) {
            let least = best.as_ref().map_or(HOPELESS, |own| own.0);
            if best.is_some() && (least < FEW_CELLS || trying.is_spent()) {
                break;
            }
            let forms = match in_frames(frames) {
                Err(_) if best.is_some() => continue,
                forms => forms?,
            };
            let cells =
                Branching::new(&forms, self.goals, (self.target, self.gap), budget).estimate(least, &trying.share(0.5));
            if best.is_none() || cells < least {
                best = Some((cells.min(HOPELESS), forms));
            }
        }
        best.map(|own| own.1).ok_or_else(|| flaw!("the gains have no frame"))
    }

    /// The best that passed the checker within the budget.
    pub fn run(&self, watch: Watcher<'_>, budget: &Budget) -> Check<Proved> {
        let (forms, began, mut proved) = (self.forms(budget)?, Instant::now(), None);
        let (mut tree, mut target) = (Branching::new(&forms, self.goals, (self.target, self.gap), budget), self.target);
        tree.graft(self.given.iter().copied().filter(|own| *own.frames == *forms.space.frames));
        let (mut rounds, mut next_candidate, mut next_check) = (0, 0, FIRST_CHECK);
        while !budget.is_spent() && budget.remaining() > tree.checking_time().mul_f64(1.5) + began.elapsed() / 25 {
            let Round::Open(candidate) = tree.round(budget) else { break };
            let ((settled, cells), candidate) = (tree.counts(), candidate.filter(|_| rounds >= next_candidate));
            let is_offered = candidate.is_some();
            let Some(lower) = watch(Status { settled, cells, bound: tree.bound(), candidate }) else {
                return Ok(proved);
            };
            // Each candidate that leads to nothing doubles the wait for the next.
            if is_offered && lower >= target {
                next_candidate = 2 * rounds + 2;
            }
            (target, rounds) = (target.min(lower), rounds + 1);
            tree.lower_target(target);
            if began.elapsed() > next_check && budget.remaining() > began.elapsed() {
                next_check *= CHECK_GROWTH;
                proved = self.checked(&forms, &tree, budget).or(proved);
            }
        }
        Ok(self.checked(&forms, &tree, budget).or(proved))
    }

    /// The tree's present bound, if it says something and passes the checker.
    fn checked(&self, forms: &Forms<'_>, tree: &Branching<'_>, budget: &Budget) -> Proved {
        let bound = Some(tree.bound()).filter(|bound| *bound > 0.0 && !budget.is_spent())?;
        let (low, cover) = (rounded_float(bound, digits_for(self.gap), Direction::Down), tree.cover(bound));
        cover.check_with(forms, self.goals, low.as_ref(), budget).is_ok().then_some((low, cover))
    }

    /// Works on one of `count` parts of the cells alone. The result is not checked, and is only good for [`Self::given`].
    pub fn part(&self, index: usize, count: usize, budget: &Budget) -> Option<Cover> {
        let forms = self.forms(budget).ok()?;
        let mut tree = Branching::new(&forms, self.goals, (self.target, self.gap), budget);
        tree.keep_to_part(index, count);
        while !budget.is_spent() && matches!(tree.round(budget), Round::Open(_)) {}
        Some(tree.cover(self.target))
    }
}

/// The significant digits of a bound, so that their rounding takes a small part of the gap.
pub(crate) fn digits_for(gap: f64) -> usize {
    (4.0 - crate::numeric::elementary::log10(gap)).clamp(7.0, 15.0) as usize
}
