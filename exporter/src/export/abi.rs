//! Signatures, and which types may stand for each other in a call.
//!
//! The rules are those of "ABI compatibility" in the documentation of the primitive type `fn`.

use rustc_abi::{BackendRepr, CanonAbi, Primitive, Size};
use rustc_data_structures::fx::{FxHashMap, FxHashSet, FxIndexSet};
use rustc_macros::{Decodable_NoContext, Encodable_NoContext};
use rustc_middle::ty::layout::{FnAbiError, TyAndLayout};
use rustc_middle::ty::{self, AdtDef, Instance, List, PolyFnSig, Ty, TyCtxt};
use rustc_span::Span;
use rustc_target::callconv::FnAbi;

use super::base::{Index, key_of};
use super::{Exporter, monomorphic};
use crate::release::{self, HashStable};
use crate::wire::{Id, Record, Table};

#[derive(PartialEq, Eq, Hash, HashStable)]
enum AbiClass<'tcx> {
    /// No size and an alignment of 1, with nothing in it that C would pass.
    Trivial,
    ThinPointer,
    WidePointer {
        metadata: Ty<'tcx>,
    },
    Integer {
        size: Size,
        signed: bool,
    },
    Only(Ty<'tcx>),
}

#[derive(PartialEq, Eq, Hash, HashStable)]
struct SignatureKey<'tcx> {
    convention: CanonAbi,
    parameters: Vec<Ty<'tcx>>,
    result: Ty<'tcx>,
    fixed_count: Option<u32>,
    can_unwind: bool,
}

#[derive(Clone, Copy, Encodable_NoContext, Decodable_NoContext)]
pub struct Signature {
    pub id: Id,
    pub can_unwind: bool,
}

#[derive(Default)]
pub struct Abi<'tcx> {
    /// Those that the base lacks.
    classes: FxIndexSet<AbiClass<'tcx>>,
    signatures: FxHashMap<SignatureKey<'tcx>, Id>,
}

impl<'tcx> Abi<'tcx> {
    pub fn list(&self, tcx: TyCtxt<'tcx>, index: &mut Index) {
        index.abi_classes.extend(self.classes.iter().map(|class| key_of(tcx, class)).zip(0..));
        index.signatures.extend(self.signatures.iter().map(|(signature, &id)| (key_of(tcx, signature), id)));
    }
}

impl<'tcx> Exporter<'tcx> {
    /// `variadic` has the types of the arguments that a call passes for a C function's `...`.
    pub(super) fn instance_signature(
        &mut self,
        instance: Instance<'tcx>,
        variadic: &'tcx List<Ty<'tcx>>,
        span: Span,
    ) -> Signature {
        let input = monomorphic().as_query_input((instance, variadic));
        let abi = self.tcx.fn_abi_of_instance_no_deduced_attrs(input);
        self.signature(abi, instance.def.requires_caller_location(self.tcx), span)
    }

    pub(super) fn pointer_signature(
        &mut self,
        signature: PolyFnSig<'tcx>,
        variadic: &'tcx List<Ty<'tcx>>,
        span: Span,
    ) -> Signature {
        let abi = self.tcx.fn_abi_of_fn_ptr(monomorphic().as_query_input((signature, variadic)));
        self.signature(abi, false, span)
    }

    fn signature(
        &mut self,
        abi: Result<&FnAbi<'tcx, Ty<'tcx>>, &FnAbiError<'tcx>>,
        has_location: bool,
        span: Span,
    ) -> Signature {
        let abi = match abi {
            Ok(abi) => abi,
            Err(FnAbiError::Layout(error)) => self.tcx.dcx().span_fatal(span, error.to_string()),
        };
        let parameters = &abi.args[..abi.args.len() - usize::from(has_location)];
        let key = SignatureKey {
            convention: abi.conv,
            parameters: parameters.iter().map(|parameter| parameter.layout.ty).collect(),
            result: abi.ret.layout.ty,
            fixed_count: abi.c_variadic.then_some(abi.fixed_count),
            can_unwind: abi.can_unwind,
        };
        Signature { id: self.signature_id(key), can_unwind: abi.can_unwind }
    }

    /// For a function that the exporter makes up. It cannot unwind.
    pub(super) fn plain_signature(&mut self, parameters: Vec<Ty<'tcx>>, result: Ty<'tcx>) -> Id {
        let convention = CanonAbi::Rust;
        self.signature_id(SignatureKey {
            convention,
            parameters,
            result,
            fixed_count: None,
            can_unwind: false,
        })
    }

    fn signature_id(&mut self, key: SignatureKey<'tcx>) -> Id {
        self.abi.signatures.get(&key).copied().unwrap_or_else(|| {
            let known = self.base.signatures.get(&key_of(self.tcx, &key)).copied();
            let id = known.unwrap_or_else(|| self.add_signature(&key));
            self.abi.signatures.insert(key, id);
            id
        })
    }

    fn add_signature(&mut self, key: &SignatureKey<'tcx>) -> Id {
        let mut record = Record::default();
        record.text(&format!("{:?}", key.convention)).index(key.parameters.len());
        for &parameter in &key.parameters {
            record.link(self.type_id(parameter));
        }
        record.link(self.type_id(key.result));
        match key.fixed_count {
            Some(count) => record.number(count.into()),
            None => record.null(),
        };
        record.flag(key.can_unwind);
        self.tables.add(Table::Signatures, record)
    }

