//! The bundle's bytes, as docs/bundle-format.md describes them. Nothing here knows what the records mean.

mod container;
mod fingerprint;
mod graph;
pub mod keys;
mod record;
#[cfg(test)]
mod tests;

pub use container::Tables;
pub use fingerprint::Fingerprints;
pub use record::Record;

/// In the order of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Id {
    pub table: Table,
    pub index: u32,
}
