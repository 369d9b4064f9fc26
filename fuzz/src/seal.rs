//! Making the checks of a mutated archive true, so that the decoder goes on to what they guard.

use torz::internals::{BlockDecoder, Isa, Reader, RunningDecoder};
use torz::{Content, MAGIC};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::MAX_LEN;

const SYNC: &[u8] = b"\xF7\xC1tz";
const FRAME_HEADER_LEN: usize = 6;
const CHECKS_LEN: usize = 12;

pub const CODED: u8 = 1;
const END: u8 = 4;
const LIVE: u8 = 5;
pub const TABLE: u8 = 6;
const DEDUPLICATED: u8 = 7;
const FLOATING: u8 = 8;
const BOND: u8 = 9;

/// A chunk whose header has the right shape, whatever its fields say.
pub struct Chunk<'a> {
    pub kind: u8,
    position: u64,
    pub argument: u64,
    /// The bytes of the header before its checksum.
    fields_len: usize,
    /// As much of it as there is.
    pub body: &'a [u8],
}

impl<'a> Chunk<'a> {
    pub fn at_start_of(bytes: &'a [u8]) -> Option<Self> {
        let mut input = Reader::new(bytes.strip_prefix(SYNC)?);
        let kind = input.byte().ok()?;
        let [_, position, argument, size] = [(); 4].map(|()| input.varint().ok());
        let fields_len = bytes.len() - input.rest().len();
        input.take(CHECKS_LEN).ok()?;
        let body = &input.rest()[..size?.min(input.rest().len() as u64) as usize];
        Some(Self {
            kind,
            position: position?,
            argument: argument?,
            fields_len,
            body,
        })
    }

    /// What the checksum is of, if the body can be decoded.
    pub fn content(&self) -> Option<Vec<u8>> {
        let is_coded = self.kind == CODED
            || (matches!(self.kind, TABLE | FLOATING) && self.argument != self.body.len() as u64);
        if !is_coded {
            return Some(self.body.to_vec());
        }
        let mut content = vec![0; Some(self.argument as usize).filter(|&len| len <= MAX_LEN)?];
        BlockDecoder::new(Isa::detect())
            .decode(self.body, &mut content)
            .ok()?;
        Some(content)
    }
}

/// Rewrites every checksum, header check, digest, bond, guard and piece check in `archive`.
pub fn seal(mut archive: &mut [u8]) {
    let (mut digest, mut bond, mut is_parity) = (0, 0, false);
    while !archive.is_empty() {
        if archive.starts_with(&MAGIC) && archive.len() >= FRAME_HEADER_LEN {
            bond = if is_parity { bond } else { digest };
            is_parity = Content::of(archive) == Some(Content::Parity);
            digest = xxh3_64(&archive[..FRAME_HEADER_LEN]);
        }
        let done = seal_chunk(archive, &mut digest, bond).unwrap_or(1);
        archive = &mut archive[done..];
    }
}

fn absorb(digest: &mut u64, checksum: u64) {
    *digest = xxh3_64([*digest, checksum].map(u64::to_le_bytes).as_flattened());
}

/// Seals the chunk that `bytes` start with, and gives its length.
fn seal_chunk(bytes: &mut [u8], digest: &mut u64, bond: u64) -> Option<usize> {
    let chunk = Chunk::at_start_of(bytes)?;
    let checksum = match chunk.kind {
        END => *digest,
        BOND => bond,
        LIVE => 0,
        // The target `repeats` gets below this one.
        DEDUPLICATED => u64::from_le_bytes(*bytes[chunk.fields_len..].first_chunk()?),
        _ => xxh3_64(&chunk.content().unwrap_or_default()),
    };
    let Chunk {
        kind,
        mut position,
        fields_len,
        ..
    } = chunk;
    let mut len = fields_len + CHECKS_LEN + chunk.body.len();
    bytes[fields_len..][..8].copy_from_slice(&checksum.to_le_bytes());
    let check = xxh3_64(&bytes[..fields_len + 8]) as u32;
    bytes[fields_len + 8..][..4].copy_from_slice(&check.to_le_bytes());
    if kind != END {
        absorb(digest, checksum);
    }
    if kind == LIVE {
        let mut decoder = RunningDecoder::default();
        while let Some(done) = seal_piece(&mut bytes[len..], &mut decoder, &mut position, digest) {
            len += done;
        }
    }
    Some(len)
}

/// The same for a piece.
fn seal_piece(
    bytes: &mut [u8],
    decoder: &mut RunningDecoder,
    position: &mut u64,
    digest: &mut u64,
) -> Option<usize> {
    let (mut input, before) = (Reader::new(bytes), decoder.history().len());
    let len = input
        .count(MAX_LEN - before, "length")
        .ok()
        .filter(|&len| len > 0)?;
    let size = input.count(bytes.len(), "size").ok()?;
    let varints = bytes.len() - input.rest().len();
    let (header, code) = bytes
        .get_mut(..varints + 5 + size)?
        .split_at_mut(varints + 5);
    header[varints] = !header[..varints]
        .iter()
        .fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
    decoder.decode(code, len).ok()?;
    let check = xxh3_64_with_seed(&decoder.history()[before..], *position) as u32;
    header[varints + 1..].copy_from_slice(&check.to_le_bytes());
    absorb(digest, check.into());
    *position = position.wrapping_add(len as u64);
    Some(header.len() + size)
}
