//! A few members of a tree, by which its directory is known again on disk.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::key::Key;
use super::member::{Member, MemberKind, as_path};
use crate::stream::SeekDecoder;

/// Each costs a `stat`. If a tenth of a tree is still on disk, so many miss that one time in 30.
const MEMBERS: usize = 32;
/// The most files whose data is compared, since each may cost the decoding of a block.
const WITNESSES: usize = 3;
/// A page of each is compared, beside its length and its time.
const WITNESS_LEN: u64 = 4 << 10;

/// The members with the least keys, which are spread evenly and do not depend on their order.
#[derive(Default)]
pub struct Sample(BTreeMap<Key, Member>);

impl Sample {
    /// `member`, whose tidy path is `path`, replaces an earlier one of that path.
    pub fn offer(&mut self, path: &[u8], member: &Member) {
        let key = Key::of(path);
        if self.0.len() < MEMBERS || self.0.last_key_value().is_some_and(|it| key <= *it.0) {
            let path = path.to_vec();
            self.0.insert(
                key,
                Member {
                    path,
                    ..member.clone()
                },
            );
            if self.0.len() > MEMBERS {
                self.0.pop_last();
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The percentage of the members whose paths lead to something from `base`.
    pub fn percent_present(&self, base: &Path) -> usize {
        let is_present = |it: &&Member| base.join(as_path(&it.path)).symlink_metadata().is_ok();
        100 * self.0.values().filter(is_present).count() / self.0.len().max(1)
    }

    /// Whether a file under `base` still has the length, the time and the first bytes of its member.
    pub fn has_witness(&self, base: &Path, tree: &mut SeekDecoder<impl Read + Seek>) -> bool {
        let path = |member: &Member| base.join(as_path(&member.path));
        let looks_alike = |member: &&Member| {
            (member.kind == MemberKind::File && member.size > 0)
                && fs::symlink_metadata(path(member)).is_ok_and(|it| {
                    it.is_file() && (it.len(), it.mtime()) == (member.size, member.mtime)
                })
        };
        let starts_alike = |member: &Member| {
            let (start, len) = (member.data().start, member.size.min(WITNESS_LEN));
            let (mut archived, mut on_disk) = (Vec::new(), Vec::new());
            let read = |file: File| file.take(len).read_to_end(&mut on_disk);
            File::open(path(member)).and_then(read).is_ok()
                && tree.write_range(start..start + len, &mut archived).is_ok()
                && archived == on_disk
        };
        (self.0.values().filter(looks_alike).take(WITNESSES)).any(starts_alike)
    }
}
