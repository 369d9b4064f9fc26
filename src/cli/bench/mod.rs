//! `--bench`: torz beside libzstd, in memory.

mod codec;
mod measure;
mod plot;
mod report;

use std::num::NonZero;
use std::process::ExitCode;
use std::{slice, thread};

use clap::ArgMatches;
use torz::Level;

use super::args::Args;
use super::console::Console;
use super::failure::{Name, Outcome};
use super::source::{Origin, Source};
use super::walk::Walk;
use codec::Codec;
use measure::Totals;
use report::Report;

const DEFAULT_LEVELS: [u8; 3] = [1, 3, 6];
/// The level of zstd that each of ours is set against, unless others are given.
const COUNTERPARTS: [i32; 9] = [1, 2, 3, 5, 7, 9, 13, 16, 19];
const DEFAULT_RUNS: u32 = 3;
/// Neither library starts more.
const MOST_THREADS: usize = 256;

/// What to measure.
#[derive(Debug)]
pub struct Bench {
    /// Those of torz, then those of zstd, then the copy.
    codecs: Vec<Codec>,
    runs: u32,
    threads: usize,
}

impl Bench {
    pub fn from_flags(matches: &ArgMatches) -> Option<Self> {
        if !matches.get_flag("bench") {
            return None;
        }
        let levels: Vec<Level> = match matches.get_many("levels").or(matches.get_many("level")) {
            Some(levels) => levels.copied().collect(),
            None => DEFAULT_LEVELS.into_iter().filter_map(Level::new).collect(),
        };
        let counterpart = |level: &Level| COUNTERPARTS[usize::from(level.get() - 1)];
        let zstd_levels: Vec<i32> = match matches.get_many("zstd-levels") {
            Some(levels) => levels.copied().collect(),
            None => levels.iter().map(counterpart).collect(),
        };
        let threads = match matches.get_one("threads") {
            None | Some(0) => thread::available_parallelism().map_or(1, NonZero::get),
            Some(&threads) => threads,
        };
        Some(Self {
            codecs: (levels.into_iter().map(Codec::Torz))
                .chain(zstd_levels.into_iter().map(Codec::Zstd))
                .chain([Codec::Memcpy])
                .collect(),
            runs: matches.get_one("runs").copied().unwrap_or(DEFAULT_RUNS),
            threads: threads.min(MOST_THREADS),
        })
    }

    /// Measures and reports each argument. One that fails does not stop the others.
    pub fn run(&self, args: &Args, console: &Console) -> ExitCode {
        let mut status = ExitCode::SUCCESS;
        let mut check = |outcome: Outcome| {
            let failure = outcome.err();
            failure.inspect(|failure| {
                console.fail(failure);
                status = ExitCode::FAILURE;
            })
        };
        let mut report = Report::new(self, args);
        for argument in &args.origins {
            let mut totals = Totals::new(&self.codecs);
            let mut has_failed = false;
            for origin in Walk::under(args, slice::from_ref(argument)) {
                let measured = (origin.and_then(Source::open))
                    .and_then(|source| self.measure(&source, args, console));
                has_failed |= check(measured.map(|file| totals.add(&file))).is_some();
            }
            if totals.content > 0 {
                check(report.add(argument, totals));
            } else if !has_failed {
                check(Err(name(argument).failure("holds no data to measure")));
            }
        }
        check(report.finish());
        status
    }
}

fn name(origin: &Origin) -> Name {
    origin.path().map_or_else(|| Name::of("stdin"), Name::of)
}
