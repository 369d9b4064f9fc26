//! `-l` on a tree or a tar stream: its members, as lines or as JSON.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::os::unix::ffi::OsStrExt;
use std::time::{Duration, UNIX_EPOCH};

use serde_json::{Value, json};
use torz::tree::{Extractor, Member, MemberKind, for_each_member};
use torz::{Error, SeekDecoder};

use super::parity::{coverage_json, coverage_of, coverage_text};
use crate::cli::commands::problems::Problems;
use crate::cli::flags::command::List;
use crate::cli::io::input::spool;
use crate::cli::io::peeked::Peeked;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::size::{human, ratio};
use crate::cli::report::stdout::{self, Format};

/// The start of the year 10000, which RFC 3339 cannot spell.
const END_OF_DATES: u64 = 253_402_300_800;

/// Lists the tree in `source`, which `input` reads.
pub fn list(job: &List, source: &Source, mut input: Peeked, console: &Console) -> Outcome {
    // The tables are found from the end, which a pipe does not allow.
    let spooled = match input.stream_position() {
        Ok(0) => None,
        _ => Some(spool(input).map_err(|cause| {
            (source.name).cannot("copy it to a temporary file to list it", &cause)
        })?),
    };
    let mut problems = Problems::new(&source.name, console);
    let file = spooled.as_ref().unwrap_or(&source.file);
    let is_complete = write_listing(file, source, job, &mut problems);
    problems.warn(false);
    match is_complete {
        Ok(true) => Ok(()),
        Ok(false) if job.members.is_some() => Err(source.name.failure("the listing is incomplete")),
        Ok(false) => {
            Err((source.name).failure("has more content than these members; -dc writes it all"))
        }
        Err(error) => Err(source.name.explain(error, &Name::of("stdout"))),
    }
}

/// Writes each member as it is read, so that their number takes no memory, and tells if those were all.
fn write_listing(
    mut file: &File,
    source: &Source,
    job: &List,
    problems: &mut Problems,
) -> torz::Result<bool> {
    let coverage = coverage_of(file).map_err(Error::Read)?;
    let archive = file.seek(io::SeekFrom::End(0)).map_err(Error::Read)?;
    file.rewind().map_err(Error::Read)?;
    let mut decoder = SeekDecoder::new(file, &job.options)?;
    let content = decoder.content_len();
    let mut output = BufWriter::new(stdout::Writer);
    let mut print = |text: &str| output.write_all(text.as_bytes()).map_err(Error::Write);
    if job.format == Format::Json {
        let file = json!(source.origin.argument());
        let (ratio, parity) = (json!(ratio(content, archive)), coverage_json(coverage));
        print(&format!(
            r#"{{"file":{file},"archive_size":{archive},"content_size":{content},"ratio":{ratio},"parity":{parity},"members":["#
        ))?;
    }
    let (mut count, mut data) = (0_u64, 0_u64);
    let show = |member: &Member| {
        let separator = if count > 0 { "," } else { "" };
        (count, data) = (count + 1, data.saturating_add(member.size));
        print(&match job.format {
            Format::Json => format!("{separator}{}", member_json(member)),
            Format::Text => member_text(member),
        })
    };
    let listed = match &job.members {
        None => for_each_member(&mut decoder, show).map(|it| it.is_complete),
        Some(chosen) => {
            drop(decoder);
            let extractor = Extractor::new(&job.options)
                .only(&chosen.only)
                .exclude(&chosen.excluded);
            (file.rewind().map_err(Error::Read))
                .and_then(|()| extractor.list(file, show, |problem| problems.note(problem)))
                .map(|it| it.problems == 0)
        }
    };
    if job.format == Format::Json {
        let is_complete = matches!(listed, Ok(true));
        print(&format!(
            "],\"member_count\":{count},\"complete\":{is_complete}}}\n"
        ))?;
    } else if listed.is_ok() {
        let (name, ratio) = (&source.name, ratio(data, archive));
        let (data, archive) = (human(data), human(archive));
        let parity = coverage_text(coverage);
        let noun = if count == 1 { "member" } else { "members" };
        print(&format!(
            "{name}: {count} {noun}, {data} -> {archive}, ratio {ratio:.3}{parity}\n"
        ))?;
    }
    let flushed = output.flush().map_err(Error::Write);
    listed.and_then(|listed| flushed.map(|()| listed))
}

/// Its letter in a line, and its name in JSON.
fn spell(kind: MemberKind) -> (char, &'static str) {
    match kind {
        MemberKind::File => ('-', "file"),
        MemberKind::HardLink => ('h', "hard_link"),
        MemberKind::Symlink => ('l', "symlink"),
        MemberKind::CharDevice => ('c', "char_device"),
        MemberKind::BlockDevice => ('b', "block_device"),
        MemberKind::Directory => ('d', "directory"),
        MemberKind::Fifo => ('p', "fifo"),
        _ => ('?', "other"),
    }
}

fn member_text(member: &Member) -> String {
    let shown = |bytes| Name::of(OsStr::from_bytes(bytes));
    let tail = match member.kind {
        MemberKind::Directory => "/".into(),
        MemberKind::Symlink => format!(" -> {}", shown(&member.link)),
        MemberKind::HardLink => format!(" link to {}", shown(&member.link)),
        _ => String::new(),
    };
    let time = match u64::try_from(member.mtime) {
        Ok(seconds @ ..END_OF_DATES) => {
            humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(seconds)).to_string()
        }
        _ => format!("@{}", member.mtime),
    };
    let (letter, mode) = (spell(member.kind).0, permissions(member.mode));
    let (size, path) = (member.size, shown(&member.path));
    format!("{letter}{mode} {size:12} {time:20} {path}{tail}\n")
}

/// As `ls -l` shows them.
fn permissions(mode: u32) -> String {
    let of_class = |(shift, special, letters): (u32, u32, [char; 4])| {
        let has = |bit: u32| mode >> shift & bit != 0;
        [
            if has(4) { 'r' } else { '-' },
            if has(2) { 'w' } else { '-' },
            letters[usize::from(has(1)) + 2 * usize::from(mode & special != 0)],
        ]
    };
    let (set_id, sticky) = (['-', 'x', 'S', 's'], ['-', 'x', 'T', 't']);
    let classes = [
        (6, 0o4000, set_id),
        (3, 0o2000, set_id),
        (0, 0o1000, sticky),
    ];
    classes.into_iter().flat_map(of_class).collect()
}

fn member_json(member: &Member) -> Value {
    let mut fields = json!({
        "kind": spell(member.kind).1,
        "size": member.size,
        "mode": member.mode,
        "mtime": member.mtime,
    });
    match member.is_sparse {
        true => fields["sparse"] = true.into(),
        false => fields["position"] = member.data().start.into(),
    }
    for (key, bytes) in [("path", &member.path), ("link", &member.link)] {
        if key == "path" || !bytes.is_empty() {
            fields[key] = String::from_utf8_lossy(bytes).into();
        }
        if str::from_utf8(bytes).is_err() {
            fields[format!("{key}_bytes")] = bytes[..].into();
        }
    }
    fields
}
