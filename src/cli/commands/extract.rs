//! Extracting, testing and salvaging a tree.

use std::fs::File;
use std::io::{self, Read, Seek};

use torz::archive::Durability;
use torz::tree::{self, Extractor, for_each_member};
use torz::{Error, Options, SeekDecoder};

use super::problems::Problems;
use crate::cli::flags::command::{Decompress, OnDamage, Restoring, Test};
use crate::cli::flags::extracting::Wish;
use crate::cli::io::force::Force;
use crate::cli::io::input::Input;
use crate::cli::io::metered::Metered;
use crate::cli::io::output::{Destination, Zeros};
use crate::cli::io::remove;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::size;

/// How an extraction went.
pub struct Done {
    pub totals: tree::Extracted,
    /// Whether the archive holds more than was restored, and the user has not said to drop that.
    has_omissions: bool,
}

pub fn restore(job: &Decompress, input: &Input, console: &Console) -> Outcome {
    match job.output.destination {
        Destination::Beside | Destination::Folder(_) => into_directory(job, input, console),
        Destination::Stdout | Destination::Named(_) => into_one_file(job, input, console),
    }
}

fn into_directory(job: &Decompress, input: &Input, console: &Console) -> Outcome {
    let (source, name) = (input.source, &input.source.name);
    let default = job.output.directory_for_tree(source)?;
    let directory = job.directory.as_deref().unwrap_or(&default);
    let (output, output_name) = (tree::Output::Directory(directory), Name::of(directory));
    let doomed = job.disposal.path_of(source);
    let mut extractor = extractor(input, &job.restoring, job.output.force)
        .claims(&job.claims)
        .sparse(job.output.zeros != Zeros::Written);
    // Owners would go with the archive, so it must show whether they can be restored.
    if doomed.is_some() && job.restoring.attributes.owners == Wish::Unspoken {
        extractor = extractor.same_owner(true);
    }
    let done = extract(&extractor, input, output, &job.restoring, console)
        .map_err(|error| name.explain(error, &output_name))?;
    conclude(&done, name, "restored", &output_name, console)?;
    match doomed {
        Some(_) if done.has_omissions => {
            Err(name.failure("not removed, because it holds more than was restored"))
        }
        Some(path) => remove::after_extraction(path, source, directory),
        None => Ok(()),
    }
}

/// Joins the data of the members.
fn into_one_file(job: &Decompress, input: &Input, console: &Console) -> Outcome {
    let (source, name) = (input.source, &input.source.name);
    let target = job.output.open_for_content(source)?;
    let console = &console.beside(&target.file);
    let (mut file, output_name) = (&target.file, target.name.clone());
    let output = tree::Output::Data(&mut file);
    let extractor = extractor(input, &job.restoring, job.output.force);
    let done = extract(&extractor, input, output, &job.restoring, console)
        .map_err(|error| name.explain(error, &output_name))?;
    if done.totals.problems == 0 || job.restoring.on_damage == OnDamage::Salvage {
        target.publish(source, Durability::Cached)?;
    }
    conclude(&done, name, "restored", &output_name, console)
}

pub fn test(job: &Test, input: &Input, console: &Console) -> Outcome {
    let (name, restoring, verdict) = (&input.source.name, &job.restoring, Name::of("OK"));
    let explain = |error| name.explain(error, &verdict);
    let position = input.file().stream_position();
    let (extractor, output) = (
        extractor(input, restoring, job.force),
        tree::Output::Nowhere,
    );
    let done = extract(&extractor, input, output, restoring, console).map_err(explain)?;
    if let (Ok(position), OnDamage::Stop) = (position, restoring.on_damage) {
        check_tables(input.file(), position, &restoring.options).map_err(explain)?;
    }
    conclude(&done, name, "intact", &verdict, console)
}

pub fn extractor(input: &Input, restoring: &Restoring, force: Force) -> Extractor {
    let attributes = &restoring.attributes;
    let extractor = Extractor::new(&restoring.options)
        .only(&restoring.selection.only)
        .exclude(&restoring.selection.excluded)
        .overwrite(force == Force::On)
        .numeric_owner(attributes.are_owners_numeric)
        .xattrs(attributes.xattrs == Wish::Restore)
        .ignore_xattrs(attributes.xattrs == Wish::Drop)
        .protect(&input.source.metadata);
    match attributes.owners {
        Wish::Unspoken => extractor,
        wish => extractor.same_owner(wish == Wish::Restore),
    }
}

/// Reports each failure as it is met, and the omissions at the end.
pub fn extract(
    extractor: &Extractor,
    input: &Input,
    output: tree::Output,
    restoring: &Restoring,
    console: &Console,
) -> torz::Result<Done> {
    let (source, mut file) = (input.source, input.file());
    let mut problems = Problems::new(&source.name, console);
    let report = |problem| problems.note(problem);
    let can_seek = file.stream_position().is_ok();
    let mut progress = source.progress(console);
    let bytes = Metered::new(file, &mut progress);
    let totals = match restoring.on_damage {
        _ if !can_seek => extractor.extract_stream(input.start().chain(bytes), output, report),
        OnDamage::Salvage => extractor.salvage(bytes, output, report),
        OnDamage::Stop => extractor.extract(bytes, output, report),
    };
    problems.excuse(&restoring.attributes);
    let has_omissions = problems.warn(input.has_shown_tree());
    totals.map(|totals| Done {
        totals,
        has_omissions,
    })
}

/// Sums up the archive `name`, or fails if only some of its members are in that `state`.
fn conclude(done: &Done, name: &Name, state: &str, output: &Name, console: &Console) -> Outcome {
    let done = &done.totals;
    let plural = if done.members == 1 { "" } else { "s" };
    let totals = format!(
        "{} member{plural}, {}",
        done.members,
        size::human(done.bytes)
    );
    if done.problems > 0 {
        return Err(name.failure(format_args!("incomplete; {totals} {state}")));
    }
    console.summarize(format_args!("{name}: {totals}, {output}"));
    Ok(())
}

/// Extracting all members has no use for their tables, but `-l` and `--only` have.
fn check_tables(mut file: &File, position: u64, options: &Options) -> torz::Result<()> {
    file.seek(io::SeekFrom::Start(position))
        .map_err(Error::Read)?;
    for_each_member(&mut SeekDecoder::new(file, options)?, |_| Ok(())).map(drop)
}
