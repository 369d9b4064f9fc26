//! Extracting, testing and salvaging a tree.

use std::fs::File;
use std::io::{self, Read, Seek};

use torz::tree::{self, Cause, Extracted, Extractor, Problem, for_each_member};
use torz::{Error, Options, SeekDecoder};

use super::salvage;
use crate::cli::flags::command::{Decompress, OnDamage, Restoring, Test};
use crate::cli::io::force::Force;
use crate::cli::io::input::Input;
use crate::cli::io::metered::Metered;
use crate::cli::io::output::Destination;
use crate::cli::io::remove;
use crate::cli::io::target::{self, Durability};
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Failure, Name, Outcome};
use crate::cli::report::size;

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
    let done = extract(input, output, &job.restoring, job.output.force, console)
        .map_err(|error| name.explain(error, &output_name))?;
    conclude(&done, name, "restored", &output_name, console)?;
    match job.disposal.path_of(source) {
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
    let done = extract(input, output, &job.restoring, job.output.force, console)
        .map_err(|error| name.explain(error, &output_name))?;
    if done.problems == 0 || job.restoring.on_damage == OnDamage::Salvage {
        target.publish(source, Durability::Cached)?;
    }
    conclude(&done, name, "restored", &output_name, console)
}

pub fn test(job: &Test, input: &Input, console: &Console) -> Outcome {
    let (name, restoring, verdict) = (&input.source.name, &job.restoring, Name::of("OK"));
    let explain = |error| name.explain(error, &verdict);
    let (position, mut nowhere) = (input.file().stream_position(), io::sink());
    let output = tree::Output::Data(&mut nowhere);
    let done = extract(input, output, restoring, job.force, console).map_err(explain)?;
    if let (Ok(position), OnDamage::Stop) = (position, restoring.on_damage) {
        check_tables(input.file(), position, &restoring.options).map_err(explain)?;
    }
    conclude(&done, name, "intact", &verdict, console)
}

/// Reports each problem as it is met.
fn extract(
    input: &Input,
    output: tree::Output,
    restoring: &Restoring,
    force: Force,
    console: &Console,
) -> torz::Result<Extracted> {
    let (source, mut file) = (input.source, input.file());
    let extractor = Extractor::new(&restoring.options)
        .only(&restoring.selection.only)
        .exclude(&restoring.selection.excluded)
        .overwrite(force == Force::On)
        .protect(&source.metadata);
    let report = |problem| console.fail(&describe(problem, &source.name));
    let can_seek = file.stream_position().is_ok();
    let mut progress = source.progress(console);
    let bytes = Metered::new(file, &mut progress);
    match restoring.on_damage {
        _ if !can_seek => extractor.extract_stream(input.start().chain(bytes), output, report),
        OnDamage::Salvage => extractor.salvage(bytes, output, report),
        OnDamage::Stop => extractor.extract(bytes, output, report),
    }
}

/// Sums up the archive `name`, or fails if only some of its members are in that `state`.
fn conclude(
    done: &Extracted,
    name: &Name,
    state: &str,
    output: &Name,
    console: &Console,
) -> Outcome {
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

fn describe(problem: Problem, archive: &Name) -> Failure {
    match problem {
        Problem::Member { path, cause } => match (Name::of(path), cause) {
            (name, Cause::Exists) => name.failure(target::EXISTS),
            (name, Cause::System { action, error }) => name.cannot(action, &error),
            (name, cause) => name.failure(cause),
        },
        Problem::Unmatched(pattern) => archive.failure(format_args!(
            "no member matches {}; -l lists them",
            Name::of(pattern)
        )),
        Problem::Damage(loss) => archive.failure(salvage::describe(&loss)),
        _ => archive
            .failure("the table of members is lost too, so not all that is missing can be named"),
    }
}
