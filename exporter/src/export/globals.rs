//! Everything that a constant pointer can point to: statics, the memory of constants, functions, type ids.

use rustc_abi::Size;
use rustc_data_structures::fx::FxHashMap;
use rustc_hir::attrs::Linkage;
use rustc_hir::def_id::DefId;
use rustc_middle::mir::interpret::{
    AllocId, AllocInit, Allocation, GlobalAlloc, Pointer, Scalar, alloc_range,
};
use rustc_middle::ty::{Instance, List, Ty};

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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Global<'tcx> {
    Memory(AllocId),
    /// Memory that holds only this pointer.
    Pointer(Pointer),
    Static(DefId),
    Function(Instance<'tcx>),
    TypeId(Ty<'tcx>),
}

#[derive(Default)]
pub struct Globals<'tcx> {
    ids: FxHashMap<Global<'tcx>, Id>,
    /// Each with the function that named it.
    queue: Vec<(Id, Global<'tcx>, Option<usize>)>,
}

impl<'tcx> Exporter<'tcx> {
    pub(super) fn global_id(&mut self, global: Global<'tcx>) -> Id {
        *self.globals.ids.entry(global).or_insert_with(|| {
            let id = self.tables.reserve(Table::Globals);
            self.globals.queue.push((id, global, self.functions.current));
            id
        })
    }

    pub(super) fn allocation_id(&mut self, allocation: AllocId) -> Id {
        let global = match self.tcx.global_alloc(allocation) {
            GlobalAlloc::Memory(_) => Global::Memory(allocation),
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
        let Some((id, global, parent)) = self.globals.queue.pop() else { return false };
        self.functions.current = parent;
        let mut record = Record::default();
        match global {
            Global::Memory(allocation) => {
                let memory = self.tcx.global_alloc(allocation).unwrap_memory().inner();
                record.tag(Kind::Data as u8).null().null();
                self.write_memory(&mut record, memory, memory.mutability.is_mut());
            }
            Global::Pointer(pointer) => {
                let (tcx, layout) = (self.tcx, &self.tcx.data_layout);
                let (size, align) = (layout.pointer_size(), layout.pointer_align().abi);
                let mut memory: Allocation = Allocation::new(size, align, AllocInit::Uninit, ());
                memory
                    .write_scalar(&tcx, alloc_range(Size::ZERO, size), Scalar::from_pointer(pointer, &tcx))
                    .expect("a pointer fits in memory of its size");
                record.tag(Kind::Data as u8).null().null();
                self.write_memory(&mut record, &memory, false);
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
        self.write_memory(record, memory.inner(), mutable);
    }

    fn write_memory(&mut self, record: &mut Record, memory: &Allocation, mutable: bool) {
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
            record.number(offset.bytes()).link(self.allocation_id(provenance.alloc_id()));
        }
    }
}
