//! Everything that a constant pointer can point to: statics, the memory of constants, functions, type ids.

use rustc_abi::Size;
use rustc_data_structures::fx::{FxHashMap, FxHashSet};
use rustc_hir::attrs::Linkage;
use rustc_hir::def_id::DefId;
use rustc_macros::HashStable;
use rustc_middle::mir::interpret::{
    AllocId, AllocInit, Allocation, GlobalAlloc, Pointer, Scalar, alloc_range, read_target_uint,
};
use rustc_middle::ty::{Instance, List, Ty, TyCtxt};

use super::base::{Index, Key, Origin, key_of};
use super::{Exporter, monomorphic};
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
    Function(Instance<'tcx>),
    TypeId(Ty<'tcx>),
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
        if tcx.is_thread_local_static(item) {
            record
                .tag(Kind::Missing as u8)
                .text(&format!("`{symbol}` is a thread local in an `extern` block"));
            return;
        }
        let ty = tcx.normalize_erasing_regions(monomorphic(), tcx.type_of(item).instantiate_identity());
        record.tag(Kind::Extern as u8).text(&symbol).link(self.type_id(ty));
        record.flag(tcx.codegen_fn_attrs(item).import_linkage == Some(Linkage::ExternalWeak));
    }

    fn write_static(&mut self, record: &mut Record, item: DefId) {
        let tcx = self.tcx;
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
        let bytes = memory.inspect_with_uninit_and_ptr_outside_interpreter(0..memory.len());
        let used = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        record.index(memory.len()).number(memory.align.bytes()).flag(mutable).bytes(&bytes[..used]);

        let chunks = memory.init_mask().range_as_init_chunks(alloc_range(Size::ZERO, memory.size()));
        let gaps: Vec<_> = chunks.filter(|chunk| !chunk.is_init()).map(|chunk| chunk.range()).collect();
        record.index(gaps.len());
        for gap in gaps {
            record.number(gap.start.bytes()).number((gap.end - gap.start).bytes());
        }

        let pointers = memory.provenance().ptrs();
        record.index(pointers.len());
        for (offset, provenance) in pointers.iter() {
            let length = self.size_after_pointer(bytes, *offset, provenance.alloc_id());
            let origin = origin.through_pointer_at(offset.bytes(), length);
            let target = self.allocation_id(provenance.alloc_id(), origin);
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
