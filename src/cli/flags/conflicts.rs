//! The flags that do not go together, where that depends on more than their presence.

use std::path::Path;

use super::raw::{Mode, Raw};
use super::zstd;
use crate::cli::io::output::Destination;
use crate::cli::io::remove::Disposal;
use crate::cli::io::source::Origin;

/// What is wrong, and what to do instead.
type Advice = &'static str;

/// The first conflict, which makes the call a usage error.
pub fn refusal(raw: &Raw) -> Option<Advice> {
    let origins = raw.origins();
    zstd::refusal(raw)
        .or_else(|| of_one_output(raw, &origins))
        .or_else(|| of_live_logs(raw, &origins))
        .or_else(|| of_trees(raw, &origins))
}

/// The conflicts that are harmless, because a flag can be ignored.
pub fn warnings(raw: &Raw) -> Vec<Advice> {
    let mut warnings = Vec::new();
    if raw.given("rm") && raw.disposal() == Disposal::Keep {
        warnings.push("--rm has no effect with -c, -t or -l; the sources are kept");
    }
    if raw.folder().is_some() && !raw.destination().is_named_after_source() {
        warnings.push("an output directory has no effect with -c or -o");
    }
    if raw.given("exclude-compressed") && stores_a_tree(raw) {
        warnings.push("--exclude-compressed leaves nothing out of a tree; use --exclude, or -r");
    }
    warnings.extend(zstd::warnings(raw));
    warnings
}

fn stores_a_tree(raw: &Raw) -> bool {
    let has_directory = || (raw.origins().iter()).any(|it| it.path().is_some_and(Path::is_dir));
    raw.mode() == Mode::Compress
        && (raw.given("archive")
            || raw.adds_to_tree()
            || (!raw.given("recursive") && has_directory()))
}

fn of_one_output(raw: &Raw, origins: &[Origin]) -> Option<Advice> {
    let has_several = origins.len() > 1 || raw.given("recursive");
    let takes_several = raw.given("archive") || raw.adds_to_tree();
    if has_several && matches!(raw.destination(), Destination::Named(_)) && !takes_several {
        Some("-o takes one input; to put several in one archive, use -a, and to join them, -c")
    } else if has_several && raw.mode() == Mode::Analyze && raw.has_value("plot") {
        Some("--analyze with --plot takes one input")
    } else {
        None
    }
}

fn of_live_logs(raw: &Raw, origins: &[Origin]) -> Option<Advice> {
    let (is_live, follows) = (raw.is_live(), raw.given("follow"));
    let to_stdout = raw.destination().is_stdout_for(&origins[0]);
    if (is_live || follows) && origins.len() > 1 {
        Some("--flush-interval, --append and --follow take one input")
    } else if is_live && raw.has_value("exclude") {
        Some("--exclude leaves paths out of a tree, and a live log has none")
    } else if (is_live || raw.adds_to_tree()) && raw.given("append") && to_stdout {
        Some("--append needs a file to continue; name it with -o")
    } else if follows && !(raw.mode() == Mode::Decompress && to_stdout) {
        Some("--follow needs -dc")
    } else {
        None
    }
}

fn of_trees(raw: &Raw, origins: &[Origin]) -> Option<Advice> {
    let (mode, together) = (raw.mode(), raw.given("archive"));
    let is_beside = raw.destination().is_named_after_source();
    let removes_archive = mode == Mode::Decompress && raw.disposal() == Disposal::Remove;
    let names_members = raw.given("members") || raw.has_value("only");
    let excludes_in_vain = !raw.selection().excluded.is_empty()
        && !names_members
        && (matches!(mode, Mode::List | Mode::Repack) || raw.has_value("range"));
    if together && (mode != Mode::Compress || origins.contains(&Origin::Stdin)) {
        Some("-a compresses files and directories, and not standard input")
    } else if raw.adds_to_tree() && origins.len() > 1 && is_beside {
        Some("--append needs a tree to add to; name it with -o")
    } else if together && origins.len() > 1 && is_beside {
        Some("-a needs a name for the archive; give it with -o, or use -c")
    } else if joins_tree_and_bytes(raw, origins) {
        Some("-c cannot join a directory and a file; use -a to put them in one archive")
    } else if raw.has_value("directory")
        && !(matches!(mode, Mode::Decompress | Mode::Compare) && is_beside)
    {
        Some(
            "-C names the directory to extract into; it needs -d, and neither -c nor -o (zstd's -C is --check)",
        )
    } else if excludes_in_vain {
        Some("--exclude cannot be used with plain -l, --repack or --range, unless -r is given")
    } else if removes_archive && raw.selection().has_patterns() {
        Some("--rm removes only an archive that was extracted in whole")
    } else {
        None
    }
}

/// Such content would be no tar stream, and could not be extracted.
fn joins_tree_and_bytes(raw: &Raw, origins: &[Origin]) -> bool {
    let joins = origins.len() > 1 && raw.destination() == Destination::Stdout;
    let is_tree = |origin: &Origin| origin.path().is_some_and(Path::is_dir);
    (joins && raw.mode() == Mode::Compress && !raw.given("archive") && !raw.given("recursive"))
        && origins.iter().any(is_tree)
        && !origins.iter().all(is_tree)
}
