//! The part of a long input that is measured.

use std::io::{self, Read, Seek, SeekFrom};

use crate::error::{Error, Result};

const PARTS: u64 = 8;
const PART: u64 = 256 << 10;
const WHOLE: u64 = PARTS * PART;

pub struct Sample {
    pub data: Vec<u8>,
    pub input_len: Option<u64>,
}

impl Sample {
    /// Parts are whole records of the width that `width_in` finds in the middle, so that each lane
    /// runs on across the seams.
    pub fn take(
        mut input: impl Read + Seek,
        width_in: impl FnOnce(&[u8]) -> Result<usize>,
    ) -> Result<Self> {
        let mut data = read(&mut input, WHOLE + 1).map_err(Error::Read)?;
        if data.len() as u64 <= WHOLE {
            let input_len = Some(data.len() as u64);
            return Ok(Self { data, input_len });
        }
        let Some((start, len)) = extent(&mut input) else {
            data.pop();
            let input_len = None;
            return Ok(Self { data, input_len });
        };
        let mut read_at = |offset, len| {
            let moved = input.seek(SeekFrom::Start(start + offset));
            (moved.and_then(|_| read(&mut input, len))).map_err(Error::Read)
        };
        let width = width_in(&read_at((len - PART) / 2, PART)?)? as u64;
        let (part, stride) = (PART / width * width, len / PARTS / width * width);
        let first = (stride - part) / 2 / width * width;
        data.clear();
        for index in 0..PARTS {
            data.extend(read_at(first + index * stride, part)?);
        }
        let input_len = Some(len);
        Ok(Self { data, input_len })
    }
}

fn read(input: impl Read, most: u64) -> io::Result<Vec<u8>> {
    let mut data = Vec::new();
    input.take(most).read_to_end(&mut data)?;
    Ok(data)
}

/// Where the input began and its length, after more than a sample was read. Devices seek and tell
/// no length.
fn extent(mut input: impl Seek) -> Option<(u64, u64)> {
    let start = input.stream_position().ok()?.checked_sub(WHOLE + 1)?;
    let len = input.seek(SeekFrom::End(0)).ok()?.checked_sub(start)?;
    (len > WHOLE).then_some((start, len))
}
