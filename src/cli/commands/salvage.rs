//! `--salvage`: restoring all that damage has left.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use torz::archive::Durability;
use torz::disk::calls::is_refusal;
use torz::{Error, Loss, Options, Salvaged, Salvager};

use crate::cli::io::input::Input;
use crate::cli::io::target::Target;
use crate::cli::report::console::Console;
use crate::cli::report::failure::Outcome;
use crate::cli::report::size;

/// Bytes of content, and the places where something was wrong.
#[derive(Default)]
struct Tally {
    saved: u64,
    lost: u64,
    losses: u64,
    open_ended: bool,
}

/// `input` must seek: telling a frame from its content takes looking ahead. A test has no `target`.
pub fn run(input: &Input, target: Option<Target>, options: &Options, console: &Console) -> Outcome {
    let (source, name) = (input.source, &input.source.name);
    let output = target.as_ref().map(|target| &target.file);
    let report = |loss: &Loss| console.fail(&name.failure(describe(loss)));
    let tally = copy(input.file(), output, options, report)
        .map_err(|error| name.explain(error, target.as_ref().map_or(name, |it| &it.name)))?;
    if let Some(target) = target {
        target.publish(source, Durability::Cached)?;
    }
    let (saved, lost) = (size::human(tally.saved), size::human(tally.lost));
    if tally.losses == 0 {
        console.summarize(format_args!("{name}: no damage, {saved}"));
        return Ok(());
    }
    let or_more = if tally.open_ended { " or more" } else { "" };
    Err(name.failure(format_args!("{saved} intact, {lost}{or_more} lost")))
}

fn copy(
    input: &File,
    output: Option<&File>,
    options: &Options,
    report: impl Fn(&Loss),
) -> torz::Result<Tally> {
    let mut salvager = Salvager::new(input, options)?;
    let mut tally = Tally::default();
    while let Some(stretch) = salvager.next_stretch()? {
        let written = match stretch {
            Salvaged::Intact { bytes, .. } => {
                tally.saved += bytes.len() as u64;
                output.map(|mut file| file.write_all(bytes))
            }
            Salvaged::Lost(loss) => {
                report(&loss);
                let len = loss.range.end - loss.range.start;
                tally.lost += len;
                tally.losses += 1;
                tally.open_ended |= loss.open_ended;
                output.map(|file| leave_hole(file, len))
            }
        };
        written.transpose().map_err(Error::Write)?;
    }
    Ok(tally)
}

/// Lengthens a regular file by `len` zeros, even one opened to append. Other outputs get nothing.
fn leave_hole(mut file: &File, len: u64) -> io::Result<()> {
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        return Ok(());
    }
    let end = metadata.len().saturating_add(len).min(i64::MAX as u64);
    match file.stream_position().and_then(|_| file.set_len(end)) {
        Err(cause) if is_refusal(&cause) => io::copy(&mut io::repeat(0).take(len), &mut file),
        lengthened => lengthened.and_then(|()| file.seek(SeekFrom::End(0))),
    }
    .map(drop)
}

/// Gives the range as `--range` takes it.
pub fn describe(loss: &Loss) -> String {
    let (start, len) = (loss.range.start, loss.range.end - loss.range.start);
    let cause = &loss.cause;
    match (len, loss.open_ended) {
        (0, false) => format!("lost no content: {cause}"),
        (0, true) => format!("lost an unknown amount, if any, at {start}: {cause}"),
        (_, false) => format!("lost {start}:{len}: {cause}"),
        (_, true) => format!("lost {start}:{len} and perhaps more: {cause}"),
    }
}
