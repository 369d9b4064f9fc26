//! Timing the round trips of one file.

use std::collections::TryReserveError;
use std::io::Read;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

use super::context::{Context, Reason};
use super::setup::Setup;
use super::totals::Cost;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::Outcome;

/// A file, and the memory that each codec in turn writes to.
struct Track {
    content: Vec<u8>,
    chunk_len: usize,
    /// One for each chunk.
    archives: Vec<Vec<u8>>,
    restored: Vec<u8>,
    clock: ClockId,
}

impl Setup {
    /// The length of a file, and each codec's best times on it.
    ///
    /// The codecs take turns, so that a busy spell hits them all.
    pub(super) fn measure(&self, source: &Source, console: &Console) -> Outcome<(u64, Vec<Cost>)> {
        let unreadable = |cause| source.name.cannot("read into memory", &cause);
        let mut content = Vec::new();
        (&source.file)
            .read_to_end(&mut content)
            .map_err(unreadable)?;
        let len = content.len() as u64;
        let mut track = Track::new(content, self).map_err(|cause| unreadable(cause.into()))?;

        let failure = |codec, reason| source.name.failure(format!("{codec}: {reason}"));
        let mut contexts = Vec::new();
        for &codec in &self.codecs {
            let context = Context::new(codec, self.options, self.threads);
            contexts.push(context.map_err(|reason| failure(codec, reason))?);
        }
        let mut costs = vec![Cost::default(); contexts.len()];
        let mut progress = source.progress(console);
        let step = len / u64::from(self.runs) / self.codecs.len() as u64;
        for run in 0..self.runs {
            for ((context, best), &codec) in contexts.iter_mut().zip(&mut costs).zip(&self.codecs) {
                let cost = (track.round_trip(context)).map_err(|reason| failure(codec, reason))?;
                if run == 0 {
                    *best = cost;
                }
                best.compress = best.compress.min(cost.compress);
                best.decompress = best.decompress.min(cost.decompress);
                progress.advance(step);
            }
        }
        Ok((len, costs))
    }
}

impl Track {
    fn new(content: Vec<u8>, setup: &Setup) -> Result<Self, TryReserveError> {
        let chunk_len = setup.chunk_len.map_or(usize::MAX, usize::from);
        let mut archives = Vec::new();
        archives.try_reserve_exact(content.len().div_ceil(chunk_len))?;
        for chunk in chunks(&content, chunk_len) {
            archives.push(touched(zstd_safe::compress_bound(chunk.len()))?);
        }
        Ok(Self {
            restored: touched(content.len())?,
            content,
            chunk_len,
            archives,
            // CPU time leaves out what other programs take, but would hide what threads gain.
            clock: match setup.threads {
                1 => ClockId::ProcessCPUTime,
                _ => ClockId::Monotonic,
            },
        })
    }

    fn round_trip(&mut self, context: &mut Context) -> Result<Cost, Reason> {
        self.archives.iter_mut().for_each(Vec::clear);
        let compress = timed(self.clock, || {
            (chunks(&self.content, self.chunk_len).zip(&mut self.archives))
                .try_for_each(|(chunk, archive)| context.compress(chunk, archive))
        })?;
        // No byte that the codec leaves unwritten may pass for a restored one.
        (self.restored.iter_mut().zip(&self.content)).for_each(|(place, byte)| *place = !byte);
        let mut len = 0;
        let decompress = timed(self.clock, || {
            for archive in &self.archives {
                let rest = &mut self.restored[len..];
                let room = rest.len().min(self.chunk_len);
                len += context.decompress(archive, &mut rest[..room])?;
            }
            Ok(())
        })?;
        if self.restored[..len] != self.content {
            return Err("the content did not come back".into());
        }
        Ok(Cost {
            archive: self.archives.iter().map(|it| it.len() as u64).sum(),
            compress,
            decompress,
        })
    }
}

/// An empty file is one chunk, because it has an archive too.
fn chunks(content: &[u8], len: usize) -> impl Iterator<Item = &[u8]> {
    (content.chunks(len)).chain(content.is_empty().then_some(content))
}

fn timed(clock: ClockId, work: impl FnOnce() -> Result<(), Reason>) -> Result<Duration, Reason> {
    let start = clock_gettime(clock);
    work()?;
    Ok((clock_gettime(clock) - start)
        .try_into()
        .unwrap_or_default())
}

/// Memory whose pages are mapped already, so that the first codec does not pay for that.
fn touched(len: usize) -> Result<Vec<u8>, TryReserveError> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len)?;
    bytes.resize(len, 1);
    Ok(bytes)
}
