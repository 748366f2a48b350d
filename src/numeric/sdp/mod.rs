//! Semidefinite programs: linear matrix inequalities, solved by Clarabel.

#[cfg(feature = "bundled-lapack")]
mod lapack;
pub(crate) mod lmi;
