//! Lower bounds on the quadratic costs: no controller does better than one that knows the whole state.

use super::super::{Check, flaw, require};
use super::{Level, Storage};
use crate::budget::{Budget, Budgeted};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Channel, ChannelMatrices, Objective, Plant, Problem};
use crate::numeric::Time;

/// The evidence that every stabilizing controller reaches a level of `lqr` or `h2`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Floor {
    pub level: Level,
    /// Whether the storage is that of the dual plant, whose controller sees only the measurement but drives every state.
    pub is_transposed: bool,
    pub storage: Storage,
}

impl Floor {
    pub fn check(&self, problem: &Problem, budget: &Budget) -> Check {
        let plant = problem.plants.get(self.level.plant).ok_or_else(|| flaw!("a bound is for another plant"))?;
        let open = match (self.level.cost, self.is_transposed) {
            (Objective::Lqr, false) => OpenLoop::new(plant, &Channel::FROM_X0),
            (Objective::H2, false) => OpenLoop::new(plant, &Channel::PERFORMANCE),
            (Objective::H2, true) => OpenLoop::new(plant, &Channel::PERFORMANCE).transposed(),
            _ => return Err(flaw!("state feedback bounds only lqr and h2")),
        };
        self.storage.check(open.time, &open.a.beside(&open.b), &open.running_cost(), budget)?;
        let least = open.least_square(self.level.cost, &self.storage, budget)?;
        require!(least.is_some_and(|least| least >= self.level.squared()), "the storage function is below its level");
        Ok(())
    }
}

/// A plant with one channel from `w` to `z`.
pub(crate) struct OpenLoop {
    pub time: Time,
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub channel: ChannelMatrices,
}

impl OpenLoop {
    pub fn new(plant: &Plant, channel: &Channel) -> Self {
        let (a, b, c) = (plant.a.clone(), plant.b.clone(), plant.c.clone());
        Self { time: plant.time(), a, b, c, channel: channel.matrices(plant) }
    }

    /// The dual plant, whose closed loops are the transposes of this one's. The channel must have no weight.
    pub fn transposed(&self) -> Self {
        let ChannelMatrices { b1, c1, d11, d12, d21, weight } = &self.channel;
        debug_assert!(weight.is_none());
        let [a, b, c, b1, c1, d11, d12, d21] =
            [&self.a, &self.c, &self.b, c1, b1, d11, d21, d12].map(Matrix::transpose);
        Self { time: self.time, a, b, c, channel: ChannelMatrices { b1, c1, d11, d12, d21, weight: None } }
    }

    /// The weight of the state and the input together in the squared size of `z`.
    pub fn running_cost(&self) -> Matrix {
        let output = self.channel.c1.beside(&self.channel.d12);
        match &self.channel.weight {
            Some(weight) if output == Matrix::identity(output.columns()) => weight.clone(),
            Some(weight) => output.transpose() * weight * output,
            None => output.transpose() * output,
        }
    }

    /// The bound that a storage function for the running cost gives on `lqr`, or on the square of `h2`.
    /// For `h2`, the input may answer an impulse in `w` at the moment that it comes.
    pub fn least_square(&self, cost: Objective, storage: &Storage, budget: &Budget) -> Budgeted<Option<Rational>> {
        let (ChannelMatrices { b1, d11, d12, .. }, b) = (&self.channel, &self.b);
        if cost == Objective::Lqr {
            return Ok(Some(storage.summed_over(b1)));
        }
        let (input_weight, direct) = (d12.transpose() * d12, d12.transpose() * d11);
        Ok(match self.time {
            // The norm is finite only if an impulse in `u` keeps the one in `w` from reaching `z`.
            Time::Continuous => input_weight.solve(&direct, budget)?.map(|own| storage.summed_over(&(b1 - b * own))),
            // The first input minimizes the first output's square plus the storage of the next state.
            Time::Discrete => {
                let slope = storage.between(b, b1) + direct;
                let without_input = storage.summed_over(b1).plus(&(d11.transpose() * d11).trace());
                let best = (storage.between(b, b) + input_weight).solve(&slope, budget)?;
                best.map(|best| without_input.minus(&(slope.transpose() * best).trace()))
            }
        })
    }
}
