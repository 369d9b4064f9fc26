//! `--range`: restoring a part of the content.

use std::io::{IsTerminal, Seek};
use std::ops::Range;

use torz::SeekDecoder;

use super::args::Args;
use super::console::Console;
use super::failure::Outcome;
use super::source::Source;
use super::target::Durability;
use super::{convert, size};

/// Reads `START:LENGTH`, or `START:` for all the rest.
pub fn parse(text: &str) -> Result<Range<u64>, &'static str> {
    let (start, len) = (text.split_once(':')).ok_or("expected START:LENGTH, such as 1G:4K")?;
    let start = size::parse(start)?;
    let len = if len.is_empty() {
        u64::MAX
    } else {
        size::parse(len)?
    };
    Ok(start..start.saturating_add(len))
}

pub fn extract(source: &Source, range: Range<u64>, args: &Args, console: &Console) -> Outcome {
    source.refuse_terminal(args.force)?;
    let target = convert::open_content_target(source, args)?;
    let (mut input, output) = (&source.file, &target.file);
    let written = if input.stream_position().is_ok() {
        SeekDecoder::new(input, &args.options)
            .and_then(|mut content| content.write_range(range.clone(), output))
    } else {
        torz::decompress_range(input, range.clone(), output, &args.options)
    };
    let written = written.map_err(|error| source.name.explain(error, &target.name))?;
    if written == 0 && !range.is_empty() && range.start > 0 {
        let reason = format_args!(
            "the content ends before byte {}; -l shows its size",
            range.start
        );
        return Err(source.name.failure(reason));
    }
    let output = target.name.clone();
    let hushed = target.file.is_terminal().then(|| Console::hushed(args));
    let console = hushed.as_ref().unwrap_or(console);
    target.publish(source, Durability::Cached)?;
    let (name, written) = (&source.name, size::human(written));
    console.summarize(format_args!(
        "{name}: {written} from byte {}, {output}",
        range.start
    ));
    Ok(())
}
