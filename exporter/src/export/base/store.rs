//! The files that keep bases. They only save time: one that cannot be read or written is made again.

use std::path::PathBuf;
use std::time::SystemTime;
use std::{env, fs};

use flate2::Crc;
use rustc_serialize::opaque::mem_encoder::MemEncoder;
use rustc_serialize::opaque::{MAGIC_END_BYTES, MemDecoder};
use rustc_serialize::{Decodable, Encodable};

use super::Base;
use crate::files::write_whole;

/// The folder of those that set-up has made, and the one for all others.
const FROM_SETUP: &str = "TSMIRI_BASES";
const CACHE: &str = "TSMIRI_KEYS";

fn path_in(variable: &str, name: &str) -> Option<PathBuf> {
    // Without the exporter's id, a name would not tell this exporter's bases from another's.
    env::var_os("TSMIRI_EXPORTER_ID")?;
    Some(PathBuf::from(env::var_os(variable)?).join(format!("{name}.base")))
}

fn checksum(content: &[u8]) -> [u8; 4] {
    let mut checksum = Crc::new();
    checksum.update(content);
    checksum.sum().to_le_bytes()
}

pub fn read(name: &str) -> Option<Base> {
    let read_file = |variable| {
        let path = path_in(variable, name)?;
        let bytes = fs::read(&path).ok()?;
        let (_, content) = bytes.split_first_chunk().filter(|(sum, content)| **sum == checksum(content))?;
        // The cache removes what was used longest ago.
        if variable == CACHE {
            _ = fs::File::options().write(true).open(path).and_then(|it| it.set_modified(SystemTime::now()));
        }
        Some(Base::decode(&mut MemDecoder::new(content, 0).ok()?))
    };
    [FROM_SETUP, CACHE].into_iter().find_map(read_file)
}

pub fn write(name: &str, base: &Base) {
    let Some(path) = path_in(CACHE, name) else { return };
    let mut encoder = MemEncoder::new();
    base.encode(&mut encoder);
    let content = [&encoder.finish(), MAGIC_END_BYTES].concat();
    _ = path.parent().map(fs::create_dir_all);
    _ = write_whole(&path, &[&checksum(&content)[..], &content].concat());
}
