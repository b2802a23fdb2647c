//! A function's body: its locals, and the blocks that can run, with their statements and terminators.

use rustc_data_structures::fx::{FxHashMap, FxIndexSet};
use rustc_middle::mir::{
    self, BasicBlock, Local, NonDivergingIntrinsic, Operand, Place, RetagKind, StatementKind, Terminator,
    TerminatorKind, UnwindAction, UnwindTerminateReason, VarDebugInfoContents,
};
use rustc_middle::ty::{self, Instance, Ty, TyCtxt, TypeFoldable};
use rustc_span::Span;

use super::assembly::AssemblyExit;
use super::operands::RvalueTag;
use super::simplify::Simplifier;
use super::{Exporter, monomorphic};
use crate::release;
use crate::wire::Record;

/// Statements and terminators share one numbering, so a block needs no count: its terminator ends it.
pub enum Step {
    Assign,
    SetDiscriminant,
    StorageLive,
    StorageDead,
    Retag,
    Mention,
    Assume,
    CopyNonoverlapping,
    Goto,
    Switch,
    Return,
    Unreachable,
    Resume,
    Terminate,
    Call,
    TailCall,
    Drop,
    Assert,
    Unsupported,
}

enum Unwind {
    Continue,
    Unreachable,
    TerminateAbi,
    TerminateInCleanup,
    Cleanup,
}

pub struct BodyWriter<'a, 'tcx> {
    pub exporter: &'a mut Exporter<'tcx>,
    pub tcx: TyCtxt<'tcx>,
    pub instance: Instance<'tcx>,
    pub mir: &'tcx mir::Body<'tcx>,
    pub record: Record,
    /// The span of the statement or terminator being written.
    pub span: Span,
    pub assembly_exits: FxHashMap<BasicBlock, AssemblyExit>,
    /// Of the declared locals, and then of the fresh ones.
    local_types: Vec<Ty<'tcx>>,
    /// The locals that are written, sorted. A local's position here is its new number.
    locals: Vec<usize>,
    instantiated: FxHashMap<Ty<'tcx>, Ty<'tcx>>,
    /// The blocks that a written terminator names, in the order of their new numbers.
    blocks: FxIndexSet<BasicBlock>,
    /// The types named so far. Bodies number them afresh, so that two instances have mostly the same bytes.
    types: FxIndexSet<Ty<'tcx>>,
    previous_span: usize,
    previous_local: usize,
}

pub fn describe<'tcx>(exporter: &mut Exporter<'tcx>, instance: Instance<'tcx>) -> Record {
    let tcx = exporter.tcx;
    let mir = tcx.instance_mir(instance.def);
    let mut writer = BodyWriter {
        exporter,
        tcx,
        instance,
        mir,
        record: Record::default(),
        span: mir.span,
        assembly_exits: Default::default(),
        local_types: Vec::new(),
        instantiated: Default::default(),
        blocks: FxIndexSet::from_iter([mir::START_BLOCK]),
        types: Default::default(),
        previous_span: 0,
        previous_local: 0,
        locals: Vec::new(),
    };
    // A constant that fails is an error even in a branch that cannot run. The compiler has reported it.
    for constant in mir.required_consts() {
        if let Err(error) = writer.instantiate(constant.const_).eval(tcx, monomorphic(), constant.span) {
            error.emit_note(tcx);
            tcx.dcx().span_delayed_bug(constant.span, "a constant failed without an error");
            return Record::default();
        }
    }
    writer.write();
    writer.record
}

