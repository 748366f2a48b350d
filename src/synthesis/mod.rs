//! The jobs that search for a gain. No search is trusted: each gain is rounded, and then proved.

mod analyze;
mod bound;
mod certify;
mod cost;
mod diagnosis;
mod finish;
mod idle;
mod measure;
mod optimize;
mod outcome;
mod papers;
mod periodic;
mod place;
mod search;
mod settings;
mod share;

pub use analyze::{Analysis, analyze, cost_and_gradient};
pub use certify::certify;
pub(crate) use cost::{Closed, FloatPlant};
pub use optimize::design;
pub(crate) use outcome::Outcome;
pub use outcome::{ClosedLoop, Design};
pub use periodic::{PeriodicMethod, PeriodicSettings, periodic};
pub use place::{Placement, place};
pub(crate) use search::{Standing, Trial};
pub use settings::{Combine, Method, Objective, Progress, Settings, Tally};
pub use share::{Share, design_from, explore};

use crate::prove::Undecided;
