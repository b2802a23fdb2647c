//! Places, operands, constants and rvalues.

use rustc_middle::mir::interpret::Scalar;
use rustc_middle::mir::{
    AggregateKind, BinOp, CastKind, ConstValue, Operand, Place, PlaceElem, PlaceTy, Rvalue, UnOp,
};
use rustc_middle::ty::adjustment::PointerCoercion;
use rustc_middle::ty::{self, Instance, Ty};

use super::base::Origin;
use super::body::BodyWriter;
use super::globals::Global;
use super::monomorphic;
use crate::incremental::is_in_memory;

enum Projection {
    Deref,
    Field,
    Downcast,
    Index,
    ConstantIndex,
    Subslice,
    Retype,
}

/// The last five are the kinds of constant.
enum OperandTag {
    Copy,
    Move,
    ZeroSized,
    Bits,
    Pointer,
    Slice,
    Stored,
}

pub enum RvalueTag {
    Use,
    Repeat,
    Reference,
    RawPointer,
    ThreadLocal,
    Cast,
    Unsize,
    Binary,
    Unary,
    Discriminant,
    Aggregate,
}

enum Cast {
    Numeric,
    Pointer,
    Expose,
    FromExposed,
    Transmute,
}

enum Unsizing {
    Length,
    Vtable,
    Upcast,
}

/// In the order of `binaryOperators` in the reader.
const BINARY_OPERATORS: [BinOp; 26] = {
    use BinOp::*;
    [
        Add,
        AddUnchecked,
        AddWithOverflow,
        Sub,
        SubUnchecked,
        SubWithOverflow,
        Mul,
        MulUnchecked,
        MulWithOverflow,
        Div,
        Rem,
        BitXor,
        BitAnd,
        BitOr,
        Shl,
        ShlUnchecked,
        Shr,
        ShrUnchecked,
        Eq,
        Lt,
        Le,
        Ne,
        Ge,
        Gt,
        Cmp,
        Offset,
    ]
};

