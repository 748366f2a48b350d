//! Files: read within the size limit, and written whole or not at all.

use std::io::{Read, Write};
use std::path::Path;

use crate::error::{Result, ensure, error};
use crate::model::limits::FILE_BYTES;

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    let open = || {
        let file = std::fs::File::open(path).map_err(|cause| error!(File: "cannot be read: {cause}"))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        ensure!(size <= FILE_BYTES as u64, TooLarge: "its {size} bytes are past the limit of 256 MiB");
        read_all(file, FILE_BYTES)
    };
    open().map_err(|error| error.at(path.display()))
}

/// Reads a stream to its end, which must come within `most` bytes.
pub(crate) fn read_all(stream: impl Read, most: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(1 << 14);
    stream.take(most as u64 + 1).read_to_end(&mut bytes).map_err(|cause| error!(File: "cannot be read: {cause}"))?;
    ensure!(bytes.len() <= most, TooLarge: "the data is past the limit of 256 MiB");
    Ok(bytes)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Fails early, so that no long run is lost to a mistyped folder.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    ensure!(
        folder_of(path).is_dir(),
        File: "{}: cannot be written: there is no folder {}",
        path.display(),
        folder_of(path).display()
    );
    ensure!(!path.is_dir(), File: "{}: cannot be written: it is a folder", path.display());
    Ok(())
}

/// Writes beside the target and renames, so that a failure leaves the old file as it was.
pub(crate) fn write(path: &Path, content: &[u8]) -> Result<()> {
    let attempt = || -> std::io::Result<()> {
        let (target, existing) = (path.canonicalize().unwrap_or_else(|_| path.into()), path.metadata().ok());
        // A device or a pipe cannot be replaced, and has nothing to lose.
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return std::fs::OpenOptions::new().write(true).open(path)?.write_all(content);
        }
        let mut draft = tempfile::Builder::new().make_in(folder_of(&target), |name| std::fs::File::create_new(name))?;
        draft.write_all(content)?;
        existing.map_or(Ok(()), |metadata| draft.as_file().set_permissions(metadata.permissions()))?;
        draft.as_file().sync_all()?;
        draft.persist(target).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|cause| error!(File: "{}: cannot be written: {cause}", path.display()))
}
