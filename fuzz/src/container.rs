//! Whole archives, through every reader. What the plain decoder accepts, all must read alike.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use torz::tree::for_each_member;
use torz::{
    Content, Decoder, Decompressor, Error, Inspector, Options, PushDecoder, Salvaged, Salvager,
    SeekDecoder,
};

use crate::seal::seal;
use crate::{MAX_LEN, read_len};

/// Lets blocks of a little over [`MAX_LEN`] through.
fn options() -> Options {
    Options::new().memory_limit(64 << 20)
}

/// The archive in `input`. The byte before it may name one place to damage after sealing.
fn archive_of(input: &[u8]) -> Option<Vec<u8>> {
    let (&damage, archive) = input.split_first()?;
    let mut archive = archive.to_vec();
    seal(&mut archive);
    if damage > 0 {
        let place = archive.len() * usize::from(damage) / 256;
        *archive.get_mut(place)? ^= 1;
    }
    Some(archive)
}

/// The content up to the first fault, and that fault.
fn decode(archive: impl Read) -> (Vec<u8>, Option<Error>) {
    let mut content = Vec::new();
    let mut decoder = Decoder::with_options(archive, &options()).output_limit(8 * MAX_LEN as u64);
    let fault = decoder.write_to(&mut content).err();
    (content, fault)
}

/// The content up to the first fault, from parts of a few bytes, and whether there is none.
fn push(archive: &[u8]) -> (Vec<u8>, bool) {
    let (mut decoder, mut content, mut buffer) =
        (PushDecoder::new(&options()), Vec::new(), [0; 999]);
    for mut part in archive.chunks(7) {
        loop {
            match decoder.decode(&mut part, &mut buffer) {
                Ok(0) if part.is_empty() => break,
                Ok(len) => content.extend(&buffer[..len]),
                Err(_) => return (content, false),
            }
        }
    }
    (content, decoder.is_at_end())
}

/// A place to damage, and an archive.
pub fn from_the_front(input: &[u8]) -> Option<()> {
    read_alike(&archive_of(input)?)
}

pub fn read_alike(archive: &[u8]) -> Option<()> {
    let (content, fault) = decode(archive);
    if matches!(
        fault,
        Some(Error::OutputLimit { .. } | Error::MemoryLimit { .. })
    ) {
        return None;
    }
    let mut restored = vec![0; 8 * MAX_LEN];
    let found = Decompressor::new(&options()).decompress_into(archive, &mut restored);
    assert_eq!(format!("{:?}", found.as_ref().err()), format!("{fault:?}"));
    assert!(restored.starts_with(&content) && found.ok().is_none_or(|len| len == content.len()));
    // Neither a `PushDecoder` nor mending joins an addition to its tree.
    let has_addition =
        (0..archive.len()).any(|at| Content::of(&archive[at..]) == Some(Content::Addition));
    assert!(push(archive) == (content.clone(), fault.is_none()) || has_addition);
    let blocks = Inspector::with_sections(Cursor::new(archive), &options());
    let listed = (blocks.last()).map_or(Ok(0), |last| last.map(|it| it.position as usize + it.len));
    let salvaged = salvage(archive);
    if fault.is_none() {
        assert_eq!(listed.ok(), Some(content.len()));
        assert!(salvaged.is_ok_and(|(saved, losses)| saved == content && losses == 0));
    }
    mend(archive, Some(&content[..]).filter(|_| !has_addition)).expect("a temporary file");
    Some(())
}

/// The intact bytes, and the number of losses.
fn salvage(archive: &[u8]) -> Result<(Vec<u8>, usize), Error> {
    let mut salvager = Salvager::new(Cursor::new(archive), &options())?;
    let (mut saved, mut losses, mut reached) = (Vec::new(), 0, 0);
    while let Some(stretch) = salvager.next_stretch()? {
        let range = match stretch {
            Salvaged::Intact { position, bytes } => {
                saved.extend(bytes);
                position..position + bytes.len() as u64
            }
            Salvaged::Lost(loss) => {
                losses += 1;
                loss.range
            }
        };
        assert_eq!(std::mem::replace(&mut reached, range.end), range.start);
    }
    Ok((saved, losses))
}

/// Mending keeps all `content` that could be decoded, or changes nothing.
fn mend(archive: &[u8], content: Option<&[u8]>) -> io::Result<()> {
    let (mut file, mut after) = (tempfile::tempfile()?, Vec::new());
    file.write_all(archive)?;
    let is_mended = torz::mend(&file, &options()).is_ok();
    file.rewind()?;
    file.read_to_end(&mut after)?;
    if is_mended {
        let (kept, fault) = decode(&after[..]);
        assert!(
            content.is_none_or(|it| it == kept) && (fault.is_none() || after.is_empty()),
            "{fault:?}"
        );
    } else {
        assert!(after == archive);
        // This one looks only at the end, so only a panic counts.
        let _ = torz::reopen(&file, &options());
    }
    Ok(())
}

/// The start and the length of a range, a place to damage, and an archive.
pub fn by_the_index(input: &[u8]) -> Option<()> {
    let mut input = torz::internals::Reader::new(input);
    let (start, len) = (read_len(&mut input)? - 1, read_len(&mut input)?);
    let (range, archive) = (
        start as u64..(start + len) as u64,
        archive_of(input.rest())?,
    );
    let (mut streamed, mut written, mut read) = (Vec::new(), Vec::new(), Vec::new());
    let streaming = torz::decompress_range(&archive[..], range.clone(), &mut streamed, &options());
    let seeking = SeekDecoder::new(Cursor::new(&archive), &options()).map(|mut decoder| {
        // A table may say anything, so only a panic counts here.
        let _ = for_each_member(&mut decoder, |member| {
            assert!(member.data().end <= member.range.end);
            Ok::<_, Error>(())
        });
        let writing = decoder.write_range(range.clone(), &mut written);
        let reading = (decoder.seek(SeekFrom::Start(range.start)))
            .and_then(|_| (&mut decoder).take(len as u64).read_to_end(&mut read));
        (writing.is_ok() && reading.is_ok()).then_some(decoder.content_len())
    });
    if let (content, None) = decode(&archive[..]) {
        let part = &content[start.min(content.len())..(start + len).min(content.len())];
        assert!(streaming.is_ok() && seeking.ok().flatten() == Some(content.len() as u64));
        assert!(streamed == part && written == part && read == part);
    }
    Some(())
}
