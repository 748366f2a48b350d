//! The jobs on plants with ranges. Each wraps the ordinary job, which it runs on the plants at points of the box.

mod analyze;
mod costs;
mod design;
mod guide;
mod margin;
mod paving;
mod poles;
mod region;
mod scan;
mod spread;

use std::collections::HashMap;

pub(super) use analyze::judge;
pub(super) use design::search;
pub use paving::{Paving, PavingCell, served_values, serving_gains};
pub use region::{RangeLine, region_over_ranges};

use super::Objective;
use crate::exact::Rational;
use crate::model::Problem;
use crate::numeric::Complex;

/// An exact value for each parameter, by name, in alphabetical order.
pub type ParameterPoint = Vec<(String, Rational)>;

/// What a result adds for plants with ranges. The parameters are constant in time.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OverRanges {
    /// The values that break the claim. Otherwise, those of a design's worst cost, or those that bring a pole
    /// nearest to the edge of the region. The result's loops are the ones at these values.
    pub worst_case: ParameterPoint,
    /// Where each cost is worst. These come from a numerical search, and are not proved.
    pub worst_cases: HashMap<Objective, ParameterPoint>,
    /// How far the box can grow. Only [`analyze`](super::analyze) computes it.
    pub margin: Option<RangeMargin>,
    /// The points of the box for which a design was made.
    pub(crate) points: Vec<Vec<Rational>>,
    /// The plants that a report draws, with the poles of their loops.
    pub(crate) spread: Option<(Problem, Vec<Vec<Complex>>)>,
}

/// The factor by which the box can grow about its nominal point while every pole stays in the region.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RangeMargin {
    /// The box of this factor is proved to keep the poles in the region. It is 0 where no box is.
    pub at_least: Rational,
    /// A factor whose box is proved not to, and the values in it that show so. `None` where none was found.
    pub at_most: Option<(Rational, ParameterPoint)>,
}
