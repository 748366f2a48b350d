//! Lower bounds on the quadratic costs: no controller does better than one that knows the whole state.
//!
//! Each function takes `near`, an estimate of that controller's cost to go, where one is at hand.

use super::{Wanted, exactly, find_storage, root_rounded_down, rounded_down};
use crate::budget::Budget;
use crate::certificate::costs::{OpenLoop, Storage};
use crate::exact::rational::RationalExt;
use crate::model::Objective;
use crate::numeric::Mat;
use crate::numeric::dense::symmetric_eigen;

impl OpenLoop {
    fn storage(&self, near: Option<&Mat>, budget: &Budget) -> Option<Storage> {
        find_storage(
            self.time,
            [&self.a.beside(&self.b), &self.c],
            &self.running_cost(),
            Wanted::Largest { near },
            budget,
        )
    }

    /// The best bound on `lqr` or `h2`, whether it is that of the transposed plant, and its storage function.
    pub fn floor(&self, cost: Objective, near: Option<&Mat>, budget: &Budget) -> Option<(f64, bool, Storage)> {
        let of = |open: &Self, is_transposed: bool| {
            let storage = open.storage(near.filter(|_| !is_transposed), budget)?;
            let square = open.least_square(cost, &storage, budget).ok()??;
            let bound = if cost == Objective::Lqr { rounded_down(&square) } else { root_rounded_down(&square) };
            Some((bound, is_transposed, storage))
        };
        let dual = (!self.channel.d21.is_zero()).then(|| of(&self.transposed(), true)).flatten();
        of(self, false).into_iter().chain(dual).max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// A bound on the energy of `z`, summed over the initial states that are the columns of `b1`.
    pub fn least_energy(&self, near: Option<&Mat>, budget: &Budget) -> Option<f64> {
        self.floor(Objective::Lqr, near, budget).map(|floor| floor.0)
    }

    pub fn least_h2(&self, near: Option<&Mat>, budget: &Budget) -> Option<f64> {
        self.floor(Objective::H2, near, budget).map(|floor| floor.0)
    }

    /// A bound on the energy of `z` from the worst initial state `b1 w` with a `w` of unit length.
    pub fn least_worst_energy(&self, near: Option<&Mat>, budget: &Budget) -> Option<f64> {
        let (storage, b1) = (self.storage(near, budget)?, &self.channel.b1);
        let (_, vectors) = symmetric_eigen(&storage.between(b1, b1).to_floats())?;
        let worst = exactly(&vectors.columns(vectors.ncols().checked_sub(1)?, 1).into())?;
        Some(rounded_down(&storage.summed_over(&(b1 * &worst)).over(&(worst.transpose() * worst).trace())))
    }
}
