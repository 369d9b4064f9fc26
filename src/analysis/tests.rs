use super::*;
use crate::testing::Random;
use crate::torus::word::{ByteOrder, Field, WordSize};

#[test]
fn every_short_input_is_analyzed() {
    for len in [0, 1, 2, 7] {
        let analysis = analyze(Cursor::new(vec![5; len]), &Options::new()).unwrap();
        assert_eq!(
            (analysis.input_len, analysis.sample_len),
            (Some(len as u64), len)
        );
        assert_eq!(
            (analysis.bytes.entropy, analysis.byte_torus.len()),
            (0.0, len)
        );
    }
}

#[test]
fn a_sample_is_whole_records_from_all_over() {
    let (width, records) = (34, 200_000_u32);
    let record = |number: u32| [&number.to_le_bytes()[..], &[0xEE; 30]].concat();
    let content: Vec<u8> = vec![1; 5]
        .into_iter()
        .chain((0..records).flat_map(record))
        .collect();
    let mut input = Cursor::new(content);
    input.set_position(5);
    let sample = Sample::take(input, |_| Ok(width)).unwrap();
    assert_eq!(sample.input_len, Some(u64::from(records) * 34));
    let number = |bytes: &[u8]| u32::from_le_bytes(*bytes.first_chunk().unwrap());
    let numbers: Vec<_> = sample.data.chunks(width).map(number).collect();
    assert!(numbers.iter().flat_map(|&it| record(it)).eq(sample.data));
    let parts = numbers.chunk_by(|one, next| one + 1 == *next);
    assert!(parts.map(|part| part[0] * 8 / records).eq(0..8));
}

#[test]
fn the_matrix_of_the_byte_torus_takes_points_where_its_steps_do() {
    // In falling order of frequency, so that these bytes are embedded as themselves.
    let points = [
        ([0, 0], 500),
        ([0, 128], 200),
        ([128, 0], 100),
        ([128, 128], 300),
    ];
    let data: Vec<u8> = points
        .iter()
        .flat_map(|(point, n)| point.repeat(*n))
        .collect();
    let isa = Isa::detect();
    let view = Streams::after(isa, &byte_torus::plan(isa, &data, 2), &data, 0, Some(256.0)).view;
    let mut zeros = 0;
    for ([a, b], count) in points {
        let image = |row: &Vec<f64>| (row[0] * f64::from(a) + row[1] * f64::from(b)) % 256.0;
        zeros += count * view.matrix.iter().filter(|row| image(row) == 0.0).count();
    }
    assert_eq!(zeros, 1500);
    assert!((Streams::plain(isa, &data).view.entropy - 0.97602).abs() < 1e-4);
    assert!((view.entropy - 0.90239).abs() < 1e-4);
}

#[test]
fn the_matrix_on_words_shows_a_lane_that_follows_another() {
    let mut random = Random(1);
    let mut record = |_| [(random.below(4000) as u16).to_le_bytes(); 2];
    let data: Vec<u8> = (0..20_000).flat_map(&mut record).flatten().collect();
    let (isa, effort) = (Isa::detect(), crate::model::Level::DEFAULT.ambition().torus);
    let (size, order) = (WordSize::Two, ByteOrder::Little);
    let fields = [0, 2].map(|offset| Field {
        offset,
        size,
        order,
    });
    let found = Search::new(isa)
        .plan(&data, &fields, &effort)
        .complete(&data, &effort);
    let view = Streams::after(isa, &found.plan, &data, found.lead, None).view;
    let cancels = |row: &Vec<f64>| row.contains(&-1.0) && row.iter().sum::<f64>() == 0.0;
    assert!(view.matrix.iter().any(cancels), "{view:?}");
    // Twelve bits in four bytes.
    assert!((2.9..3.2).contains(&view.entropy), "{view:?}");
}
