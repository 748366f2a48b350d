//! The numerical search: many starts, each a descent that never leaves the allowed gains.
//!
//! A [`Task`] is the problem in floating point. A [`Search`] descends a short way from each start, takes the best
//! few further, and hops around those. Nothing here is trusted: `synthesis` rounds and proves what it finds.

mod by_entries;
mod by_family;
mod constants;
mod descents;
mod evaluator;
mod merit;
mod models;
mod parametrization;
mod path;
mod plan;
mod pole_fit;
mod progress;
mod rounds;
mod scales;
mod settings;
mod starts;
mod stopping;
mod subspace;
mod task;
mod trial;

pub(crate) use by_entries::ByEntries;
pub(crate) use descents::{Search, in_pool};
pub(crate) use evaluator::Evaluator;
pub(crate) use parametrization::Parametrization;
pub(crate) use plan::Round;
pub(crate) use pole_fit::PoleFit;
pub use progress::{Progress, Tally};
pub use settings::{Method, Settings};
pub(crate) use starts::random_gain;
pub(crate) use task::Task;
pub(crate) use trial::{Standing, Trial};
