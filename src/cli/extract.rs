//! Extracting, testing and salvaging a tree.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Seek};
use std::path::Path;

use torz::tree::{Cause, Extracted, Extractor, Output, Problem, for_each_member};
use torz::{Content, Error, SeekDecoder};

use super::args::{Args, Destination, Mode};
use super::console::Console;
use super::convert::{self, Metered};
use super::failure::{Failure, Name, Outcome};
use super::peeked::Peeked;
use super::source::Source;
use super::target::{self, Durability};
use super::{salvage, size};

/// Decompresses, tests or salvages `source`, as a tree if it is one and its members are wanted.
pub fn restore(source: &Source, args: &Args, console: &Console) -> Outcome {
    source.refuse_terminal(args.force)?;
    // Damage, and a hard link whose target is left out, both take a second look.
    let spooled = (args.salvage || args.selects()).then(|| salvage::spool(source));
    let spooled = spooled.transpose()?.flatten();
    let file = spooled.as_ref().unwrap_or(&source.file);
    let (mut start, mut is_tree) = (Vec::new(), args.selects() || args.directory.is_some());
    if !is_tree && wants_members(source, args) {
        let peeked = Peeked::new(file).map_err(|cause| source.name.cannot("read", &cause))?;
        is_tree = peeked.content == Some(Content::Tree);
        start = peeked.into_start();
    }
    match args.mode {
        _ if is_tree => extract(source, &start, file, args, console),
        _ if args.salvage => salvage::salvage(source, file, args, console),
        Mode::Test => convert::test(source, &start, args, console),
        _ => convert::decompress(source, &start, args, console),
    }
}

/// As a filter, which is how `tar -I` runs it, the command gives a tree as its tar stream.
fn wants_members(source: &Source, args: &Args) -> bool {
    let is_filter = source.path().is_none() && !io::stdout().is_terminal();
    args.mode == Mode::Test || (args.destination == Destination::Beside && !is_filter)
}

/// `start` was taken from `file` already.
fn extract(
    source: &Source,
    start: &[u8],
    mut file: &File,
    args: &Args,
    console: &Console,
) -> Outcome {
    let (name, is_test) = (&source.name, args.mode == Mode::Test);
    let joins = !is_test && args.destination != Destination::Beside;
    let target = (joins.then(|| convert::open_content_target(source, args))).transpose()?;
    let is_on_screen = target.as_ref().is_some_and(|it| it.file.is_terminal());
    let hushed = is_on_screen.then(|| Console::hushed(args));
    let console = hushed.as_ref().unwrap_or(console);
    let beside = source.path().map_or(Path::new("."), target::directory_of);
    let directory = args.directory.as_deref().unwrap_or(beside);
    let (mut nowhere, mut joined) = (io::sink(), target.as_ref().map(|it| &it.file));
    let (output, output_name) = match (&mut joined, &target) {
        (Some(file), Some(target)) => (Output::Data(file), target.name.clone()),
        _ if is_test => (Output::Data(&mut nowhere), Name::of("OK")),
        _ => (Output::Directory(directory), Name::of(directory)),
    };

    let extractor = (Extractor::new(&args.options)
        .only(&args.only)
        .exclude(&args.excluded))
    .overwrite(args.force)
    .protect(&source.metadata);
    let report = |problem| console.fail(&describe(problem, name));
    let origin = file.stream_position().ok();
    let can_seek = origin.is_some();
    let mut progress = console.progress(source);
    let input = Metered::of(file, &mut progress);
    let done = match can_seek {
        true if args.salvage => extractor.salvage(input, output, report),
        true => extractor.extract(input, output, report),
        false => extractor.extract_stream(start.chain(input), output, report),
    };
    drop(progress);
    let checks_tables = is_test && can_seek && !args.salvage;
    let done = done.and_then(|done| match checks_tables {
        true => check_tables(file, origin.unwrap_or(0), args).map(|()| done),
        false => Ok(done),
    });
    let Extracted {
        members,
        bytes,
        problems,
        ..
    } = done.map_err(|error| name.explain(error, &output_name))?;
    if let Some(target) = target.filter(|_| problems == 0 || args.salvage) {
        target.publish(source, Durability::Cached)?;
    }
    let plural = if members == 1 { "" } else { "s" };
    let totals = format!("{members} member{plural}, {}", size::human(bytes));
    if problems > 0 {
        let state = if is_test { "intact" } else { "restored" };
        return Err(name.failure(format_args!("incomplete; {totals} {state}")));
    }
    console.summarize(format_args!("{name}: {totals}, {output_name}"));
    match source.path() {
        Some(path) if args.remove => remove(path, source, directory),
        _ => Ok(()),
    }
}

/// Extracting all members has no use for their tables, but `-l` and `--only` have.
fn check_tables(mut file: &File, origin: u64, args: &Args) -> torz::Result<()> {
    file.seek(io::SeekFrom::Start(origin))
        .map_err(Error::Read)?;
    for_each_member(&mut SeekDecoder::new(file, &args.options)?, |_| Ok(())).map(drop)
}

/// Gives up an archive whose members are all restored, once they are on disk.
fn remove(path: &Path, source: &Source, directory: &Path) -> Outcome {
    let synced = File::open(directory).and_then(|directory| sync_tree(&directory));
    synced.map_err(|cause| Name::of(directory).cannot("sync", &cause))?;
    if !source.metadata.is_file() || !source.is_unchanged() {
        let reason = "not removed, because it changed meanwhile or is no regular file";
        return Err(source.name.failure(reason));
    }
    fs::remove_file(path).map_err(|cause| source.name.cannot("remove", &cause))
}

fn sync_tree(top: &File) -> io::Result<()> {
    // The tree may span file systems, but only a call for one of them can report a failed write.
    #[cfg(target_os = "linux")]
    rustix::fs::syncfs(top)?;
    rustix::fs::sync();
    top.sync_all()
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
