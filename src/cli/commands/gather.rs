//! Walking the roots into the encoder of a tree, and telling what did not go in.

use std::io;

use torz::tree::{Roots, StoreError, TreeEncoder, TreeEvent, Trouble};

use super::roots;
use crate::cli::flags::command::Storing;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};

/// How it went.
#[derive(Default)]
pub struct Gathered {
    content: u64,
    archive: u64,
    failures: u64,
    /// The first entry whose extended attributes are left out, and the number of all.
    first_stripped: Option<Name>,
    stripped: u64,
}

/// Adds `roots`, which `source` stands for, and finishes the archive. `finish` ends the output of
/// the encoder, and tells its length.
pub fn gather<W: io::Write>(
    mut encoder: TreeEncoder<W>,
    finish: impl FnOnce(W) -> torz::Result<u64>,
    roots: Roots,
    storing: &Storing,
    source: &Source,
    console: &Console,
) -> Result<Gathered, StoreError> {
    encoder.exclude(&storing.excluded);
    encoder.xattrs(storing.gathering.xattrs);
    encoder.dereference(storing.gathering.follows_links);
    encoder.one_file_system(storing.gathering.stops_at_mounts);
    let (mut progress, mut gathered) = (source.progress(console), Gathered::default());
    let tell = |event: TreeEvent| match event {
        TreeEvent::Progress(bytes) => progress.advance(bytes),
        TreeEvent::Trouble(path, trouble) => {
            gathered.failures += u64::from(report(&Name::of(path), trouble, console));
        }
        TreeEvent::XattrsLeftOut(path) => {
            (gathered.first_stripped).get_or_insert_with(|| Name::of(path.components()));
            gathered.stripped += 1;
        }
        _ => {}
    };
    let output = encoder.finish_with(roots, tell)?;
    Ok(Gathered {
        archive: finish(output)?,
        content: progress.done(),
        ..gathered
    })
}

impl Gathered {
    /// Sums it up, once the archive is in its place.
    pub fn conclude(self, input: &Name, output: &Name, console: &Console) -> Outcome {
        if let Some(name) = self.first_stripped {
            warn_of_xattrs(&name, self.stripped - 1, console);
        }
        console.summarize_archive(input, self.content, self.archive, output);
        match self.failures {
            0 => Ok(()),
            failures => Err(output.failure(format_args!(
                "holds all but the {failures} named above as they are on disk"
            ))),
        }
    }
}

/// One line for all, because a tree may have attributes on every file.
fn warn_of_xattrs(first: &Name, more: u64, console: &Console) {
    let others = match more {
        0 => String::new(),
        _ => format!(", and those of {more} more,"),
    };
    console.warn(&format!(
        "{first}: its extended attributes{others} are left out; use --xattrs to store them"
    ));
}

/// Returns whether `trouble` is a failure.
fn report(name: &Name, trouble: Trouble, console: &Console) -> bool {
    let cannot = |act, cause: io::Error| name.cannot(act, &cause);
    console.fail(&match trouble {
        Trouble::Socket => {
            console.warn(&format!("{name}: is a socket, and is left out"));
            return false;
        }
        Trouble::MountPoint => {
            console.warn(&format!(
                "{name}: is on another file system, and is stored empty"
            ));
            return false;
        }
        Trouble::Loop => {
            name.failure("leads back to a directory above it, and is stored as a link")
        }
        Trouble::Refused(refusal) => roots::refuse(name, refusal),
        Trouble::Dangling(cause) => cannot("follow it, so it is stored as a link", cause),
        Trouble::XattrsMissing(cause) => cannot("store all its extended attributes", cause),
        Trouble::Unreadable(cause) => cannot("read", cause),
        Trouble::Unlisted(cause) => cannot("list", cause),
        Trouble::Incomplete(cause) => cannot("read it all, so zeros stand for the rest", cause),
        _ => name.failure("changed while it was read; the archive holds what was read"),
    });
    true
}
