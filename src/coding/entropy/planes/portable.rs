//! The plane kernels in plain Rust, eight symbols at a time and without branches on the data.

use std::array;

use super::{Block, BlockBits, FieldSymbols, POSITIONS, SOURCES};

fn octets(blocks: &mut [Block]) -> &mut [[u8; 8]] {
    blocks.as_flattened_mut().as_chunks_mut().0
}

/// The number of set bits in each byte. Looked up, because
/// `count_ones` is slow on targets without an instruction for it.
static ONES: [u8; 256] = {
    let mut counts = [0; 256];
    let mut bits = 0;
    while bits < 256 {
        counts[bits] = bits.count_ones() as u8;
        bits += 1;
    }
    counts
};

#[inline(always)]
fn merge_with(
    bits: &[BlockBits],
    zeros_from: impl Fn(usize) -> [u8; 8],
    ones: &[u8],
    out: &mut [Block],
) -> usize {
    let mut taken = 0;
    // Indexed by the bytes of `SOURCES`: ones count up from the start, zeros down from the end.
    let mut window = [0; 256];
    for (index, (&bits, out)) in bits.as_flattened().iter().zip(octets(out)).enumerate() {
        let zeros = u64::from_le_bytes(zeros_from(index * 8 - taken));
        window[..8].copy_from_slice(&ones[taken..][..8]);
        window[248..].copy_from_slice(&zeros.to_be_bytes());
        for (out, &source) in out.iter_mut().zip(&SOURCES[usize::from(bits)]) {
            *out = window[usize::from(source)];
        }
        taken += usize::from(ONES[usize::from(bits)]);
    }
    taken
}

fn octet(bytes: &[u8], start: usize) -> [u8; 8] {
    let mut octet = [0; 8];
    octet.copy_from_slice(&bytes[start..start + 8]);
    octet
}

pub fn merge(bits: &[BlockBits], zeros: &[u8], ones: &[u8], out: &mut [Block]) -> usize {
    merge_with(bits, |start| octet(zeros, start), ones, out)
}

pub fn scatter(bits: &[BlockBits], common: u8, ones: &[u8], out: &mut [Block]) -> usize {
    merge_with(bits, |_| [common; 8], ones, out)
}

/// A bit for each symbol that passes `test`.
#[inline(always)]
fn mark(symbols: [u8; 8], test: impl Fn(u8) -> bool) -> u8 {
    let flags = u64::from_le_bytes(symbols.map(|symbol| u8::from(test(symbol))));
    (flags.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}

pub fn partition(
    threshold: u8,
    ranks: &mut [u8],
    zeros: &mut [u8],
    bits: &mut [BlockBits],
) -> usize {
    let mut ones = 0;
    for (index, bits) in bits.as_flattened_mut().iter_mut().enumerate() {
        let eight = octet(ranks, index * 8);
        *bits = mark(eight, |rank| rank >= threshold);
        let (set, clear) = POSITIONS[usize::from(*bits)].split_at(8);
        for (out, &position) in zeros[index * 8 - ones..][..8].iter_mut().zip(clear) {
            *out = eight[usize::from(position & 7)];
        }
        for (out, &position) in ranks[ones..][..8].iter_mut().zip(set) {
            *out = eight[usize::from(position & 7)];
        }
        ones += usize::from(ONES[usize::from(*bits)]);
    }
    ones
}

pub fn sift(common: u8, symbols: &[Block], others: &mut [u8], bits: &mut [BlockBits]) -> usize {
    let mut count = 0;
    let symbols = symbols.as_flattened().as_chunks::<8>().0;
    for (eight, bits) in symbols.iter().zip(bits.as_flattened_mut()) {
        *bits = mark(*eight, |symbol| symbol != common);
        let positions = &POSITIONS[usize::from(*bits)];
        for (out, &position) in others[count..][..8].iter_mut().zip(positions) {
            *out = eight[usize::from(position & 7)];
        }
        count += usize::from(ONES[usize::from(*bits)]);
    }
    count
}

pub fn unpack(width: usize, fields: &[u8], symbols: &FieldSymbols, out: &mut [Block]) {
    let mask = ((1 << width) - 1) % symbols.len();
    for (index, out) in octets(out).iter_mut().enumerate() {
        let word = u64::from_le_bytes(octet(fields, index * width));
        *out = array::from_fn(|field| symbols[(word >> (field * width)) as usize & mask]);
    }
}

pub fn pack(width: usize, first: u8, ranks: &[Block], fields: &mut [u8]) {
    for (index, eight) in ranks.as_flattened().as_chunks::<8>().0.iter().enumerate() {
        let word = eight.iter().rev().fold(0, |word, rank| {
            word << width | u64::from(rank.saturating_sub(first))
        });
        fields[index * width..][..8].copy_from_slice(&word.to_le_bytes());
    }
}

pub fn translate(map: &[u8; 256], symbols: &[Block], out: &mut [Block]) {
    for (out, &symbol) in out
        .as_flattened_mut()
        .iter_mut()
        .zip(symbols.as_flattened())
    {
        *out = map[usize::from(symbol)];
    }
}
