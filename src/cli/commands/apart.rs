//! Keeping the content of a plain archive and the members of a tree from replacing each other.

use crate::cli::flags::command::Decompress;
use crate::cli::io::names::content_name;
use crate::cli::io::output::Destination;
use crate::cli::io::peeked::is_tree;
use crate::cli::io::source::Source;
use crate::cli::report::failure::{Name, Outcome};

/// Does `work` on `source`, unless its output is a file that this run has written. The extraction
/// of a tree sees to that by itself.
pub fn run(job: &Decompress, source: &Source, work: impl FnOnce() -> Outcome) -> Outcome {
    let beside = source
        .path()
        .and_then(|it| content_name(it).ok().filter(|_| !is_tree(it)));
    let output = match (beside, &job.output.destination) {
        (Some(beside), Destination::Beside) => beside,
        (Some(beside), Destination::Folder(folder)) => folder.path_for(&beside),
        _ => return work(),
    };
    if job.claims.covers(&output) {
        return Err(source.name.failure(format_args!(
            "skipped, because an earlier input also goes to {}; name another output with -o",
            Name::of(output)
        )));
    }
    work().inspect(|()| job.claims.claim(&output))
}
