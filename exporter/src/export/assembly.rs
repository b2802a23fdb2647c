//! Inline assembly, which becomes a call: each block is a function from its inputs to a tuple of its outputs.

use std::fmt::Write;

use rustc_abi::FieldIdx;
use rustc_ast::{InlineAsmOptions, InlineAsmTemplatePiece};
use rustc_middle::mir::{
    BasicBlock, BasicBlockData, InlineAsmMacro, InlineAsmOperand, Local, Operand, Place, Statement,
    StatementKind, Terminator, TerminatorKind, UnwindAction,
};
use rustc_middle::ty::Ty;
use rustc_target::asm::InlineAsmRegOrRegClass;

use super::body::{BodyWriter, Step};
use super::calls::Callee;
use super::control_flow::Blocks;
use super::functions::Implementation;
use crate::release;
use crate::wire::{Id, Record, Table};

/// Where a block of assembly leaves its outputs, and the block that hands them on.
#[derive(Clone, Copy)]
pub struct AssemblyExit {
    outputs: Local,
    next: Option<BasicBlock>,
}

fn input_of<'a, 'tcx>(operand: &'a InlineAsmOperand<'tcx>) -> Option<&'a Operand<'tcx>> {
    match operand {
        InlineAsmOperand::In { value, .. } | InlineAsmOperand::InOut { in_value: value, .. } => Some(value),
        _ => None,
    }
}

fn output_of<'tcx>(operand: &InlineAsmOperand<'tcx>) -> Option<Place<'tcx>> {
    match *operand {
        InlineAsmOperand::Out { place, .. } | InlineAsmOperand::InOut { out_place: place, .. } => place,
        _ => None,
    }
}

fn register_of(operand: &InlineAsmOperand<'_>) -> Option<InlineAsmRegOrRegClass> {
    use InlineAsmOperand::{In, InOut, Out};
    match *operand {
        In { reg, .. } | Out { reg, .. } | InOut { reg, .. } => Some(reg),
        _ => None,
    }
}

impl<'tcx> BodyWriter<'_, 'tcx> {
    /// Gives each block of assembly a local for its outputs, and a block that copies them to their places.
    pub fn add_assembly_exits(&mut self, blocks: &mut Blocks<'tcx>) {
        let tcx = self.tcx;
        for index in blocks.indices() {
            let Terminator { source_info, ref kind } = *blocks[index].terminator();
            let TerminatorKind::InlineAsm { asm_macro, operands, options, targets, .. } = kind else {
                continue;
            };
            let places: Vec<_> = operands.iter().filter_map(output_of).collect();
            let types: Vec<_> = places.iter().map(|&place| self.place_type(place)).collect();
            let outputs = self.add_local(Ty::new_tup(tcx, &types));
            let copies = places.iter().zip(types).enumerate().map(|(position, (&place, ty))| {
                let field = tcx.mk_place_field(outputs.into(), FieldIdx::from_usize(position), ty);
                let assignment = Box::new((place, release::use_of(Operand::Move(field))));
                Statement::new(source_info, StatementKind::Assign(assignment))
            });
            // Any other targets are labels, which only a jump could reach.
            let target = targets.first().copied().filter(|_| !asm_macro.diverges(*options));
            let next = target.map(|target| {
                let jump = Terminator { source_info, kind: TerminatorKind::Goto { target } };
                blocks.push(BasicBlockData::new_stmts(copies.collect(), Some(jump), blocks[index].is_cleanup))
            });
            self.assembly_exits.insert(index, AssemblyExit { outputs, next });
        }
    }

    pub fn write_assembly(&mut self, block: BasicBlock, terminator: &TerminatorKind<'tcx>) {
        let TerminatorKind::InlineAsm { asm_macro, template, ref operands, options, .. } = *terminator else {
            unreachable!("not assembly")
        };
        if asm_macro == InlineAsmMacro::NakedAsm {
            return self.write_unsupported("a naked function is not emulated");
        }
        let AssemblyExit { outputs, next } = self.assembly_exits[&block];
        let inputs: Vec<_> = operands.iter().filter_map(input_of).collect();
        let parameters = inputs.iter().map(|input| self.operand_type(input)).collect();
        let signature = self.exporter.plain_signature(parameters, self.local_type(outputs));
        let function = self.add_assembly_function(signature, template, operands, options);

        self.begin(Step::Call);
        self.record.tag(Callee::Direct as u8).link(function).null();
        self.write_arguments(&inputs);
        self.record.flag(false);
        self.write_place(outputs.into());
        match next {
            Some(next) => self.write_target(next),
            None => _ = self.record.null(),
        }
        self.write_unwind(UnwindAction::Unreachable);
    }

    fn add_assembly_function(
        &mut self,
        signature: Id,
        template: &[InlineAsmTemplatePiece],
        operands: &[InlineAsmOperand<'tcx>],
        options: InlineAsmOptions,
    ) -> Id {
        let mut record = Record::default();
        record.text("inline assembly").text(self.tcx.crate_name(self.instance.def_id().krate).as_str());
        record.unhashed(self.shown_span(self.span)).link(signature).flag(false).index(0).flag(false);
        record.tag(Implementation::Assembly as u8).text(&self.template_text(template, operands));
        record.flag(options.contains(InlineAsmOptions::ATT_SYNTAX));
        record.flag(!options.contains(InlineAsmOptions::NOMEM)).index(operands.len());
        for operand in operands {
            match register_of(operand) {
                Some(InlineAsmRegOrRegClass::Reg(register)) => record.text(register.name()).flag(true),
                Some(InlineAsmRegOrRegClass::RegClass(class)) => {
                    record.text(class.name().as_str()).flag(false)
                }
                None => record.null().flag(false),
            };
            record.flag(input_of(operand).is_some()).flag(output_of(operand).is_some());
        }
        record.optional_link(None);
        self.exporter.tables.add(Table::Functions, record)
    }

    /// As a format string whose placeholders are numbered. Constants are filled in.
    fn template_text(
        &mut self,
        template: &[InlineAsmTemplatePiece],
        operands: &[InlineAsmOperand<'tcx>],
    ) -> String {
        let mut text = String::new();
        for piece in template {
            _ = match *piece {
                InlineAsmTemplatePiece::String(ref plain) => {
                    text.write_str(&plain.replace('{', "{{").replace('}', "}}"))
                }
                InlineAsmTemplatePiece::Placeholder { operand_idx, modifier, .. } => {
                    match (self.constant_text(&operands[operand_idx]), modifier) {
                        (Some(digits), _) => text.write_str(&digits),
                        (None, Some(modifier)) => write!(text, "{{{operand_idx}:{modifier}}}"),
                        (None, None) => write!(text, "{{{operand_idx}}}"),
                    }
                }
            };
        }
        text
    }

    fn constant_text(&mut self, operand: &InlineAsmOperand<'tcx>) -> Option<String> {
        let InlineAsmOperand::Const { value } = operand else { return None };
        let constant = Operand::Constant(value.clone());
        let int = self.constant_value(&constant)?.try_to_scalar_int()?;
        Some(match self.operand_type(&constant).is_signed() {
            true => int.to_int(int.size()).to_string(),
            false => int.to_bits_unchecked().to_string(),
        })
    }
}
