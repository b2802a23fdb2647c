//! Shrinks a body without changing any verdict, so that there is less to store, decode and translate.
//!
//! All of it concerns *plain* locals, whose address is never taken. No pointer can see such a local, and in
//! MIR built from Rust source it is written before it is read. Its value was checked when it was written, so a
//! copy of it finds nothing new, unless it holds a reference; and then a retag follows, which keeps the copy.

use rustc_index::IndexVec;
use rustc_middle::mir::visit::{
    MutVisitor, MutatingUseContext, NonMutatingUseContext, PlaceContext, Visitor,
};
use rustc_middle::mir::{BasicBlockData, Body, Local, Location, Operand, Place, PlaceElem, StatementKind};
use rustc_middle::ty::{Ty, TyCtxt};

use super::control_flow::{self, Blocks};
use super::dropped_locals::{self, Locals};
use super::monomorphic;
use crate::release::used_operand;

/// How many statements a temporary's use is looked for in. It keeps long blocks from taking quadratic time.
const WINDOW: usize = 16;

#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// Its address is taken, or it is indexed, unsized or a union: it needs memory.
    pinned: bool,
    /// Assignments to the whole of it.
    writes: u32,
    /// Operands that are the whole of it.
    reads: u32,
    /// Every other mention, and being an argument or the result. Storage statements do not count.
    others: u32,
}

impl Usage {
    pub fn is_used(self) -> bool {
        self.writes + self.reads + self.others > 0
    }

    fn is_temporary(self) -> bool {
        !self.pinned && (self.writes, self.reads, self.others) == (1, 1, 0)
    }
}

pub struct Simplifier<'a, 'tcx> {
    pub tcx: TyCtxt<'tcx>,
    pub mir: &'a Body<'tcx>,
    /// Of the locals, monomorphic.
    pub types: &'a [Ty<'tcx>],
}

impl<'tcx> Simplifier<'_, 'tcx> {
    /// The user's own code keeps each statement but those of storage: coverage counts their lines.
    pub fn run(&self, blocks: &mut Blocks<'tcx>, is_users: bool) -> IndexVec<Local, Usage> {
        let mut usage = self.usage(blocks);
        let outlasting = dropped_locals::outlasting(self.mir, blocks, |local| !usage[local].pinned);
        let mut skipped = Locals::default();
        remove_plain_storage(blocks, &usage, &outlasting);
        if is_users {
            dropped_locals::mend_scopes(self.mir, blocks, &outlasting, &skipped);
            return usage;
        }
        // Each round can empty blocks that the next one skips, as when a drop flag is left with no reader.
        for _ in 0..2 {
            control_flow::shorten(blocks, |local| !usage[local].pinned, &outlasting, &mut skipped);
            usage = self.usage(blocks);
            for block in blocks.iter_mut() {
                self.forward_temporaries(block, &usage);
                block.statements.retain(|statement| !self.is_idle(&statement.kind, &usage));
            }
        }
        let usage = self.usage(blocks);
        // A local that only an unreachable block borrowed is plain by now.
        remove_plain_storage(blocks, &usage, &outlasting);
        dropped_locals::mend_scopes(self.mir, blocks, &outlasting, &skipped);
        usage
    }

    fn usage(&self, blocks: &Blocks<'tcx>) -> IndexVec<Local, Usage> {
        let mut counter =
            Counter { mir: self.mir, usage: IndexVec::from_elem(Usage::default(), &self.mir.local_decls) };
        for usage in &mut counter.usage.raw[..=self.mir.arg_count] {
            usage.others += 1;
        }
        for local in self.mir.args_iter() {
            counter.usage[local].pinned = !self.types[local.as_usize()].is_sized(self.tcx, monomorphic());
        }
        for (index, block) in blocks.iter_enumerated() {
            counter.visit_basic_block_data(index, block);
        }
        counter.usage
    }

    /// Whether a statement stores `()`, or a constant that nothing reads.
    fn is_idle(&self, statement: &StatementKind<'tcx>, usage: &IndexVec<Local, Usage>) -> bool {
        let Some((place, value)) = statement.as_assign() else { return *statement == StatementKind::Nop };
        let Some(operand) = used_operand(value) else { return false };
        let (Some(local), None) = (place.as_local(), operand.place()) else { return false };
        let Usage { pinned, reads, others, .. } = usage[local];
        !pinned && (reads + others == 0 || self.types[local.as_usize()].is_unit())
    }

    fn forward_temporaries(&self, block: &mut BasicBlockData<'tcx>, usage: &IndexVec<Local, Usage>) {
        for index in 0..block.statements.len() {
            let Some((place, value)) = block.statements[index].kind.as_assign() else { continue };
            let Some(temporary) = place.as_local().filter(|&local| usage[local].is_temporary()) else {
                continue;
            };
            let is_plain = |place: Place<'tcx>| {
                !usage[place.local].pinned
                    && place.projection.iter().all(|it| matches!(it, PlaceElem::Field(..)))
            };
            match used_operand(value) {
                Some(operand) if operand.place().is_none_or(is_plain) => {
                    let operand = operand.clone();
                    self.forward_operand(block, index, temporary, operand);
                }
                _ => assign_directly(block, index, temporary, usage),
            }
        }
    }

    /// `t = x; f(move t)` becomes `f(x)`, if `x` stays as it is until then.
    fn forward_operand(
        &self,
        block: &mut BasicBlockData<'tcx>,
        at: usize,
        temporary: Local,
        operand: Operand<'tcx>,
    ) {
        let source = operand.place().map(|place| place.local);
        for index in (at + 1..=block.statements.len()).take(WINDOW) {
            let mut mentions = Mentions { wanted: temporary, source, is_found: false, source_changes: false };
            match block.statements.get(index) {
                Some(statement) => mentions.visit_statement(statement, Location::START),
                None => mentions.visit_terminator(block.terminator(), Location::START),
            }
            if mentions.source_changes {
                return;
            }
            if mentions.is_found {
                let mut replacer = Replacer { tcx: self.tcx, temporary, operand };
                match block.statements.get_mut(index) {
                    Some(statement) => replacer.visit_statement(statement, Location::START),
                    None => replacer.visit_terminator(block.terminator_mut(), Location::START),
                }
                block.statements[at].kind = StatementKind::Nop;
                return;
            }
        }
    }
}

