//! How many threads fit the cores and the memory.

use std::num::NonZero;
use std::path::Path;
use std::sync::OnceLock;
use std::{fs, thread};

use crate::block::Footprint;
use crate::error::Result;
use crate::options::Options;
use crate::quota::Limit;

/// More threads than this only add memory.
const MAX_THREADS: usize = 256;
/// Jobs in flight beyond one for each thread, so that reading and writing overlap the coding.
const SPARE_JOBS: usize = 2;
/// What a thread reserves without touching it: its stack, its heap, and the slack of huge pages.
const THREAD_ADDRESS_SPACE: u64 = 96 << 20;

/// What the caller allows.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    threads: usize,
    most_threads: usize,
    memory: Option<Limit>,
}

impl Budget {
    pub fn new(options: &Options) -> Self {
        Self {
            threads: options.threads,
            most_threads: MAX_THREADS,
            memory: options.limit(),
        }
    }

    /// For work that counts its memory against a quota, so that no footprint is held to the limit.
    pub fn counting(options: &Options) -> Self {
        let most = options.limit().map_or(u64::MAX, Limit::most_threads);
        let memory = None;
        Self {
            memory,
            ..Self::new(options)
        }
        .at_most(most)
    }

    /// The same with no more than so many `threads`, but at least one.
    pub fn at_most(mut self, threads: u64) -> Self {
        self.most_threads = threads.min(self.most_threads as u64) as usize;
        self
    }

    /// Fails if even one thread would pass the caller's limit.
    pub fn check(&self, footprint: Footprint) -> Result<()> {
        footprint.check(self.memory)
    }

    /// The number of threads to use: at least one.
    pub fn threads(&self, footprint: Footprint) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        static SYSTEM: OnceLock<SystemLimits> = OnceLock::new();
        let wanted = match self.threads {
            1 => return 1,
            0 => *CORES.get_or_init(|| thread::available_parallelism().map_or(1, NonZero::get)),
            threads => threads,
        };
        let job = footprint.job as u64;
        let fitting = |limit: u64, overhead: u64| {
            let for_threads = limit.saturating_sub(SPARE_JOBS as u64 * job);
            for_threads / (footprint.worker as u64 + job + overhead)
        };
        let system = SYSTEM.get_or_init(SystemLimits::read);
        // The other half is left to the rest of the program, and to whatever shares the container.
        let caps = [
            self.memory.map(|limit| fitting(limit.left(), 0)),
            system.cgroup.map(|limit| fitting(limit / 2, 0)),
            system
                .address_space
                .map(|limit| fitting(limit / 2, THREAD_ADDRESS_SPACE)),
        ];
        let wanted = wanted.min(self.most_threads) as u64;
        caps.into_iter().flatten().fold(wanted, u64::min).max(1) as usize
    }
}

/// The most blocks in flight with this many threads.
pub fn depth(threads: usize) -> usize {
    match threads {
        1 => 1,
        _ => threads + SPARE_JOBS,
    }
}

/// What Linux allows this process, in bytes. Elsewhere the files are absent, and nothing is known.
struct SystemLimits {
    cgroup: Option<u64>,
    address_space: Option<u64>,
}

impl SystemLimits {
    fn read() -> Self {
        let read = |path| fs::read_to_string(path).unwrap_or_default();
        let limits = read("/proc/self/limits");
        let address_space = limits.split_once("Max address space");
        Self {
            cgroup: cgroup_limit(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup")),
            address_space: address_space
                .and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok()),
        }
    }
}

/// The lowest memory limit on the control groups in `membership` and on their ancestors.
fn cgroup_limit(root: &Path, membership: &str) -> Option<u64> {
    let lowest_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let file = match controllers {
            "" => "memory.max",
            "memory" => "memory.limit_in_bytes",
            _ => return None,
        };
        let limit_of = |group| {
            let text = fs::read_to_string(root.join(controllers).join(group).join(file)).ok()?;
            text.trim().parse::<u64>().ok()
        };
        Path::new(group).ancestors().filter_map(limit_of).min()
    };
    membership.lines().filter_map(lowest_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_shrink_to_fit_and_one_must_fit() {
        let footprint = Footprint {
            worker: 30,
            job: 10,
        };
        let within = |limit| Budget::new(&Options::new().threads(8).memory_limit(limit));
        let threads = [40, 99, 100, 180, 9999].map(|limit| within(limit).threads(footprint));
        assert_eq!(threads, [1, 1, 2, 4, 8]);
        assert!(within(40).check(footprint).is_ok());
        assert!(within(39).check(footprint).is_err());
    }

    #[test]
    fn the_lowest_limit_above_a_control_group_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("a/memory.max", "5000\n"),
            ("a/b/memory.max", "max\n"),
            ("a/b/c/memory.max", "7000\n"),
            ("memory/memory.limit_in_bytes", "3000\n"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        assert_eq!(cgroup_limit(root.path(), "0::/a/b/c\n"), Some(5000));
        assert_eq!(
            cgroup_limit(root.path(), "5:cpu:/a\n4:memory:/x\n"),
            Some(3000)
        );
        assert_eq!(cgroup_limit(root.path(), "0::/\n"), None);
    }
}