    /// Writes the number of a type's class. The numbering depends on the rest of the program, so fingerprints
    /// cover what the class is instead.
    pub(super) fn write_abi_key(
        &mut self,
        record: &mut Record,
        ty: Ty<'tcx>,
        layout: Option<TyAndLayout<'tcx>>,
    ) {
        let class = layout.map_or(AbiClass::Only(ty), |layout| self.abi_class(layout));
        match class {
            AbiClass::Trivial => record.cover("trivial"),
            AbiClass::ThinPointer => record.cover("thin pointer"),
            AbiClass::Integer { size, signed } => record.cover(("integer", size.bytes(), signed)),
            AbiClass::WidePointer { metadata } => {
                record.cover("wide pointer");
                // The metadata is a length, or the `DynMetadata` of a trait object.
                if let ty::Adt(_, arguments) = metadata.kind() {
                    record.depend_on(self.pointee_id(arguments.type_at(0)));
                }
            }
            AbiClass::Only(inner) => record.depend_on(self.part_id(inner)),
        }
        let known = self.base.abi_classes.get(&key_of(self.tcx, &class)).copied();
        record.unhashed(
            known.unwrap_or_else(|| self.base.abi_classes.len() + self.abi.classes.insert_full(class).0),
        );
    }

    fn abi_class(&self, layout: TyAndLayout<'tcx>) -> AbiClass<'tcx> {
        if self.is_trivial(layout) {
            return AbiClass::Trivial;
        }
        let wrapped = self.unwrap_transparent(layout, &|_| true);
        let layout = self.non_null_payload(wrapped).unwrap_or(wrapped);
        if let BackendRepr::Scalar(scalar) = layout.backend_repr
            && let Primitive::Pointer(_) = scalar.primitive()
        {
            return AbiClass::ThinPointer;
        }
        let tcx = self.tcx;
        let wide = |pointee: Ty<'tcx>| AbiClass::WidePointer {
            metadata: pointee.ptr_metadata_ty(tcx, |ty| tcx.normalize_erasing_regions(monomorphic(), ty)),
        };
        match *layout.ty.kind() {
            ty::Ref(_, pointee, _) | ty::RawPtr(pointee, _) => wide(pointee),
            ty::Adt(..) if layout.ty.is_box_global(tcx) => wide(layout.ty.expect_boxed_ty()),
            ty::Int(_) | ty::Uint(_) | ty::Char => {
                AbiClass::Integer { size: layout.size, signed: layout.ty.is_signed() }
            }
            _ => AbiClass::Only(layout.ty),
        }
    }

    /// Some calling conventions give a place to an empty C struct, or to an empty array of what has a size.
    fn is_trivial(&self, layout: TyAndLayout<'tcx>) -> bool {
        // Each type is looked at once, as one of no size can nest any number of fields.
        let (mut seen, mut pending) = (FxHashSet::default(), vec![layout.ty]);
        while let Some(ty) = pending.pop() {
            if !seen.insert(ty) {
                continue;
            }
            if !self.layout_of(ty).is_ok_and(|layout| layout.is_1zst()) {
                return false;
            }
            match *ty.kind() {
                ty::Array(element, _) => pending.push(element),
                ty::Tuple(fields) => pending.extend(fields),
                ty::Adt(adt, _) if adt.repr().c() => return false,
                ty::Adt(adt, arguments) if !adt.is_enum() || adt.repr().transparent() => {
                    pending.extend(adt.all_fields().map(|field| {
                        self.tcx.normalize_erasing_regions(
                            monomorphic(),
                            release::field_type(self.tcx, field, arguments),
                        )
                    }))
                }
                _ => {}
            }
        }
        true
    }

    fn unwrap_transparent(
        &self,
        layout: TyAndLayout<'tcx>,
        may_enter: &dyn Fn(AdtDef<'tcx>) -> bool,
    ) -> TyAndLayout<'tcx> {
        let context = self.layout_context();
        let inner = match *layout.ty.kind() {
            ty::Pat(..) => Some(layout.field(&context, 0)),
            ty::Adt(adt, _) if adt.repr().transparent() && may_enter(adt) => {
                let mut fields = (0..layout.fields.count()).map(|index| layout.field(&context, index));
                let with_size = layout.non_1zst_field(&context).map(|(_, field)| field);
                with_size.or_else(|| fields.find(|&field| !self.is_trivial(field)))
            }
            _ => None,
        };
        inner.map_or(layout, |inner| self.unwrap_transparent(inner, may_enter))
    }

    /// The `T` of an enum shaped like `Option<T>`, where null is guaranteed to stand for the other variant.
    fn non_null_payload(&self, layout: TyAndLayout<'tcx>) -> Option<TyAndLayout<'tcx>> {
        let tcx = self.tcx;
        let ty::Adt(adt, arguments) = *layout.ty.kind() else { return None };
        let [first, second] = &adt.variants().raw[..] else { return None };
        let fields = |variant: &ty::VariantDef| -> Option<Vec<_>> {
            variant
                .fields
                .iter()
                .map(|field| self.layout_of(release::field_type(tcx, field, arguments)).ok())
                .collect()
        };
        let (first, second) = (fields(first)?, fields(second)?);
        let is_empty = |fields: &[TyAndLayout<'tcx>]| fields.iter().all(|field| field.is_1zst());
        let payload = match (&first[..], &second[..]) {
            (other, &[payload]) if is_empty(other) => payload,
            (&[payload], other) if is_empty(other) => payload,
            _ => return None,
        };
        let is_non_null = |adt: AdtDef<'tcx>| release::guarantees_null_niche(tcx, adt.did());
        let payload = self.unwrap_transparent(payload, &|adt| adt.is_struct() && !is_non_null(adt));
        match *payload.ty.kind() {
            ty::Ref(..) | ty::FnPtr(..) => Some(payload),
            ty::Adt(adt, _) if is_non_null(adt) => {
                Some(self.unwrap_transparent(payload, &|adt| adt.is_struct()))
            }
            _ => None,
        }
    }
}
