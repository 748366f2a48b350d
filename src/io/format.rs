//! Telling a file's format from its content.

use super::script::Record;
use super::{mat, npz, text};
use crate::error::{Result, bail, ensure};
use crate::model::limits;

pub(super) enum Content {
    Json(String),
    Script(String),
    /// The variables of a `.mat` or an `.npz` file.
    Variables(Record),
}

pub(super) fn recognize(bytes: &[u8]) -> Result<Content> {
    ensure!(bytes.len() <= limits::FILE_BYTES, TooLarge: "the input is past the limit of 256 MiB");
    if bytes.starts_with(b"PK\x03") || bytes.starts_with(b"PK\x05") {
        return npz::read(bytes).map(Content::Variables);
    }
    ensure!(
        !bytes.starts_with(b"\x93NUMPY"),
        "a .npy file has one unnamed array; save with numpy.savez('plant.npz', A=A, B=B, C=C)"
    );
    if let Some(variables) = mat::read(bytes) {
        return variables.map(Content::Variables);
    }
    let text = text::decode(bytes)?;
    ensure!(
        !text.starts_with("# Created by Octave"),
        "this is Octave's own text format; save it again with save('-v7', 'plant.mat')"
    );
    match text.trim_start().chars().next() {
        None => bail!("the file is empty"),
        Some('{') => Ok(Content::Json(text)),
        Some('[') if text.trim_start()[1..].trim_start().starts_with(['{', '[', ']']) => Ok(Content::Json(text)),
        Some('/' | '`') => {
            bail!("line 1: JSON has no comments or Markdown fences, and a script's comments begin with %")
        }
        Some(_) => Ok(Content::Script(text)),
    }
}
