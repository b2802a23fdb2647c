//! The compiler's interfaces that are apt to change, each behind one name.

use rustc_abi::ExternAbi;
pub use rustc_data_structures::fingerprint::Fingerprint;
pub use rustc_data_structures::stable_hasher::StableHasher;
use rustc_hir::def_id::{DefId, LocalDefId};
use rustc_hir::{LangItem, Safety, find_attr};
pub use rustc_macros::HashStable;
use rustc_middle::ich::StableHashingContext;
use rustc_middle::mir::{Operand, Rvalue};
use rustc_middle::ty::{
    EarlyBinder, FieldDef, FnSig, GenericArgsRef, Instance, InstanceKind, Ty, TyCtxt, TypeFoldable, TypingEnv,
};
pub use rustc_session::config::CrateType;
use rustc_span::{Symbol, sym};

pub fn monomorphic<'tcx>() -> TypingEnv<'tcx> {
    TypingEnv::fully_monomorphized()
}

/// A hash that names one of the compiler's items in the same way in every session.
pub fn key_of(
    tcx: TyCtxt<'_>,
    item: impl for<'a> rustc_data_structures::stable_hasher::HashStable<StableHashingContext<'a>>,
) -> Fingerprint {
    tcx.with_stable_hashing_context(|mut context| {
        let mut hasher = StableHasher::new();
        item.hash_stable(&mut context, &mut hasher);
        hasher.finish()
    })
}

/// Of an item with no generic parameters.
pub fn type_of(tcx: TyCtxt<'_>, item: DefId) -> Ty<'_> {
    tcx.normalize_erasing_regions(monomorphic(), tcx.type_of(item).instantiate_identity())
}

/// Of a function with no generic parameters.
pub fn signature_of(tcx: TyCtxt<'_>, function: DefId) -> FnSig<'_> {
    tcx.normalize_erasing_late_bound_regions(monomorphic(), tcx.fn_sig(function).instantiate_identity())
}

/// That of a plain, safe `fn`.
pub fn rust_signature<'tcx>(tcx: TyCtxt<'tcx>, parameters: &[Ty<'tcx>], result: Ty<'tcx>) -> FnSig<'tcx> {
    tcx.mk_fn_sig(parameters.iter().copied(), result, false, Safety::Safe, ExternAbi::Rust)
}

pub fn field_type<'tcx>(tcx: TyCtxt<'tcx>, field: &FieldDef, arguments: GenericArgsRef<'tcx>) -> Ty<'tcx> {
    field.ty(tcx, arguments)
}

/// Fills in the generic parameters of something that stands in the instance's MIR.
pub fn instantiate<'tcx, T: TypeFoldable<TyCtxt<'tcx>>>(
    tcx: TyCtxt<'tcx>,
    instance: Instance<'tcx>,
    value: T,
) -> T {
    instance.instantiate_mir_and_normalize_erasing_regions(tcx, monomorphic(), EarlyBinder::bind(value))
}

pub fn drop_glue<'tcx>(tcx: TyCtxt<'tcx>, ty: Ty<'tcx>) -> Instance<'tcx> {
    Instance::resolve_drop_in_place(tcx, ty)
}

pub fn has_drop_glue<'tcx>(tcx: TyCtxt<'tcx>, ty: Ty<'tcx>) -> bool {
    !matches!(drop_glue(tcx, ty).def, InstanceKind::DropGlue(_, None))
}

pub fn is_drop_glue(tcx: TyCtxt<'_>, item: DefId) -> bool {
    tcx.is_lang_item(item, LangItem::DropInPlace)
}

/// The operand of an rvalue that only passes it on.
pub fn used_operand<'a, 'tcx>(value: &'a Rvalue<'tcx>) -> Option<&'a Operand<'tcx>> {
    if let Rvalue::Use(operand) = value { Some(operand) } else { None }
}

pub fn use_of(operand: Operand<'_>) -> Rvalue<'_> {
    Rvalue::Use(operand)
}

/// Whether an intrinsic has a body that is marked as making all the checks that the intrinsic calls for.
pub fn has_exact_fallback(tcx: TyCtxt<'_>, item: DefId) -> bool {
    let mark = [sym::miri, Symbol::intern("intrinsic_fallback_is_spec")];
    tcx.intrinsic(item).is_some_and(|intrinsic| !intrinsic.must_be_overridden)
        && tcx.get_attrs_by_path(item, &mark).next().is_some()
}

/// Whether `Option` is guaranteed to store its `None` as this type's null.
pub fn guarantees_null_niche(tcx: TyCtxt<'_>, item: DefId) -> bool {
    find_attr!(tcx, item, RustcNonnullOptimizationGuaranteed)
}

pub fn has_test_runner(tcx: TyCtxt<'_>) -> bool {
    find_attr!(tcx, crate, TestRunner(..))
}

pub fn is_test_descriptor(tcx: TyCtxt<'_>, item: LocalDefId) -> bool {
    find_attr!(tcx, item, RustcTestMarker(..))
}
