//! `--protect` and `--repair`: writing an archive again, and giving up the old one only for a checked one.

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;

use torz::parity::{self, Health, Parity};
use torz::{Decoder, Error, Options, Salvaged, Salvager};

use crate::cli::flags::command::Upkeep;
use crate::cli::io::input::Input;
use crate::cli::io::lock::refuse_unfinished;
use crate::cli::io::metered::Metered;
use crate::cli::io::output::Destination;
use crate::cli::io::source::Source;
use crate::cli::io::target::{Durability, Target};
use crate::cli::report::console::{Console, Progress};
use crate::cli::report::failure::Outcome;
use crate::cli::report::size::human;

/// An archive that can be read again and again.
struct Archive<'a> {
    input: Input<'a>,
    start: u64,
    job: &'a Upkeep,
    console: &'a Console,
}

pub fn protect(
    job: &Upkeep,
    parity: Option<Parity>,
    source: &Source,
    console: &Console,
) -> Outcome {
    let (archive, name) = (Archive::open(job, source, console)?, &source.name);
    let bytes = archive.rewound()?;
    // Whatever is wrong with it shows when it is decoded.
    let parity = parity.or_else(|| parity::parity_of(bytes).unwrap_or_default());
    let (parity, target) = (parity.unwrap_or_default(), archive.target()?);
    let (mut output, mut progress) = (target.archive_output(Some(parity)), archive.progress(2));
    let bytes = Metered::new(archive.rewound()?, &mut progress);
    let protected =
        parity::protect(bytes, &mut output, &job.options).and_then(|()| output.finish());
    drop(progress);
    let len = protected
        .map_err(|error| name.explain(error, &target.name))?
        .written;
    let (output, target) = (target.name.clone(), target.read_back()?);
    if target.is_staged() {
        let checked = archive.check(&target.file);
        checked.map_err(|error| output.cannot("verify", &error.into()))?;
    }
    archive.publish(target)?;
    console.summarize(format_args!(
        "{name}: {} with {parity} of parity, {output}",
        human(len)
    ));
    Ok(())
}

pub fn repair(job: &Upkeep, source: &Source, console: &Console) -> Outcome {
    let (archive, name) = (Archive::open(job, source, console)?, &source.name);
    if archive.replaced().is_some() {
        // A changed bit need not change the content, so the parity has its say too.
        let fault = archive.check(archive.rewound()?).err();
        if fault.is_none() && archive.examine()?.mended == 0 {
            console.summarize(format_args!("{name}: is whole, and needs no repair"));
            return Ok(());
        }
    }
    let (target, mut progress) = (archive.target()?, archive.progress(1));
    let output = target.name.clone();
    let explain = |error| name.explain(error, &output);
    let health = parity::repair(archive.rewound()?, &target.file, |len| {
        progress.advance(len)
    });
    drop(progress);
    let (health, target) = (health.map_err(explain)?, target.read_back()?);
    let fault = match target.is_staged() {
        true => archive.check(&target.file).err(),
        false if health.mended == 0 => archive.check(archive.rewound()?).err(),
        false => None,
    };
    if !target.is_staged() && health.mended > 0 && health.unprotected > 0 {
        let len = human(health.unprotected);
        console.warn(&format!(
            "{name}: {len} have no parity, and are copied unchecked"
        ));
    }
    let mended = match health.mended {
        0 => "copied as it is".to_owned(),
        len => format!("mended {}", human(len)),
    };
    let rest = match fault {
        Some(error @ (Error::Read(_) | Error::MemoryLimit { .. } | Error::OutOfMemory { .. })) => {
            return Err(output.explain(error, &output));
        }
        Some(error @ Error::NotAnArchive { .. }) if health.protected == 0 => {
            return Err(name.failure(format_args!("{error}, and no parity was found in it")));
        }
        None if health.beyond_repair == 0 => {
            archive.publish(target)?;
            console.summarize(format_args!("{name}: {mended}, {output}"));
            return Ok(());
        }
        Some(error) if health.protected == 0 => format!("{error}, and it has no parity"),
        Some(error) if health.beyond_repair == 0 => format!("{error}, where it has no parity"),
        _ => format!(
            "it has too little parity for {} of damage",
            human(health.beyond_repair)
        ),
    };
    let intact = |file: &File| intact_len(file, &job.options).map_err(explain);
    let is_better = |mut new: &File| {
        new.rewind()
            .map_err(|cause| output.cannot("verify", &cause))?;
        Ok(health.mended > 0 && intact(new)? >= intact(archive.rewound()?)?)
    };
    let done = match !target.is_staged() || is_better(&target.file)? {
        true => archive.publish(target).map(|()| format!("{mended}, but"))?,
        false => "nothing is changed, because".to_owned(),
    };
    Err(name.failure(format_args!(
        "{done} {rest}; --salvage writes every intact block"
    )))
}

