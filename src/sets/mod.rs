//! The exact set of good gains: intervals for one gain, cells for two, slices for three, and for any number
//! Routh's conditions and Hermite's matrices.

mod conditions;
mod crossings;
mod enclosed;
mod extent;
mod hermite;
mod line;
mod plane;
mod region;
mod slices;

pub use conditions::{GainConditions, conditions};
pub use enclosed::{EnclosedInterval, EnclosedLine};
pub use extent::Extent;
pub use hermite::{HermiteMatrices, HermiteMatrix, hermite};
pub use line::{Interval, Line};
pub use plane::{Cell, Plane, Wall};
pub use region::{Region, region};
pub use slices::Slice;
