//! `--repack`: compressing the content of an archive or of a zstd file again, in whole blocks.

use std::fs::File;
use std::io::{BufRead, Read, Seek};

use torz::{Content, Decoder, Encoder, Error, Options};

use crate::cli::flags::command::Repack;
use crate::cli::io::fingerprint::Fingerprint;
use crate::cli::io::foreign::zstd::{self, Unzstd};
use crate::cli::io::lock::is_being_written;
use crate::cli::io::metered::Metered;
use crate::cli::io::output::Destination;
use crate::cli::io::source::Source;
use crate::cli::io::target::{Durability, Target};
use crate::cli::io::{names, remove};
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Failure, Outcome, unwrap_error};
use crate::cli::report::size;

pub fn run(job: &Repack, source: &Source, console: &Console) -> Outcome {
    source.refuse_terminal(job.output.force)?;
    let (name, options) = (&source.name, &job.options);
    if source.metadata.is_file() && is_being_written(&source.file) {
        return Err(name.failure("is still being written; rotate it, or stop its writer"));
    }
    let mut progress = source.progress(console);
    let mut input = Metered::new(&source.file, &mut progress);
    let mut start = Vec::new();
    let magic = (&mut input)
        .take(Content::PREFIX_LEN as u64)
        .read_to_end(&mut start);
    magic.map_err(|cause| name.cannot("read", &cause))?;
    if Content::of(&start) == Some(Content::Tree) {
        return Err(name.failure("is a tree; extract it, and archive it again"));
    }
    let (is_zstd, input) = (zstd::is_zstd(&start), start.as_slice().chain(input));

    let replaced =
        (source.path()).filter(|_| !is_zstd && job.output.destination == Destination::Beside);
    if replaced.is_none() {
        job.disposal.admit(source, job.output.force)?;
    }
    let target = match replaced {
        Some(path) if source.metadata.is_file() => Target::replacing(path, source)?,
        Some(_) => return Err(name.failure("is not a regular file; name the output with -o")),
        None => job.output.open(source, |path| {
            zstd::content_name(path).map(|it| names::archive_name(&it))
        })?,
    };
    target.refuse_terminal(job.output.force)?;
    let content = match is_zstd {
        true => encode(Unzstd::new(input, job.memory), &target.file, options),
        false => encode(Decoder::with_options(input, options), &target.file, options),
    };
    let content = content.map_err(|error| explain(error, source, &target))?;
    let before = size::human(progress.done());
    drop(progress);

    let target = target.read_back()?;
    let (output, is_staged) = (target.name.clone(), target.is_staged());
    let mut after = String::new();
    if is_staged {
        let len = verify(&target, &content, options)?;
        after = format!(" -> {}", size::human(len));
    }
    if replaced.is_some() && !source.is_unchanged() {
        return Err(name.failure("not replaced, because it changed meanwhile"));
    }
    target.publish(source, Durability::OnDisk)?;
    if let (Some(path), None) = (job.disposal.path_of(source), replaced) {
        remove::after_repacking(path, source, is_staged)?;
    }
    console.summarize(format_args!("{name}: {before}{after}, {output}"));
    Ok(())
}

fn encode(
    mut content: impl BufRead,
    output: &File,
    options: &Options,
) -> torz::Result<Fingerprint> {
    let mut encoder = Encoder::new(output, options);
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
fn verify(target: &Target, content: &Fingerprint, options: &Options) -> Outcome<u64> {
    let cannot_verify = |cause| target.name.cannot("verify", &cause);
    let (mut file, mut found) = (&target.file, Fingerprint::default());
    let decoded = Decoder::with_options(file, options).write_to(&mut found);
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
