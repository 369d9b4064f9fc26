//! Writing small files on several threads: the system's work for each outweighs its decoding.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender};

use super::cursor::Directory;
use super::place::Placer;
use super::plan::Plan;
use crate::tree::cause::Cause;

/// Files up to this size are held in memory, and a batch is full with as many bytes.
pub const SMALL: u64 = 512 << 10;
const BATCH_FILES: usize = 32;
const QUEUED_PER_THREAD: usize = 4;

/// A member, and how writing it went.
pub type Written = (Plan, Result<(), Cause>);

/// Whole files of one directory.
pub struct Batch {
    pub directory: Directory,
    pub plans: Vec<Plan>,
    /// Their data, one after the other.
    pub data: Vec<u8>,
}

impl Batch {
    pub fn is_full(&self) -> bool {
        self.plans.len() >= BATCH_FILES || self.data.len() as u64 >= SMALL
    }

    fn write(self, placer: &Placer) -> Vec<Written> {
        let mut rest = &self.data[..];
        let write = |mut plan: Plan| {
            let data;
            (data, rest) = rest.split_at(plan.entry.size as usize);
            let outcome = (placer.draft(&self.directory, &plan.wanted)).and_then(|mut draft| {
                draft.write(data)?;
                placer.publish(draft, &mut plan)
            });
            (plan, outcome)
        };
        self.plans.into_iter().map(write).collect()
    }
}

/// Threads that write batches. The caller joins in whenever they are behind.
pub struct Writers {
    placer: Arc<Placer>,
    /// Absent once the threads are to end.
    queue: Option<Sender<Batch>>,
    queued: Receiver<Batch>,
    done: Receiver<thread::Result<Vec<Written>>>,
    /// The batches that were queued, and whose outcome has not been taken.
    in_flight: usize,
    threads: Vec<JoinHandle<()>>,
}

impl Writers {
    /// Starts as many of `helpers` threads as the system allows.
    pub fn new(placer: Arc<Placer>, helpers: usize) -> Self {
        let (queue, queued) = crossbeam_channel::bounded::<Batch>(helpers * QUEUED_PER_THREAD);
        let (finished, done) = crossbeam_channel::unbounded();
        let start = |_| {
            let (placer, queued, finished) = (placer.clone(), queued.clone(), finished.clone());
            let work = move || {
                for batch in queued {
                    let write = std::panic::AssertUnwindSafe(|| batch.write(&placer));
                    let _ = finished.send(std::panic::catch_unwind(write));
                }
            };
            thread::Builder::new().spawn(work).ok()
        };
        let threads = (0..helpers).map_while(start).collect();
        Self {
            placer,
            queue: Some(queue),
            queued,
            done,
            in_flight: 0,
            threads,
        }
    }

    /// Starts on `batch`, and returns the files that have been written meanwhile.
    pub fn submit(&mut self, batch: Batch) -> Vec<Written> {
        let refused = match &self.queue {
            Some(queue) => queue.try_send(batch).err().map(|full| full.into_inner()),
            None => Some(batch),
        };
        self.in_flight += usize::from(refused.is_none());
        let mut written = refused.map_or(Vec::new(), |batch| batch.write(&self.placer));
        while let Ok(outcome) = self.done.try_recv() {
            written.extend(self.land(outcome));
        }
        written
    }

    /// Waits for all batches, and returns their files.
    pub fn drain(&mut self) -> Vec<Written> {
        let mut written = Vec::new();
        while let Ok(batch) = self.queued.try_recv() {
            written.extend(self.land(Ok(batch.write(&self.placer))));
        }
        while let Some(Ok(outcome)) = (self.in_flight > 0).then(|| self.done.recv()) {
            written.extend(self.land(outcome));
        }
        written
    }

    fn land(&mut self, outcome: thread::Result<Vec<Written>>) -> Vec<Written> {
        self.in_flight -= 1;
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Writers {
    fn drop(&mut self) {
        self.queue = None;
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
