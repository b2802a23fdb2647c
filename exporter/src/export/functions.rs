//! Monomorphic functions: what each one is, apart from its body.

use rustc_data_structures::fx::FxHashMap;
use rustc_hir::LangItem;
use rustc_hir::attrs::InlineAttr;
use rustc_hir::def_id::DefId;
use rustc_macros::{Decodable_NoContext, Encodable_NoContext};
use rustc_middle::middle::codegen_fn_attrs::TargetFeatureKind;
use rustc_middle::ty::{self, GenericArgKind, Instance, InstanceKind, List, TyCtxt};
use rustc_span::DUMMY_SP;

use super::abi::Signature;
use super::base::{Index, key_of};
use super::{Exporter, body};
use crate::release;
use crate::wire::{Id, Record, Table};

pub enum Implementation {
    Mir,
    Intrinsic,
    Foreign,
    Virtual,
    Missing,
    Assembly,
}

#[derive(Clone, Copy, Encodable_NoContext, Decodable_NoContext)]
pub struct Function {
    pub id: Id,
    pub signature: Signature,
}

struct Found<'tcx> {
    id: Id,
    instance: Instance<'tcx>,
    signature: Signature,
    /// The function that first named this one, and the length of that chain.
    parent: Option<usize>,
    depth: usize,
}

/// Complete but for the id of the body.
struct Described {
    id: Id,
    item: DefId,
    record: Record,
    body: Option<Record>,
}

#[derive(Default)]
pub struct Functions<'tcx> {
    known: FxHashMap<Instance<'tcx>, Function>,
    /// Those that the base lacks.
    found: Vec<Found<'tcx>>,
    /// Positions in `found`. A stack, so that endless instantiation meets its limit before it fans out.
    queue: Vec<usize>,
    /// The function being written, or the one that named the global being written.
    pub current: Option<usize>,
    described: Vec<Described>,
}

impl<'tcx> Functions<'tcx> {
    pub fn list(&self, tcx: TyCtxt<'tcx>, index: &mut Index) {
        index
            .functions
            .extend(self.known.iter().map(|(instance, &function)| (key_of(tcx, instance), function)));
    }
}

impl<'tcx> Exporter<'tcx> {
    pub(super) fn function(&mut self, instance: Instance<'tcx>) -> Function {
        if let Some(&function) = self.functions.known.get(&instance) {
            return function;
        }
        if let Some(&function) = self.base.functions.get(&key_of(self.tcx, instance)) {
            self.functions.known.insert(instance, function);
            return function;
        }
        let signature =
            self.instance_signature(instance, List::empty(), self.tcx.def_span(instance.def_id()));
        let function = Function { id: self.tables.reserve(Table::Functions), signature };

        let Functions { known, found, queue, current, .. } = &mut self.functions;
        let depth = current.map_or(0, |parent| found[parent].depth + 1);
        queue.push(found.len());
        found.push(Found { id: function.id, instance, signature, parent: *current, depth });
        known.insert(instance, function);
        function
    }

