//! The bundle's bytes, as docs/bundle-format.md describes them. Nothing here knows what the records mean.

mod container;
mod fingerprint;
mod graph;
pub mod keys;
mod record;
#[cfg(test)]
mod tests;

use rustc_macros::{Decodable_NoContext, Encodable_NoContext};

pub use container::{PackedTables, Tables};
pub use fingerprint::Fingerprints;
pub use record::Record;

/// In the order of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encodable_NoContext, Decodable_NoContext)]
pub enum Table {
    Program,
    Types,
    Signatures,
    Functions,
    Bodies,
    Globals,
    Spans,
    Files,
    Sources,
}

const TABLE_COUNT: usize = Table::Sources as usize + 1;

/// Names one record.
#[derive(Clone, Copy, PartialEq, Eq, Encodable_NoContext, Decodable_NoContext)]
pub struct Id {
    pub table: Table,
    pub index: u32,
}
