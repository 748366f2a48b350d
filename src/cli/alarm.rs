//! The watch as a timer signal, for runs that show no progress. A thread would add to every small design's time.
#![expect(unsafe_code, reason = "a handler cannot take the locks and allocations of safe output")]

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use signal_hook::consts::{SIGALRM, SIGINT};
use signal_hook::low_level::{exit, register};

use super::watch::{LastWord, PROOF_TIME};
use crate::budget::{Budget, Exhausted};

/// Arranges for the last word to be said once the budget has been spent for too long.
pub(super) fn set(budget: &Budget, last_word: &Arc<LastWord>) -> std::io::Result<()> {
    let (interrupted, last_word) = (budget.interrupt_flag(), last_word.clone());
    let give_up = move || {
        let cause = if interrupted.load(Ordering::Relaxed) { Exhausted::Interrupted } else { Exhausted::Time };
        if let Some((text, code)) = last_word.claim(cause) {
            // SAFETY: the pointer and the length are those of one string.
            let written = unsafe { libc::write(libc::STDOUT_FILENO, text.as_ptr().cast(), text.len()) };
            exit(if written == text.len() as isize { code } else { super::BAD_INPUT }.into());
        }
    };
    let (clock, is_hurried) = (budget.clone(), AtomicBool::new(false));
    let hurry = move || {
        if !clock.remaining().is_zero() && !is_hurried.swap(true, Ordering::Relaxed) {
            _ = ring_after(PROOF_TIME);
        }
    };
    // SAFETY: both handlers only read the clock, use atomics and make system calls.
    unsafe { register(SIGALRM, give_up).and_then(|_| register(SIGINT, hurry)) }?;
    ring_after(budget.remaining() + PROOF_TIME)
}

fn ring_after(delay: Duration) -> std::io::Result<()> {
    let once = libc::itimerval {
        it_interval: libc::timeval { tv_sec: 0, tv_usec: 0 },
        it_value: libc::timeval { tv_sec: delay.as_secs() as _, tv_usec: delay.subsec_micros() as _ },
    };
    // SAFETY: the first pointer is to a whole value, and the second may be null.
    let status = unsafe { libc::setitimer(libc::ITIMER_REAL, &once, std::ptr::null_mut()) };
    if status == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
}
