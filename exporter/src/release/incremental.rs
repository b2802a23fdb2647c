//! Lets rustc's incremental cache save the checking of unchanged code, without changing the bundle.
//!
//! The cache keeps the content of a constant's memory, but not which other results share that memory. A constant
//! would then have one address after a clean build and two after an edit, and a seed would not stand for one run.
//! So a value that holds memory is evaluated again, and the export joins a crate's equal literals, as rustc does.

use rustc_hir::def_id::LOCAL_CRATE;
use rustc_interface::DEFAULT_QUERY_PROVIDERS;
use rustc_middle::dep_graph::DepNodeIndex;
use rustc_middle::mir::ConstValue;
use rustc_middle::mir::interpret::{ConstAllocation, Scalar};
use rustc_middle::ty::TyCtxt;
use rustc_middle::util::Providers;

pub fn override_queries(providers: &mut Providers) {
    macro_rules! never_cached_if {
        ($query:ident, |$tcx:pat, $result:ident| $holds_memory:expr) => {
            providers.queries.$query = |tcx, key| {
                let $result = (DEFAULT_QUERY_PROVIDERS.queries.$query)(tcx, key);
                let $tcx = tcx;
                if tcx.dep_graph.is_fully_enabled() && $holds_memory {
                    tcx.dep_graph.read_index(DepNodeIndex::FOREVER_RED_NODE);
                }
                $result
            };
        };
    }
    never_cached_if!(eval_to_const_value_raw, |_, result| result.is_ok_and(is_in_memory));
    never_cached_if!(eval_static_initializer, |_, result| result.is_ok_and(has_pointers));
    // A plain number passes through memory that nothing can point to.
    never_cached_if!(eval_to_allocation_raw, |tcx, result| result.as_ref().is_ok_and(|it| {
        !it.ty.is_primitive() || has_pointers(tcx.global_alloc(it.alloc_id).unwrap_memory())
    }));
}

/// Whether a value lies in memory, or points to some.
pub fn is_in_memory(value: ConstValue) -> bool {
    !matches!(value, ConstValue::ZeroSized | ConstValue::Scalar(Scalar::Int(_)))
}

fn has_pointers(memory: ConstAllocation<'_>) -> bool {
    !memory.inner().provenance().ptrs().is_empty()
}

/// What rustc does after linking, which the export of a bundle does not come to. No query may follow.
pub fn save(tcx: TyCtxt<'_>) {
    if tcx.sess.opts.incremental.is_none() {
        return;
    }
    let hash = tcx.crate_hash(LOCAL_CRATE);
    tcx.finish();
    rustc_incremental::save_work_product_index(tcx.sess, &tcx.dep_graph, Default::default());
    rustc_incremental::finalize_session_directory(tcx.sess, Some(hash));
}
