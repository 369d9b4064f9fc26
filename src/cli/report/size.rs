//! Byte counts as people read them.

/// Each stands for 1024 times the one before.
pub const PREFIXES: [char; 4] = ['K', 'M', 'G', 'T'];

/// Such as `17 B` or `1.50 MiB`.
pub fn human(bytes: u64) -> String {
    let steps = (bytes.max(1).ilog2() as usize / 10).min(PREFIXES.len());
    match steps.checked_sub(1) {
        None => format!("{bytes} B"),
        Some(at) => {
            let scaled = bytes as f64 / (1_u64 << (10 * steps)) as f64;
            format!("{scaled:.2} {}iB", PREFIXES[at])
        }
    }
}

/// How many times smaller the archive is than its content.
pub fn ratio(content: u64, archive: u64) -> f64 {
    content as f64 / archive.max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_shown_in_the_largest_unit() {
        let shown = [0, 1023, 3 << 19, 1 << 50].map(human);
        assert_eq!(shown, ["0 B", "1023 B", "1.50 MiB", "1024.00 TiB"]);
    }
}
