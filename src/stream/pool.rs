//! Runs jobs on threads, and hands them back in the order they came.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::budget::{Budget, depth};
use crate::block::Footprint;
use crate::error::Result;

/// The scratch memory that one thread needs for its jobs.
pub trait Worker: Send + 'static {
    /// A block's buffers, which travel to a worker and back and are then used again.
    type Job: Send + 'static;
    /// What all workers are made from.
    type Setup: Copy + Send + 'static;

    fn new(setup: Self::Setup) -> Self;
    fn footprint(setup: &Self::Setup, block_len: usize) -> Footprint;
    fn run(&mut self, job: &mut Self::Job);
}

/// A bounded, ordered queue of jobs.
///
/// A job that is alone when it is asked for runs on the calling thread, so one block or one
/// thread starts no threads at all.
pub struct Pool<W: Worker> {
    setup: W::Setup,
    budget: Budget,
    /// The longest block so far, for which the workers may still hold memory.
    longest: usize,
    /// The longest block that `threads` was chosen for.
    planned_len: usize,
    threads: usize,
    local: Option<W>,
    crew: Option<Crew<W::Job>>,
    /// The jobs in flight, oldest first: with a crew those that are back, without one all, not run.
    slots: VecDeque<Option<W::Job>>,
    /// The number of the oldest job.
    oldest: u64,
}

impl<W: Worker> Pool<W> {
    pub fn new(setup: W::Setup, budget: Budget) -> Self {
        Self {
            setup,
            budget,
            longest: 0,
            planned_len: 0,
            threads: 1,
            local: None,
            crew: None,
            slots: VecDeque::new(),
            oldest: 0,
        }
    }

    /// Takes another `budget`, from the next [`Self::admit`] on.
    pub fn set_budget(&mut self, budget: Budget) {
        (self.budget, self.planned_len) = (budget, 0);
    }

    /// The threads that the blocks so far were given.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// How many more jobs may go in.
    pub fn vacancies(&self) -> usize {
        depth(self.threads) - self.slots.len()
    }

    /// Whether a job must be taken out before another goes in.
    pub fn is_full(&self) -> bool {
        self.vacancies() == 0
    }

    /// Whether no job is in flight.
    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Prepares for a block of `len` bytes. False if the jobs in flight must all come out first,
    /// because fewer threads fit the memory with blocks so long.
    pub fn admit(&mut self, len: usize) -> Result<bool> {
        let len = len.max(self.longest);
        self.budget.check(W::footprint(&self.setup, len))?;
        self.longest = len;
        if len > self.planned_len {
            // Blocks cut at line ends differ a little; one plan should cover them all.
            let planned_len = len.next_power_of_two();
            let threads = self.budget.threads(W::footprint(&self.setup, planned_len));
            if threads != self.threads {
                if !self.slots.is_empty() {
                    return Ok(false);
                }
                self.crew = None;
            }
            (self.planned_len, self.threads) = (planned_len, threads);
        }
        Ok(true)
    }

    /// Queues an admitted job. The pool must not be full.
    pub fn submit(&mut self, job: W::Job) {
        debug_assert!(!self.is_full());
        self.slots.push_back(Some(job));
        let first_unsent = match self.crew {
            Some(_) => self.slots.len() - 1,
            None if self.slots.len() == 1 => return,
            None => 0,
        };
        let crew = self
            .crew
            .get_or_insert_with(|| Crew::new(depth(self.threads)));
        while crew.threads.len() < self.threads.min(self.slots.len()) {
            if !crew.hire::<W>(self.setup) {
                break;
            }
        }
        if crew.threads.is_empty() {
            // The system grants no threads: the jobs wait for the calling one.
            self.crew = None;
            return;
        }
        self.local = None;
        for at in first_unsent..self.slots.len() {
            let job = self.slots[at].take().expect("an unsent job is in its slot");
            crew.send(self.oldest + at as u64, job);
        }
    }

    /// Whether [`Self::next`] would return a job without waiting for another thread.
    pub fn is_ready(&mut self) -> bool {
        let Some(crew) = &self.crew else {
            return self.is_full();
        };
        for (number, outcome) in crew.done.try_iter() {
            self.slots[(number - self.oldest) as usize] = Some(rethrow(outcome));
        }
        matches!(self.slots.front(), Some(Some(_)))
    }

    /// The oldest job, once it has run; none if there is no job in flight.
    pub fn next(&mut self) -> Option<W::Job> {
        while let (Some(crew), Some(None)) = (&self.crew, self.slots.front()) {
            let (number, outcome) = crew.done.recv().expect("workers outlive their jobs");
            self.slots[(number - self.oldest) as usize] = Some(rethrow(outcome));
        }
        let mut job = self.slots.pop_front()??;
        self.oldest += 1;
        if self.crew.is_none() {
            let worker = self.local.get_or_insert_with(|| W::new(self.setup));
            worker.run(&mut job);
        }
        Some(job)
    }
}

