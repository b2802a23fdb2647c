//! Finds the plain locals whose storage outlasts one of their drops, which may have kept its address.
//!
//! The engine gives a plain local an address only while it is dropped. That is exact if its storage ends right
//! after. The others keep their storage statements, which tells the engine to hold them in memory.

use rustc_data_structures::fx::{FxHashSet, FxIndexSet};
use rustc_middle::mir::{
    BasicBlock, Body, Local, Operand, RETURN_PLACE, Rvalue, START_BLOCK, Statement, StatementKind,
    TerminatorKind,
};

use super::control_flow::{Blocks, storage_local};
use crate::release::used_operand;

pub type Locals = FxIndexSet<Local>;

/// The engine knows by itself how long a parameter lasts, and a local that is dropped during clean-up.
pub fn outlasting(mir: &Body<'_>, blocks: &Blocks<'_>, is_plain: impl Fn(Local) -> bool) -> Locals {
    let is_own = |local: Local| local.as_usize() > mir.arg_count || mir.spread_arg == Some(local);
    let mut found = Locals::default();
    for block in blocks.iter().filter(|block| !block.is_cleanup) {
        if let TerminatorKind::Drop { place, target, .. } = block.terminator().kind
            && !place.is_indirect()
            && place.local != RETURN_PLACE
            && is_own(place.local)
            && is_plain(place.local)
            && !ends_at_once(blocks, target, place.local)
        {
            found.insert(place.local);
        }
    }
    found
}

/// Whether every way from `start` ends the local's storage before anything could use a pointer to it.
fn ends_at_once(blocks: &Blocks<'_>, start: BasicBlock, local: Local) -> bool {
    let mut seen = FxHashSet::default();
    let mut queue = vec![start];
    while let Some(index) = queue.pop() {
        if !seen.insert(index) {
            continue;
        }
        let block = &blocks[index];
        let end = block.statements.iter().position(|it| it.kind == StatementKind::StorageDead(local));
        let before = &block.statements[..end.unwrap_or(block.statements.len())];
        if !before.iter().all(|statement| is_bookkeeping(&statement.kind, local)) {
            return false;
        }
        match block.terminator().kind {
            _ if end.is_some() => {}
            TerminatorKind::Return | TerminatorKind::Unreachable => {}
            TerminatorKind::Goto { .. } | TerminatorKind::SwitchInt { .. } => {
                queue.extend(block.terminator().successors())
            }
            _ => return false,
        }
    }
    true
}

/// Storage statements, and the setting and testing of drop flags.
fn is_bookkeeping(statement: &StatementKind<'_>, dropped: Local) -> bool {
    match statement.as_assign() {
        Some((place, Rvalue::Discriminant(source))) => !place.is_indirect() && !source.is_indirect(),
        Some((place, value)) => {
            matches!(used_operand(value), Some(Operand::Constant(_)))
                && place.as_local().is_some_and(|it| it != dropped)
        }
        None => storage_local(statement).is_some() || *statement == StatementKind::Nop,
    }
}

/// Lets a local last for the whole call if it has no scope, or if one of its ends went with a skipped block.
pub fn mend_scopes(mir: &Body<'_>, blocks: &mut Blocks<'_>, outlasting: &Locals, skipped: &Locals) {
    for &local in outlasting {
        let begin = StatementKind::StorageLive(local);
        let has_scope = blocks.iter().flat_map(|block| &block.statements).any(|it| it.kind == begin);
        if has_scope && !skipped.contains(&local) {
            continue;
        }
        for block in blocks.iter_mut() {
            block.statements.retain(|statement| storage_local(&statement.kind) != Some(local));
        }
        blocks[START_BLOCK].statements.insert(0, Statement::new(mir.local_decls[local].source_info, begin));
    }
}
