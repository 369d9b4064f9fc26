//! Comparing two streams.

use std::io::{self, BufRead};

/// The position of the first byte in which `one` and `other` differ, or at which only one of them ends.
///
/// With a [`Decoder`](crate::Decoder), that checks an archive against its original.
///
/// ```
/// let archive = torz::compress(b"one two", &torz::Options::new())?;
/// let content = torz::Decoder::new(&archive[..]);
/// assert_eq!(torz::first_difference(content, &b"one ten"[..])?, Some(5));
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn first_difference(mut one: impl BufRead, mut other: impl BufRead) -> io::Result<Option<u64>> {
    let mut position = 0;
    loop {
        let (ones, others) = match one
            .fill_buf()
            .and_then(|ones| Ok((ones, other.fill_buf()?)))
        {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            filled => filled?,
        };
        let len = ones.len().min(others.len());
        if len == 0 {
            return Ok((ones.len() != others.len()).then_some(position));
        }
        if ones[..len] != others[..len] {
            let equal = ones.iter().zip(others).take_while(|(a, b)| a == b).count();
            return Ok(Some(position + equal as u64));
        }
        one.consume(len);
        other.consume(len);
        position += len as u64;
    }
}
