//! Vtables, and the further ones that upcasts between trait objects can lead to.

use rustc_data_structures::fx::{FxHashMap, FxIndexMap, FxIndexSet};
use rustc_middle::ty::{self, List, PolyExistentialPredicate, Ty, TyCtxt, VtblEntry};

use super::base::{Index, Key, key_of};
use super::globals::Kind;
use super::{Exporter, monomorphic};
use crate::release;
use crate::wire::{Id, Record, Table};

type Bounds<'tcx> = &'tcx List<PolyExistentialPredicate<'tcx>>;

/// A `dyn` type's bounds without auto traits or lifetimes, neither of which changes a vtable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Traits<'tcx>(Bounds<'tcx>);

struct Vtable<'tcx> {
    id: Id,
    drop: Id,
    methods: Vec<Option<Id>>,
    upcasts: FxIndexMap<Traits<'tcx>, Id>,
}

#[derive(Default)]
pub struct Vtables<'tcx> {
    known: FxIndexMap<(Ty<'tcx>, Traits<'tcx>), Vtable<'tcx>>,
    /// For each source of an upcast in the program, its targets.
    upcasts: FxHashMap<Traits<'tcx>, FxIndexSet<Traits<'tcx>>>,
    /// The trait lists that print alike, such as those of two versions of a crate.
    namesakes: FxHashMap<String, Vec<Key>>,
}

impl<'tcx> Vtables<'tcx> {
    pub fn has_upcasts(&self) -> bool {
        !self.upcasts.is_empty()
    }

    pub fn list(&self, tcx: TyCtxt<'tcx>, index: &mut Index) {
        for (&(ty, traits), vtable) in &self.known {
            index.vtables.insert(key_of(tcx, (ty, traits.0)), vtable.id);
            index.implemented.insert(key_of(tcx, traits.0));
        }
        index.namesakes.extend(self.namesakes.clone());
    }
}

impl<'tcx> Exporter<'tcx> {
    fn traits(&self, bounds: Bounds<'tcx>) -> Traits<'tcx> {
        let erase =
            |bound| ty::Binder::dummy(self.tcx.normalize_erasing_late_bound_regions(monomorphic(), bound));
        let mut erased: Vec<_> = bounds.without_auto_traits().map(erase).collect();
        erased.dedup();
        Traits(if erased.is_empty() {
            List::empty()
        } else {
            self.tcx.mk_poly_existential_predicates(&erased)
        })
    }

    /// Equal for two `dyn` types if, and only if, a vtable for one fits the other.
    pub(super) fn traits_name(&mut self, bounds: Bounds<'tcx>) -> String {
        let (tcx, traits) = (self.tcx, self.traits(bounds));
        if traits.0.is_empty() {
            return String::new();
        }
        let name = self.names.of_type(Ty::new_dynamic(tcx, traits.0, tcx.lifetimes.re_erased));
        let name = name.strip_prefix("dyn ").unwrap_or(&name).to_owned();
        let in_base = || self.base.namesakes.get(&name).cloned().unwrap_or_default();
        let (namesakes, key) =
            (self.vtables.namesakes.entry(name.clone()).or_insert_with(in_base), key_of(tcx, traits.0));
        let position = namesakes.iter().position(|&known| known == key).unwrap_or_else(|| {
            namesakes.push(key);
            namesakes.len() - 1
        });
        match position {
            0 => name,
            earlier => format!("{name} #{}", earlier + 1),
        }
    }

    pub(super) fn vtable_id(&mut self, ty: Ty<'tcx>, bounds: Bounds<'tcx>) -> Id {
        let (tcx, traits) = (self.tcx, self.traits(bounds));
        if let Some(vtable) = self.vtables.known.get(&(ty, traits)) {
            return vtable.id;
        }
        if let Some(&id) = self.base.vtables.get(&key_of(tcx, (ty, traits.0))) {
            return id;
        }
        let principal = if traits.0.is_empty() { None } else { traits.0.principal() };
        let entries = principal.map_or(&[][..], |principal| {
            tcx.vtable_entries(tcx.erase_and_anonymize_regions(principal.skip_binder().with_self_ty(tcx, ty)))
        });
        let method = |entry: &VtblEntry<'tcx>| match *entry {
            VtblEntry::Method(instance) => Some(self.function(instance).id),
            _ => None,
        };
        let methods = entries.iter().map(method).collect();
        let drop = self.function(release::drop_glue(tcx, ty)).id;
        let id = self.tables.reserve(Table::Globals);
        self.vtables.known.insert((ty, traits), Vtable { id, drop, methods, upcasts: Default::default() });
        id
    }

    pub(super) fn note_upcast(&mut self, from: Bounds<'tcx>, to: Bounds<'tcx>) {
        let (from, to) = (self.traits(from), self.traits(to));
        if from != to {
            self.vtables.upcasts.entry(from).or_default().insert(to);
        }
    }

    /// Such a vtable was written without that upcast.
    pub(super) fn upcasts_vtable_of_base(&self) -> bool {
        self.vtables.upcasts.keys().any(|from| self.base.implemented.contains(&key_of(self.tcx, from.0)))
    }

    /// Applies each upcast to each vtable that it fits. Returns whether that found anything new.
    pub(super) fn close_over_upcasts(&mut self) -> bool {
        // The methods of an upcast vtable are all in the original, so no function is found here.
        let mut missing = Vec::new();
        for (&(ty, from), vtable) in &self.vtables.known {
            let targets = self.vtables.upcasts.get(&from).into_iter().flatten();
            missing.extend(targets.filter(|&to| !vtable.upcasts.contains_key(to)).map(|&to| (ty, from, to)));
        }
        for &(ty, from, to) in &missing {
            let id = self.vtable_id(ty, to.0);
            self.vtables.known[&(ty, from)].upcasts.insert(to, id);
        }
        !missing.is_empty()
    }

    pub(super) fn write_vtables(&mut self) {
        let known = std::mem::take(&mut self.vtables.known);
        for (&(ty, traits), vtable) in &known {
            let mut record = Record::default();
            record.tag(Kind::Vtable as u8).link(self.type_id(ty)).text(&self.traits_name(traits.0));
            record.link(vtable.drop).index(vtable.methods.len());
            for &method in &vtable.methods {
                record.optional_link(method);
            }
            record.index(vtable.upcasts.len());
            for (to, &id) in &vtable.upcasts {
                record.text(&self.traits_name(to.0)).link(id);
            }
            self.tables.define(vtable.id, record);
        }
        self.vtables.known = known;
    }
}
