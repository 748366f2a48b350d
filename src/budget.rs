//! The time and memory that a job may use, and the switch that stops it early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Longer limits are cut to this, which every platform's clock can add to the present.
const LONGEST: Duration = Duration::from_secs(3650 * 86_400);

/// A deadline, a memory limit for symbolic work, and an interrupt that its clones share.
///
/// The default is 60 seconds from its creation, and 4 GiB.
#[derive(Debug, Clone)]
pub struct Budget {
    deadline: Instant,
    memory: u64,
    interrupted: Arc<AtomicBool>,
}

/// Why work stopped before it had an answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Exhausted {
    /// The deadline passed.
    #[error("the time limit was reached")]
    Time,
    /// The work would need more memory than allowed.
    #[error("the memory limit was reached")]
    Memory,
    /// [`Budget::interrupt`] was called.
    #[error("the run was interrupted")]
    Interrupted,
}

/// The result of work that stops when its [`Budget`] is spent.
pub type Budgeted<T> = Result<T, Exhausted>;

impl Default for Budget {
    fn default() -> Self {
        Self::new(Duration::from_secs(60))
    }
}

impl Budget {
    /// A budget that ends `time_limit` from now.
    pub fn new(time_limit: Duration) -> Self {
        Self { deadline: Instant::now() + time_limit.min(LONGEST), memory: 4 << 30, interrupted: Arc::default() }
    }

    /// Sets the memory limit of symbolic work, in bytes.
    #[must_use]
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Stops all work on this budget and its clones. Safe to call from any thread.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    /// The flag that [`Self::interrupt`] sets, for a signal handler.
    pub(crate) fn interrupt_flag(&self) -> Arc<AtomicBool> {
        self.interrupted.clone()
    }

    /// The time left before the deadline.
    pub fn remaining(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    pub(crate) fn check(&self) -> Budgeted<()> {
        if self.interrupted.load(Ordering::Relaxed) {
            Err(Exhausted::Interrupted)
        } else if Instant::now() >= self.deadline {
            Err(Exhausted::Time)
        } else {
            Ok(())
        }
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.check().is_err()
    }

    /// Like [`Self::check`], for work that holds or is about to hold `bytes`.
    pub(crate) fn check_memory(&self, bytes: f64) -> Budgeted<()> {
        if bytes > self.memory as f64 { Err(Exhausted::Memory) } else { self.check() }
    }

    pub(crate) fn at_most(&self, time: Duration) -> Self {
        Self { deadline: Instant::now() + self.remaining().min(time), ..self.clone() }
    }

    pub(crate) fn share(&self, fraction: f64) -> Self {
        self.at_most(self.remaining().mul_f64(fraction))
    }

    /// Time to prove what a search found: at least `grace`, even after the deadline or an interrupt.
    pub(crate) fn with_grace(&self, grace: Duration) -> Self {
        match self.check() {
            Ok(()) if self.remaining() > grace => self.clone(),
            _ => Self::new(grace).with_memory_limit(self.memory),
        }
    }
}
