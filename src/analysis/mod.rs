//! Why some data compresses as it does: the figures behind `torz --analyze`.
//!
//! ```no_run
//! let file = std::fs::File::open("samples.bin")?;
//! let analysis = torz::analysis::analyze(file, &torz::Options::new())?;
//! for view in &analysis.byte_torus {
//!     println!("{}: {} -> {}", view.dimension, analysis.bytes.entropy, view.entropy);
//! }
//! # Ok::<(), std::io::Error>(())
//! ```

mod codes;
mod matrix;
mod sample;
mod streams;
#[cfg(test)]
mod tests;

use std::io::{Cursor, Read, Seek};
use std::time::Duration;

use crate::block::Compressor;
use crate::coding::entropy::Cost;
use crate::error::Result;
use crate::model::SectionReport;
use crate::options::Options;
use crate::simd::Isa;
use crate::stream::Inspector;
use crate::torus::byte_torus;
use crate::torus::search::Search;
use crate::work::SearchBudget;
use sample::Sample;
use streams::Streams;

/// The published experiment tries every dimension up to this.
const HIGHEST_DIMENSION: usize = 16;

/// What was measured on an input, or on a sample of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysis {
    /// The bytes in the input. Unknown if it cannot seek and is longer than the sample.
    pub input_len: Option<u64>,
    /// The bytes that all other figures are about.
    pub sample_len: usize,
    /// The size of an archive of the sample.
    pub archive_len: usize,
    /// What that archive is made of. Blocks that are stored as they are have no sections.
    pub sections: Vec<SectionReport>,
    /// The sample as it is.
    pub bytes: View,
    /// After the byte torus of each dimension from 1 to 16 that the sample is long enough for.
    pub byte_torus: Vec<View>,
    /// The same for the torus on words, and for the record width found if that is larger.
    pub word_torus: Vec<View>,
}

/// The sample after one transform.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct View {
    /// The record width in bytes.
    pub dimension: usize,
    /// Order-0 entropy in bits for each byte of the sample. Each stream that the transform makes
    /// has its own histogram, and bits that it leaves uncoded count in full.
    pub entropy: f64,
    /// The size after range coding, with the codebooks and the description of the transform.
    pub range_coded: usize,
    /// Each lane, as in a [`SectionReport`].
    pub lanes: Vec<String>,
    /// Each step, as in a [`SectionReport`].
    pub steps: Vec<String>,
    /// The product of the shears between lanes, row by row: modulo 256 for the byte torus, and
    /// without their rounding for words. Empty if there are no lanes, or more than 256.
    pub matrix: Vec<Vec<f64>>,
    /// What every code makes of it. Of each torus, only the view that range codes smallest has these.
    pub codes: Vec<Trial>,
}

/// One code on one view, decoded again and compared.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// That of a [classic code](crate::classic::Code::name), or `torz-huffman` or `torz-range`.
    pub name: &'static str,
    /// The size, counted as [`View::range_coded`] is.
    pub coded: usize,
    /// The time to encode on one thread, without the transform.
    pub encoding: Duration,
    /// The same to decode.
    pub decoding: Duration,
}

/// Measures `input` from its position on, on the calling thread. It takes some seconds.
///
/// Of more than 2 MiB it takes a sample: eight parts, evenly spread, or the start if seeking fails.
/// All of `options` apply to the archive of the sample, and the level also to the torus on words.
pub fn analyze(input: impl Read + Seek, options: &Options) -> Result<Analysis> {
    let isa = Isa::detect();
    let width_in = |part: &[u8]| Ok(record_width(&structure(part, options)?.1));
    let Sample { data, input_len } = Sample::take(input, width_in)?;
    let (archive_len, sections) = structure(&data, options)?;

    let on_bytes = (1..=HIGHEST_DIMENSION.min(data.len())).map(|dimension| {
        let records = &data[..data.len() - data.len() % dimension];
        let plan = byte_torus::plan(isa, records, dimension);
        Streams::after(isa, &plan, &data, 0, Some(256.0))
    });
    let (mut search, effort) = (Search::new(isa), options.settings.ambition().torus);
    let wider = Some(record_width(&sections)).filter(|&width| width > HIGHEST_DIMENSION);
    let on_words = (1..=HIGHEST_DIMENSION).chain(wider).filter_map(|width| {
        let layouts = search.layouts_of_width(&data, width, &effort);
        let sketch = search.best_plan(
            &data,
            &layouts,
            &effort,
            Cost::INFINITE,
            &mut SearchBudget::endless(),
        )?;
        let found = sketch.complete(&data, &effort);
        Some(Streams::after(isa, &found.plan, &data, found.lead, None))
    });
    Ok(Analysis {
        input_len,
        sample_len: data.len(),
        archive_len,
        sections,
        bytes: Streams::plain(isa, &data).with_trials(),
        byte_torus: compare(on_bytes),
        word_torus: compare(on_words),
    })
}

/// The size and the sections of an archive of `data`.
fn structure(data: &[u8], options: &Options) -> Result<(usize, Vec<SectionReport>)> {
    let mut archive = Vec::new();
    Compressor::new(options).compress_into(data, &mut archive)?;
    let mut sections = Vec::new();
    for block in Inspector::with_sections(Cursor::new(&archive), options) {
        sections.extend(block?.sections);
    }
    Ok((archive.len(), sections))
}

/// That of the longest section of records; 1 without any.
fn record_width(sections: &[SectionReport]) -> usize {
    let widths = (sections.iter()).filter_map(|section| Some((section.len, section.record_width?)));
    widths.max().map_or(1, |(_, width)| width)
}

/// The view of each of the `candidates`, with trials for the smallest.
fn compare(candidates: impl Iterator<Item = Streams>) -> Vec<View> {
    let mut views = Vec::new();
    let smallest = (candidates.inspect(|streams| views.push(streams.view.clone())))
        .enumerate()
        .min_by_key(|(_, streams)| streams.view.range_coded);
    if let Some((at, streams)) = smallest {
        views[at] = streams.with_trials();
    }
    views
}
