//! The real-time executor: one named, pinned thread an actor.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::runner::Runner;
use crate::system::{Gateways, Parts};
use crate::{Clock, GatewayKey, Ports, Reporter, System, Waker, cores, realtime};

/// Stacks are locked in memory whole, so they are smaller than Rust's default.
const STACK_BYTES: usize = 512 * 1024;
/// How long stopping waits for the actors, so that a hung one cannot keep the process alive.
const STOP_PATIENCE: Duration = Duration::from_secs(1);

/// Why the threads could not be started. No actor has been stepped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// An actor's core does not exist, or is not open to this process.
    #[error(
        "cannot pin `{actor}` to core {core}; choose one of the cores {allowed:?}, or leave the choice out"
    )]
    #[non_exhaustive]
    NoSuchCore {
        /// The actor's name.
        actor: String,
        /// The core that was asked for.
        core: usize,
        /// The cores that the process runs on.
        allowed: Vec<usize>,
    },
    /// The operating system refused a thread or a descriptor.
    #[error("cannot start the actors' threads: {0}")]
    System(#[from] io::Error),
}

/// A system running in real time. Dropping it stops the actors.
pub struct Threads {
    clock: Clock,
    stopping: Arc<AtomicBool>,
    threads: Vec<(JoinHandle<()>, Waker)>,
    gateways: Gateways,
    reporter: Reporter,
    has_priority: bool,
}

impl Threads {
    /// Starts every actor, under `SCHED_FIFO` and with the process's memory locked if that is allowed.
    /// If it is not, they run all the same, after one `tracing` warning that says how to allow it.
    pub fn start(system: System) -> Result<Self, StartError> {
        let Parts { runners, gateways, reporter, .. } = system.into_parts();
        let allowed = realtime::allowed_cores()?;
        let schedules: Vec<_> = runners.iter().map(|runner| runner.schedule).collect();
        let (clock, stopping) = (Clock::start(), Arc::default());
        let mut this = Self { clock, stopping, threads: Vec::new(), gateways, reporter, has_priority: true };

        // On an early return these are dropped, which ends the waiting threads.
        let mut starting_guns = Vec::new();
        for (runner, core) in runners.into_iter().zip(cores::share_out(&schedules, &allowed)) {
            starting_guns.push(this.spawn(runner, core, &allowed)?);
        }
        realtime::warn_of_refusals(this.has_priority, realtime::lock_memory());
        for gun in starting_guns {
            let _ = gun.send(());
        }
        Ok(this)
    }

    fn spawn(
        &mut self,
        runner: Runner,
        core: usize,
        allowed: &[usize],
    ) -> Result<mpsc::Sender<()>, StartError> {
        let (name, waker) = (runner.name.to_string(), runner.waker.clone());
        let (clock, stopping) = (self.clock, self.stopping.clone());
        waker.attach_to_thread(clock)?;
        let (gun, start) = mpsc::channel();
        let (tell, told) = mpsc::channel();
        let thread =
            thread::Builder::new().name(name.replace('\0', "")).stack_size(STACK_BYTES).spawn(move || {
                let pinned = realtime::pin_to(core);
                // Std's channels spin as crossbeam's do, so the priority is only tried here, and taken after the gun.
                let _ = tell.send(pinned.map(|()| realtime::may_take_priority(runner.schedule.priority)));
                if start.recv().is_ok() {
                    drop((start, tell));
                    realtime::take_priority(runner.schedule.priority);
                    run(runner, clock, &stopping);
                }
            })?;
        self.threads.push((thread, waker));
        match told.recv() {
            Ok(Ok(has_priority)) => self.has_priority &= has_priority,
            _ => return Err(StartError::NoSuchCore { actor: name, core, allowed: allowed.to_vec() }),
        }
        tracing::debug!(actor = name, core, "pinned");
        Ok(gun)
    }

    /// The clock whose time the actors are told.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// True if every actor runs under `SCHED_FIFO`.
    pub fn has_priority(&self) -> bool {
        self.has_priority
    }

    /// A gateway's ports.
    pub fn gateway(&mut self, key: GatewayKey) -> Ports {
        self.gateways.take(key)
    }

    /// A handle for taking reports.
    pub fn reporter(&self) -> Reporter {
        self.reporter.clone()
    }

    /// Stops the actors, and returns the names of any that were still in a step a second later.
    pub fn stop(mut self) -> Vec<String> {
        self.halt()
    }

    fn halt(&mut self) -> Vec<String> {
        self.stopping.store(true, Ordering::SeqCst);
        self.threads.iter().for_each(|(_, waker)| waker.wake());
        let give_up = self.clock.now() + STOP_PATIENCE;
        while self.threads.iter().any(|(thread, _)| !thread.is_finished()) && self.clock.now() < give_up {
            thread::sleep(Duration::from_millis(1));
        }
        let hung = self.threads.drain(..).filter(|(thread, _)| !thread.is_finished());
        hung.map(|(thread, _)| thread.thread().name().unwrap_or_default().to_owned()).collect()
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.halt();
    }
}

fn run(mut runner: Runner, clock: Clock, stopping: &AtomicBool) {
    let _span = tracing::info_span!("actor", name = &*runner.name).entered();
    runner.begin_at(clock.now());
    while !runner.has_ended() {
        let is_up = !runner.is_down();
        let readable =
            runner.waker.sleep(runner.actor.wakes_on().filter(|_| is_up), runner.due().since(clock.now()));
        let rung_at = runner.waker.answer().filter(|_| is_up);
        if let Some(until) = runner.stall(clock.now()) {
            thread::sleep(until.since(clock.now()));
        }
        let now = clock.now();
        if stopping.load(Ordering::SeqCst) {
            runner.stop(now);
        } else if readable || rung_at.is_some() || now >= runner.due() {
            let due = runner.due().min(rung_at.unwrap_or(now));
            runner.step(due, now, || clock.now());
            // Its messages must not wait for a checkpoint.
            runner.ports.release();
            runner.answer_checkpoint_request(now);
        }
        runner.ports.release();
    }
}
