//! The records as a graph, and a hash of each one's *shape*: its content, and that of all that it reaches.
//!
//! One walk from each record would take quadratic time. So each cycle is walked once, after all that it reaches,
//! and what lies outside it stands there as its shape. Shapes do not depend on how records are numbered.
//!
//! Records of one shape are *twins*. Outside a cycle, a shape does not tell whether two links lead to one
//! record or to two twins. `fingerprint` and `keys` each add as much of that as their cache needs.

use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_data_structures::fx::{FxHashMap, FxIndexSet};
use rustc_data_structures::graph::scc::Sccs;
use rustc_data_structures::graph::{DirectedGraph, Successors};

use super::record::hash;
use super::{Id, TABLE_COUNT, Tables};
use crate::release::{Fingerprint, StableHasher};

/// A record's position among those of all the tables.
pub type Node = usize;

struct Links(Vec<Vec<Node>>);

impl DirectedGraph for Links {
    type Node = Node;

    fn num_nodes(&self) -> usize {
        self.0.len()
    }
}

impl Successors for Links {
    fn successors(&self, node: Node) -> impl Iterator<Item = Node> {
        self.0[node].iter().copied()
    }
}

pub struct Graph {
    /// The first node of each table.
    starts: [Node; TABLE_COUNT],
    links: Links,
    components: Sccs<Node, usize>,
    /// By component. Those are numbered in post-order.
    sorted: Vec<Node>,
    pub contents: Vec<Fingerprint>,
}

impl Graph {
    /// Of the records that are defined so far.
    pub fn new(tables: &Tables) -> Self {
        let mut starts = [0; TABLE_COUNT];
        for table in 1..TABLE_COUNT {
            starts[table] = starts[table - 1] + tables.records[table - 1].len();
        }
        let records = || tables.records.iter().flatten().map(Option::as_ref);
        let contents: Vec<_> = records().map(|it| it.map_or(Fingerprint::ZERO, |it| it.content)).collect();
        let links = records().map(|record| {
            let ids = record.map_or(&[][..], |record| &record.links);
            ids.iter().map(|id| starts[id.table as usize] + id.index as usize).collect()
        });
        let links = Links(links.collect());
        let components = Sccs::new(&links);
        let mut sorted: Vec<Node> = (0..contents.len()).collect();
        sorted.sort_unstable_by_key(|&node| components.scc(node));
        Graph { starts, links, components, sorted, contents }
    }

    pub fn node(&self, id: Id) -> Node {
        self.starts[id.table as usize] + id.index as usize
    }

    pub fn links(&self, node: Node) -> &[Node] {
        &self.links.0[node]
    }

    /// The sets of records that reach each other, each after all those that it reaches.
    pub fn components(&self) -> impl Iterator<Item = &[Node]> {
        self.sorted.chunk_by(|&first, &second| self.are_in_one_component(first, second))
    }

    fn are_in_one_component(&self, first: Node, second: Node) -> bool {
        self.components.scc(first) == self.components.scc(second)
    }

    /// The shape of each record, if these are their contents.
    pub fn shapes(&self, contents: Vec<Fingerprint>) -> Vec<Fingerprint> {
        let mut shapes = contents;
        for members in self.components() {
            for &node in members {
                let mut hasher = StableHasher::new();
                shapes[node].hash(&mut hasher);
                for &to in self.links(node) {
                    (!self.are_in_one_component(node, to)).then(|| shapes[to]).hash(&mut hasher);
                }
                shapes[node] = hasher.finish();
            }
            if members.len() > 1 {
                self.join_cycle(members, &mut shapes);
            }
        }
        shapes
    }

    /// Each member comes with a hash of its content and its links out of the cycle, and leaves with its shape.
    fn join_cycle(&self, members: &[Node], shapes: &mut [Fingerprint]) {
        // Only content may choose the start. Names nearly always single one member out; else all are tried.
        let mut alike: BTreeMap<Fingerprint, Vec<Node>> = BTreeMap::new();
        members.iter().for_each(|&node| alike.entry(shapes[node]).or_default().push(node));
        let starts = alike.into_values().min_by_key(Vec::len).expect("a cycle has members");

        let mut least: FxHashMap<Node, Fingerprint> = FxHashMap::default();
        for start in starts {
            let (whole, met) = self.walk_cycle(start, shapes);
            for (number, node) in met.into_iter().enumerate() {
                let shape = hash((whole, number));
                least.entry(node).and_modify(|least| *least = shape.min(*least)).or_insert(shape);
            }
        }
        members.iter().for_each(|node| shapes[*node] = least[node]);
    }

    /// One ordered walk, which numbers each member as it meets it. Gives its hash, and the members in order.
    fn walk_cycle(&self, start: Node, own: &[Fingerprint]) -> (Fingerprint, FxIndexSet<Node>) {
        let mut hasher = StableHasher::new();
        let mut met = FxIndexSet::from_iter([start]);
        let mut next = 0;
        while let Some(&node) = met.get_index(next) {
            own[node].hash(&mut hasher);
            for &to in self.links(node).iter().filter(|&&to| self.are_in_one_component(node, to)) {
                met.insert_full(to).0.hash(&mut hasher);
            }
            next += 1;
        }
        (hasher.finish(), met)
    }
}
