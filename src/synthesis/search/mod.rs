//! The numerical search: many starts, each a descent that never leaves the allowed gains.

mod chart;
mod descents;
mod family_chart;
mod goal;
mod judge;
mod leash;
mod merit;
mod path;
mod plan;
pub(super) mod pole_fit;
mod rounds;
mod scales;
mod starts;
mod subspace;

pub(super) use chart::{Chart, DirectChart};
pub(crate) use descents::Trial;
pub(super) use descents::{Search, in_pool};
pub(super) use goal::Goal;
pub(super) use judge::Judge;
pub(crate) use judge::Standing;
pub(super) use plan::Round;
pub(super) use subspace::Subspace;
