//! Decoding what was just encoded, and comparing it with the content.

use crate::buffer::Buffer;
use crate::coding::adaptive::RunningDecoder;
use crate::container::{Block, checksum};
use crate::error::{Error, Result};
use crate::model::BlockDecoder;
use crate::simd::Isa;
use crate::wire::Malformed;

/// Verifies blocks and tables, and keeps the scratch memory for it.
pub struct Verifier {
    isa: Isa,
    decoder: BlockDecoder,
    restored: Buffer,
}

impl Verifier {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            decoder: BlockDecoder::new(isa),
            restored: Buffer::default(),
        }
    }

    pub fn memory(block_len: usize) -> usize {
        BlockDecoder::ample_memory(block_len) + block_len
    }

    /// Requires that a reader gets `content` from `block`, which has no `payload` if it is stored.
    pub fn verify(&mut self, content: &[u8], block: Block, payload: Option<&[u8]>) -> Result<()> {
        if let Some(payload) = payload {
            let restored = self.restored.try_room(block.len).map_err(refused)?;
            self.decoder.decode(payload, restored).map_err(refused)?;
            self.decoder.free_idle();
            require(restored == content)?;
        }
        require(checksum(self.isa, content) == block.checksum)
    }
}

/// Requires that `decoder`, which has had the earlier pieces of the block, gets `content` from `code`.
pub fn verify_piece(decoder: &mut RunningDecoder, content: &[u8], code: &[u8]) -> Result<()> {
    decoder.decode(code, content.len()).map_err(refused)?;
    require(decoder.history().ends_with(content))
}

fn require(is_equal: bool) -> Result<()> {
    is_equal.then_some(()).ok_or(Error::VerificationFailed)
}

/// A lack of memory tells nothing about the payload.
fn refused(cause: Malformed) -> Error {
    match cause {
        Malformed::NoRoom(_) => Error::malformed(cause, 0),
        _ => Error::VerificationFailed,
    }
}

/// Plays a faulty encoder for the content that `options` singles out.
#[cfg(test)]
pub fn spoil(options: &crate::Options, content: &[u8], code: &mut [u8]) {
    if options.spoiled_start == content.first().copied() {
        code[code.len() / 2] ^= 0x55;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::block::{Sealed, Sealer};
    use crate::coding::adaptive::RunningEncoder;
    use crate::model::Role;

    #[test]
    fn a_sound_payload_of_other_content_fails() {
        let (content, isa) = (b"row,1\n".repeat(500), Isa::detect());
        let other = [&content[1..], b"!"].concat();
        let mut sealed = Sealed::default();
        (Sealer::new(&Options::new()).seal(&content, 0, Role::Alone, &mut sealed)).unwrap();
        let (mut verifier, mut block) = (Verifier::new(isa), sealed.block);
        verifier.verify(&content, block, sealed.payload()).unwrap();
        block.checksum = checksum(isa, &other);
        for (content, payload) in [(&other, sealed.payload()), (&content, None)] {
            let verdict = verifier.verify(content, block, payload);
            assert!(matches!(verdict, Err(Error::VerificationFailed)));
        }

        let (mut encoder, mut code) = (RunningEncoder::default(), Vec::new());
        encoder.reset();
        encoder.encode(&content, &mut code);
        let verdicts = [&content, &other].map(|content| {
            let mut decoder = RunningDecoder::default();
            decoder.reset();
            verify_piece(&mut decoder, content, &code).is_ok()
        });
        assert_eq!(verdicts, [true, false]);
    }
}
