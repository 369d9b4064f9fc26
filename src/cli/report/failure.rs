//! Errors as the user reads them: the file, the cause, and the way out.

use std::fmt::{self, Display, Write};
use std::io;
use std::path::Path;

use torz::Error;
use torz::archive::FileError;

use super::size;

/// The result of working on one file.
pub type Outcome<T = ()> = Result<T, Failure>;

/// A file's name, made safe for a terminal.
#[derive(Clone, Debug)]
pub struct Name(String);

impl Name {
    pub fn of(path: impl AsRef<Path>) -> Self {
        let mut name = String::new();
        for chunk in path.as_ref().as_os_str().as_encoded_bytes().utf8_chunks() {
            for letter in chunk.valid().chars() {
                // Beside the controls, the marks that reorder the text around them.
                if letter.is_control()
                    || matches!(letter, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
                {
                    name.extend(letter.escape_default());
                } else {
                    name.push(letter);
                }
            }
            for byte in chunk.invalid() {
                let _ = write!(name, "\\x{byte:02x}");
            }
        }
        Self(name)
    }

    /// The failure of this file for `reason`.
    pub fn failure(&self, reason: impl Display) -> Failure {
        Failure {
            text: format!("{self}: {reason}"),
            damage: None,
        }
    }

    /// The failure to `act` on this file.
    pub fn cannot(&self, act: &str, cause: &io::Error) -> Failure {
        let way_out = match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                "; free some space or write elsewhere"
            }
            _ => "",
        };
        self.failure(format_args!("cannot {act}: {}{way_out}", cause_text(cause)))
    }

    /// The failure to change this file.
    pub fn refuse(&self, error: FileError) -> Failure {
        let way_out = match error {
            FileError::Io { act, cause } => return self.cannot(act, &cause),
            FileError::Unverified(error) => return self.cannot("verify", &(*error).into()),
            FileError::Stranded { kept, cause } => {
                let act = format!(
                    "overwrite it, so the whole output stays in {}",
                    Self::of(kept)
                );
                return self.cannot(&act, &cause);
            }
            FileError::Exists => "use -f to overwrite it",
            FileError::NotRegular => "name another output with -o",
            FileError::Locked => "stop that one, or name another output",
            FileError::Unfinished => "rotate it, or stop its writer",
            FileError::IsTree => "extract it, and archive it again",
            FileError::NoTree => "it takes no paths, so name another output",
            _ => return self.failure(error),
        };
        self.failure(format_args!("{error}; {way_out}"))
    }

    /// The failure of the library on this input, whose output is called `output`.
    pub fn explain(&self, error: Error, output: &Self) -> Failure {
        let way_out = match error {
            Error::Read(cause) => {
                let failure = self.cannot("read", &cause);
                let is_bad_sector = cause.raw_os_error() == Some(libc::EIO);
                return Failure {
                    damage: is_bad_sector.then(|| failure.text.clone()),
                    ..failure
                };
            }
            Error::Write(cause) => {
                return match cause.downcast() {
                    Ok(error) => self.explain(error, output),
                    Err(cause) => output.cannot("write", &cause),
                };
            }
            Error::File(error @ (FileError::Unfinished | FileError::IsTree)) => {
                return self.refuse(error);
            }
            Error::File(error) => return output.refuse(error),
            Error::Temporary(cause) => {
                return self.cannot("use a temporary file (TMPDIR says where)", &cause);
            }
            Error::InputShrank => "try again, or use --no-mmap to take what can be read",
            Error::NotAnArchive {
                format: Some("gzip" | "xz" | "bzip2" | "zstd"),
            } => "plain -d and -t read it, and --repack turns it into an archive",
            Error::NotAnArchive { format: Some(_) } => "open it with that format's own tool",
            Error::NotAnArchive { format: None } => "-dcf copies input that is not compressed",
            Error::Unsupported { .. } => "it needs a newer torz, or is damaged",
            Error::Truncated => "-dc writes every whole block that is left",
            Error::Damaged { .. } => "--salvage writes every intact block",
            Error::TrailingData { .. } => "-dc writes the whole content before it",
            Error::InvalidTar { .. } => "plain -dc writes it as it is",
            Error::OutOfMemory { .. } => "raise the limit (ulimit -v), or free some",
            Error::MemoryLimit { needed, limit } => {
                let (limit, enough) = (size::human(limit), needed.div_ceil(1 << 20));
                return self.failure(format_args!(
                    "blocks of this size do not fit in {limit}; use --memory {enough}M or more"
                ));
            }
            _ => return self.failure(error),
        };
        let is_damage = !matches!(
            error,
            Error::InputShrank
                | Error::NotAnArchive { format: Some(_) }
                | Error::InvalidTar { .. }
                | Error::OutOfMemory { .. }
        );
        Failure {
            damage: is_damage.then(|| format!("{self}: {error}")),
            ..self.failure(format_args!("{error}; {way_out}"))
        }
    }
}

/// The system's words for `cause`, without its number.
pub fn cause_text(cause: &io::Error) -> String {
    let mut text = cause.to_string();
    text.truncate(text.find(" (os error").unwrap_or(text.len()));
    text
}

/// The library's error, from a decoder that was used as a reader.
pub fn unwrap_error(cause: io::Error) -> Error {
    cause.downcast().unwrap_or_else(Error::Read)
}

impl Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// Why one file was not stored or restored.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
pub struct Failure {
    text: String,
    /// The text without its way out, if parity might offer a better one.
    damage: Option<String>,
}

impl Failure {
    pub fn is_damage(&self) -> bool {
        self.damage.is_some()
    }

    /// Names another way out of damage.
    pub fn advising(self, way_out: impl Display) -> Self {
        let text = format!("{}; {way_out}", self.damage.unwrap_or(self.text));
        Self { text, damage: None }
    }

    pub fn adding(self, remark: impl Display) -> Self {
        let text = format!("{}; {remark}", self.text);
        Self { text, damage: None }
    }
}
