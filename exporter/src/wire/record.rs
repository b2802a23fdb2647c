//! One record: a flat MessagePack array, with a hash of its content and a list of the records that it names.

use std::hash::{Hash, Hasher};

use rmp::encode::{self, ByteBuf};
use rustc_macros::{Decodable_NoContext, Encodable_NoContext};

use super::Id;
use crate::release::{Fingerprint, StableHasher};

const MAX_SAFE_INTEGER: u128 = (1 << 53) - 1;

/// No MessagePack value begins with this byte, so the hash cannot mistake a mark for a value.
const BEFORE_MARK: u8 = 0xc1;

/// Stands in the hash for what is not hashed as it is written, so that its place among the values counts.
enum Mark {
    Link,
    Unhashed,
    /// Followed by a hash of its own.
    Covered,
}

/// Each value is hashed, unless it is an id or a source position. Those say so by the method that writes them.
#[derive(Default)]
pub struct Record {
    values: ByteBuf,
    count: u32,
    hasher: StableHasher,
    /// How many bytes of `values` the hasher has seen or skipped.
    hashed: usize,
    links: Vec<Id>,
}

#[derive(Encodable_NoContext, Decodable_NoContext)]
pub(super) struct Finished {
    /// Empty once the record is in a chunk.
    pub bytes: Vec<u8>,
    /// Of all but the ids, whose numbering depends on the rest of the program.
    pub content: Fingerprint,
    pub links: Vec<Id>,
}

impl Record {
    /// The buffer, for one more value. Writing to it cannot fail.
    fn next(&mut self) -> &mut ByteBuf {
        self.count += 1;
        &mut self.values
    }

    pub fn null(&mut self) -> &mut Self {
        _ = encode::write_nil(self.next());
        self
    }

    pub fn flag(&mut self, value: bool) -> &mut Self {
        _ = encode::write_bool(self.next(), value);
        self
    }

    pub fn number(&mut self, value: u64) -> &mut Self {
        _ = encode::write_uint(self.next(), value);
        self
    }

    /// A length, or a position in a list.
    pub fn index(&mut self, value: usize) -> &mut Self {
        self.number(value as u64)
    }

    /// Which case of a union follows. The reader lists the cases in the same order.
    pub fn tag(&mut self, value: u8) -> &mut Self {
        self.number(value.into())
    }

    /// An integer that JavaScript's numbers cannot hold is written in decimal.
    pub fn unsigned(&mut self, value: u128) -> &mut Self {
        if value <= MAX_SAFE_INTEGER { self.number(value as u64) } else { self.text(&value.to_string()) }
    }

    pub fn signed(&mut self, value: i128) -> &mut Self {
        if value.unsigned_abs() > MAX_SAFE_INTEGER {
            return self.text(&value.to_string());
        }
        _ = encode::write_sint(self.next(), value as i64);
        self
    }

    pub fn text(&mut self, value: &str) -> &mut Self {
        _ = encode::write_str(self.next(), value);
        self
    }

    pub fn optional_text(&mut self, value: Option<&str>) -> &mut Self {
        match value {
            Some(value) => self.text(value),
            None => self.null(),
        }
    }

    pub fn bytes(&mut self, value: &[u8]) -> &mut Self {
        _ = encode::write_bin(self.next(), value);
        self
    }

    /// Names another record, whose content then counts towards the fingerprints that cover this one.
    pub fn link(&mut self, id: Id) -> &mut Self {
        self.depend_on(id);
        self.unhashed(id.index as usize)
    }

    pub fn optional_link(&mut self, id: Option<Id>) -> &mut Self {
        match id {
            Some(id) => self.link(id),
            None => self.null(),
        }
    }

    /// Counts another record towards fingerprints without writing anything.
    pub fn depend_on(&mut self, id: Id) {
        self.mark(Mark::Link);
        self.links.push(id);
    }

    /// A number that no fingerprint covers, such as the id of a span that only reports show.
    pub fn unhashed(&mut self, value: usize) -> &mut Self {
        self.difference(0, value)
    }

    /// Makes fingerprints cover something that is not written.
    pub fn cover(&mut self, value: impl Hash) {
        self.mark(Mark::Covered);
        hash(value).hash(&mut self.hasher);
    }

    /// The step from one number to another. No fingerprint covers it.
    pub fn difference(&mut self, from: usize, to: usize) -> &mut Self {
        self.mark(Mark::Unhashed);
        _ = encode::write_sint(self.next(), to as i64 - from as i64);
        self.hashed = self.values.as_slice().len();
        self
    }

    /// Adds the values of `other` after those of this record.
    pub fn append(&mut self, mut other: Record) -> &mut Self {
        other.hash_pending();
        self.cover(other.hasher.finish::<Fingerprint>());
        self.values.as_mut_vec().extend_from_slice(other.values.as_slice());
        self.hashed = self.values.as_slice().len();
        self.count += other.count;
        self.links.extend(other.links);
        self
    }

    fn mark(&mut self, mark: Mark) {
        self.hash_pending();
        self.hasher.write_u16(u16::from_le_bytes([BEFORE_MARK, mark as u8]));
    }

    fn hash_pending(&mut self) {
        self.hasher.write(&self.values.as_slice()[self.hashed..]);
        self.hashed = self.values.as_slice().len();
    }

    pub(super) fn finish(mut self) -> Finished {
        self.hash_pending();
        let mut bytes = Vec::with_capacity(self.values.as_slice().len() + 5);
        _ = encode::write_array_len(&mut bytes, self.count);
        bytes.extend_from_slice(self.values.as_slice());
        Finished { bytes, content: self.hasher.finish(), links: self.links }
    }
}

pub(super) fn hash(value: impl Hash) -> Fingerprint {
    let mut hasher = StableHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
