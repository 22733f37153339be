//! The runtime on its own, through its public surface.

mod channels;
mod lockstep;
mod monitor;
mod replay;
mod threads;

use std::time::{Duration, Instant};

use amble_runtime::{Actor, Context, Failure, Schedule};

/// An actor made of a closure.
struct Does<F>(F);

impl<F: FnMut(&mut Context<'_>) + Send + 'static> Actor for Does<F> {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        self.0(cx);
        Ok(())
    }
}

fn does<F: FnMut(&mut Context<'_>) + Send + 'static>(step: F) -> Does<F> {
    Does(step)
}

fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn every(period_in_millis: u64) -> Schedule {
    Schedule::every(millis(period_in_millis))
}

/// Waits for something that must happen. The limit only turns a hang into a failure.
fn eventually<T>(what: &str, mut poll: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = poll() {
            return found;
        }
        assert!(began.elapsed() < Duration::from_secs(60), "never happened: {what}");
        std::thread::sleep(millis(2));
    }
}
