//! The exact set of good gains: intervals for one gain, cells for two, and Hermite matrices for any number.

mod hermite;
mod line;
mod plane;
mod region;

pub use hermite::{HermiteMatrices, HermiteMatrix, hermite};
pub use line::{Interval, Line};
pub use plane::{Cell, Plane, Wall};
pub use region::{Region, region};
