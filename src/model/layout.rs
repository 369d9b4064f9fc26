//! What a caller knows of an array: the fields of its records, and its shape.

use std::fmt;
use std::str::FromStr;

use super::Dimension;
use crate::coding::adaptive::Geometry;
use crate::torus::search::SHORTEST_ROW;
use crate::torus::word::{ByteOrder, Field, WordSize};

/// The most runs of like fields in a record. A fixed number keeps [`crate::Options`] `Copy`.
const MOST_RUNS: usize = 32;
/// Up to this length, the last axis of a picture or a volume is its channels.
const MOST_CHANNELS: usize = 16;
/// With fewer records than this, like fields share a lane.
const FEWEST_RECORDS_FOR_LANES: usize = 512;

/// The type of a number in an array or a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are those of Rust's numbers")]
#[rustfmt::skip]
pub enum Element {
    U8, I8, U16, I16, U24, I24, U32, I32, U64, I64, F16, F32, F64,
}

impl Element {
    #[rustfmt::skip]
    const NAMES: [(&str, Self); 13] = [
        ("u8", Self::U8), ("i8", Self::I8), ("u16", Self::U16), ("i16", Self::I16), ("u24", Self::U24),
        ("i24", Self::I24), ("u32", Self::U32), ("i32", Self::I32), ("u64", Self::U64), ("i64", Self::I64),
        ("f16", Self::F16), ("f32", Self::F32), ("f64", Self::F64),
    ];

    /// Steps wrap around, and floats show by themselves, so only the size matters.
    fn size(self) -> WordSize {
        match self {
            Self::U8 | Self::I8 => WordSize::One,
            Self::U16 | Self::I16 | Self::F16 => WordSize::Two,
            Self::U24 | Self::I24 => WordSize::Three,
            Self::U32 | Self::I32 | Self::F32 => WordSize::Four,
            Self::U64 | Self::I64 | Self::F64 => WordSize::Eight,
        }
    }
}

/// Like fields that follow one another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Run {
    size: WordSize,
    order: ByteOrder,
    count: u16,
}

/// What the content is an array of. It spares the search for that, which matters most in small chunks.
///
/// A layout is only a hint: a wrong one costs size, and nothing else. It is not stored in the archive.
///
/// ```
/// use torz::{Element, Layout, Options};
///
/// let picture = Layout::array(Element::U16).shape(&[128, 256]);
/// let chunk: Vec<u8> = (0..128 * 256_u16).flat_map(|at| (at % 256 * 3).to_le_bytes()).collect();
/// let archive = torz::compress(&chunk, &Options::new().layout(picture))?;
/// assert_eq!(torz::decompress(&archive, chunk.len())?, chunk);
///
/// let points = Layout::record(&[Element::F32, Element::F32, Element::F32, Element::U8])?;
/// assert_eq!(points.big_endian(), "3*f32be,u8".parse()?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct Layout {
    runs: [Run; MOST_RUNS],
    shape: Option<Shape>,
    header: u64,
}

/// The lengths of an array's axes, as far as they matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Shape {
    /// So many records are taken as one.
    channels: usize,
    geometry: Geometry,
}

/// Why some fields, or a text, make no [`Layout`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LayoutError {
    /// The text names no type, or has a count that is no number above zero.
    Syntax,
    /// There is no field, or the record is wider than [`Dimension::MAX`].
    Width,
    /// The size or the byte order changes more than 31 times from one field to the next.
    TooManyChanges,
}

impl Layout {
    /// An array of little-endian numbers.
    pub fn array(element: Element) -> Self {
        let mut layout = Self::EMPTY;
        (layout.runs[0].size, layout.runs[0].count) = (element.size(), 1);
        layout
    }

    /// An array of records with these little-endian `fields` and no gaps. Padding is [`Element::U8`].
    pub fn record(fields: &[Element]) -> Result<Self, LayoutError> {
        Self::of_runs(
            fields
                .iter()
                .map(|&field| Ok((field, ByteOrder::Little, 1))),
        )
    }

    /// The same with every field big-endian.
    pub fn big_endian(mut self) -> Self {
        for run in self.runs.iter_mut().filter(|run| run.size > WordSize::One) {
            run.order = ByteOrder::Big;
        }
        self
    }

