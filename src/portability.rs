//! Archives whose digests `scripts/test-neon` compares between architectures.

#[path = "../tests/support/mod.rs"]
mod support;

use xxhash_rust::xxh3::xxh3_64;

use crate::{Coder, Level, Model, Options, compress, decompress};

#[test]
fn archives_round_trip_and_print_their_digests() {
    const LEN: usize = 300_000;
    let float = |time: u32| (time.wrapping_mul(time) % 1000 + time) as f32 / 100.0;
    let floats = (0..LEN as u32 / 4)
        .flat_map(|time| float(time).to_be_bytes())
        .collect();
    let row = |time: u32| {
        format!(
            "{time},{:.2},{}\n",
            float(time),
            ["on", "off"][time as usize / 7 % 2]
        )
    };
    let table = (0..LEN as u32 / 16)
        .map(row)
        .collect::<String>()
        .into_bytes();
    let levels = [1, 3, 5, 9].map(|level| Options::new().level(Level::new(level).unwrap()));
    let forced = [
        Options::new().coder(Coder::Range),
        Options::new().model(Model::ByteTorus),
    ];
    for content in [
        support::mixed(LEN),
        support::samples(LEN),
        support::log(LEN),
        floats,
        table,
    ] {
        for options in levels.iter().chain(&forced) {
            let archive = compress(&content, options).unwrap();
            assert!(decompress(&archive, content.len()).unwrap() == content);
            println!("\ndigest {:016x}", xxh3_64(&archive));
        }
    }
}
