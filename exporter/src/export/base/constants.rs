//! Keys for the memory of constants, which the compiler only numbers as it meets it.
//!
//! Equal bytes do not make two constants one: each has its own address, and addresses are part of what a seed
//! stands for. The compiler shares the memory of a crate's equal literals, and that of one constant's uses.

use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::mir::interpret::AllocId;
use rustc_middle::mir::{Const, ConstValue, Promoted};
use rustc_middle::ty::{GenericArgsRef, List, TyCtxt};

use super::{Key, key_of};

/// How some memory was reached.
#[derive(Clone, Copy)]
pub struct Origin<'tcx> {
    /// Whose literals it may be or point to. `None` for those of the crate that is being compiled.
    krate: Option<CrateNum>,
    /// The constant or static whose value it belongs to.
    constant: Option<(DefId, GenericArgsRef<'tcx>, Option<Promoted>)>,
    /// The offset of the pointer to it, if that lies in the memory of the same value.
    within: Option<u64>,
    /// Whether plain bytes are a literal here, and not an array that the constant has built.
    may_be_literal: bool,
    /// Whether no bytes are an empty literal here. Values without text have many parts of no size.
    may_be_empty: bool,
}

impl<'tcx> Origin<'tcx> {
    /// Text that is made while the crate is compiled, such as a type's name.
    pub const SESSION: Self =
        Origin { krate: None, constant: None, within: None, may_be_literal: true, may_be_empty: true };

    /// `constant` is monomorphic, and stands in the body of `function`.
    pub fn of_operand(function: DefId, constant: Const<'tcx>, value: ConstValue) -> Self {
        match constant {
            Const::Unevaluated(item, ty) => Origin {
                may_be_empty: ty.walk().filter_map(|part| part.as_type()).any(|part| part.is_str()),
                krate: foreign_crate(item.def),
                constant: Some((item.def, item.args, item.promoted)),
                within: None,
                may_be_literal: item.promoted.is_none() && !matches!(value, ConstValue::Indirect { .. }),
            },
            Const::Val(..) => Origin { krate: foreign_crate(function), ..Self::SESSION },
            Const::Ty(..) => Origin { may_be_literal: false, ..Self::SESSION },
        }
    }

    pub fn of_static(item: DefId) -> Self {
        Origin {
            krate: foreign_crate(item),
            constant: Some((item, List::empty(), None)),
            may_be_empty: false,
            ..Self::SESSION
        }
    }

    pub fn through_pointer_at(self, offset: u64) -> Self {
        Origin { within: Some(offset), may_be_literal: true, ..self }
    }

    pub fn is_literal(self, tcx: TyCtxt<'tcx>, allocation: AllocId) -> bool {
        let memory = tcx.global_alloc(allocation).unwrap_memory().inner();
        let is_plain = memory.align.bytes() == 1 && memory.provenance().ptrs().is_empty();
        self.may_be_literal
            && (self.may_be_empty || memory.len() > 0)
            && is_plain
            && memory.mutability.is_not()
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

fn foreign_crate(item: DefId) -> Option<CrateNum> {
    (!item.is_local()).then_some(item.krate)
}
