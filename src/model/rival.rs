//! Whether plain LZ might beat a model, going by a sample that is really parsed.
//!
//! The estimate of LZ is off by up to a third either way, and parsing a whole section takes as long
//! as a model does.

use super::Level;
use crate::coding::entropy::{Cost, Ratio};
use crate::coding::lz::Estimate;
use crate::coding::streams::StreamWriter;
use crate::torus::search::spread;

/// Above the default level, the parsers can come down to this share of a quick parse.
const DEEP_PARSE: Ratio = Ratio(3, 4);

/// One byte in this many is sampled, but enough for codebooks and matches to pay.
const SAMPLE_ONE_IN: usize = 24;
const LEAST_SAMPLE: usize = 16 << 10;
/// A short section has less than that, or its trial would take as long as coding it.
const MOST_SAMPLED_ONE_IN: usize = 8;
const SHORTEST_SAMPLE: usize = 4 << 10;
/// More stretches would each be too short to hold their matches.
const STRETCHES: usize = 8;

/// LZ, as far as it is known before a model codes the same content.
#[derive(Clone, Copy)]
pub struct Rival {
    pub estimate: Estimate,
    /// The share of what a sample and long matches promise that the whole parse may come down to.
    pub reach: Ratio,
}

impl Rival {
    /// Whether a trial shows that LZ might beat the `coded` bytes that a model made of `content`.
    pub fn may_win(
        self,
        streams: &mut StreamWriter,
        content: &[u8],
        coded: usize,
        level: Level,
    ) -> bool {
        let coded = Cost::bytes(coded);
        if level > Level::DEFAULT {
            return coded > self.estimate.parsed
                || coded > streams.quick_size(content).times(DEEP_PARSE);
        }
        let sample = sample(content, 1);
        let parsed = streams
            .quick_size(&sample)
            .scaled(content.len(), sample.len());
        coded > self.estimate.with_long_matches(parsed).times(self.reach)
    }
}

/// Stretches of whole records from all over `records`, joined.
pub fn sample(records: &[u8], width: usize) -> Vec<u8> {
    let count = records.len() / width;
    let least = (records.len() / MOST_SAMPLED_ONE_IN).clamp(SHORTEST_SAMPLE, LEAST_SAMPLE);
    let stretch = (records.len() / SAMPLE_ONE_IN)
        .max(least)
        .div_ceil(STRETCHES * width);
    let Some(slack) = count.checked_sub(STRETCHES * stretch) else {
        return records[..count * width].to_vec();
    };
    let part =
        |(index, skipped)| &records[(skipped + index * stretch) * width..][..stretch * width];
    spread(STRETCHES, slack)
        .enumerate()
        .map(part)
        .collect::<Vec<_>>()
        .concat()
}
