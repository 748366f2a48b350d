//! Lower bounds on the quadratic costs: no controller does better than one that knows the whole state.

use super::{exactly, find_storage, root_rounded_down, rounded_down};
use crate::budget::Budget;
use crate::certificate::costs::{OpenLoop, Storage};
use crate::exact::rational::RationalExt;
use crate::model::Objective;
use crate::numeric::dense::symmetric_eigen;

impl OpenLoop {
    fn storage(&self, budget: &Budget) -> Option<Storage> {
        find_storage(self.time, [&self.a.beside(&self.b), &self.c], &self.running_cost(), None, budget)
    }

    /// The best bound on `lqr` or `h2`, whether it is that of the transposed plant, and its storage function.
    pub fn floor(&self, cost: Objective, budget: &Budget) -> Option<(f64, bool, Storage)> {
        let of = |open: &Self, is_transposed: bool| {
            let storage = open.storage(budget)?;
            let square = open.least_square(cost, &storage, budget).ok()??;
            let bound = if cost == Objective::Lqr { rounded_down(&square) } else { root_rounded_down(&square) };
            Some((bound, is_transposed, storage))
        };
        let dual = (!self.channel.d21.is_zero()).then(|| of(&self.transposed(), true)).flatten();
        of(self, false).into_iter().chain(dual).max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// A bound on the energy of `z`, summed over the initial states that are the columns of `b1`.
    pub fn least_energy(&self, budget: &Budget) -> Option<f64> {
        self.floor(Objective::Lqr, budget).map(|floor| floor.0)
    }

    pub fn least_h2(&self, budget: &Budget) -> Option<f64> {
        self.floor(Objective::H2, budget).map(|floor| floor.0)
    }

    /// A bound on the energy of `z` from the worst initial state `b1 w` with a `w` of unit length.
    pub fn least_worst_energy(&self, budget: &Budget) -> Option<f64> {
        let (storage, b1) = (self.storage(budget)?, &self.channel.b1);
        let (_, vectors) = symmetric_eigen(&storage.between(b1, b1).to_floats())?;
        let worst = exactly(&vectors.columns(vectors.ncols().checked_sub(1)?, 1).into())?;
        Some(rounded_down(&storage.summed_over(&(b1 * &worst)).over(&(worst.transpose() * worst).trace())))
    }
}
