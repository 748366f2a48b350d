//! Finding the evidence for claims about costs: bounds on one gain from above, and on all gains from below.

mod branch;
mod ceiling;
mod choice;
mod float_loops;
mod frame;
mod guesses;
mod lower;
mod quadrature;
mod trial;

pub(crate) use ceiling::ceiling;
pub(crate) use lower::{CoverSearch, Status, digits_for};
