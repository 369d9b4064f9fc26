//! `--protect` and `--repair`: having the library write an archive again, and telling how that went.

use torz::Error;
use torz::archive::{Destination, Repair, Repaired, Replacement};
use torz::parity::Parity;

use crate::cli::flags::command::Upkeep;
use crate::cli::io::input::Input;
use crate::cli::io::place::Place;
use crate::cli::io::source::Source;
use crate::cli::report::console::{Console, Progress};
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::size::human;

/// How often either reads an archive, old or new, unless there is much damage.
const PASSES: u64 = 3;

pub fn protect(
    job: &Upkeep,
    parity: Option<Parity>,
    source: &Source,
    console: &Console,
) -> Outcome {
    let ((parity, len), output) = rewrite(job, parity, source, console, |it, progress| {
        it.protect(|len| progress.advance(len))
    })?;
    let (name, len) = (&source.name, human(len));
    console.summarize(format_args!(
        "{name}: {len} with {parity} of parity, {output}"
    ));
    Ok(())
}

pub fn repair(job: &Upkeep, source: &Source, console: &Console) -> Outcome {
    let (repair, output) = rewrite(job, None, source, console, |it, progress| {
        it.repair(|len| progress.advance(len))
    })?;
    let name = &source.name;
    let mended = match repair.health.mended {
        0 => "copied as it is".to_owned(),
        len => format!("mended {}", human(len)),
    };
    let done = match repair.outcome {
        Repaired::Needless => {
            console.summarize(format_args!("{name}: is whole, and needs no repair"));
            return Ok(());
        }
        Repaired::Whole => {
            console.summarize(format_args!("{name}: {mended}, {output}"));
            return Ok(());
        }
        Repaired::WholeButLinks(links) => {
            return Err(name.failure(format_args!(
                "{mended}, but its {links} other hard links stay damaged, since the file is read-only"
            )));
        }
        Repaired::Partly => format!("{mended}, but"),
        _ => "nothing is changed, because".to_owned(),
    };
    let Repair { health, fault, .. } = repair;
    let rest = match fault {
        Some(error @ Error::NotAnArchive { .. }) if health.protected == 0 => {
            return Err(name.failure(format_args!("{error}, and no parity was found in it")));
        }
        Some(error) if health.protected == 0 => format!("{error}, and it has no parity"),
        Some(error) if health.beyond_repair == 0 => format!("{error}, where it has no parity"),
        _ => format!(
            "it has too little parity for {} of damage",
            human(health.beyond_repair)
        ),
    };
    Err(name.failure(format_args!(
        "{done} {rest}; --salvage writes every intact block"
    )))
}

/// What `change` makes of `source`, and the name of its output.
fn rewrite<T>(
    job: &Upkeep,
    parity: Option<Parity>,
    source: &Source,
    console: &Console,
    change: impl FnOnce(Replacement, &mut Progress) -> torz::Result<T>,
) -> Outcome<(T, Name)> {
    source.refuse_terminal(job.output.force)?;
    let (name, place) = (&source.name, job.output.place_of_rewrite(source)?);
    let output = place.as_ref().map_or(name, |it| &it.name).clone();
    let input = Input::seekable(source)?;
    let archive = source.archive(input.file(), &job.options)?.parity(parity);
    let len = (source.metadata.is_file()).then(|| PASSES * source.metadata.len());
    let changed = (archive.replace(
        place
            .as_ref()
            .map_or(Destination::InPlace, Place::destination),
    ))
    .and_then(|replacement| change(replacement, &mut console.progress(name, len)))
    .map_err(|error| name.explain(error, &output))?;
    place.map_or(Ok(()), Place::close)?;
    Ok((changed, output))
}
