//! Decompressing one archive.

use std::io::{self, IsTerminal, Read, Write};

use torz::{Decoder, Error, MAGIC, Options, SparseWriter};

use super::{extract, salvage};
use crate::cli::flags::command::{Decompress, OnDamage, Restoring};
use crate::cli::io::force::Force;
use crate::cli::io::foreign::{self, Foreign};
use crate::cli::io::input::{Input, Reading};
use crate::cli::io::metered::Metered;
use crate::cli::io::output::Output;
use crate::cli::io::remove::{ArchiveSide, Disposal};
use crate::cli::io::signals::{self, MapGuard};
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::Outcome;
use crate::cli::report::size;

/// The bytes that decoding has read and written.
pub struct Lengths {
    pub archive: u64,
    pub content: u64,
}

/// Restores `source`, as a tree if it is one and its members are wanted.
pub fn run(job: &Decompress, source: &Source, console: &Console) -> Outcome {
    job.disposal.admit(source, job.output.force)?;
    let restoring = &job.restoring;
    let mut input = open(source, restoring, job.output.force)?;
    let must_be_tree = restoring.selection.has_patterns() || job.directory.is_some();
    if must_be_tree || (wants_members(job, source) && input.holds_tree()?) {
        extract::restore(job, &input, console)
    } else if restoring.on_damage == OnDamage::Salvage {
        let target = job.output.open_for_content(source)?;
        salvage::run(&input, Some(target), &restoring.options, console)
    } else {
        write_content(
            &input,
            &job.output,
            job.disposal,
            &restoring.options,
            console,
        )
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

/// As a filter, which is how `tar -I` runs it, the command gives a tree as its tar stream.
fn wants_members(job: &Decompress, source: &Source) -> bool {
    let is_filter = source.path().is_none() && !io::stdout().is_terminal();
    job.output.destination.is_named_after_source() && !is_filter
}

/// Writes the content of `input` as it is, even if that is a tar stream.
pub fn write_content(
    input: &Input,
    output: &Output,
    disposal: Disposal,
    options: &Options,
    console: &Console,
) -> Outcome {
    let (source, name) = (input.source, &input.source.name);
    let target = output.open_for_content(source)?;
    let console = &console.beside(&target.file);
    let foreign = match output.force {
        Force::On if output.destination.is_stdout_for(&source.origin) => Foreign::PassThrough,
        _ => Foreign::Refuse,
    };
    let decoded = match output.leaves_holes_in(&target) {
        true => decode(
            input,
            SparseWriter::new(&target.file),
            foreign,
            options,
            console,
        ),
        false => decode(input, &target.file, foreign, options, console),
    };
    let lengths = decoded.map_err(|error| name.explain(error, &target.name))?;
    let output = target.name.clone();
    disposal.deliver(source, target, ArchiveSide::Source, options)?;
    let (archive, content) = (size::human(lengths.archive), size::human(lengths.content));
    console.summarize(format_args!("{name}: {archive} -> {content}, {output}"));
    Ok(())
}

pub fn decode(
    input: &Input,
    output: impl Write,
    foreign: Foreign,
    options: &Options,
    console: &Console,
) -> torz::Result<Lengths> {
    let mut progress = input.source.progress(console);
    if input.reading == Reading::Mapped
        && input.source.metadata.is_file()
        && input.start().is_empty()
        && foreign == Foreign::Refuse
    {
        let _guard = MapGuard::new();
        let archive = Metered::mapped(input.file(), &mut progress);
        let decoded = Decoder::mapping(archive, options).write_to(output);
        return match decoded {
            // Zeros stood in for the lost pages, and have failed their checksum.
            Err(Error::Damaged { .. } | Error::Unsupported { .. })
                if signals::map_has_faulted() =>
            {
                Err(Error::InputShrank)
            }
            decoded => decoded.map(|content| Lengths {
                archive: progress.done(),
                content,
            }),
        };
    }
    progress.advance(input.start().len() as u64);
    let mut bytes = (input.start()).chain(Metered::new(input.file(), &mut progress));
    let mut magic = Vec::new();
    if foreign == Foreign::PassThrough {
        let mut start = (&mut bytes).take(MAGIC.len() as u64);
        start.read_to_end(&mut magic).map_err(Error::Read)?;
    }
    let bytes = magic.as_slice().chain(bytes);
    let content = match foreign {
        Foreign::PassThrough if magic != MAGIC => foreign::pass_through(bytes, output)?,
        _ => Decoder::with_options(bytes, options).write_to(output)?,
    };
    Ok(Lengths {
        archive: progress.done(),
        content,
    })
}
