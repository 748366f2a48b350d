//! Semidefinite programs: linear matrix inequalities, solved by Clarabel.

#[cfg(feature = "bundled-lapack")]
mod lapack;
pub(crate) mod lmi;

#[cfg(feature = "bundled-lapack")]
use lapack::expecting_calls;

/// A LAPACK that the program links itself does not care who calls it.
#[cfg(not(feature = "bundled-lapack"))]
fn expecting_calls<T>(work: impl FnOnce() -> T) -> T {
    work()
}
