//! `-t`: decoding one archive, and writing nothing.

use std::io;

use super::{decompress, extract, salvage};
use crate::cli::flags::command::{OnDamage, Test};
use crate::cli::io::foreign::Foreign;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::Outcome;
use crate::cli::report::size;

pub fn run(job: &Test, source: &Source, console: &Console) -> Outcome {
    let (name, restoring) = (&source.name, &job.restoring);
    let mut input = decompress::open(source, restoring, job.force)?;
    if restoring.selection.has_patterns() || input.holds_tree()? {
        return extract::test(job, &input, console);
    }
    let options = &restoring.options;
    if restoring.on_damage == OnDamage::Salvage {
        return salvage::run(&input, None, options, console);
    }
    let lengths = decompress::decode(&input, io::sink(), Foreign::Refuse, options, console)
        .map_err(|error| name.explain(error, name))?;
    console.summarize(format_args!("{name}: OK, {}", size::human(lengths.content)));
    Ok(())
}
