//! Names for a bundle's types, signatures and functions that are the same in every bundle that has them.
//!
//! With these the engine finds the code that it translated for another bundle. They are no part of the bundle,
//! which might come from anyone: they go into the engine's own cache, where docs/caches.md has their layout.
//!
//! No two records of a bundle have one key, and a key covers the keys of all that its record reaches. So under
//! equal keys, the types, signatures and functions of two bundles pair off one to one.
//!
//! Globals have no keys: many constants are twins, and their order would change from bundle to bundle. Code
//! names one by its place among those of a function's body, and a key covers which of those places hold the
//! same global. Whether two bodies share one is found out at run time, so only fingerprints cover that.

use flate2::Crc;
use rustc_data_structures::fx::FxIndexSet;

use super::record::hash;
use super::{Fingerprints, Id, Table, Tables};

const KEYED: [Table; 3] = [Table::Types, Table::Signatures, Table::Functions];

/// Each half of a key is a whole number that JavaScript can hold.
const UNUSED_BITS: u32 = 64 - 52;

pub(super) type Key = [u64; 2];

/// Empty if two keys happen to begin alike. The engine then shares none of this bundle's code.
pub fn to_bytes(tables: &Tables, fingerprints: &Fingerprints) -> Vec<u8> {
    let keys = keys(tables, fingerprints);
    let mut order: Vec<u32> = (0..keys.len() as u32).collect();
    order.sort_unstable_by_key(|&position| keys[position as usize][0]);
    if order.windows(2).any(|pair| keys[pair[0] as usize][0] == keys[pair[1] as usize][0]) {
        return Vec::new();
    }
    let (starts, globals) = globals_of_functions(tables);

    let counts = KEYED.map(|table| tables.records[table as usize].len() as u32);
    let mut content: Vec<u8> = counts.iter().flat_map(|count| count.to_ne_bytes()).collect();
    content.extend(keys.as_flattened().iter().flat_map(|&half| (half as f64).to_ne_bytes()));
    content.extend([order, starts, globals].iter().flatten().flat_map(|word| word.to_ne_bytes()));
    let mut checksum = Crc::new();
    checksum.update(&content);
    [&checksum.sum().to_le_bytes()[..], &content].concat()
}

/// The keys of the types, the signatures and the functions, in that order.
pub(super) fn keys(tables: &Tables, fingerprints: &Fingerprints) -> Vec<Key> {
    let Fingerprints { graph, first_twins, .. } = fingerprints;
    let ids =
        |table: Table| (0..tables.records[table as usize].len() as u32).map(move |index| Id { table, index });
    let keyed = || KEYED.into_iter().flat_map(ids).map(|id| graph.node(id));
    let mut contents = graph.contents.clone();

    // Twins are told apart by their order in the bundle. If that changes, their code is only translated again.
    let mut twins_met = vec![0u32; contents.len()];
    for node in keyed() {
        let rank = &mut twins_met[first_twins[node]];
        contents[node] = hash((contents[node], *rank));
        *rank += 1;
    }
    for body in ids(Table::Bodies) {
        let mut named = FxIndexSet::default();
        let numbers: Vec<_> =
            links(tables, body, Table::Globals).map(|id| named.insert_full(id.index).0).collect();
        let node = graph.node(body);
        contents[node] = hash((contents[node], numbers));
    }

    let shapes = graph.shapes(contents);
    let halves = keyed().map(|node| shapes[node].split());
    halves.map(|(first, second)| [first, second].map(|half| half.as_u64() >> UNUSED_BITS)).collect()
}

fn links(tables: &Tables, from: Id, to: Table) -> impl Iterator<Item = Id> {
    let record = &tables.records[from.table as usize][from.index as usize];
    record.iter().flat_map(|record| &record.links).copied().filter(move |link| link.table == to)
}

fn globals_of_functions(tables: &Tables) -> (Vec<u32>, Vec<u32>) {
    let (mut starts, mut globals) = (vec![0], Vec::new());
    for index in 0..tables.records[Table::Functions as usize].len() as u32 {
        for body in links(tables, Id { table: Table::Functions, index }, Table::Bodies) {
            globals.extend(links(tables, body, Table::Globals).map(|global| global.index));
        }
        starts.push(globals.len() as u32);
    }
    (starts, globals)
}
