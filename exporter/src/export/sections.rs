//! Link sections that the program walks as arrays. Each becomes one global, with its statics side by side.
//!
//! Any other static keeps memory of its own, so that an access past its end is still found.

use std::collections::BTreeMap;
use std::iter;

use rustc_abi::{Align, Size};
use rustc_data_structures::fx::{FxHashMap, FxIndexSet};
use rustc_hir::def_id::{DefId, LOCAL_CRATE};
use rustc_middle::ty::TyCtxt;
use rustc_span::Symbol;
use rustc_target::spec::BinaryFormat;

use super::symbols::{declared_name, is_seen_by_linker, is_weak_import};
use super::{Exporter, is_in_sysroot};
use crate::release;

/// The groups of a Windows program that the compiler and the C runtime fill too.
const SYSTEM_GROUPS: [&str; 7] = [".CRT", ".bss", ".data", ".idata", ".rdata", ".text", ".tls"];

#[derive(Clone)]
pub struct Section {
    pub name: String,
    pub size: Size,
    pub align: Align,
    pub statics: Vec<(DefId, Size)>,
}

/// A position in a joined section.
#[derive(Clone, Copy)]
pub struct Placement {
    pub section: usize,
    pub offset: Size,
}

pub type Named = FxIndexSet<(Symbol, DefId)>;

#[derive(Default)]
pub struct Sections {
    pub joined: Vec<Section>,
    /// The statics that lie in them, and the declarations that name a place in them.
    placements: FxHashMap<DefId, Placement>,
    /// The statics that are in their sections only because the program names them, for want of `#[used]`.
    pub named: Named,
}

#[derive(Clone, Copy)]
enum End {
    Start,
    Stop,
}

/// The section whose end a linker gives this symbol to.
fn bracketed_by(format: BinaryFormat, symbol: &str) -> Option<(String, End)> {
    let prefixes = match format {
        BinaryFormat::Elf => ["__start_", "__stop_"],
        BinaryFormat::MachO => ["\x01section$start$", "\x01section$end$"],
        _ => return None,
    };
    let mut ends = prefixes.into_iter().zip([End::Start, End::Stop]);
    let (name, end) = ends.find_map(|(prefix, end)| Some((symbol.strip_prefix(prefix)?, end)))?;
    match format {
        BinaryFormat::Elf => is_c_identifier(name).then(|| (name.to_owned(), end)),
        _ => Some((name.replacen('$', ",", 1), end)),
    }
}

fn is_c_identifier(name: &str) -> bool {
    !name.starts_with(|first: char| first.is_ascii_digit())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// The section of the program that a `#[link_section]` goes into, if it is one whose ends can be found.
fn output_section(format: BinaryFormat, section: &str) -> Option<String> {
    match format {
        BinaryFormat::Elf => is_c_identifier(section).then(|| section.to_owned()),
        BinaryFormat::MachO => Some(section.split(',').take(2).map(str::trim).collect::<Vec<_>>().join(",")),
        BinaryFormat::Coff => {
            let group = section.split_once('$').map_or(section, |(group, _)| group);
            (!SYSTEM_GROUPS.contains(&group)).then(|| group.to_owned())
        }
        _ => None,
    }
}

/// The `extern` statics of all crates outside the standard library, with their symbols.
fn declared_statics(tcx: TyCtxt<'_>) -> Vec<(DefId, String)> {
    let crates = iter::once(LOCAL_CRATE).chain(tcx.crates(()).iter().copied());
    let blocks = crates.filter(|&it| !is_in_sysroot(tcx, it)).flat_map(|it| tcx.foreign_modules(it).values());
    let items = blocks.flat_map(|block| &block.foreign_items).copied();
    items.filter(|&item| tcx.is_static(item)).map(|item| (item, declared_name(tcx, item))).collect()
}

impl Sections {
    pub fn placement_of(&self, item: DefId) -> Option<Placement> {
        self.placements.get(&item).copied()
    }
}

impl Exporter<'_> {
    /// Notes a static that the walk has reached. No list of a crate's items has all that are in sections.
    pub(super) fn note_section_of(&mut self, item: DefId) {
        let tcx = self.tcx;
        if let Some(section) = tcx.codegen_fn_attrs(item).link_section
            && output_section(tcx.sess.target.binary_format, section.as_str()).is_some()
            && !(is_seen_by_linker(tcx, item) || is_in_sysroot(tcx, item.krate))
        {
            self.sections.named.insert((section, item));
        }
    }

    /// `statics` are in the order in which a linker would meet them.
    pub(super) fn join_sections(&mut self, statics: &[(Symbol, DefId)]) {
        let (tcx, format) = (self.tcx, self.tcx.sess.target.binary_format);
        let mut candidates = BTreeMap::<String, Vec<(Symbol, DefId)>>::new();
        for &(section, item) in statics.iter().filter(|(_, item)| !is_in_sysroot(tcx, item.krate)) {
            if let Some(name) = output_section(format, section.as_str()) {
                candidates.entry(name).or_default().push((section, item));
            }
        }
        // Only Apple's linker makes up an empty section for a symbol that asks for one.
        let makes_sections = format == BinaryFormat::MachO;
        if candidates.is_empty() && !makes_sections {
            return;
        }
        let declarations = declared_statics(tcx);
        let mut brackets = BTreeMap::<String, Vec<(DefId, End)>>::new();
        for (item, symbol) in &declarations {
            let found = bracketed_by(format, symbol).filter(|_| self.exported_static(symbol).is_none());
            if let Some((name, end)) = found.filter(|(it, _)| makes_sections || candidates.contains_key(it)) {
                candidates.entry(name.clone()).or_default();
                brackets.entry(name).or_default().push((*item, end));
            }
        }
        for (name, mut members) in candidates {
            // Windows has no such symbols. Its linker sorts by what follows `$`, so statics can mark the ends.
            let is_group = format == BinaryFormat::Coff && members.iter().any(|it| it.0 != members[0].0);
            if is_group {
                members.sort_by(|a, b| a.0.as_str().cmp(b.0.as_str()));
            }
            if let Some(ends) = brackets.remove(&name).or(is_group.then(Vec::new)) {
                self.join(name, members.into_iter().map(|(_, item)| item), &ends);
            }
        }
        for (item, symbol) in declarations {
            if let Some(place) = self.exported_static(&symbol).and_then(|it| self.sections.placement_of(it)) {
                self.sections.placements.insert(item, place);
            }
        }
    }

    fn join(&mut self, name: String, members: impl Iterator<Item = DefId>, ends: &[(DefId, End)]) {
        let (tcx, index) = (self.tcx, self.sections.joined.len());
        let mut section = Section { name, size: Size::ZERO, align: Align::ONE, statics: Vec::new() };
        for item in members {
            // The compiler has reported a static that cannot be evaluated.
            let Ok(memory) = tcx.eval_static_initializer(item) else { continue };
            let offset = section.size.align_to(memory.inner().align);
            section.size = offset + memory.inner().size();
            section.align = section.align.max(memory.inner().align);
            section.statics.push((item, offset));
            self.sections.placements.insert(item, Placement { section: index, offset });
        }
        for &(item, end) in ends {
            if let (Ok(layout), false) =
                (self.layout_of(release::type_of(tcx, item)), is_weak_import(tcx, item))
            {
                section.align = section.align.max(layout.align.abi);
            }
            let offset = if matches!(end, End::Start) { Size::ZERO } else { section.size };
            self.sections.placements.insert(item, Placement { section: index, offset });
        }
        self.sections.joined.push(section);
    }
}
