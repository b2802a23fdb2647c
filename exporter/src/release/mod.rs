//! What belongs to one release of Rust: the compiler's flags and hooks, those of its interfaces that are apt to
//! change, and the names of the standard library's items. A move to another release starts here.

pub mod arguments;
pub mod driver;
pub mod incremental;
mod interfaces;
pub mod library;
pub mod libtest;
pub mod target_features;

pub use self::interfaces::*;
