//! Coding bytes that may repeat at length.

use super::Settings;
use crate::entropy::{Coder, CoderUse, Cost, Histogram, StreamDecoder, StreamEncoder};
use crate::simd::Isa;
use crate::torus::StreamKind;
use crate::wire::{Malformed, Reader};

pub struct Packer {
    streams: StreamEncoder,
    coder: Coder,
}

impl Packer {
    pub fn new(isa: Isa) -> Self {
        Self {
            streams: StreamEncoder::new(isa),
            coder: Coder::Auto,
        }
    }

    pub fn configure(&mut self, settings: &Settings) {
        self.coder = settings.coder;
    }

    pub fn estimate(&mut self, bytes: &[u8]) -> Cost {
        Histogram::of(bytes).entropy()
    }

    pub fn pack(&mut self, bytes: &[u8], _kind: StreamKind, out: &mut Vec<u8>) {
        self.streams.encode(bytes, self.coder, out);
    }
}

pub struct Unpacker {
    streams: StreamDecoder,
}

impl Unpacker {
    pub fn new(isa: Isa) -> Self {
        Self {
            streams: StreamDecoder::new(isa),
        }
    }

    pub fn unpack(
        &mut self,
        input: &mut Reader,
        _kind: StreamKind,
        bytes: &mut [u8],
    ) -> Result<(), Malformed> {
        self.streams.decode(input, bytes)
    }

    pub fn take_usage(&mut self) -> Vec<CoderUse> {
        self.streams.take_usage()
    }
}