    /// Gives the length of each axis, the slowest first, as C and NumPy do. The first does not matter.
    ///
    /// A short last axis is taken for channels. With one axis the records have no rows, and with no
    /// call, or no axis, rows are sought.
    pub fn shape(mut self, axes: &[usize]) -> Self {
        let mut inner = axes.iter().skip(1).rev().filter(|&&len| len > 1).peekable();
        // In a table every axis that is too short for a row is channels; in a volume it may be a side.
        let most = if inner.clone().count() > 1 {
            MOST_CHANNELS
        } else {
            SHORTEST_ROW - 1
        };
        let are_channels =
            |&&len: &&usize| len <= most.min(Dimension::MAX.get() / self.record_width());
        let channels = inner.next_if(are_channels).copied().unwrap_or(1);
        let lags = inner.scan(1, |lag: &mut usize, &len| {
            *lag = lag.saturating_mul(len);
            Some(*lag)
        });
        let mut lags = lags.filter(|&lag| lag >= SHORTEST_ROW);
        let geometry = Geometry {
            row: lags.next().unwrap_or(0),
            slice: lags.next().unwrap_or(0),
        };
        self.shape = (!axes.is_empty()).then_some(Shape { channels, geometry });
        self
    }

    /// Says that the first record comes after so many `bytes` of the content.
    pub fn header(mut self, bytes: u64) -> Self {
        self.header = bytes;
        self
    }

    const EMPTY: Self = Self {
        runs: [Run {
            size: WordSize::One,
            order: ByteOrder::Little,
            count: 0,
        }; MOST_RUNS],
        shape: None,
        header: 0,
    };

    fn of_runs(
        parts: impl Iterator<Item = Result<(Element, ByteOrder, u16), LayoutError>>,
    ) -> Result<Self, LayoutError> {
        let (mut layout, mut last, mut width) = (Self::EMPTY, 0, 0);
        for part in parts {
            let (element, order, count) = part?;
            let size = element.size();
            let order = if size == WordSize::One {
                ByteOrder::Little
            } else {
                order
            };
            last += usize::from(
                width > 0 && (layout.runs[last].size, layout.runs[last].order) != (size, order),
            );
            width += size.bytes() * usize::from(count);
            Dimension::new(width).ok_or(LayoutError::Width)?;
            let run = layout
                .runs
                .get_mut(last)
                .ok_or(LayoutError::TooManyChanges)?;
            *run = Run {
                size,
                order,
                count: run.count + count,
            };
        }
        (width > 0).then_some(layout).ok_or(LayoutError::Width)
    }

    fn record_width(&self) -> usize {
        self.runs
            .iter()
            .map(|run| run.size.bytes() * usize::from(run.count))
            .sum()
    }

    fn channels(&self) -> usize {
        self.shape.map_or(1, |shape| shape.channels)
    }

    pub(super) fn width(&self) -> usize {
        self.record_width() * self.channels()
    }

    pub(super) fn fields(&self) -> Vec<Field> {
        let runs = std::iter::repeat_n(&self.runs, self.channels()).flatten();
        let each = runs.flat_map(|run| std::iter::repeat_n(run, run.count.into()));
        let mut end = 0;
        let field = |&Run { size, order, .. }| {
            end += size.bytes();
            Field {
                offset: end - size.bytes(),
                size,
                order,
            }
        };
        each.map(field).collect()
    }

    pub(super) fn geometry(&self) -> Option<Geometry> {
        self.shape.map(|shape| shape.geometry)
    }

    /// The same for `len` bytes. If those are few records of many like fields, each is taken for a
    /// row, since a lane for each field would take longer to plan than to code.
    pub(super) fn for_len(self, len: usize) -> Self {
        let [run, next, ..] = self.runs;
        let row = usize::from(run.count) * self.channels();
        if next.count > 0 || row < SHORTEST_ROW || len / self.width() >= FEWEST_RECORDS_FOR_LANES {
            return self;
        }
        let geometry = Geometry {
            row,
            slice: self.geometry().map_or(0, |it| it.row.saturating_mul(row)),
        };
        let mut layout = Self {
            shape: Some(Shape {
                channels: 1,
                geometry,
            }),
            ..self
        };
        layout.runs[0].count = 1;
        layout
    }

    /// The same with each row as one record, if `len` bytes have enough rows to give each field a lane.
    /// The last axis of a table may be channels, however long it is.
    pub(super) fn of_rows(self, len: usize) -> Option<Self> {
        let Shape { channels, geometry } = self.shape?;
        let width = Dimension::new(self.width().checked_mul(geometry.row)?)?.get();
        (geometry.slice == 0 && len / width >= FEWEST_RECORDS_FOR_LANES).then_some(Self {
            shape: Some(Shape {
                channels: channels * geometry.row,
                geometry: Geometry::default(),
            }),
            ..self
        })
    }

