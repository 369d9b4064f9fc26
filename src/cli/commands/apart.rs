//! Keeping the outputs of one run from replacing its inputs, or each other.

use crate::cli::flags::command::Decompress;
use crate::cli::io::force::Force;
use crate::cli::io::names::content_name;
use crate::cli::io::output::Destination;
use crate::cli::io::peeked::is_tree;
use crate::cli::io::source::Source;
use crate::cli::report::failure::{Name, Outcome};

/// Keeps an archive from being overwritten before its turn.
pub fn claim_inputs(job: &Decompress) {
    if job.output.force == Force::On && job.output.destination.is_named_after_source() {
        for origin in job.inputs.walk().flatten() {
            let real = origin.path().and_then(|it| it.canonicalize().ok());
            (origin.path().into_iter().chain(real.as_deref())).for_each(|it| job.claims.claim(it));
        }
    }
}

/// Does `work` on `source`, unless its output is a file that this run has claimed. The extraction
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
            "skipped, because {} is an input or an earlier output of this run; name another output with -o",
            Name::of(output)
        )));
    }
    work().inspect(|()| job.claims.claim(&output))
}
