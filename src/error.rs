//! Errors are for bad input alone. A search that finds nothing is an outcome, not an error.

/// Input that cannot be used, with the place and the cause in its message.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    kind: ErrorKind,
}

/// What is at fault in an [`Error`], for a program that handles errors without reading their messages.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option is unknown, has a value that cannot be read, or does not go with another one.
    Usage,
    /// A file cannot be read or written.
    File,
    /// A file's content cannot be understood, or is not what the job needs.
    Content,
    /// The plants, constraints and settings contradict each other, or the job does not serve such a problem.
    Problem,
    /// The input is past one of the documented limits on size.
    TooLarge,
    /// The operating system refused something other than a file, such as a thread.
    System,
}

impl ErrorKind {
    /// The word for it in the command's JSON and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Usage => "usage",
            Self::File => "file",
            Self::Content => "content",
            Self::Problem => "problem",
            Self::TooLarge => "too-large",
            Self::System => "system",
        }
    }
}

/// The result of anything that can be given bad input.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), kind: ErrorKind::Problem }
    }

    /// What is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Gives the error a kind, unless code nearer to its cause has done so. It starts as [`ErrorKind::Problem`].
    pub(crate) fn of_kind(self, kind: ErrorKind) -> Self {
        if self.kind == ErrorKind::Problem { Self { kind, ..self } } else { self }
    }

    /// Puts the place (a file, a key, a plant) in front of the cause.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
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

impl Halt {
    /// For work such as reading a file, which has no outcome of its own for a spent budget.
    pub fn into_error(self) -> Error {
        match self {
            Self::Input(error) => error,
            Self::Exhausted(cause) => Error::new(cause.to_string()),
        }
    }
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

/// Formats an error. As in `bail!` and `ensure!`, the message may follow a kind: `error!(File: "...")`.
macro_rules! error {
    ($kind:ident: $($message:tt)*) => { $crate::error::error!($($message)*).of_kind($crate::error::ErrorKind::$kind) };
    ($($message:tt)*) => { $crate::error::Error::new(format!($($message)*)) };
}

macro_rules! bail {
    ($($message:tt)*) => { return Err($crate::error::error!($($message)*).into()) };
}

macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {{
        let holds: bool = $condition;
        if !holds {
            $crate::error::bail!($($message)*);
        }
    }};
}

pub(crate) use {bail, ensure, error};
