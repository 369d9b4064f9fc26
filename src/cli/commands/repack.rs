//! `--repack`: compressing the content of an archive, or of another format, again in whole blocks.

use std::io::{self, Read, Seek};

use torz::parity::{Parity, parity_of};
use torz::{Decoder, Error, Options};

use crate::cli::flags::command::Repack;
use crate::cli::io::fingerprint::Fingerprint;
use crate::cli::io::foreign::{self, Fault, Format, Reader, interim};
use crate::cli::io::input::Input;
use crate::cli::io::lock::refuse_unfinished;
use crate::cli::io::output::Destination;
use crate::cli::io::source::Source;
use crate::cli::io::target::{Durability, Target};
use crate::cli::io::{names, remove};
use crate::cli::report::console::{Console, Progress};
use crate::cli::report::failure::{Failure, Name, Outcome};
use crate::cli::report::size;

const UNKNOWN_EXTENSION: &str = "does not end in .gz, .xz, .bz2 or .zst; name the output with -o";

pub fn run(job: &Repack, source: &Source, console: &Console) -> Outcome {
    source.refuse_terminal(job.output.force)?;
    let (name, options) = (&source.name, &job.options);
    refuse_unfinished(source)?;
    let mut input = Input::new(source);
    if input.holds_tree()? {
        return Err(name.failure("is a tree; extract it, and archive it again"));
    }
    let format = Format::of(input.prefix()?);
    let mut parity = job.parity;
    if parity.is_none() && format.is_none() && source.has_attributes() && input.start().is_empty() {
        // Whatever is wrong with it shows when it is decoded.
        parity = parity_of(&source.file).unwrap_or_default();
        (&source.file)
            .rewind()
            .map_err(|cause| name.cannot("read", &cause))?;
    }

    let replaced = (source.path())
        .filter(|_| format.is_none() && job.output.destination == Destination::Beside);
    if replaced.is_none() {
        job.disposal.admit(source, job.output.force)?;
    }
    let target = match replaced {
        Some(path) if source.metadata.is_file() => Target::replacing(path, source)?,
        Some(_) => return Err(name.failure("is not a regular file; name the output with -o")),
        None => job.output.open(source, |path| {
            let content = names::content_name(path).or(Err(UNKNOWN_EXTENSION));
            content.map(|it| names::archive_name(&it))
        })?,
    };
    target.refuse_terminal(job.output.force)?;
    let work = Work {
        input: &input,
        format,
        target: &target,
        parity,
        options: *options,
        console,
    };
    let Repacked { read, content } = work.within(job.memory)?;
    let before = size::human(read);

    let target = target.read_back()?;
    let (output, is_staged) = (target.name.clone(), target.is_staged());
    let mut after = String::new();
    if is_staged {
        let len = verify(&target, &content, options)?;
        after = format!(" -> {}", size::human(len));
    }
    if replaced.is_some() {
        source.refuse_changed()?;
    }
    target.publish(source, Durability::OnDisk)?;
    if let (Some(path), None) = (job.disposal.path_of(source), replaced) {
        remove::after_repacking(path, source, is_staged)?;
    }
    console.summarize(format_args!("{name}: {before}{after}, {output}"));
    Ok(())
}

/// The way of one source's content into its target.
struct Work<'a> {
    input: &'a Input<'a>,
    /// Absent for torz.
    format: Option<Format>,
    target: &'a Target,
    parity: Option<Parity>,
    options: Options,
    console: &'a Console,
}

struct Repacked {
    /// The length of the source.
    read: u64,
    content: Fingerprint,
}

