//! Running a codec, with the memory that it keeps from call to call.

use torz::{Compressor, Decoder, Decompressor, Encoder, Options};
use zstd_safe::{CCtx, CParameter, DCtx};

use super::codec::Codec;

/// Why a codec failed.
pub type Reason = String;

pub enum Context {
    Torz(Box<(Compressor, Decompressor)>),
    /// A context has no threads, so each call starts its own streams.
    ThreadedTorz(Box<Options>),
    Zstd(CCtx<'static>, DCtx<'static>),
    Memcpy,
}

impl Context {
    pub fn new(codec: Codec, options: Options, threads: usize) -> Result<Self, Reason> {
        Ok(match codec {
            Codec::Torz(level) if threads > 1 => Self::ThreadedTorz(Box::new(options.level(level))),
            Codec::Torz(level) => {
                let options = options.level(level);
                Self::Torz(Box::new((
                    Compressor::new(&options),
                    Decompressor::new(&options),
                )))
            }
            Codec::Zstd(level) => {
                let mut context = CCtx::create();
                for parameter in [
                    CParameter::CompressionLevel(level),
                    // torz always checks its content, and so does the zstd command.
                    CParameter::ChecksumFlag(true),
                    // With no workers, the calling thread does the work.
                    CParameter::NbWorkers(if threads > 1 { threads as u32 } else { 0 }),
                ] {
                    context.set_parameter(parameter).map_err(zstd_reason)?;
                }
                Self::Zstd(context, DCtx::create())
            }
            Codec::Memcpy => Self::Memcpy,
        })
    }

    /// `archive` must be empty, and have room for [`zstd_safe::compress_bound`] bytes.
    pub fn compress(&mut self, content: &[u8], archive: &mut Vec<u8>) -> Result<(), Reason> {
        match self {
            Self::Torz(contexts) => contexts.0.compress_into(content, archive).map_err(reason)?,
            Self::ThreadedTorz(options) => {
                let mut encoder = Encoder::new(archive, options);
                encoder.read_from(content).map_err(reason)?;
                encoder.finish().map_err(reason)?;
            }
            Self::Zstd(context, _) => {
                _ = context.compress2(archive, content).map_err(zstd_reason)?
            }
            Self::Memcpy => archive.extend_from_slice(content),
        }
        Ok(())
    }

    /// Returns how much of `room` the content fills.
    pub fn decompress(&mut self, archive: &[u8], room: &mut [u8]) -> Result<usize, Reason> {
        match self {
            Self::Torz(contexts) => contexts.1.decompress_into(archive, room).map_err(reason),
            Self::ThreadedTorz(options) => (Decoder::with_options(archive, options).write_to(room))
                .map(|len| len as usize)
                .map_err(reason),
            Self::Zstd(_, context) => context.decompress(room, archive).map_err(zstd_reason),
            Self::Memcpy => {
                room.copy_from_slice(archive);
                Ok(std::hint::black_box(room).len())
            }
        }
    }
}

fn reason(error: torz::Error) -> Reason {
    error.to_string()
}

fn zstd_reason(code: usize) -> Reason {
    zstd_safe::get_error_name(code).into()
}
