//! Work on several threads. Results come back in order, so they never depend on the number of threads.
//!
//! Rayon gets each job as a trait object, so that its machinery is compiled once and not for every caller.

use std::sync::{Mutex, PoisonError};

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use crate::budget::Budget;
use crate::error::{Result, ensure, error};

/// Runs `work` with this number of threads, or with the pool at hand.
pub(crate) fn with_count<T: Send>(count: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let Some(count) = count else { return work() };
    ensure!((1..=1024).contains(&count), "threads is {count}, but must be from 1 to 1024");
    let pool = ThreadPoolBuilder::new().num_threads(count).build();
    let (pool, mut result) = (pool.map_err(|cause| error!("{count} threads could not be started: {cause}"))?, None);
    pool.install(Box::new(|| result = Some(work())) as Job<'_>);
    result.expect("the pool has run the job")
}

type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Does the work for each item. With `is_brief`, it all stays on this thread, since waking another would take longer.
pub(crate) fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    is_brief: bool,
    work: impl Fn(I) -> T + Sync + Send,
) -> Vec<T> {
    let items: Vec<I> = items.into_iter().collect();
    if is_brief || items.len() < 2 {
        return items.into_iter().map(work).collect();
    }
    let slots: Vec<Mutex<(Option<I>, Option<T>)>> =
        items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    for_each_index(slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner).1).collect()
}

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(work);
}

/// The numbers from 0 to `count`, in parallel, for as long as the budget lasts.
pub(crate) fn starts(count: usize, budget: &Budget) -> impl ParallelIterator<Item = usize> {
    (0..count).into_par_iter().take_any_while(|_| !budget.is_spent())
}

/// Does `work` here, and `aside` on a thread that would otherwise wait.
pub(crate) fn beside<T: Send>(work: impl FnOnce() -> T + Send, aside: impl FnOnce() + Send) -> T {
    let mut result = None;
    rayon::join(Box::new(|| result = Some(work())) as Job<'_>, Box::new(aside) as Job<'_>);
    result.expect("both jobs have run")
}
