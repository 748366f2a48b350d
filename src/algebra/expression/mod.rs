//! Formulas as graphs of shared terms, which stay small where their expansions explode.

mod expand;
mod formulas;
mod graph;
mod print;
mod simplify;
mod tape;
mod writer;

pub use formulas::Formulas;
pub use graph::Expr;
pub use print::{Listing, Syntax};
pub(crate) use simplify::Simplification;
pub(crate) use tape::Tape;