impl Work<'_> {
    /// The decoder and the encoder get half of `memory` each, or else take turns with all of it.
    /// What either needs shows only on the way, so halves are tried only if work can start over.
    fn within(&self, memory: Option<u64>) -> Outcome<Repacked> {
        let (source, target) = (self.input.source, self.target);
        let explain = |error| explain(error, &source.name, &target.name);
        let Some(limit) = memory else {
            return self.side_by_side(None).map_err(explain);
        };
        if source.has_attributes() && target.is_staged() && self.input.start().is_empty() {
            match self.side_by_side(Some(limit / 2)) {
                Err(error) if exceeds_limit(&error) => self.start_over().map_err(explain)?,
                done => return done.map_err(explain),
            }
        }
        self.in_turns(limit)
    }

    fn side_by_side(&self, share: Option<u64>) -> torz::Result<Repacked> {
        let mut progress = self.input.source.progress(self.console);
        let mut decoder = self.decoder(share, &mut progress);
        self.encode(&mut decoder, &self.limited(share))?;
        let content = decoder.into_fingerprint();
        let read = progress.done();
        Ok(Repacked { read, content })
    }

    fn encode(&self, content: impl Read, options: &Options) -> torz::Result<()> {
        let output = self.target.archive_output(self.parity);
        foreign::encode(content, output, options)?
            .finish()
            .map(drop)
    }

    fn start_over(&self) -> torz::Result<()> {
        let mut output = &self.target.file;
        self.input.file().rewind().map_err(Error::Read)?;
        // Most refusals come before the first write, and some file systems cannot go back.
        if output.stream_position().map_err(Error::Write)? > 0 {
            (output.set_len(0).and_then(|()| output.rewind())).map_err(Error::Write)?;
        }
        Ok(())
    }

    fn in_turns(&self, limit: u64) -> Outcome<Repacked> {
        let (name, mut progress) = (
            &self.input.source.name,
            self.input.source.progress(self.console),
        );
        let mut decoder = self.decoder(Some(limit), &mut progress);
        let waiting = interim::write(&mut decoder);
        let content = decoder.into_fingerprint();
        let waiting = waiting.map_err(|error| explain(error, name, &interim::name()))?;
        self.encode(Decoder::new(waiting), &self.options)
            .map_err(|error| explain(error, name, &self.target.name))?;
        let read = progress.done();
        Ok(Repacked { read, content })
    }

    fn decoder<'b>(&'b self, memory: Option<u64>, progress: &'b mut Progress) -> Fingerprinted<'b> {
        let bytes = self.input.bytes(progress);
        let content: Box<dyn Read> = match self.format {
            Some(format) => Box::new(Reader::new(bytes, format, memory)),
            None => Box::new(Decoder::seeking(bytes, &self.limited(memory))),
        };
        Fingerprinted {
            content,
            fingerprint: Fingerprint::default(),
        }
    }

    fn limited(&self, memory: Option<u64>) -> Options {
        memory.map_or(self.options, |limit| self.options.memory_limit(limit))
    }
}

fn exceeds_limit(error: &Error) -> bool {
    matches!(error, Error::MemoryLimit { .. })
        || matches!(Fault::of(error), Some(Fault::MemoryLimit { .. }))
}

/// Content that is noted as it is read.
struct Fingerprinted<'a> {
    content: Box<dyn Read + 'a>,
    fingerprint: Fingerprint,
}

impl Fingerprinted<'_> {
    /// Frees the reader.
    fn into_fingerprint(self) -> Fingerprint {
        self.fingerprint
    }
}

impl Read for Fingerprinted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.content.read(buffer)?;
        self.fingerprint.add(&buffer[..len]);
        Ok(len)
    }
}

/// Reads `target` back, requires it to hold `content`, and returns its length.
fn verify(target: &Target, content: &Fingerprint, options: &Options) -> Outcome<u64> {
    let cannot_verify = |cause| target.name.cannot("verify", &cause);
    let (mut file, mut found) = (&target.file, Fingerprint::default());
    let decoded = Decoder::seeking(file, options).write_to(&mut found);
    decoded.map_err(|error| match error {
        Error::MemoryLimit { .. } => target.name.explain(error, &target.name),
        _ => cannot_verify(error.into()),
    })?;
    if found != *content {
        return Err(
            (target.name).failure("the new archive differs from its source, and was discarded")
        );
    }
    file.stream_position().map_err(cannot_verify)
}

fn explain(error: Error, name: &Name, output: &Name) -> Failure {
    match error {
        Error::Truncated => name.failure(format_args!(
            "{error}; close it first with: torz --append -o FILE < /dev/null"
        )),
        Error::NotAnArchive { .. } => name.failure(format_args!(
            "{error}; --repack takes torz, gzip, xz, bzip2 and zstd"
        )),
        _ => foreign::explain(name, error, output),
    }
}
