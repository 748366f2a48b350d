//! MATLAB and Octave scripts. They are evaluated in exact arithmetic, and nothing in them acts on the world.
//!
//! A statement that is not understood spoils just the values that it could change. Each value remembers how it was
//! made, and [`super::choice`] finds the plant in that record.

mod arithmetic;
mod assign;
mod builtins;
mod evaluate;
mod formula;
mod functions;
mod indexing;
mod properties;
mod run;
mod scalar;
mod syntax;
mod system;
mod trace;
mod value;
mod workspace;

pub(super) use self::formula::{Formula, matrix};
pub(super) use self::functions::{from_coefficients, from_roots};
pub(super) use self::scalar::{from_parts, to_complex};
pub(super) use self::syntax::{is_among, name_length};
pub(super) use self::system::{Model, System};
pub(super) use self::trace::{Operation, Trace};
pub(super) use self::value::{Array, Record, StepId, Traced, Value};
pub(super) use self::workspace::{DEEPEST_STRUCT, Neighbours, Workspace};