fn remove_plain_storage(blocks: &mut Blocks<'_>, usage: &IndexVec<Local, Usage>, outlasting: &Locals) {
    for block in blocks {
        block.statements.retain(|statement| match statement.kind {
            StatementKind::StorageLive(local) | StatementKind::StorageDead(local) => {
                usage[local].pinned || outlasting.contains(&local)
            }
            StatementKind::Nop | StatementKind::ConstEvalCounter => false,
            _ => true,
        });
    }
}

/// `t = a + b; x = move t` becomes `x = a + b`, at the first one's span.
fn assign_directly(
    block: &mut BasicBlockData<'_>,
    at: usize,
    temporary: Local,
    usage: &IndexVec<Local, Usage>,
) {
    let [first, second, ..] = &mut block.statements[at..] else { return };
    let (StatementKind::Assign(first), Some(&(target, ref value))) =
        (&mut first.kind, second.kind.as_assign())
    else {
        return;
    };
    let Some(local) = target.as_local().filter(|&local| !usage[local].pinned) else { return };
    let mut mentions = Mentions { wanted: local, source: None, is_found: false, source_changes: false };
    mentions.visit_rvalue(&first.1, Location::START);
    if used_operand(value).and_then(Operand::place) == Some(temporary.into()) && !mentions.is_found {
        first.0 = target;
        second.kind = StatementKind::Nop;
    }
}

struct Counter<'a, 'tcx> {
    mir: &'a Body<'tcx>,
    usage: IndexVec<Local, Usage>,
}

impl<'tcx> Visitor<'tcx> for Counter<'_, 'tcx> {
    fn visit_place(&mut self, place: &Place<'tcx>, context: PlaceContext, _: Location) {
        let usage = &mut self.usage[place.local];
        match context {
            _ if !place.projection.is_empty() => usage.others += 1,
            PlaceContext::NonMutatingUse(NonMutatingUseContext::Copy | NonMutatingUseContext::Move) => {
                usage.reads += 1
            }
            PlaceContext::MutatingUse(MutatingUseContext::Store) => usage.writes += 1,
            _ => usage.others += 1,
        }
        let needs_address = context.is_borrow()
            || context.is_address_of()
            || context == PlaceContext::MutatingUse(MutatingUseContext::SetDiscriminant);
        usage.pinned |= needs_address && !place.is_indirect();

        let mut ty = self.mir.local_decls[place.local].ty;
        for step in place.projection.iter().take_while(|&step| step != PlaceElem::Deref) {
            match step {
                PlaceElem::Field(_, field) if !ty.is_union() => ty = field,
                PlaceElem::Downcast(..) => {}
                _ => usage.pinned = true,
            }
        }
        for step in place.projection {
            if let PlaceElem::Index(local) = step {
                self.usage[local].others += 1;
            }
        }
    }
}

/// Looks for one local, and for anything that writes or moves another.
struct Mentions {
    wanted: Local,
    source: Option<Local>,
    is_found: bool,
    source_changes: bool,
}

impl<'tcx> Visitor<'tcx> for Mentions {
    fn visit_place(&mut self, place: &Place<'tcx>, context: PlaceContext, location: Location) {
        let is_move = context == PlaceContext::NonMutatingUse(NonMutatingUseContext::Move);
        self.source_changes |= self.source == Some(place.local) && (is_move || context.is_mutating_use());
        self.super_place(place, context, location);
    }

    fn visit_local(&mut self, local: Local, context: PlaceContext, _: Location) {
        self.is_found |= local == self.wanted;
        self.source_changes |= self.source == Some(local) && context.is_storage_marker();
    }
}

struct Replacer<'tcx> {
    tcx: TyCtxt<'tcx>,
    temporary: Local,
    operand: Operand<'tcx>,
}

impl<'tcx> MutVisitor<'tcx> for Replacer<'tcx> {
    fn tcx(&self) -> TyCtxt<'tcx> {
        self.tcx
    }

    fn visit_operand(&mut self, operand: &mut Operand<'tcx>, _: Location) {
        if operand.place() == Some(self.temporary.into()) {
            *operand = self.operand.clone();
        }
    }
}
