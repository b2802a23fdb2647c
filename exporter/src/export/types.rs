//! Types and their layouts.

use std::mem;

use rustc_abi::{BackendRepr, FieldsShape, Scalar, Size, TagEncoding, VariantIdx, Variants};
use rustc_data_structures::fx::FxHashMap;
use rustc_middle::ty::layout::TyAndLayout;
use rustc_middle::ty::util::Discr;
use rustc_middle::ty::{self, AdtDef, CoroutineArgsExt, Ty, TyCtxt, VariantDef};

use super::base::{Index, key_of};
use super::{Exporter, monomorphic};
use crate::wire::{Id, Record, Table};

/// `struct Nest<T>(*const Nest<Vec<T>>)` reaches endless types. The walk gives up this many pointers away
/// from any type that a function uses, or sooner if it fans out.
const MAX_POINTER_DISTANCE: usize = 100;
const MAX_DISTANT_TYPES: usize = 20_000;
const NEAR_DISTANCE: usize = 3;

enum Kind {
    Bool,
    Char,
    Float,
    Never,
    Str,
    Foreign,
    FunctionPointer,
    Int,
    Pointer,
    Array,
    Slice,
    Dynamic,
    Struct,
    Union,
    Enum,
    Coroutine,
}

enum Role {
    Plain,
    Box,
    CustomBox,
    UnsafeCell,
    MaybeDangling,
    Simd,
}

enum Metadata {
    None,
    Length,
    Vtable,
}

enum Tag {
    Single,
    Direct,
    Niche,
}

