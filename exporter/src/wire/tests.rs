//! Holds fingerprints and keys to plain walks, on seeded graphs that are full of cycles and twins.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;

use super::keys::{self, Key};
use super::{Fingerprints, Id, Record, TABLE_COUNT, Table, Tables};

const GRAPHS: u64 = 1500;
const MUTANTS: usize = 6;

/// SplitMix64.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ (bits >> 31)) % bound as u64) as usize
    }
}

#[derive(Clone, Debug)]
struct Item {
    table: Table,
    label: usize,
    links: Vec<usize>,
}

impl Item {
    /// As in a bundle, what a record links to is told by its content.
    fn content(&self, items: &[Item]) -> Vec<usize> {
        let tables = self.links.iter().map(|&to| items[to].table as usize);
        [self.table as usize, self.label, self.links.len()].into_iter().chain(tables).collect()
    }
}

/// Few labels, so that many items are alike. Half of the graphs have no cycle, as those have the most twins.
fn random_items(dice: &mut Dice) -> Vec<Item> {
    let (count, labels, has_cycles) = (2 + dice.below(9), 1 + dice.below(2), dice.below(2) == 0);
    let tables = [Table::Functions, Table::Bodies, Table::Globals, Table::Types, Table::Signatures];
    let first_table = dice.below(tables.len());
    let tables = &tables[first_table..tables.len().min(first_table + 1 + dice.below(3))];
    let item = |at: usize| {
        let least = if has_cycles { 0 } else { at + 1 };
        let link_count = if least < count { dice.below(4) } else { 0 };
        let links = (0..link_count).map(|_| least + dice.below(count - least)).collect();
        Item { table: tables[dice.below(tables.len())], label: dice.below(labels), links }
    };
    let mut items: Vec<Item> = (0..count).map(item).collect();
    for _ in 0..dice.below(5) {
        split(&mut items, dice);
    }
    items
}

/// Copies an item, and gives the copy some of the links that led to it.
fn split(items: &mut Vec<Item>, dice: &mut Dice) {
    let (original, copy) = (dice.below(items.len()), items.len());
    items.push(items[original].clone());
    for link in items.iter_mut().flat_map(|item| &mut item.links) {
        if *link == original && dice.below(2) == 0 {
            *link = copy;
        }
    }
}

fn mutant(items: &[Item], dice: &mut Dice) -> Vec<Item> {
    let mut items = items.to_vec();
    let (first, second, kind) = (dice.below(items.len()), dice.below(items.len()), dice.below(5));
    let mut links: Vec<&mut usize> = items.iter_mut().flat_map(|item| &mut item.links).collect();
    let [one, other] = [(); 2].map(|()| dice.below(links.len().max(1)));
    match kind {
        0 if !links.is_empty() => *links[one] = first,
        1 if !links.is_empty() => (*links[one], *links[other]) = (*links[other], *links[one]),
        2 => links.into_iter().filter(|link| **link == first).for_each(|link| *link = second),
        3 => items[first].label += 1,
        _ => split(&mut items, dice),
    }
    items
}

struct Written {
    ids: Vec<Id>,
    tables: Tables,
    fingerprints: Fingerprints,
}

/// Numbers the records in a random order, and gives each a random position.
fn write(items: &[Item], dice: &mut Dice) -> Written {
    let mut tables = Tables::default();
    let mut waiting: Vec<usize> = (0..items.len()).collect();
    let mut ids = vec![Id { table: Table::Program, index: 0 }; items.len()];
    while !waiting.is_empty() {
        let at = waiting.swap_remove(dice.below(waiting.len()));
        ids[at] = tables.reserve(items[at].table);
    }
    for (item, &id) in items.iter().zip(&ids) {
        let mut record = Record::default();
        item.content(items).into_iter().for_each(|value| _ = record.index(value));
        record.unhashed(dice.below(1000));
        item.links.iter().for_each(|&to| _ = record.link(ids[to]));
        tables.define(id, record);
    }
    Written { ids, fingerprints: Fingerprints::new(&tables), tables }
}

impl Written {
    /// By item. Bodies and globals have none.
    fn keys(&self) -> Vec<Option<Key>> {
        let mut all = keys::keys(&self.tables, &self.fingerprints).into_iter();
        let mut by_table: [Vec<Key>; TABLE_COUNT] = Default::default();
        for table in [Table::Types, Table::Signatures, Table::Functions] {
            by_table[table as usize] = all.by_ref().take(self.tables.records[table as usize].len()).collect();
        }
        self.ids.iter().map(|id| by_table[id.table as usize].get(id.index as usize).copied()).collect()
    }
}

/// The definition of a fingerprint: one walk, which numbers each item as it meets it.
fn plain_walk(items: &[Item], roots: &[usize]) -> Vec<usize> {
    fn visit(items: &[Item], at: usize, met: &mut Vec<usize>, text: &mut Vec<usize>) {
        let known = met.iter().position(|&other| other == at);
        text.push(known.unwrap_or(met.len()));
        if known.is_none() {
            met.push(at);
            text.extend(items[at].content(items));
            items[at].links.iter().for_each(|&to| visit(items, to, met, text));
        }
    }
    let (mut met, mut text) = (Vec::new(), Vec::new());
    roots.iter().for_each(|&root| visit(items, root, &mut met, &mut text));
    text
}

/// Each seed's graph twice, and then its mutants. Each is numbered afresh.
fn for_each_family(mut check: impl FnMut(u64, Vec<(Vec<Item>, Written)>)) {
    let first: u64 = std::env::var("TSMIRI_FUZZ_SEED").map_or(0, |seed| seed.parse().expect("a number"));
    for seed in first * GRAPHS..(first + 1) * GRAPHS {
        let dice = &mut Dice(seed);
        let items = random_items(dice);
        let mut family = vec![items.clone(), items.clone()];
        family.extend((0..MUTANTS).map(|_| mutant(&items, dice)));
        let written: Vec<_> = family.iter().map(|items| write(items, dice)).collect();
        check(seed, family.into_iter().zip(written).collect());
    }
}

