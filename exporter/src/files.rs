//! Writing files that other processes read.

use std::path::Path;
use std::{fs, io, process};

/// Leaves either the whole file or none of it, even if the process is killed.
pub fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        return fs::write(path, bytes);
    }
    let partial = path.with_added_extension(format!("{}.partial", process::id()));
    fs::write(&partial, bytes).and_then(|()| fs::rename(&partial, path)).inspect_err(|_| {
        _ = fs::remove_file(&partial);
    })
}
