//! Source positions, the files that they lie in, and the lines that reports quote.

use std::collections::BTreeSet;
use std::env;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use rustc_data_structures::fx::{FxHashMap, FxIndexMap, FxIndexSet};
use rustc_hir::def_id::CrateNum;
use rustc_middle::ty::TyCtxt;
use rustc_span::{BytePos, FileName, Pos, RemapPathScopeComponents, SourceFile, Span};

use super::is_in_sysroot;
use crate::doctests;
use crate::wire::{Record, Table, Tables};

/// A span is a few bytes, so one record holds many, each as its difference from the one before.
const SPANS_IN_A_RECORD: usize = 64;

/// From the most to the least interesting for a reader.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    User,
    Dependency,
    Std,
}

/// Both count from 1, and the column counts characters.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Range {
    pub file: usize,
    pub start: Position,
    pub end: Position,
}

struct File {
    /// `None` for a file of the base, whose text is never needed.
    source: Option<Arc<SourceFile>>,
    origin: Origin,
    /// Of a dependency, the lines that spans start on.
    quoted: BTreeSet<usize>,
}

/// What the compiler read. It is the text of `file` itself, or a doctest taken from its comments.
struct Input {
    source: Arc<SourceFile>,
    file: usize,
    is_doctest: bool,
}

pub struct Spans<'tcx> {
    tcx: TyCtxt<'tcx>,
    directory: PathBuf,
    /// By path.
    files: FxIndexMap<String, File>,
    /// By first position in the source map.
    inputs: FxIndexMap<BytePos, Input>,
    /// Most lookups hit the same input as the one before.
    last_input: usize,
    in_sysroot: FxHashMap<CrateNum, bool>,
    shown: FxHashMap<Span, usize>,
    /// The id of the first of `ranges`.
    first_id: usize,
    ranges: FxIndexSet<Range>,
}

impl<'tcx> Spans<'tcx> {
    pub fn new(tcx: TyCtxt<'tcx>) -> Self {
        Spans {
            tcx,
            directory: env::current_dir().unwrap_or_default(),
            files: Default::default(),
            inputs: Default::default(),
            last_input: 0,
            in_sysroot: Default::default(),
            shown: Default::default(),
            first_id: 0,
            ranges: Default::default(),
        }
    }

    /// Numbers its spans and files after those of a base.
    pub fn after(tcx: TyCtxt<'tcx>, tables: &Tables, paths: &[String]) -> Self {
        let file = || File { source: None, origin: Origin::Std, quoted: BTreeSet::new() };
        let files = paths.iter().map(|path| (path.clone(), file())).collect();
        Spans { files, first_id: tables.count(Table::Spans) * SPANS_IN_A_RECORD, ..Self::new(tcx) }
    }

    pub fn paths(&self) -> Vec<String> {
        self.files.keys().cloned().collect()
    }

    /// The id of what a report underlines for `span`.
    pub fn shown(&mut self, span: Span) -> usize {
        if let Some(&id) = self.shown.get(&span) {
            return id;
        }
        let range = self.shown_range(span);
        let id = self.intern(range);
        self.shown.insert(span, id);
        id
    }

    /// Code from another crate's macro is shown where the macro is used.
    pub fn shown_range(&mut self, span: Span) -> Range {
        let expansions = std::iter::successors(Some(span), |span| span.parent_callsite());
        let best = expansions.filter(|span| !span.is_dummy()).min_by_key(|&span| self.origin_of(span));
        let span = best.unwrap_or(span);
        let index = self.input_at(span.lo());
        let input = &self.inputs[index];
        let high = span.hi().min(input.source.end_position());
        Range { file: input.file, start: self.position(input, span.lo()), end: self.position(input, high) }
    }

    pub fn is_written_by_user(&mut self, span: Span) -> bool {
        !span.is_dummy() && self.origin_of(span) == Origin::User
    }

    pub fn is_shown_in_user_file(&mut self, span: Span) -> bool {
        let file = self.shown_range(span).file;
        self.is_user_file(file)
    }

    /// Where a thread can be preempted depends on whose code it runs, so fingerprints cover that.
    pub fn cover_origin(&mut self, record: &mut Record, span: Span) {
        let id = self.shown(span);
        record.cover(self.files[self.ranges[id - self.first_id].file].origin as u8);
    }

    pub fn is_user_file(&self, file: usize) -> bool {
        self.files[file].origin == Origin::User
    }

    pub fn path_of(&self, file: usize) -> &str {
        self.files.get_index(file).map_or("", |(path, _)| path)
    }

    /// Writes what `Location::caller` gives for a call at `span`: outside all macros, in display columns.
    /// The program can see it, so fingerprints cover it.
    pub fn write_caller_location(&mut self, record: &mut Record, span: Span) {
        let low = span.ctxt().outer_expn().expansion_cause().unwrap_or(span).lo();
        let index = self.input_at(low);
        let input = &self.inputs[index];
        let mut start = self.position(input, low);
        if !input.is_doctest {
            start.column = self.tcx.sess.source_map().lookup_char_pos(low).col_display + 1;
        }
        let id = self.intern(Range { file: input.file, start, end: start });
        self.cover_position(record, id);
        record.unhashed(id);
    }

    /// Makes fingerprints cover where the span with this id starts.
    pub fn cover_position(&self, record: &mut Record, id: usize) {
        let Range { file, start, .. } = self.ranges[id - self.first_id];
        record.cover((self.files.get_index(file).map(|(path, _)| path), start));
    }

