//! What a transform makes of the sample, held apart so that any code can take it.

use super::codes::{self, Production};
use super::{View, matrix};
use crate::coding::entropy::{Coder, Cost, Histogram};
use crate::simd::Isa;
use crate::torus::{Plan, Transform};

pub struct Streams {
    isa: Isa,
    streams: Vec<Vec<u8>>,
    /// Bytes that no code takes: the plan, raw bits, and what lies outside the whole records.
    uncoded: usize,
    pub view: View,
}

impl Streams {
    pub fn plain(isa: Isa, data: &[u8]) -> Self {
        Self::measure(isa, vec![data.to_vec()], data.len(), 0, 0)
    }

    /// The records begin `lead` bytes into `data`. `modulus` is that of the matrix, if it is exact.
    pub fn after(isa: Isa, plan: &Plan, data: &[u8], lead: usize, modulus: Option<f64>) -> Self {
        let records = &data[lead..][..(data.len() - lead) / plan.width() * plan.width()];
        let (mut streams, mut raw_bits, mut header) = (Vec::new(), Vec::new(), Vec::new());
        Transform::new(isa).apply(plan, records, &mut raw_bits, |stream, _, _| {
            streams.push(stream.to_vec());
        });
        plan.write(&mut header);
        let raw = raw_bits.len() + data.len() - records.len();
        let mut measured = Self::measure(isa, streams, data.len(), raw, header.len());
        measured.view = View {
            dimension: plan.width(),
            lanes: plan.lanes.iter().map(ToString::to_string).collect(),
            steps: plan.steps.iter().map(ToString::to_string).collect(),
            matrix: matrix::of_shears(plan, modulus),
            ..measured.view
        };
        measured
    }

    fn measure(isa: Isa, mut streams: Vec<Vec<u8>>, len: usize, raw: usize, header: usize) -> Self {
        streams.retain(|stream| !stream.is_empty());
        let entropy = |stream: &Vec<u8>| Histogram::with(isa, stream).entropy();
        let entropy = streams.iter().map(entropy).sum::<Cost>() + Cost::bytes(raw);
        let range = Production::new(isa, Coder::Range);
        let view = View {
            dimension: 1,
            entropy: entropy.0 as f64 / Cost::bits(len.max(1)).0 as f64,
            range_coded: raw + header + range.size(&streams),
            lanes: Vec::new(),
            steps: Vec::new(),
            matrix: Vec::new(),
            codes: Vec::new(),
        };
        Self {
            isa,
            streams,
            uncoded: raw + header,
            view,
        }
    }

    pub fn with_trials(self) -> View {
        View {
            codes: codes::try_all(self.isa, &self.streams, self.uncoded),
            ..self.view
        }
    }
}
