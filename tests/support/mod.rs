//! Generated content, shared by the tests and the pipeline benchmark.

use std::io::Write;

/// An endless xorshift sequence.
fn numbers() -> impl Iterator<Item = u64> {
    let step = |&state: &u64| {
        let state = state ^ (state << 13);
        let state = state ^ (state >> 7);
        Some(state ^ (state << 17))
    };
    std::iter::successors(Some(0x9E37_79B9_7F4A_7C15), step)
}

/// Bytes that nothing can compress.
pub fn noise(len: usize) -> Vec<u8> {
    numbers()
        .map(|number| (number >> 32) as u8)
        .take(len)
        .collect()
}

/// Lines of a web server's log.
pub fn log(len: usize) -> Vec<u8> {
    const PATHS: [&str; 4] = ["/", "/index.html", "/api/orders", "/static/site.css"];
    let mut text = Vec::new();
    for (number, time) in numbers().zip(1_700_000_000..) {
        if text.len() >= len {
            break;
        }
        let [host, path, size, ..] = number.to_be_bytes().map(usize::from);
        let path = PATHS[path % PATHS.len()];
        writeln!(text, "{time} 192.0.2.{host} GET {path} 200 {}", size * 37).unwrap();
    }
    text.truncate(len);
    text
}

/// Records of three 16-bit channels that wander, the third following the other two.
pub fn samples(len: usize) -> Vec<u8> {
    let records = numbers().scan([0_i16; 2], |[left, right], number| {
        let [one, other, ..] = number.to_be_bytes().map(|byte| i16::from(byte % 15) - 7);
        (*left, *right) = (left.wrapping_add(one), right.wrapping_add(other));
        Some([*left, *right, left.wrapping_sub(*right)])
    });
    records
        .flatten()
        .flat_map(i16::to_le_bytes)
        .take(len)
        .collect()
}

/// A third of each.
pub fn mixed(len: usize) -> Vec<u8> {
    [log(len / 3), noise(len / 3), samples(len - len / 3 * 2)].concat()
}
