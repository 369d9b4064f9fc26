//! The encoder of blocks: what the models share while they code one.

use super::choose::{self, Offer};
use super::interface::Task;
use super::party::{Mailbox, Role};
use super::section::MAX_SECTIONS;
use super::{EncoderScratch, Settings, bytes, noise, utf16};
use crate::coding::lz::LzEncoder;
use crate::coding::streams::StreamWriter;
use crate::simd::Isa;
use crate::work::{SearchBudget, Work};

/// A shorter task fills too little scratch memory to be worth freeing any for, and filling it again.
const LARGE_SECTION: usize = 2 << 20;
/// The rest of the limit is left for the regions.
const SPARE_SECTIONS: usize = MAX_SECTIONS / 4;

/// Codes blocks; owns the scratch memory for it.
pub struct BlockEncoder {
    pub(super) isa: Isa,
    pub(super) streams: StreamWriter,
    pub(super) scratch: EncoderScratch,
    pub(super) budget: SearchBudget,
    /// Whether an excerpt is being coded, which holds no trials of its own.
    pub(super) is_rehearsing: bool,
    /// The number of contests around the one that is being held.
    depth: usize,
    /// The number of sections around the one that is being written.
    nesting: usize,
    /// The number of groups that have been written for this block.
    pub(super) groups: usize,
    /// How many sections the models may still add to the block, beyond one for each region.
    spare_sections: usize,
    /// The last large task on an outer section, and on a section inside it.
    last_task: Option<Task>,
    last_inner_task: Option<Task>,
    /// Where the block must report, if it is a scout and has not done so yet.
    mailbox: Option<Mailbox>,
}

impl BlockEncoder {
    /// An encoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            streams: StreamWriter::new(isa),
            scratch: EncoderScratch::new(isa),
            budget: SearchBudget::endless(),
            is_rehearsing: false,
            depth: 0,
            nesting: 0,
            groups: 0,
            spare_sections: 0,
            last_task: None,
            last_inner_task: None,
            mailbox: None,
        }
    }

    pub(super) fn memory(settings: &Settings, block_size: usize) -> usize {
        LzEncoder::memory(settings.ambition().parse, block_size)
            + EncoderScratch::memory(settings, block_size)
    }

    /// Like [`Self::encode_as`] for a block that is alone.
    #[cfg(any(test, feature = "internals"))]
    pub fn encode(&mut self, block: &[u8], settings: &Settings, out: &mut Vec<u8>) {
        self.encode_as(Role::Alone, block, settings, out);
    }

    /// Appends the payload for `block`, which has a `role` among others. It may be longer than the block.
    pub fn encode_as(&mut self, role: Role, block: &[u8], settings: &Settings, out: &mut Vec<u8>) {
        self.streams.configure(settings.for_streams());
        self.groups = 0;
        self.spare_sections = SPARE_SECTIONS;
        let role = Some(role).filter(|_| settings.allows_scouts(block.len()));
        self.mailbox = match &role {
            Some(Role::Scout(scout)) => Some(scout.0.clone()),
            _ => None,
        };
        if let Some(least) = utf16::least_parse(block, settings) {
            self.streams.raise_effort(least);
        }
        let followed = match &role {
            Some(Role::Follower(follower)) => (follower.report())
                .and_then(|it| choose::follow(self, block, (it, follower.distance), settings, out)),
            _ => None,
        };
        if followed.is_none() {
            self.sections(block, Offer::All, settings, out);
        }
    }

    /// Whether no model will shrink `block`, so that it need not be encoded.
    pub fn is_noise(&mut self, block: &[u8], settings: &Settings) -> bool {
        self.streams.configure(settings.for_streams());
        settings.skips_noise() && noise::is_noise(self.isa, &mut self.streams, block)
    }

    /// Appends the payload for a block whose bytes are all equal. It depends on no settings.
    pub fn encode_constant(&mut self, block: &[u8], out: &mut Vec<u8>) {
        self.streams.configure(Settings::default().for_streams());
        bytes::encode_plain(self, block, out);
    }

    /// Appends sections that together hold `content`, of the models on `offer` or as bytes.
    pub(super) fn sections(
        &mut self,
        content: &[u8],
        offer: Offer,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Work {
        choose::choose(self, content, offer, settings, out)
    }

    /// Whether the contest at hand is that for the block, and not for a part or an excerpt of it.
    pub(super) fn is_at_block(&self) -> bool {
        self.depth == 0
    }

    /// Lets `work` hold contests of its own.
    pub(super) fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// Where the block's contest must report, once.
    pub(super) fn take_mailbox(&mut self) -> Option<Mailbox> {
        self.mailbox.take_if(|_| self.depth == 0)
    }

    pub(super) fn nesting(&self) -> usize {
        self.nesting
    }

    /// Lets `write` append inner sections. At the limit of nesting no model that holds more is tried.
    pub(super) fn nested<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        self.nesting += 1;
        let result = write(self);
        self.nesting -= 1;
        result
    }

    /// How many more sections than one a model may write for a region. An inner section is never cut.
    pub(super) fn spare_sections(&self) -> usize {
        if self.nesting == 0 {
            self.spare_sections
        } else {
            0
        }
    }

    pub(super) fn take_spare_sections(&mut self, count: usize) -> Option<()> {
        self.spare_sections = self.spare_sections.checked_sub(count)?;
        Some(())
    }

    /// Frees what another task has left, or mixed input would hold the scratch memory of all at once.
    pub(super) fn turn_to(&mut self, task: Task, len: usize) {
        if len < LARGE_SECTION {
            return;
        }
        let last = match self.nesting {
            0 => self.last_task.replace(task),
            _ => self.last_inner_task.replace(task),
        };
        if last.is_some_and(|last| last != task) {
            self.scratch.make_way(task);
            self.streams.shrink();
        }
    }
}
