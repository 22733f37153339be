//! Ordinary threads, for the slow work beside a robot.

use std::io;
use std::thread::{Builder, JoinHandle};

/// A stack is locked in memory whole, so it is smaller than Rust's default.
const STACK_BYTES: usize = 512 * 1024;

pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    Builder::new().name(name.into()).stack_size(STACK_BYTES).spawn(work)
}
