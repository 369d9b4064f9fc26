//! Frames of deduplicated blocks, beside a plain reading of the format.

use torz::Content;
use torz::internals::{Block, Form, FrameWriter, Reader, put_count, put_signed};
use xxhash_rust::xxh3::xxh3_64;

use crate::{container, read_part};

/// A block that is in the frame.
struct Written<'a> {
    offset: u64,
    remainder: &'a [u8],
}

/// For each block: a remainder, the numbers of its donors, and four bytes for each repeat.
pub fn decode(input: &[u8]) -> Option<()> {
    let (mut input, mut frame) = (
        Reader::new(input),
        FrameWriter::new(Vec::new(), Content::Bytes),
    );
    let (mut blocks, mut expected) = (Vec::<Written>::new(), Some(Vec::new()));
    while let [Some(remainder), Some(donors), Some(repeats)] =
        [(); 3].map(|()| read_part(&mut input))
    {
        let (offset, mut body) = (frame.next_offset(), Vec::new());
        put_count(&mut body, remainder.len());
        if !remainder.is_empty() {
            put_count(&mut body, remainder.len());
            body.extend(xxh3_64(remainder).to_le_bytes().iter().chain(remainder));
        }
        let donors: Vec<_> = (donors.iter().take(64))
            .filter_map(|&it| blocks.get(usize::from(it)))
            .collect();
        put_count(&mut body, donors.len());
        (donors.iter()).for_each(|it| put_count(&mut body, (offset - it.offset) as usize));
        let (repeats, mut len) = (repeats.as_chunks().0, remainder.len());
        for &[gap, repeated, source, step] in repeats {
            [gap, repeated, source]
                .into_iter()
                .for_each(|it| put_count(&mut body, it.into()));
            put_signed(&mut body, (step as i8).into());
            len += usize::from(repeated);
        }
        let sources: Vec<_> = [remainder]
            .into_iter()
            .chain(donors.iter().map(|it| it.remainder))
            .collect();
        let content = assemble(&sources, repeats).filter(|_| len > 0 && body.len() <= len + 32);
        let block = Block {
            form: Form::Deduplicated,
            len,
            size: body.len(),
            checksum: xxh3_64(content.as_deref().unwrap_or_default()),
        };
        frame.block(block, &body).ok()?;
        blocks.push(Written { offset, remainder });
        expected = expected
            .zip(content)
            .map(|(before, content)| [before, content].concat());
    }
    let archive = frame.finish().ok()?;
    assert_eq!(torz::decompress(&archive, usize::MAX).ok(), expected);
    container::read_alike(&archive)
}

/// The content of a block, if it is valid. The first of the `sources` is its own remainder.
fn assemble(sources: &[&[u8]], repeats: &[[u8; 4]]) -> Option<Vec<u8>> {
    let (mut content, mut own, mut ends) = (Vec::new(), sources[0], vec![0_usize; sources.len()]);
    for &[gap, len, source, step] in repeats {
        let (len, source) = (usize::from(len), usize::from(source));
        content.extend(own.split_off(..usize::from(gap))?);
        let start = ends.get(source)?.checked_add_signed((step as i8).into())?;
        content.extend(
            sources[source]
                .get(start..start + len)
                .filter(|_| len > 0)?,
        );
        ends[source] = start + len;
    }
    content.extend(own);
    let donors = sources[1..].iter().map(|it| it.len());
    (donors.clone().all(|len| len > 0) && donors.sum::<usize>() <= 256 * content.len())
        .then_some(content)
}