    fn intern(&mut self, range: Range) -> usize {
        let file = &mut self.files[range.file];
        if file.origin == Origin::Dependency {
            file.quoted.insert(range.start.line);
        }
        self.first_id + self.ranges.insert_full(range).0
    }

    fn position(&self, input: &Input, position: BytePos) -> Position {
        let Position { line, column } = position_in(&input.source, position);
        if !input.is_doctest {
            return Position { line, column };
        }
        // A doctest's code is on the lines that it has in its file, but has lost the `/// ` before them.
        let code = input.source.get_line(line - 1).unwrap_or_default();
        let comment =
            self.files[input.file].source.as_ref().and_then(|it| it.get_line(line - 1)).unwrap_or_default();
        let margin = comment.trim_end().strip_suffix(code.trim_end());
        Position { line, column: margin.map_or(1, |margin| margin.chars().count() + column) }
    }

    fn origin_of(&mut self, span: Span) -> Origin {
        let index = self.input_at(span.lo());
        self.files[self.inputs[index].file].origin
    }

    fn input_at(&mut self, position: BytePos) -> usize {
        if !self.inputs.get_index(self.last_input).is_some_and(|(_, input)| input.source.contains(position)) {
            let source = self.tcx.sess.source_map().lookup_source_file(position);
            self.last_input = match self.inputs.get_index_of(&source.start_pos) {
                Some(index) => index,
                None => self.add_input(source),
            };
        }
        self.last_input
    }

    fn add_input(&mut self, source: Arc<SourceFile>) -> usize {
        let name = source.name.display(RemapPathScopeComponents::MACRO).to_string();
        let origin = self.classify(&source, Path::new(&name));
        let source_map = self.tcx.sess.source_map();
        let documented = doctests::documented_file(&name)
            .and_then(|path| Some((path.to_owned(), source_map.load_file(Path::new(path)).ok()?)));
        let is_doctest = documented.is_some();
        let (path, text) = documented.unwrap_or((name, source.clone()));
        let entry = self.files.entry(path);
        let file = entry.index();
        let text = &entry.or_insert(File { source: Some(text), origin, quoted: BTreeSet::new() }).source;
        if is_doctest && let Some(text) = text {
            source_map.ensure_source_file_source_present(text);
        }
        self.inputs.insert_full(source.start_pos, Input { source, file, is_doctest }).0
    }

    fn classify(&mut self, source: &SourceFile, shortened: &Path) -> Origin {
        let tcx = self.tcx;
        if *self.in_sysroot.entry(source.cnum).or_insert_with(|| is_in_sysroot(tcx, source.cnum)) {
            return Origin::Std;
        }
        // A user's file is found again from the working directory. A package's is named for the package.
        let FileName::Real(name) = &source.name else { return Origin::Dependency };
        let resolve = |path: &Path| normalize(&self.directory.join(path));
        match name.local_path() {
            Some(local) if resolve(local) == resolve(shortened) => Origin::User,
            _ => Origin::Dependency,
        }
    }

    pub fn write(&self, tables: &mut Tables) {
        let ranges: Vec<_> = self.ranges.iter().collect();
        for page in ranges.chunks(SPANS_IN_A_RECORD) {
            let mut record = Record::default();
            let mut previous = Range::default();
            // The last record is filled up, so that the number of spans follows from the number of records.
            for index in 0..SPANS_IN_A_RECORD {
                let range = *page[index.min(page.len() - 1)];
                record
                    .difference(previous.file, range.file)
                    .difference(previous.start.line, range.start.line);
                record.index(range.start.column).index(range.end.line.saturating_sub(range.start.line));
                record.difference(range.start.column, range.end.column);
                previous = range;
            }
            tables.add(Table::Spans, record);
        }
        for (path, file) in self.files.iter().skip(tables.count(Table::Files)) {
            let mut record = Record::default();
            record.text(path).tag(file.origin as u8);
            tables.add(Table::Files, record);
            tables.add(Table::Sources, self.describe_text(file));
        }
    }

    fn describe_text(&self, File { source, origin, quoted }: &File) -> Record {
        let source = source.as_ref().expect("the base has written its own files");
        let wanted: Vec<usize> = match origin {
            Origin::User => (1..=source.count_lines()).collect(),
            _ => quoted.iter().copied().collect(),
        };
        if !wanted.is_empty() {
            self.tcx.sess.source_map().ensure_source_file_source_present(source);
        }
        let lines: Vec<_> =
            wanted.iter().filter_map(|&line| Some((line, source.get_line(line - 1)?))).collect();
        let mut record = Record::default();
        record.index(lines.len());
        for (line, text) in lines {
            record.index(line).text(&text);
        }
        record
    }
}

fn position_in(source: &SourceFile, position: BytePos) -> Position {
    let offset = source.relative_position(position);
    let Some(line) = source.lookup_line(offset) else { return Position { line: 1, column: 1 } };
    let start = source.lines()[line];
    let wide = &source.multibyte_chars[source.multibyte_chars.partition_point(|wide| wide.pos < start)..];
    let extra_bytes =
        wide.iter().take_while(|wide| wide.pos < offset).map(|wide| usize::from(wide.bytes) - 1);
    Position { line: line + 1, column: (offset - start).to_usize().saturating_sub(extra_bytes.sum()) + 1 }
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
