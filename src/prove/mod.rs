//! Finding the evidence that the checker checks: that a gain is good, or that none is.

pub(crate) mod bounds;
pub(crate) mod costs;
mod decomposition;
pub(crate) mod delayed;
pub(crate) mod exact_cost;
pub(crate) mod fixed_modes;
pub(crate) mod idle;
mod infeasibility;
pub(crate) mod optimality;
mod outcome;
pub(crate) mod reason;
mod signs;
mod squares;
pub(crate) mod subdivide;
pub(crate) mod sweep;
pub(crate) mod witness;

pub(crate) use infeasibility::{Finding, InfeasibilityTests};
pub use outcome::{NotFound, Outcome, Undecided};
pub use reason::Infeasible;
