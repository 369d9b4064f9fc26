//! Timing round trips, and adding them up.

use std::io::{self, Read};
use std::time::{Duration, Instant};

use super::codec::Codec;
use super::setup::Setup;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::Outcome;
use crate::cli::report::size;

/// What each codec made of some files, each of them compressed on its own.
pub struct Totals {
    pub files: u64,
    pub content: u64,
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy)]
pub struct Row {
    pub codec: Codec,
    pub archive: u64,
    pub compress: Duration,
    pub decompress: Duration,
}

impl Totals {
    pub fn new(codecs: &[Codec]) -> Self {
        let row = |&codec| Row {
            codec,
            archive: 0,
            compress: Duration::ZERO,
            decompress: Duration::ZERO,
        };
        Self {
            files: 0,
            content: 0,
            rows: codecs.iter().map(row).collect(),
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.files += other.files;
        self.content += other.content;
        for (row, other) in self.rows.iter_mut().zip(&other.rows) {
            row.archive += other.archive;
            row.compress += other.compress;
            row.decompress += other.decompress;
        }
    }

    pub fn ratio(&self, row: &Row) -> f64 {
        size::ratio(self.content, row.archive)
    }

    /// In millions of bytes of content a second.
    pub fn speed(&self, time: Duration) -> f64 {
        self.content as f64 * 1e3 / time.as_nanos().max(1) as f64
    }
}

impl Setup {
    /// The best times of one file. The codecs take turns, so that a busy spell hits them all.
    pub(super) fn measure(&self, source: &Source, console: &Console) -> Outcome<Totals> {
        let unreadable = |cause| source.name.cannot("read into memory", &cause);
        let mut content = Vec::new();
        (&source.file)
            .read_to_end(&mut content)
            .map_err(unreadable)?;
        let mut room = touched(zstd_safe::compress_bound(content.len())).map_err(unreadable)?;
        let mut restored = touched(content.len()).map_err(unreadable)?;
        let mut round_trip = |codec: Codec| -> Result<Row, String> {
            // No byte that the codec leaves unwritten may pass for a restored one.
            (restored.iter_mut().zip(&content)).for_each(|(place, byte)| *place = !byte);
            let start = Instant::now();
            let archive = codec.compress(&content, &mut room, (self.options, self.threads))?;
            let middle = Instant::now();
            let len = codec.decompress(&archive, &mut restored, (self.options, self.threads))?;
            let decompress = middle.elapsed();
            if restored[..len] != content {
                return Err("the content did not come back".into());
            }
            Ok(Row {
                codec,
                archive: archive.len() as u64,
                compress: middle - start,
                decompress,
            })
        };

        let mut totals = Totals::new(&self.codecs);
        (totals.files, totals.content) = (1, content.len() as u64);
        let mut progress = source.progress(console);
        let step = totals.content / u64::from(self.runs) / self.codecs.len() as u64;
        for run in 0..self.runs {
            for best in &mut totals.rows {
                let row = round_trip(best.codec)
                    .map_err(|reason| source.name.failure(format!("{}: {reason}", best.codec)))?;
                if run == 0 {
                    *best = row;
                }
                best.compress = best.compress.min(row.compress);
                best.decompress = best.decompress.min(row.decompress);
                progress.advance(step);
            }
        }
        Ok(totals)
    }
}

/// Memory whose pages are mapped already, so that the first codec does not pay for that.
fn touched(len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len)?;
    bytes.resize(len, 1);
    Ok(bytes)
}
