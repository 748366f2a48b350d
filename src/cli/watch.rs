//! The watch over a run: it draws the progress bar, and ends a step that overruns the limit.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::budget::{Budget, Exhausted};
use crate::synthesis::{Progress, Tally};

/// How long after the limit, or after an interrupt, a run may take to finish its proof.
pub(super) const PROOF_TIME: Duration = Duration::from_millis(850);
pub(crate) const TICK: Duration = Duration::from_millis(50);
/// A quicker run shows no bar.
const PATIENCE: Duration = Duration::from_millis(700);

/// Tells when a budget has been spent for longer than a proof may take.
#[derive(Default)]
pub(crate) struct Overrun(Option<Instant>);

impl Overrun {
    pub fn check(&mut self, budget: &Budget) -> Option<Exhausted> {
        budget.check().err().filter(|_| self.0.get_or_insert_with(Instant::now).elapsed() >= PROOF_TIME)
    }
}

/// The answer for a step that cannot be stopped. Of the job and the watch, only the first to ask may answer.
pub(super) struct LastWord {
    speaker: AtomicU8,
    /// Written beforehand, since a signal handler cannot allocate.
    late: (String, u8),
    interrupted: (String, u8),
}

impl LastWord {
    const NOBODY: u8 = 0;
    const JOB: u8 = 1;
    const WATCH: u8 = 2;

    /// `answer` gives the text and the exit code.
    pub fn new(answer: impl Fn(Exhausted) -> (String, u8)) -> Arc<Self> {
        let (late, interrupted) = (answer(Exhausted::Time), answer(Exhausted::Interrupted));
        Arc::new(Self { speaker: Self::NOBODY.into(), late, interrupted })
    }

    fn ask(&self, speaker: u8) -> Result<u8, u8> {
        self.speaker.compare_exchange(Self::NOBODY, speaker, Ordering::SeqCst, Ordering::SeqCst)
    }

    /// For the watch, which must then end the process.
    pub fn claim(&self, cause: Exhausted) -> Option<(&str, u8)> {
        let (text, code) = if cause == Exhausted::Interrupted { &self.interrupted } else { &self.late };
        self.ask(Self::WATCH).is_ok().then_some((text, *code))
    }

    /// For the job, once it has an answer of its own. It does not return where the watch came first.
    pub fn withdraw(&self) {
        while self.ask(Self::JOB) == Err(Self::WATCH) {
            std::thread::park();
        }
    }
}

/// Dropping it clears the bar. The thread sleeps on until the process ends, since waking it would take longer.
pub(super) struct Watch {
    pub progress: Option<Progress>,
    bar: Option<ProgressBar>,
}

impl Watch {
    pub fn start(budget: &Budget, last_word: Arc<LastWord>) -> Self {
        let is_shown = std::io::stderr().is_terminal();
        #[cfg(target_os = "linux")]
        if !is_shown && super::alarm::set(budget, &last_word).is_ok() {
            return Self { progress: None, bar: None };
        }
        let counts = Arc::new([AtomicUsize::new(0), AtomicUsize::new(0)]);
        let bar = is_shown.then(|| {
            let style = ProgressStyle::with_template("{bar:30} {msg} {elapsed}; Ctrl-C keeps the best so far")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(1).with_style(style)
        });
        let (budget, shown, seen) = (budget.clone(), bar.clone(), counts.clone());
        let watch = move || {
            let (began, mut overrun) = (Instant::now(), Overrun::default());
            loop {
                std::thread::sleep(TICK);
                if let Some(cause) = overrun.check(&budget) {
                    shown.iter().for_each(ProgressBar::finish_and_clear);
                    let Some((text, code)) = last_word.claim(cause) else { return };
                    std::process::exit(super::deliver(text, code).into());
                }
                if let Some(bar) = shown.as_ref().filter(|bar| began.elapsed() > PATIENCE && !bar.is_finished()) {
                    let [done, planned] = [0, 1].map(|index| seen[index].load(Ordering::Relaxed));
                    bar.set_length(planned.max(1) as u64);
                    bar.set_position(done as u64);
                    bar.set_message(if planned == 0 {
                        "working,".into()
                    } else {
                        format!("{done} of {planned} starts,")
                    });
                }
            }
        };
        // Without this thread every step still keeps the limit on its own, all but the very largest.
        _ = std::thread::Builder::new().spawn(watch);
        let count = move |Tally { done, planned }| {
            counts.iter().zip([done, planned]).for_each(|(count, value)| count.store(value, Ordering::Relaxed))
        };
        Self { progress: bar.is_some().then(|| Progress::new(count)), bar }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
