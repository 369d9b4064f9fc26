//! Compressing one input.

use torz::{Encoder, Error};

use super::create;
use crate::cli::flags::command::Compress;
use crate::cli::io::force::Force;
use crate::cli::io::input::Reading;
use crate::cli::io::names;
use crate::cli::io::remove::{ArchiveSide, Disposal};
use crate::cli::io::signals::{self, MapGuard};
use crate::cli::io::source::{Origin, Source};
use crate::cli::io::target::Target;
use crate::cli::report::console::{Console, Progress};
use crate::cli::report::failure::Outcome;

pub fn run(job: &Compress, origin: Origin, console: &Console) -> Outcome {
    let storing = &job.storing;
    if let Some(path) = origin.path().filter(|path| path.is_dir()) {
        return create::directory(path, storing, console);
    }
    let (source, force) = (Source::open(origin)?, storing.output.force);
    storing.disposal.admit(&source, force)?;
    let place = storing.output.place(&source, |path| {
        if names::is_archive_name(path) && force == Force::Off {
            return Err("already ends in .torz; use -d to restore it, or -f to compress it again");
        }
        Ok(names::archive_name(path))
    })?;
    let target = Target::open(place.for_archive(force)?)?;
    let (content, archive) = encode(job, &source, &target, source.progress(console))
        .map_err(|error| source.name.explain(error, &target.name))?;
    if let Some(len) = (job.stream_len).filter(|&len| len != content && !source.has_attributes()) {
        let reason = format_args!("has {content} bytes, but --stream-size promised {len}");
        return Err(source.name.failure(reason));
    }
    let output = target.name.clone();
    let lack = create::lack_of_xattrs(&source, storing);
    let disposal = lack.as_ref().map_or(storing.disposal, |_| Disposal::Keep);
    disposal.deliver(&source, target, ArchiveSide::Target, &storing.options)?;
    console.summarize_archive(&source.name, content, archive, &output);
    lack.map_or(Ok(()), Err)
}

/// Returns the lengths of the content and of the archive.
fn encode(
    job: &Compress,
    source: &Source,
    target: &Target,
    mut progress: Progress,
) -> torz::Result<(u64, u64)> {
    let _guard = (job.reading == Reading::Mapped).then(MapGuard::new);
    let (output, options) = target.archive_output(job.storing.parity, &job.storing.options);
    let mut encoder = Encoder::new(output, &options);
    let advance = |bytes| progress.advance(bytes);
    let content = match job.reading {
        Reading::Mapped => encoder.map_from(&source.file, advance),
        Reading::Copied => encoder.read_file(&source.file, u64::MAX, advance),
    };
    match content.and_then(|content| Ok((content, encoder.finish()?.finish()?.written))) {
        Err(Error::Write(_)) if signals::map_has_faulted() => Err(Error::InputShrank),
        lengths => lengths,
    }
}
