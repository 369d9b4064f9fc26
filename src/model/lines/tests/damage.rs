//! No payload makes the decoder panic or hang.

use super::saved::utf16;
use super::{forced, samples};
use crate::coding::streams::{StreamKind, StreamReader, StreamWriter};
use crate::model::{BlockDecoder, BlockEncoder, Model, SectionKind};
use crate::simd::Isa;
use crate::testing::Random;
use crate::wire::{Malformed, Reader, put_count};

fn best_isa() -> Isa {
    Isa::available().last().expect("the portable level")
}

fn payload(text: &[u8], model: Model) -> Vec<u8> {
    let mut payload = Vec::new();
    BlockEncoder::new(best_isa()).encode(text, &forced(model), &mut payload);
    payload
}

pub fn damage(bytes: &mut Vec<u8>, random: &mut Random) {
    for _ in 0..1 + random.below(2) {
        let place = random.below(bytes.len());
        match random.below(8) {
            0 => bytes[place] = random.next() as u8,
            1 => bytes[place] ^= 1 << random.below(8),
            2 => bytes[place] = bytes[place].wrapping_add(1),
            3 => bytes[place] = bytes[place].wrapping_sub(1),
            4 => drop(bytes.remove(place)),
            // The largest varint.
            5 => drop(bytes.splice(place..=place, [0xFF; 9].into_iter().chain([1]))),
            _ => bytes[place] = random.below(6) as u8,
        }
    }
}

/// A lines section with its text and structure decoded, so that damage reaches single fields.
#[derive(Clone)]
struct Opened {
    len: usize,
    terminator: u8,
    /// The text, the structure and the coded lanes.
    parts: [Vec<u8>; 3],
}

impl Opened {
    fn of(payload: &[u8]) -> Result<Self, Malformed> {
        let (input, mut streams) = (&mut Reader::new(payload), StreamReader::new(best_isa()));
        let (kind, len) = SectionKind::read_header(input, usize::MAX)?;
        assert_eq!(kind, SectionKind::Lines);
        let terminator = input.byte()?;
        let mut text = vec![0; input.count(usize::MAX, "text")?];
        let mut structure = vec![0; input.count(usize::MAX, "structure")?];
        streams.read(input, StreamKind::Ordered, &mut text)?;
        streams.read(input, StreamKind::Ordered, &mut structure)?;
        Ok(Self {
            len,
            terminator,
            parts: [text, structure, input.rest().to_vec()],
        })
    }

    fn close(&self, streams: &mut StreamWriter) -> Vec<u8> {
        let (mut out, [text, structure, lanes]) = (Vec::new(), &self.parts);
        SectionKind::Lines.put_header(self.len, &mut out);
        out.push(self.terminator);
        put_count(&mut out, text.len());
        put_count(&mut out, structure.len());
        streams.parse(text, &mut out);
        streams.parse(structure, &mut out);
        [&out[..], lanes].concat()
    }
}

#[test]
fn damaged_structures_are_refused_or_give_some_text() {
    let (mut decoder, mut streams) = (BlockDecoder::new(best_isa()), StreamWriter::new(best_isa()));
    let mut random = Random(1);
    for (name, text) in samples::all(150) {
        // Patches, and decimals with the noise of binary fractions.
        let text = text.replace("77", "NA").replace(".2", ".2000000000000");
        let opened = Opened::of(&payload(text.as_bytes(), Model::Lines)).expect(name);
        let (mut block, mut refused) = (vec![0xAA; text.len()], 0);
        let rounds = if text.len() > 20_000 { 100 } else { 600 };
        for _ in 0..rounds {
            let mut damaged = opened.clone();
            let part = &mut damaged.parts[[0, 1, 1, 1, 2][random.below(5)]];
            if part.len() > 2 {
                damage(part, &mut random);
            }
            let payload = damaged.close(&mut streams);
            refused += usize::from(decoder.describe(&payload, &mut block).is_err());
        }
        assert!(refused > rounds / 4, "{name}: {refused}");
        decoder
            .decode(&opened.close(&mut streams), &mut block)
            .expect(name);
        assert!(block == text.as_bytes(), "{name}");
    }
}

#[test]
fn damaged_and_short_payloads_are_refused_or_give_some_text() {
    let (mut decoder, mut random) = (BlockDecoder::new(best_isa()), Random(2));
    let mut texts: Vec<Vec<u8>> = samples::all(120)
        .into_iter()
        .map(|(_, text)| text.into())
        .collect();
    texts.push(utf16(&samples::delimited(120, ","), u16::to_be_bytes));
    texts.push(utf16("é, 京都, a b\n", u16::to_le_bytes));
    for text in texts {
        let (payload, mut block) = (payload(&text, Model::Auto), vec![0xAA; text.len()]);
        for _ in 0..150 {
            let short = &payload[..random.below(payload.len())];
            assert!(decoder.decode(short, &mut block).is_err());
            let mut damaged = payload.clone();
            damage(&mut damaged, &mut random);
            let _ = decoder.decode(&damaged, &mut block);
        }
        decoder
            .decode(&payload, &mut block)
            .expect("a valid payload");
        assert!(block == text);
    }
}

#[test]
fn utf16_sections_do_not_nest() {
    let mut payload = Vec::new();
    for _ in 0..2 {
        SectionKind::Utf16.put_header(2, &mut payload);
        payload.push(0);
    }
    assert_eq!(
        BlockDecoder::new(best_isa()).decode(&payload, &mut [0; 2]),
        Err(Malformed::Invalid("model of narrowed UTF-16"))
    );
}
