//! Decompressing one archive, or one file of another format.

use std::io::{self, IsTerminal, Seek, Write};

use torz::archive::Durability;
use torz::{Decoder, Error, MAGIC, Options, SparseWriter};

use super::{extract, salvage};
use crate::cli::flags::command::{Decompress, OnDamage, Restoring};
use crate::cli::io::force::Force;
use crate::cli::io::foreign::{self, Foreign, Format, Surplus, plain};
use crate::cli::io::input::{Input, Reading};
use crate::cli::io::metered::Metered;
use crate::cli::io::output::Output;
use crate::cli::io::remove::{ArchiveSide, Disposal};
use crate::cli::io::signals::{self, MapGuard};
use crate::cli::io::source::Source;
use crate::cli::report::console::{Console, Progress};
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::size;

/// How the content of an input is got at.
pub struct Decoding<'a> {
    pub foreign: Foreign,
    /// The limit for another format. That for torz is in `options`.
    pub memory: Option<u64>,
    pub options: &'a Options,
}

/// What decoding has read and written.
pub struct Decoded {
    pub archive: u64,
    pub content: u64,
    surplus: Option<Surplus>,
}

/// Restores `source`, as a tree if it is one and its members are wanted.
pub fn run(job: &Decompress, source: &Source, console: &Console) -> Outcome {
    job.disposal.admit(source, job.output.force)?;
    let restoring = &job.restoring;
    let mut input = open(source, restoring, job.output.force)?;
    if job.takes_only_trees() || (wants_members(job, source) && input.holds_tree()?) {
        prepare_members(&mut input, restoring, console)?;
        admit_removal(input.surplus(), job.disposal, source)
            .map_err(|failure| failure.adding("leave out --rm to extract it"))?;
        extract::restore(job, &input, console)
    } else if restoring.on_damage == OnDamage::Salvage {
        let target = job.output.open_for_content(source)?;
        salvage::run(&input, Some(target), &restoring.options, console)
    } else {
        let by_force = match job.output.destination.is_stdout_for(&source.origin) {
            true if job.output.force == Force::On => Foreign::PassThrough,
            _ => Foreign::Decode,
        };
        let decoding = Decoding {
            foreign: job.foreign.unwrap_or(by_force),
            memory: restoring.memory,
            options: &restoring.options,
        };
        write_content(&mut input, &job.output, job.disposal, &decoding, console)
    }
}

pub fn open<'a>(source: &'a Source, restoring: &Restoring, force: Force) -> Outcome<Input<'a>> {
    source.refuse_terminal(force)?;
    // Damage, and a hard link whose target is left out, both take a second look.
    match restoring.on_damage == OnDamage::Salvage || restoring.selection.has_patterns() {
        true => Input::seekable(source),
        false => {
            let mut input = Input::new(source);
            input.reading = restoring.reading;
            Ok(input)
        }
    }
}

/// Lets `input` be a tar stream in another format. Those cannot be salvaged.
pub fn prepare_members(input: &mut Input, restoring: &Restoring, console: &Console) -> Outcome {
    match restoring.on_damage {
        OnDamage::Stop => input.recode_foreign(restoring.memory, console),
        // The first bytes tell whether later members may replace earlier ones.
        OnDamage::Salvage => input.prefix().map(drop),
    }
}

/// As a filter, which is how `tar -I` runs it, the command gives a tree as its tar stream.
fn wants_members(job: &Decompress, source: &Source) -> bool {
    let is_filter = source.path().is_none() && !io::stdout().is_terminal();
    job.output.destination.is_named_after_source() && !is_filter
}

/// Writes the content of `input` as it is, even if that is a tar stream.
pub fn write_content(
    input: &mut Input,
    output: &Output,
    disposal: Disposal,
    decoding: &Decoding,
    console: &Console,
) -> Outcome {
    let (source, name) = (input.source, &input.source.name);
    let target = output.open_for_content(source)?;
    let console = &console.beside(&target.file);
    let leaves_holes = output.leaves_holes_in(&target);
    let sink: &mut dyn Write = match leaves_holes {
        true => &mut SparseWriter::new(&target.file),
        false => &mut &target.file,
    };
    let decoded = decode(input, sink, &target.name, decoding, console)?;
    let output = target.name.clone();
    if leaves_holes && !target.is_staged() {
        // Whatever writes to standard output next must go on after a final hole.
        let moved = (&target.file).seek(io::SeekFrom::End(0));
        moved.map_err(|cause| output.cannot("write", &cause))?;
    }
    if let Err(failure) = admit_removal(decoded.surplus, disposal, source) {
        target.publish(source, Durability::Cached)?;
        return Err(failure);
    }
    disposal.deliver(source, target, ArchiveSide::Source, decoding.options)?;
    let (archive, content) = (size::human(decoded.archive), size::human(decoded.content));
    console.summarize(format_args!("{name}: {archive} -> {content}, {output}"));
    Ok(())
}

/// Refuses to give up a source for its content, if it holds more than that.
fn admit_removal(surplus: Option<Surplus>, disposal: Disposal, source: &Source) -> Outcome {
    match surplus.filter(|it| !it.is_for_seeking() && disposal.path_of(source).is_some()) {
        Some(surplus) => Err((source.name).failure(format_args!("not removed, because {surplus}"))),
        None => Ok(()),
    }
}

/// Decodes or copies `input`, which depends on its first bytes.
pub fn decode(
    input: &mut Input,
    output: &mut dyn Write,
    output_name: &Name,
    decoding: &Decoding,
    console: &Console,
) -> Outcome<Decoded> {
    let (source, name) = (input.source, &input.source.name);
    let Decoding {
        foreign,
        memory,
        options,
    } = *decoding;
    let prefix = input.prefix()?.to_vec();
    let mut progress = source.progress(console);
    let (content, surplus) = match Format::of(&prefix) {
        Some(format) if foreign != Foreign::Refuse => {
            let content = input.foreign_content(format, foreign, memory, &mut progress);
            (foreign::copy(content, output), input.surplus())
        }
        None if foreign == Foreign::PassThrough && !prefix.starts_with(&MAGIC) => {
            let copied = plain::pass(input.bytes(&mut progress), &prefix, source.path(), output);
            (copied, Some(Surplus::Copied(0)))
        }
        _ => (decode_archive(input, output, options, &mut progress), None),
    };
    let content = content.map_err(|error| foreign::explain(name, error, output_name))?;
    input.warn_of_surplus(console);
    Ok(Decoded {
        content,
        archive: progress.done(),
        surplus,
    })
}

fn decode_archive(
    input: &Input,
    output: impl Write,
    options: &Options,
    progress: &mut Progress,
) -> torz::Result<u64> {
    let is_mapped = input.reading == Reading::Mapped
        && input.source.metadata.is_file()
        && input.start().is_empty();
    if !is_mapped {
        return Decoder::seeking(input.bytes(progress), options).write_to(output);
    }
    let _guard = MapGuard::new();
    match Decoder::mapping(Metered::mapped(input.file(), progress), options).write_to(output) {
        // Zeros stood in for the lost pages, and have failed their checksum.
        Err(Error::Damaged { .. } | Error::Unsupported { .. }) if signals::map_has_faulted() => {
            Err(Error::InputShrank)
        }
        decoded => decoded,
    }
}
