//! Finding runs of zeros.

/// The unit in which files have holes.
pub const PAGE: usize = 4 << 10;

fn all_zero(bytes: &[u8]) -> bool {
    bytes.iter().fold(0, |any, byte| any | byte) == 0
}

/// How many zeros `bytes` starts with.
pub fn leading(bytes: &[u8]) -> usize {
    let whole = bytes
        .as_chunks::<256>()
        .0
        .iter()
        .take_while(|run| all_zero(*run))
        .count()
        * 256;
    whole + bytes[whole..].iter().take_while(|&&byte| byte == 0).count()
}

/// How many zeros `bytes` ends with.
pub fn trailing(bytes: &[u8]) -> usize {
    let whole = bytes
        .as_rchunks::<256>()
        .1
        .iter()
        .rev()
        .take_while(|run| all_zero(*run))
        .count()
        * 256;
    whole
        + bytes[..bytes.len() - whole]
            .iter()
            .rev()
            .take_while(|&&byte| byte == 0)
            .count()
}
