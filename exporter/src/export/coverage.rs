//! What coverage is measured against: the lines and `unsafe` blocks of all the crate's functions, reached or not.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hir::def::DefKind;
use rustc_hir::def_id::LocalDefId;
use rustc_hir::intravisit::{self, Visitor};
use rustc_hir::{Block, BlockCheckMode, UnsafeSource};
use rustc_middle::mir::{StatementKind, TerminatorKind, traversal};
use rustc_middle::ty::TyCtxt;
use rustc_span::Span;

use super::Exporter;
use super::spans::Range;
use crate::wire::{Id, Record};

#[derive(Default)]
struct Coverable {
    lines: BTreeSet<usize>,
    unsafe_blocks: BTreeSet<Range>,
}

/// Does not enter closures, which are bodies of their own.
struct UnsafeBlocks(Vec<Span>);

impl<'hir> Visitor<'hir> for UnsafeBlocks {
    fn visit_block(&mut self, block: &'hir Block<'hir>) {
        if block.rules == BlockCheckMode::UnsafeBlock(UnsafeSource::UserProvided) {
            self.0.push(block.span);
        }
        intravisit::walk_block(self, block);
    }
}

impl Exporter<'_> {
    pub(super) fn write_coverable(&mut self, id: Id) {
        let tcx = self.tcx;
        let mut files: BTreeMap<usize, Coverable> = BTreeMap::new();
        for function in tcx.hir_body_owners().filter(|&owner| is_measured(tcx, owner)) {
            for span in executable_spans(tcx, function) {
                let range = self.spans.shown_range(span);
                files.entry(range.file).or_default().lines.insert(range.start.line);
            }
            let mut blocks = UnsafeBlocks(Vec::new());
            blocks.visit_body(tcx.hir_body_owned_by(function));
            for span in blocks.0 {
                if self.spans.is_written_by_user(span) {
                    let range = self.spans.shown_range(span);
                    files.entry(range.file).or_default().unsafe_blocks.insert(range);
                }
            }
        }
        files.retain(|&file, _| self.spans.is_user_file(file));

        let mut record = Record::default();
        record.index(files.len());
        for (file, Coverable { lines, unsafe_blocks }) in files {
            record.index(file).index(lines.len());
            lines.into_iter().for_each(|line| _ = record.index(line));
            record.index(unsafe_blocks.len());
            for Range { start, end, .. } in unsafe_blocks {
                record.index(start.line).index(start.column).index(end.line).index(end.column);
            }
        }
        self.tables.define(id, record);
    }
}

/// Constants run in the compiler. Derived code, doctests and the harness are not the user's to cover.
fn is_measured(tcx: TyCtxt<'_>, owner: LocalDefId) -> bool {
    let is_derived = |item| tcx.impl_of_assoc(item).is_some_and(|block| tcx.is_automatically_derived(block));
    matches!(tcx.def_kind(owner), DefKind::Fn | DefKind::AssocFn | DefKind::Closure)
        && !is_derived(tcx.typeck_root_def_id(owner.into()))
        && tcx.entry_fn(()).is_none_or(|(main, _)| main != owner.into() || !tcx.sess.is_test_crate())
        && crate::doctests::folder().is_none()
}

fn executable_spans(tcx: TyCtxt<'_>, function: LocalDefId) -> Vec<Span> {
    let mut spans = Vec::new();
    for (_, block) in traversal::reachable(tcx.optimized_mir(function)) {
        if block.is_cleanup || block.terminator().kind == TerminatorKind::Unreachable {
            continue;
        }
        // Bodies leave these out, or most of them.
        let statements = block.statements.iter().filter(|statement| {
            use StatementKind::*;
            !matches!(statement.kind, Nop | ConstEvalCounter | StorageLive(_) | StorageDead(_))
        });
        spans.extend(statements.map(|statement| statement.source_info.span));
        spans.push(block.terminator().source_info.span);
    }
    spans.retain(|span| !span.is_dummy());
    spans
}
