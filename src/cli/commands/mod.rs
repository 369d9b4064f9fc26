//! A file or folder for each [`Command`]. Decompressing and testing share `extract` and `salvage`.

mod advice;
mod analyze;
mod apart;
mod append;
mod bench;
mod compare;
mod compress;
mod create;
mod decompress;
mod excerpt;
mod extract;
mod follow;
mod gather;
mod generate;
mod list;
mod live;
mod problems;
mod repack;
mod roots;
mod salvage;
mod test;
mod upkeep;

use std::process::ExitCode;

use crate::cli::flags::command::Command;
use crate::cli::io::foreign::Rivals;
use crate::cli::io::source::{Origin, Source};
use crate::cli::io::walk::Inputs;
use crate::cli::report::console::Console;
use crate::cli::report::failure::Outcome;
use crate::cli::report::status::Status;
use list::Lister;

/// Carries out `command`. An input that fails does not stop the others.
pub fn run(command: &Command, console: &Console) -> ExitCode {
    let (mut status, options) = (Status::new(console), command.decoding_options());
    let mut each = |inputs: &Inputs, work: &mut dyn FnMut(&Source) -> Outcome| {
        for origin in inputs.walk() {
            let advised =
                |it| work(&it).map_err(|failure| advice::advise(failure, &it, &options, console));
            status.note(origin.and_then(Source::open).and_then(advised));
        }
    };
    let open = |origin: &Origin| Source::open(origin.clone());
    match command {
        Command::Compress(job) if create::joins_directories(job) => {
            status.note(create::directories(job, console))
        }
        Command::Compress(job) => {
            for origin in job.inputs.walk() {
                status.note(origin.and_then(|it| compress::run(job, it, console)));
            }
        }
        Command::Create(job) => status.note(create::run(job, console)),
        Command::Append(job) => status.note(append::run(job, console)),
        Command::Protect(job, parity) => each(&job.inputs, &mut |it| {
            upkeep::protect(job, *parity, it, console)
        }),
        Command::Repair(job) => each(&job.inputs, &mut |it| upkeep::repair(job, it, console)),
        Command::Compare(job) => each(&job.inputs, &mut |it| compare::run(job, it, console)),
        Command::Live(job) => status.note(open(&job.origin).and_then(|it| {
            append::refuse_tar(job, &it).and_then(|()| live::run(job, &it, console))
        })),
        Command::Repack(job) => {
            let mut rivals = Rivals::new(&job.inputs, &job.output);
            each(&job.inputs, &mut |it| {
                rivals.run(it, console, || repack::run(job, it, console))
            });
        }
        Command::Decompress(job) if job.takes_only_trees() => {
            apart::claim_inputs(job);
            each(&job.inputs, &mut |it| decompress::run(job, it, console))
        }
        Command::Decompress(job) => {
            apart::claim_inputs(job);
            let mut rivals = Rivals::new(&job.inputs, &job.output);
            each(&job.inputs, &mut |it| {
                rivals.run(it, console, || {
                    apart::run(job, it, || decompress::run(job, it, console))
                })
            });
        }
        Command::Excerpt(job) => each(&job.inputs, &mut |it| excerpt::run(job, it, console)),
        Command::Follow(job) => {
            status.note(open(&job.origin).and_then(|it| follow::run(job, &it, console)))
        }
        Command::Test(job) => each(&job.inputs, &mut |it| test::run(job, it, console)),
        Command::List(job) => {
            let mut lister = Lister::new(job, console);
            each(&job.inputs, &mut |it| lister.list(it));
        }
        Command::Analyze(job) => each(&job.inputs, &mut |it| analyze::run(job, it)),
        Command::Bench(job) => bench::run(job, console, &mut status),
        Command::Generate(document) => status.note(generate::run(*document)),
    }
    status.finish()
}
