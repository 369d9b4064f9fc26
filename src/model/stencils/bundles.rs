//! Writing lanes of residues. A long lane has tokens of its own. Short ones that are alike share a *bundle*,
//! and so its codebook and the time to make that.

use super::limits::MAX_BUNDLES;
use super::magnitudes::{CLASSES, Magnitudes};
use super::numeral::Coding;
use crate::buffer::Buffer;
use crate::coding::streams::{StreamKind, StreamWriter};
use crate::model::tokens::Alphabet;
use crate::simd::{Isa, vectorize};
use crate::wire::put_count;

const _: () = assert!(CLASSES <= MAX_BUNDLES);
/// A lane has tokens of its own if it could fill so many bundles.
const BUNDLES_OF_LONG_LANE: usize = 3;

/// How much time the lanes of a section get.
#[derive(Clone, Copy, Debug)]
pub struct Bundling {
    /// The fewest residues in a bundle. Each takes about as long as a thousand of them.
    pub fewest: usize,
    /// Whether matches are sought among the tokens.
    pub has_matches: bool,
}

struct WaitingLane {
    len: u32,
    class: u8,
    /// The byte of the cutouts that names its bundle.
    place: u32,
}

/// The lanes of a section, until they are written; owns the scratch memory for it.
#[derive(Default)]
pub struct Bundler {
    lanes: Vec<WaitingLane>,
    residues: Vec<i32>,
    wide: Buffer,
    tokens: Buffer,
    raw: Vec<u8>,
}

impl Bundler {
    pub fn clear(&mut self) {
        self.lanes.clear();
        self.residues.clear();
    }

    /// The number of residues in all lanes.
    pub fn len(&self) -> usize {
        self.residues.len()
    }

    /// Adds a lane whose bundle is to be named at this `place` of the cutouts, and tells its rough size in bits.
    #[inline(always)]
    pub fn add(&mut self, residues: &[i32], place: usize) -> usize {
        let magnitudes = Magnitudes::of(residues);
        self.lanes.push(WaitingLane {
            len: residues.len() as u32,
            class: magnitudes.class(residues.len()) as u8,
            place: place as u32,
        });
        self.residues.extend_from_slice(residues);
        magnitudes.size()
    }

    /// Appends the bundles and then the long lanes, and names the bundles in `cutouts`.
    pub fn write(
        &mut self,
        isa: Isa,
        streams: &mut StreamWriter,
        bundling: Bundling,
        cutouts: &mut [u8],
        out: &mut Vec<u8>,
    ) {
        let is_short =
            |lane: &WaitingLane| (lane.len as usize) < BUNDLES_OF_LONG_LANE * bundling.fewest;
        let mut lens = [0; CLASSES];
        for lane in self.lanes.iter().filter(|lane| is_short(lane)) {
            lens[usize::from(lane.class)] += lane.len as usize;
        }
        let (bundles, edges) = join_rare(lens, bundling.fewest);
        let longest = self.lanes.iter().map(|lane| lane.len as usize).max();
        let wide: &mut [i64] = self
            .wide
            .room(edges[edges.len() - 1].max(longest.unwrap_or(0)));
        let (mut ends, mut rest, mut long) = (edges.clone(), &self.residues[..], Vec::new());
        vectorize!(isa, || {
            for lane in &self.lanes {
                let (residues, bundle);
                ((residues, rest), bundle) = (
                    rest.split_at(lane.len as usize),
                    bundles[usize::from(lane.class)],
                );
                if is_short(lane) {
                    cutouts[lane.place as usize] |= (bundle as u8 + 1) << Coding::BITS;
                    widen(residues, &mut wide[ends[bundle]..]);
                    ends[bundle] += residues.len();
                } else {
                    long.push(residues);
                }
            }
        });
        let mut write = |residues: &[i64], out: &mut Vec<u8>| {
            let (tokens, widths) = self
                .tokens
                .room(2 * residues.len())
                .split_at_mut(residues.len());
            let alphabet = Alphabet::choose(isa, residues, false);
            alphabet.split(isa, residues, [tokens, widths], &mut self.raw);
            alphabet.write(out);
            match bundling.has_matches {
                true => streams.write(tokens, StreamKind::Ordered, out),
                false => streams.write_plain(tokens, out),
            }
            out.extend_from_slice(&self.raw);
        };
        put_count(out, edges.len() - 1);
        edges
            .windows(2)
            .for_each(|pair| put_count(out, pair[1] - pair[0]));
        edges
            .windows(2)
            .for_each(|pair| write(&wide[pair[0]..pair[1]], out));
        for residues in long {
            vectorize!(isa, || widen(residues, wide));
            write(&wide[..residues.len()], out);
        }
    }
}

/// The bundle of each class, and the edges of the bundles. One with too few residues takes the next class too.
fn join_rare(lens: [usize; CLASSES], fewest: usize) -> ([usize; CLASSES], Vec<usize>) {
    let mut edges = vec![0, 0];
    let bundles = lens.map(|len| {
        if let [.., start, end] = edges[..]
            && len > 0
            && end - start >= fewest
        {
            edges.push(end);
        }
        let bundle = edges.len() - 2;
        edges[bundle + 1] += len;
        bundle
    });
    (bundles, edges)
}

#[inline(always)]
fn widen(residues: &[i32], wide: &mut [i64]) {
    for (wide, &residue) in wide.iter_mut().zip(residues) {
        *wide = residue.into();
    }
}
