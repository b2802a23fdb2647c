//! The blocks of one instance: which of them can run, and the jumps between them that do nothing.

use rustc_index::IndexVec;
use rustc_middle::mir::{
    BasicBlock, BasicBlockData, Local, Operand, START_BLOCK, SourceInfo, Statement, StatementKind,
    Terminator, TerminatorKind, UnwindAction,
};
use rustc_span::DUMMY_SP;

use super::body::BodyWriter;
use super::dropped_locals::Locals;
use crate::release;

/// Those that cannot run are empty.
pub type Blocks<'tcx> = IndexVec<BasicBlock, BasicBlockData<'tcx>>;

/// Bounds the search for the end of a chain of jumps, which may be an endless loop.
const MAX_JUMPS: usize = 64;

fn empty_block<'tcx>() -> BasicBlockData<'tcx> {
    let source_info = SourceInfo::outermost(DUMMY_SP);
    BasicBlockData::new(Some(Terminator { source_info, kind: TerminatorKind::Unreachable }), false)
}

/// The blocks that the entry leads to, as `take` gives them.
fn reachable<'tcx>(count: usize, mut take: impl FnMut(BasicBlock) -> BasicBlockData<'tcx>) -> Blocks<'tcx> {
    let mut blocks = IndexVec::from_elem_n(empty_block(), count);
    let mut is_seen = IndexVec::from_elem_n(false, count);
    let mut queue = vec![START_BLOCK];
    while let Some(index) = queue.pop() {
        if !std::mem::replace(&mut is_seen[index], true) {
            blocks[index] = take(index);
            queue.extend(blocks[index].terminator().successors());
        }
    }
    blocks
}

impl<'tcx> BodyWriter<'_, 'tcx> {
    /// The body's blocks, with the branches and drops that the instance's types decide turned into jumps.
    pub fn runnable_blocks(&mut self) -> Blocks<'tcx> {
        let generic = &self.mir.basic_blocks;
        reachable(generic.len(), |index| {
            let mut block = generic[index].clone();
            if let Some(target) = self.decided_target(&mut block) {
                block.terminator_mut().kind = TerminatorKind::Goto { target };
            }
            block
        })
    }

    fn decided_target(&mut self, block: &mut BasicBlockData<'tcx>) -> Option<BasicBlock> {
        let Terminator { source_info, ref kind } = *block.terminator();
        match *kind {
            TerminatorKind::SwitchInt { ref discr, ref targets } => {
                Some(targets.target_for_value(self.known_condition(block, discr)?))
            }
            TerminatorKind::Drop { place, target, .. } => {
                if release::has_drop_glue(self.tcx, self.place_type(place)) {
                    return None;
                }
                // Reaching the place can still be undefined.
                if place.is_indirect() {
                    block
                        .statements
                        .push(Statement::new(source_info, StatementKind::PlaceMention(place.into())));
                }
                Some(target)
            }
            _ => None,
        }
    }

    /// The value of `if cfg!(…)`, `if T::IS_ZST` and the like, whose other branch need not be exported.
    fn known_condition(&self, block: &BasicBlockData<'tcx>, condition: &Operand<'tcx>) -> Option<u128> {
        let Some(place) = condition.place() else { return self.constant_bits(condition) };
        let (assigned, value) = block.statements.last()?.kind.as_assign()?;
        let operand =
            release::used_operand(value).filter(|_| *assigned == place && place.projection.is_empty());
        self.constant_bits(operand?)
    }
}

/// The local that a statement begins or ends.
pub fn storage_local(statement: &StatementKind<'_>) -> Option<Local> {
    match *statement {
        StatementKind::StorageLive(local) | StatementKind::StorageDead(local) => Some(local),
        _ => None,
    }
}

/// Skips empty blocks, and joins a block to its only predecessor. Reading a plain local has no effect.
///
/// Blocks are what steps count, and so what a seed's schedule rests on. The storage statements of `outlasting`
/// locals must not add any: a block that has only those is skipped too, and its locals are added to `skipped`.
pub fn shorten(
    blocks: &mut Blocks<'_>,
    is_plain: impl Fn(Local) -> bool,
    outlasting: &Locals,
    skipped: &mut Locals,
) {
    // Successors mostly come later, and then are done first.
    for index in blocks.indices().rev() {
        skip_empty_successors(blocks, index, outlasting, skipped);
        let terminator = blocks[index].terminator_mut();
        if let TerminatorKind::SwitchInt { discr, targets } = &terminator.kind
            && discr.place().and_then(|place| place.as_local()).is_some_and(&is_plain)
            && targets.all_targets().iter().all(|&target| target == targets.otherwise())
        {
            terminator.kind = TerminatorKind::Goto { target: targets.otherwise() };
        }
    }
    *blocks = reachable(blocks.len(), |index| std::mem::replace(&mut blocks[index], empty_block()));

    let mut predecessors = IndexVec::from_elem(0, blocks);
    for successor in blocks.iter().flat_map(|block| block.terminator().successors()) {
        predecessors[successor] += 1;
    }
    for index in blocks.indices() {
        while let Some(target) = blocks[index].terminator().kind.as_goto()
            && predecessors[target] == 1
            && target != index
        {
            let mut next = std::mem::replace(&mut blocks[target], empty_block());
            blocks[index].statements.append(&mut next.statements);
            blocks[index].terminator = next.terminator;
        }
    }
}

fn skip_empty_successors(
    blocks: &mut Blocks<'_>,
    index: BasicBlock,
    outlasting: &Locals,
    skipped: &mut Locals,
) {
    let mut terminator =
        std::mem::replace(blocks[index].terminator_mut(), empty_block().terminator().clone());
    let scoped =
        |statement: &Statement<'_>| storage_local(&statement.kind).filter(|it| outlasting.contains(it));
    let only_step = |block: BasicBlock| {
        let is_empty = blocks[block].statements.iter().all(|statement| scoped(statement).is_some());
        Some(&blocks[block].terminator().kind).filter(|_| is_empty)
    };
    terminator.successors_mut(|successor| {
        let jumps = std::iter::successors(Some(*successor), |&block| only_step(block)?.as_goto());
        for next in jumps.take(MAX_JUMPS).skip(1) {
            skipped.extend(blocks[*successor].statements.iter().filter_map(scoped));
            *successor = next;
        }
    });
    if let Some(unwind) = terminator.unwind_mut()
        && let UnwindAction::Cleanup(cleanup) = *unwind
        && only_step(cleanup) == Some(&TerminatorKind::UnwindResume)
    {
        *unwind = UnwindAction::Continue;
    }
    blocks[index].terminator = Some(terminator);
}
