//! `--repack`: compressing the content of an archive or of a zstd file again, in whole blocks.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use torz::{Content, Decoder, Encoder, Error};
use zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer};

use super::args::{Args, Destination};
use super::console::Console;
use super::convert::{self, Metered};
use super::failure::{Failure, Outcome, unwrap_error};
use super::fingerprint::Fingerprint;
use super::source::Source;
use super::target::{Durability, Target, is_being_written};
use super::{size, walk};

/// The base-2 logarithms of the windows that zstd can be limited to.
const WINDOW_LOGS: (u32, u32) = (10, if usize::BITS < 64 { 30 } else { 31 });

pub fn repack(source: &Source, args: &Args, console: &Console) -> Outcome {
    source.refuse_terminal(args.force)?;
    let name = &source.name;
    if source.metadata.is_file() && is_being_written(&source.file) {
        return Err(name.failure("is still being written; rotate it, or stop its writer"));
    }
    let mut progress = console.progress(source);
    let mut input = Metered::new(source, &mut progress);
    let mut start = Vec::new();
    let magic = (&mut input)
        .take(Content::PREFIX_LEN as u64)
        .read_to_end(&mut start);
    magic.map_err(|cause| name.cannot("read", &cause))?;
    if Content::of(&start) == Some(Content::Tree) {
        return Err(name.failure("is a tree; extract it, and archive it again"));
    }
    let (is_zstd, input) = (is_zstd(&start), start.as_slice().chain(input));

    let replaced = (source.path()).filter(|_| !is_zstd && args.destination == Destination::Beside);
    let target = match replaced {
        Some(path) if source.metadata.is_file() => Target::replacing(path, source)?,
        Some(_) => return Err(name.failure("is not a regular file; name the output with -o")),
        None => convert::open_target(source, args, name_beside)?,
    };
    target.refuse_terminal(args.force)?;
    let content = match is_zstd {
        true => encode(Unzstd::new(input, args.memory), &target.file, args),
        false => encode(
            Decoder::with_options(input, &args.options),
            &target.file,
            args,
        ),
    };
    let content = content.map_err(|error| explain(error, source, &target))?;
    let before = size::human(progress.done());
    drop(progress);

    let (output, is_staged) = (target.name.clone(), target.is_staged());
    let mut after = String::new();
    if is_staged {
        let len = verify(&target, &content, args)?;
        after = format!(" -> {}", size::human(len));
    }
    if replaced.is_some() && !source.is_unchanged() {
        return Err(name.failure("not replaced, because it changed meanwhile"));
    }
    target.publish(source, Durability::OnDisk)?;
    if let Some(path) = source.path().filter(|_| args.remove && replaced.is_none()) {
        if !is_staged || !source.metadata.is_file() || !source.is_unchanged() {
            return Err(name.failure(
                "not removed: --rm needs regular files, and a source that stays unchanged",
            ));
        }
        fs::remove_file(path).map_err(|cause| name.cannot("remove", &cause))?;
    }
    console.summarize(format_args!("{name}: {before}{after}, {output}"));
    Ok(())
}

/// Whether `start` has the magic number of a zstd frame, or of one of the 16 skippable kinds.
fn is_zstd(start: &[u8]) -> bool {
    matches!(
        start,
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..]
    )
}

fn name_beside(path: &Path) -> Result<PathBuf, &'static str> {
    match path.extension().and_then(|it| it.to_str()) {
        Some("zst") => Ok(walk::archive_name(&path.with_extension(""))),
        Some("tzst") => Ok(walk::archive_name(&path.with_extension("tar"))),
        _ => Err("is zstd, but does not end in .zst; name the output with -o"),
    }
}

fn encode(mut content: impl BufRead, output: &File, args: &Args) -> torz::Result<Fingerprint> {
    let mut encoder = Encoder::new(output, &args.options);
    let mut fingerprint = Fingerprint::default();
    loop {
        let bytes = content.fill_buf().map_err(unwrap_error)?;
        if bytes.is_empty() {
            return encoder.finish().map(|_| fingerprint);
        }
        fingerprint.add(bytes);
        let len = encoder.read_from(bytes)?;
        content.consume(len as usize);
    }
}

/// Reads `target` back, requires it to hold `content`, and returns its length.
fn verify(target: &Target, content: &Fingerprint, args: &Args) -> Outcome<u64> {
    let cannot_verify = |cause| target.name.cannot("verify", &cause);
    let (mut file, mut found) = (&target.file, Fingerprint::default());
    file.rewind().map_err(cannot_verify)?;
    let decoded = Decoder::with_options(file, &args.options).write_to(&mut found);
    decoded.map_err(|error| cannot_verify(error.into()))?;
    if found != *content {
        return Err(
            (target.name).failure("the new archive differs from its source, and was discarded")
        );
    }
    file.stream_position().map_err(cannot_verify)
}

fn explain(error: Error, source: &Source, target: &Target) -> Failure {
    let name = &source.name;
    match error {
        Error::Truncated => name.failure(format_args!(
            "{error}; close it first with: torz --append -o FILE < /dev/null"
        )),
        Error::NotAnArchive { .. } => {
            name.failure(format_args!("{error}; --repack takes torz and zstd"))
        }
        _ => name.explain(error, &target.name),
    }
}

/// The content of any number of zstd frames.
struct Unzstd<R> {
    input: BufReader<R>,
    context: DCtx<'static>,
    in_frame: bool,
}

impl<R: Read> Unzstd<R> {
    /// Takes any window that fits `memory`, as `zstd --long` writes large ones.
    fn new(input: R, memory: Option<u64>) -> BufReader<Self> {
        let mut context = DCtx::create();
        let window_log = memory.unwrap_or(u64::MAX).max(1).ilog2();
        let limit = DParameter::WindowLogMax(window_log.clamp(WINDOW_LOGS.0, WINDOW_LOGS.1));
        context
            .set_parameter(limit)
            .expect("the limit is within zstd's range");
        let this = Self {
            input: BufReader::with_capacity(DCtx::in_size(), input),
            context,
            in_frame: false,
        };
        BufReader::with_capacity(DCtx::out_size(), this)
    }
}

impl<R: Read> Read for Unzstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let invalid = |reason| io::Error::other(format!("zstd: {reason}"));
        loop {
            let bytes = self.input.fill_buf()?;
            let has_ended = bytes.is_empty();
            if has_ended && !self.in_frame {
                return Ok(0);
            }
            let (mut input, mut output) = (InBuffer::around(bytes), OutBuffer::around(buffer));
            let wanted = self.context.decompress_stream(&mut output, &mut input);
            self.in_frame = wanted.map_err(|code| invalid(zstd_safe::get_error_name(code)))? > 0;
            let (used, len) = (input.pos(), output.pos());
            self.input.consume(used);
            if len > 0 {
                return Ok(len);
            }
            if has_ended && self.in_frame {
                return Err(invalid("the file is truncated"));
            }
        }
    }
}
