//! The encoders: any content, with any options, comes back, and the same at each instruction level.

use std::cell::RefCell;
use std::io::Write;

use torz::internals::{BlockDecoder, BlockEncoder, Isa, Settings};
use torz::{BlockSize, Coder, Dimension, Encoder, Layout, Level, Model, Options};

use crate::MAX_LEN;
use crate::twins::portable;

const MODELS: [Model; 6] = [
    Model::Auto,
    Model::Lines,
    Model::Records,
    Model::Bytes,
    Model::ByteTorus,
    Model::Stencils,
];
const CODERS: [Coder; 3] = [Coder::Auto, Coder::Huffman, Coder::Range];
const LAYOUTS: [&str; 5] = ["u8", "i16be", "u24,f64", "3*f32", "100*u16"];

/// A byte each for the level, the model, the coder with a layout, the record width and the bytes
/// between flushes, and then the content. The most bytes between flushes stand for many copies instead.
pub fn run(input: &[u8]) -> Option<()> {
    let (&[level, model, coder, width, between_flushes], content) = input.split_first_chunk()?;
    let settings = Settings {
        level: Level::new(level % 9 + 1)?,
        model: MODELS[usize::from(model) % MODELS.len()],
        coder: CODERS[usize::from(coder) % CODERS.len()],
        dimension: Dimension::new(width.into()),
        layout: layout(coder / CODERS.len() as u8, width),
        ..Settings::default()
    };
    match between_flushes {
        0 if !content.is_empty() => as_one_block(content, &settings),
        u8::MAX => as_copies(content, width),
        step => as_a_stream(content, usize::from(step).pow(2).max(1), &settings),
    }
    Some(())
}

fn layout(choice: u8, row: u8) -> Option<Layout> {
    let fields = LAYOUTS.get(usize::from(choice).checked_sub(1)?)?;
    let layout = fields.parse::<Layout>().ok()?.header(row.into());
    Some(layout.shape(&[1, 7, row.into()]))
}

fn as_one_block(content: &[u8], settings: &Settings) {
    thread_local!(static WORN: RefCell<BlockEncoder> = BlockEncoder::new(portable()).into());
    let (mut payload, mut twin, mut restored) = (Vec::new(), Vec::new(), vec![0; content.len()]);
    BlockEncoder::new(Isa::detect()).encode(content, settings, &mut payload);
    WORN.with_borrow_mut(|worn| worn.encode(content, settings, &mut twin));
    assert!(payload == twin, "the twins differ");
    assert_eq!(
        BlockDecoder::new(Isa::detect()).decode(&payload, &mut restored),
        Ok(())
    );
    assert!(restored == content);
}

/// Finding repeats and content-defined ends takes more than one block.
fn as_copies(content: &[u8], variation: u8) {
    let copies = (0..=MAX_LEN / content.len().max(64))
        .map(|copy| &content[copy * usize::from(variation) % content.len().max(1)..]);
    let content = copies.collect::<Vec<_>>().concat();
    let options = (Options::new()
        .level(Level::FASTEST)
        .block_size(BlockSize::MIN))
    .deduplicate(variation % 3 != 1)
    .rsyncable(variation % 3 != 2);
    let archive = torz::compress(&content, &options).unwrap();
    assert!(archive.len() <= torz::compress_bound(content.len()));
    assert!(torz::decompress(&archive, content.len()).unwrap() == content);
}

fn as_a_stream(content: &[u8], step: usize, settings: &Settings) {
    let options = Options::new()
        .level(settings.level)
        .model(settings.model)
        .coder(settings.coder);
    let mut encoder = Encoder::new(Vec::new(), &options.block_size(BlockSize::MIN));
    for part in content.chunks(step) {
        encoder
            .write_all(part)
            .and_then(|()| encoder.flush())
            .unwrap();
    }
    assert!(torz::decompress(&encoder.finish().unwrap(), content.len()).unwrap() == content);
}