impl<'a> Archive<'a> {
    fn open(job: &'a Upkeep, source: &'a Source, console: &'a Console) -> Outcome<Self> {
        source.refuse_terminal(job.output.force)?;
        refuse_unfinished(source)?;
        let input = Input::seekable(source)?;
        let start = input.file().stream_position();
        let start = start.map_err(|cause| source.name.cannot("read", &cause))?;
        Ok(Self {
            input,
            start,
            job,
            console,
        })
    }

    fn rewound(&self) -> Outcome<&File> {
        let mut file = self.input.file();
        let moved = file.seek(io::SeekFrom::Start(self.start));
        moved
            .map(|_| file)
            .map_err(|cause| self.input.source.name.cannot("read", &cause))
    }

    /// The progress through so many `passes` over it.
    fn progress(&self, passes: u64) -> Progress<'a> {
        let source = self.input.source;
        let len = source
            .metadata
            .is_file()
            .then(|| passes * source.metadata.len());
        self.console.progress(&source.name, len)
    }

    fn check(&self, file: &File) -> torz::Result<u64> {
        Decoder::seeking(Metered::new(file, &mut self.progress(1)), &self.job.options)
            .write_to(io::sink())
    }

    fn examine(&self) -> Outcome<Health> {
        let (name, mut progress) = (&self.input.source.name, self.progress(1));
        parity::examine(self.rewound()?, |len| progress.advance(len))
            .map_err(|error| name.explain(error, name))
    }

    /// Its path, if the new archive takes its place.
    fn replaced(&self) -> Option<&Path> {
        (self.input.source.path()).filter(|_| self.job.output.destination == Destination::Beside)
    }

    fn target(&self) -> Outcome<Target> {
        let source = self.input.source;
        let target = match self.replaced() {
            Some(path) if source.metadata.is_file() => Target::replacing(path, source),
            _ => (self.job.output).open(source, |_| {
                Err("is not a regular file; name the output with -o")
            }),
        }?;
        target
            .refuse_terminal(self.job.output.force)
            .map(|()| target)
    }

    fn publish(&self, target: Target) -> Outcome {
        let source = self.input.source;
        if self.replaced().is_some() {
            source.refuse_changed()?;
        }
        target.publish(source, Durability::OnDisk)
    }
}

/// The bytes of content that a salvage would get. Unreadable sectors stop that.
fn intact_len(archive: &File, options: &Options) -> torz::Result<u64> {
    let mut len = 0;
    let mut count = || {
        let mut salvager = Salvager::new(archive, options)?;
        while let Some(stretch) = salvager.next_stretch()? {
            if let Salvaged::Intact { bytes, .. } = stretch {
                len += bytes.len() as u64;
            }
        }
        Ok(())
    };
    match count() {
        Err(error @ (Error::MemoryLimit { .. } | Error::OutOfMemory { .. })) => Err(error),
        _ => Ok(len),
    }
}
