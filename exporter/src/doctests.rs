//! The exporter's part in building doctests. `src/cargo/doctests.ts` has the rest.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, io};

use rustc_span::source_map::{FileLoader, RealFileLoader};

/// `src/lib.rs.doctest-3` names the generated file `3.rs`. It seems to lie beside the file that it was taken
/// from, so that `include_str!` finds what it would under rustdoc.
const MARK: &str = ".doctest-";

/// The folder of the generated files, while doctests are being built.
pub fn folder() -> Option<PathBuf> {
    env::var_os("TSMIRI_DOCTESTS").map(PathBuf::from)
}

/// The path of the file that a generated one was taken from.
pub fn documented_file(path: &str) -> Option<&str> {
    folder().and(path.rsplit_once(MARK)).map(|(documented, _)| documented)
}

pub struct Loader(pub PathBuf);

impl Loader {
    fn locate(&self, path: &Path) -> PathBuf {
        match path.file_name().and_then(|name| name.to_str()?.rsplit_once(MARK)) {
            Some((_, key)) => self.0.join(format!("{key}.rs")),
            None => path.to_owned(),
        }
    }
}

impl FileLoader for Loader {
    fn file_exists(&self, path: &Path) -> bool {
        RealFileLoader.file_exists(&self.locate(path))
    }

    fn read_file(&self, path: &Path) -> io::Result<String> {
        RealFileLoader.read_file(&self.locate(path))
    }

    fn read_binary_file(&self, path: &Path) -> io::Result<Arc<[u8]>> {
        RealFileLoader.read_binary_file(path)
    }

    fn current_directory(&self) -> io::Result<PathBuf> {
        RealFileLoader.current_directory()
    }
}
