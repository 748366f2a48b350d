//! The numerical search: many starts, each a descent that never leaves the allowed gains.

mod chart;
mod family_chart;
mod goal;
mod merit;
mod path;
pub(super) mod pole_fit;
mod rounds;
mod scales;
mod starts;
mod subspace;

pub(super) use chart::{Chart, DirectChart};
pub(super) use goal::Goal;
pub(super) use merit::Judge;
pub(crate) use merit::Standing;
pub use rounds::Trial;
pub(super) use rounds::{Search, in_pool};
pub(super) use subspace::Subspace;
