//! Replacing an archive by what its parity says that it was.

use std::fs::File;
use std::io::{self, Seek, Write};

use super::replacement::{Destination, Replacement, decode, unverified};
use crate::block::PushDecoder;
use crate::container::unless_unreadable;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::parity::{Health, Holding, examine_within, repair_within};
use crate::stream::{Salvaged, Salvager};

/// How a [repair](Replacement::repair) went.
#[derive(Debug)]
#[non_exhaustive]
pub struct Repair {
    /// What the parity says.
    pub health: Health,
    /// What decoding still finds wrong with the result.
    pub fault: Option<Error>,
    /// What became of the result.
    pub outcome: Repaired,
}

/// What became of the result of a repair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Repaired {
    /// The archive was whole, and stays in its place.
    Needless,
    /// It is the very bytes that the archive had.
    Whole,
    /// The same, but so many other hard links lead to the damaged file, which is read-only.
    WholeButLinks(u64),
    /// It is still damaged, but better than before, or it went into a stream.
    Partly,
    /// It is no better than the archive, and was dropped.
    Dropped,
}

impl Replacement<'_> {
    /// Mends the archive from its parity, under all its names. It never makes an archive worse: a result
    /// that is still damaged is kept only if something was mended, and no less of its content is intact.
    pub fn repair(mut self, mut progress: impl FnMut(u64)) -> Result<Repair> {
        let options = self.recipe.options;
        let repair = |health, fault, outcome| Repair {
            health,
            fault,
            outcome,
        };
        if matches!(self.destination, Destination::InPlace)
            && decode(self.old()?, io::sink(), &options, &mut progress).is_ok()
        {
            // A changed bit need not change the content, so the parity has its say too.
            let health = examine_within(self.old()?, &options, &mut progress)?;
            if health.mended == 0 && health.beyond_repair == 0 {
                return Ok(repair(health, None, Repaired::Needless));
            }
        }
        self.begin()?;
        if let Destination::Stream(stream) = self.destination {
            let beside = options.keeping(Holding::for_repair(&options)?.repair_memory());
            let mut output = Checking::new(stream, &beside);
            let health = repair_within(self.old()?, &mut output, &options, progress)?;
            let fault = unless_unreadable(output.finish())
                .map_err(unverified)?
                .err();
            return Ok(match fault.is_none() && health.beyond_repair == 0 {
                true => repair(health, None, Repaired::Whole),
                false => repair(health, fault, Repaired::Partly),
            });
        }

        let health = repair_within(self.old()?, self.output(), &options, &mut progress)?;
        self.read_back()?;
        let decoded = decode(self.output(), io::sink(), &options, progress);
        let fault = unless_unreadable(decoded).map_err(unverified)?.err();
        let outcome = if fault.is_none() && health.beyond_repair == 0 {
            match self.reach_all_names() {
                0 => Repaired::Whole,
                others => Repaired::WholeButLinks(others),
            }
        } else {
            let mut new = self.output();
            new.rewind()
                .map_err(|cause| unverified(Error::Read(cause)))?;
            if health.mended == 0 || intact_len(new, &options)? < intact_len(self.old()?, &options)?
            {
                return Ok(repair(health, fault, Repaired::Dropped));
            }
            Repaired::Partly
        };
        self.publish().map(|()| repair(health, fault, outcome))
    }
}

/// The bytes of content that a salvage would get. Unreadable sectors stop that.
fn intact_len(archive: &File, options: &Options) -> Result<u64> {
    let mut len = 0;
    let mut count = || {
        let mut salvager = Salvager::new(archive, options)?;
        while let Some(stretch) = salvager.next_stretch()? {
            if let Salvaged::Intact { bytes, .. } = stretch {
                len += bytes.len() as u64;
            }
        }
        Ok(())
    };
    match count() {
        Err(error @ (Error::MemoryLimit { .. } | Error::OutOfMemory { .. })) => Err(error),
        _ => Ok(len),
    }
}

/// Decodes an archive on its way into a stream, which cannot be read back.
struct Checking<'a> {
    stream: &'a File,
    decoder: Result<PushDecoder>,
    content: Vec<u8>,
}

impl<'a> Checking<'a> {
    /// The content that is taken from the decoder at once, and thrown away.
    const STRIDE: usize = 64 << 10;

    fn new(stream: &'a File, options: &Options) -> Self {
        Self {
            stream,
            decoder: Ok(PushDecoder::new(options)),
            content: vec![0; Self::STRIDE],
        }
    }

    fn finish(mut self) -> Result<()> {
        let mut decoder = self.decoder?;
        while decoder.finish(&mut self.content)? > 0 {}
        Ok(())
    }
}

impl Write for Checking<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.stream.write(bytes)?;
        let mut rest = &bytes[..len];
        while let Ok(decoder) = &mut self.decoder {
            match decoder.decode_part(&mut rest, &mut self.content) {
                Ok(0) if rest.is_empty() => break,
                Ok(_) => {}
                Err(fault) => self.decoder = Err(fault),
            }
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}
