//! Lower bounds on the quadratic costs: no controller does better than one that knows the whole state.

use super::storage::Storage;
use super::{OpenLoop, exactly, root_rounded_down, rounded_down};
use crate::budget::Budget;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::ChannelMatrices;
use crate::numeric::Time;
use crate::numeric::dense::symmetric_eigen;

impl OpenLoop {
    /// The weight of the state and the input together in the squared size of `z`.
    fn running_cost(&self) -> Matrix {
        let output = self.channel.c1.beside(&self.channel.d12);
        match &self.channel.weight {
            Some(weight) if output == Matrix::identity(output.columns()) => weight.clone(),
            Some(weight) => output.transpose() * weight * output,
            None => output.transpose() * output,
        }
    }

    fn storage(&self, running_cost: &Matrix, budget: &Budget) -> Option<Storage> {
        Storage::find(self.time, [&self.a, &self.b, &self.c], running_cost, budget)
    }

    /// A bound on the energy of `z`, summed over the initial states that are the columns of `b1`.
    pub fn least_energy(&self, budget: &Budget) -> Option<f64> {
        Some(rounded_down(&self.storage(&self.running_cost(), budget)?.summed_over(&self.channel.b1)))
    }

    /// A bound on the energy of `z` from the worst initial state `b1 w` with a `w` of unit length.
    pub fn least_worst_energy(&self, budget: &Budget) -> Option<f64> {
        let (storage, b1) = (self.storage(&self.running_cost(), budget)?, &self.channel.b1);
        let (_, vectors) = symmetric_eigen(&storage.between(b1, b1).to_floats())?;
        let worst = exactly(&vectors.columns(vectors.ncols().checked_sub(1)?, 1).into())?;
        Some(rounded_down(&storage.summed_over(&(b1 * &worst)).over(&(worst.transpose() * worst).trace())))
    }

    /// A bound on the H2 norm: the larger of those for a controller that knows the state and the disturbance,
    /// and for one that sees only the noisy measurement but drives every state.
    pub fn least_h2(&self, budget: &Budget) -> Option<f64> {
        let dual = (!self.channel.d21.is_zero()).then(|| self.transposed().full_information(budget)).flatten();
        self.full_information(budget).into_iter().chain(dual).max().as_ref().map(root_rounded_down)
    }

    /// The least squared H2 norm where the input may answer an impulse in `w` at the moment that it comes.
    fn full_information(&self, budget: &Budget) -> Option<Rational> {
        let (ChannelMatrices { b1, d11, d12, .. }, b) = (&self.channel, &self.b);
        let storage = self.storage(&self.running_cost(), budget)?;
        let (input_weight, direct) = (d12.transpose() * d12, d12.transpose() * d11);
        Some(match self.time {
            // The norm is finite only if an impulse in `u` keeps the one in `w` from reaching `z`.
            Time::Continuous => storage.summed_over(&(b1 - b * input_weight.solve(&direct, budget).ok()??)),
            // The first input minimizes the first output's square plus the storage of the next state.
            Time::Discrete => {
                let slope = storage.between(b, b1) + direct;
                let best = (storage.between(b, b) + input_weight).solve(&slope, budget).ok()??;
                let without_input = storage.summed_over(b1).plus(&(d11.transpose() * d11).trace());
                without_input.minus(&(slope.transpose() * best).trace())
            }
        })
    }
}
