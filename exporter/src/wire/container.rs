//! The tables of records, and the file that holds them in separately compressed chunks.

use flate2::{Compress, Compression, Crc, FlushCompress, Status};
use rmp::encode;

use super::record::Finished;
use super::{Id, Record, TABLE_COUNT, Table};

const MAGIC: &[u8] = b"MIRB";
const FORMAT_VERSION: u32 = 2;

/// A run unpacks only the chunks that it uses. Smaller ones compress worse.
const CHUNK_BYTES: usize = 32 * 1024;
const COMPRESSION_LEVEL: u32 = 6;

#[derive(Default)]
pub struct Tables {
    pub(super) records: [Vec<Option<Finished>>; TABLE_COUNT],
}

impl Tables {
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

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut compressor = Compress::new(Compression::new(COMPRESSION_LEVEL), false);
        let mut index = Record::default();
        let mut packed = Vec::new();
        for table in &self.records {
            let chunks = split_into_chunks(table);
            index.index(chunks.len());
            for (count, chunk) in chunks {
                let start = packed.len();
                deflate(&mut compressor, &chunk, &mut packed);
                index.index(count).index(packed.len() - start).index(chunk.len());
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
fn split_into_chunks(table: &[Option<Finished>]) -> Vec<(usize, Vec<u8>)> {
    let mut chunks = Vec::new();
    let mut records = table.iter().map(|record| record.as_ref().expect("a reserved record is defined"));
    while records.len() > 0 {
        let (mut count, mut items) = (0, Vec::new());
        while items.len() < CHUNK_BYTES
            && let Some(record) = records.next()
        {
            _ = encode::write_bin(&mut items, &record.bytes);
            count += 1;
        }
        let mut chunk = Vec::with_capacity(items.len() + 5);
        _ = encode::write_array_len(&mut chunk, count);
        chunk.append(&mut items);
        chunks.push((count as usize, chunk));
    }
    chunks
}

fn deflate(compressor: &mut Compress, input: &[u8], output: &mut Vec<u8>) {
    compressor.reset();
    loop {
        output.reserve(input.len() / 2 + 64);
        let rest = &input[compressor.total_in() as usize..];
        let status = compressor.compress_vec(rest, output, FlushCompress::Finish);
        if status.expect("any bytes can be compressed") == Status::StreamEnd {
            return;
        }
    }
}
