//! A scenario in simulated time.

use amble_runtime::{Lockstep, Time};

use crate::observer::Observer;
use crate::scenario::Scenario;
use crate::stage::{Stage, TICK, for_each_robot};
use crate::{RobotEvent, Row, Summary};

/// Runs the scenario to its end as fast as the processor allows, passing on each row and event as it comes.
pub fn simulate(
    scenario: &Scenario,
    trace: &mut dyn FnMut(Row<'_>),
    tell: &mut dyn FnMut(&RobotEvent),
) -> Summary {
    let (mut stage, wired) = Stage::set(scenario);
    let start = |(wired, seed): (amble_actors::Wired, u64)| {
        let mut executor = Lockstep::new(wired.system, seed);
        let remote = wired.remote.connect(executor.gateway(wired.key), executor.reporter());
        (executor, remote)
    };
    let (mut executors, remotes): (Vec<_>, Vec<_>) = wired.into_iter().map(start).unzip();
    let (mut observer, mut now) = (Observer::new(scenario, remotes, stage.truths()), Time::ZERO);
    while !observer.is_over() {
        now = now + TICK;
        for_each_robot(&mut executors, |_, executor| executor.run_until(now));
        observer.observe(&stage.advance_to(now.as_secs()), trace).iter().for_each(&mut *tell);
    }
    observer.summary()
}
