//! Everything that a constant pointer can point to: statics, the memory of constants, functions, type ids.

use rustc_abi::{Align, Size};
use rustc_data_structures::fx::{FxHashMap, FxHashSet};
use rustc_hir::def_id::DefId;
use rustc_middle::mir::interpret::{
    AllocId, AllocInit, Allocation, GlobalAlloc, Pointer, Scalar, alloc_range, read_target_uint,
    write_target_uint,
};
use rustc_middle::ty::{Instance, List, Ty, TyCtxt};

use super::base::{Index, Key, Origin, key_of};
use super::sections::Placement;
use super::symbols::is_weak_import;
use super::{Exporter, monomorphic};
use crate::release::{self, HashStable};
use crate::wire::{Id, Record, Table};

pub enum Kind {
    Data,
    Vtable,
    Function,
    TypeId,
    Extern,
    Missing,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, HashStable)]
pub enum Global<'tcx> {
    Memory(AllocId),
    /// Memory that holds only this pointer.
    Pointer(Pointer),
    Static(DefId),
    /// One of `Sections::joined`.
    Section(usize),
    Function(Instance<'tcx>),
    TypeId(Ty<'tcx>),
}

/// Memory that lies at an offset in a global.
struct Piece<'a, 'tcx> {
    offset: Size,
    memory: &'a Allocation,
    origin: Origin<'tcx>,
}

struct Queued<'tcx> {
    id: Id,
    global: Global<'tcx>,
    origin: Origin<'tcx>,
    /// The function that named it.
    parent: Option<usize>,
}

#[derive(Default)]
pub struct Globals<'tcx> {
    ids: FxHashMap<Global<'tcx>, Id>,
    queue: Vec<Queued<'tcx>>,
    /// While a base is exported: the memory of constants, by each way in which it was reached.
    pub constants: Option<FxHashMap<Key, Id>>,
    /// The base's constants that one of this session's has been found to be.
    matched: FxHashSet<u32>,
    /// The incremental cache gives one literal several allocations.
    literals: FxHashMap<Key, Id>,
}

impl<'tcx> Globals<'tcx> {
    pub fn list(&mut self, tcx: TyCtxt<'tcx>, index: &mut Index) {
        let named = self.ids.iter().filter(|(global, _)| !matches!(global, Global::Memory(_)));
        index.globals.extend(named.map(|(global, &id)| (key_of(tcx, global), id)));
        index.globals.extend(self.constants.take().unwrap_or_default());
    }
}

impl<'tcx> Exporter<'tcx> {
    pub(super) fn global_id(&mut self, global: Global<'tcx>) -> Id {
        self.globals.ids.get(&global).copied().unwrap_or_else(|| {
            let known = self.base.globals.get(&key_of(self.tcx, global)).copied();
            self.add_global(global, known, Origin::SESSION)
        })
    }

    fn memory_id(&mut self, allocation: AllocId, origin: Origin<'tcx>) -> Id {
        let (tcx, global) = (self.tcx, Global::Memory(allocation));
        let id = self.globals.ids.get(&global).copied().unwrap_or_else(|| {
            let key = origin.key(tcx, allocation);
            let is_literal = origin.is_literal(tcx, allocation);
            let in_base =
                self.base.globals.get(&key).filter(|id| is_literal || self.globals.matched.insert(id.index));
            let known = in_base.or(self.globals.literals.get(&key)).copied();
            let id = self.add_global(global, known, origin);
            if is_literal {
                self.globals.literals.insert(key, id);
            }
            id
        });
        if let Some(constants) = &mut self.globals.constants {
            constants.entry(origin.key(tcx, allocation)).or_insert(id);
        }
        id
    }

    /// `known` is its id in the base.
    fn add_global(&mut self, global: Global<'tcx>, known: Option<Id>, origin: Origin<'tcx>) -> Id {
        let id = known.unwrap_or_else(|| {
            let id = self.tables.reserve(Table::Globals);
            self.globals.queue.push(Queued { id, global, origin, parent: self.functions.current });
            id
        });
        self.globals.ids.insert(global, id);
        id
    }

    pub(super) fn allocation_id(&mut self, allocation: AllocId, origin: Origin<'tcx>) -> Id {
        let global = match self.tcx.global_alloc(allocation) {
            GlobalAlloc::Memory(_) => return self.memory_id(allocation, origin),
            GlobalAlloc::Static(item) => Global::Static(item),
            GlobalAlloc::Function { instance } => Global::Function(instance),
            GlobalAlloc::TypeId { ty } => Global::TypeId(ty),
            GlobalAlloc::VTable(ty, bounds) => return self.vtable_id(ty, bounds),
        };
        self.global_id(global)
    }

