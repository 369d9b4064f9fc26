//! That any split is restored, and that the decoder refuses what breaks a rule.

use crate::work::Work;
use proptest::prelude::*;

use super::Boundary;
use super::writer::{self, Split};
use crate::model::section::MAX_INNER_SECTIONS;
use crate::model::{BlockDecoder, BlockEncoder, SectionKind, SectionReport, bytes};
use crate::simd::Isa;
use crate::testing::{Random, seeded};
use crate::wire::{Malformed, put_count};

/// Messages of `groups` groups, which in turn have one width, are lines, have any length, or come in runs.
fn mixture(random: &mut Random, groups: usize, longest: usize, count: usize) -> (Vec<u8>, Split) {
    let (mut content, mut split) = (Vec::new(), Split::default());
    for _ in 0..count {
        let group = random.below(groups);
        for _ in 0..if group % 4 == 3 { 20 } else { 1 } {
            let len =
                4 + [group % longest, random.below(longest)][usize::from(!group.is_multiple_of(4))];
            content.extend((0..len).map(|_| b'a' + random.below(4) as u8));
            if group % 4 == 1 {
                content.push(b'\n');
            }
            split.push(content.len(), (255 - group) as u8);
        }
    }
    (content, split)
}

fn payload(isa: Isa, content: &[u8], split: &Split) -> Option<Vec<u8>> {
    let (encoder, mut payload) = (&mut BlockEncoder::new(isa), Vec::new());
    writer::write(
        encoder,
        content,
        split,
        &mut payload,
        |encoder, group, out| {
            assert_eq!(group.content.len() % group.width.unwrap_or(1), 0);
            assert!(group.number % 4 != 3 || group.width.is_some());
            bytes::encode(encoder, group.content, out);
            Work(0)
        },
    )?;
    Some(payload)
}

fn restored(content: &[u8], split: &Split) -> SectionReport {
    let first = payload(Isa::detect(), content, split).expect("a split within the limits");
    let reports = Isa::available().map(|isa| {
        assert!(payload(isa, content, split).as_ref() == Some(&first));
        let mut restored = vec![0xAA; content.len()];
        let reports = BlockDecoder::new(isa).describe(&first, &mut restored);
        assert!(restored == content, "{isa:?}: {reports:?}");
        reports.expect("a valid payload").remove(0)
    });
    reports.reduce(|_, last| last).expect("the portable level")
}

#[test]
fn each_group_gets_the_cheapest_boundary() {
    let (mut content, mut split) = mixture(&mut Random(1), 4, 300, 400);
    content.extend(b"a last line with no end");
    split.push(content.len(), 254);
    let report = restored(&content, &split);
    let boundaries: Vec<_> = report.groups.iter().map(|group| group.boundary).collect();
    assert!(
        matches!(
            boundaries[..],
            [
                Boundary::Listed(..100),
                Boundary::Listed(_),
                Boundary::EndByte(b'\n'),
                Boundary::Width(4)
            ]
        ),
        "{boundaries:?}"
    );
    let sections = report.groups.iter().flat_map(|group| &group.sections);
    assert_eq!(sections.map(|it| it.len).sum::<usize>(), content.len());
}

#[test]
fn too_many_messages_are_not_written() {
    let mut split = Split::default();
    (1..=1000).for_each(|end| split.push(end, end as u8 % 2));
    assert_eq!(payload(Isa::detect(), &[0; 1000], &split), None);
}

fn stored(bytes: &[u8], out: &mut Vec<u8>) {
    BlockEncoder::new(Isa::detect())
        .streams
        .write_plain(bytes, out);
}

/// A section from its parts. Each group is its length, its boundary, and all that follows for it.
fn section(groups: &[(usize, Boundary, &[u8])], turns: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    SectionKind::Interleaved.put_header(groups.iter().map(|group| group.0).sum(), &mut out);
    for &(len, boundary, _) in groups {
        put_count(&mut out, len);
        boundary.write(&mut out);
    }
    put_count(&mut out, turns.len());
    stored(turns, &mut out);
    out.extend(groups.iter().flat_map(|group| group.2));
    out
}

fn plain(content: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    SectionKind::Bytes.put_header(content.len(), &mut out);
    stored(content, &mut out);
    out
}