impl<'tcx> BodyWriter<'_, 'tcx> {
    pub fn instantiate<T: TypeFoldable<TyCtxt<'tcx>>>(&self, value: T) -> T {
        release::instantiate(self.tcx, self.instance, value)
    }

    pub fn instantiate_type(&mut self, ty: Ty<'tcx>) -> Ty<'tcx> {
        if let Some(&known) = self.instantiated.get(&ty) {
            return known;
        }
        let result = self.instantiate(ty);
        self.instantiated.insert(ty, result);
        result
    }

    pub fn local_type(&self, local: Local) -> Ty<'tcx> {
        self.local_types[local.as_usize()]
    }

    pub fn add_local(&mut self, ty: Ty<'tcx>) -> Local {
        self.local_types.push(ty);
        Local::from_usize(self.local_types.len() - 1)
    }

    fn write(&mut self) {
        let mir = self.mir;
        self.local_types = mir.local_decls.iter().map(|local| self.instantiate_type(local.ty)).collect();
        let mut blocks = self.runnable_blocks();
        let is_irregular = mir.injection_phase.is_some() || self.tcx.sess.mir_opt_level() > 0;
        let usage = (!is_irregular).then(|| {
            let is_users = self.exporter.spans.is_shown_in_user_file(mir.span);
            Simplifier { tcx: self.tcx, mir, types: &self.local_types }.run(&mut blocks, is_users)
        });
        self.add_assembly_exits(&mut blocks);
        self.record.flag(is_irregular);
        let spread = self.write_locals(|local| usage.as_ref().is_none_or(|usage| usage[local].is_used()));

        // The types and the number of blocks are known last, and are written first.
        let locals = std::mem::take(&mut self.record);
        let mut written = 0;
        while let Some(&block) = self.blocks.get_index(written) {
            let data = &blocks[block];
            self.record.flag(data.is_cleanup);
            // The tuple may have storage of its own, which has to begin before it is built.
            let mut ungathered = mir.spread_arg.filter(|_| written == 0);
            for statement in &data.statements {
                let begins_local = matches!(statement.kind, StatementKind::StorageLive(_));
                if let Some(tuple) = ungathered.take_if(|_| !begins_local) {
                    self.gather_arguments(tuple, spread.clone());
                }
                self.span = statement.source_info.span;
                self.write_statement(&statement.kind);
            }
            if let Some(tuple) = ungathered {
                self.gather_arguments(tuple, spread.clone());
            }
            self.span = data.terminator().source_info.span;
            self.write_terminator(block, data.terminator());
            written += 1;
        }
        let blocks = std::mem::take(&mut self.record);
        self.record.index(self.types.len());
        for &ty in &self.types {
            self.record.link(self.exporter.type_id(ty));
        }
        self.record.index(written).append(locals).append(blocks);
    }

    /// Writes the locals and the parameters. Returns the fresh locals for a `rust-call` function's tuple.
    fn write_locals(&mut self, is_used: impl Fn(Local) -> bool) -> std::ops::Range<usize> {
        let mir = self.mir;
        let mut names = vec![None; mir.local_decls.len()];
        for variable in &mir.var_debug_info {
            if let VarDebugInfoContents::Place(place) = variable.value
                && let (Some(local), None) = (place.as_local(), &variable.composite)
            {
                names[local.as_usize()] = Some(variable.name);
            }
        }
        let (declared, before_spread) = (mir.local_decls.len(), self.local_types.len());
        if let Some(tuple) = mir.spread_arg {
            self.local_types.extend(self.local_type(tuple).tuple_fields());
        }
        let spread = before_spread..self.local_types.len();
        self.locals =
            (0..spread.end).filter(|&index| index >= declared || is_used(Local::from_usize(index))).collect();

        self.record.index(self.locals.len());
        for position in 0..self.locals.len() {
            let index = self.locals[position];
            let stand_in = mir.spread_arg.unwrap_or(mir::RETURN_PLACE);
            let local = if index < declared { Local::from_usize(index) } else { stand_in };
            let (ty, span) = (self.local_types[index], mir.local_decls[local].source_info.span);
            if let Err(error) = self.exporter.layout_of(ty) {
                self.tcx.dcx().span_fatal(span, error.to_string());
            }
            self.write_type(ty);
            self.record.optional_text(names.get(index).and_then(|name| Some(name.as_ref()?.as_str())));
            self.write_span(span);
        }

        let plain = mir.args_iter().filter(|&local| Some(local) != mir.spread_arg).map(Local::as_usize);
        let parameters: Vec<usize> = plain.chain(spread.clone()).collect();
        self.record.index(parameters.len());
        parameters.into_iter().for_each(|local| self.write_local(Local::from_usize(local)));
        spread
    }

    fn gather_arguments(&mut self, tuple: Local, fields: std::ops::Range<usize>) {
        self.span = self.mir.local_decls[tuple].source_info.span;
        self.begin(Step::Assign);
        self.write_place(tuple.into());
        self.record.tag(RvalueTag::Aggregate as u8).index(0).index(fields.len());
        for field in fields {
            self.write_operand(&Operand::Move(Local::from_usize(field).into()));
        }
    }

    /// As the difference from the local before. Like the next two, that makes common idioms the same bytes.
    pub fn write_local(&mut self, local: Local) {
        let number = self.locals.binary_search(&local.as_usize()).expect("a local in use is written");
        self.record.signed(number as i128 - self.previous_local as i128);
        self.previous_local = number;
    }

    /// As the distance back from the first type that is not named yet.
    pub fn write_type(&mut self, ty: Ty<'tcx>) {
        let named = self.types.len();
        self.record.index(named - self.types.insert_full(ty).0);
    }

    pub fn shown_span(&mut self, span: Span) -> usize {
        let span = if span.is_dummy() { self.tcx.def_span(self.instance.def_id()) } else { span };
        self.exporter.spans.shown(span)
    }

    /// As the difference from the span before, which is small and repeats between instances.
    fn write_span(&mut self, span: Span) {
        let id = self.shown_span(span);
        self.record.difference(self.previous_span, id);
        self.previous_span = id;
    }

    pub fn begin(&mut self, step: Step) {
        self.record.tag(step as u8);
        self.write_span(self.span);
    }

    /// As the distance back from the first block that is not named yet.
    pub fn write_target(&mut self, block: BasicBlock) {
        let named = self.blocks.len();
        self.record.index(named - self.blocks.insert_full(block).0);
    }

    pub fn write_goto(&mut self, block: BasicBlock) {
        self.begin(Step::Goto);
        self.write_target(block);
    }

    pub fn write_unwind(&mut self, action: UnwindAction) {
        self.record.index(match action {
            UnwindAction::Continue => Unwind::Continue as usize,
            UnwindAction::Unreachable => Unwind::Unreachable as usize,
            UnwindAction::Terminate(UnwindTerminateReason::Abi) => Unwind::TerminateAbi as usize,
            UnwindAction::Terminate(UnwindTerminateReason::InCleanup) => Unwind::TerminateInCleanup as usize,
            UnwindAction::Cleanup(_) => Unwind::Cleanup as usize,
        });
        if let UnwindAction::Cleanup(block) = action {
            self.write_target(block);
        }
    }

    fn write_statement(&mut self, statement: &StatementKind<'tcx>) {
        match statement {
            StatementKind::Assign(assignment) => {
                self.begin(Step::Assign);
                let ty = self.write_place(assignment.0);
                self.write_rvalue(&assignment.1, ty);
            }
            StatementKind::SetDiscriminant { place, variant_index } => {
                self.begin(Step::SetDiscriminant);
                self.write_place(**place);
                self.record.index(variant_index.as_usize());
            }
            StatementKind::StorageLive(local) => {
                self.begin(Step::StorageLive);
                self.write_local(*local);
            }
            StatementKind::StorageDead(local) => {
                self.begin(Step::StorageDead);
                self.write_local(*local);
            }
            StatementKind::Retag(kind, place) => {
                self.begin(Step::Retag);
                self.record.tag(match kind {
                    RetagKind::Default => 0,
                    RetagKind::FnEntry => 1,
                    RetagKind::TwoPhase => 2,
                    RetagKind::Raw => 3,
                });
                self.write_place(**place);
            }
            StatementKind::PlaceMention(place) => {
                self.begin(Step::Mention);
                self.write_place(**place);
            }
            StatementKind::Intrinsic(intrinsic) => match &**intrinsic {
                NonDivergingIntrinsic::Assume(condition) => {
                    self.begin(Step::Assume);
                    self.write_operand(condition);
                }
                NonDivergingIntrinsic::CopyNonOverlapping(copy) => {
                    self.begin(Step::CopyNonoverlapping);
                    for operand in [&copy.src, &copy.dst, &copy.count] {
                        self.write_operand(operand);
                    }
                }
            },
            StatementKind::FakeRead(_)
            | StatementKind::AscribeUserType(..)
            | StatementKind::Coverage(_)
            | StatementKind::ConstEvalCounter
            | StatementKind::Nop
            | StatementKind::BackwardIncompatibleDropHint { .. } => {}
        }
    }

    fn write_terminator(&mut self, block: BasicBlock, terminator: &Terminator<'tcx>) {
        match &terminator.kind {
            TerminatorKind::Goto { target } => self.write_goto(*target),
            TerminatorKind::SwitchInt { discr, targets } => {
                self.begin(Step::Switch);
                self.write_operand(discr);
                self.record.index(targets.all_values().len());
                for (value, target) in targets.iter() {
                    self.record.unsigned(value);
                    self.write_target(target);
                }
                self.write_target(targets.otherwise());
            }
            TerminatorKind::Return => self.begin(Step::Return),
            TerminatorKind::Unreachable => self.begin(Step::Unreachable),
            TerminatorKind::UnwindResume => self.begin(Step::Resume),
            TerminatorKind::UnwindTerminate(reason) => {
                self.begin(Step::Terminate);
                self.record.flag(*reason == UnwindTerminateReason::InCleanup);
            }
            TerminatorKind::Drop { place, target, unwind, .. } => self.write_drop(*place, *target, *unwind),
            TerminatorKind::Call { .. } | TerminatorKind::TailCall { .. } => self.write_call(terminator),
            TerminatorKind::Assert { cond, expected, msg, target, unwind } => {
                self.begin(Step::Assert);
                self.write_operand(cond);
                self.record.flag(*expected);
                self.write_assert_panic(msg, terminator.source_info);
                self.write_target(*target);
                self.write_unwind(*unwind);
            }
            TerminatorKind::InlineAsm { .. } => self.write_assembly(block, &terminator.kind),
            TerminatorKind::Yield { .. }
            | TerminatorKind::CoroutineDrop
            | TerminatorKind::FalseEdge { .. }
            | TerminatorKind::FalseUnwind { .. } => {
                self.write_unsupported("MIR that is not lowered for running")
            }
        }
    }

    pub fn write_unsupported(&mut self, reason: &str) {
        self.begin(Step::Unsupported);
        self.record.text(reason);
    }

    fn write_drop(&mut self, place: Place<'tcx>, target: BasicBlock, unwind: UnwindAction) {
        let ty = self.place_type(place);
        let glue = release::drop_glue(self.tcx, ty);
        self.begin(Step::Drop);
        self.write_place(place);
        let is_dynamic = matches!(ty.kind(), ty::Dynamic(..));
        self.record.optional_link((!is_dynamic).then(|| self.exporter.function(glue).id));
        self.write_target(target);
        self.write_unwind(unwind);
    }
}
