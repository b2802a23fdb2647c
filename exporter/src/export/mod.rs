//! Walks everything that the entry points reach, and writes one record for each thing found.
//!
//! Asking for the id of a function, global or type queues it. `write_all_found` drains the queues.

mod abi;
mod assembly;
mod base;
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
mod sections;
mod simplify;
mod spans;
mod symbols;
mod system;
mod tests;
mod types;
mod vtables;

use std::mem::{self, ManuallyDrop};

use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::ty::layout::{LayoutCx, LayoutError, TyAndLayout};
use rustc_middle::ty::{Ty, TyCtxt};
use rustc_span::{SourceFileHash, SourceFileHashAlgorithm};

use self::base::Base;
pub use self::coverage::{is_users_library, library_coverable};
use self::sections::Named;
pub use self::symbols::is_seen_by_linker;
use crate::release::monomorphic;
use crate::wire::{Fingerprints, Id, Table, Tables, keys};

struct Exporter<'tcx> {
    tcx: TyCtxt<'tcx>,
    tables: Tables,
    base: base::Index,
    abi: abi::Abi<'tcx>,
    functions: functions::Functions<'tcx>,
    globals: globals::Globals<'tcx>,
    names: names::Names<'tcx>,
    sections: sections::Sections,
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

/// What a walk has found out too late.
enum Restart {
    /// The program needs more of a record than the base has written.
    WithoutBase,
    /// These may belong in sections that were laid out without them.
    WithStatics(Named),
}

/// The records of the program's table.
const MANIFEST: Id = Id { table: Table::Program, index: 0 };
const TESTS: Id = Id { table: Table::Program, index: 1 };
const SYSTEM_ITEMS: Id = Id { table: Table::Program, index: 2 };
const COVERABLE: Id = Id { table: Table::Program, index: 3 };
const BASE: Id = Id { table: Table::Program, index: 4 };

/// The result is of no use if the compiler has reported an error meanwhile.
pub fn export(tcx: TyCtxt<'_>) -> Exported {
    let (mut has_base, mut named) = (true, Named::default());
    loop {
        let mut exporter = Exporter::new(tcx, if has_base { Base::for_crate(tcx) } else { Base::default() });
        exporter.sections.named = named.clone();
        match exporter.export() {
            Ok(exported) => return exported,
            Err(Restart::WithoutBase) => assert!(mem::take(&mut has_base), "an empty base fits any program"),
            Err(Restart::WithStatics(more)) => named = more,
        }
    }
}

fn digest_of(bundle: &[u8]) -> String {
    let hash = SourceFileHash::new_in_memory(SourceFileHashAlgorithm::Sha256, bundle);
    hash.hash_bytes()[..12].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn is_in_sysroot(tcx: TyCtxt<'_>, krate: CrateNum) -> bool {
    let sysroot = tcx.sess.opts.sysroot.path();
    let sysroot = sysroot.canonicalize().unwrap_or_else(|_| sysroot.to_owned());
    krate != rustc_hir::def_id::LOCAL_CRATE
        && tcx.used_crate_source(krate).paths().any(|path| path.starts_with(sysroot.join("lib/rustlib")))
}

fn child_named(tcx: TyCtxt<'_>, module: DefId, name: &str) -> Option<DefId> {
    tcx.module_children(module).iter().find(|child| child.ident.as_str() == name)?.res.opt_def_id()
}

fn item_at(tcx: TyCtxt<'_>, krate: CrateNum, path: &[&str]) -> Option<DefId> {
    path.iter().try_fold(krate.as_def_id(), |module, name| child_named(tcx, module, name))
}

impl<'tcx> Exporter<'tcx> {
    fn new(tcx: TyCtxt<'tcx>, base: Base) -> Self {
        let mut tables = Tables::from(base.tables);
        while tables.count(Table::Program) <= BASE.index as usize {
            tables.reserve(Table::Program);
        }
        Exporter {
            tcx,
            abi: Default::default(),
            functions: Default::default(),
            globals: Default::default(),
            names: names::Names::new(tcx),
            sections: Default::default(),
            spans: spans::Spans::after(tcx, &tables, &base.index.files),
            symbols: Default::default(),
            types: Default::default(),
            vtables: Default::default(),
            base: base.index,
            tables,
        }
    }

    fn export(mut self) -> Result<Exported, Restart> {
        let laid_out = self.sections.named.len();
        let roots = self.find_roots();
        let tests = self.find_tests();
        if !self.tables.is_defined(BASE) {
            self.describe_base(None);
            self.write_system_items();
        }
        self.write_all_found();
        if self.upcasts_vtable_of_base() {
            return Err(Restart::WithoutBase);
        }
        if self.sections.named.len() > laid_out {
            return Err(Restart::WithStatics(self.sections.named));
        }
        self.write_manifest(roots);
        let fingerprints = Fingerprints::new(&self.tables);
        self.write_tests(tests, &fingerprints);
        self.write_coverable();
        self.spans.write(&mut self.tables);
        // The process is about to end, which frees it all faster.
        let tables = &mut ManuallyDrop::new(self).tables;
        let bundle = tables.finish();
        Ok(Exported { keys: keys::to_bytes(tables, &fingerprints), digest: digest_of(&bundle), bundle })
    }

    fn write_all_found(&mut self) {
        while self.write_next_function() || self.write_next_global() || self.close_over_upcasts() {}
        self.tcx.dcx().abort_if_errors();
        self.write_functions();
        self.write_vtables();
        self.write_types();
    }

    fn layout_of(&self, ty: Ty<'tcx>) -> Result<TyAndLayout<'tcx>, &'tcx LayoutError<'tcx>> {
        self.tcx.layout_of(monomorphic().as_query_input(ty))
    }

    fn layout_context(&self) -> LayoutCx<'tcx> {
        LayoutCx::new(self.tcx, monomorphic())
    }
}
