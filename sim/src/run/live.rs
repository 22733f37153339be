//! A scenario in real time, with every actor on its own pinned thread and the world on one more.

use std::io;

use amble_actors::api::RobotHandle;
use amble_formats::recording::Recording;
use amble_nav::time::Timestamp;
use amble_runtime::{StartError, Threads};

use crate::run::ground_truth::GroundTruth;
use crate::run::observer::Observer;
use crate::run::physics::Physics;
use crate::run::recording::SimRecording;
use crate::scenario::Scenario;
use crate::{RobotEvent, Summary, TraceRow};

/// A running scenario. Dropping it stops the threads.
pub struct LiveSimulation {
    observer: Observer,
    robots: Vec<Threads>,
    log: SimRecording,
    physics: Physics,
}

impl LiveSimulation {
    /// Starts the world, and then the robots.
    pub fn start(scenario: &Scenario, recording: Option<Recording>) -> Result<Self, StartError> {
        let (ground_truth, wired) = GroundTruth::set(scenario);
        let at_start = ground_truth.truths();
        let (physics, mut threads, mut remotes) = (Physics::start(ground_truth)?, Vec::new(), Vec::new());
        let mut log = SimRecording::new(scenario, recording);
        for ((wired, _), scenario_robot) in wired.into_iter().zip(&scenario.robots) {
            let mut robot = Threads::start(wired.system)?;
            remotes.push(wired.remote.connect(robot.gateway(wired.key), robot.reporter()));
            log.add(&scenario_robot.robot.file.name, wired.tap, |key| robot.gateway(key));
            threads.push(robot);
        }
        Ok(Self { observer: Observer::new(scenario, remotes, at_start), robots: threads, log, physics })
    }

    /// Each robot's handle. [`Self::catch_up`] keeps them up to date.
    pub fn remotes(&self) -> Vec<RobotHandle> {
        self.observer.remotes().to_vec()
    }

    /// Passes on the rows and events since the last call. Call it many times a second.
    pub fn catch_up(&mut self, trace: &mut dyn FnMut(TraceRow<'_>), tell: &mut dyn FnMut(&RobotEvent)) {
        while let Some(truths) = self.physics.next_tick() {
            let events = self.observer.observe(&truths, trace);
            events.iter().for_each(&mut *tell);
            self.log.write(truths.first().map_or(Timestamp::ZERO, |truth| truth.state.at), events);
        }
    }

    /// True once the missions have ended and the run has lingered, or the time is up.
    pub fn is_over(&self) -> bool {
        self.observer.is_over()
    }

    /// Stops the threads and sums up, with what became of the recording.
    pub fn finish(self) -> (Summary, io::Result<()>) {
        let summary = self.observer.summary();
        drop(self.robots);
        (summary, self.log.finish())
    }
}