impl<'tcx> BodyWriter<'_, 'tcx> {
    fn project(&mut self, base: Ty<'tcx>, step: PlaceElem<'tcx>) -> Ty<'tcx> {
        match step {
            PlaceElem::Field(_, ty) | PlaceElem::OpaqueCast(ty) | PlaceElem::UnwrapUnsafeBinder(ty) => {
                self.instantiate_type(ty)
            }
            PlaceElem::Downcast(..) => base,
            _ => PlaceTy::from_ty(base).projection_ty(self.tcx, step).ty,
        }
    }

    pub fn place_type(&mut self, place: Place<'tcx>) -> Ty<'tcx> {
        place.projection.iter().fold(self.local_type(place.local), |ty, step| self.project(ty, step))
    }

    pub fn operand_type(&mut self, operand: &Operand<'tcx>) -> Ty<'tcx> {
        match operand {
            Operand::Copy(place) | Operand::Move(place) => self.place_type(*place),
            Operand::Constant(constant) => self.instantiate_type(constant.ty()),
            Operand::RuntimeChecks(_) => self.tcx.types.bool,
        }
    }

    /// Returns the place's type.
    pub fn write_place(&mut self, place: Place<'tcx>) -> Ty<'tcx> {
        self.write_local(place.local);
        self.record.index(place.projection.len());
        let mut ty = self.local_type(place.local);
        for step in place.projection {
            ty = self.project(ty, step);
            self.write_type(ty);
            let record = &mut self.record;
            match step {
                PlaceElem::Deref => record.tag(Projection::Deref as u8),
                PlaceElem::Field(field, _) => record.tag(Projection::Field as u8).index(field.as_usize()),
                PlaceElem::Downcast(_, index) => {
                    record.tag(Projection::Downcast as u8).index(index.as_usize())
                }
                PlaceElem::Index(_) => record.tag(Projection::Index as u8),
                PlaceElem::ConstantIndex { offset, from_end, .. } => {
                    record.tag(Projection::ConstantIndex as u8).unsigned(offset.into()).flag(from_end)
                }
                PlaceElem::Subslice { from, to, from_end } => record
                    .tag(Projection::Subslice as u8)
                    .unsigned(from.into())
                    .unsigned(to.into())
                    .flag(from_end),
                PlaceElem::OpaqueCast(_) | PlaceElem::UnwrapUnsafeBinder(_) => {
                    record.tag(Projection::Retype as u8)
                }
            };
            if let PlaceElem::Index(local) = step {
                self.write_local(local);
            }
        }
        ty
    }

    /// `None` for a place.
    pub fn constant_value(&self, operand: &Operand<'tcx>) -> Option<ConstValue> {
        match operand {
            Operand::Copy(_) | Operand::Move(_) => None,
            Operand::RuntimeChecks(checks) => Some(ConstValue::from_bool(checks.value(self.tcx.sess))),
            Operand::Constant(constant) => {
                let value = self.instantiate(constant.const_).eval(self.tcx, monomorphic(), constant.span);
                Some(value.unwrap_or_else(|_| {
                    self.tcx.dcx().span_fatal(constant.span, "this constant cannot be evaluated")
                }))
            }
        }
    }

    pub fn constant_bits(&self, operand: &Operand<'tcx>) -> Option<u128> {
        Some(self.constant_value(operand)?.try_to_scalar_int()?.to_bits_unchecked())
    }

    pub fn write_operand(&mut self, operand: &Operand<'tcx>) {
        if let Some(place) = operand.place() {
            self.record.tag(if operand.is_move() { OperandTag::Move } else { OperandTag::Copy } as u8);
            self.write_place(place);
        } else if let Some(value) = self.constant_value(operand) {
            let ty = self.operand_type(operand);
            self.write_constant(value, ty, self.origin_of(operand, value));
        }
    }

    pub fn origin_of(&self, operand: &Operand<'tcx>, value: ConstValue) -> Origin<'tcx> {
        match operand.constant() {
            Some(constant) if is_in_memory(value) => {
                Origin::of_operand(self.instance.def_id(), self.instantiate(constant.const_), value)
            }
            _ => Origin::SESSION,
        }
    }

    pub fn write_constant(&mut self, value: ConstValue, ty: Ty<'tcx>, origin: Origin<'tcx>) {
        let Self { record, exporter, .. } = self;
        match value {
            ConstValue::ZeroSized => record.tag(OperandTag::ZeroSized as u8),
            ConstValue::Scalar(Scalar::Int(int)) => {
                record.tag(OperandTag::Bits as u8).unsigned(int.to_bits_unchecked())
            }
            // A pointer operand to a function or vtable stands for a cast, which gives any of its addresses.
            // A constant has one value, which it keeps in memory.
            ConstValue::Scalar(Scalar::Ptr(pointer, _)) if exporter.points_to_code(pointer) => record
                .tag(OperandTag::Stored as u8)
                .link(exporter.global_id(Global::Pointer(pointer)))
                .number(0),
            ConstValue::Scalar(Scalar::Ptr(pointer, _)) => {
                let (provenance, offset) = pointer.prov_and_relative_offset();
                let (global, offset) = exporter.pointer_target(provenance.alloc_id(), offset.bytes(), origin);
                record.tag(OperandTag::Pointer as u8).link(global).unsigned(offset.into())
            }
            ConstValue::Slice { alloc_id, meta } => record
                .tag(OperandTag::Slice as u8)
                .link(exporter.allocation_id(alloc_id, origin))
                .unsigned(meta.into()),
            ConstValue::Indirect { alloc_id, offset } => record
                .tag(OperandTag::Stored as u8)
                .link(exporter.allocation_id(alloc_id, origin))
                .number(offset.bytes()),
        };
        self.write_type(ty);
    }

    /// `ty` is the type of the result.
    pub fn write_rvalue(&mut self, rvalue: &Rvalue<'tcx>, ty: Ty<'tcx>) {
        match rvalue {
            Rvalue::Use(operand) => self.write_tagged(RvalueTag::Use, operand),
            Rvalue::CopyForDeref(place) => self.write_tagged(RvalueTag::Use, &Operand::Copy(*place)),
            Rvalue::Repeat(operand, _) => self.write_tagged(RvalueTag::Repeat, operand),
            Rvalue::Ref(_, kind, place) => {
                self.record.tag(RvalueTag::Reference as u8);
                self.write_place(*place);
                self.record.flag(kind.is_two_phase_borrow());
            }
            Rvalue::RawPtr(kind, place) => {
                self.record.tag(RvalueTag::RawPointer as u8);
                self.write_place(*place);
                self.record.flag(kind.is_fake());
            }
            Rvalue::ThreadLocalRef(item) => {
                let global = self.exporter.global_id(Global::Static(*item));
                self.record.tag(RvalueTag::ThreadLocal as u8).link(global);
            }
            Rvalue::Cast(kind, operand, _) => self.write_cast(*kind, operand, ty),
            Rvalue::WrapUnsafeBinder(operand, _) => self.write_cast(CastKind::Transmute, operand, ty),
            Rvalue::BinaryOp(operator, operands) => {
                let position = BINARY_OPERATORS.iter().position(|known| known == operator);
                self.record.tag(RvalueTag::Binary as u8).index(position.expect("every operator is listed"));
                self.write_operand(&operands.0);
                self.write_operand(&operands.1);
            }
            Rvalue::UnaryOp(operator, operand) => {
                self.write_tagged(RvalueTag::Unary, operand);
                self.record.tag(match operator {
                    UnOp::Not => 0,
                    UnOp::Neg => 1,
                    UnOp::PtrMetadata => 2,
                });
            }
            Rvalue::Discriminant(place) => {
                self.record.tag(RvalueTag::Discriminant as u8);
                self.write_place(*place);
            }
            Rvalue::Aggregate(kind, fields) => {
                let variant = match **kind {
                    AggregateKind::Adt(_, _, _, _, Some(union_field)) => union_field.as_usize(),
                    AggregateKind::Adt(_, variant, ..) => variant.as_usize(),
                    _ => 0,
                };
                self.record.tag(RvalueTag::Aggregate as u8).index(variant).index(fields.len());
                fields.iter().for_each(|field| self.write_operand(field));
            }
        }
    }

    fn write_tagged(&mut self, tag: RvalueTag, operand: &Operand<'tcx>) {
        self.record.tag(tag as u8);
        self.write_operand(operand);
    }

    fn write_cast(&mut self, kind: CastKind, operand: &Operand<'tcx>, to: Ty<'tcx>) {
        let cast = match kind {
            CastKind::IntToInt | CastKind::IntToFloat | CastKind::FloatToInt | CastKind::FloatToFloat => {
                Cast::Numeric
            }
            CastKind::PointerExposeProvenance => Cast::Expose,
            CastKind::PointerWithExposedProvenance => Cast::FromExposed,
            CastKind::Transmute | CastKind::Subtype => Cast::Transmute,
            CastKind::PointerCoercion(PointerCoercion::Unsize, _) => return self.write_unsizing(operand, to),
            CastKind::PointerCoercion(
                PointerCoercion::ReifyFnPointer(_) | PointerCoercion::ClosureFnPointer(_),
                _,
            ) => return self.write_function_pointer(operand, to),
            CastKind::PtrToPtr | CastKind::FnPtrToPtr | CastKind::PointerCoercion(..) => Cast::Pointer,
        };
        self.write_tagged(RvalueTag::Cast, operand);
        self.record.tag(cast as u8);
    }

    fn write_function_pointer(&mut self, function: &Operand<'tcx>, to: Ty<'tcx>) {
        let instance = match *self.operand_type(function).kind() {
            ty::Closure(item, arguments) => {
                Instance::resolve_closure(self.tcx, item, arguments, ty::ClosureKind::FnOnce)
            }
            ty::FnDef(item, arguments) => {
                Instance::resolve_for_fn_ptr(self.tcx, monomorphic(), item, arguments)
                    .expect("a monomorphic function resolves")
            }
            _ => unreachable!("only functions and closures become function pointers"),
        };
        let global = self.exporter.global_id(Global::Function(instance));
        self.record.tag(RvalueTag::Use as u8).tag(OperandTag::Pointer as u8).link(global).number(0);
        self.write_type(to);
    }

    fn write_unsizing(&mut self, operand: &Operand<'tcx>, to: Ty<'tcx>) {
        let from = self.operand_type(operand);
        // A coercion that only shortens a trait object's lifetime.
        if from == to {
            return self.write_tagged(RvalueTag::Use, operand);
        }
        self.write_tagged(RvalueTag::Unsize, operand);
        let (from, to) = self.unsized_tails(from, to);
        match (*from.kind(), *to.kind()) {
            (ty::Dynamic(from_bounds, _), ty::Dynamic(to_bounds, _)) => {
                self.exporter.note_upcast(from_bounds, to_bounds);
                self.record.tag(Unsizing::Upcast as u8);
                self.write_type(from);
                self.write_type(to);
            }
            (_, ty::Dynamic(bounds, _)) => {
                self.record.tag(Unsizing::Vtable as u8).link(self.exporter.vtable_id(from, bounds));
            }
            (ty::Array(_, length), _) => {
                let length = length.try_to_target_usize(self.tcx).expect("a length is evaluated");
                self.record.tag(Unsizing::Length as u8).unsigned(length.into());
            }
            _ => unreachable!("cannot unsize {from} to {to}"),
        }
    }

    /// Finds the pointer inside two smart pointers, then the tails at which the pointees differ.
    fn unsized_tails(&self, from: Ty<'tcx>, to: Ty<'tcx>) -> (Ty<'tcx>, Ty<'tcx>) {
        if let (ty::Ref(_, from, _) | ty::RawPtr(from, _), ty::Ref(_, to, _) | ty::RawPtr(to, _)) =
            (*from.kind(), *to.kind())
        {
            return self.tcx.struct_lockstep_tails_for_codegen(from, to, monomorphic());
        }
        let context = self.exporter.layout_context();
        let [from, to] = [from, to].map(|ty| self.exporter.layout_of(ty).expect("a pointer has a layout"));
        let (from, to) = (0..from.fields.count())
            .map(|index| (from.field(&context, index), to.field(&context, index)))
            .find(|(from, to)| from.ty != to.ty && !from.is_1zst())
            .expect("a coercion changes one field");
        self.unsized_tails(from.ty, to.ty)
    }
}
