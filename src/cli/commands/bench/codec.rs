//! The codecs that are compared. Each call starts afresh, with no context kept from the last.

use std::borrow::Cow;
use std::fmt::{self, Display};

use torz::{Decoder, Decompressor, Level, Options};
use zstd_safe::{CCtx, CParameter};

#[derive(Clone, Copy, Debug)]
pub enum Codec {
    Torz(Level),
    Zstd(i32),
    /// A plain copy on one thread: what the memory allows.
    Memcpy,
}

impl Codec {
    pub fn name(self) -> &'static str {
        match self {
            Self::Torz(_) => "torz",
            Self::Zstd(_) => "zstd",
            Self::Memcpy => "memcpy",
        }
    }

    pub fn level(self) -> Option<i32> {
        match self {
            Self::Torz(level) => Some(level.get().into()),
            Self::Zstd(level) => Some(level),
            Self::Memcpy => None,
        }
    }

    /// The level as the codec's own command spells it.
    pub fn flag(self) -> String {
        match self.level() {
            Some(level @ ..0) => format!("--fast={}", -level),
            Some(level) => format!("-{level}"),
            None => String::new(),
        }
    }

    /// `room` must hold [`zstd_safe::compress_bound`] bytes.
    pub fn compress<'a>(
        self,
        content: &[u8],
        room: &'a mut [u8],
        (options, threads): (Options, usize),
    ) -> Result<Cow<'a, [u8]>, String> {
        let len = match self {
            Self::Torz(level) => {
                let archive = torz::compress(content, &options.level(level));
                return archive.map(Cow::Owned).map_err(|error| error.to_string());
            }
            Self::Zstd(level) => {
                let mut context = CCtx::create();
                for parameter in [
                    CParameter::CompressionLevel(level),
                    // torz always checks its content, and so does the zstd command.
                    CParameter::ChecksumFlag(true),
                    // With no workers, the calling thread does the work.
                    CParameter::NbWorkers(if threads > 1 { threads as u32 } else { 0 }),
                ] {
                    context.set_parameter(parameter).map_err(zstd_error)?;
                }
                context.compress2(room, content).map_err(zstd_error)?
            }
            Self::Memcpy => copy(content, room),
        };
        Ok(Cow::Borrowed(&room[..len]))
    }

    /// Returns how much of `room` the content fills.
    pub fn decompress(
        self,
        archive: &[u8],
        room: &mut [u8],
        (options, threads): (Options, usize),
    ) -> Result<usize, String> {
        match self {
            // Like libzstd below, this goes from slice to slice with a new context. It has no threads.
            Self::Torz(_) if threads == 1 => (Decompressor::new(&options))
                .decompress_into(archive, room)
                .map_err(|error| error.to_string()),
            Self::Torz(_) => (Decoder::with_options(archive, &options).write_to(room))
                .map(|len| len as usize)
                .map_err(|error| error.to_string()),
            Self::Zstd(_) => zstd_safe::decompress(room, archive).map_err(zstd_error),
            Self::Memcpy => Ok(copy(archive, room)),
        }
    }
}

impl Display for Codec {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(format!("{} {}", self.name(), self.flag()).trim_end())
    }
}

fn copy(bytes: &[u8], room: &mut [u8]) -> usize {
    room[..bytes.len()].copy_from_slice(bytes);
    std::hint::black_box(room);
    bytes.len()
}

fn zstd_error(code: usize) -> String {
    zstd_safe::get_error_name(code).into()
}