    pub(super) fn language_item(&self, item: LangItem) -> Instance<'tcx> {
        Instance::mono(self.tcx, self.tcx.require_lang_item(item, DUMMY_SP))
    }

    /// Returns whether there was one.
    pub(super) fn write_next_function(&mut self) -> bool {
        let Some(index) = self.functions.queue.pop() else { return false };
        self.functions.current = Some(index);
        self.check_instantiation_depth(index);
        let Found { id, instance, signature, .. } = self.functions.found[index];
        let (tcx, item) = (self.tcx, instance.def_id());
        let attributes = tcx.codegen_instance_attrs(instance.def);

        let mut record = Record::default();
        let name = self.function_name(instance);
        record.text(&name).text(tcx.crate_name(item.krate).as_str());
        record.unhashed(self.spans.shown(tcx.def_span(item)));
        self.spans.cover_origin(&mut record, tcx.def_span(item));
        record.link(signature.id).flag(instance.def.requires_caller_location(tcx));
        let features = attributes.target_features.iter().filter(|it| it.kind != TargetFeatureKind::Implied);
        record.index(features.clone().count());
        for feature in features {
            record.text(feature.name.as_str());
        }
        let is_generic = instance.args.non_erasable_generics().next().is_some();
        record.flag(is_generic || attributes.inline != InlineAttr::Never);

        let mut body = self.write_implementation(&mut record, instance).map(|it| body::describe(self, it));
        // Many small functions have equal bodies, which each test's fingerprint would have to tell apart.
        if let Some(body) = &mut body {
            body.cover(&name);
        }
        self.functions.described.push(Described { id, item, record, body });
        true
    }

    /// Bodies are sorted by their generic definition. Instances of one then compress against each other, and
    /// the modules that a run never enters share chunks that it never unpacks.
    pub(super) fn write_functions(&mut self) {
        let mut described = std::mem::take(&mut self.functions.described);
        described.sort_by_cached_key(|function| {
            (self.tcx.stable_crate_id(function.item.krate), function.item.index)
        });
        for Described { id, mut record, body, .. } in described {
            record.optional_link(body.map(|body| self.tables.add(Table::Bodies, body)));
            self.tables.define(id, record);
        }
    }

    fn function_name(&self, instance: Instance<'tcx>) -> String {
        let name = self.names.of_item(instance.def_id(), instance.args);
        match instance.def {
            // These call the function whose name they share.
            InstanceKind::ReifyShim(..) | InstanceKind::VTableShim(_) => name + " - shim",
            _ => name,
        }
    }

    /// Returns the instance whose MIR is the function's body, if it has one.
    fn write_implementation(
        &mut self,
        record: &mut Record,
        instance: Instance<'tcx>,
    ) -> Option<Instance<'tcx>> {
        let tcx = self.tcx;
        match instance.def {
            InstanceKind::Intrinsic(item) => {
                let has_fallback = release::has_exact_fallback(tcx, item);
                record.tag(Implementation::Intrinsic as u8).text(tcx.item_name(item).as_str());
                self.write_generic_arguments(record, instance);
                record.flag(has_fallback);
                has_fallback.then(|| Instance::new_raw(item, instance.args))
            }
            InstanceKind::Virtual(_, slot) => {
                let dynamic = self.type_id(instance.args.type_at(0));
                record.tag(Implementation::Virtual as u8).index(slot).link(dynamic);
                None
            }
            InstanceKind::Item(item) if tcx.is_foreign_item(item) => {
                record.tag(Implementation::Foreign as u8).text(&self.import_symbol(instance));
                None
            }
            InstanceKind::Item(item) if !tcx.is_mir_available(item) && !tcx.is_constructor(item) => {
                let reason =
                    format!("the crate `{}` was compiled without its MIR", tcx.crate_name(item.krate));
                record.tag(Implementation::Missing as u8).text(&reason);
                None
            }
            _ => {
                record.tag(Implementation::Mir as u8);
                Some(instance)
            }
        }
    }

    fn write_generic_arguments(&mut self, record: &mut Record, instance: Instance<'tcx>) {
        record.index(instance.args.non_erasable_generics().count());
        for argument in instance.args.non_erasable_generics() {
            match argument {
                GenericArgKind::Type(ty) => _ = record.flag(true).link(self.type_id(ty)),
                GenericArgKind::Const(constant) => {
                    let leaves = leaves(constant);
                    record.flag(false).index(leaves.len());
                    leaves.into_iter().for_each(|leaf| _ = record.unsigned(leaf));
                }
                GenericArgKind::Lifetime(_) => unreachable!("lifetimes are erasable"),
            }
        }
    }

    /// A function that calls itself at ever larger types is an error in rustc too.
    fn check_instantiation_depth(&self, index: usize) {
        let found = &self.functions.found;
        let (item, limit) = (found[index].instance.def_id(), self.tcx.recursion_limit().0);
        if found[index].depth <= limit {
            return;
        }
        let chain = std::iter::successors(Some(index), |&index| found[index].parent);
        let repeats = chain.filter(|&index| found[index].instance.def_id() == item).count();
        // Drop glue recurs once for each level of a type, so rustc gives it four times the room.
        let allowed = if release::is_drop_glue(self.tcx, item) { limit * 4 } else { limit };
        if repeats > allowed + 1 {
            let name = self.function_name(found[index].instance);
            let message = format!("reached the recursion limit while instantiating `{name}`");
            self.tcx.dcx().span_fatal(self.tcx.def_span(item), message);
        }
    }
}

fn leaves(constant: ty::Const<'_>) -> Vec<u128> {
    match **constant.to_value().valtree {
        ty::ValTreeKind::Leaf(leaf) => vec![leaf.to_bits_unchecked()],
        ty::ValTreeKind::Branch(branches) => branches.iter().flat_map(|branch| leaves(branch)).collect(),
    }
}
