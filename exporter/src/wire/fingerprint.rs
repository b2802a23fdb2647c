//! A hash of everything that a record reaches, which does not depend on how records are numbered.
//!
//! Records form cycles, so they are hashed by strongly connected component, each after those that it reaches.

use std::hash::Hash;

use rustc_data_structures::fingerprint::Fingerprint;
use rustc_data_structures::graph::scc::Sccs;
use rustc_data_structures::graph::vec_graph::VecGraph;
use rustc_data_structures::stable_hasher::StableHasher;

use super::record::Finished;
use super::{Id, TABLE_COUNT, Tables};

pub struct Fingerprints {
    /// Where each table starts in `deep`.
    starts: [usize; TABLE_COUNT],
    deep: Vec<Fingerprint>,
}

impl Fingerprints {
    /// Covers the records that are defined so far.
    pub fn new(tables: &Tables) -> Self {
        let mut starts = [0; TABLE_COUNT];
        let mut records: Vec<Option<&Finished>> = Vec::new();
        for (start, table) in starts.iter_mut().zip(&tables.records) {
            *start = records.len();
            records.extend(table.iter().map(Option::as_ref));
        }
        let targets = |node: usize| {
            let links = records[node].into_iter().flat_map(|record| &record.links);
            links.map(|link| starts[link.table as usize] + link.index as usize)
        };
        let edges = (0..records.len()).flat_map(|node| targets(node).map(move |target| (node, target)));
        let components: Sccs<usize, usize> =
            Sccs::new(&VecGraph::<usize>::new(records.len(), edges.collect()));
        let mut nodes: Vec<usize> = (0..records.len()).collect();
        nodes.sort_by_key(|&node| components.scc(node));

        // Until its component is done, a record stands for its own content only. Components are numbered in
        // post-order, so all the others that it reaches are done by then.
        let content = |record: &Option<&Finished>| record.map_or(Fingerprint::ZERO, |record| record.content);
        let mut deep: Vec<Fingerprint> = records.iter().map(content).collect();
        for members in nodes.chunk_by(|&a, &b| components.scc(a) == components.scc(b)) {
            let with_targets = |&node: &usize| hash([node].into_iter().chain(targets(node)).map(|n| deep[n]));
            let own: Vec<Fingerprint> = members.iter().map(with_targets).collect();
            let whole = own.iter().copied().fold(Fingerprint::ZERO, Fingerprint::combine_commutative);
            for (&node, own) in members.iter().zip(own) {
                deep[node] = hash([own, whole]);
            }
        }
        Fingerprints { starts, deep }
    }

    /// In hexadecimal.
    pub fn of(&self, roots: &[Id]) -> String {
        let deep = roots.iter().map(|&root| self.deep(root));
        format!("{:032x}", u128::from_le_bytes(hash(deep).to_le_bytes()))
    }

    pub(super) fn deep(&self, id: Id) -> Fingerprint {
        self.deep[self.starts[id.table as usize] + id.index as usize]
    }
}

pub(super) fn hash(parts: impl IntoIterator<Item = impl Hash>) -> Fingerprint {
    let mut hasher = StableHasher::new();
    parts.into_iter().for_each(|part| part.hash(&mut hasher));
    hasher.finish()
}
