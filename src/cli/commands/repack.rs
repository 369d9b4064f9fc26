//! `--repack`: compressing the content of an archive, or of another format, again in whole blocks.

use std::fs::File;
use std::io::{Read, Seek};

use torz::archive::{Destination, Replacement};
use torz::{Decoder, Error, Options};

use crate::cli::flags::command::Repack;
use crate::cli::io::foreign::{self, Fault, Foreign, Format, interim};
use crate::cli::io::input::{Input, spool};
use crate::cli::io::metered::Metered;
use crate::cli::io::place::Place;
use crate::cli::io::source::Source;
use crate::cli::io::{names, remove};
use crate::cli::report::console::{Console, Progress};
use crate::cli::report::failure::{Failure, Name, Outcome};
use crate::cli::report::size::human;

const UNKNOWN_EXTENSION: &str = "does not end in .gz, .xz, .bz2 or .zst; name the output with -o";

pub fn run(job: &Repack, source: &Source, console: &Console) -> Outcome {
    source.refuse_terminal(job.output.force)?;
    let (name, mut input) = (&source.name, Input::new(source));
    let format = Format::of(input.prefix()?);
    let place = match format {
        None => job.output.place_of_rewrite(source)?,
        Some(_) => {
            let place = job.output.place(source, |path| {
                let content = names::content_name(path).or(Err(UNKNOWN_EXTENSION));
                content.map(|it| names::archive_name(&it))
            });
            Some(place?.for_archive(job.output.force)?)
        }
    };
    let removed = job.disposal.path_of(source).filter(|_| place.is_some());
    if removed.is_some() {
        job.disposal.admit(source, job.output.force)?;
    }
    let output = place.as_ref().map_or(name, |it| &it.name).clone();
    let destination = match place
        .as_ref()
        .map_or(Destination::InPlace, Place::destination)
    {
        Destination::Copy(path, overwrite) if removed.is_some() => {
            Destination::Move(path, overwrite)
        }
        destination => destination,
    };
    let is_staged = !matches!(destination, Destination::Stream(_));

    let can_go_back = source.metadata.is_file() && input.start().is_empty();
    // Only the end of an archive tells what the new one must keep.
    let spooled =
        (format.is_none() && !can_go_back).then(|| spool(input.start().chain(input.file())));
    let spooled =
        (spooled.transpose()).map_err(|it| name.cannot("copy it to a temporary file", &it))?;
    let file = spooled.as_ref().unwrap_or(input.file());
    let work = Work {
        input: &input,
        file,
        format,
        options: job.options,
        output: &output,
        console,
    };
    let explain = |error| explain(error, name, &output);
    let archive = source.archive(file, &job.options)?.parity(job.parity);
    let mut replacement = archive.replace(destination).map_err(explain)?;
    let can_start_over = source.has_attributes() && can_go_back && is_staged;
    let read = work.within(job.memory, can_start_over, &mut replacement)?;
    let len = replacement.finish().map_err(explain)?;
    place.map_or(Ok(()), Place::close)?;
    input.warn_of_surplus(console);
    if let Some(path) = removed {
        if let Some(surplus) = input.surplus() {
            return Err(name.failure(format_args!("not removed, because {surplus}")));
        }
        remove::after_repacking(path, source, is_staged)?;
    }
    let (before, after) = (human(read), human(len));
    console.summarize(format_args!("{name}: {before} -> {after}, {output}"));
    Ok(())
}

/// The way of one source's content into its replacement. Each way returns the length of the source.
struct Work<'a> {
    input: &'a Input<'a>,
    /// Where a torz archive is read from.
    file: &'a File,
    /// Absent for torz.
    format: Option<Format>,
    options: Options,
    output: &'a Name,
    console: &'a Console,
}

impl Work<'_> {
    /// The decoder and the encoder get half of `memory` each, or else take turns with all of it.
    /// What either needs shows only on the way, so halves are tried only if work can start over.
    fn within(
        &self,
        memory: Option<u64>,
        can_start_over: bool,
        new: &mut Replacement,
    ) -> Outcome<u64> {
        let explain = |error| explain(error, &self.input.source.name, self.output);
        let Some(limit) = memory else {
            return self.side_by_side(None, new).map_err(explain);
        };
        if can_start_over {
            match self.side_by_side(Some(limit / 2), new) {
                Err(error) if exceeds_limit(&error) => {
                    (self.input.file().rewind()).map_err(|cause| explain(Error::Read(cause)))?
                }
                done => return done.map_err(explain),
            }
        }
        self.in_turns(limit, new)
    }

    fn side_by_side(&self, share: Option<u64>, new: &mut Replacement) -> torz::Result<u64> {
        let mut progress = self.input.source.progress(self.console);
        new.pack(self.decoder(share, &mut progress), share)?;
        Ok(progress.done())
    }

    fn in_turns(&self, limit: u64, new: &mut Replacement) -> Outcome<u64> {
        let name = &self.input.source.name;
        let mut progress = self.input.source.progress(self.console);
        let waiting = interim::write(self.decoder(Some(limit), &mut progress));
        let waiting = waiting.map_err(|error| explain(error, name, &interim::name()))?;
        (new.pack(Decoder::new(waiting), Some(limit)))
            .map_err(|it| explain(it, name, self.output))?;
        Ok(progress.done())
    }

    fn decoder<'b>(
        &'b self,
        memory: Option<u64>,
        progress: &'b mut Progress,
    ) -> Box<dyn Read + 'b> {
        match self.format {
            Some(format) => {
                Box::new(
                    self.input
                        .foreign_content(format, Foreign::Decode, memory, progress),
                )
            }
            None => {
                let options = memory.map_or(self.options, |limit| self.options.memory_limit(limit));
                Box::new(Decoder::seeking(
                    Metered::new(self.file, progress),
                    &options,
                ))
            }
        }
    }
}

fn exceeds_limit(error: &Error) -> bool {
    matches!(error, Error::MemoryLimit { .. })
        || matches!(Fault::of(error), Some(Fault::MemoryLimit { .. }))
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
