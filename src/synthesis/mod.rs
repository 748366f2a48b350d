//! The jobs that search for a gain. No search is trusted: each gain is rounded, and then proved.

mod analyze;
mod bound;
mod certify;
mod diagnosis;
mod feasibility;
mod figures;
mod finish;
mod idle;
mod loop_design;
mod measure;
mod members;
mod optimize;
mod optimum;
mod outcome;
mod papers;
mod periodic;
mod place;
mod proved_cost;
mod ranges;
mod selection;
mod share;
mod state_feedback;
mod tune;
mod verdict;

pub use analyze::{Analysis, analyze, cost_and_gradient};
pub use certify::certify;
pub use members::{MemberChoice, Members, ProvedMember, members};
pub use optimize::design;
pub(crate) use outcome::Outcome;
pub use outcome::{ClosedLoop, Design};
pub use periodic::{PeriodicMethod, PeriodicSettings, periodic};
pub use place::{Placement, place};
pub use ranges::{
    OverRanges, ParameterPoint, Paving, PavingCell, RangeLine, RangeMargin, region_over_ranges, served_values,
    serving_gains,
};
pub use share::{Share, design_from, explore};
pub use tune::tune;

pub use crate::model::{Combine, Objective};
use crate::prove::Undecided;
pub use crate::search::{Method, Progress, Settings, Tally};
pub(crate) use crate::search::{Standing, Trial};
