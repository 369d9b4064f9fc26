//! How many threads fit the cores and the memory.

use std::num::NonZero;
use std::path::Path;
use std::sync::OnceLock;
use std::{fs, thread};

use crate::error::{Error, Result};
use crate::options::Options;

/// More threads than this only add memory.
const MAX_THREADS: usize = 256;
/// Jobs in flight beyond one for each thread, so that reading and writing overlap the coding.
const SPARE_JOBS: usize = 2;

/// The most memory, in bytes, that blocks of some length take.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// For each thread.
    pub worker: usize,
    /// For each block in flight.
    pub job: usize,
}

/// What the caller allows.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    threads: usize,
    memory: Option<u64>,
}

impl Budget {
    pub fn new(options: &Options) -> Self {
        Self {
            threads: options.threads,
            memory: options.memory_limit,
        }
    }

    /// Fails if even one thread would pass the caller's limit.
    pub fn check(&self, footprint: Footprint) -> Result<()> {
        let needed = footprint.worker as u64 + footprint.job as u64;
        match self.memory {
            Some(limit) if needed > limit => Err(Error::MemoryLimit { needed, limit }),
            _ => Ok(()),
        }
    }

    /// The number of threads to use: at least one.
    pub fn threads(&self, footprint: Footprint) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        static CGROUP_LIMIT: OnceLock<Option<u64>> = OnceLock::new();
        let wanted = match self.threads {
            1 => return 1,
            0 => *CORES.get_or_init(|| thread::available_parallelism().map_or(1, NonZero::get)),
            threads => threads,
        };
        let cgroup = CGROUP_LIMIT.get_or_init(|| {
            let membership = fs::read_to_string("/proc/self/cgroup").ok()?;
            cgroup_limit(Path::new("/sys/fs/cgroup"), &membership)
        });
        // The other half is left to whatever shares the container, such as the rest of a pipeline.
        let limits = self.memory.into_iter().chain(cgroup.map(|limit| limit / 2));
        let job = footprint.job as u64;
        let for_threads =
            (limits.min().unwrap_or(u64::MAX)).saturating_sub(SPARE_JOBS as u64 * job);
        let fitting = for_threads / (footprint.worker as u64 + job);
        fitting.clamp(1, wanted.min(MAX_THREADS) as u64) as usize
    }
}

/// The most blocks in flight with this many threads.
pub fn depth(threads: usize) -> usize {
    match threads {
        1 => 1,
        _ => threads + SPARE_JOBS,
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
