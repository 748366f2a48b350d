//! The jobs that search for a gain. No search is trusted: each gain is rounded, and then proved.

mod analyze;
mod bound;
mod certify;
mod cost;
mod diagnosis;
mod finish;
mod optimize;
mod outcome;
mod papers;
mod periodic;
mod place;
mod search;
mod settings;

pub use analyze::{Analysis, analyze, cost_and_gradient};
pub use certify::certify;
pub(crate) use cost::{Closed, FloatPlant};
pub use optimize::{design, design_from, explore};
pub use outcome::{ClosedLoop, Design, Outcome, Undecided};
pub use periodic::{PeriodicMethod, PeriodicSettings, periodic};
pub use place::{Placement, place};
pub(crate) use search::Standing;
pub use search::Trial;
pub use settings::{Combine, Method, Objective, Progress, Settings};
