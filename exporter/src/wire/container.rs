//! The tables of records, and the file that holds them in separately compressed chunks.

use flate2::{Compress, Compression, Crc, FlushCompress, Status};
use rmp::encode;
use rustc_macros::{Decodable_NoContext, Encodable_NoContext};

use super::record::Finished;
use super::{Id, Record, TABLE_COUNT, Table};

const MAGIC: &[u8] = b"MIRB";
const FORMAT_VERSION: u32 = 3;

/// A run unpacks only the chunks that it uses. Smaller ones compress worse.
const CHUNK_BYTES: usize = 32 * 1024;
const COMPRESSION_LEVEL: u32 = 6;

#[derive(Encodable_NoContext, Decodable_NoContext)]
struct Chunk {
    records: usize,
    unpacked_size: usize,
    bytes: Vec<u8>,
}

#[derive(Default)]
pub struct Tables {
    pub(super) records: [Vec<Option<Finished>>; TABLE_COUNT],
    /// Of the first records of each table.
    chunks: [Vec<Chunk>; TABLE_COUNT],
}

/// Whole tables, compressed, to which a later export can add.
#[derive(Default, Encodable_NoContext, Decodable_NoContext)]
pub struct PackedTables(Vec<(Vec<Option<Finished>>, Vec<Chunk>)>);

impl From<PackedTables> for Tables {
    fn from(packed: PackedTables) -> Self {
        let mut tables = Tables::default();
        for (table, parts) in packed.0.into_iter().enumerate() {
            (tables.records[table], tables.chunks[table]) = parts;
        }
        tables
    }
}

impl Tables {
    pub fn count(&self, table: Table) -> usize {
        self.records[table as usize].len()
    }

    /// An id for a record that is defined later, so that records can name each other.
    pub fn reserve(&mut self, table: Table) -> Id {
        let records = &mut self.records[table as usize];
        records.push(None);
        Id { table, index: records.len() as u32 - 1 }
    }

    pub fn define(&mut self, id: Id, record: Record) {
        self.records[id.table as usize][id.index as usize] = Some(record.finish());
    }

    pub fn add(&mut self, table: Table, record: Record) -> Id {
        let id = self.reserve(table);
        self.define(id, record);
        id
    }

    pub fn is_defined(&self, id: Id) -> bool {
        self.records[id.table as usize][id.index as usize].is_some()
    }

    /// The records of the program's table are left as they are, so that the others can still be defined.
    pub fn into_packed(mut self) -> PackedTables {
        self.pack(Table::Program as usize + 1);
        PackedTables(self.records.into_iter().zip(self.chunks).collect())
    }

    fn pack(&mut self, first_table: usize) {
        let mut compressor = Compress::new(Compression::new(COMPRESSION_LEVEL), false);
        for (records, chunks) in self.records.iter_mut().zip(&mut self.chunks).skip(first_table) {
            let packed: usize = chunks.iter().map(|chunk| chunk.records).sum();
            for (count, chunk) in split_into_chunks(&mut records[packed..]) {
                let bytes = deflate(&mut compressor, &chunk);
                chunks.push(Chunk { records: count, unpacked_size: chunk.len(), bytes });
            }
        }
    }

    pub fn finish(&mut self) -> Vec<u8> {
        self.pack(0);
        let mut index = Record::default();
        let mut packed = Vec::new();
        for chunks in &self.chunks {
            index.index(chunks.len());
            for chunk in chunks {
                index.index(chunk.records).index(chunk.bytes.len()).index(chunk.unpacked_size);
                packed.extend_from_slice(&chunk.bytes);
            }
        }
        let index = index.finish().bytes;
        let content = [&(index.len() as u32).to_le_bytes()[..], &index, &packed].concat();
        let mut checksum = Crc::new();
        checksum.update(&content);
        [MAGIC, &FORMAT_VERSION.to_le_bytes(), &checksum.sum().to_le_bytes(), &content].concat()
    }
}

/// Each chunk is an array of byte strings, one for each record, and comes with their number.
fn split_into_chunks(table: &mut [Option<Finished>]) -> Vec<(usize, Vec<u8>)> {
    let mut chunks = Vec::new();
    let mut records = table.iter_mut().map(|record| record.as_mut().expect("a reserved record is defined"));
    while records.len() > 0 {
        let (mut count, mut items) = (0, Vec::new());
        while items.len() < CHUNK_BYTES
            && let Some(record) = records.next()
        {
            _ = encode::write_bin(&mut items, &std::mem::take(&mut record.bytes));
            count += 1;
        }
        let mut chunk = Vec::with_capacity(items.len() + 5);
        _ = encode::write_array_len(&mut chunk, count);
        chunk.append(&mut items);
        chunks.push((count as usize, chunk));
    }
    chunks
}

fn deflate(compressor: &mut Compress, input: &[u8]) -> Vec<u8> {
    let mut output = Vec::new();
    compressor.reset();
    loop {
        output.reserve(input.len() / 2 + 64);
        let rest = &input[compressor.total_in() as usize..];
        let status = compressor.compress_vec(rest, &mut output, FlushCompress::Finish);
        if status.expect("any bytes can be compressed") == Status::StreamEnd {
            return output;
        }
    }
}
