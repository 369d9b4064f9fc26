//! Turning the words of a call into a [`Command`].

use std::ffi::OsString;
use std::num::NonZero;
use std::path::PathBuf;

use clap::error::ErrorKind;
use torz::archive::{Durability, Opening};
use torz::tree::Patterns;
use torz::{Layout, Options};

use super::command::{
    Analyze, Append, Average, Bench, Command, Compare, Compress, Create, Decompress, Detail,
    Document, Excerpt, Follow, Invocation, List, Live, OnDamage, Repack, Restoring, Storing, Test,
    Upkeep,
};
use super::environment::Environment;
use super::help::Extent;
use super::raw::{Mode, Program, Raw};
use super::zstd::mapped;
use super::{clusters, conflicts, definition, filelist, writing};
use crate::cli::io::force::Force;
use crate::cli::io::input::Reading;
use crate::cli::io::output::{Output, Zeros};
use crate::cli::io::walk::{Inputs, Skipped, Wanted};
use crate::cli::report::console::{ShowProgress, Verbosity};
use crate::cli::report::stdout::Format;

/// Reads `words`, of which the first is the name that the program was called by.
pub fn parse(words: impl Iterator<Item = OsString>) -> Result<Invocation, clap::Error> {
    let mut definition = definition::command();
    let words = clusters::spell_out(&definition, words);
    let program = Program::called(words.first());
    let matches = match definition.try_get_matches_from_mut(&words) {
        Err(error) if error.kind() == ErrorKind::DisplayHelp => {
            // clap does not tell which spelling of the flag it met.
            let extent = match words.iter().any(|word| word == "-h") {
                true => Extent::FirstScreen,
                false => Extent::Whole,
            };
            return Ok(Invocation {
                command: Command::Generate(Document::Help(extent)),
                verbosity: Verbosity::Normal,
                progress: ShowProgress::Never,
                warnings: Vec::new(),
            });
        }
        matches => matches?,
    };
    let raw = Raw {
        program,
        paths: filelist::paths(&matches)?,
        matches,
        environment: Environment::read(),
    };
    if let Some(advice) = conflicts::refusal(&raw) {
        return Err(definition.error(ErrorKind::ArgumentConflict, advice));
    }
    let warnings = conflicts::warnings(&raw).into_iter().map(String::from);
    Ok(Invocation {
        command: command(&raw),
        verbosity: verbosity(&raw),
        progress: progress(&raw),
        warnings: warnings.chain(raw.environment.warnings).collect(),
    })
}

fn command(raw: &Raw) -> Command {
    if let Some(document) = raw.value("generate") {
        return Command::Generate(document);
    }
    if raw.given("bench") {
        return Command::Bench(bench(raw));
    }
    match raw.mode() {
        Mode::Compress => compressing(raw),
        Mode::Decompress => decompressing(raw),
        Mode::Repack => Command::Repack(Repack {
            inputs: inputs(raw),
            output: output(raw),
            disposal: raw.disposal(),
            memory: mapped::memory(raw),
            parity: raw.value("parity"),
            options: options(raw),
        }),
        Mode::Protect => Command::Protect(upkeep(raw), raw.value("parity")),
        Mode::Repair => Command::Repair(upkeep(raw)),
        Mode::Compare => Command::Compare(Compare {
            inputs: inputs(raw),
            output: output(raw),
            directory: raw.value("directory"),
            follows_links: raw.given("dereference"),
            restoring: restoring(raw),
        }),
        Mode::Test => Command::Test(Test {
            inputs: inputs(raw),
            force: raw.force(),
            restoring: restoring(raw),
        }),
        Mode::List => Command::List(List {
            inputs: inputs(raw),
            force: raw.force(),
            members: super::extracting::listed(raw),
            detail: match verbosity(raw) {
                Verbosity::Verbose => Detail::Blocks,
                Verbosity::Quiet | Verbosity::Normal => Detail::Summary,
            },
            format: format(raw),
            options: options(raw),
        }),
        Mode::Analyze => Command::Analyze(Analyze {
            inputs: inputs(raw),
            format: format(raw),
            plot: raw.value("plot"),
            options: options(raw),
        }),
    }
}

fn compressing(raw: &Raw) -> Command {
    let create = || Create {
        paths: raw.paths.clone(),
        storing: storing(raw),
    };
    if raw.adds_to_tree() {
        Command::Append(Append {
            create: create(),
            keeps_paths: raw.given("archive"),
        })
    } else if raw.given("archive") {
        Command::Create(create())
    } else if raw.is_live() {
        Command::Live(Live {
            origin: raw.origins().remove(0),
            output: output(raw),
            opening: match (raw.given("append"), raw.force()) {
                (true, _) => Opening::Continued,
                (false, Force::On) => Opening::Emptied,
                (false, Force::Off) => Opening::New,
            },
            interval: raw.value("flush-interval"),
            durability: match raw.given("sync") {
                true => Durability::OnDisk,
                false => Durability::Cached,
            },
            parity: raw.value("parity"),
            options: options(raw),
        })
    } else {
        Command::Compress(Compress {
            inputs: inputs(raw),
            reading: reading(raw),
            stream_len: mapped::stream_len(raw),
            storing: storing(raw),
        })
    }
}

fn decompressing(raw: &Raw) -> Command {
    if let Some(range) = raw.value("range") {
        Command::Excerpt(Excerpt {
            inputs: inputs(raw),
            output: output(raw),
            range,
            options: options(raw),
        })
    } else if raw.given("follow") {
        Command::Follow(Follow {
            origin: raw.origins().remove(0),
            force: raw.force(),
            options: options(raw),
        })
    } else {
        Command::Decompress(Decompress {
            inputs: inputs(raw),
            output: output(raw),
            directory: raw.value("directory"),
            foreign: super::other_formats::choice(raw),
            disposal: raw.disposal(),
            restoring: restoring(raw),
            claims: Default::default(),
        })
    }
}