    /// The bytes before the first place at which a record may start.
    pub(super) fn lead(&self) -> usize {
        (self.header % self.width() as u64) as usize
    }

    /// The same for what follows the first `len` bytes of the content.
    pub(super) fn after(self, len: u64) -> Self {
        let width = self.width() as u64;
        self.header((self.lead() as u64 + width - len % width) % width)
    }
}

/// Reads fields such as `i16`, `f32be` or `f64,3*f32,4*u8`. They are little-endian unless they end in `be`.
impl FromStr for Layout {
    type Err = LayoutError;

    fn from_str(text: &str) -> Result<Self, LayoutError> {
        let run = |text: &str| {
            let (count, name) = text.split_once('*').unwrap_or(("1", text));
            let count: u16 = count.trim().parse().ok().filter(|&count| count > 0)?;
            let (name, order) = match name.trim().strip_suffix("be") {
                Some(name) => (name, ByteOrder::Big),
                None => (
                    name.trim().strip_suffix("le").unwrap_or(name.trim()),
                    ByteOrder::Little,
                ),
            };
            let &(_, element) = Element::NAMES.iter().find(|(known, _)| *known == name)?;
            Some((element, order, count))
        };
        Self::of_runs(
            text.split(',')
                .map(|text| run(text).ok_or(LayoutError::Syntax)),
        )
    }
}

impl fmt::Debug for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let used = self.runs.partition_point(|run| run.count > 0);
        (formatter.debug_struct("Layout"))
            .field("runs", &&self.runs[..used])
            .field("shape", &self.shape)
            .field("header", &self.header)
            .finish()
    }
}

impl fmt::Display for LayoutError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Syntax => {
                let names = Element::NAMES.map(|(name, _)| name).join(", ");
                write!(
                    formatter,
                    "expected fields such as f32, i16be or f64,3*f32; the types are {names}"
                )
            }
            Self::Width => write!(
                formatter,
                "a record is 1 to {} bytes wide",
                Dimension::MAX.get()
            ),
            Self::TooManyChanges => write!(
                formatter,
                "a record has at most {MOST_RUNS} runs of fields of one size and byte order"
            ),
        }
    }
}

impl std::error::Error for LayoutError {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_give_their_fields_or_an_error() {
        let layout: Layout = "f64, 2*i16be,u8be,u24le".parse().unwrap();
        let fields = layout.fields().into_iter();
        let fields: Vec<_> = fields
            .map(|it| (it.offset, it.order == ByteOrder::Big))
            .collect();
        assert_eq!(
            fields,
            [(0, false), (8, true), (10, true), (12, false), (13, false)]
        );
        assert_eq!("i32,f32".parse(), "2*u32".parse::<Layout>());
        for text in ["", "f33", "0*u8", "u8,", "*u8", "2*3*u8", "be", "u8lele"] {
            assert_eq!(text.parse::<Layout>(), Err(LayoutError::Syntax), "{text}");
        }
        assert_eq!("4096*u8,u8".parse::<Layout>(), Err(LayoutError::Width));
        assert_eq!(Layout::record(&[]), Err(LayoutError::Width));
        let changing = [[Element::U8, Element::U16]; 17];
        assert!(Layout::record(changing[..16].as_flattened()).is_ok());
        assert_eq!(
            Layout::record(changing.as_flattened()),
            Err(LayoutError::TooManyChanges)
        );
    }

    #[test]
    fn axes_become_channels_rows_and_slices() {
        let of = |axes: &[usize]| {
            let layout = Layout::array(Element::U16).shape(axes);
            layout
                .geometry()
                .map(|it| [layout.width() / 2, it.row, it.slice])
        };
        assert_eq!(of(&[]), None);
        assert_eq!(of(&[1000]), Some([1, 0, 0]));
        assert_eq!(of(&[1000, 24]), Some([24, 0, 0]));
        assert_eq!(of(&[512, 768, 3]), Some([3, 768, 0]));
        assert_eq!(of(&[9, 1, 96, 128, 1]), Some([1, 128, 96 * 128]));
        assert_eq!(of(&[32, 32, 32]), Some([1, 1024, 0]));
        assert_eq!(
            of(&[0, usize::MAX, usize::MAX]),
            Some([1, usize::MAX, usize::MAX])
        );
    }

    #[test]
    fn records_stay_in_step_from_block_to_block() {
        let layout = "3*f32".parse::<Layout>().unwrap().header(17);
        assert_eq!(
            [0, 5, 6, 17, 4096].map(|len| layout.after(len).lead()),
            [5, 0, 11, 0, 1]
        );
    }
}
