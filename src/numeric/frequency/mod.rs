//! The frequency response of a system, and its peak, which is the H∞ norm.

mod explicit;
pub(crate) mod laplace;
mod level_set;
pub(crate) mod peak;
pub(crate) mod resolvent;
pub(crate) mod response;
pub(crate) mod spectrum;
mod triangular;
