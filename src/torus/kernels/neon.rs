//! The torus kernels for NEON.

use std::arch::aarch64::*;
use std::array::from_fn;

use bytemuck::{cast, pod_read_unaligned};

use super::shuffle::{Shuffle, Shuffles, WINDOW, records_in_reach, strips};
use crate::simd::kernels;
use crate::torus::word::{Narrow, WordSize};

const BATCH: usize = 4;

fn load(words: &[Narrow], at: usize) -> int32x4_t {
    pod_read_unaligned(bytemuck::cast_slice(&words[at..at + BATCH]))
}

fn store(words: &mut [Narrow], at: usize, vector: int32x4_t) {
    words[at..at + BATCH].copy_from_slice(&cast::<_, [Narrow; BATCH]>(vector));
}

fn window(bytes: &[u8]) -> uint8x16_t {
    pod_read_unaligned(&bytes[..WINDOW])
}

fn put_window(bytes: &mut [u8], window: uint8x16_t) {
    bytes[..WINDOW].copy_from_slice(&cast::<_, [u8; WINDOW]>(window));
}

/// How many records the kernels take.
fn records(shuffles: &Shuffles, width: usize, len: usize) -> usize {
    match shuffles {
        Shuffles::Dense(_) => records_in_reach(len, width, WINDOW, BATCH),
        Shuffles::Quads(quads) => quads.last().map_or(0, |last| {
            records_in_reach(len, width, last.offset + WINDOW, BATCH)
        }),
    }
}

kernels! { Neon:
    /// Gathers the narrow lanes of the first records, and returns how many records that was.
    pub fn gather(shuffles: &Shuffles, width: usize, data: &[u8], words: &mut [Narrow]) -> usize {
        let records = records(shuffles, width, data.len());
        match shuffles {
            Shuffles::Dense(lanes) => {
                for lane in lanes {
                    let (order, down) = (window(&lane.gather), vdupq_n_s32(-lane.unused_bits[0]));
                    for record in (0..records).step_by(BATCH) {
                        let raised = vqtbl1q_u8(window(&data[record * width..]), order);
                        store(words, lane.starts[0] + record, vshlq_s32(cast(raised), down));
                    }
                }
            }
            Shuffles::Quads(quads) => {
                for strip in strips(records, width, BATCH) {
                    for quad in quads {
                        strip.clone().for_each(|record| gather_quad(quad, width, record, data, words));
                    }
                }
            }
        }
        records
    }

    #[inline]
    fn gather_quad(quad: &Shuffle<WINDOW, 4>, width: usize, record: usize, data: &[u8], words: &mut [Narrow]) {
        let (order, down) = (cast(quad.gather), vnegq_s32(cast(quad.unused_bits)));
        let bytes = &data[record * width + quad.offset..];
        let rows = from_fn(|row| vshlq_s32(cast(vqtbl1q_u8(window(&bytes[row * width..]), order)), down));
        for (start, lane) in quad.starts.into_iter().zip(transpose_four(rows)) {
            store(words, start + record, lane);
        }
    }

    /// The reverse of [`gather`]. Bytes that it does not restore may be overwritten.
    pub fn scatter(shuffles: &Shuffles, width: usize, words: &[Narrow], data: &mut [u8]) -> usize {
        let records = records(shuffles, width, data.len());
        match shuffles {
            Shuffles::Dense(lanes) => {
                for record in (0..records).step_by(BATCH) {
                    // Past four records the look-ups yield bytes that the next store replaces.
                    let merged = lanes.iter().fold(vdupq_n_u8(0), |merged, lane| {
                        vqtbx1q_u8(merged, cast(load(words, lane.starts[0] + record)), window(&lane.scatter))
                    });
                    put_window(&mut data[record * width..], merged);
                }
            }
            Shuffles::Quads(quads) => {
                for strip in strips(records, width, BATCH) {
                    for (index, quad) in quads.iter().enumerate() {
                        // Such a window reaches into the next record, where earlier quads are in place.
                        let must_blend = index > 0 && quad.offset + WINDOW > width;
                        for record in strip.clone() {
                            let rows = transpose_four(from_fn(|slot| load(words, quad.starts[slot] + record)));
                            for (row, new) in (record..).zip(rows) {
                                let place = &mut data[row * width + quad.offset..];
                                let old = if must_blend { window(place) } else { vdupq_n_u8(0) };
                                put_window(place, vqtbx1q_u8(old, cast(new), cast(quad.scatter)));
                            }
                        }
                    }
                }
            }
        }
        records
    }

    #[inline]
    fn transpose_four([a, b, c, d]: [int32x4_t; 4]) -> [int32x4_t; 4] {
        let (low, high) = ([vzip1q_s32(a, c), vzip1q_s32(b, d)], [vzip2q_s32(a, c), vzip2q_s32(b, d)]);
        [vzip1q_s32(low[0], low[1]), vzip2q_s32(low[0], low[1]), vzip1q_s32(high[0], high[1]), vzip2q_s32(high[0], high[1])]
    }

    pub fn running_sum(words: &mut [Narrow], before: i32, size: WordSize) {
        let (unused, zeros) = (vdupq_n_s32(32 - size.bits() as i32), vdupq_n_s32(0));
        let mut carry = vdupq_n_s32(before);
        for batch in words.as_chunks_mut::<BATCH>().0 {
            let mut sums: int32x4_t = cast(*batch);
            sums = vaddq_s32(sums, vextq_s32::<3>(zeros, sums));
            sums = vaddq_s32(sums, vextq_s32::<2>(zeros, sums));
            *batch = cast(vshlq_s32(vshlq_s32(vaddq_s32(sums, carry), unused), vnegq_s32(unused)));
            carry = vaddq_s32(carry, vdupq_laneq_s32::<3>(sums));
        }
    }

    pub fn transpose(from: &[Narrow], rows: usize, to: &mut [Narrow]) {
        let columns = from.len() / rows;
        for top in (0..rows).step_by(BATCH) {
            for left in (0..columns).step_by(BATCH) {
                let square = transpose_four(from_fn(|row| load(from, (top + row) * columns + left)));
                for (column, vector) in (left..).zip(square) {
                    store(to, column * rows + top, vector);
                }
            }
        }
    }
}
