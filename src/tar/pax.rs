//! Pax records, `LENGTH KEY=VALUE\n`, and the numbers in them.
//!
//! The `tar` crate splits records at line ends, which a name may hold, so they are read here.

use std::fmt;

const NANOS: u32 = 1_000_000_000;

/// Takes the first key and value off `records`.
pub fn take_record<'a>(records: &mut &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    let space = memchr::memchr(b' ', records)?;
    let record = records.split_off(..decimal::<usize>(&records[..space])?)?;
    let record = record.get(space + 1..)?.strip_suffix(b"\n")?;
    let equals = memchr::memchr(b'=', record)?;
    Some((&record[..equals], &record[equals + 1..]))
}

/// The digits of a record's length count towards it.
pub fn put_record(records: &mut Vec<u8>, key: impl AsRef<[u8]>, value: &[u8]) {
    let key = key.as_ref();
    let digits = |number: usize| number.ilog10() as usize + 1;
    let rest = key.len() + value.len() + " =\n".len();
    let len = rest + digits(rest + digits(rest));
    records.extend(format!("{len} ").as_bytes());
    records.extend(key.iter().chain(b"="));
    records.extend(value.iter().chain(b"\n"));
}

pub fn decimal<T: std::str::FromStr>(digits: &[u8]) -> Option<T> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// A time since 1970. The nanoseconds count forwards, while the fraction of a negative decimal counts back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Time {
    pub seconds: i64,
    pub nanos: u32,
}

impl Time {
    pub fn parse(text: &[u8]) -> Option<Self> {
        let mut parts = text.splitn(2, |&byte| byte == b'.');
        let mut seconds: i64 = decimal(parts.next()?)?;
        let fraction = parts.next().unwrap_or_default().iter().chain(&[b'0'; 9]);
        let append = |sum, &digit| Some(sum * 10 + char::from(digit).to_digit(10)?);
        let mut nanos = fraction.take(9).try_fold(0, append)?;
        if text.starts_with(b"-") && nanos > 0 {
            (seconds, nanos) = (seconds.checked_sub(1)?, NANOS - nanos);
        }
        Some(Self { seconds, nanos })
    }
}

impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.seconds, self.nanos) {
            (seconds, 0) => write!(out, "{seconds}"),
            (seconds @ 0.., nanos) => write!(out, "{seconds}.{nanos:09}"),
            (seconds, nanos) => write!(out, "-{}.{:09}", -(seconds + 1), NANOS - nanos),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_counts_its_own_length() {
        for len in 0..1100 {
            let (mut record, value) = (Vec::new(), vec![b'\n'; len]);
            put_record(&mut record, "k", &value);
            assert_eq!(take_record(&mut &*record), Some((&b"k"[..], &*value)));
        }
    }

    #[test]
    fn times_keep_their_fractions_on_both_sides_of_1970() {
        let read = |text: &str| Time::parse(text.as_bytes()).map(|it| (it.seconds, it.nanos));
        assert_eq!(read("7"), Some((7, 0)));
        assert_eq!(read("7.25"), Some((7, 250_000_000)));
        assert_eq!(read("7.1234567899"), Some((7, 123_456_789)));
        assert_eq!(read("-0.25"), Some((-1, 750_000_000)));
        assert_eq!(read("-9223372036854775808.5"), None);
        assert_eq!(read("7.x"), None);
    }
}
