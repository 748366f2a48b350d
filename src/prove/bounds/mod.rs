//! Lower bounds on a cost that hold for every stabilizing controller, static or not.
//!
//! Floating point only proposes the evidence. Each bound is then an inequality about the plant's exact matrices,
//! so a poor proposal can make a bound weak or absent, but not false.

mod energy;
mod inequality;
mod peak;
mod storage;

pub(crate) use storage::{Wanted, find_storage};

use crate::exact::decimal::binary_value;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};
use crate::numeric::Mat;
use crate::numeric::dense::all_finite;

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
