//! Work on several threads. Results come back in order, so they never depend on the number of threads.

use std::cell::Cell;
use std::thread::JoinHandle;

use rayon::prelude::*;
use rayon::{ThreadBuilder, ThreadPoolBuilder};

use crate::budget::Budget;
use crate::error::{Result, ensure, error};

thread_local! {
    static IS_LENT: Cell<bool> = const { Cell::new(false) };
}

/// Lets the first parallel work make this thread one of its workers, for good. The work then starts at once,
/// and not when another thread has woken. Only the program that owns the thread may do so.
pub(crate) fn lend_current() {
    IS_LENT.set(true);
}

fn enlist_if_lent() {
    if IS_LENT.take() {
        // The pool lasts as long as the process. Where it cannot be built, the global one serves.
        std::mem::forget(ThreadPoolBuilder::new().use_current_thread().spawn_handler(spawn).build());
    }
}

fn spawn(worker: ThreadBuilder) -> std::io::Result<()> {
    std::thread::Builder::new().spawn(|| worker.run()).map(|thread| keep_off_this_core(&thread))
}

/// Linux may queue a waking thread behind its busy parent for milliseconds, which is all that a small design
/// takes. So the workers leave this core to the parent, which itself stays free to move. A failure only costs time.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the standard library cannot place a thread")]
fn keep_off_this_core(thread: &JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;
    const SIZE: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: zeros are an empty set, each call gets a whole set and its size, and the handle keeps the thread's id valid.
    unsafe {
        let (mut cores, own) = (std::mem::zeroed(), libc::sched_getcpu() as usize);
        if libc::sched_getaffinity(0, SIZE, &mut cores) == 0 && own < 8 * SIZE {
            libc::CPU_CLR(own, &mut cores);
            libc::pthread_setaffinity_np(thread.as_pthread_t() as libc::pthread_t, SIZE, &cores);
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn keep_off_this_core(_: &JoinHandle<()>) {}

/// Runs `work` with this number of threads, or with the pool at hand.
pub(crate) fn with_count<T: Send>(count: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let Some(count) = count else { return work() };
    ensure!((1..=1024).contains(&count), "threads is {count}, but must be from 1 to 1024");
    let pool = ThreadPoolBuilder::new().num_threads(count).build();
    pool.map_err(|cause| error!("{count} threads could not be started: {cause}"))?.install(work)
}

/// Does the work for each item. `is_brief` says that all of it would be over before a second thread is awake.
pub(crate) fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    is_brief: bool,
    work: impl Fn(I) -> T + Sync + Send,
) -> Vec<T> {
    let items: Vec<I> = items.into_iter().collect();
    if is_brief || items.len() < 2 {
        return items.into_iter().map(work).collect();
    }
    enlist_if_lent();
    items.into_par_iter().with_max_len(1).map(work).collect()
}

/// The numbers of starts, for as long as the budget lasts.
pub(crate) fn starts(count: usize, budget: &Budget) -> impl ParallelIterator<Item = usize> {
    enlist_if_lent();
    (0..count).into_par_iter().take_any_while(|_| !budget.is_spent())
}

/// Does `work` here, and `aside` on a thread that would otherwise wait.
pub(crate) fn beside<T: Send>(work: impl FnOnce() -> T + Send, aside: impl FnOnce() + Send) -> T {
    enlist_if_lent();
    rayon::join(work, aside).0
}
