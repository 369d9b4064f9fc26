//! `--follow`: decoding an archive while it grows, is mended and is rotated.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, BufRead, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use nix::poll::{PollFd, PollFlags, poll};
use torz::disk::Fingerprint;
use torz::disk::calls::is_same_file;
use torz::{Decoder, Error, Options};

use super::decompress::{self, Decoding};
use crate::cli::flags::command::Follow;
use crate::cli::io::force::Force;
use crate::cli::io::foreign::Foreign;
use crate::cli::io::input::Input;
use crate::cli::io::output::{Destination, Output, Zeros};
use crate::cli::io::place::Place;
use crate::cli::io::remove::Disposal;
use crate::cli::io::signals;
use crate::cli::io::source::Source;
use crate::cli::io::target::Target;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Outcome, unwrap_error};

/// Milliseconds between two looks at a file that has nothing new.
const NAP: u16 = 100;
/// How many of the bytes last read must still be there for the file to count as only grown.
const WITNESS: usize = 256;

pub fn run(job: &Follow, source: &Source, console: &Console) -> Outcome {
    if !source.metadata.is_file() {
        // The end of a pipe is final.
        let output = Output {
            destination: Destination::Stdout,
            zeros: Zeros::Written,
            force: job.force,
        };
        let foreign = match job.force {
            Force::On => Foreign::PassThrough,
            Force::Off => Foreign::Refuse,
        };
        let decoding = Decoding {
            foreign,
            memory: None,
            options: &job.options,
        };
        let input = &mut Input::new(source);
        return decompress::write_content(input, &output, Disposal::Keep, &decoding, console);
    }
    let (name, target) = (&source.name, Target::open(Place::stdout(source)?)?);
    let mut follower = Follower {
        path: source.path(),
        output: &target.file,
        // More threads would read ahead, and so hold blocks back while the file is quiet.
        options: job.options.threads(1),
        shown: Fingerprint::default(),
    };
    let mut successor = None;
    loop {
        let file = successor.as_ref().unwrap_or(&source.file);
        let turn = follower.pass(file);
        match turn.map_err(|error| name.explain(error, &target.name))? {
            Turn::Rewritten => {}
            Turn::Unrelated => {
                console.warn(&format!(
                    "{name}: has new content; following it from its start"
                ));
                follower.shown = Fingerprint::default();
            }
            Turn::Succeeded { next, is_whole } => {
                if !is_whole {
                    console.warn(&format!("{name}: was rotated without its end"));
                }
                // A file that was replaced, as by --repack, may live on in the next.
                if file.metadata().is_ok_and(|it| it.nlink() > 0) {
                    follower.shown = Fingerprint::default();
                }
                successor = Some(next);
            }
        }
    }
}

/// Why one pass over a file ended.
enum Turn {
    /// Bytes that were read have changed: a torn tail was cut, or the file was emptied.
    Rewritten,
    /// The file does not start with the content that was shown.
    Unrelated,
    /// The file was read to its end, and another has its name.
    Succeeded { next: File, is_whole: bool },
}

struct Follower<'a> {
    path: Option<&'a Path>,
    output: &'a File,
    options: Options,
    /// The content of the current file that has been written out.
    shown: Fingerprint,
}

impl Follower<'_> {
    /// Decodes `file` from its start, and writes what has not been shown.
    fn pass(&mut self, file: &File) -> torz::Result<Turn> {
        let tail = Tail {
            file,
            path: self.path,
            output: self.output,
            offset: 0,
            witness: Vec::new(),
            waits: Cell::new(false),
            rewritten: false,
            next: Cell::new(None),
        };
        let mut decoder = Decoder::with_options(tail, &self.options);
        let mut again = Fingerprint::default();
        let passed = io::copy(
            &mut (&mut decoder).take(self.shown.content_len()),
            &mut again,
        );
        match passed.map_err(unwrap_error) {
            _ if decoder.get_ref().rewritten => return Ok(Turn::Rewritten),
            Ok(_) if again == self.shown => {}
            Ok(_) | Err(Error::Truncated) => return Ok(Turn::Unrelated),
            Err(error) => return Err(error),
        }
        decoder.get_ref().waits.set(true);
        let end = self.show(&mut decoder);
        let tail = decoder.get_ref();
        match (end, tail.next.take()) {
            (Err(error @ Error::Write(_)), _) => Err(error),
            (end @ (Ok(()) | Err(Error::Truncated)), Some(next)) => {
                let is_whole = end.is_ok() || tail.offset == 0;
                Ok(Turn::Succeeded { next, is_whole })
            }
            (Err(error), _) if !tail.rewritten => Err(error),
            _ => Ok(Turn::Rewritten),
        }
    }

    fn show(&mut self, decoder: &mut impl BufRead) -> torz::Result<()> {
        loop {
            let content = decoder.fill_buf().map_err(unwrap_error)?;
            if content.is_empty() {
                return Ok(());
            }
            self.output.write_all(content).map_err(Error::Write)?;
            self.shown.add(content);
            let len = content.len();
            decoder.consume(len);
        }
    }
}

/// A file's bytes, which end only once it has been rewritten or succeeded.
struct Tail<'a> {
    file: &'a File,
    path: Option<&'a Path>,
    output: &'a File,
    offset: u64,
    /// The last bytes before `offset`.
    witness: Vec<u8>,
    /// Off while content that was shown is passed again, all of which must be there already.
    waits: Cell<bool>,
    rewritten: bool,
    next: Cell<Option<File>>,
}

impl Tail<'_> {
    fn read_now(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read_at(buffer, self.offset)?;
        // Checked after the read, so that new bytes are never joined to ones that were cut.
        let now = &mut [0; WITNESS][..self.witness.len()];
        let start = self.offset - now.len() as u64;
        self.rewritten |= match self.file.read_exact_at(now, start) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => true,
            found => found.map(|()| *now != self.witness)?,
        };
        if self.rewritten {
            return Ok(0);
        }
        self.offset += len as u64;
        self.witness
            .extend(&buffer[len.saturating_sub(WITNESS)..len]);
        self.witness
            .drain(..self.witness.len().saturating_sub(WITNESS));
        Ok(len)
    }

    /// Another file under the name. While that is empty, the writer may still be busy with this one.
    fn successor(&self) -> Option<File> {
        let (path, this) = (self.path?, self.file.metadata().ok()?);
        let named = fs::metadata(path).ok()?;
        let has_begun = named.is_file() && named.len() > 0 && !is_same_file(&named, &this);
        has_begun.then(|| File::open(path).ok())?
    }

    /// Sleeps a little. A reader that has left ends the command now, and not at the next line.
    fn nap(&self) {
        let mut output = [PollFd::new(self.output.as_fd(), PollFlags::empty())];
        if poll(&mut output, NAP).is_ok_and(|ready| ready > 0) {
            signals::die_by(libc::SIGPIPE);
        }
    }
}

impl Read for Tail<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.read_now(buffer)?;
            let is_final = self.rewritten || !self.waits.get() || self.next.get_mut().is_some();
            if len > 0 || buffer.is_empty() || is_final {
                return Ok(len);
            }
            match self.successor() {
                // One more round reads what came just before the rotation.
                Some(next) => self.next.set(Some(next)),
                None => self.nap(),
            }
        }
    }
}
