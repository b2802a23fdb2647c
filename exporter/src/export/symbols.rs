//! What a linker would do: match `extern` declarations with exported items, and gather link sections.

use rustc_ast::expand::allocator::{ALLOC_ERROR_HANDLER, AllocatorKind, default_fn_name, global_fn_name};
use rustc_data_structures::fx::FxHashMap;
use rustc_hir::attrs::Linkage;
use rustc_hir::def_id::{CrateNum, DefId, LOCAL_CRATE};
use rustc_middle::middle::codegen_fn_attrs::CodegenFnAttrFlags as Flags;
use rustc_middle::middle::dependency_format;
use rustc_middle::middle::exported_symbols::ExportedSymbol;
use rustc_middle::ty::{Instance, TyCtxt};
use rustc_span::Symbol;

use super::globals::Global;
use super::{Exporter, is_in_sysroot};
use crate::release::CrateType;
use crate::wire::{Id, Record};

#[derive(Default)]
pub struct Symbols {
    /// The standard library's symbols, which are exported only once a declaration names them.
    dormant: FxHashMap<String, Vec<DefId>>,
    exported: Vec<(String, DefId, Id)>,
    sections: Vec<(Symbol, DefId)>,
}

impl Symbols {
    pub fn names(&self) -> Vec<String> {
        self.exported.iter().map(|(name, ..)| name.clone()).collect()
    }
}

/// Whether an item has a fixed symbol name or is `#[used]`, so that it matters though no path names it.
pub fn is_seen_by_linker(tcx: TyCtxt<'_>, item: DefId) -> bool {
    tcx.def_kind(item).has_codegen_attrs() && !tcx.is_foreign_item(item) && {
        let attributes = tcx.codegen_fn_attrs(item);
        let is_used = attributes.flags.intersects(Flags::USED_COMPILER | Flags::USED_LINKER);
        (is_used || attributes.contains_extern_indicator())
            && !tcx.generics_of(item).requires_monomorphization(tcx)
    }
}

/// rustc mangles its internal symbols with its version. The engine knows them by their plain names.
fn symbol_name<'tcx>(tcx: TyCtxt<'tcx>, instance: Instance<'tcx>) -> String {
    let attributes = tcx.codegen_fn_attrs(instance.def_id());
    if attributes.flags.contains(Flags::RUSTC_STD_INTERNAL_SYMBOL) {
        attributes.symbol_name.unwrap_or_else(|| tcx.item_name(instance.def_id())).to_string()
    } else {
        tcx.symbol_name(instance).name.to_owned()
    }
}

/// The symbol that an item of an `extern` block stands for.
pub fn declared_name(tcx: TyCtxt<'_>, item: DefId) -> String {
    symbol_name(tcx, Instance::mono(tcx, item))
}

/// Whether a declaration holds the address of its symbol, or null, in place of being that symbol.
pub fn is_weak_import(tcx: TyCtxt<'_>, item: DefId) -> bool {
    tcx.codegen_fn_attrs(item).import_linkage == Some(Linkage::ExternalWeak)
}

/// rustc emits a codegen unit's statics in the order of their symbols. This is the part of a stable release's
/// symbol that decides it, up to the hash. The exporter's own symbols are mangled in another way.
fn place_in_object(tcx: TyCtxt<'_>, item: DefId) -> String {
    if tcx.codegen_fn_attrs(item).contains_extern_indicator() {
        return symbol_name(tcx, Instance::mono(tcx, item));
    }
    let names = tcx.def_path(item).data.into_iter().map(|part| part.data.to_string());
    let path: String = names.map(|name| format!("{}{name}", name.len())).collect();
    format!("_ZN{path}17h")
}

impl<'tcx> Exporter<'tcx> {
    pub(super) fn find_symbols(&mut self) {
        let tcx = self.tcx;
        let local = tcx.hir_crate_items(()).definitions().map(DefId::from);
        for item in local.filter(|&item| is_seen_by_linker(tcx, item)) {
            self.add_linked_item(item, false);
        }
        self.add_linked_crates(|_| true);
        for name in std::mem::take(&mut self.base.symbols) {
            self.wake_symbol(&name);
        }
        self.link_sections();
    }

    pub(super) fn find_library_symbols(&mut self) {
        let tcx = self.tcx;
        self.add_linked_crates(|krate| is_in_sysroot(tcx, krate));
        self.link_sections();
    }

