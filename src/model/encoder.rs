//! Offering a block and its regions to the models.

use super::interface::{Scope, Work};
use super::party::{Follower, Mailbox, Report, Role};
use super::section::{MAX_NESTING, MAX_SECTIONS};
use super::{
    EncoderScratch, Finding, Model, SectionKind, Settings, bytes, echo, interleaved, noise, regions,
};
use crate::coding::entropy::{Cost, Ratio};
use crate::coding::lz::LzEncoder;
use crate::coding::streams::StreamWriter;
use crate::simd::Isa;
use crate::torus::search::has_pixels;

/// A region under one part in this many gets no adaptive folds. They could save the block little,
/// and would make it several times slower to decode.
const MINOR_ONE_IN: usize = 16;
/// A second code replaces the first only below this share of its size, so that a near tie goes to
/// the code that the search preferred.
const CLEARLY_SHORTER: Ratio = Ratio(99, 100);
/// The share of its estimate that LZ may come down to.
const LZ_MAY_REACH: Ratio = Ratio(2, 3);
/// Shorter work fills too little scratch memory to be worth freeing any for, and filling it again.
const LARGE_SECTION: usize = 2 << 20;
/// The rest of the limit is left for the regions.
const SPARE_SECTIONS: usize = MAX_SECTIONS / 4;

/// A scout reports on its first region that has at least this share of the block. Headers are shorter.
const REPORTED_REGION: Ratio = Ratio(1, 8);

