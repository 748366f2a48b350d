//! Errors are for bad input alone. A search that fails is an outcome, not an error.

/// Input that cannot be used, with the place and the cause in its message.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
}

/// The result of anything that can be given bad input.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }

    /// Puts the place (a file, a key, a plant) in front of the cause.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Self {
        Self::new(format!("{place}: {}", self.message))
    }
}

/// What ends a job early: bad input, or a spent budget.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum Halt {
    #[error(transparent)]
    Input(#[from] Error),
    #[error(transparent)]
    Exhausted(#[from] crate::budget::Exhausted),
}

pub(crate) type Halting<T> = std::result::Result<T, Halt>;

/// Keeps bad input an error, and turns a spent budget into the job's own outcome.
pub(crate) fn settle<T>(result: Halting<T>, undecided: impl FnOnce(crate::budget::Exhausted) -> T) -> Result<T> {
    match result {
        Ok(outcome) => Ok(outcome),
        Err(Halt::Input(error)) => Err(error),
        Err(Halt::Exhausted(cause)) => Ok(undecided(cause)),
    }
}

macro_rules! error {
    ($($message:tt)*) => { $crate::error::Error::new(format!($($message)*)) };
}

macro_rules! bail {
    ($($message:tt)*) => { return Err($crate::error::error!($($message)*).into()) };
}

macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            $crate::error::bail!($($message)*);
        }
    };
}

pub(crate) use {bail, ensure, error};