fn decoded(payload: &[u8], len: usize) -> Result<Vec<u8>, Malformed> {
    let mut content = vec![0; len];
    BlockDecoder::new(Isa::detect()).decode(payload, &mut content)?;
    Ok(content)
}

#[test]
fn turns_must_use_up_each_group_exactly() {
    let (pairs, lines) = (plain(b"ABCD"), plain(b"x\nyz"));
    let with = |width, turns: &[u8]| {
        let groups = [
            (4, Boundary::Width(width), &pairs[..]),
            (4, Boundary::EndByte(b'\n'), &lines),
        ];
        decoded(&section(&groups, turns), 8)
    };
    assert_eq!(with(2, &[1, 0, 0, 1]), Ok(b"x\nABCDyz".to_vec()));
    for turns in [&[0, 0, 0, 1][..], &[1; 4], &[1, 0, 2, 1], &[1, 0, 0, 1, 0]] {
        assert_eq!(with(2, turns), Err(Malformed::Invalid("turns")));
    }
    assert_eq!(
        with(2, &[1, 0, 0]),
        Err(Malformed::Invalid("message count"))
    );
    for width in [0, 3, 8] {
        assert_eq!(
            with(width, &[0; 4]),
            Err(Malformed::Invalid("message width"))
        );
    }
}

#[test]
fn listed_lengths_must_add_up() {
    let with = |list: &[u8], long_lengths: &[u8]| {
        let mut body = Vec::new();
        stored(list, &mut body);
        body.extend(long_lengths.iter().chain(&plain(b"abcd")));
        decoded(&section(&[(4, Boundary::Listed(2), &body)], &[0, 0]), 4)
    };
    assert_eq!(with(&[1, 0], &[3]), Ok(b"abcd".to_vec()));
    assert_eq!(with(&[1, 2], &[]), Err(Malformed::Invalid("turns")));
    assert_eq!(with(&[1, 4], &[]), Err(Malformed::Invalid("turns")));
    assert_eq!(
        with(&[4, 0], &[0]),
        Err(Malformed::Invalid("message length"))
    );
}

#[test]
fn nesting_groups_and_inner_sections_are_limited() {
    let wrap = |inner: &[u8]| section(&[(1, Boundary::Width(1), inner)], &[0]);
    let byte = plain(b"x");
    let twice = wrap(&wrap(&byte));
    assert_eq!(decoded(&twice, 1), Ok(b"x".to_vec()));
    let too_deep = decoded(&wrap(&twice), 1);
    assert_eq!(too_deep, Err(Malformed::Invalid("nesting of sections")));

    let with = |groups: usize, sections: usize| {
        let (body, turns) = (byte.repeat(sections), (0..groups).map(|it| it as u8));
        let groups = vec![(sections, Boundary::Width(sections), &body[..]); groups];
        let payload = section(&groups, &turns.collect::<Vec<_>>());
        decoded(&payload, groups.len() * sections).map(drop)
    };
    assert_eq!(with(256, MAX_INNER_SECTIONS / 256), Ok(()));
    assert_eq!(with(257, 1), Err(Malformed::Invalid("group count")));
    let too_many = with(256, MAX_INNER_SECTIONS / 256 + 1);
    assert_eq!(too_many, Err(Malformed::Invalid("section count")));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_split_is_restored(seed: u64, groups in prop_oneof![1..6usize, 1..=256usize], longest in 1..400usize, count in 1..400usize) {
        let (content, split) = mixture(&mut Random(seed), groups, longest, count);
        prop_assert_eq!(restored(&content, &split).model, "interleaved");
    }

    #[test]
    fn a_truncated_section_is_refused_and_a_damaged_one_is_harmless(seed: u64, groups in 1..9usize, longest in 1..300usize) {
        let random = &mut Random(seed);
        let (mut content, split) = mixture(random, groups, longest, 30);
        let payload = payload(Isa::detect(), &content, &split).expect("a split within the limits");
        let mut decoder = BlockDecoder::new(Isa::detect());
        for _ in 0..50 {
            prop_assert!(decoder.decode(&payload[..random.below(payload.len())], &mut content).is_err());
            let mut damaged = payload.clone();
            let reach = 1 + random.below(payload.len().min(200));
            damaged[random.below(reach)] ^= 1 << random.below(8);
            let _ = decoder.decode(&damaged, &mut content);
        }
        prop_assert!(decoder.decode(&payload, &mut content).is_ok());
    }
}
