//! Calls: resolving the callee, spreading `rust-call` tuples, and the intrinsics that only rustc can answer.

use rustc_abi::{ExternAbi, FieldIdx};
use rustc_hir::LangItem;
use rustc_middle::mir::interpret::CTFE_ALLOC_SALT;
use rustc_middle::mir::{
    AssertKind, AssertMessage, BasicBlock, ConstValue, Operand, Place, SourceInfo, Terminator,
    TerminatorKind, UnwindAction,
};
use rustc_middle::ty::layout::ValidityRequirement;
use rustc_middle::ty::{self, Instance, InstanceKind, Ty};
use rustc_span::sym;

use super::abi::Signature;
use super::base::Origin;
use super::body::{BodyWriter, Step};
use super::monomorphic;
use super::operands::RvalueTag;

pub enum Callee {
    Direct,
    Pointer,
    Virtual,
}

/// Where a call goes on; a tail call has none.
#[derive(Clone, Copy)]
struct Continuation<'tcx> {
    destination: Place<'tcx>,
    target: Option<BasicBlock>,
    unwind: UnwindAction,
}

impl<'tcx> BodyWriter<'_, 'tcx> {
    pub fn write_call(&mut self, terminator: &Terminator<'tcx>) {
        let tcx = self.tcx;
        let (function, arguments, span, continuation) = match terminator.kind {
            TerminatorKind::Call { ref func, ref args, fn_span, destination, target, unwind, .. } => {
                (func, args, fn_span, Some(Continuation { destination, target, unwind }))
            }
            TerminatorKind::TailCall { ref func, ref args, fn_span } => (func, args, fn_span, None),
            _ => unreachable!("not a call"),
        };
        let arguments: Vec<&Operand<'tcx>> = arguments.iter().map(|argument| &argument.node).collect();
        let site = SourceInfo { span, ..terminator.source_info };
        let function_type = self.operand_type(function);
        let (instance, declared) = match *function_type.kind() {
            ty::FnDef(item, generics) => (
                Some(Instance::expect_resolve(tcx, monomorphic(), item, generics, span)),
                tcx.fn_sig(item).skip_binder(),
            ),
            _ => (None, function_type.fn_sig(tcx)),
        };
        if let (Some(instance), Some(continuation)) = (instance, continuation)
            && self.lower_intrinsic(instance, continuation)
        {
            return;
        }

        self.begin(if continuation.is_some() { Step::Call } else { Step::TailCall });
        let variadic = &arguments[declared.inputs().skip_binder().len().min(arguments.len())..];
        let variadic: Vec<_> = variadic.iter().map(|argument| self.operand_type(argument)).collect();
        let signature = match instance {
            Some(instance) => self.write_callee(instance, &variadic),
            None => {
                self.record.tag(Callee::Pointer as u8);
                self.write_operand(function);
                let signature = self.exporter.pointer_signature(declared, tcx.mk_type_list(&variadic), span);
                self.record.link(signature.id);
                signature
            }
        };
        match arguments.split_last() {
            Some((tuple, plain)) if declared.abi() == ExternAbi::RustCall => self.write_spread(plain, tuple),
            _ => self.write_arguments(&arguments),
        }
        self.write_location(instance, site);
        if let Some(continuation) = continuation {
            self.write_continuation(continuation, signature);
        }
    }

    /// Writes the callee and the signature, which is null where it is the callee's own.
    fn write_callee(&mut self, instance: Instance<'tcx>, variadic: &[Ty<'tcx>]) -> Signature {
        if let InstanceKind::Virtual(_, slot) = instance.def {
            self.record.tag(Callee::Virtual as u8).index(slot);
            self.write_type(instance.args.type_at(0));
        } else {
            let function = self.exporter.function(instance);
            self.record.tag(Callee::Direct as u8).link(function.id);
            if variadic.is_empty() {
                self.record.null();
                return function.signature;
            }
        }
        let signature =
            self.exporter.instance_signature(instance, self.tcx.mk_type_list(variadic), self.span);
        self.record.link(signature.id);
        signature
    }

    pub fn write_arguments(&mut self, arguments: &[&Operand<'tcx>]) {
        self.record.index(arguments.len());
        arguments.iter().for_each(|argument| self.write_operand(argument));
    }

    fn write_spread(&mut self, plain: &[&Operand<'tcx>], tuple: &Operand<'tcx>) {
        let (tcx, ty) = (self.tcx, self.operand_type(tuple));
        self.record.index(plain.len() + ty.tuple_fields().len());
        plain.iter().for_each(|argument| self.write_operand(argument));
        if let Some(place) = tuple.place() {
            for (index, ty) in ty.tuple_fields().iter().enumerate() {
                let field = tcx.mk_place_field(place, FieldIdx::from_usize(index), ty);
                self.write_operand(&if tuple.is_move() {
                    Operand::Move(field)
                } else {
                    Operand::Copy(field)
                });
            }
        } else if let Some(value) = self.constant_value(tuple) {
            let parts = tcx.try_destructure_mir_constant_for_user_output(value, ty);
            let origin = self.origin_of(tuple, value);
            for &(value, ty) in parts.expect("a tuple has fields").fields {
                self.write_constant(value, ty, origin);
            }
        }
    }

    fn write_location(&mut self, callee: Option<Instance<'tcx>>, site: SourceInfo) {
        let tcx = self.tcx;
        let inherited = self.instance.def.requires_caller_location(tcx).then_some(None);
        let Some(span) = self.mir.caller_location_span(site, inherited, tcx, Some) else {
            self.record.null();
            return;
        };
        let can_be_read = callee.is_some_and(|callee| match callee.def {
            InstanceKind::Intrinsic(item) => tcx.item_name(item) == sym::caller_location,
            other => other.requires_caller_location(tcx),
        });
        if can_be_read {
            self.exporter.spans.write_caller_location(self.record.flag(true), span);
        } else {
            // The terminator's span stands in. It is seen only if a symbol turns out to be `#[track_caller]`.
            self.record.flag(false);
            if callee.is_none_or(|callee| tcx.is_foreign_item(callee.def_id())) {
                let shown = self.shown_span(self.span);
                self.exporter.spans.cover_position(&mut self.record, shown);
            }
        }
    }

    fn write_continuation(&mut self, continuation: Continuation<'tcx>, signature: Signature) {
        self.write_place(continuation.destination);
        match continuation.target {
            Some(target) => self.write_target(target),
            None => _ = self.record.null(),
        }
        self.write_unwind(if signature.can_unwind { continuation.unwind } else { UnwindAction::Unreachable });
    }

    /// The call that a failed assertion makes.
    pub fn write_assert_panic(&mut self, message: &AssertMessage<'tcx>, site: SourceInfo) {
        let (item, arguments) = match message {
            AssertKind::BoundsCheck { index, len } => (LangItem::PanicBoundsCheck, vec![index, len]),
            AssertKind::MisalignedPointerDereference { required, found } => {
                (LangItem::PanicMisalignedPointerDereference, vec![required, found])
            }
            AssertKind::InvalidEnumConstruction(value) => (message.panic_function(), vec![value]),
            _ => (message.panic_function(), vec![]),
        };
        let instance = self.exporter.language_item(item);
        self.write_callee(instance, &[]);
        self.write_arguments(&arguments);
        self.write_location(Some(instance), site);
    }

    /// Writes what a call comes to, if it asks something that the bundle's types do not tell.
    fn lower_intrinsic(&mut self, callee: Instance<'tcx>, next: Continuation<'tcx>) -> bool {
        let tcx = self.tcx;
        let (InstanceKind::Intrinsic(item), Some(target)) = (callee.def, next.target) else { return false };
        let (name, Some(ty)) = (tcx.item_name(item), callee.args.types().next()) else { return false };
        // These abort a compiled program before it makes an invalid value. The engine reports the value itself.
        if ValidityRequirement::from_intrinsic(name).is_some() {
            self.write_goto(target);
            return true;
        }
        let value = match name {
            sym::needs_drop => ConstValue::from_bool(ty.needs_drop(tcx, monomorphic())),
            sym::type_name => {
                let text = rustc_const_eval::util::type_name(tcx, ty);
                let alloc_id = tcx.allocate_bytes_dedup(text.as_bytes(), CTFE_ALLOC_SALT);
                ConstValue::Slice { alloc_id, meta: text.len() as u64 }
            }
            sym::variant_count => {
                let count = ty.ty_adt_def().map_or(0, |adt| adt.variants().len());
                ConstValue::from_target_usize(count as u64, &tcx)
            }
            _ => return false,
        };
        self.begin(Step::Assign);
        let result = self.write_place(next.destination);
        self.record.tag(RvalueTag::Use as u8);
        self.write_constant(value, result, Origin::SESSION);
        self.write_goto(target);
        true
    }
}
