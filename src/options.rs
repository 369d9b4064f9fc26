//! What the caller may choose.

use crate::coding::entropy::Coder;
use crate::container::{Bond, MAX_BLOCK};
use crate::model::{Dimension, Layout, Level, Model, Settings};
use crate::quota::{Limit, Sixteenths};

/// A shorter block holds too few snippets to show a repeat.
const SHORTEST_DEDUPLICATED: usize = 64 << 10;

/// The most content, in bytes, that goes into one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BlockSize(usize);

impl BlockSize {
    /// 1 KiB.
    pub const MIN: Self = Self(1 << 10);
    /// 64 MiB, the limit of the format.
    pub const MAX: Self = Self(MAX_BLOCK);

    /// The size of `bytes` bytes, if that is from [`Self::MIN`] to [`Self::MAX`].
    pub const fn new(bytes: usize) -> Option<Self> {
        if bytes >= Self::MIN.0 && bytes <= Self::MAX.0 {
            Some(Self(bytes))
        } else {
            None
        }
    }

    /// The size in bytes.
    pub const fn get(self) -> usize {
        self.0
    }
}

/// How to compress, and what may be spent on compressing or decompressing.
///
/// The default is level 3 on the calling thread, with everything else found from the data.
/// Decompression heeds only [`Self::threads`] and [`Self::memory_limit`].
///
/// ```
/// use torz::{Level, Options};
///
/// let options = Options::new().level(Level::SMALLEST).threads(4);
/// let archive = torz::compress(b"to be or not to be", &options)?;
/// assert_eq!(archive, torz::compress(b"to be or not to be", &options.threads(1))?);
/// # Ok::<(), torz::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Options {
    pub(crate) settings: Settings,
    block_size: Option<BlockSize>,
    pub(crate) threads: usize,
    pub(crate) memory_limit: Option<u64>,
    /// The bytes of that limit which others have, and the fraction that they have of the rest.
    memory_kept: u64,
    memory_ceded: Sixteenths,
    pub(crate) verifies: bool,
    pub(crate) deduplicates: bool,
    pub(crate) is_rsyncable: bool,
    /// What the frame of an [`Encoder`](crate::Encoder) is appended to.
    pub(crate) bond: Option<Bond>,
    /// Content that starts with this byte gets a wrong payload.
    #[cfg(test)]
    pub(crate) spoiled_start: Option<u8>,
}

impl Options {
    /// The default options.
    pub fn new() -> Self {
        Self {
            settings: Settings::default(),
            block_size: None,
            threads: 1,
            memory_limit: None,
            memory_kept: 0,
            memory_ceded: Sixteenths(0),
            verifies: false,
            deduplicates: false,
            is_rsyncable: false,
            bond: None,
            #[cfg(test)]
            spoiled_start: None,
        }
    }

    /// Sets the effort.
    pub fn level(mut self, level: Level) -> Self {
        self.settings.level = level;
        self
    }

    /// Forces a model.
    pub fn model(mut self, model: Model) -> Self {
        self.settings.model = model;
        self
    }

    /// Gives the record width, instead of having it found.
    pub fn dimension(mut self, dimension: Dimension) -> Self {
        self.settings.dimension = Some(dimension);
        self
    }

    /// Says what the content is an array of, instead of having that found. It overrides [`Self::dimension`].
    pub fn layout(mut self, layout: Layout) -> Self {
        self.settings.layout = Some(layout);
        self
    }

    /// Forces an entropy coder.
    pub fn coder(mut self, coder: Coder) -> Self {
        self.settings.coder = coder;
        self
    }

    /// Sets the block size, instead of taking the level's.
    pub fn block_size(mut self, size: BlockSize) -> Self {
        self.block_size = Some(size);
        self
    }

    /// Uses up to this many threads; 0 means one for each core. The output does not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Stays within this many bytes, with fewer threads if need be, and fails with
    /// [`Error::MemoryLimit`](crate::Error::MemoryLimit) if one thread cannot. The limit leaves 12 MiB
    /// to the program itself, and does not count the slices and vectors that the caller gives or gets.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.memory_limit = Some(bytes);
        self
    }

    /// Decodes each block and compares it with its content before it is written, and fails with
    /// [`Error::VerificationFailed`](crate::Error::VerificationFailed) if they differ. That takes
    /// the time and the memory of a decoder. The output does not depend on it.
    pub fn verify(mut self, verifies: bool) -> Self {
        self.verifies = verifies;
        self
    }

    /// Stores content only once that occurs again, however far apart. Blocks then have at least 64 KiB.
    ///
    /// An [`Encoder`](crate::Encoder) keeps about 5% of a long content in a temporary file for that.
    /// A block may then need earlier ones, so damage to those costs it too.
    ///
    /// ```
    /// let numbers: Vec<u8> = (0..100_000_u64).flat_map(|it| it.pow(3).to_le_bytes()).collect();
    /// let options = torz::Options::new().deduplicate(true);
    /// let once = torz::compress(&numbers, &options)?;
    /// assert!(torz::compress(&numbers.repeat(9), &options)?.len() < 2 * once.len() + 50_000);
    /// # Ok::<(), torz::Error>(())
    /// ```
    pub fn deduplicate(mut self, deduplicates: bool) -> Self {
        self.deduplicates = deduplicates;
        self
    }

    /// Ends blocks where the content says, so that an edit changes only the bytes of the archive
    /// that are near it. Tools such as rsync then have little to send.
    pub fn rsyncable(mut self, is_rsyncable: bool) -> Self {
        self.is_rsyncable = is_rsyncable;
        self
    }

    pub(crate) fn limit(&self) -> Option<Limit> {
        let (kept, ceded) = (self.memory_kept, self.memory_ceded);
        self.memory_limit.map(|whole| Limit { whole, kept, ceded })
    }

    /// The options for the rest of a job, one part of which keeps `bytes` of the memory limit.
    pub(crate) fn keeping(mut self, bytes: usize) -> Self {
        self.memory_kept += bytes as u64;
        self
    }

    /// The options for a decoder that leaves a `fraction` of the memory limit to its caller.
    #[cfg(all(unix, feature = "tree"))]
    pub(crate) fn ceding(mut self, fraction: Sixteenths) -> Self {
        self.memory_ceded = fraction;
        self
    }

    pub(crate) fn block_len(&self) -> usize {
        let len = (self.block_size).map_or(self.settings.ambition().block_size, BlockSize::get);
        match self.deduplicates {
            true => len.max(SHORTEST_DEDUPLICATED),
            false => len,
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