/// Codes blocks; owns the scratch memory for it.
pub struct BlockEncoder {
    pub(super) isa: Isa,
    pub(super) streams: StreamWriter,
    pub(super) scratch: EncoderScratch,
    /// The number of sections around the one that is being written.
    nesting: usize,
    /// The number of groups that have been written for this block.
    pub(super) groups: usize,
    /// How many sections the models may still add to the block, beyond one for each region.
    spare_sections: usize,
    /// The last large work on an outer section, and on a section inside it.
    last_work: Option<Work>,
    last_inner_work: Option<Work>,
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
            nesting: 0,
            groups: 0,
            spare_sections: 0,
            last_work: None,
            last_inner_work: None,
            mailbox: None,
        }
    }

    pub(super) fn memory(settings: &Settings, block_size: usize) -> usize {
        LzEncoder::memory(settings.level.parse_effort(), block_size)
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
        let is_done = echo::encode(self, block, settings, out)
            || matches!(&role, Some(Role::Follower(it)) if self.follow(it, block, settings, out).is_some());
        if !is_done {
            self.sections(block, settings, out);
        }
    }

    /// Appends sections for `block` with no search, if what its scout found fits all its regions.
    fn follow(
        &mut self,
        follower: &Follower,
        block: &[u8],
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let Report { precedent, start } = follower.report()?;
        let mut sections = Vec::new();
        for (region, scope) in regions::of(self.isa, block, settings) {
            if !precedent.kind().scopes().contains(&scope) {
                return None;
            }
            let distance = follower.distance + region.start as u64 - *start as u64;
            let section = &block[region];
            sections.push((
                section,
                precedent.follow(self, section, distance, settings)?,
            ));
        }
        for (section, finding) in sections {
            finding.encode(self, section, settings, out);
        }
        Some(())
    }

    /// Lets the followers of a scout go on, since it will have no precedent for them.
    pub(super) fn report_nothing(&mut self) {
        if let Some(mailbox) = self.mailbox.take() {
            mailbox.get_or_init(|| None);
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

    /// Appends sections of any models that together hold `content`.
    pub(super) fn sections(&mut self, content: &[u8], settings: &Settings, out: &mut Vec<u8>) {
        match self.detect(SectionKind::offered(Scope::Whole), content, settings) {
            Some(finding) => {
                self.report_nothing();
                finding.encode(self, content, settings, out);
            }
            None => interleaved::binary::encode(self, content, settings, out),
        }
    }

    /// The same without the models that take content as a whole.
    pub(super) fn regions(&mut self, content: &[u8], settings: &Settings, out: &mut Vec<u8>) {
        if !self.modelled_regions(content, settings, out) {
            bytes::encode(self, content, out);
        }
    }

    /// The same if any region has a model. If none has, it appends nothing and says so.
    pub(super) fn modelled_regions(
        &mut self,
        content: &[u8],
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> bool {
        // Neighbours without a model go in one section, so that matches reach across them.
        let (mut done, start) = (0, out.len());
        let regions = regions::of(self.isa, content, settings);
        for (region, scope) in regions.iter().cloned() {
            let section = &content[region.clone()];
            let settings = &if section.len() < content.len() / MINOR_ONE_IN {
                settings.without_adaptation()
            } else {
                *settings
            };
            // Taken out first, so that no trial or inner section reports in its place.
            let mailbox = self.mailbox.take();
            let finding = self.detect_region(scope, section, settings);
            match mailbox {
                Some(mailbox) if REPORTED_REGION.is_reached(section.len(), content.len()) => {
                    let precedent = finding.as_ref().and_then(|it| it.precedent(self, section));
                    let start = region.start;
                    mailbox.get_or_init(|| precedent.map(|precedent| Report { precedent, start }));
                }
                mailbox => self.mailbox = mailbox,
            }
            if let Some(finding) = finding {
                bytes::encode(self, &content[done..region.start], out);
                finding.encode(self, section, settings, out);
                done = region.end;
            }
        }
        if done > 0 {
            bytes::encode(self, &content[done..], out);
            // No section draws on another, so only LZ over all of them can use their copies.
            let (middle, coded) = (out.len(), Cost::bytes(out.len() - start));
            if settings.model == Model::Auto
                && regions::have_copies(content, &regions)
                && self.streams.estimate(content).parsed.times(LZ_MAY_REACH) < coded
            {
                bytes::encode(self, content, out);
                keep_smaller(out, start, middle);
            }
        }
        done > 0
    }

    /// Appends `content`, which is not empty, by the first of `kinds` that takes it, or as bytes.
    pub(super) fn section(
        &mut self,
        kinds: &[SectionKind],
        content: &[u8],
        settings: &Settings,
        out: &mut Vec<u8>,
    ) {
        match self.detect(kinds.iter().copied(), content, settings) {
            Some(finding) => finding.encode(self, content, settings, out),
            None => bytes::encode(self, content, out),
        }
    }

    pub(super) fn nesting(&self) -> usize {
        self.nesting
    }

    /// Lets `write` append inner sections. At the limit of nesting no model that holds more is tried.
    pub(super) fn nested(&mut self, write: impl FnOnce(&mut Self)) {
        self.nesting += 1;
        write(self);
        self.nesting -= 1;
    }

    /// How many more sections than one a model may write for a region. An inner section is never cut.
    pub(super) fn spare_sections(&self) -> usize {
        if self.nesting == 0 {
            self.spare_sections
        } else {
            0
        }
    }

    pub(super) fn take_spare_sections(&mut self, count: usize) {
        self.spare_sections -= count;
    }

    /// Frees what other work has left, or mixed input would hold the scratch memory of all at once.
    pub(super) fn turn_to(&mut self, work: Work, len: usize) {
        if len < LARGE_SECTION {
            return;
        }
        let last = match self.nesting {
            0 => self.last_work.replace(work),
            _ => self.last_inner_work.replace(work),
        };
        if last.is_some_and(|last| last != work) {
            self.scratch.make_way(work);
            self.streams.shrink();
        }
    }

    fn detect_region(
        &mut self,
        scope: Scope,
        region: &[u8],
        settings: &Settings,
    ) -> Option<Finding> {
        (self.detect(SectionKind::offered(scope), region, settings)).or_else(|| {
            // A bright picture has no control bytes, and so passes for text.
            (scope == Scope::Text && has_pixels(self.isa, region))
                .then(|| self.detect(SectionKind::offered(Scope::Binary), region, settings))?
        })
    }

    fn detect(
        &mut self,
        kinds: impl Iterator<Item = SectionKind>,
        content: &[u8],
        settings: &Settings,
    ) -> Option<Finding> {
        let may_nest = self.nesting < MAX_NESTING;
        kinds
            .filter(|kind| may_nest || !kind.holds_sections())
            .find_map(|kind| kind.detect(self, content, settings))
    }
}

/// Of the two codes in `out` that begin at `start` and `middle`, keeps the second only if it is clearly shorter.
pub fn keep_smaller(out: &mut Vec<u8>, start: usize, middle: usize) {
    keep_cheaper(out, start, middle, 0);
}

/// The same where the first code counts as `toll` bytes longer, for its time.
pub fn keep_cheaper(out: &mut Vec<u8>, start: usize, middle: usize, toll: usize) {
    if CLEARLY_SHORTER.is_reached(out.len() - middle, middle - start + toll) {
        out.truncate(middle);
    } else {
        out.drain(start..middle);
    }
}
