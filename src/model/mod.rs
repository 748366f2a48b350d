//! Plants and problems. Masks, bounds, controllers with states and sampling all become one [`StaticProblem`].

mod builder;
mod channel;
mod controller;
mod gain_set;
mod goal;
mod idle;
pub(crate) mod limits;
mod objective;
mod plant;
mod poles;
mod problem;
mod region;
pub(crate) mod sampling;
mod signal_graph;
mod wiring;
mod words;

pub use builder::PlantBuilder;
pub(crate) use builder::{Given, Key};
#[cfg(test)]
pub(crate) use channel::Output;
pub(crate) use channel::{Channel, ChannelMatrices};
pub(crate) use controller::Action;
pub use controller::Controller;
pub use gain_set::Pattern;
pub(crate) use gain_set::{GainLimits, GainSet};
pub(crate) use goal::{Goal, Measure, Role};
pub(crate) use idle::Zeros;
pub use objective::{Combine, Objective};
pub use plant::Plant;
pub(crate) use poles::ExactPole;
pub use poles::Poles;
pub use problem::Problem;
pub(crate) use problem::StaticProblem;
pub use region::PoleRegion;
pub(crate) use region::Rounding;
pub use sampling::Sampling;
pub(crate) use signal_graph::{Block, blocks};
pub(crate) use words::words;
