//! The progress bar. It is drawn on standard error, and only where that is a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::synthesis::Tally;

/// A run that is quicker than this shows no bar.
const DELAY: Duration = Duration::from_millis(700);

/// Dropping it clears the bar.
pub(super) struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:30} {msg} {elapsed}; Ctrl-C keeps the best so far")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(ProgressBar::new(1).with_style(style).with_finish(ProgressFinish::AndClear))
    }

    pub fn show(&self, tally: Option<Tally>) {
        if self.0.elapsed() < DELAY {
            return;
        }
        let Some(Tally { done, planned, steps, is_proving, gap }) = tally else {
            return self.0.set_message("working,");
        };
        self.0.set_length(planned.max(1) as u64);
        self.0.set_position(done as u64);
        let gap = gap.map_or_else(String::new, |gap| format!(" gap {:.2}%,", 100.0 * gap));
        self.0.set_message(match is_proving {
            true => format!("{done} of {planned} cells ruled out,{gap}"),
            false => format!("{done} of {planned} starts, {steps} steps,"),
        });
    }

    /// Lets `print` write a line that the bar does not draw over.
    pub fn suspend(&self, print: impl FnOnce()) {
        if self.0.elapsed() < DELAY { print() } else { self.0.suspend(print) }
    }
}
