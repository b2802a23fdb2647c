//! Walks everything that the entry points reach, and writes one record for each thing found.
//!
//! Asking for the id of a function, global or type queues it. `export` drains the queues.

mod abi;
mod body;
mod calls;
mod control_flow;
mod coverage;
mod dropped_locals;
mod functions;
mod globals;
mod manifest;
mod names;
mod operands;
mod simplify;
mod spans;
mod symbols;
mod system;
mod tests;
mod types;
mod vtables;

use rustc_hir::def_id::CrateNum;
use rustc_middle::ty::layout::{LayoutCx, LayoutError, TyAndLayout};
use rustc_middle::ty::{Ty, TyCtxt, TypingEnv};
use rustc_span::{SourceFileHash, SourceFileHashAlgorithm};

pub use self::coverage::{is_users_library, library_coverable};
pub use self::symbols::is_seen_by_linker;
use crate::wire::{Fingerprints, Table, Tables, keys};

struct Exporter<'tcx> {
    tcx: TyCtxt<'tcx>,
    tables: Tables,
    abi: abi::Abi<'tcx>,
    functions: functions::Functions<'tcx>,
    globals: globals::Globals<'tcx>,
    names: names::Names<'tcx>,
    spans: spans::Spans<'tcx>,
    symbols: symbols::Symbols,
    types: types::Types<'tcx>,
    vtables: vtables::Vtables<'tcx>,
}

pub struct Exported {
    pub bundle: Vec<u8>,
    /// The start of the bundle's SHA-256, in hexadecimal.
    pub digest: String,
    pub keys: Vec<u8>,
}

/// The result is of no use if the compiler has reported an error meanwhile.
pub fn export(tcx: TyCtxt<'_>) -> Exported {
    let mut exporter = Exporter {
        tcx,
        tables: Tables::default(),
        abi: Default::default(),
        functions: Default::default(),
        globals: Default::default(),
        names: names::Names::new(tcx),
        spans: spans::Spans::new(tcx),
        symbols: Default::default(),
        types: Default::default(),
        vtables: Default::default(),
    };
    let [manifest, tests, system, coverable] = [(); 4].map(|()| exporter.tables.reserve(Table::Program));
    let roots = exporter.find_roots();
    let found_tests = exporter.find_tests();
    exporter.write_system_items(system);

    while exporter.write_next_function() || exporter.write_next_global() || exporter.close_over_upcasts() {}
    tcx.dcx().abort_if_errors();
    exporter.write_functions();
    exporter.write_vtables();
    exporter.write_types();
    exporter.write_manifest(manifest, roots);
    let fingerprints = Fingerprints::new(&exporter.tables);
    exporter.write_tests(tests, found_tests, &[manifest, system], &fingerprints);
    exporter.write_coverable(coverable);
    exporter.spans.write(&mut exporter.tables);
    // The process is about to end, which frees it all faster.
    let tables = &std::mem::ManuallyDrop::new(exporter).tables;
    let bundle = tables.to_bytes();
    Exported { keys: keys::to_bytes(tables, &fingerprints), digest: digest_of(&bundle), bundle }
}

fn digest_of(bundle: &[u8]) -> String {
    let hash = SourceFileHash::new_in_memory(SourceFileHashAlgorithm::Sha256, bundle);
    hash.hash_bytes()[..12].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn monomorphic<'tcx>() -> TypingEnv<'tcx> {
    TypingEnv::fully_monomorphized()
}

fn is_in_sysroot(tcx: TyCtxt<'_>, krate: CrateNum) -> bool {
    let sysroot = tcx.sess.opts.sysroot.path();
    let sysroot = sysroot.canonicalize().unwrap_or_else(|_| sysroot.to_owned());
    krate != rustc_hir::def_id::LOCAL_CRATE
        && tcx.used_crate_source(krate).paths().any(|path| path.starts_with(sysroot.join("lib/rustlib")))
}

impl<'tcx> Exporter<'tcx> {
    fn layout_of(&self, ty: Ty<'tcx>) -> Result<TyAndLayout<'tcx>, &'tcx LayoutError<'tcx>> {
        self.tcx.layout_of(monomorphic().as_query_input(ty))
    }

    fn layout_context(&self) -> LayoutCx<'tcx> {
        LayoutCx::new(self.tcx, monomorphic())
    }
}
