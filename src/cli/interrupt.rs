//! Ctrl-C. The first one stops the search, so that the best result so far is printed. A second one ends the process.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::SIGINT;
use signal_hook::{flag, low_level};

use crate::budget::Budget;

/// Knows whether Ctrl-C was pressed.
pub(super) struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Lets Ctrl-C interrupt this budget. Where no handler can be set, it simply ends the process.
    pub fn catch(budget: &Budget) -> Self {
        let was_pressed = Arc::new(AtomicBool::new(false));
        // Handlers run in this order, so the first one finds the flag set only at the second Ctrl-C.
        _ = flag::register_conditional_default(SIGINT, Arc::clone(&was_pressed))
            .and_then(|_| flag::register(SIGINT, Arc::clone(&was_pressed)))
            .and_then(|_| flag::register(SIGINT, budget.interrupt_flag()));
        Self(was_pressed)
    }

    /// After Ctrl-C, ends the process by that signal. A shell stops a loop or a script only for a command that ends so.
    pub fn pass_on(&self) {
        if self.0.load(Ordering::SeqCst) {
            _ = low_level::emulate_default_handler(SIGINT);
        }
    }
}
