//! Compressing, decompressing and testing one input.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use torz::{Decoder, Encoder, Error, MAGIC, SparseWriter};

use super::args::{Args, Destination};
use super::console::{Console, Progress};
use super::failure::Outcome;
use super::signals::{self, MapGuard};
use super::source::Source;
use super::target::{Durability, Target};
use super::{remove, size, walk};

pub fn compress(source: &Source, args: &Args, console: &Console) -> Outcome {
    let target = open_target(source, args, |path| {
        if walk::is_archive_name(path) && !args.force {
            return Err("already ends in .torz; use -d to restore it, or -f to compress it again");
        }
        Ok(walk::archive_name(path))
    })?;
    target.refuse_terminal(args.force)?;
    let (content, archive) = encode(source, &target.file, args, console.progress(source))
        .map_err(|error| source.name.explain(error, &target.name))?;
    let output = target.name.clone();
    deliver(source, target, args)?;
    console.summarize_archive(&source.name, content, archive, &output);
    Ok(())
}

/// Returns the lengths of the content and of the archive.
fn encode(
    source: &Source,
    file: &File,
    args: &Args,
    mut progress: Progress,
) -> torz::Result<(u64, u64)> {
    let _guard = args.map.then(MapGuard::new);
    let mut encoder = Encoder::new(ArchiveOutput::new(file), &args.options);
    let content = if args.map {
        encoder.map_from(&source.file, |bytes| progress.advance(bytes))
    } else {
        encoder.read_file(&source.file, u64::MAX, |bytes| progress.advance(bytes))
    };
    match content.and_then(|content| Ok((content, encoder.finish()?.written))) {
        Err(Error::Write(_)) if signals::map_has_faulted() => Err(Error::InputShrank),
        lengths => lengths,
    }
}

/// `start` was taken from `source` already.
pub fn decompress(source: &Source, start: &[u8], args: &Args, console: &Console) -> Outcome {
    let target = open_content_target(source, args)?;
    let hushed = target.file.is_terminal().then(|| Console::hushed(args));
    let console = hushed.as_ref().unwrap_or(console);
    let passes_through = args.force && goes_to_stdout(source, args);
    let progress = console.progress(source);
    let decoded = if target.is_staged() {
        decode(
            source,
            start,
            SparseWriter::new(&target.file),
            passes_through,
            args,
            progress,
        )
    } else {
        decode(source, start, &target.file, passes_through, args, progress)
    };
    let (content, archive) = decoded.map_err(|error| source.name.explain(error, &target.name))?;
    let output = target.name.clone();
    deliver(source, target, args)?;
    let (archive, content) = (size::human(archive), size::human(content));
    console.summarize(format_args!(
        "{}: {archive} -> {content}, {output}",
        source.name
    ));
    Ok(())
}

pub fn test(source: &Source, start: &[u8], args: &Args, console: &Console) -> Outcome {
    let name = &source.name;
    let (content, _) = decode(
        source,
        start,
        io::sink(),
        false,
        args,
        console.progress(source),
    )
    .map_err(|error| name.explain(error, name))?;
    console.summarize(format_args!("{name}: OK, {}", size::human(content)));
    Ok(())
}

/// Returns the lengths of the content and of the archive.
fn decode(
    source: &Source,
    start: &[u8],
    output: impl Write,
    passes_through: bool,
    args: &Args,
    mut progress: Progress,
) -> torz::Result<(u64, u64)> {
    progress.advance(start.len() as u64);
    let mut input = start.chain(Metered::new(source, &mut progress));
    let mut start = Vec::new();
    if passes_through {
        let mut magic = (&mut input).take(MAGIC.len() as u64);
        magic.read_to_end(&mut start).map_err(Error::Read)?;
    }
    let is_foreign = passes_through && start != MAGIC;
    let input = start.as_slice().chain(input);
    let content = if is_foreign {
        pass_through(input, output)?
    } else {
        Decoder::with_options(input, &args.options).write_to(output)?
    };
    Ok((content, progress.done()))
}

/// Like [`io::copy`], but tells a failed read from a failed write.
fn pass_through(mut input: impl Read, mut output: impl Write) -> torz::Result<u64> {
    let mut buffer = vec![0; 128 << 10];
    let mut total = 0;
    loop {
        let len = input.read(&mut buffer).map_err(Error::Read)?;
        if len == 0 {
            return Ok(total);
        }
        output.write_all(&buffer[..len]).map_err(Error::Write)?;
        total += len as u64;
    }
}

fn goes_to_stdout(source: &Source, args: &Args) -> bool {
    matches!(
        (&args.destination, source.path()),
        (Destination::Stdout, _) | (Destination::Beside, None)
    )
}

/// The output for the content of the archive `source`.
pub fn open_content_target(source: &Source, args: &Args) -> Outcome<Target> {
    open_target(source, args, |path| match walk::is_archive_name(path) {
        true => Ok(path.with_extension("")),
        false => Err("does not end in .torz; name the output with -o, or use -c"),
    })
}

/// `name_beside` gives the name of the output next to a source, or the reason that there is none.
pub fn open_target(
    source: &Source,
    args: &Args,
    name_beside: impl FnOnce(&Path) -> Result<PathBuf, &'static str>,
) -> Outcome<Target> {
    match (&args.destination, source.path()) {
        (Destination::Named(path), _) => Target::named(path, source, args.force),
        (Destination::Beside, Some(path)) => {
            let path = name_beside(path).map_err(|reason| source.name.failure(reason))?;
            Target::file(&path, source, args.force)
        }
        _ => Target::stdout(source),
    }
}

fn deliver(source: &Source, target: Target, args: &Args) -> Outcome {
    match source.path() {
        Some(path) if args.remove => remove::replace(path, source, target, args),
        _ => target.publish(source, Durability::Cached),
    }
}

/// An input that reports its progress.
pub struct Metered<'a, 'b> {
    file: &'a File,
    progress: &'a mut Progress<'b>,
}

impl<'a, 'b> Metered<'a, 'b> {
    pub fn new(source: &'a Source, progress: &'a mut Progress<'b>) -> Self {
        Self::of(&source.file, progress)
    }

    pub fn of(file: &'a File, progress: &'a mut Progress<'b>) -> Self {
        Self { file, progress }
    }
}

impl Seek for Metered<'_, '_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.file.seek(target)
    }
}

impl Read for Metered<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(buffer)?;
        self.progress.advance(len as u64);
        Ok(len)
    }
}

/// An output that takes nothing more once zeros have stood in for mapped input, so that they are
/// never stored, even if the file has grown back by the time its length is checked.
pub struct ArchiveOutput<'a> {
    file: &'a File,
    pub written: u64,
}

impl<'a> ArchiveOutput<'a> {
    pub fn new(file: &'a File) -> Self {
        Self { file, written: 0 }
    }
}

impl Write for ArchiveOutput<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if signals::map_has_faulted() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let len = self.file.write(bytes)?;
        self.written += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
