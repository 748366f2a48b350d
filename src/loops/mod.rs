//! The classical figures of the loop `u = C (r - y)`: peaks, margins and step responses, each with its gradient.
//!
//! All of them come from the frequency responses of the plant and the controller. So delays are exact, and the
//! controller may depend on its parameters in any way. A Padé model gives only the poles, which say where in
//! frequency and in time to look. Everything here is floating point, and proves nothing.

mod feedback;
mod law;
mod margins;
mod measure;
mod open_loop;
mod peaks;
mod polynomials;
mod response;
mod steps;
mod sweep;
mod transients;

pub(crate) use self::feedback::{Care, Feedback};
pub(crate) use self::law::{FloatModel, Lag, Law};
pub use self::margins::Margins;
pub(crate) use self::measure::{LEAST_OVERSHOOT, LoopMeasure};
pub(crate) use self::open_loop::OpenLoop;
pub(crate) use self::response::{LoopResponse, weight_gain};
pub(crate) use self::transients::SETTLED;
