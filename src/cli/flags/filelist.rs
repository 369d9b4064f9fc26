//! `--filelist`: paths that come in a file, and not as arguments.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use clap::error::ErrorKind;

use crate::cli::io::source::Origin;
use crate::cli::report::failure::Outcome;

/// No system opens a longer path. The limit ends the reading of a file that is no list.
const MAX_PATH: u64 = 64 << 10;

/// The paths among the arguments, and then those of each list. A list that cannot be used gives an
/// error of the kind [`ErrorKind::Io`].
pub fn paths(matches: &ArgMatches) -> Result<Vec<PathBuf>, clap::Error> {
    let given = |id| {
        matches
            .get_many::<PathBuf>(id)
            .into_iter()
            .flatten()
            .cloned()
    };
    let mut paths: Vec<_> = given("files").collect();
    let lists: Vec<_> = given("filelist").map(Origin::from_argument).collect();
    if lists.contains(&Origin::Stdin) && paths.iter().any(|path| path.as_os_str() == "-") {
        let advice = "standard input cannot be both a list and an input\n";
        return Err(clap::Error::raw(ErrorKind::ArgumentConflict, advice));
    }
    let unusable = |failure| clap::Error::raw(ErrorKind::Io, format!("{failure}\n"));
    for list in &lists {
        paths.extend(read(list, matches.get_flag("null")).map_err(unusable)?);
    }
    match lists.first() {
        // With no path at all, the command would turn to standard input.
        Some(list) if paths.is_empty() => Err(unusable(list.name().failure("lists no paths"))),
        _ => Ok(paths),
    }
}

fn read(list: &Origin, has_nuls: bool) -> Outcome<Vec<PathBuf>> {
    let paths = match list.path() {
        Some(path) => File::open(path).and_then(|file| split(file, has_nuls)),
        None => split(io::stdin(), has_nuls),
    };
    paths.map_err(|cause| list.name().cannot("read the list", &cause))
}

/// No path holds a NUL, so a list of such paths shows one before the longest path is over.
fn split(mut list: impl Read, has_nuls: bool) -> io::Result<Vec<PathBuf>> {
    let mut start = Vec::new();
    (&mut list).take(MAX_PATH).read_to_end(&mut start)?;
    let end = if has_nuls || start.contains(&0) {
        0
    } else {
        b'\n'
    };
    let mut list = BufReader::new(start.as_slice().chain(list));
    let (mut paths, mut line) = (Vec::new(), Vec::new());
    while (&mut list).take(MAX_PATH).read_until(end, &mut line)? > 0 {
        match line.strip_suffix(&[end]).unwrap_or(&line) {
            b"" => {}
            // In a list this is a file like any other, and not standard input.
            b"-" => paths.push("./-".into()),
            path if path.len() as u64 == MAX_PATH => {
                return Err(io::Error::other(
                    "it has a line that is too long for a path",
                ));
            }
            path => paths.push(Path::new(OsStr::from_bytes(path)).to_owned()),
        }
        line.clear();
    }
    Ok(paths)
}
