//! Source positions, the files that they lie in, and the lines that reports quote.

use std::collections::BTreeSet;
use std::env;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use rustc_data_structures::fx::{FxHashMap, FxIndexMap};
use rustc_middle::ty::TyCtxt;
use rustc_span::{BytePos, FileName, Pos, RemapPathScopeComponents, SourceFile, Span};

use super::is_in_sysroot;
use crate::wire::{Id, Record, Table, Tables};

/// From the most to the least interesting for a reader.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    User,
    Dependency,
    Std,
}

struct File {
    id: Id,
    source: Arc<SourceFile>,
    origin: Origin,
    /// Of a dependency, the lines that spans start on, counted from 0.
    quoted: BTreeSet<usize>,
}

pub struct Spans<'tcx> {
    tcx: TyCtxt<'tcx>,
    directory: PathBuf,
    /// By first position in the source map.
    files: FxIndexMap<BytePos, File>,
    /// Most lookups hit the same file as the one before.
    last_file: usize,
    in_sysroot: FxHashMap<rustc_hir::def_id::CrateNum, bool>,
    shown: FxHashMap<Span, Id>,
    ranges: FxHashMap<(BytePos, BytePos), Id>,
    locations: FxHashMap<BytePos, Id>,
}

impl<'tcx> Spans<'tcx> {
    pub fn new(tcx: TyCtxt<'tcx>) -> Self {
        Spans {
            tcx,
            directory: env::current_dir().unwrap_or_default(),
            files: Default::default(),
            last_file: 0,
            in_sysroot: Default::default(),
            shown: Default::default(),
            ranges: Default::default(),
            locations: Default::default(),
        }
    }

    /// What a report underlines for `span`. Code from another crate's macro is shown where the macro is used.
    pub fn shown(&mut self, tables: &mut Tables, span: Span) -> Id {
        if let Some(&id) = self.shown.get(&span) {
            return id;
        }
        let expansions = std::iter::successors(Some(span), |span| span.parent_callsite());
        let best =
            expansions.filter(|span| !span.is_dummy()).min_by_key(|span| self.file(tables, span.lo()).origin);
        let id = self.range(tables, best.unwrap_or(span));
        self.shown.insert(span, id);
        id
    }

    fn range(&mut self, tables: &mut Tables, span: Span) -> Id {
        let (low, high) = (span.lo(), span.hi());
        if let Some(&id) = self.ranges.get(&(low, high)) {
            return id;
        }
        let file = self.file(tables, low);
        let start = position(&file.source, low);
        let end = position(&file.source, high.min(file.source.end_position()));
        let id = file.add_span(tables, start, end);
        self.ranges.insert((low, high), id);
        id
    }

    /// What `Location::caller` gives for a call at `span`: outside all macros, and in display columns.
    pub fn caller_location(&mut self, tables: &mut Tables, span: Span) -> Id {
        let low = span.ctxt().outer_expn().expansion_cause().unwrap_or(span).lo();
        if let Some(&id) = self.locations.get(&low) {
            return id;
        }
        let found = self.tcx.sess.source_map().lookup_char_pos(low);
        let point = (found.line, found.col_display + 1);
        let id = self.file(tables, low).add_span(tables, point, point);
        self.locations.insert(low, id);
        id
    }

    fn file(&mut self, tables: &mut Tables, position: BytePos) -> &mut File {
        if !self.files.get_index(self.last_file).is_some_and(|(_, file)| file.source.contains(position)) {
            let source = self.tcx.sess.source_map().lookup_source_file(position);
            self.last_file = match self.files.get_index_of(&source.start_pos) {
                Some(index) => index,
                None => self.add_file(tables, source),
            };
        }
        &mut self.files[self.last_file]
    }

    fn add_file(&mut self, tables: &mut Tables, source: Arc<SourceFile>) -> usize {
        let path = source.name.display(RemapPathScopeComponents::MACRO).to_string();
        let origin = self.origin(&source, Path::new(&path));
        let mut record = Record::default();
        record.text(&path).tag(origin as u8);
        let id = tables.add(Table::Files, record);
        self.files.insert_full(source.start_pos, File { id, source, origin, quoted: BTreeSet::new() }).0
    }

    fn origin(&mut self, source: &SourceFile, shortened: &Path) -> Origin {
        let tcx = self.tcx;
        if *self.in_sysroot.entry(source.cnum).or_insert_with(|| is_in_sysroot(tcx, source.cnum)) {
            return Origin::Std;
        }
        // A user's file is found again from the working directory. A package's is named for the package.
        let FileName::Real(name) = &source.name else { return Origin::User };
        let resolve = |path: &Path| normalize(&self.directory.join(path));
        match name.local_path() {
            Some(local) if resolve(local) == resolve(shortened) => Origin::User,
            _ => Origin::Dependency,
        }
    }

    /// One record for each file: the number of lines kept, then each one's number and text.
    pub fn write_sources(&self, tables: &mut Tables) {
        for File { source, origin, quoted, .. } in self.files.values() {
            let wanted: Vec<usize> = match origin {
                Origin::User => (0..source.count_lines()).collect(),
                _ => quoted.iter().copied().collect(),
            };
            if !wanted.is_empty() {
                self.tcx.sess.source_map().ensure_source_file_source_present(source);
            }
            let lines: Vec<_> =
                wanted.iter().filter_map(|&line| Some((line, source.get_line(line)?))).collect();
            let mut record = Record::default();
            record.index(lines.len());
            for (line, text) in lines {
                record.index(line + 1).text(&text);
            }
            tables.add(Table::Sources, record);
        }
    }
}

impl File {
    fn add_span(&mut self, tables: &mut Tables, start: (usize, usize), end: (usize, usize)) -> Id {
        if self.origin == Origin::Dependency {
            self.quoted.insert(start.0 - 1);
        }
        let mut record = Record::default();
        record.link(self.id).index(start.0).index(start.1).index(end.0.saturating_sub(start.0)).index(end.1);
        tables.add(Table::Spans, record)
    }
}

/// The line and the column in characters, both from 1.
fn position(source: &SourceFile, position: BytePos) -> (usize, usize) {
    let offset = source.relative_position(position);
    let Some(line) = source.lookup_line(offset) else { return (1, 1) };
    let start = source.lines()[line];
    let wide = &source.multibyte_chars[source.multibyte_chars.partition_point(|wide| wide.pos < start)..];
    let extra_bytes =
        wide.iter().take_while(|wide| wide.pos < offset).map(|wide| usize::from(wide.bytes) - 1);
    (line + 1, (offset - start).to_usize().saturating_sub(extra_bytes.sum()) + 1)
}

/// Resolves `..` without asking the file system.
fn normalize(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => _ = result.pop(),
            other => result.push(other),
        }
    }
    result
}
