//! `--rm`: giving up a source only for an output that is proven and on disk.

use std::fs::{self, File};
use std::io::{self, BufRead, Read, Seek};
use std::path::Path;

use torz::{Decoder, Options};

use super::args::{Args, Mode};
use super::failure::Outcome;
use super::source::Source;
use super::target::{Durability, Target};

/// Publishes `target`, and removes the source at `path` if that is safe.
pub fn replace(path: &Path, source: &Source, target: Target, args: &Args) -> Outcome {
    let kept = |reason| {
        source
            .name
            .failure(format_args!("not removed, because {reason}"))
    };
    if !source.metadata.is_file() || !target.is_staged() {
        target.publish(source, Durability::Cached)?;
        return Err(kept("--rm needs a regular file as both input and output"));
    }
    let (archive, content) = match args.mode {
        Mode::Compress => (&target.file, &source.file),
        _ => (&source.file, &target.file),
    };
    let verdict = holds(archive, content, &args.options);
    // The output of a source that changed cannot be compared, but it is valid for what was read.
    if source.is_unchanged() {
        match verdict {
            Ok(true) => {}
            Ok(false) => return Err(kept("it differs from its output, which was discarded")),
            Err(cause) => return Err(target.name.cannot("verify", &cause)),
        }
    }
    target.publish(source, Durability::OnDisk)?;
    if !matches!(verdict, Ok(true)) || !source.is_unchanged() {
        return Err(kept("it changed meanwhile; the output holds what was read"));
    }
    fs::remove_file(path).map_err(|cause| source.name.cannot("remove", &cause))
}

/// Whether all of `archive` decodes to exactly all of `content`.
fn holds(mut archive: &File, mut content: &File, options: &Options) -> io::Result<bool> {
    archive.rewind()?;
    content.rewind()?;
    let mut decoder = Decoder::with_options(archive, options);
    let mut buffer = vec![0; 128 << 10];
    loop {
        let decoded = decoder.fill_buf()?;
        let wanted = decoded.len().clamp(1, buffer.len());
        let len = content.read(&mut buffer[..wanted])?;
        if len == 0 || !decoded.starts_with(&buffer[..len]) {
            return Ok(len == 0 && decoded.is_empty());
        }
        decoder.consume(len);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn only_the_exact_content_is_held() {
        let file_of = |bytes: &[u8]| {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(bytes).unwrap();
            file
        };
        let options = Options::new();
        let archive = file_of(&torz::compress(b"content", &options).unwrap());
        let verdicts = [&b"content"[..], b"conten", b"contents", b"contend", b""]
            .map(|content| holds(&archive, &file_of(content), &options).unwrap());
        assert_eq!(verdicts, [true, false, false, false, false]);
    }
}
