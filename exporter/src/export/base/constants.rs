//! Keys for the memory of constants, which the compiler only numbers as it meets it.
//!
//! Equal bytes do not make two constants one: each has its own address, and addresses are part of what a seed
//! stands for. The compiler shares the memory of a crate's equal literals, and that of one constant's uses.

use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::mir::interpret::AllocId;
use rustc_middle::mir::{Const, ConstValue, Promoted};
use rustc_middle::ty::{self, GenericArgsRef, List, Ty, TyCtxt};

use super::{Key, key_of};

/// How some memory was reached.
#[derive(Clone, Copy)]
pub struct Origin<'tcx> {
    /// Whose literals it may be or point to. `None` for those of the crate that is being compiled.
    krate: Option<CrateNum>,
    /// The constant or static whose value it belongs to.
    constant: Option<(DefId, GenericArgsRef<'tcx>, Option<Promoted>)>,
    /// Whether the type of that value names that of a string or byte string literal.
    has_text: bool,
    /// The offset of the pointer to it, if that lies in the memory of the same value.
    within: Option<u64>,
    /// Whether plain bytes are a literal here, and not something that the constant has built.
    may_be_literal: bool,
}

impl<'tcx> Origin<'tcx> {
    /// Text that is made while the crate is compiled, such as a type's name.
    pub const SESSION: Self =
        Origin { krate: None, constant: None, has_text: false, within: None, may_be_literal: true };

    /// `constant` is monomorphic, and stands in the body of `function`.
    pub fn of_operand(function: DefId, constant: Const<'tcx>, value: ConstValue) -> Self {
        match constant {
            Const::Unevaluated(item, ty) => {
                let has_text = ty.walk().filter_map(|part| part.as_type()).any(is_text);
                Origin {
                    krate: foreign_crate(item.def),
                    constant: Some((item.def, item.args, item.promoted)),
                    has_text,
                    within: None,
                    may_be_literal: has_text && matches!(value, ConstValue::Slice { .. }),
                }
            }
            Const::Val(..) => Origin { krate: foreign_crate(function), ..Self::SESSION },
            Const::Ty(..) => Origin { may_be_literal: false, ..Self::SESSION },
        }
    }

    pub fn of_static(item: DefId) -> Self {
        Origin { krate: foreign_crate(item), constant: Some((item, List::empty(), None)), ..Self::SESSION }
    }

    /// Memory has no types. Where the value's type does not show text, a pointer is taken for a literal's if the
    /// size of its target comes right after it, which `length` then is.
    pub fn through_pointer_at(self, offset: u64, length: Option<usize>) -> Self {
        let may_be_literal = self.has_text || length.is_some_and(|length| length > 0);
        Origin { within: Some(offset), may_be_literal, ..self }
    }

    pub fn is_literal(self, tcx: TyCtxt<'tcx>, allocation: AllocId) -> bool {
        let memory = tcx.global_alloc(allocation).unwrap_memory().inner();
        let is_plain = memory.align.bytes() == 1 && memory.provenance().ptrs().is_empty();
        self.may_be_literal && is_plain && memory.mutability.is_not()
    }

    /// The hash of an allocation's id is that of its content, and of all that it points to.
    pub fn key(self, tcx: TyCtxt<'tcx>, allocation: AllocId) -> Key {
        if self.is_literal(tcx, allocation) {
            key_of(tcx, ("literal", self.krate, allocation))
        } else {
            key_of(tcx, ("constant", self.constant, self.within, allocation))
        }
    }
}

fn is_text(ty: Ty<'_>) -> bool {
    match ty.builtin_deref(false).map(Ty::kind) {
        Some(ty::Array(item, _)) => *item.kind() == ty::Uint(ty::UintTy::U8),
        pointee => pointee == Some(&ty::Str),
    }
}

fn foreign_crate(item: DefId) -> Option<CrateNum> {
    (!item.is_local()).then_some(item.krate)
}