    fn link_sections(&mut self) {
        let tcx = self.tcx;
        let mut statics = std::mem::take(&mut self.symbols.sections);
        statics.extend(&self.sections.named);
        // The linker is given each crate before those that it depends on, and so the local one first.
        let crates = tcx.postorder_cnums(());
        statics.sort_by_cached_key(|&(_, item)| {
            (crates.iter().rev().position(|&krate| krate == item.krate), place_in_object(tcx, item))
        });
        self.join_sections(&statics);
        statics
            .retain(|&(_, item)| is_seen_by_linker(tcx, item) && self.sections.placement_of(item).is_none());
        for &(_, item) in &statics {
            self.global_id(Global::Static(item));
        }
        self.symbols.sections = statics;
    }

    fn add_linked_crates(&mut self, is_wanted: impl Fn(CrateNum) -> bool) {
        let tcx = self.tcx;
        for (krate, &linkage) in tcx.dependency_formats(())[&CrateType::Executable].iter_enumerated() {
            // `compiler_builtins` has stand-ins for the C library, whose functions the engine provides.
            if krate == LOCAL_CRATE
                || linkage == dependency_format::Linkage::NotLinked
                || tcx.is_compiler_builtins(krate)
                || !is_wanted(krate)
            {
                continue;
            }
            let on_demand = is_in_sysroot(tcx, krate);
            for (symbol, _) in tcx.exported_non_generic_symbols(krate) {
                if let ExportedSymbol::NonGeneric(item) = *symbol {
                    self.add_linked_item(item, on_demand);
                }
            }
        }
    }

    fn add_linked_item(&mut self, item: DefId, on_demand: bool) {
        let tcx = self.tcx;
        let attributes = tcx.codegen_fn_attrs(item);
        if let (Some(section), true) = (attributes.link_section, tcx.is_static(item)) {
            self.symbols.sections.push((section, item));
        }
        if attributes.symbol_name.is_some()
            || attributes.flags.intersects(Flags::NO_MANGLE | Flags::RUSTC_STD_INTERNAL_SYMBOL)
        {
            let name = symbol_name(tcx, Instance::mono(tcx, item));
            if on_demand {
                self.symbols.dormant.entry(name).or_default().push(item);
            } else {
                self.export_symbol(name, item);
            }
        }
    }

    fn export_symbol(&mut self, name: String, item: DefId) {
        let id = if self.tcx.is_static(item) {
            self.global_id(Global::Static(item))
        } else {
            self.function(Instance::mono(self.tcx, item)).id
        };
        self.symbols.exported.push((name, item, id));
    }

    /// The symbol that a declaration names. Its definitions become part of the bundle.
    pub(super) fn import_symbol(&mut self, declaration: Instance<'tcx>) -> String {
        let mut name = symbol_name(self.tcx, declaration);
        // Without `std`, the code generator would define this one as a call of the default handler.
        if name == global_fn_name(ALLOC_ERROR_HANDLER)
            && self.tcx.alloc_error_handler_kind(()) == Some(AllocatorKind::Default)
        {
            name = default_fn_name(ALLOC_ERROR_HANDLER);
        }
        self.wake_symbol(&name);
        name
    }

    fn wake_symbol(&mut self, name: &str) {
        for item in self.symbols.dormant.remove(name).unwrap_or_default() {
            self.export_symbol(name.to_owned(), item);
        }
    }

    pub(super) fn local_symbol(&self, wanted: &str) -> Option<DefId> {
        let mut symbols = self.symbols.exported.iter();
        symbols.find(|(name, item, _)| name == wanted && item.is_local()).map(|&(_, item, _)| item)
    }

    pub(super) fn exported_static(&self, wanted: &str) -> Option<DefId> {
        let mut symbols = self.symbols.exported.iter();
        symbols
            .find(|&&(ref name, item, _)| name == wanted && self.tcx.is_static(item))
            .map(|&(_, item, _)| item)
    }

    pub(super) fn write_symbols(&mut self, record: &mut Record) {
        let tcx = self.tcx;
        // The order of discovery depends on the rest of the program, and fingerprints must not.
        self.symbols.exported.sort_by(|a, b| a.0.cmp(&b.0));
        record.index(self.symbols.exported.len());
        for &(ref name, item, id) in &self.symbols.exported {
            let is_weak = tcx.codegen_fn_attrs(item).linkage == Some(Linkage::WeakAny);
            record.text(name).flag(is_weak).text(tcx.crate_name(item.krate).as_str());
            record.flag(tcx.is_static(item)).link(id);
        }
        record.index(self.symbols.sections.len());
        for (section, item) in std::mem::take(&mut self.symbols.sections) {
            record.text(section.as_str()).link(self.global_id(Global::Static(item)));
        }
    }
}
