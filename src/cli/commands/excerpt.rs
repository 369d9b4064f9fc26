//! `--range`: restoring a part of the content.

use std::io::Seek;

use torz::SeekDecoder;
use torz::archive::Durability;

use crate::cli::flags::command::Excerpt;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::Outcome;
use crate::cli::report::size;

pub fn run(job: &Excerpt, source: &Source, console: &Console) -> Outcome {
    let range = &job.range;
    source.refuse_terminal(job.output.force)?;
    let target = job.output.open_for_content(source)?;
    let (mut input, output) = (&source.file, &target.file);
    let written = if input.stream_position().is_ok() {
        SeekDecoder::new(input, &job.options)
            .and_then(|mut content| content.write_range(range.clone(), output))
    } else {
        torz::decompress_range(input, range.clone(), output, &job.options)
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
    let console = console.beside(&target.file);
    target.publish(source, Durability::Cached)?;
    let (name, written) = (&source.name, size::human(written));
    console.summarize(format_args!(
        "{name}: {written} from byte {}, {output}",
        range.start
    ));
    Ok(())
}
