//! MATLAB's binary files of levels 4 and 5, as MATLAB, Octave and SciPy write them.
//!
//! Every size is checked before memory is taken for it, and a variable that cannot be read matters only if the
//! plant needs it. Reference: MathWorks, *MAT-File Format*.

mod classes;
mod elements;
mod level_4;
mod level_5;
mod objects;
pub(crate) mod writer;

use self::elements::Cursor;
use super::script::Record;
use crate::error::{Result, error};

const SAVE_AGAIN: &str = "load it, and save it again with save('plant.mat', '-v7')";

/// The variables of a file, or `None` where the bytes are no such file.
pub(super) fn read(bytes: &[u8]) -> Option<Result<Record>> {
    if bytes.starts_with(b"MATLAB 7.3") || bytes.starts_with(b"\x89HDF") {
        return Some(Err(error!("this is an HDF5 file, as -v7.3 writes, which cannot be read; {SAVE_AGAIN}")));
    }
    if bytes.starts_with(b"Octave-1-") || bytes.starts_with(b"\x1f\x8b") {
        return Some(Err(error!("this is Octave's own binary format, or a gzip file; {SAVE_AGAIN}")));
    }
    if let Some(mark @ (b"\0\x01IM" | b"\x01\0MI")) = bytes.get(124..128) {
        return Some(level_5::read(Cursor { bytes: &bytes[128..], big_endian: mark[0] == 1 }).map(classes::variables));
    }
    let cursors = [false, true].map(|big_endian| Cursor { bytes, big_endian });
    cursors.into_iter().find(|cursor| level_4::header(&mut cursor.clone()).is_ok()).map(level_4::read)
}
