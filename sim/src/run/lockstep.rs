//! A scenario in simulated time.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use amble_actors::timestamp;
use amble_formats::recording::Recording;
use amble_runtime::{Lockstep, Time};

use crate::run::ground_truth::{GroundTruth, TICK, for_each_robot};
use crate::run::observer::Observer;
use crate::run::recording::SimRecording;
use crate::scenario::Scenario;
use crate::{RobotEvent, Summary, TraceRow};

/// Runs the scenario to its end as fast as the processor allows, passing on each row and event as it comes.
/// It ends early once `is_cancelled` is set. It also returns what became of the `recording`.
pub fn simulate(
    scenario: &Scenario,
    recording: Option<Recording>,
    is_cancelled: &AtomicBool,
    trace: &mut dyn FnMut(TraceRow<'_>),
    tell: &mut dyn FnMut(&RobotEvent),
) -> (Summary, io::Result<()>) {
    let (mut ground_truth, wired) = GroundTruth::set(scenario);
    let mut log = SimRecording::new(scenario, recording);
    let start = |((wired, seed), scenario_robot): (
        (amble_actors::RobotGraph, u64),
        &crate::scenario::ScenarioRobot,
    )| {
        let mut executor = Lockstep::new(wired.system, seed);
        let remote = wired.remote.connect(executor.gateway(wired.key), executor.reporter());
        log.add(&scenario_robot.robot.file.name, wired.tap, |key| executor.gateway(key));
        (executor, remote)
    };
    let (mut executors, remotes): (Vec<_>, Vec<_>) =
        wired.into_iter().zip(&scenario.robots).map(start).unzip();
    let (mut observer, mut now) = (Observer::new(scenario, remotes, ground_truth.truths()), Time::ZERO);
    while !observer.is_over() && !is_cancelled.load(Ordering::Relaxed) {
        now = now + TICK;
        for_each_robot(&mut executors, |_, executor| executor.run_until(now));
        let events = observer.observe(&ground_truth.advance_to(timestamp(now)), trace);
        events.iter().for_each(&mut *tell);
        log.write(timestamp(now), events);
    }
    (observer.summary(), log.finish())
}
