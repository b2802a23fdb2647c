//! The *base*: what every bundle needs of the standard library, to start, to panic and to run a test.
//!
//! It is most of a small bundle, so it is exported once, and kept. Its records come first in each table, and name
//! only each other. A crate's export looks each item up in it, and walks only those that it lacks.
//!
//! Invariant: a bundle on a base differs from one that is exported whole in nothing but its numbering. So the
//! base's name covers all that the crate can change in it (`name.rs`), and tests have the same fingerprints.

mod constants;
mod name;
mod store;

use std::collections::{BTreeMap, BTreeSet};

use rustc_macros::{Decodable_NoContext, Encodable_NoContext};
use rustc_middle::ty::TyCtxt;

pub use self::constants::Origin;
use super::functions::Function;
use super::{BASE, Exporter};
use crate::release::Fingerprint;
pub use crate::release::key_of;
use crate::wire::{Id, PackedTables, Record, Table};

/// Names one of the compiler's items in the same way in every session.
pub type Key = Fingerprint;

/// Finds the base's records. The default is that of no base. Sorted maps give its file the same bytes each time.
#[derive(Default, Encodable_NoContext, Decodable_NoContext)]
pub struct Index {
    pub functions: BTreeMap<Key, Function>,
    pub types: BTreeMap<Key, Id>,
    pub signatures: BTreeMap<Key, Id>,
    pub abi_classes: BTreeMap<Key, usize>,
    pub globals: BTreeMap<Key, Id>,
    pub vtables: BTreeMap<Key, Id>,
    /// The lists of traits that have a vtable.
    pub implemented: BTreeSet<Key>,
    /// The lists of traits that print alike, in order.
    pub namesakes: BTreeMap<String, Vec<Key>>,
    /// The standard library's symbols that are declared.
    pub symbols: Vec<String>,
    /// Their paths, by id.
    pub files: Vec<String>,
}

#[derive(Default, Encodable_NoContext, Decodable_NoContext)]
pub struct Base {
    pub tables: PackedTables,
    pub index: Index,
}

impl Base {
    /// One that is made now has the same bytes as one that was kept, so a bundle does not depend on the cache.
    pub fn for_crate(tcx: TyCtxt<'_>) -> Base {
        let Some(name) = name::name_for(tcx) else { return Base::default() };
        store::read(&name).unwrap_or_else(|| {
            let base = Exporter::new(tcx, Base::default()).export_base();
            store::write(&name, &base);
            base
        })
    }
}

impl Exporter<'_> {
    /// With this, the engine can share its work on the base between bundles. `idle` names a run within the base.
    pub(super) fn describe_base(&mut self, idle: Option<Record>) {
        let mut record = Record::default();
        record.flag(idle.is_some());
        if let Some(idle) = idle {
            use Table::*;
            for table in [Types, Signatures, Functions, Bodies, Globals, Spans, Files] {
                record.index(self.tables.count(table));
            }
            record.append(idle);
        }
        self.tables.define(BASE, record);
    }

    fn export_base(mut self) -> Base {
        self.globals.constants = Some(Default::default());
        self.find_library_symbols();
        let idle = self.find_library_roots();
        self.write_system_items();
        self.write_all_found();
        // A crate's vtables would need these upcasts too, and a key does not give back its traits.
        if self.vtables.has_upcasts() {
            return Base::default();
        }
        self.spans.write(&mut self.tables);
        self.describe_base(Some(idle));

        let (tcx, mut index) = (self.tcx, Index::default());
        self.functions.list(tcx, &mut index);
        self.types.list(tcx, &mut index);
        self.abi.list(tcx, &mut index);
        self.globals.list(tcx, &mut index);
        self.vtables.list(tcx, &mut index);
        index.symbols = self.symbols.names();
        index.files = self.spans.paths();
        Base { tables: self.tables.into_packed(), index }
    }
}
