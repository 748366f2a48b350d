//! The watch as a timer signal, for runs that show no progress. A thread would add to every small design's time.
#![expect(unsafe_code, reason = "a handler cannot take the locks and allocations of safe output")]

use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use signal_hook::low_level::{exit, register};

use super::watch::{LastWord, PROOF_TIME, TICK};
use crate::budget::Budget;

/// Arranges for the last word to be said once the budget has been spent for too long. It counts ticks,
/// so that time in which the process was stopped does not count against the proof.
pub(super) fn set(budget: &Budget, last_word: &Arc<LastWord>) -> std::io::Result<()> {
    let (budget, last_word, late_ticks) = (budget.clone(), last_word.clone(), AtomicU32::new(0));
    let on_tick = move || {
        let overrun = budget.check().err().filter(|_| TICK * late_ticks.fetch_add(1, Ordering::Relaxed) >= PROOF_TIME);
        if let Some((text, code)) = overrun.and_then(|cause| last_word.claim(cause)) {
            // SAFETY: the pointer and the length are those of one string.
            let written = unsafe { libc::write(libc::STDOUT_FILENO, text.as_ptr().cast(), text.len()) };
            exit(if written == text.len() as isize { code } else { super::BAD_INPUT }.into());
        }
    };
    // SAFETY: the handler only reads the clock, uses atomics and makes system calls.
    unsafe { register(libc::SIGALRM, on_tick) }?;
    start_ticking()
}

fn start_ticking() -> std::io::Result<()> {
    let tick = libc::timeval { tv_sec: 0, tv_usec: TICK.as_micros() as _ };
    // SAFETY: zeros are an empty set, and each call takes a whole value and a pointer that may be null.
    let status = unsafe {
        // The parent process may have left the signal blocked.
        let mut signals = std::mem::zeroed();
        libc::sigaddset(&mut signals, libc::SIGALRM);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, null_mut());
        libc::setitimer(libc::ITIMER_REAL, &libc::itimerval { it_interval: tick, it_value: tick }, null_mut())
    };
    if status == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
}
