//! Running every code on the same streams.

use std::time::{Duration, Instant};

use super::Trial;
use crate::classic::Code;
use crate::coding::entropy::{Coder, StreamDecoder, StreamEncoder};
use crate::simd::Isa;
use crate::wire::Reader;

/// The best time of up to this many runs counts.
const MOST_RUNS: usize = 5;
/// The classic codes are slow, so they get no further run after this long.
const CLASSIC_PATIENCE: Duration = Duration::from_millis(20);

trait Codec {
    fn encode(&mut self, stream: &[u8]) -> Vec<u8>;
    fn decode(&mut self, coded: &[u8], len: usize) -> Option<Vec<u8>>;
}

impl Codec for Code {
    fn encode(&mut self, stream: &[u8]) -> Vec<u8> {
        Code::encode(*self, stream).expect("a sample is far below the limit")
    }

    fn decode(&mut self, coded: &[u8], len: usize) -> Option<Vec<u8>> {
        Code::decode(*self, coded, len).ok()
    }
}

/// One of the archiver's coders.
pub struct Production {
    coder: Coder,
    encoder: StreamEncoder,
    decoder: StreamDecoder,
}

impl Production {
    pub fn new(isa: Isa, coder: Coder) -> Self {
        Self {
            coder,
            encoder: StreamEncoder::new(isa),
            decoder: StreamDecoder::new(isa),
        }
    }

    pub fn size(mut self, streams: &[Vec<u8>]) -> usize {
        streams.iter().map(|stream| self.encode(stream).len()).sum()
    }
}

impl Codec for Production {
    fn encode(&mut self, stream: &[u8]) -> Vec<u8> {
        let mut coded = Vec::new();
        self.encoder.encode(stream, self.coder, &mut coded);
        coded
    }

    fn decode(&mut self, coded: &[u8], len: usize) -> Option<Vec<u8>> {
        let mut stream = vec![0; len];
        let decoded = self.decoder.decode(&mut Reader::new(coded), &mut stream);
        decoded.ok().map(|()| stream)
    }
}

/// Each size includes `uncoded` bytes.
pub fn try_all(isa: Isa, streams: &[Vec<u8>], uncoded: usize) -> Vec<Trial> {
    let trial = |name, patience, codec: &mut dyn Codec| {
        let (coded, encoding) = timed(patience, || {
            streams.iter().map(|it| codec.encode(it)).collect()
        });
        let pairs = || coded.iter().zip(streams);
        let mut decode = |(coded, stream): (&Vec<u8>, &Vec<u8>)| codec.decode(coded, stream.len());
        let (decoded, decoding) = timed(patience, || pairs().filter_map(&mut decode).collect());
        assert!(decoded == streams, "{name} must restore what it coded");
        Trial {
            name,
            coded: uncoded + coded.iter().map(Vec::len).sum::<usize>(),
            encoding,
            decoding,
        }
    };
    let own = [
        ("torz-huffman", Coder::Huffman),
        ("torz-range", Coder::Range),
    ];
    let own = own.map(|(name, coder)| trial(name, Duration::MAX, &mut Production::new(isa, coder)));
    let classic = Code::ALL
        .iter()
        .map(|&code| trial(code.name(), CLASSIC_PATIENCE, &mut { code }));
    own.into_iter().chain(classic).collect()
}

fn timed(patience: Duration, mut work: impl FnMut() -> Vec<Vec<u8>>) -> (Vec<Vec<u8>>, Duration) {
    let (began, mut best, mut runs) = (Instant::now(), Duration::MAX, 0);
    loop {
        let start = Instant::now();
        let result = work();
        (best, runs) = (best.min(start.elapsed()), runs + 1);
        if runs == MOST_RUNS || began.elapsed() >= patience {
            return (result, best);
        }
    }
}
