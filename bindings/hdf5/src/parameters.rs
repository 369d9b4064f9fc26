//! The numbers that a dataset stores for the filter. Only writing needs them.

use std::ffi::c_uint;

use torz::{Dimension, Element, Layout, Level, Options};

/// What an element of the dataset is. The numbers are stored, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Record = 0,
    LittleEndian = 1,
    BigEndian = 2,
}

/// What a chunk is an array of.
#[derive(Debug, PartialEq, Eq)]
pub struct Hint {
    pub kind: Kind,
    /// The bytes of an element.
    pub size: usize,
    pub shape: Vec<usize>,
}

/// Stored as the level, and then the kind, the size and the shape of any hint.
#[derive(Debug, PartialEq, Eq)]
pub struct Parameters {
    pub level: Level,
    pub hint: Option<Hint>,
}

impl Parameters {
    /// Nothing, if there is no such level. A hint that makes no sense is left out.
    pub fn read(values: &[c_uint]) -> Option<Self> {
        let level = match values.first() {
            None | Some(0) => Level::DEFAULT,
            Some(&level) => Level::new(level.try_into().ok()?)?,
        };
        let hint = || {
            let [_, kind, size, shape @ ..] = values else {
                return None;
            };
            let mut kinds = [Kind::Record, Kind::LittleEndian, Kind::BigEndian].into_iter();
            Some(Hint {
                kind: kinds.find(|&known| known as c_uint == *kind)?,
                size: *size as usize,
                shape: shape.iter().map(|&len| len as usize).collect(),
            })
        };
        Some(Self {
            level,
            hint: hint(),
        })
    }

    #[cfg(unix)]
    pub fn values(&self) -> Vec<c_uint> {
        let mut values = vec![self.level.get().into()];
        if let Some(Hint { kind, size, shape }) = &self.hint {
            values.extend([*kind as c_uint, *size as c_uint]);
            values.extend(shape.iter().map(|&len| len as c_uint));
        }
        values
    }

    pub fn options(&self) -> Options {
        let options = Options::new().level(self.level);
        let Some(Hint { kind, size, shape }) = &self.hint else {
            return options;
        };
        let element = match (kind, size) {
            // A row of bytes may hold anything.
            (_, 1) if shape.len() < 2 => return options,
            (Kind::Record, _) | (_, 0 | 5..=7 | 9..) => {
                return Dimension::new(*size).map_or(options, |width| options.dimension(width));
            }
            (_, 1) => Element::U8,
            (_, 2) => Element::U16,
            (_, 3) => Element::U24,
            (_, 4) => Element::U32,
            (_, 8) => Element::U64,
        };
        // One axis may be a picture that was flattened, so its rows are sought.
        let layout = Layout::array(element).shape(if shape.len() > 1 { shape } else { &[] });
        options.layout(if *kind == Kind::BigEndian {
            layout.big_endian()
        } else {
            layout
        })
    }
}
