//! Telling the caller how far a search has come.

use std::sync::{Arc, Mutex, PoisonError};

use argmin::core::observers::Observe;
use argmin::core::{Error, KV};

use crate::numeric::descent::Iterate;

/// The modelled seconds of work between two reports of the steps.
const REPORT_INTERVAL: f64 = 0.1;

/// How far a search has come.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tally {
    /// The starts that are done.
    pub done: usize,
    /// The starts that are planned.
    pub planned: usize,
    /// The steps of all descents so far. They go on rising after the last start, while the best gains are refined.
    pub steps: usize,
    /// Whether a branch and bound has begun. `done` and `planned` then count its cells, and both rise.
    pub is_proving: bool,
    /// The share of the objective by which the bound of a branch and bound is still below it.
    pub gap: Option<f64>,
}

/// A callback that is told how far a search has come.
#[derive(Clone)]
pub struct Progress(pub(crate) Arc<dyn Fn(Tally) + Send + Sync>);

impl Progress {
    /// The callback is called from the search's threads.
    pub fn new(callback: impl Fn(Tally) + Send + Sync + 'static) -> Self {
        Self(Arc::new(callback))
    }
}

impl std::fmt::Debug for Progress {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Progress")
    }
}

/// Keeps the tally for all threads. As an observer of the descents, it also reports during the long ones.
#[derive(Clone)]
pub(super) struct Reporter {
    progress: Progress,
    tally: Arc<Mutex<Tally>>,
    steps_per_report: usize,
}

impl Reporter {
    pub fn new(progress: Progress, planned: usize, evaluation_time: f64) -> Self {
        let tally = Arc::new(Mutex::new(Tally { planned, ..Tally::default() }));
        Self { progress, tally, steps_per_report: ((REPORT_INTERVAL / evaluation_time) as usize).max(1) }
    }

    fn update(&self, change: impl FnOnce(&mut Tally)) -> Tally {
        let mut tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut tally);
        *tally
    }

    pub fn report(&self, change: impl FnOnce(&mut Tally)) {
        self.progress.0(self.update(change));
    }
}

impl Observe<Iterate> for Reporter {
    fn observe_iter(&mut self, _: &Iterate, _: &KV) -> Result<(), Error> {
        let tally = self.update(|tally| tally.steps += 1);
        if tally.steps.is_multiple_of(self.steps_per_report) {
            self.progress.0(tally);
        }
        Ok(())
    }
}
