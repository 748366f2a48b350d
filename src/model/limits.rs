//! The sizes past which input is refused.

use crate::error::{Result, ensure};

/// The most states, inputs or outputs of a plant, also after augmentation.
pub(crate) const STATES: usize = 2000;
pub(crate) const PLANTS: usize = 10_000;
/// The largest file, also once unpacked.
pub(crate) const FILE_BYTES: usize = 256 << 20;
pub(crate) const NESTING: usize = 64;
/// The most that one array of a binary file can hold within [`STATES`]: complex doubles, and a header.
pub(crate) const ARRAY_BYTES: usize = 16 * STATES * STATES + 4096;
/// The most characters of one formula.
pub(crate) const FORMULA_LENGTH: usize = 100_000;
/// The highest power of a parameter.
pub(crate) const POWER: usize = 64;
/// The most terms that a formula in parameters may have once it is expanded.
pub(crate) const TERMS: usize = 1000;
/// The work of evaluating a script, in operations on small numbers.
pub(crate) const SCRIPT_WORK: usize = 30_000_000;
/// The work after which one loop of a script is no longer followed.
pub(crate) const LOOP_WORK: usize = 1_000_000;

pub(crate) fn check_size(rows: usize, columns: usize) -> Result<()> {
    ensure!(
        rows.max(columns) <= STATES,
        TooLarge: "a {rows}×{columns} matrix is past the limit of {STATES} states, inputs or outputs"
    );
    Ok(())
}

pub(crate) fn check_plant_count(count: usize) -> Result<()> {
    ensure!(count <= PLANTS, TooLarge: "there are more plants than the limit of {PLANTS}");
    Ok(())
}
