//! Ordinary threads, for the slow work beside a robot.

use std::io;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

/// A stack is locked in memory whole, so it is smaller than Rust's default.
const STACK_BYTES: usize = 512 * 1024;

pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    Builder::new().name(name.into()).stack_size(STACK_BYTES).spawn(work)
}

/// A thread that does some work at intervals, and once more at the end.
pub struct PeriodicWorker {
    running: Sender<()>,
    thread: JoinHandle<()>,
}

impl PeriodicWorker {
    /// `work` is told whether it is the last time.
    pub fn start(
        name: &str,
        period: Duration,
        mut work: impl FnMut(bool) + Send + 'static,
    ) -> io::Result<Self> {
        let (running, ended) = channel();
        let repeat = move || {
            while ended.recv_timeout(period) == Err(RecvTimeoutError::Timeout) {
                work(false);
            }
            work(true);
        };
        Ok(Self { running, thread: spawn(name, repeat)? })
    }

    /// Returns once the work has been done for the last time.
    pub fn finish(self) {
        drop(self.running);
        let _ = self.thread.join();
    }
}
