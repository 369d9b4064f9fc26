//! `--bench`: torz beside libzstd, in memory.

mod codec;
mod context;
mod measure;
mod plot;
mod report;
mod setup;
mod totals;

use std::slice;

use crate::cli::flags::command::Bench;
use crate::cli::io::source::{Origin, Source};
use crate::cli::report::console::Console;
use crate::cli::report::status::Status;
use report::Report;
use setup::Setup;
use totals::Measured;

/// Measures and reports each argument. One that fails does not stop the others.
pub fn run(job: &Bench, console: &Console, status: &mut Status) {
    let setup = Setup::new(job);
    let mut report = Report::new(job, &setup);
    let measure = |origin: Origin| {
        let path = origin.argument().into_owned();
        let (content, costs) = setup.measure(&Source::open(origin)?, console)?;
        Ok(Measured {
            path,
            content,
            costs,
        })
    };
    for argument in &job.inputs.origins {
        let mut files = Vec::new();
        let mut has_failed = false;
        for origin in job.inputs.walk_from(slice::from_ref(argument)) {
            let measured = origin.and_then(measure);
            has_failed |= measured.is_err();
            status.note(measured.map(|file| files.push(file)));
        }
        if totals::content(&files) > 0 {
            status.note(report.add(argument, files));
        } else if !has_failed {
            status.note(Err(argument.name().failure("holds no data to measure")));
        }
    }
    status.note(report.finish());
}
