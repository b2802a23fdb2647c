//! Names for reports, as rustc prints them.

use rustc_data_structures::fx::FxHashMap;
use rustc_hir::LangItem;
use rustc_hir::def::Namespace;
use rustc_hir::def_id::DefId;
use rustc_hir::limit::Limit;
use rustc_middle::ty::print::{FmtPrinter, PrintError, Printer, with_no_trimmed_paths};
use rustc_middle::ty::{GenericArgsRef, Ty, TyCtxt};

/// A type's name can be exponentially longer than its source. Past this many types, the rest is `...`.
const TYPES_IN_A_NAME: usize = 32;

pub struct Names<'tcx> {
    tcx: TyCtxt<'tcx>,
    /// rustc names a local `async` block by its place, which may be an absolute path and moves with each
    /// edit. This gives the block's item path for each such place.
    coroutines: FxHashMap<String, String>,
}

impl<'tcx> Names<'tcx> {
    pub fn new(tcx: TyCtxt<'tcx>) -> Self {
        let coroutines = tcx.hir_body_owners().filter(|&item| tcx.is_coroutine(item.into())).map(|item| {
            let place = tcx.sess.source_map().span_to_diagnostic_string(tcx.def_span(item));
            (place, with_no_trimmed_paths!(tcx.def_path_str(item)))
        });
        Names { tcx, coroutines: coroutines.collect() }
    }

    pub fn of_type(&self, ty: Ty<'tcx>) -> String {
        // The engine knows a panic's message by this name, and rustc would use the crate's own path to it.
        if ty.ty_adt_def().is_some_and(|it| self.tcx.is_lang_item(it.did(), LangItem::String)) {
            return "std::string::String".to_owned();
        }
        self.print(Namespace::TypeNS, |printer| printer.print_type(ty))
    }

    pub fn of_item(&self, item: DefId, arguments: GenericArgsRef<'tcx>) -> String {
        self.print(Namespace::ValueNS, |printer| printer.print_def_path(item, arguments))
    }

    fn print(
        &self,
        namespace: Namespace,
        write: impl FnOnce(&mut FmtPrinter<'_, 'tcx>) -> Result<(), PrintError>,
    ) -> String {
        let mut name = with_no_trimmed_paths!({
            let mut printer = FmtPrinter::new_with_limit(self.tcx, namespace, Limit::new(TYPES_IN_A_NAME));
            write(&mut printer).expect("printing to a string cannot fail");
            printer.into_buffer()
        });
        // A place stands between `@` and `}`.
        let mut end = name.len();
        while let Some(at) = name[..end].rfind('@') {
            let place = at + 1..at + name[at..].find('}').unwrap_or(1);
            if let Some(path) = self.coroutines.get(&name[place.clone()]) {
                name.replace_range(place, path);
            }
            end = at;
        }
        name
    }
}
