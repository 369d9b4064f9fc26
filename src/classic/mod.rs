//! The classic codes, written to be read and compared with. No archive uses them.
//!
//! ```
//! use torz::classic::Code;
//!
//! let message = b"abracadabra".repeat(100);
//! for &code in Code::ALL {
//!     let coded = code.encode(&message)?;
//!     assert!(coded.len() < message.len());
//!     assert_eq!(code.decode(&coded, message.len())?, message);
//! }
//! # Ok::<(), torz::classic::Error>(())
//! ```
//!
//! A coded message holds its length and whatever table its code needs, but no checksum and no name
//! of the code. It is not a storage format: only the version that wrote it is sure to read it.

mod adaptive_huffman;
mod allocca;
mod arithmetic;
mod bits;
mod decodable;
mod dictionary;
mod elias;
mod fano;
mod golomb;
mod huffman;
mod limited;
mod lz78;
mod pairs;
mod prefix;
mod shannon;
mod table;
#[cfg(test)]
mod tests;
mod truncated;
mod tunstall;
mod unary;

pub use decodable::{is_uniquely_decodable, satisfies_kraft};
pub use huffman::HuffmanTree;

use crate::coding::entropy::bits::{BitReader, BitWriter};
use crate::wire::{Malformed, Reader, ensure, put_count};

/// Keeps counts within 32 bits, and codewords within 64.
const LONGEST_MESSAGE: usize = 1 << 30;

type Decoded<T = Vec<u8>> = Result<T, Malformed>;

/// A code for messages of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Code {
    /// Shannon's: a byte of probability p takes ceil(-log2 p) bits.
    Shannon,
    /// Fano's: the bytes, sorted by count, are split as evenly as possible, again and again.
    Fano,
    /// Huffman's, with the least variance of lengths.
    Huffman,
    /// The best prefix code of at most 12 bits, by Larmore and Hirschberg's package-merge.
    LimitedHuffman,
    /// Huffman's over pairs of bytes.
    HuffmanPairs,
    /// Faller's and Gallager's Huffman tree, updated after each byte. No table is sent.
    AdaptiveHuffman,
    /// Each byte's rank by frequency, in unary.
    Unary,
    /// The rank in truncated binary.
    TruncatedBinary,
    /// The rank in Golomb's code, with the best divisor.
    Golomb,
    /// Shannon-Fano-Elias: the midpoint of each byte's share of the unit interval.
    Elias,
    /// Arithmetic coding with the counts of the whole message.
    Arithmetic,
    /// Arithmetic coding with counts that start uniform. No table is sent.
    AdaptiveArithmetic,
    /// Ziv and Lempel's dictionary of 1978.
    Lz78,
    /// Tunstall's: words of varying length get codewords of one length.
    Tunstall,
    /// Allocca's variant of Tunstall's, with encoding delay.
    Allocca,
}

/// Why a message was not coded or decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The message is longer than 1 GiB, or than the caller allowed.
    #[error("the message is longer than the limit of {limit} bytes")]
    TooLong {
        /// The limit in bytes.
        limit: usize,
    },
    /// The input stops before the message is complete.
    #[error("the coded message is truncated")]
    Truncated,
    /// The input is not a message in this code.
    #[error("the coded message has an invalid {field}")]
    Invalid {
        /// What was found wrong.
        field: &'static str,
    },
}

impl Code {
    /// Every code.
    pub const ALL: &[Self] = &[
        Self::Shannon,
        Self::Fano,
        Self::Huffman,
        Self::LimitedHuffman,
        Self::HuffmanPairs,
        Self::AdaptiveHuffman,
        Self::Unary,
        Self::TruncatedBinary,
        Self::Golomb,
        Self::Elias,
        Self::Arithmetic,
        Self::AdaptiveArithmetic,
        Self::Lz78,
        Self::Tunstall,
        Self::Allocca,
    ];