fn assert_determines<K: Eq + Hash, V: Debug + PartialEq>(
    seen: &mut HashMap<K, V>,
    key: K,
    value: V,
    seed: u64,
) {
    match seen.get(&key) {
        Some(earlier) => assert_eq!(*earlier, value, "seed {seed}"),
        None => _ = seen.insert(key, value),
    }
}

#[test]
fn fingerprints_are_equal_just_when_plain_walks_are() {
    let (mut walks, mut fingerprints) = (HashMap::new(), HashMap::new());
    for_each_family(|seed, family| {
        for (items, written) in family {
            for roots in (0..items.len()).flat_map(|root| [vec![root], vec![0, root]]) {
                let ids: Vec<Id> = roots.iter().map(|&root| written.ids[root]).collect();
                let (fingerprint, walk) = (written.fingerprints.of(&ids), plain_walk(&items, &roots));
                assert_determines(&mut walks, fingerprint.clone(), walk.clone(), seed);
                assert_determines(&mut fingerprints, walk, fingerprint, seed);
            }
        }
    });
    assert!(walks.len() > 10 * GRAPHS as usize);
}

/// All that kept code relies on, of two items that have one key.
fn assert_pair_off(sides: [(&[Item], &[Option<Key>]); 2], roots: [usize; 2], seed: u64) {
    let mut pairs = vec![roots];
    let mut next = 0;
    while let Some(&pair) = pairs.get(next) {
        let [first, second] = [0, 1].map(|side| {
            let ((items, keys), item) = (sides[side], &sides[side].0[pair[side]]);
            let globals = item.links.iter().filter(|&&to| items[to].table == Table::Globals);
            let places = globals.clone().map(|global| globals.clone().position(|other| other == global));
            let places: Vec<_> = places.filter(|_| item.table == Table::Bodies).collect();
            (item.content(items), keys[pair[side]], places)
        });
        assert_eq!(first, second, "seed {seed}");
        for (&first, &second) in sides[0].0[pair[0]].links.iter().zip(&sides[1].0[pair[1]].links) {
            if !pairs.contains(&[first, second]) {
                pairs.push([first, second]);
            }
        }
        next += 1;
    }
}

#[test]
fn under_equal_keys_two_bundles_pair_off() {
    let mut shared = 0;
    for_each_family(|seed, family| {
        let (original, original_keys) = (&family[0].0, family[0].1.keys());
        for (items, written) in &family {
            let keys = written.keys();
            for (at, key) in keys.iter().enumerate().filter(|(_, key)| key.is_some()) {
                assert_eq!(keys.iter().filter(|&other| other == key).count(), 1, "seed {seed}");
                if let Some(same) = original_keys.iter().position(|other| other == key) {
                    assert_pair_off([(original, &original_keys), (items, &keys)], [same, at], seed);
                    shared += 1;
                }
            }
        }
    });
    assert!(shared > 10 * GRAPHS);
}

#[test]
fn numbering_changes_no_key_but_those_that_reach_twins() {
    let mut compared = 0;
    for_each_family(|seed, family| {
        let (first, second) = (&family[0].1, &family[1].1);
        let Fingerprints { graph, first_twins, .. } = &first.fingerprints;
        let is_twin = |id: Id| first_twins[graph.node(id)] != graph.node(id);
        if !first.ids.iter().any(|&id| is_twin(id) && ![Table::Bodies, Table::Globals].contains(&id.table)) {
            assert_eq!(first.keys(), second.keys(), "seed {seed}");
            compared += 1;
        }
    });
    assert!(compared > GRAPHS / 4);
}

#[test]
fn each_value_of_a_record_is_hashed_in_its_place() {
    const ID: Id = Id { table: Table::Types, index: 0 };
    fn holding(write: Step) -> Record {
        let mut record = Record::default();
        write(&mut record);
        record
    }
    type Step = fn(&mut Record);
    let steps: [Step; 21] = [
        |it| _ = it.null(),
        |it| _ = it.flag(false),
        |it| _ = it.flag(true),
        |it| _ = it.number(0),
        |it| _ = it.number(1),
        |it| _ = it.number(2),
        |it| _ = it.signed(-1),
        |it| _ = it.signed(i128::MIN),
        |it| _ = it.unsigned(u128::MAX),
        |it| _ = it.text(""),
        |it| _ = it.text("a"),
        |it| _ = it.bytes(b"a"),
        |it| _ = it.bytes(b"b"),
        |it| _ = it.unhashed(7),
        |it| it.depend_on(ID),
        |it| it.cover(()),
        |it| it.cover(0u8),
        |it| it.cover(1u8),
        |it| _ = it.append(holding(|it| _ = it.number(0))),
        |it| _ = it.append(holding(|it| _ = it.number(1))),
        |it| _ = it.append(holding(|it| _ = it.link(ID))),
    ];
    let mut seen = HashMap::new();
    let choices = || (0..steps.len()).map(Some).chain([None]);
    for chosen in choices().flat_map(|first| choices().map(move |second| [first, second])) {
        let chosen: Vec<usize> = chosen.into_iter().flatten().collect();
        let mut record = Record::default();
        chosen.iter().for_each(|&step| steps[step](&mut record));
        let finished = record.finish();
        assert_eq!(finished.links.len(), chosen.iter().filter(|step| [14, 20].contains(step)).count());
        assert_determines(&mut seen, finished.content, chosen, 0);
    }
}
