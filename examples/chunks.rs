//! Compresses an array chunk by chunk, as a storage engine does.
//!
//! The two contexts and all buffers are used again for each chunk, and a layout tells torz what the
//! bytes are. `cargo run --release --example chunks`

use torz::{Compressor, Decompressor, Element, Layout, Options};

const SIDE: usize = 256;

/// One square of a made-up landscape, as little-endian `i16`.
fn heights(square: usize) -> Vec<u8> {
    let height = |at: usize| {
        let (north, east) = ((at / SIDE) as f32, (square * SIDE + at % SIDE) as f32);
        (900.0 * (north / 40.0).sin() * (east / 55.0).cos()) as i16
    };
    (0..SIDE * SIDE)
        .flat_map(|at| height(at).to_le_bytes())
        .collect()
}

fn main() -> torz::Result<()> {
    let options = Options::new().layout(Layout::array(Element::I16).shape(&[SIDE, SIDE]));
    let (mut compressor, mut decompressor) =
        (Compressor::new(&options), Decompressor::new(&options));
    let (mut archive, mut restored) = (Vec::new(), vec![0; SIDE * SIDE * size_of::<i16>()]);
    for square in 0..4 {
        let chunk = heights(square);
        archive.clear();
        compressor.compress_into(&chunk, &mut archive)?;
        let len = decompressor.decompress_into(&archive, &mut restored)?;
        assert!(restored[..len] == chunk);
        println!("chunk {square}: {len} bytes became {}", archive.len());
    }
    Ok(())
}