#[derive(Default)]
pub struct Types<'tcx> {
    ids: FxHashMap<Ty<'tcx>, Id>,
    queue: Vec<(Id, Ty<'tcx>)>,
    /// Types that only the pointers written so far name.
    pointees: Vec<(Id, Ty<'tcx>)>,
}

impl<'tcx> Types<'tcx> {
    pub fn list(&self, tcx: TyCtxt<'tcx>, index: &mut Index) {
        index.types.extend(self.ids.iter().map(|(ty, &id)| (key_of(tcx, ty), id)));
    }
}

impl<'tcx> Exporter<'tcx> {
    pub(super) fn type_id(&mut self, ty: Ty<'tcx>) -> Id {
        let (id, is_new) = self.intern_type(ty);
        if is_new {
            self.types.queue.push((id, ty));
        }
        id
    }

    fn intern_type(&mut self, ty: Ty<'tcx>) -> (Id, bool) {
        let mut is_new = false;
        let id = *self.types.ids.entry(ty).or_insert_with(|| {
            let known = self.base.types.get(&key_of(self.tcx, ty)).copied();
            is_new = known.is_none();
            known.unwrap_or_else(|| self.tables.reserve(Table::Types))
        });
        (id, is_new)
    }

    /// A type that another holds by value is written in the same round, even if a pointer named it first.
    pub(super) fn part_id(&mut self, ty: Ty<'tcx>) -> Id {
        let (id, _) = self.intern_type(ty);
        if !self.tables.is_defined(id) {
            self.types.queue.push((id, ty));
        }
        id
    }

    /// A type that only pointers name is written in the next round.
    pub(super) fn pointee_id(&mut self, ty: Ty<'tcx>) -> Id {
        let (id, is_new) = self.intern_type(ty);
        if is_new {
            self.types.pointees.push((id, ty));
        }
        id
    }

    /// Runs last, since types name nothing but types.
    pub(super) fn write_types(&mut self) {
        for distance in 0.. {
            let count = self.types.queue.len();
            if count == 0 {
                break;
            }
            let too_far =
                distance > MAX_POINTER_DISTANCE || (distance > NEAR_DISTANCE && count > MAX_DISTANT_TYPES);
            while let Some((id, ty)) = self.types.queue.pop() {
                if !self.tables.is_defined(id) {
                    let record = self.describe_type(ty, too_far);
                    self.tables.define(id, record);
                }
            }
            self.types.queue = mem::take(&mut self.types.pointees);
        }
    }

    fn describe_type(&mut self, mut ty: Ty<'tcx>, too_far: bool) -> Record {
        let tcx = self.tcx;
        let mut record = Record::default();
        record.text(&self.names.of_type(ty));
        while let ty::UnsafeBinder(inner) = *ty.kind() {
            ty = tcx.instantiate_bound_regions_with_erased(inner.into());
        }
        let layout = if too_far { None } else { self.layout_of(ty).ok() };
        let metadata = match layout {
            Some(layout) if layout.is_sized() => Metadata::None,
            _ => match tcx.struct_tail_for_codegen(ty, monomorphic()).kind() {
                ty::Slice(_) | ty::Str => Metadata::Length,
                ty::Dynamic(..) => Metadata::Vtable,
                _ => Metadata::None,
            },
        };
        record.tag(metadata as u8);
        // A type with no layout, such as one too big for the target, can still be pointed to.
        let Some(layout) = layout else {
            record.number(0).number(1).flag(false).flag(false).flag(true).flag(true);
            self.write_abi_key(&mut record, ty, None);
            record.tag(Kind::Foreign as u8);
            return record;
        };
        record.unsigned(layout.size.bytes().into()).number(layout.align.abi.bytes());
        record.flag(layout.is_sized()).flag(layout.is_uninhabited());
        record.flag(ty.is_freeze(tcx, monomorphic()));
        record.flag(ty.is_unpin(tcx, monomorphic()) && ty.is_unsafe_unpin(tcx, monomorphic()));
        self.write_abi_key(&mut record, ty, Some(layout));
        self.write_kind(&mut record, layout);
        record
    }

    fn write_kind(&mut self, record: &mut Record, layout: TyAndLayout<'tcx>) {
        match *layout.ty.kind() {
            ty::Bool => _ = record.tag(Kind::Bool as u8),
            ty::Char => _ = record.tag(Kind::Char as u8),
            ty::Float(_) => _ = record.tag(Kind::Float as u8),
            ty::Never => _ = record.tag(Kind::Never as u8),
            ty::Str => _ = record.tag(Kind::Str as u8),
            ty::FnPtr(..) => _ = record.tag(Kind::FunctionPointer as u8),
            ty::Int(_) | ty::Uint(_) => _ = record.tag(Kind::Int as u8).flag(layout.ty.is_signed()),
            ty::Ref(_, pointee, mutability) | ty::RawPtr(pointee, mutability) => {
                let id = self.pointee_id(pointee);
                record.tag(Kind::Pointer as u8).flag(layout.ty.is_ref()).flag(mutability.is_mut()).link(id);
            }
            ty::Array(element, length) => {
                let length = length.try_to_target_usize(self.tcx).expect("a length is evaluated");
                record.tag(Kind::Array as u8).link(self.part_id(element)).unsigned(length.into());
            }
            ty::Slice(element) => _ = record.tag(Kind::Slice as u8).link(self.part_id(element)),
            ty::Dynamic(bounds, _) => _ = record.tag(Kind::Dynamic as u8).text(&self.traits_name(bounds)),
            ty::Adt(adt, _) if adt.is_enum() => self.write_enum(record, layout, adt),
            ty::Adt(adt, _) if adt.is_union() => self.write_union(record, layout, adt),
            ty::Adt(adt, _) => self.write_struct(record, layout, &field_names(adt.non_enum_variant())),
            ty::Closure(closure, _) => {
                let captures = closure.as_local().map_or(&[][..], |local| self.tcx.closure_captures(local));
                let names: Vec<_> = captures.iter().map(|capture| capture.to_symbol().to_string()).collect();
                self.write_struct(record, layout, &names);
            }
            ty::Tuple(_) | ty::FnDef(..) | ty::CoroutineClosure(..) | ty::Pat(..) => {
                self.write_struct(record, layout, &[]);
            }
            ty::Coroutine(coroutine, arguments) => {
                let arguments = arguments.as_coroutine();
                record.tag(Kind::Coroutine as u8);
                self.write_fields(record, layout, arguments.prefix_tys().len(), &[]);
                let states: Vec<_> = arguments.discriminants(coroutine, self.tcx).collect();
                record.index(states.len());
                for (index, discriminant) in states {
                    record.text(&ty::CoroutineArgs::variant_name(index));
                    self.write_variant(record, layout, index, discriminant, &[]);
                }
                self.write_tag(record, layout);
            }
            _ => _ = record.tag(Kind::Foreign as u8),
        }
    }

    /// Fields past the end of `names` are named by their position.
    fn write_fields(
        &mut self,
        record: &mut Record,
        layout: TyAndLayout<'tcx>,
        count: usize,
        names: &[String],
    ) {
        record.index(count);
        for index in 0..count {
            let field = layout.field(&self.layout_context(), index);
            record.optional_text(names.get(index).map(String::as_str));
            record.link(self.part_id(field.ty)).unsigned(layout.fields.offset(index).bytes().into());
        }
    }

    fn write_struct(&mut self, record: &mut Record, layout: TyAndLayout<'tcx>, names: &[String]) {
        let adt = layout.ty.ty_adt_def();
        let role = match adt {
            Some(_) if layout.ty.is_box_global(self.tcx) => Role::Box,
            Some(adt) if adt.is_box() => Role::CustomBox,
            Some(adt) if adt.is_unsafe_cell() => Role::UnsafeCell,
            Some(adt) if adt.is_maybe_dangling() => Role::MaybeDangling,
            Some(adt) if adt.repr().simd() => Role::Simd,
            _ => Role::Plain,
        };
        record.tag(Kind::Struct as u8);
        let count = layout.fields.count();
        self.write_fields(record, layout, count, names);
        record.tag(role as u8);
        match adt.and_then(|adt| adt.repr().pack) {
            Some(pack) => record.number(pack.bytes()),
            None => record.null(),
        };

        let context = self.layout_context();
        let at_start = (0..count).filter(|&index| layout.fields.offset(index) == Size::ZERO);
        let inherited = at_start.filter_map(|index| first_scalar(layout.field(&context, index))).next();
        let own = first_scalar(layout).filter(|scalar| {
            let range = scalar.valid_range(&context);
            !scalar.is_always_valid(&context) && inherited.is_none_or(|it| it.valid_range(&context) != range)
        });
        record.flag(own.is_some());
        if let Some(scalar) = own {
            let range = scalar.valid_range(&context);
            record.unsigned(range.start).unsigned(range.end).number(scalar.size(&context).bytes());
        }
    }

    fn write_union(&mut self, record: &mut Record, layout: TyAndLayout<'tcx>, adt: AdtDef<'tcx>) {
        record.tag(Kind::Union as u8);
        self.write_fields(record, layout, layout.fields.count(), &field_names(adt.non_enum_variant()));
        let ranges = self.data_ranges(layout);
        record.index(ranges.len());
        for (start, end) in ranges {
            record.unsigned(start.into()).unsigned((end - start).into());
        }
    }

    /// The starts and ends of the bytes that are not padding in some field or variant. Sorted and disjoint.
    fn data_ranges(&self, layout: TyAndLayout<'tcx>) -> Vec<(u64, u64)> {
        if layout.is_zst() {
            return Vec::new();
        }
        let context = self.layout_context();
        let whole = vec![(0, layout.size.bytes())];
        let shifted = |ranges: &[(u64, u64)], by: u64| -> Vec<_> {
            ranges.iter().map(|(start, end)| (start + by, end + by)).collect()
        };
        let mut ranges: Vec<(u64, u64)> = match layout.fields {
            FieldsShape::Primitive => return whole,
            FieldsShape::Array { stride, count } => {
                let element = self.data_ranges(layout.field(&context, 0));
                if element == [(0, stride.bytes())] {
                    return whole;
                }
                (0..count).flat_map(|index| shifted(&element, index * stride.bytes())).collect()
            }
            FieldsShape::Union(_) | FieldsShape::Arbitrary { .. } => (0..layout.fields.count())
                .flat_map(|index| {
                    let field = self.data_ranges(layout.field(&context, index));
                    shifted(&field, layout.fields.offset(index).bytes())
                })
                .collect(),
        };
        if let Variants::Multiple { variants, .. } = &layout.variants {
            for index in variants.indices() {
                ranges.extend(self.data_ranges(layout.for_variant(&context, index)));
            }
        }
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1;
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
        ranges
    }

    fn write_enum(&mut self, record: &mut Record, layout: TyAndLayout<'tcx>, adt: AdtDef<'tcx>) {
        record.tag(Kind::Enum as u8).index(adt.variants().len());
        if !adt.variants().is_empty() {
            for (index, discriminant) in adt.discriminants(self.tcx) {
                let variant = adt.variant(index);
                record.text(variant.name.as_str());
                self.write_variant(record, layout, index, discriminant, &field_names(variant));
            }
        }
        self.write_tag(record, layout);
    }

    fn write_variant(
        &mut self,
        record: &mut Record,
        layout: TyAndLayout<'tcx>,
        index: VariantIdx,
        discriminant: Discr<'tcx>,
        names: &[String],
    ) {
        let variant = layout.for_variant(&self.layout_context(), index);
        match discriminant.ty.int_size_and_signed(self.tcx) {
            (size, true) => record.signed(size.sign_extend(discriminant.val)),
            (_, false) => record.unsigned(discriminant.val),
        };
        record.flag(variant.is_uninhabited());
        let count = if layout.ty.is_enum() { names.len() } else { variant.fields.count() };
        self.write_fields(record, variant, count, names);
    }

    fn write_tag(&self, record: &mut Record, layout: TyAndLayout<'tcx>) {
        match &layout.variants {
            Variants::Empty => _ = record.tag(Tag::Single as u8).null(),
            Variants::Single { index } => _ = record.tag(Tag::Single as u8).index(index.as_usize()),
            Variants::Multiple { tag, tag_encoding, tag_field, .. } => {
                let kind = if *tag_encoding == TagEncoding::Direct { Tag::Direct } else { Tag::Niche };
                record.tag(kind as u8).unsigned(layout.fields.offset(tag_field.as_usize()).bytes().into());
                record.number(tag.size(&self.tcx).bytes());
                if let TagEncoding::Niche { untagged_variant, niche_variants, niche_start } = tag_encoding {
                    record.index(untagged_variant.as_usize());
                    record.index(niche_variants.start().as_usize()).index(niche_variants.end().as_usize());
                    record.unsigned(*niche_start);
                }
            }
        }
    }
}

fn field_names(variant: &VariantDef) -> Vec<String> {
    variant.fields.iter().map(|field| field.name.to_string()).collect()
}

fn first_scalar(layout: TyAndLayout<'_>) -> Option<Scalar> {
    match layout.backend_repr {
        BackendRepr::Scalar(scalar) | BackendRepr::ScalarPair(scalar, _) => Some(scalar),
        _ => None,
    }
}