    /// The global that a pointer points into, and how far. A static of a joined section lies within that section.
    pub(super) fn pointer_target(
        &mut self,
        allocation: AllocId,
        offset: u64,
        origin: Origin<'tcx>,
    ) -> (Id, u64) {
        let placement = match self.tcx.global_alloc(allocation) {
            GlobalAlloc::Static(item) => {
                self.sections.placement_of(item).filter(|_| !is_weak_import(self.tcx, item))
            }
            _ => None,
        };
        let Some(placement) = placement else { return (self.allocation_id(allocation, origin), offset) };
        let moved = offset.wrapping_add(placement.offset.bytes());
        let wrapped = self.tcx.data_layout.pointer_size().truncate(moved.into()) as u64;
        (self.global_id(Global::Section(placement.section)), wrapped)
    }

    pub(super) fn points_to_code(&self, pointer: Pointer) -> bool {
        let target = self.tcx.global_alloc(pointer.provenance.alloc_id());
        matches!(target, GlobalAlloc::Function { .. } | GlobalAlloc::VTable(..))
    }

    /// Returns whether there was one.
    pub(super) fn write_next_global(&mut self) -> bool {
        let Some(Queued { id, global, origin, parent }) = self.globals.queue.pop() else { return false };
        self.functions.current = parent;
        let mut record = Record::default();
        match global {
            Global::Memory(allocation) => {
                let memory = self.tcx.global_alloc(allocation).unwrap_memory().inner();
                record.tag(Kind::Data as u8).null().null();
                self.write_memory(&mut record, memory, memory.mutability.is_mut(), origin);
            }
            Global::Pointer(pointer) => {
                let (tcx, layout) = (self.tcx, &self.tcx.data_layout);
                let (size, align) = (layout.pointer_size(), layout.pointer_align().abi);
                let mut memory: Allocation = Allocation::new(size, align, AllocInit::Uninit, ());
                memory
                    .write_scalar(&tcx, alloc_range(Size::ZERO, size), Scalar::from_pointer(pointer, &tcx))
                    .expect("a pointer fits in memory of its size");
                record.tag(Kind::Data as u8).null().null();
                self.write_memory(&mut record, &memory, false, origin);
            }
            Global::Static(item) if self.tcx.is_foreign_item(item) => self.write_extern(&mut record, item),
            Global::Static(item) => self.write_static(&mut record, item),
            Global::Section(index) => self.write_section(&mut record, index),
            Global::Function(instance) => {
                _ = record.tag(Kind::Function as u8).link(self.function(instance).id)
            }
            Global::TypeId(ty) => _ = record.tag(Kind::TypeId as u8).link(self.type_id(ty)),
        }
        self.tables.define(id, record);
        true
    }

    fn write_extern(&mut self, record: &mut Record, item: DefId) {
        let tcx = self.tcx;
        let symbol = self.import_symbol(Instance::mono(tcx, item));
        if let Some(placement) = self.sections.placement_of(item) {
            return self.write_weak_import(record, placement);
        }
        if tcx.is_thread_local_static(item) {
            record
                .tag(Kind::Missing as u8)
                .text(&format!("`{symbol}` is a thread local in an `extern` block"));
            return;
        }
        let ty = release::type_of(tcx, item);
        record.tag(Kind::Extern as u8).text(&symbol).link(self.type_id(ty)).flag(is_weak_import(tcx, item));
        record.flag(tcx.is_mutable_static(item) || !ty.is_freeze(tcx, monomorphic()));
    }

    /// Constant memory that holds a pointer into a section.
    fn write_weak_import(&mut self, record: &mut Record, Placement { section, offset }: Placement) {
        let layout = &self.tcx.data_layout;
        let mut bytes = vec![0; layout.pointer_size().bytes_usize()];
        write_target_uint(layout.endian, &mut bytes, offset.bytes().into()).expect("an offset fits");
        record.tag(Kind::Data as u8).null().null();
        record.index(bytes.len()).number(layout.pointer_align().abi.bytes()).flag(false).bytes(&bytes);
        record.index(0).index(1).number(0).link(self.global_id(Global::Section(section)));
    }

