//! A hash of all that some roots reach, by which the result of a test is kept.
//!
//! Two fingerprints are equal if, and only if, what the roots reach differs in nothing but its numbering. The
//! roots' shapes tell all but which twin each link leads to. One ordered walk adds that: it ranks the twins of
//! each shape as it meets them, and hashes each link that leads to any but the first.

use std::hash::Hash;

use rustc_data_structures::fx::FxHashMap;

use super::graph::{Graph, Node};
use super::{Id, Tables};
use crate::release::{Fingerprint, StableHasher};

const UNMET: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Link {
    /// Among all the links of its record.
    position: u32,
    to: u32,
}

pub struct Fingerprints {
    pub(super) graph: Graph,
    shapes: Vec<Fingerprint>,
    /// For each record, the first of its shape.
    pub(super) first_twins: Vec<Node>,
    /// The links from which a twin can be reached. A walk would hash nothing beyond the others.
    followed: Vec<Vec<Link>>,
}

impl Fingerprints {
    /// Covers the records that are defined so far.
    pub fn new(tables: &Tables) -> Self {
        let graph = Graph::new(tables);
        let shapes = graph.shapes(graph.contents.clone());
        let mut firsts: FxHashMap<Fingerprint, Node> = FxHashMap::default();
        let first_twins: Vec<Node> =
            shapes.iter().enumerate().map(|(node, &shape)| *firsts.entry(shape).or_insert(node)).collect();
        let followed = links_towards_twins(&graph, &first_twins);
        Fingerprints { graph, shapes, first_twins, followed }
    }

    /// In hexadecimal.
    pub fn of(&self, roots: &[Id]) -> String {
        let count = self.shapes.len();
        let (first_twins, queue) = (&self.first_twins[..], Vec::new());
        let mut walk = Walk { first_twins, ranks: vec![UNMET; count], twins_met: vec![0; count], queue };
        let mut hasher = StableHasher::new();
        for root in roots.iter().map(|&root| self.graph.node(root)) {
            (self.shapes[root], walk.meet(root)).hash(&mut hasher);
        }
        let mut next = 0;
        while let Some(&from) = walk.queue.get(next) {
            for &Link { position, to } in &self.followed[from] {
                let rank = walk.meet(to as Node);
                if rank > 0 {
                    (self.shapes[from], walk.ranks[from], position, rank).hash(&mut hasher);
                }
            }
            next += 1;
        }
        format!("{:032x}", u128::from_le_bytes(hasher.finish::<Fingerprint>().to_le_bytes()))
    }
}

struct Walk<'a> {
    first_twins: &'a [Node],
    ranks: Vec<u32>,
    /// By the first record of each shape.
    twins_met: Vec<u32>,
    queue: Vec<Node>,
}

impl Walk<'_> {
    /// Gives the number of the record's twins that were met before it.
    fn meet(&mut self, node: Node) -> u32 {
        if self.ranks[node] == UNMET {
            let met = &mut self.twins_met[self.first_twins[node]];
            self.ranks[node] = *met;
            *met += 1;
            self.queue.push(node);
        }
        self.ranks[node]
    }
}

fn links_towards_twins(graph: &Graph, first_twins: &[Node]) -> Vec<Vec<Link>> {
    let mut reaches_twin = vec![false; first_twins.len()];
    for (node, &first) in first_twins.iter().enumerate().filter(|&(node, &first)| node != first) {
        (reaches_twin[node], reaches_twin[first]) = (true, true);
    }
    for members in graph.components() {
        let mut near = members.iter().chain(members.iter().flat_map(|&node| graph.links(node)));
        let reaches = near.any(|&node| reaches_twin[node]);
        members.iter().for_each(|&node| reaches_twin[node] = reaches);
    }
    let followed = |node| {
        let links = graph.links(node).iter().zip(0..).filter(|&(&to, _)| reaches_twin[to]);
        links.map(|(&to, position)| Link { position, to: to as u32 }).collect()
    };
    (0..first_twins.len()).map(followed).collect()
}
