//! `--append` with paths: adding members to a tree, in place.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::Seek;
use std::os::unix::ffi::OsStringExt;
use std::path::{Component, Path, PathBuf};

use torz::parity::ParityWriter;
use torz::tree::{TreeEncoder, for_each_member, member_path};
use torz::{Content, Error, Options, SeekDecoder};

use super::create;
use super::gather::gather;
use super::roots::{Root, distinct, look_at, spell_out};
use crate::cli::flags::command::{Append, Storing};
use crate::cli::io::filesystem::{self, is_same_file, leads_to};
use crate::cli::io::force::Force;
use crate::cli::io::lock::{LOCKED, lock};
use crate::cli::io::metered::ArchiveOutput;
use crate::cli::io::names;
use crate::cli::io::output::Destination;
use crate::cli::io::peeked::is_tree;
use crate::cli::io::reopen::reopen;
use crate::cli::io::signals::StopRequest;
use crate::cli::io::source::Source;
use crate::cli::io::target::{IS_INPUT, waiting_beside};
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};

const NO_TREE: &str = "is no tree, so it takes no paths; name another output";

pub fn run(job: &Append, console: &Console) -> Outcome {
    let (first, storing) = (&job.create.paths[0], &job.create.storing);
    let path = match &storing.output.destination {
        Destination::Named(path) => path.clone(),
        _ => names::archive_name(&spell_out(first)?),
    };
    let name = Name::of(&path);
    match fs::metadata(&path) {
        Ok(old) if !old.is_file() => Err(name.failure("--append needs a regular file")),
        Ok(old) if old.len() > 0 && !is_tree(&path) => Err(name.failure(NO_TREE)),
        Ok(old) if old.len() > 0 => add(job, &path, &name, console),
        // A new tree appears whole or not at all, so no crash leaves one that takes no addition.
        old => {
            let mut storing = storing.clone();
            storing.output.force = if old.is_ok() { Force::On } else { Force::Off };
            create::store(first, &roots(job, None)?, &storing, console)
        }
    }
}

fn add(job: &Append, path: &Path, name: &Name, console: &Console) -> Outcome {
    let (first, storing) = (&job.create.paths[0], &job.create.storing);
    let Storing {
        options, gathering, ..
    } = storing;
    let file = File::options().read(true).append(true).open(path);
    let mut file = &file.map_err(|cause| name.cannot("open", &cause))?;
    lock(name, file, console)?;
    let own = file
        .metadata()
        .map_err(|cause| name.cannot("open", &cause))?;
    if !leads_to(path, &own) {
        return Err(name.failure(LOCKED));
    }
    let reopened = reopen(name, file, options, console)?;
    if !matches!(reopened.content, Some(Content::Tree | Content::Addition)) {
        return Err(name.failure(NO_TREE));
    }
    let unreadable = |cause| name.cannot("read", &cause);
    let old_len = file.stream_position().map_err(unreadable)?;
    file.rewind().map_err(unreadable)?;
    let top = top_of(file, options).map_err(|error| name.explain(error, name))?;
    let roots = roots(job, top.as_deref())?;
    if (look_at(first, &roots, *gathering)?.iter()).any(|input| is_same_file(input, &own)) {
        return Err(name.failure(IS_INPUT));
    }

    file.rewind().map_err(unreadable)?;
    let output = ParityWriter::new(ArchiveOutput::new(file), storing.parity.or(reopened.parity));
    let output = waiting_beside(output, path).continuing(file);
    let mut encoder =
        TreeEncoder::appending(output.map_err(|error| name.explain(error, name))?, options);
    encoder.omit(&own, None);
    let source = Source::standing_for(Name::of(first), 0)?;
    let stop = StopRequest::listen().map_err(unreadable)?;
    let gathered = gather(encoder, &roots, storing, &source, console)
        .and_then(|it| filesystem::sync(file).map(|()| it).map_err(Error::Write));
    if gathered.is_err() {
        // Should this fail too, the next addition cuts the rest off.
        let _ = file.set_len(old_len);
    }
    stop.obey();
    let gathered = gathered.map_err(|error| source.name.explain(error, name))?;
    gathered.conclude(&source.name, name, console)
}

/// The path of the first member of the tree in `file`. Only the first table is decoded.
fn top_of(file: &File, options: &Options) -> torz::Result<Option<PathBuf>> {
    enum Stop {
        Found(Vec<u8>),
        Failed(Error),
    }
    impl From<Error> for Stop {
        fn from(error: Error) -> Self {
            Self::Failed(error)
        }
    }
    match for_each_member(&mut SeekDecoder::new(file, options)?, |it| {
        Err(Stop::Found(it.path.clone()))
    }) {
        Ok(_) => Ok(None),
        Err(Stop::Found(path)) => Ok(Some(OsString::from_vec(path).into())),
        Err(Stop::Failed(error)) => Err(error),
    }
}

fn roots(job: &Append, top: Option<&Path>) -> Outcome<Vec<Root>> {
    let root = |path: &PathBuf| {
        Ok(Root {
            path: path.clone(),
            name: match job.keeps_paths {
                true => member_path(path),
                false => fitted_name(path, top)?,
            },
        })
    };
    let roots = job.create.paths.iter().map(root).collect::<Outcome<_>>()?;
    distinct(roots, job.create.storing.gathering)
}

/// `torz DIR` leaves out the parents of DIR, so a path that leads through the `top` of the tree is named
/// from there on. Any other keeps its name if it leads down from here, and else only its last part.
fn fitted_name(path: &Path, top: Option<&Path>) -> Outcome<PathBuf> {
    let spelled = spell_out(path)?;
    let whole = member_path(&spelled);
    let mut tails =
        (0..whole.iter().count()).map(|skipped| whole.iter().skip(skipped).collect::<PathBuf>());
    let leads_down = path
        .components()
        .all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    Ok(
        match top.and_then(|top| tails.find(|tail| tail.starts_with(top))) {
            Some(tail) => tail,
            None if leads_down => member_path(path),
            None => spelled.file_name().unwrap_or_default().into(),
        },
    )
}
