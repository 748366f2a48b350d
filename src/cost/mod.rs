//! The value of each [`Measure`] at a gain, with its gradient, all from one real Schur form of the closed loop.
//!
//! A new cost is one file that implements [`Cost`], and one line in [`cost_of`].

mod abscissa;
mod barrier;
mod closed;
mod gain_norm;
mod hessian;
mod interface;
mod peak;
mod plant;
mod pole_distance;
pub(crate) mod precise;
mod quadratic;
mod reduced;

pub(crate) use barrier::Barrier;
pub(crate) use closed::{Closed, ClosedChannel};
pub(crate) use interface::{Accuracy, Cost, CurvatureRequest, Estimate, Traits};
pub(crate) use peak::peak_frequency;
pub(crate) use plant::{FloatChannel, FloatPlant};
pub(crate) use reduced::ModelRequest;

use self::quadratic::{Kind, Quadratic};
use crate::model::Measure;

/// A measure on one plant, with the workspace to evaluate it many times.
pub(crate) fn cost_of(measure: &Measure, plant: &FloatPlant<'_>) -> Box<dyn Cost> {
    match measure {
        Measure::Energy(channel) => Box::new(Quadratic::new(plant, channel, Kind::Energy)),
        Measure::WorstEnergy(channel) => Box::new(Quadratic::new(plant, channel, Kind::WorstEnergy)),
        Measure::H2(channel) => Box::new(Quadratic::new(plant, channel, Kind::H2)),
        Measure::Peak(channel) => Box::new(peak::Peak::new(plant, channel)),
        Measure::GainNorm => Box::new(gain_norm::GainNorm),
        Measure::Abscissa => Box::new(abscissa::Abscissa(plant.time)),
        Measure::PoleDistance(targets) => Box::new(pole_distance::PoleDistance::new(targets)),
    }
}
