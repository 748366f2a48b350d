//! The three answers that a question about gains can have.

use super::Infeasible;
use crate::budget::Exhausted;

/// One of three answers, which are never confused. There will be no fourth, so a `match` needs no wildcard.
#[derive(Clone, Debug)]
pub enum Outcome<T> {
    /// A result that passed the exact check.
    Found(Box<T>),
    /// No gain exists, by a proof.
    Infeasible(Box<Infeasible>),
    /// Neither was found.
    Unknown(Undecided),
}

impl<T> Outcome<T> {
    /// The result, where there is one.
    pub fn found(&self) -> Option<&T> {
        if let Self::Found(found) = self { Some(found) } else { None }
    }

    /// The result, or else why there is none, as an error for `?`.
    pub fn into_result(self) -> Result<T, NotFound> {
        match self {
            Self::Found(found) => Ok(*found),
            Self::Infeasible(proof) => Err(NotFound::Infeasible(proof)),
            Self::Unknown(undecided) => Err(NotFound::Unknown(undecided)),
        }
    }

    pub(crate) fn unknown(reason: impl Into<String>, advice: impl Into<String>) -> Self {
        Self::Unknown(Undecided::new(reason, advice))
    }

    pub(crate) fn out_of_budget(cause: Exhausted) -> Self {
        Self::Unknown(Undecided::cut(cause, "before a gain or a proof was complete"))
    }
}

/// The two outcomes that hold no result.
#[derive(Clone, Debug, thiserror::Error)]
pub enum NotFound {
    /// No gain exists, by a proof.
    #[error("no gain exists: {}", .0.reason)]
    Infeasible(Box<Infeasible>),
    /// Neither a gain nor a proof was found.
    #[error("undecided: {}; try {}", .0.reason, .0.advice)]
    Unknown(Undecided),
}

/// Why there is no answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Undecided {
    /// What was tried.
    pub reason: String,
    /// What to try next.
    pub advice: String,
    /// How near the search came, where it ran.
    pub nearest_miss: Option<String>,
}

impl Undecided {
    pub(crate) fn new(reason: impl Into<String>, advice: impl Into<String>) -> Self {
        Self { reason: reason.into(), advice: advice.into(), nearest_miss: None }
    }

    /// The budget ran out, and `when` says at what point.
    pub(crate) fn cut(cause: Exhausted, when: &str) -> Self {
        Self::new(format!("{cause} {when}"), "a higher limit")
    }
}
