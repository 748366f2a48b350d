//! Finding a storage function: the largest `x'Px` whose change along a system, plus a supply, is never negative.

use super::inequality::Inequality;
use crate::budget::Budget;
use crate::certificate::costs::Storage;
use crate::exact::{Fractions, Int, Matrix, Ring};
use crate::numeric::{Mat, Time};

/// Which of the functions that meet the inequality is wanted.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    /// The largest one. A matrix near its `P` saves most of the work in floats.
    Largest { near: Option<&'a Mat> },
    /// Any that passes this test. `A` must be stable.
    Passing(&'a dyn Fn(&Storage) -> bool),
}

/// `dynamics` is `[A B]`, and `c` only helps to balance the states. `None` where no function was found.
pub(crate) fn find_storage(
    time: Time,
    [dynamics, c]: [&Matrix; 2],
    supply: &Matrix,
    wanted: Wanted<'_>,
    budget: &Budget,
) -> Option<Storage> {
    let n = dynamics.rows();
    // A weight may be symmetric only up to rounding, and its symmetric part is what counts.
    let twice = Fractions::of(supply).plus_transpose();
    let (dynamics, supply) = (Fractions::of(dynamics), Fractions { bottom: &twice.bottom << 1, ..twice });
    let on_states = |states: Vec<usize>| {
        let signals: Vec<usize> = states.iter().copied().chain(n..supply.top.rows()).collect();
        let mut dynamics = dynamics.with(|top| top.select_rows(&states).select_columns(&signals));
        let mut supply = supply.with(|top| top.select_rows(&signals).select_columns(&signals));
        if signals.len() == states.len() {
            // The solvers need an input, and one without an effect changes nothing.
            dynamics.top = dynamics.top.padded(states.len(), states.len() + 1);
            supply.top = supply.top.block_diagonal(&Matrix::filled(1, 1, supply.bottom.clone()));
        }
        let places = Vec::from_iter((0..n).map(|state| states.binary_search(&state).ok()));
        let entry = |top: &Matrix<Int>, i: usize, j: usize| places[i].zip(places[j]).map(|at| top[at].clone());
        let whole =
            |p: &Fractions| Storage(p.with(|top| Matrix::from_fn(n, n, |i, j| entry(top, i, j).unwrap_or_default())));
        if states.is_empty() {
            return Some(whole(&Fractions::of(&Matrix::zeros(0, 0))));
        }
        let inequality = Inequality::new(time, dynamics, &c.select_columns(&states), supply)?;
        match wanted {
            Wanted::Largest { near } => inequality.largest(near.filter(|_| states.len() == n), budget),
            Wanted::Passing(passes) => inequality.passing(&|p| passes(&whole(p)), budget),
        }
        .map(|p| whole(&p))
    };
    // A state that the supply never sees can leave no slack, so the function does without it.
    let visible = || Some(visible_states(&dynamics.top, &supply.top)).filter(|states| states.len() < n);
    let is_good = |storage: &Storage| if let Wanted::Passing(passes) = wanted { passes(storage) } else { true };
    on_states((0..n).collect()).filter(is_good).or_else(|| on_states(visible()?))
}

/// The states that have a weight, or feed one that has through nonzero entries of `a`.
fn visible_states(a: &Matrix<Int>, weight: &Matrix<Int>) -> Vec<usize> {
    let mut is_visible: Vec<bool> = (0..a.rows()).map(|i| weight.row(i).iter().any(|entry| !entry.is_zero())).collect();
    let mut pending: Vec<usize> = (0..a.rows()).filter(|&i| is_visible[i]).collect();
    while let Some(i) = pending.pop() {
        let feeds = (0..a.rows()).filter(|&j| !a[(i, j)].is_zero());
        pending.extend(feeds.filter(|&j| !std::mem::replace(&mut is_visible[j], true)));
    }
    (0..a.rows()).filter(|&i| is_visible[i]).collect()
}
