//! Names for reports, as rustc prints them.

use rustc_hir::def::Namespace;
use rustc_hir::def_id::DefId;
use rustc_hir::limit::Limit;
use rustc_middle::ty::print::{FmtPrinter, PrintError, Printer, with_no_trimmed_paths};
use rustc_middle::ty::{GenericArgsRef, Ty, TyCtxt};

/// A type's name can be exponentially longer than its source. Past this many types, the rest is `...`.
const TYPES_IN_A_NAME: usize = 32;

pub fn of_type<'tcx>(tcx: TyCtxt<'tcx>, ty: Ty<'tcx>) -> String {
    print(tcx, Namespace::TypeNS, |printer| printer.print_type(ty))
}

pub fn of_item<'tcx>(tcx: TyCtxt<'tcx>, item: DefId, arguments: GenericArgsRef<'tcx>) -> String {
    print(tcx, Namespace::ValueNS, |printer| printer.print_def_path(item, arguments))
}

fn print<'tcx>(
    tcx: TyCtxt<'tcx>,
    namespace: Namespace,
    write: impl FnOnce(&mut FmtPrinter<'_, 'tcx>) -> Result<(), PrintError>,
) -> String {
    with_no_trimmed_paths!({
        let mut printer = FmtPrinter::new_with_limit(tcx, namespace, Limit::new(TYPES_IN_A_NAME));
        write(&mut printer).expect("printing to a string cannot fail");
        printer.into_buffer()
    })
}
