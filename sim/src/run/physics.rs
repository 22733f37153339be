//! The ground truth in real time, on a pinned thread of its own.

use std::sync::Arc;

use amble_actors::timestamp;
use amble_runtime::{
    Actor, Context, Failure, Input, Output, Overflow, Ports, Schedule, StartError, System, Threads,
};

use crate::run::ground_truth::{GroundTruth, TICK, TrueState};

/// Real devices do not wait for the computer, so the world outranks everything but the guard and the drive.
const PRIORITY: u8 = 75;
/// Ten seconds of ticks.
const BACKLOG: Overflow = Overflow::DropNewest(2000);

struct Stepper {
    ground_truth: GroundTruth,
    truths: Output<Arc<[TrueState]>>,
}

impl Actor for Stepper {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let truths = self.ground_truth.advance_to(timestamp(cx.now()));
        cx.send(&self.truths, truths.into());
        Ok(())
    }
}

/// A running ground truth. Dropping it stops the thread.
pub struct Physics {
    gateway: Ports,
    truths: Input<Arc<[TrueState]>>,
    _thread: Threads,
}

impl Physics {
    pub fn start(ground_truth: GroundTruth) -> Result<Self, StartError> {
        let mut system = System::new();
        let topic = system.topic("truths");
        let mut node = system.node("world", Schedule::every(TICK).priority(PRIORITY).reflex());
        let truths = node.output(topic);
        node.run(Stepper { ground_truth, truths });
        let mut gateway = system.gateway("observer");
        let (truths, key) = (gateway.input(topic, BACKLOG), gateway.finish());
        let mut thread = Threads::start(system)?;
        Ok(Self { gateway: thread.gateway(key), truths, _thread: thread })
    }

    /// The truth of the next tick that has not been read.
    pub fn next_tick(&mut self) -> Option<Arc<[TrueState]>> {
        self.gateway.recv(&self.truths)
    }
}
