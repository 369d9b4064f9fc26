//! The symbolic links of the archive that later paths may lead through, such as `lib -> usr/lib`.
//!
//! As in GNU tar, those are the ones that can only lead downwards. The path is rewritten from what
//! the archive said, so the system itself still follows no link.

use std::collections::HashMap;

use super::key::{Key, map_memory};
use crate::tar::{MAX_NAME, names};

/// The most memory for links, and the cost of each beside its target.
const MAX_SIZE: usize = 64 << 20;
const OVERHEAD: usize = 64;
/// Linux follows as many for one path.
const MAX_HOPS: usize = 40;

#[derive(Default)]
pub struct Shortcuts {
    targets: HashMap<Key, Box<[u8]>>,
    size: usize,
}

impl Shortcuts {
    /// Notes the link at `path`, if it may be followed.
    pub fn add(&mut self, path: Key, target: &[u8]) {
        let leads_down = !target.starts_with(b"/") && names(target).all(|name| name != b"..");
        if leads_down && self.size < MAX_SIZE {
            self.size += target.len() + OVERHEAD;
            self.targets.insert(path, target.into());
        }
    }

    pub fn memory(&self) -> usize {
        self.size + map_memory(&self.targets)
    }

    pub fn remove(&mut self, path: Key) {
        self.targets.remove(&path);
    }

    /// The tidy `path` with no link among its directories. Nothing if it has none, or never ends.
    pub fn resolve(&self, path: &[u8]) -> Option<Vec<u8>> {
        if self.targets.is_empty() {
            return None;
        }
        let (mut resolved, mut hops) = (Vec::new(), 0);
        let mut ahead: Vec<_> = names(path).rev().collect();
        while let Some(name) = ahead.pop() {
            let parent_len = resolved.len();
            resolved.extend((parent_len > 0).then_some(b'/'));
            resolved.extend(name);
            if !ahead.is_empty()
                && let Some(target) = self.targets.get(&Key::of(&resolved))
            {
                resolved.truncate(parent_len);
                ahead.extend(names(target).rev());
                hops += 1;
            }
            if hops > MAX_HOPS || resolved.len() > MAX_NAME {
                return None;
            }
        }
        (hops > 0).then_some(resolved)
    }
}