    /// The section is writable if any of its statics is. The padding between them is zero.
    fn write_section(&mut self, record: &mut Record, index: usize) {
        let (tcx, section) = (self.tcx, self.sections.joined[index].clone());
        let pieces = section.statics.iter().filter_map(|&(item, offset)| {
            let memory = tcx.eval_static_initializer(item).ok()?.inner();
            Some(Piece { offset, memory, origin: Origin::of_static(item) })
        });
        let pieces: Vec<_> = pieces.collect();
        let mutable = pieces.iter().any(|piece| piece.memory.mutability.is_mut());
        record.tag(Kind::Data as u8).text(&format!("#[link_section = {:?}]", section.name)).null();
        self.write_pieces(record, section.size, section.align, mutable, &pieces);
    }

    fn write_static(&mut self, record: &mut Record, item: DefId) {
        let tcx = self.tcx;
        self.note_section_of(item);
        let name = self.names.of_item(item, List::empty());
        let Ok(memory) = tcx.eval_static_initializer(item) else {
            record.tag(Kind::Missing as u8).text(&format!("`{name}` could not be evaluated"));
            return;
        };
        record.tag(Kind::Data as u8).text(&name);
        record.unhashed(self.spans.shown(tcx.def_span(item)));
        let mutable = memory.inner().mutability.is_mut() || tcx.is_thread_local_static(item);
        self.write_memory(record, memory.inner(), mutable, Origin::of_static(item));
    }

    fn write_memory(
        &mut self,
        record: &mut Record,
        memory: &Allocation,
        mutable: bool,
        origin: Origin<'tcx>,
    ) {
        let whole = Piece { offset: Size::ZERO, memory, origin };
        self.write_pieces(record, memory.size(), memory.align, mutable, &[whole]);
    }

    fn write_pieces(
        &mut self,
        record: &mut Record,
        size: Size,
        align: Align,
        mutable: bool,
        pieces: &[Piece<'_, 'tcx>],
    ) {
        let (endian, word) = (self.tcx.data_layout.endian, self.tcx.data_layout.pointer_size().bytes_usize());
        let (mut bytes, mut gaps, mut pointers) = (Vec::new(), Vec::new(), Vec::new());
        for &Piece { offset: start, memory, origin } in pieces {
            let own = memory.inspect_with_uninit_and_ptr_outside_interpreter(0..memory.len());
            bytes.resize(start.bytes_usize(), 0);
            bytes.extend_from_slice(own);
            let chunks = memory.init_mask().range_as_init_chunks(alloc_range(Size::ZERO, memory.size()));
            let ranges = chunks.filter(|chunk| !chunk.is_init()).map(|chunk| chunk.range());
            gaps.extend(ranges.map(|gap| (start + gap.start, gap.end - gap.start)));
            for &(offset, provenance) in memory.provenance().ptrs().iter() {
                let length = self.size_after_pointer(own, offset, provenance.alloc_id());
                let origin = origin.through_pointer_at(offset.bytes(), length);
                let stored = &mut bytes[(start + offset).bytes_usize()..][..word];
                let within = read_target_uint(endian, stored).expect("a pointer is a number") as u64;
                let (target, within) = self.pointer_target(provenance.alloc_id(), within, origin);
                write_target_uint(endian, stored, within.into()).expect("an offset fits");
                pointers.push((start + offset, target));
            }
        }

        let used = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        record.number(size.bytes()).number(align.bytes()).flag(mutable).bytes(&bytes[..used]);
        record.index(gaps.len());
        for (offset, size) in gaps {
            record.number(offset.bytes()).number(size.bytes());
        }
        record.index(pointers.len());
        for (offset, target) in pointers {
            record.number(offset.bytes()).link(target);
        }
    }

    /// The size of a pointer's target, if the next word holds it, as in a `&str`.
    fn size_after_pointer(&self, bytes: &[u8], offset: Size, target: AllocId) -> Option<usize> {
        let GlobalAlloc::Memory(memory) = self.tcx.global_alloc(target) else { return None };
        let layout = &self.tcx.data_layout;
        let word = bytes.get((offset + layout.pointer_size()).bytes_usize()..)?;
        let number =
            read_target_uint(layout.endian, word.get(..layout.pointer_size().bytes_usize())?).ok()?;
        Some(memory.inner().len()).filter(|&size| size as u128 == number)
    }
}
