//! Byte counts as people write and read them.

const PREFIXES: [char; 4] = ['K', 'M', 'G', 'T'];

/// Reads a number with an optional unit, such as `512`, `64K`, `4MB` or `1GiB`: powers of 1024.
pub fn parse(text: &str) -> Result<u64, &'static str> {
    let unit = text.trim_start_matches(|digit: char| digit.is_ascii_digit());
    let number = &text[..text.len() - unit.len()];
    let unit = unit.to_ascii_uppercase();
    let shift = match unit.as_str() {
        "" | "B" => Some(0),
        _ => (PREFIXES.iter().zip([10, 20, 30, 40]))
            .find(|&(&prefix, _)| matches!(unit.strip_prefix(prefix), Some("" | "B" | "I" | "IB")))
            .map(|(_, shift)| shift),
    };
    (number.parse::<u64>().ok().zip(shift))
        .and_then(|(number, shift)| number.checked_mul(1 << shift))
        .ok_or("expected a size such as 512K, 4M or 1G")
}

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
    fn sizes_are_read_in_powers_of_1024() {
        let read = ["7", "64k", "4MB", "1GiB"].map(parse);
        assert_eq!(read, [7, 64 << 10, 4 << 20, 1 << 30].map(Ok));
        for bad in ["", "M", "-1", "1.5M", "4X", "4Mé", "99999999999T"] {
            assert!(parse(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn sizes_are_shown_in_the_largest_unit() {
        let shown = [0, 1023, 3 << 19, 1 << 50].map(human);
        assert_eq!(shown, ["0 B", "1023 B", "1.50 MiB", "1024.00 TiB"]);
    }
}
