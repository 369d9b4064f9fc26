//! The command: arguments, files, signals, progress and reports.

mod analyze;
mod args;
mod bench;
mod chart;
mod console;
mod convert;
mod extract;
mod failure;
mod fingerprint;
mod flags;
mod follow;
mod generate;
mod heap;
mod list;
mod live;
mod members;
mod pack;
mod peeked;
mod pipe;
mod range;
mod remove;
mod repack;
mod salvage;
mod signals;
mod size;
mod source;
mod target;
mod walk;

use std::process::ExitCode;

use args::{Args, Mode};
use console::Console;
use failure::Outcome;
use list::Lister;
use source::{Origin, Source};

const USAGE_ERROR: u8 = 2;

/// Does what the arguments say.
pub fn run() -> ExitCode {
    heap::use_huge_pages();
    signals::prepare();
    let args = match Args::parse(std::env::args_os()) {
        Ok(args) => args,
        Err(error) if error.use_stderr() => {
            console::complain(&error.to_string());
            return ExitCode::from(USAGE_ERROR);
        }
        Err(help) => help.exit(),
    };
    let console = Console::new(&args);
    if let Some(document) = args.document {
        return document.print(&console);
    }
    if let Some(bench) = &args.bench {
        return bench.run(&args, &console);
    }
    if args.ignores_remove {
        console.warn("--rm has no effect with -c, -t or -l; the sources are kept");
    }
    let mut lister = Lister::new(&args);
    let mut process = |origin: Origin| -> Outcome {
        if args.together {
            return pack::together(&args, &console);
        }
        if let Some(path) = pack::as_tree(&origin, &args) {
            return pack::directory(path, &args, &console);
        }
        let source = Source::open(origin)?;
        if let Some(range) = &args.range {
            return range::extract(&source, range.clone(), &args, &console);
        }
        match args.mode {
            Mode::Compress => match args.live {
                Some(live) => live.record(&source, &args, &console),
                None => convert::compress(&source, &args, &console),
            },
            Mode::Decompress if args.follow => follow::follow(&source, &args, &console),
            Mode::Repack => repack::repack(&source, &args, &console),
            Mode::Decompress | Mode::Test => extract::restore(&source, &args, &console),
            Mode::List => lister.list(&source),
            Mode::Analyze => analyze::report(&source, &args),
        }
    };
    let mut status = ExitCode::SUCCESS;
    let outputs = if args.together { 1 } else { usize::MAX };
    for origin in walk::Walk::new(&args).take(outputs) {
        if let Err(failure) = origin.and_then(&mut process) {
            console.fail(&failure);
            status = ExitCode::FAILURE;
        }
    }
    status
}
