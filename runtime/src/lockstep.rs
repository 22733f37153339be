//! The deterministic executor: every actor on the calling thread, in simulated time.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::runner::Runner;
use crate::system::{Gateways, Parts};
use crate::{GatewayKey, Ports, Reporter, System, Time};

/// A step lasts between these multiples of its schedule's compute time.
const COMPUTE_SPREAD: std::ops::Range<f64> = 0.75..1.25;

/// A system running in simulated time. The same system, seed and input give the same run, bit for bit.
///
/// The seed sets each actor's phase within its period and the length of each step. A step's messages are
/// delivered when it ends, so that the run has latency. Actors do not compete for cores.
pub struct Lockstep {
    now: Time,
    random: ChaCha8Rng,
    /// The most urgent first, which settles ties.
    slots: Vec<LockstepActor>,
    gateways: Gateways,
    reporter: Reporter,
}

struct LockstepActor {
    runner: Runner,
    busy_until: Option<Time>,
    woken_at: Option<Time>,
}

impl LockstepActor {
    fn due(&self) -> Time {
        self.woken_at.filter(|_| !self.runner.is_down()).into_iter().fold(self.runner.due(), Time::min)
    }

    /// When its step ends, or else when its next one begins.
    fn next_event(&mut self, now: Time) -> Option<Time> {
        if self.woken_at.is_none() && self.runner.waker.is_ringing() {
            self.woken_at = Some(now);
        }
        self.busy_until.or_else(|| (!self.runner.has_ended()).then(|| self.due().max(now)))
    }
}

impl Lockstep {
    /// Readies the system at [`Time::ZERO`].
    pub fn new(system: System, seed: u64) -> Self {
        let Parts { mut runners, gateways, reporter, .. } = system.into_parts();
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        for runner in &mut runners {
            runner.ports.hold_back = true;
            runner.begin_at(Time::ZERO + runner.schedule.period.mul_f64(random.random()));
        }
        runners.sort_by_key(|runner| std::cmp::Reverse(runner.schedule.priority));
        let slots = runners
            .into_iter()
            .map(|runner| LockstepActor { runner, busy_until: None, woken_at: None })
            .collect();
        Self { now: Time::ZERO, random, slots, gateways, reporter }
    }

    /// The simulated time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// A gateway's ports. What they send is delivered at once.
    pub fn gateway(&mut self, key: GatewayKey) -> Ports {
        self.gateways.take(key)
    }

    /// A handle for taking reports.
    pub fn reporter(&self) -> Reporter {
        self.reporter.clone()
    }

    /// Does everything that falls due up to and including `end`.
    pub fn run_until(&mut self, end: Time) {
        while let Some((at, index)) = self.next_event().filter(|(at, _)| *at <= end) {
            self.now = at;
            let slot = &mut self.slots[index];
            if slot.busy_until.take().is_some() {
                slot.runner.ports.release();
                continue;
            }
            slot.busy_until = slot.runner.stall(at);
            if slot.busy_until.is_some() {
                continue;
            }
            let lasts = slot.runner.schedule.compute_time.mul_f64(self.random.random_range(COMPUTE_SPREAD));
            // Time must pass, or two actors that wake each other would never let the run end.
            let finished = at + lasts.max(Duration::from_nanos(1));
            let due = slot.due();
            slot.runner.waker.answer();
            (slot.woken_at, slot.busy_until) = (None, Some(finished));
            slot.runner.step(due, at, || finished);
            slot.runner.answer_checkpoint_request(at);
        }
        self.now = self.now.max(end);
    }

    fn next_event(&mut self) -> Option<(Time, usize)> {
        let now = self.now;
        self.slots
            .iter_mut()
            .enumerate()
            .filter_map(|(index, slot)| Some((slot.next_event(now)?, index)))
            .min()
    }

    /// Stops the actors, and delivers what they had still to send.
    pub fn stop(mut self) {
        for slot in &mut self.slots {
            slot.runner.stop(self.now);
            slot.runner.ports.release();
        }
    }
}
