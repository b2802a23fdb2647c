//! The record that a run starts from: the target, the entry point and the items that the engine calls.

use rustc_abi::Endian;
use rustc_hir::LangItem;
use rustc_hir::def_id::{DefId, LOCAL_CRATE};
use rustc_middle::ty::{Instance, Ty};
use rustc_session::config::{EntryFnType, sigpipe};
use rustc_span::DUMMY_SP;

use super::tests::harness_function;
use super::{Exporter, MANIFEST, item_at, monomorphic};
use crate::release::{self, library};
use crate::wire::{Id, Record};

enum Start {
    None,
    Main,
    /// `miri_start`, with no runtime around it.
    Bare,
}

impl<'tcx> Exporter<'tcx> {
    /// Queues what the engine can reach by itself. Returns the part of the manifest that names it.
    pub(super) fn find_roots(&mut self) -> Record {
        let tcx = self.tcx;
        self.find_symbols();
        let mut record = Record::default();
        if let Some(main) = harness_function(tcx, "main") {
            self.write_main(&mut record, main, sigpipe::DEFAULT);
        } else if let Some((main, EntryFnType::Main { sigpipe })) = tcx.entry_fn(()) {
            self.write_main(&mut record, main, sigpipe);
        } else if let Some(start) = self.local_symbol("miri_start") {
            self.check_miri_start(start);
            record.tag(Start::Bare as u8).link(self.function(Instance::mono(tcx, start)).id);
        } else {
            record.tag(Start::None as u8);
        }
        for id in self.language_items() {
            record.link(id);
        }
        record
    }

    /// Queues the roots that do not depend on the crate. Returns the start, the `main` and the test of a run that
    /// does nothing. Nearly every `main` returns `()`.
    pub(super) fn find_library_roots(&mut self) -> Record {
        let tcx = self.tcx;
        let mut record = Record::default();
        record.link(self.start_for(tcx.types.unit));
        self.language_items();
        let std = tcx.require_lang_item(LangItem::Start, DUMMY_SP).krate;
        let idle_main = || item_at(tcx, std, library::IDLE_FUNCTION);
        for item in [harness_function(tcx, "main").or_else(idle_main), harness_function(tcx, "idle")] {
            record.optional_link(item.map(|item| self.function(Instance::mono(tcx, item)).id));
        }
        record
    }

    fn language_items(&mut self) -> Vec<Id> {
        let tcx = self.tcx;
        let mut ids = library::ENGINE_CALLS.map(|item| self.function(self.language_item(item)).id).to_vec();
        let location = tcx.caller_location_ty().builtin_deref(true).expect("it is a reference");
        ids.push(self.type_id(tcx.erase_and_anonymize_regions(location)));
        ids
    }

    fn start_for(&mut self, result: Ty<'tcx>) -> Id {
        let tcx = self.tcx;
        let (start, arguments) =
            (tcx.require_lang_item(LangItem::Start, DUMMY_SP), tcx.mk_args(&[result.into()]));
        self.function(Instance::expect_resolve(tcx, monomorphic(), start, arguments, DUMMY_SP)).id
    }

    fn write_main(&mut self, record: &mut Record, main: DefId, sigpipe: u8) {
        let tcx = self.tcx;
        let start = self.start_for(release::signature_of(tcx, main).output());
        record.tag(Start::Main as u8).link(start);
        record.link(self.function(Instance::mono(tcx, main)).id).number(sigpipe.into());
    }

    fn check_miri_start(&self, start: DefId) {
        let tcx = self.tcx;
        let argv = Ty::new_imm_ptr(tcx, Ty::new_imm_ptr(tcx, tcx.types.u8));
        let expected = release::rust_signature(tcx, &[tcx.types.isize, argv], tcx.types.isize);
        if tcx.is_static(start) || release::signature_of(tcx, start) != expected {
            let message = "`miri_start` must be a `fn(argc: isize, argv: *const *const u8) -> isize`";
            tcx.dcx().span_fatal(tcx.def_span(start), message);
        }
    }

    pub(super) fn write_manifest(&mut self, roots: Record) {
        let session = self.tcx.sess;
        let target = &session.target;
        let mut record = Record::default();
        record.text(self.tcx.crate_name(LOCAL_CRATE).as_str()).text(session.cfg_version);
        record.text(session.opts.target_triple.tuple());
        record.text(target.os.desc()).text(target.arch.desc()).text(target.env.desc());
        record.flag(target.pointer_width == 64).flag(target.endian == Endian::Little);
        record.index(session.target_features.len());
        for feature in &session.target_features {
            record.text(feature.as_str());
        }
        record.flag(session.panic_strategy().unwinds()).append(roots);
        self.write_symbols(&mut record);
        self.tables.define(MANIFEST, record);
    }
}
