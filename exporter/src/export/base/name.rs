//! A base's name: a hash of all that differs between the sessions that could export it.

use std::env;

use rustc_data_structures::fx::FxHashSet;
use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::ty::TyCtxt;
use rustc_middle::ty::print::with_no_trimmed_paths;

use super::key_of;
use crate::arguments;
use crate::export::is_in_sysroot;
use crate::export::tests::harness_function;

/// Set to export every bundle whole, which is what tests hold the base to.
const NO_BASE: &str = "TSMIRI_NO_BASE";

/// Options that differ from crate to crate, and change no MIR, layout or signature of the standard library.
/// Those that decide the run-time checks are here too, since what they come to is covered instead.
const IRRELEVANT_OPTIONS: &[&str] = &[
    "codegen-units",
    "debug-assertions",
    "debuginfo",
    "embed-bitcode",
    "extra-filename",
    "incremental",
    "linker",
    "lto",
    "metadata",
    "overflow-checks",
    "split-debuginfo",
    "strip",
    "unstable-options",
];

/// `None` for a program that the standard library does not start.
pub fn name_for(tcx: TyCtxt<'_>) -> Option<String> {
    let has_harness = harness_function(tcx, "main").is_some();
    let library: Vec<CrateNum> =
        tcx.crates(()).iter().copied().filter(|&it| is_in_sysroot(tcx, it)).collect();
    let start = tcx.lang_items().start_fn().filter(|start| library.contains(&start.krate));
    if start.is_none() || !(has_harness || tcx.entry_fn(()).is_some()) || env::var_os(NO_BASE).is_some() {
        return None;
    }
    let session = tcx.sess;
    let checks = [session.ub_checks(), session.contract_checks(), session.overflow_checks()];
    let options: Vec<_> = arguments::codegen_options()
        .filter(|(name, _)| !IRRELEVANT_OPTIONS.contains(&name.as_str()))
        .collect();
    let mut crates: Vec<_> = library
        .iter()
        .map(|&krate| (tcx.crate_hash(krate).as_u128(), path_of(tcx, krate.as_def_id())))
        .collect();
    crates.sort();
    let exporter = env::var("TSMIRI_EXPORTER_ID").unwrap_or_default();
    let handler = format!("{:?}", tcx.alloc_error_handler_kind(()));
    let paths = visible_paths(tcx, &library.into_iter().collect());
    let key = key_of(tcx, ((exporter, has_harness, &checks[..], options), (crates, handler, paths)));
    Some(format!("{:032x}", u128::from_le_bytes(key.to_le_bytes())))
}

/// Names are printed by the shortest path that the crate has to them: `std::ptr` or `core::ptr`, or a
/// dependency's re-export. The sum does not depend on the order of the map.
fn visible_paths(tcx: TyCtxt<'_>, library: &FxHashSet<CrateNum>) -> u128 {
    let parents = tcx.visible_parent_map(()).items().filter(|(item, _)| library.contains(&item.krate));
    let keys = parents.map(|(&item, &parent)| match library.contains(&parent.krate) {
        true => key_of(tcx, (item, parent)),
        false => key_of(tcx, (item, path_of(tcx, item))),
    });
    let numbers = keys.map(|key| u128::from_le_bytes(key.to_le_bytes())).into_sorted_stable_ord();
    numbers.into_iter().fold(0, u128::wrapping_add)
}

fn path_of(tcx: TyCtxt<'_>, item: DefId) -> String {
    with_no_trimmed_paths!(tcx.def_path_str(item))
}
