//! The exact set of good gains: intervals for one gain, cells for two, and for any number Routh's
//! conditions and Hermite's matrices.

mod conditions;
mod hermite;
mod line;
mod plane;
mod region;

pub use conditions::{GainConditions, conditions};
pub use hermite::{HermiteMatrices, HermiteMatrix, hermite};
pub use line::{Interval, Line};
pub use plane::{Cell, Plane, Wall};
pub use region::{Region, region};
