//! The rustc arguments that every target crate gets.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// rustc's MIR optimisations and its inserted debug checks would hide undefined behaviour from the engine.
const TARGET_FLAGS: &[&str] = &[
    "--cfg=miri",
    "--cfg=tsmiri",
    "-Zalways-encode-mir",
    "-Zextra-const-ub-checks",
    "-Zmir-emit-retag",
    "-Zmir-preserve-ub",
    "-Zmir-opt-level=0",
    "-Zmir-enable-passes=-CheckAlignment,-CheckNull,-CheckEnums",
    // Sharing would make each library collect its instances, for machine code that is never generated.
    "-Zshare-generics=no",
    // A closure is named by its path, not its line, so that names survive edits elsewhere in the file.
    "-Zspan-free-formats",
    // Paths are shortened in `file!()` and panic locations, and left alone in diagnostics.
    "--remap-path-scope=macro",
];

const SYSROOT_FLAGS: &[&str] =
    &["-Zforce-unstable-if-unmarked", "-Cdebug-assertions=off", "-Coverflow-checks=on"];

pub const HARNESS_CRATE: &str = "tsmiri_harness";
pub const SYSROOT: &str = "TSMIRI_SYSROOT";
pub const FINAL_FLAGS: &str = "TSMIRI_FINAL_FLAGS";

/// The value of an option written as `--name value` or `--name=value`.
pub fn value_of<'a>(arguments: &'a [String], name: &str) -> Option<&'a str> {
    arguments.iter().enumerate().find_map(|(index, argument)| match argument.strip_prefix(name)? {
        "" => arguments.get(index + 1).map(String::as_str),
        rest => rest.strip_prefix('='),
    })
}

static COMMAND_LINE: OnceLock<Vec<String>> = OnceLock::new();

/// Keeps the command line for `codegen_options`. The compiler keeps only what the options come to.
pub fn remember(arguments: &[String]) {
    COMMAND_LINE.get_or_init(|| arguments.to_vec());
}

/// The name and the value of each `-C` and `-Z` option, in order.
pub fn codegen_options() -> impl Iterator<Item = (String, &'static str)> {
    let arguments = COMMAND_LINE.get().map_or(&[][..], Vec::as_slice);
    let options = arguments.iter().enumerate().filter_map(|(index, argument)| match argument.as_str() {
        "-O" => Some("opt-level=3"),
        "-C" | "-Z" | "--codegen" => arguments.get(index + 1).map(String::as_str),
        joined => ["-C", "-Z", "--codegen="].into_iter().find_map(|prefix| joined.strip_prefix(prefix)),
    });
    options.map(|option| {
        let (name, value) = option.split_once('=').unwrap_or((option, ""));
        (name.replace('_', "-"), value)
    })
}

/// The whole command line. The given arguments come after the defaults, so that they win.
pub fn for_target_crate(given: Vec<String>) -> Vec<String> {
    let has = |name| value_of(&given, name).is_some();
    let library = env::var_os("TSMIRI_BUILD_SYSROOT").map(PathBuf::from);
    let mut before = vec!["rustc".to_owned()];
    before.extend(TARGET_FLAGS.iter().map(|&flag| flag.to_owned()));
    for (from, to) in path_prefixes(&given, library.as_deref()) {
        before.push(format!("--remap-path-prefix={}={to}", from.display()));
    }
    // Any `--check-cfg` turns the checking on, so it is added only to others.
    if has("--check-cfg") {
        before.push("--check-cfg=cfg(tsmiri)".to_owned());
    }
    if let (false, Ok(sysroot)) = (has("--sysroot"), env::var(SYSROOT)) {
        before.push(format!("--sysroot={sysroot}"));
    }
    let is_test = given.iter().any(|argument| argument == "--test");
    if is_test {
        before.push("-Zunstable-options".to_owned());
        before.push(format!("--extern=force,nounused:{HARNESS_CRATE}"));
    }

    // Cargo learns the target's crate types from the warnings of a `--print`, so nothing may silence them.
    if has("--print") {
        return [before, given].concat();
    }
    let final_flags = env::var(FINAL_FLAGS).unwrap_or_default();
    let mut after = Vec::new();
    if is_test || value_of(&given, "--crate-type").is_none_or(|kind| kind == "bin") {
        after.extend(final_flags.split('\x1f').filter(|flag| !flag.is_empty()));
    }
    if library.is_some() {
        after.extend(SYSROOT_FLAGS);
        if !has("--cap-lints") {
            after.push("--cap-lints=allow");
        }
        if value_of(&given, "--crate-name") == Some("panic_abort") {
            after.push("-Cpanic=abort");
        }
    }
    before.into_iter().chain(given).chain(after.into_iter().map(str::to_owned)).collect()
}

/// Rules that make every source path relative. Of those that match a path, the last applies.
fn path_prefixes(given: &[String], library: Option<&Path>) -> Vec<(PathBuf, String)> {
    let directory = env::current_dir().unwrap_or_default();
    let ancestors = directory.ancestors().enumerate();
    let mut rules: Vec<_> = ancestors.map(|(up, path)| (path.to_owned(), "../".repeat(up))).collect();
    rules.reverse();

    let sources = || given.iter().map(Path::new).filter(|path| path.extension() == Some("rs".as_ref()));
    let parent = if library.is_some() { "library/" } else { "" };
    if let (Ok(name), Ok(version)) = (env::var("CARGO_PKG_NAME"), env::var("CARGO_PKG_VERSION")) {
        // Cargo names the sources of a workspace's members relative to its root, and all others in full.
        if let Some(package) = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from)
            && env::var_os("CARGO_PRIMARY_PACKAGE").is_none()
            && sources().any(|source| source.starts_with(&package))
        {
            rules.push((package, format!("{parent}{name}-{version}")));
        }
        if let Some(generated) = env::var_os("OUT_DIR") {
            rules.push((generated.into(), format!("{parent}{name}-{version}/out")));
        }
    }
    if let Some(library) = library {
        rules.push((library.to_owned(), "library".to_owned()));
        if value_of(given, "--crate-name") == Some(HARNESS_CRATE) {
            let folders = sources().filter_map(Path::parent);
            rules.extend(folders.map(|folder| (folder.to_owned(), format!("library/{HARNESS_CRATE}"))));
        }
    }
    rules
}
