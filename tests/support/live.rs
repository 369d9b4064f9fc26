//! Archives with live blocks.

use std::io::Write;

use torz::{BlockSize, Encoder, Options};

/// An archive in blocks of 1 KiB, flushed at uneven steps, some longer than a block.
pub fn pack_live(content: &[u8]) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), &Options::new().block_size(BlockSize::MIN));
    let mut steps = [90, 1, 200, 300, 150, 400, 1100, 0].into_iter().cycle();
    let mut rest = content;
    while let Some(step) = steps.next().filter(|_| !rest.is_empty()) {
        encoder
            .write_all(rest.split_off(..step.min(rest.len())).unwrap())
            .unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}
