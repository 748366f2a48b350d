//! The search for a controller under the goals of a classical loop, with true delays and with formulas.
//!
//! It differs from `search` in two ways. It reads the loop through its frequency response, where `search` needs a
//! state-space model that is linear in the gain. And it takes sequential quadratic steps, since a tuned loop has few
//! parameters and rests on several limits at once. Nothing here is trusted: `synthesis` rounds and proves the result.

mod descents;
mod goals;
mod starts;
mod state_costs;
mod task;

pub(crate) use self::descents::{Candidate, polished, search};
pub(crate) use self::goals::Aims;
pub(crate) use self::task::{BACK_OFF, Effort, LoopTask};
