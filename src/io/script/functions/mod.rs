//! The table of the functions that a script may call. Each maps values to values, and touches no variable.

mod conversions;
mod forms;
mod matrices;
mod numbers;
mod symbolic;
mod systems;

pub(in crate::io) use self::forms::{from_coefficients, from_roots};
pub(super) use self::symbolic::substituted;
use super::syntax::is_among;
use super::value::Value;
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, error};

type Function = fn(&Call<'_>) -> Halting<Vec<Value>>;
/// The names of a function, with spaces between them, and what it does.
type Entry = (&'static str, Function);

pub(super) struct Call<'a> {
    pub name: &'a str,
    pub arguments: &'a [Value],
    /// How many results the script asks for.
    pub outputs: usize,
    pub budget: &'a Budget,
}

impl Call<'_> {
    fn refusal(&self) -> crate::error::Error {
        error!("this call of {} is not understood", self.name)
    }

    /// The arguments, of which there must be exactly `N`.
    fn exactly<const N: usize>(&self) -> Result<&[Value; N]> {
        self.arguments.try_into().map_err(|_| self.refusal())
    }

    fn only(&self) -> Result<&Value> {
        Ok(&self.exactly::<1>()?[0])
    }

    fn require(&self, condition: bool) -> Result<()> {
        ensure!(condition, "{}", self.refusal());
        Ok(())
    }
}

fn one(value: impl Into<Value>) -> Halting<Vec<Value>> {
    Ok(vec![value.into()])
}

/// Whether the function's result is a system, even where its arguments are not understood.
pub(super) fn makes_system(name: &str) -> bool {
    systems::TABLE.iter().any(|(names, _)| is_among(name, names))
}

/// Whether the function takes no longer for a large argument than for a small one.
pub(super) fn reads_only_size(name: &str) -> bool {
    is_among(name, "size numel length rows columns isempty")
}

pub(super) fn find(name: &str) -> Option<Function> {
    let tables = [numbers::TABLE, matrices::TABLE, systems::TABLE, conversions::TABLE, symbolic::TABLE];
    tables.into_iter().flatten().find(|(names, _)| is_among(name, names)).map(|(_, function)| *function)
}
