//! Repair: of any bytes, and of damage that it is bound to mend.

use std::io::{Cursor, Write};

use torz::internals::Reader;
use torz::parity::{self, Health, Parity, ParityWriter};
use xxhash_rust::xxh3::xxh3_64;

use crate::read_len;

/// Both editions start so.
const MARK: &[u8] = b"\xF7\xC1r";
/// The bytes of a descriptor before its check.
const FIELDS_LEN: usize = 26;

/// A percentage, the start and the length of a burst, and some bytes. With no percentage they are an
/// archive, and otherwise a span to protect. In place of an empty burst, bytes are lost.
pub fn repair(input: &[u8]) -> Option<()> {
    let mut input = Reader::new(input);
    let (percent, start, len) = (
        input.byte().ok()? % 101,
        read_len(&mut input)?,
        read_len(&mut input)?,
    );
    let mut bytes = input.rest().to_vec();
    seal_descriptors(&mut bytes);
    let Some(parity) = Parity::percent(percent.into()) else {
        let (output, health) = repaired(&bytes);
        assert!(output == bytes || health.protected > 0);
        return Some(());
    };
    let mut writer = ParityWriter::new(Vec::new(), Some(parity));
    writer.write_all(&bytes).ok()?;
    let archive = writer.finish().ok()?;
    let (mut damaged, start) = (archive.clone(), start.checked_rem(archive.len())?);
    let len = len % (bytes.len() * usize::from(percent) / 100 + 1);
    (damaged.iter_mut().skip(start).take(len)).for_each(|byte| *byte = !*byte);
    // Two bytes that are lost at once touch no more shards than the least parity mends.
    if len == 0 {
        damaged.drain(start..archive.len().min(start + 2));
    }
    let (output, health) = repaired(&damaged);
    // A span that is no archive may have descriptors and chunks that mislead.
    if !bytes.contains(&MARK[0]) {
        assert!(output == archive && health.beyond_repair == 0, "{health:?}");
    }
    Some(())
}

fn repaired(archive: &[u8]) -> (Vec<u8>, Health) {
    let mut output = Vec::new();
    let health = parity::repair(Cursor::new(archive), &mut output, |_| {});
    (output, health.expect("memory does not fail"))
}

fn seal_descriptors(bytes: &mut [u8]) {
    for start in 0..bytes.len().saturating_sub(FIELDS_LEN + 3) {
        if bytes[start..].starts_with(MARK) {
            let (fields, rest) = bytes[start..].split_at_mut(FIELDS_LEN);
            rest[..4].copy_from_slice(&(xxh3_64(fields) as u32).to_le_bytes());
        }
    }
}
