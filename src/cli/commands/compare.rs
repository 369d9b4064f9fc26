//! `--compare`: checking an archive against the files that `-d` would write.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use torz::tree::{self, Difference, xattr_differences};
use torz::{Decoder, Error, first_difference};

use super::problems::tell_difference;
use super::{decompress, extract};
use crate::cli::flags::command::Compare;
use crate::cli::flags::extracting::Wish;
use crate::cli::io::input::Input;
use crate::cli::io::names;
use crate::cli::io::output::Destination;
use crate::cli::io::remove::buffered;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome, unwrap_error};
use crate::cli::report::size;

pub fn run(job: &Compare, source: &Source, console: &Console) -> Outcome {
    let mut input = decompress::open(source, &job.restoring, job.output.force)?;
    input.recode_foreign(job.restoring.memory, console)?;
    let wants_members = job.directory.is_some() || job.restoring.selection.has_patterns();
    let place = match (&job.output.destination, source.path()) {
        (Destination::Named(path), _) => return content(job, &input, path.clone(), console),
        _ if wants_members || input.holds_tree()? => return members(job, &input, console),
        (destination, Some(path)) => names::content_name(path)
            .ok()
            .map(|it| destination.place(it, &source.name)),
        (_, None) => None,
    };
    let unnamed = || {
        source
            .name
            .failure("does not tell the name of its content; give that with -o")
    };
    content(job, &input, place.ok_or_else(unnamed)??, console)
}

fn members(job: &Compare, input: &Input, console: &Console) -> Outcome {
    let name = &input.source.name;
    let directory = match &job.directory {
        Some(directory) => directory.clone(),
        None => job.output.directory_for_tree(input.source)?,
    };
    let extractor =
        extract::extractor(input, &job.restoring, job.output.force).dereference(job.follows_links);
    let output = tree::Output::Compared(&directory);
    let done = extract::extract(&extractor, input, output, &job.restoring, console);
    let totals = done.map_err(|error| name.explain(error, name))?.totals;
    if totals.members + totals.problems == 0 {
        return Err(name.failure("has no member to compare"));
    }
    conclude(
        totals.problems,
        totals.bytes,
        name,
        &Name::of(directory),
        console,
    )
}

fn content(job: &Compare, input: &Input, path: PathBuf, console: &Console) -> Outcome {
    let (name, other) = (&input.source.name, Name::of(&path));
    let file = File::open(&path).and_then(|file| Ok((file.metadata()?, file)));
    let mut lacking = Vec::new();
    let (difference, len) = match file {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => (Some(Difference::Missing), 0),
        Err(cause) => (Some(Difference::Unreadable(cause)), 0),
        Ok((metadata, _)) if metadata.is_dir() => (Some(Difference::Kind), 0),
        Ok((metadata, file)) => {
            if job.restoring.attributes.xattrs != Wish::Drop && metadata.is_file() {
                lacking = xattr_differences(&file);
            }
            let mut progress = input.source.progress(console);
            let decoder = Decoder::seeking(input.bytes(&mut progress), &job.restoring.options);
            let position = first_difference(decoder, buffered(&file)).map_err(|cause| {
                match unwrap_error(cause) {
                    Error::Read(cause) => name.cannot(&format!("compare it with {other}"), &cause),
                    error => name.explain(error, name),
                }
            })?;
            (
                position.map(|_| Difference::Content { position }),
                metadata.len(),
            )
        }
    };
    let differences: Vec<_> = difference.into_iter().chain(lacking).collect();
    (differences.iter()).try_for_each(|it| tell_difference(&path, it))?;
    conclude(differences.len() as u64, len, name, &other, console)
}

fn conclude(problems: u64, len: u64, name: &Name, other: &Name, console: &Console) -> Outcome {
    if problems > 0 {
        let plural = if problems == 1 { "" } else { "s" };
        return Err(name.failure(format_args!(
            "does not match {other}: {problems} difference{plural}"
        )));
    }
    console.summarize(format_args!(
        "{name}: {}, the same as {other}",
        size::human(len)
    ));
    Ok(())
}
