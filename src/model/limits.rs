//! The sizes past which input is refused.

use crate::error::{Result, ensure};

/// The most states, inputs or outputs of a plant, also after augmentation.
pub(crate) const STATES: usize = 2000;
pub(crate) const PLANTS: usize = 10_000;
/// The largest file, also once unpacked.
pub(crate) const FILE_BYTES: usize = 256 << 20;
pub(crate) const NESTING: usize = 64;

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
