//! Names for a bundle's types, signatures and functions that are the same in every bundle that has them.
//!
//! With these the engine finds the code that it translated for another bundle. They are no part of the bundle,
//! which might come from anyone: they go into the engine's own cache, where docs/caches.md has their layout.

use flate2::Crc;
use rustc_data_structures::fingerprint::Fingerprint;
use rustc_data_structures::fx::FxHashMap;

use super::fingerprint::hash;
use super::{Fingerprints, Id, Table, Tables};

const KEYED: [Table; 3] = [Table::Types, Table::Signatures, Table::Functions];

/// Each half of a key is a whole number that JavaScript can hold.
const UNUSED_BITS: u32 = 64 - 52;

type Key = [u64; 2];

pub fn to_bytes(tables: &Tables, fingerprints: &Fingerprints, bundle_digest: &str) -> Vec<u8> {
    let keys = unique_keys(tables, fingerprints, bundle_digest);
    let mut order: Vec<u32> = (0..keys.len() as u32).collect();
    order.sort_unstable_by_key(|&position| keys[position as usize][0]);
    let (starts, globals) = globals_of_functions(tables);

    let counts = KEYED.map(|table| tables.records[table as usize].len() as u32);
    let mut content: Vec<u8> = counts.iter().flat_map(|count| count.to_ne_bytes()).collect();
    content.extend(keys.as_flattened().iter().flat_map(|&half| (half as f64).to_ne_bytes()));
    content.extend([order, starts, globals].iter().flatten().flat_map(|word| word.to_ne_bytes()));
    let mut checksum = Crc::new();
    checksum.update(&content);
    [&checksum.sum().to_le_bytes()[..], &content].concat()
}

/// Records that are alike in every way get keys that serve this bundle alone.
fn unique_keys(tables: &Tables, fingerprints: &Fingerprints, bundle_digest: &str) -> Vec<Key> {
    let key_of = |fingerprint: Fingerprint| {
        let (first, second) = fingerprint.split();
        [first.as_u64() >> UNUSED_BITS, second.as_u64() >> UNUSED_BITS]
    };
    let ids = KEYED.into_iter().flat_map(|table| {
        (0..tables.records[table as usize].len() as u32).map(move |index| Id { table, index })
    });
    let mut keys: Vec<Key> = ids.map(|id| key_of(hash([(id.table as u8, fingerprints.deep(id))]))).collect();
    let mut uses: FxHashMap<u64, u32> = FxHashMap::default();
    for key in &keys {
        *uses.entry(key[0]).or_default() += 1;
    }
    for (position, key) in keys.iter_mut().enumerate().filter(|(_, key)| uses[&key[0]] > 1) {
        *key = key_of(hash([(bundle_digest, position)]));
    }
    keys
}

/// Many constants are alike, so a global is known by its place among those that a function's body names.
fn globals_of_functions(tables: &Tables) -> (Vec<u32>, Vec<u32>) {
    let links = |table: Table, index: usize, to: Table| {
        let record = tables.records[table as usize][index].iter();
        record.flat_map(|record| &record.links).filter(move |link| link.table == to).map(|link| link.index)
    };
    let (mut starts, mut globals) = (vec![0], Vec::new());
    for function in 0..tables.records[Table::Functions as usize].len() {
        for body in links(Table::Functions, function, Table::Bodies) {
            globals.extend(links(Table::Bodies, body as usize, Table::Globals));
        }
        starts.push(globals.len() as u32);
    }
    (starts, globals)
}
