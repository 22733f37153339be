//! A scenario in real time, with every actor on its own pinned thread and the world on one more.

use std::sync::Arc;

use amble_actors::remote::Remote;
use amble_runtime::{
    Actor, Context, Failure, Input, Output, Overflow, Ports, Schedule, StartError, System, Threads,
};

use crate::observer::Observer;
use crate::scenario::Scenario;
use crate::stage::{Stage, TICK, Truth};
use crate::{RobotEvent, Row, Summary};

/// Real devices do not wait for the computer, so the world outranks everything but the guard and the drive.
const PRIORITY: u8 = 75;
/// Ten seconds of ticks.
const BACKLOG: Overflow = Overflow::DropNewest(2000);

struct Physics {
    stage: Stage,
    truths: Output<Arc<[Truth]>>,
}

impl Actor for Physics {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        self.stage.advance_to(cx.now().as_secs());
        cx.send(&self.truths, self.stage.truths().into());
        Ok(())
    }
}

/// A running scenario. Dropping it stops the threads.
pub struct Live {
    observer: Observer,
    gateway: Ports,
    truths: Input<Arc<[Truth]>>,
    _threads: Vec<Threads>,
}

impl Live {
    /// Starts the world, and then the robots.
    pub fn start(scenario: &Scenario) -> Result<Self, StartError> {
        let (stage, wired) = Stage::set(scenario);
        let at_start = stage.truths();
        let mut system = System::new();
        let topic = system.topic("truths");
        let mut node = system.node("world", Schedule::every(TICK).priority(PRIORITY).reflex());
        let truths = node.output(topic);
        node.run(Physics { stage, truths });
        let mut gateway = system.gateway("observer");
        let (truths, key) = (gateway.input(topic, BACKLOG), gateway.finish());
        let mut world = Threads::start(system)?;

        let (gateway, mut threads, mut remotes) = (world.gateway(key), Vec::new(), Vec::new());
        for (wired, _) in wired {
            let mut robot = Threads::start(wired.system)?;
            remotes.push(wired.remote.connect(robot.gateway(wired.key), robot.reporter()));
            threads.push(robot);
        }
        threads.push(world);
        Ok(Self { observer: Observer::new(scenario, remotes, at_start), gateway, truths, _threads: threads })
    }

    /// Each robot's remote control. [`Self::catch_up`] keeps them up to date.
    pub fn remotes(&self) -> Vec<Remote> {
        self.observer.remotes().cloned().collect()
    }

    /// Passes on the rows and events since the last call. Call it many times a second.
    pub fn catch_up(&mut self, trace: &mut dyn FnMut(Row<'_>), tell: &mut dyn FnMut(&RobotEvent)) {
        while let Some(truths) = self.gateway.recv(&self.truths) {
            self.observer.observe(&truths, trace).iter().for_each(&mut *tell);
        }
    }

    /// True once the missions have ended and the run has lingered, or the time is up.
    pub fn is_over(&self) -> bool {
        self.observer.is_over()
    }

    /// Stops the threads and sums up.
    pub fn finish(self) -> Summary {
        self.observer.summary()
    }
}