    /// A short name, such as `adaptive-huffman`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Shannon => "shannon",
            Self::Fano => "fano",
            Self::Huffman => "huffman",
            Self::LimitedHuffman => "limited-huffman",
            Self::HuffmanPairs => "huffman-pairs",
            Self::AdaptiveHuffman => "adaptive-huffman",
            Self::Unary => "unary",
            Self::TruncatedBinary => "truncated-binary",
            Self::Golomb => "golomb",
            Self::Elias => "elias",
            Self::Arithmetic => "arithmetic",
            Self::AdaptiveArithmetic => "adaptive-arithmetic",
            Self::Lz78 => "lz78",
            Self::Tunstall => "tunstall",
            Self::Allocca => "allocca",
        }
    }

    /// Codes `message`. Fails only if it is longer than 1 GiB.
    pub fn encode(self, message: &[u8]) -> Result<Vec<u8>, Error> {
        check_len(message.len() as u64, LONGEST_MESSAGE)?;
        let mut coded = Vec::new();
        put_count(&mut coded, message.len());
        if !message.is_empty() {
            let mut out = BitWriter::new(&mut coded);
            self.write(message, &mut out);
            out.finish();
        }
        Ok(coded)
    }

    /// Restores the message that is all of `coded`, unless it is longer than `limit` bytes.
    ///
    /// Damage gives an error or another message, and never a panic.
    pub fn decode(self, coded: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
        let explain = |cause| match cause {
            Malformed::Overrun => Error::Truncated,
            Malformed::NoRoom(_) | Malformed::OverLimit { .. } => {
                Error::Invalid { field: "length" }
            }
            Malformed::Invalid(field) => Error::Invalid { field },
            Malformed::UnknownId { what, .. } => Error::Invalid { field: what.name() },
        };
        let mut header = Reader::new(coded);
        let len = check_len(header.varint().map_err(explain)?, limit)?;
        let mut input = BitReader::new(header.rest());
        let message = match len {
            0 => Ok(Vec::new()),
            _ => self.read(&mut input, len),
        };
        // The zeros that are read past the end explain any other fault.
        if input.is_past_end() {
            return Err(Error::Truncated);
        }
        let message = message.map_err(explain)?;
        ensure(input.bytes_read() == header.rest().len(), "end").map_err(explain)?;
        Ok(message)
    }

    fn write(self, message: &[u8], out: &mut BitWriter) {
        match self {
            Self::Shannon => prefix::encode(message, shannon::lengths, out),
            Self::Fano => prefix::encode(message, fano::lengths, out),
            Self::Huffman => prefix::encode(message, huffman::lengths, out),
            Self::LimitedHuffman => prefix::encode(message, limited::lengths, out),
            Self::HuffmanPairs => pairs::encode(message, out),
            Self::AdaptiveHuffman => adaptive_huffman::encode(message, out),
            Self::Unary => unary::encode(message, out),
            Self::TruncatedBinary => truncated::encode(message, out),
            Self::Golomb => golomb::encode(message, out),
            Self::Elias => elias::encode(message, out),
            Self::Arithmetic => arithmetic::encode_static(message, out),
            Self::AdaptiveArithmetic => arithmetic::encode_adaptive(message, out),
            Self::Lz78 => lz78::encode(message, out),
            Self::Tunstall => dictionary::encode(message, tunstall::dictionary, out),
            Self::Allocca => dictionary::encode(message, allocca::dictionary, out),
        }
    }

    fn read(self, input: &mut BitReader, len: usize) -> Decoded {
        match self {
            Self::Shannon | Self::Fano | Self::Huffman | Self::LimitedHuffman => {
                prefix::decode(input, len)
            }
            Self::HuffmanPairs => pairs::decode(input, len),
            Self::AdaptiveHuffman => adaptive_huffman::decode(input, len),
            Self::Unary => unary::decode(input, len),
            Self::TruncatedBinary => truncated::decode(input, len),
            Self::Golomb => golomb::decode(input, len),
            Self::Elias => elias::decode(input, len),
            Self::Arithmetic => arithmetic::decode_static(input, len),
            Self::AdaptiveArithmetic => arithmetic::decode_adaptive(input, len),
            Self::Lz78 => lz78::decode(input, len),
            Self::Tunstall => dictionary::decode(input, len, tunstall::dictionary),
            Self::Allocca => dictionary::decode(input, len, allocca::dictionary),
        }
    }
}

fn check_len(len: u64, limit: usize) -> Result<usize, Error> {
    let limit = limit.min(LONGEST_MESSAGE);
    (usize::try_from(len).ok())
        .filter(|&len| len <= limit)
        .ok_or(Error::TooLong { limit })
}