/// Moves a worker's panic to the calling thread, which would otherwise wait for ever.
fn rethrow<J>(outcome: thread::Result<J>) -> J {
    outcome.unwrap_or_else(|cause| panic::resume_unwind(cause))
}

/// Threads, and the channels that carry numbered jobs to them and back.
struct Crew<J> {
    /// Taken away to tell the threads to stop.
    todo: Option<Sender<(u64, J)>>,
    waiting: Receiver<(u64, J)>,
    finished: Sender<(u64, thread::Result<J>)>,
    done: Receiver<(u64, thread::Result<J>)>,
    threads: Vec<JoinHandle<()>>,
}

impl<J: Send + 'static> Crew<J> {
    /// Both channels hold `depth` jobs, so no send ever blocks.
    fn new(depth: usize) -> Self {
        let (todo, waiting) = bounded(depth);
        let (finished, done) = bounded(depth);
        Self {
            todo: Some(todo),
            waiting,
            finished,
            done,
            threads: Vec::new(),
        }
    }

    /// Starts one more thread, if the system allows.
    fn hire<W: Worker<Job = J>>(&mut self, setup: W::Setup) -> bool {
        let (waiting, finished) = (self.waiting.clone(), self.finished.clone());
        let work = move || {
            let mut worker = None;
            for (number, mut job) in waiting {
                let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
                    worker.get_or_insert_with(|| W::new(setup)).run(&mut job);
                    job
                }));
                if finished.send((number, outcome)).is_err() {
                    break;
                }
            }
        };
        let spawned = thread::Builder::new().name("torz".into()).spawn(work);
        spawned.map(|thread| self.threads.push(thread)).is_ok()
    }

    fn send(&self, number: u64, job: J) {
        let sent = self.todo.as_ref().map(|todo| todo.send((number, job)));
        assert!(matches!(sent, Some(Ok(()))), "the crew holds both ends");
    }
}

impl<J> Drop for Crew<J> {
    fn drop(&mut self) {
        self.todo = None;
        self.waiting.try_iter().for_each(drop);
        for thread in self.threads.drain(..) {
            // Panics were caught inside, and belong to jobs that nobody wants any more.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::thread::ThreadId;
    use std::time::Duration;

    use super::*;
    use crate::options::Options;

    /// Sleeps for as many microseconds as the job says, and signs it.
    struct Sleeper;

    impl Worker for Sleeper {
        type Job = (u64, Option<ThreadId>);
        type Setup = ();

        fn new((): ()) -> Self {
            Self
        }

        fn footprint((): &(), len: usize) -> Footprint {
            Footprint {
                worker: len,
                job: len,
            }
        }

        fn run(&mut self, job: &mut Self::Job) {
            assert_ne!(job.0, u64::MAX, "a job that cannot be done");
            thread::sleep(Duration::from_micros(job.0));
            job.1 = Some(thread::current().id());
        }
    }

    fn run_all(threads: usize, naps: &[u64]) -> Vec<(u64, Option<ThreadId>)> {
        let mut pool = Pool::<Sleeper>::new((), Budget::new(&Options::new().threads(threads)));
        let mut done = Vec::new();
        for &nap in naps {
            if pool.is_full() {
                done.extend(pool.next());
            }
            assert!(pool.admit(1).unwrap());
            pool.submit((nap, None));
        }
        done.extend(std::iter::from_fn(|| pool.next()));
        done
    }

    #[test]
    fn jobs_come_back_in_order_from_other_threads() {
        let naps: Vec<u64> = (0..50).map(|number| number * 7919 % 1000).collect();
        let (order, signers): (Vec<_>, Vec<_>) = run_all(4, &naps).into_iter().unzip();
        assert_eq!(order, naps);
        assert!(!signers.contains(&None) && !signers.contains(&Some(thread::current().id())));
    }

    #[test]
    fn one_thread_or_one_job_stays_on_the_calling_thread() {
        let here = Some(thread::current().id());
        assert_eq!(run_all(1, &[1, 2]), [(1, here), (2, here)]);
        assert_eq!(run_all(4, &[1]), [(1, here)]);
    }

    #[test]
    fn a_longer_block_waits_for_fewer_threads() {
        let options = Options::new().threads(4).memory_limit(100);
        let mut pool = Pool::<Sleeper>::new((), Budget::new(&options));
        assert!(pool.admit(4).unwrap());
        pool.submit((1, None));
        assert!(!pool.admit(32).unwrap());
        assert!(pool.next().is_some() && pool.admit(32).unwrap());
        pool.submit((1, None));
        assert!(pool.is_full() && pool.admit(51).is_err());
    }

    #[test]
    #[should_panic = "a job that cannot be done"]
    fn a_panic_reaches_the_caller() {
        run_all(2, &[1, u64::MAX, 1]);
    }
}
