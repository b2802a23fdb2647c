//! The items of the standard library that the exporter names.

use rustc_hir::LangItem;
use rustc_target::spec::Target;

/// The functions that the engine calls by itself, in the order of the manifest.
pub const ENGINE_CALLS: [LangItem; 4] =
    [LangItem::PanicCannotUnwind, LangItem::PanicInCleanup, LangItem::PanicNounwind, LangItem::Panic];

/// The path, within `std`, of a `fn()` that does nothing.
pub const IDLE_FUNCTION: &[&str] = &["hint", "spin_loop"];

/// The crate, and the path within it, of the module that declares the system's types and constants.
pub fn system_bindings(target: &Target) -> (&'static str, &'static [&'static str]) {
    if target.is_like_windows { ("std", &["sys", "pal", "windows", "c"]) } else { ("libc", &[]) }
}
