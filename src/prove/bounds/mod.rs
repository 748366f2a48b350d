//! Lower bounds on a cost that hold for every stabilizing controller, static or not.
//!
//! Floating point only proposes the evidence. Each bound is then an inequality about the plant's exact matrices,
//! so a poor proposal can make a bound weak or absent, but not false.

mod energy;
mod peak;
mod storage;

use crate::exact::decimal::binary_value;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};
use crate::model::{Channel, ChannelMatrices, Plant};
use crate::numeric::dense::all_finite;
use crate::numeric::{Mat, Time};

/// A plant with one channel from `w` to `z`.
pub(crate) struct OpenLoop {
    time: Time,
    a: Matrix,
    b: Matrix,
    c: Matrix,
    channel: ChannelMatrices,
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
}

/// The binary fractions that finite floats are.
fn exactly(floats: &Mat) -> Option<Matrix> {
    let entry = |i, j| binary_value(floats[(i, j)]);
    all_finite(floats.as_slice()).then(|| Matrix::from_fn(floats.nrows(), floats.ncols(), entry))
}

/// A float that is at most the given bound on a cost, or zero, which bounds every such cost.
fn rounded_down(bound: &Rational) -> f64 {
    bound.to_float().next_down().max(0.0)
}

fn root_rounded_down(bound: &Rational) -> f64 {
    rounded_down(bound).sqrt().next_down().max(0.0)
}
