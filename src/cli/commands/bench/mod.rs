//! `--bench`: torz beside libzstd, in memory.

mod codec;
mod measure;
mod plot;
mod report;
mod setup;

use std::slice;

use crate::cli::flags::command::Bench;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::status::Status;
use measure::Totals;
use report::Report;
use setup::Setup;

/// Measures and reports each argument. One that fails does not stop the others.
pub fn run(job: &Bench, console: &Console, status: &mut Status) {
    let setup = Setup::new(job);
    let mut report = Report::new(job, &setup);
    for argument in &job.inputs.origins {
        let mut totals = Totals::new(&setup.codecs);
        let mut has_failed = false;
        for origin in job.inputs.walk_from(slice::from_ref(argument)) {
            let measured =
                (origin.and_then(Source::open)).and_then(|source| setup.measure(&source, console));
            has_failed |= measured.is_err();
            status.note(measured.map(|file| totals.add(&file)));
        }
        if totals.content > 0 {
            status.note(report.add(argument, totals));
        } else if !has_failed {
            status.note(Err(argument.name().failure("holds no data to measure")));
        }
    }
    status.note(report.finish());
}
