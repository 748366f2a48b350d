//! MATLAB and Octave scripts, read and never run.
//!
//! Assignments are worked out in exact arithmetic. One that is not understood spoils its variable,
//! which is an error only if the plant depends on it.

mod expression;
mod functions;
mod selection;
mod statements;
mod value;
mod workspace;

use self::workspace::Workspace;
use super::Wanted;
use super::variables::Variable;
use crate::budget::Budget;
use crate::error::Result;
use crate::model::Pattern;

pub(super) fn read(text: &str, wanted: Wanted, warnings: &mut Vec<String>) -> Result<Vec<Variable>> {
    let budget = Budget::default();
    let mut workspace = Workspace::new(&budget);
    workspace.run(&statements::split(text)?, warnings)?;
    selection::variables(workspace, wanted, warnings)
}

/// One expression, whose brackets may be left out.
pub(super) fn matrix(text: &str, budget: &Budget) -> Result<Pattern> {
    expression::Parser::new(&format!("[{text}]"), None, &Workspace::new(budget)).whole()?.into_pattern()
}
