//! Valid archives of zeros that take far more memory to decode than any that torz writes.

use torz::Content;
use torz::internals::{Block, FrameWriter, Isa, checksum, put_count};

/// The bytes of content in each.
pub const LEN: usize = 8 << 20;

const RECORDS: u8 = 1;
/// The bytes of a plain lane and of a spare one, each of one byte in a plane.
const LANES: [u8; 2] = [0, 2 << 3];

/// Its streams are three times as long as its content.
pub fn with_spare_lanes() -> Vec<u8> {
    records(&[LANES[0], LANES[1], LANES[1]], 0, &[])
}

/// Its plan has eight palettes for each lane, and each byte of those becomes a word.
pub fn with_palettes() -> Vec<u8> {
    const ENTRIES: usize = 1 << 16;
    const EMBED_OF_FIRST_LANE: [u8; 2] = [0, 0];
    let (lanes, mut step) = ([LANES[0]; 8], EMBED_OF_FIRST_LANE.to_vec());
    put_count(&mut step, ENTRIES);
    step.resize(step.len() + ENTRIES, 0);
    records(&lanes, 8 * lanes.len(), &step)
}

/// An archive of one section with these `lanes`, and so many `steps` that are all the same `step`.
fn records(lanes: &[u8], steps: usize, step: &[u8]) -> Vec<u8> {
    let (mut payload, lead, tile) = (vec![RECORDS], 0, 0);
    for count in [LEN, lead, lanes.len()] {
        put_count(&mut payload, count);
    }
    payload.extend(lanes);
    for count in [tile, steps] {
        put_count(&mut payload, count);
    }
    payload.extend(step.repeat(steps));
    let width = lanes.iter().filter(|&&lane| lane == LANES[0]).count();
    lanes
        .iter()
        .for_each(|_| put_zeros(&mut payload, LEN / width));

    let block = Block {
        len: LEN,
        size: payload.len(),
        checksum: checksum(Isa::detect(), &vec![0; LEN]),
        ..Block::default()
    };
    let mut frame = FrameWriter::new(Vec::new(), Content::Bytes);
    frame.block(block, &payload).unwrap();
    frame.finish().unwrap()
}

/// An LZ stream of one plain chunk, whose stints each hold a MiB of zeros.
fn put_zeros(payload: &mut Vec<u8>, len: usize) {
    const LONGEST_CONSTANT_STINT: usize = 255 << 4 | 1;
    payload.push(0);
    for _ in 0..len >> 20 {
        put_count(payload, LONGEST_CONSTANT_STINT);
        payload.push(0);
    }
}
