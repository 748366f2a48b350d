//! Plants and problems. Masks, bounds, controllers with states and sampling all become one [`StaticProblem`].

mod builder;
mod controller;
mod gain_set;
mod idle;
pub(crate) mod limits;
mod plant;
mod poles;
mod problem;
mod region;
pub(crate) mod sampling;
mod signal_graph;
mod wiring;

pub use builder::PlantBuilder;
pub(crate) use builder::{Given, Key};
pub(crate) use controller::Action;
pub use controller::Controller;
pub use gain_set::Pattern;
pub(crate) use gain_set::{GainLimits, GainSet};
pub(crate) use idle::Zeros;
pub use plant::Plant;
pub(crate) use poles::ExactPole;
pub use poles::Poles;
pub use problem::Problem;
pub(crate) use problem::StaticProblem;
pub use region::PoleRegion;
pub(crate) use region::Rounding;
pub use sampling::Sampling;
pub(crate) use signal_graph::{Block, blocks};