fn upkeep(raw: &Raw) -> Upkeep {
    Upkeep {
        inputs: inputs(raw),
        output: output(raw),
        options: options(raw),
    }
}

fn bench(raw: &Raw) -> Bench {
    Bench {
        inputs: Inputs {
            recursion: Some(wanted(raw)),
            ..inputs(raw)
        },
        levels: raw.values("levels").or_else(|| mapped::bench_levels(raw)),
        zstd_levels: raw.values("zstd-levels"),
        runs: raw.value("runs"),
        chunk_len: raw.value("chunk-size"),
        average: match raw.given("geomean") {
            true => Average::OverFiles,
            false => Average::OverBytes,
        },
        threads: mapped::threads(raw).and_then(NonZero::new),
        format: format(raw),
        plot: raw.value("plot"),
        options: options(raw),
    }
}

fn inputs(raw: &Raw) -> Inputs {
    Inputs {
        origins: raw.origins(),
        recursion: raw.given("recursive").then(|| wanted(raw)),
        skipped: Skipped {
            patterns: (raw.values::<PathBuf>("exclude"))
                .filter(|_| raw.given("recursive"))
                .map(Patterns::anywhere),
            compressed: raw.given("exclude-compressed") && raw.mode() == Mode::Compress,
            mounts: raw.given("one-file-system"),
        },
    }
}

fn wanted(raw: &Raw) -> Wanted {
    match raw.mode() {
        Mode::Compress | Mode::Analyze => Wanted::AllButArchives,
        _ => super::other_formats::wanted(raw),
    }
}

fn output(raw: &Raw) -> Output {
    Output {
        destination: raw.destination(),
        force: raw.force(),
        zeros: match (raw.given("no-sparse"), raw.given("sparse")) {
            (true, _) => Zeros::Written,
            (_, true) => Zeros::HolesAnywhere,
            _ => Zeros::Holes,
        },
    }
}

fn storing(raw: &Raw) -> Storing {
    Storing {
        output: output(raw),
        disposal: raw.disposal(),
        excluded: raw.selection().excluded,
        gathering: writing::gathering(raw),
        parity: raw.value("parity"),
        options: options(raw),
    }
}

fn reading(raw: &Raw) -> Reading {
    match raw.given("no-mmap") {
        true => Reading::Copied,
        false => Reading::Mapped,
    }
}

fn restoring(raw: &Raw) -> Restoring {
    Restoring {
        reading: reading(raw),
        selection: raw.selection(),
        memory: raw.value("memory"),
        attributes: super::extracting::attributes(raw),
        on_damage: match raw.given("salvage") {
            true => OnDamage::Salvage,
            false => OnDamage::Stop,
        },
        options: options(raw),
    }
}

fn options(raw: &Raw) -> Options {
    fn set<T>(options: &mut Options, value: Option<T>, setter: fn(Options, T) -> Options) {
        if let Some(value) = value {
            *options = setter(*options, value);
        }
    }
    let mut options = Options::new().threads(0).level(mapped::level(raw));
    set(&mut options, mapped::block_size(raw), Options::block_size);
    set(&mut options, raw.value("model"), Options::model);
    set(&mut options, raw.value("dim"), Options::dimension);
    let layout = raw.value("layout").map(|layout: Layout| {
        let axes: Vec<usize> = raw.value("shape").unwrap_or_default();
        layout.shape(&axes).header(raw.value("header").unwrap_or(0))
    });
    set(&mut options, layout, Options::layout);
    set(&mut options, raw.value("coder"), Options::coder);
    set(&mut options, mapped::threads(raw), Options::threads);
    set(&mut options, mapped::memory(raw), Options::memory_limit);
    options
        .verify(raw.given("verify"))
        .deduplicate(raw.has("long"))
        .rsyncable(raw.given("rsyncable"))
}

fn format(raw: &Raw) -> Format {
    match raw.given("json") {
        true => Format::Json,
        false => Format::Text,
    }
}

fn verbosity(raw: &Raw) -> Verbosity {
    match (raw.given("quiet"), raw.given("verbose")) {
        (true, _) => Verbosity::Quiet,
        (_, true) => Verbosity::Verbose,
        _ => Verbosity::Normal,
    }
}

fn progress(raw: &Raw) -> ShowProgress {
    match (raw.given("progress"), raw.given("no-progress")) {
        (true, _) => ShowProgress::Always,
        (_, true) => ShowProgress::Never,
        _ => ShowProgress::Auto,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_call_becomes_its_own_command() {
        for (call, variant) in [
            ("torz x", "Compress"),
            ("untorz -z x", "Compress"),
            ("torz -a x y -o z", "Create"),
            ("torz --append x", "Live"),
            ("torz --append . -o z", "Append"),
            ("torz --protect x", "Protect"),
            ("untorz --repair x", "Repair"),
            ("torz --compare --only y x", "Compare"),
            ("untorz --repack x", "Repack"),
            ("/bin/torzcat x", "Decompress"),
            ("torz --only y x", "Decompress"),
            ("torz -d --flush-interval 1s", "Decompress"),
            ("torz --range 1:2 x", "Excerpt"),
            ("torz -dc --follow x", "Follow"),
            ("torz -dt --salvage x", "Test"),
            ("torz -dl x", "List"),
            ("torz --analyze x", "Analyze"),
            ("torz --bench x", "Bench"),
            ("torz --generate man", "Generate"),
        ] {
            let invocation = parse(call.split(' ').map(OsString::from)).unwrap();
            let command = format!("{:?}", invocation.command);
            assert_eq!(command.split('(').next(), Some(variant), "{call}");
        }
    }
}
