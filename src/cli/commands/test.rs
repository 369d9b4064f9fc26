//! `-t`: decoding one archive, and writing nothing.

use std::io;

use super::decompress::{self, Decoding};
use super::{extract, salvage};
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
        decompress::prepare_members(&mut input, restoring, console)?;
        return extract::test(job, &input, console);
    }
    let options = &restoring.options;
    if restoring.on_damage == OnDamage::Salvage {
        return salvage::run(&input, None, options, console);
    }
    let decoding = Decoding {
        foreign: Foreign::Decode,
        memory: restoring.memory,
        options,
    };
    let decoded = decompress::decode(&mut input, &mut io::sink(), name, &decoding, console)?;
    console.summarize(format_args!("{name}: OK, {}", size::human(decoded.content)));
    Ok(())
}
