//! Running a job within its time limit.
//!
//! A job checks its budget between steps, but a single step can be very long: a huge factorization, or a read from a
//! pipe that never ends. So the job runs on a thread of its own while the caller's thread watches the clock. If the
//! job overruns, the watch answers "unknown" in its place.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::files::Files;
use super::{Context, Work};
use crate::budget::Budget;
use crate::error::{Error, Result, error};
use crate::io::Source;
use crate::prove::Undecided;
use crate::report::Report;
use crate::synthesis::{Progress, Tally};

/// How often the watch looks at the budget, and lets its caller show progress.
const TICK: Duration = Duration::from_millis(50);
/// How long after the time limit or an interrupt a job may take to prove what it has found.
const PROOF_TIME: Duration = Duration::from_millis(850);
/// Deeply nested formulas need more stack than a new thread has by default.
const STACK_BYTES: usize = 16 << 20;

/// A job with its request, ready to start.
pub(crate) struct Task {
    pub budget: Budget,
    pub(super) work: Work,
    pub(super) files: Files,
    pub(super) began: Instant,
}

/// What happens while a job runs.
pub(crate) enum Event {
    /// The job is still running.
    Tick,
    Warning(String),
    /// The job has ended, with its answer or with bad input.
    Ended(Result<Box<Finished>>),
    /// The job panicked, which is a bug.
    Crashed,
}

/// A job's answer.
pub(crate) struct Finished {
    pub report: Report,
    /// The errors in writing its files. They must not cost the user the report.
    pub failures: Vec<Error>,
    /// Whether the watch answered for a job that did not stop.
    pub was_abandoned: bool,
}

enum Message {
    Event(Event),
    /// The report exists, and only its files remain to be written.
    Solved,
}

/// The watch over a running job. Dropping it interrupts the job.
pub(crate) struct Watch {
    budget: Budget,
    messages: Receiver<Message>,
    tally: Arc<Mutex<Option<Tally>>>,
    sources: Arc<OnceLock<Vec<Source>>>,
    /// Counted in ticks and not by the clock, so that time in which the process was suspended does not count.
    overrun: Duration,
    is_solved: bool,
}

impl Task {
    pub fn start(self) -> Result<Watch> {
        let Self { budget, work, files, began } = self;
        let ((sender, messages), tally) = (channel(), Arc::new(Mutex::new(None)));
        let (warnings, latest) = (sender.clone(), Arc::clone(&tally));
        let sources = Arc::default();
        let context = Context {
            budget: budget.clone(),
            files,
            sources: Arc::clone(&sources),
            progress: Progress::new(move |tally| *latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(tally)),
            warn: Box::new(move |warning| _ = warnings.send(Message::Event(Event::Warning(warning)))),
        };
        let run = move || {
            let finished = work(&context).map(|report| {
                let mut report = report.with_sources(context.sources.get().map_or(&[], Vec::as_slice));
                _ = sender.send(Message::Solved);
                report.summary.json.set("seconds", began.elapsed().as_secs_f64());
                Box::new(Finished { failures: context.files.write(&report, &context), report, was_abandoned: false })
            });
            _ = sender.send(Message::Event(Event::Ended(finished)));
        };
        std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(run)
            .map_err(|cause| error!(System: "the job's thread could not be started: {cause}"))?;
        Ok(Watch { budget, messages, tally, sources, overrun: Duration::ZERO, is_solved: false })
    }
}

impl Watch {
    /// Waits for the next event, which comes within a tick.
    pub fn next_event(&mut self) -> Event {
        match self.messages.recv_timeout(TICK) {
            Ok(Message::Event(event)) => return event,
            Ok(Message::Solved) => self.is_solved = true,
            Err(RecvTimeoutError::Disconnected) => return Event::Crashed,
            Err(RecvTimeoutError::Timeout) => {}
        }
        match self.budget.check() {
            Err(_) if self.is_solved => {}
            Err(cause) if self.overrun >= PROOF_TIME => {
                let report = Report::from(Undecided::cut(cause, "before there was a proven result"))
                    .with_sources(self.sources.get().map_or(&[], Vec::as_slice));
                return Event::Ended(Ok(Box::new(Finished { report, failures: Vec::new(), was_abandoned: true })));
            }
            Err(_) => self.overrun += TICK,
            Ok(()) => {}
        }
        Event::Tick
    }

    /// How far the search has come, where the job has begun one.
    pub fn tally(&self) -> Option<Tally> {
        *self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.budget.interrupt();
    }
}
