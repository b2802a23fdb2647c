//! The descriptors that `#[test]` generates, which are constants of libtest's private types.

use rustc_hir::def::DefKind;
use rustc_hir::def_id::LocalDefId;
use rustc_middle::mir::ConstValue;
use rustc_middle::mir::interpret::{GlobalAlloc, Scalar};
use rustc_middle::ty::{Instance, Ty, TyCtxt};
use rustc_span::Symbol;

pub struct Descriptor<'tcx> {
    pub name: &'tcx str,
    pub function: Instance<'tcx>,
    pub is_benchmark: bool,
    pub is_ignored: bool,
    pub ignore_reason: Option<&'tcx str>,
    pub should_panic: bool,
    pub expected_panic: Option<&'tcx str>,
}

/// `None` for a kind of test that is not known here.
pub fn read_descriptor(tcx: TyCtxt<'_>, item: LocalDefId) -> Option<Descriptor<'_>> {
    let test = Value::of(tcx, item)?;
    let (description, runner) = (test.field("desc")?, test.field("testfn")?);
    let should_panic = description.field("should_panic")?;
    Some(Descriptor {
        name: description.field("name")?.wrapped_text()?,
        function: runner.field("0")?.function()?,
        is_benchmark: match runner.variant()?.as_str() {
            "StaticTestFn" => false,
            "StaticBenchFn" | "StaticBenchAsTestFn" => true,
            _ => return None,
        },
        is_ignored: description.field("ignore")?.value.try_to_bool()?,
        ignore_reason: description.field("ignore_message")?.wrapped_text(),
        should_panic: should_panic.variant()?.as_str() != "No",
        expected_panic: should_panic.wrapped_text(),
    })
}

/// An evaluated constant, to be taken apart.
#[derive(Clone, Copy)]
struct Value<'tcx> {
    tcx: TyCtxt<'tcx>,
    value: ConstValue,
    ty: Ty<'tcx>,
}

impl<'tcx> Value<'tcx> {
    fn of(tcx: TyCtxt<'tcx>, item: LocalDefId) -> Option<Self> {
        let DefKind::Const { .. } = tcx.def_kind(item) else { return None };
        let value = tcx.const_eval_poly(item.into()).ok()?;
        Some(Value { tcx, value, ty: super::type_of(tcx, item.into()) })
    }

    fn variant(self) -> Option<Symbol> {
        let parts = self.tcx.try_destructure_mir_constant_for_user_output(self.value, self.ty)?;
        Some(self.ty.ty_adt_def()?.variant(parts.variant?).name)
    }

    fn field(self, name: &str) -> Option<Self> {
        let parts = self.tcx.try_destructure_mir_constant_for_user_output(self.value, self.ty)?;
        let variant = self.ty.ty_adt_def()?.variant(parts.variant?);
        let (value, ty) =
            parts.fields[variant.fields.iter().position(|field| field.name.as_str() == name)?];
        Some(Value { value, ty, ..self })
    }

    /// The string in a variant such as `Some("…")`.
    fn wrapped_text(self) -> Option<&'tcx str> {
        str::from_utf8(self.field("0")?.value.try_get_slice_bytes_for_diagnostics(self.tcx)?).ok()
    }

    fn function(self) -> Option<Instance<'tcx>> {
        let Scalar::Ptr(pointer, _) = self.value.try_to_scalar()? else { return None };
        match self.tcx.global_alloc(pointer.provenance.alloc_id()) {
            GlobalAlloc::Function { instance } => Some(instance),
            _ => None,
        }
    }
}
