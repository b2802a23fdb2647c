//! What coverage is measured against: the lines and `unsafe` blocks of all the user's functions, reached or not.
//!
//! A compiled library no longer tells where its `unsafe` blocks are. So each of the user's libraries leaves a list
//! beside its `.rlib`, and a bundle takes in the lists of all that it links.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use rustc_hir::def::DefKind;
use rustc_hir::def_id::{CRATE_DEF_ID, LOCAL_CRATE, LocalDefId};
use rustc_hir::intravisit::{self, Visitor};
use rustc_hir::{Block, BlockCheckMode, UnsafeSource};
use rustc_middle::mir::{StatementKind, TerminatorKind, traversal};
use rustc_middle::ty::TyCtxt;
use rustc_session::config::CrateType;
use rustc_session::lint::Level;
use rustc_session::lint::builtin::UNSAFE_OP_IN_UNSAFE_FN;
use rustc_session::output::out_filename;
use rustc_span::{RemapPathScopeComponents, Span};

use super::spans::{Range, Spans};
use super::{COVERABLE, Exporter};
use crate::wire::Record;

/// A list has three lines for each file: its path, its lines, and the corners of its blocks.
const LIST_EXTENSION: &str = "coverable";

#[derive(Default)]
struct Coverable {
    lines: BTreeSet<usize>,
    /// The line and column of the start, then of the end.
    unsafe_blocks: BTreeSet<[usize; 4]>,
}

/// By the id of the file.
type Files = BTreeMap<usize, Coverable>;

impl Exporter<'_> {
    pub(super) fn write_coverable(&mut self) {
        let mut files = measure(self.tcx, &mut self.spans);
        self.add_libraries(&mut files);

        let mut record = Record::default();
        record.index(files.len());
        for (file, Coverable { lines, unsafe_blocks }) in files {
            record.index(file).index(lines.len());
            lines.into_iter().for_each(|line| _ = record.index(line));
            record.index(unsafe_blocks.len());
            unsafe_blocks.into_iter().flatten().for_each(|number| _ = record.index(number));
        }
        self.tables.define(COVERABLE, record);
    }

    fn add_libraries(&mut self, files: &mut Files) {
        let tcx = self.tcx;
        let mut lists = String::new();
        for &krate in tcx.crates(()) {
            let list =
                tcx.used_crate_source(krate).paths().next().map(|it| it.with_extension(LIST_EXTENSION));
            if let Some(text) = list.and_then(|path| fs::read_to_string(path).ok()) {
                tcx.import_source_files(krate);
                lists += &text;
            }
        }
        let lines: Vec<_> = lists.lines().collect();
        let numbers =
            |line: &str| line.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<usize>>();
        for &[path, lines, corners] in lines.as_chunks().0 {
            let Some(file) = self.users_file(path) else { continue };
            let coverable = files.entry(file).or_default();
            coverable.lines.extend(numbers(lines));
            coverable.unsafe_blocks.extend(numbers(corners).as_chunks::<4>().0);
        }
    }

    fn users_file(&mut self, path: &str) -> Option<usize> {
        let sources = self.tcx.sess.source_map().files();
        let named =
            sources.iter().filter(|it| it.name.display(RemapPathScopeComponents::MACRO).to_string() == path);
        let starts: Vec<_> = named.map(|it| Span::with_root_ctxt(it.start_pos, it.start_pos)).collect();
        drop(sources);
        let start = starts.into_iter().find(|&start| self.spans.is_written_by_user(start))?;
        Some(self.spans.shown_range(start).file)
    }
}

pub fn is_users_library(tcx: TyCtxt<'_>) -> bool {
    tcx.crate_types().contains(&CrateType::Rlib)
        && tcx.sess.opts.output_types.should_link()
        && std::env::var_os("TSMIRI_BUILD_SYSROOT").is_none()
        && Spans::new(tcx).is_shown_in_user_file(tcx.source_span(CRATE_DEF_ID))
}

/// The path and the text of a library's list.
pub fn library_coverable(tcx: TyCtxt<'_>) -> (PathBuf, String) {
    fn joined(numbers: impl IntoIterator<Item = usize>) -> String {
        numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(" ")
    }
    let mut spans = Spans::new(tcx);
    let mut text = String::new();
    for (file, Coverable { lines, unsafe_blocks }) in measure(tcx, &mut spans) {
        let path = spans.path_of(file);
        if !path.contains('\n') {
            text += &format!("{path}\n{}\n{}\n", joined(lines), joined(unsafe_blocks.into_iter().flatten()));
        }
    }
    let library =
        out_filename(tcx.sess, CrateType::Rlib, tcx.output_filenames(()), tcx.crate_name(LOCAL_CRATE));
    (library.as_path().with_extension(LIST_EXTENSION), text)
}

/// Of the crate that is being compiled.
fn measure(tcx: TyCtxt<'_>, spans: &mut Spans<'_>) -> Files {
    let mut files = Files::new();
    for function in tcx.hir_body_owners().filter(|&owner| is_measured(tcx, owner)) {
        for span in executable_spans(tcx, function) {
            let range = spans.shown_range(span);
            files.entry(range.file).or_default().lines.insert(range.start.line);
        }
        for span in unsafe_blocks(tcx, function) {
            if spans.is_written_by_user(span) {
                let Range { file, start, end } = spans.shown_range(span);
                let corners = [start.line, start.column, end.line, end.column];
                files.entry(file).or_default().unsafe_blocks.insert(corners);
            }
        }
    }
    files.retain(|&file, _| spans.is_user_file(file));
    files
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

/// The body of an `unsafe fn` that has no such block is one itself, where the crate lets it stand for one.
fn unsafe_blocks(tcx: TyCtxt<'_>, function: LocalDefId) -> Vec<Span> {
    let body = tcx.hir_body_owned_by(function);
    let mut blocks = UnsafeBlocks(Vec::new());
    blocks.visit_body(body);
    let id = tcx.local_def_id_to_hir_id(function);
    if blocks.0.is_empty()
        && tcx.hir_fn_sig_by_hir_id(id).is_some_and(|signature| signature.header.is_unsafe())
        && tcx.lint_level_at_node(UNSAFE_OP_IN_UNSAFE_FN, id).level < Level::Deny
    {
        blocks.0.push(body.value.span);
    }
    blocks.0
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
