//! Mission steps as behaviours, with one life cycle and typed failures.
//!
//! A behaviour sets tasks for the actors that plan and steer, or is made of other behaviours.

mod confirm;
mod context;
mod follow_path;
mod gather;
mod go_to;
mod progress;
mod recovery;
mod sequence;
mod steps;
mod timed;

use amble_nav::control::CompanionLost;
use amble_nav::costmap::dynamic_obstacle::ObstacleClass;
use amble_nav::maps::zones::KeepOutZone;
use amble_nav::planning::{Blocker, NoRoute};
use amble_nav::time::Seconds;
use amble_runtime::Checkpoint;
pub use confirm::Confirm;
pub use context::BehaviorContext;
pub(crate) use context::{MissionSite, Outbox, TaskReports};
pub use go_to::GoTo;
pub(crate) use progress::Timeouts;
pub use sequence::Sequence;
pub use steps::destination;
pub(crate) use steps::{behavior_of, steps};
pub use timed::Wait;

use crate::text::position_text;

/// One step of a mission, or a part of one. It runs on the `mission` actor's thread, and must not block.
pub trait Behavior: Send {
    /// Called once, when its turn comes and the pose is known. The robot may still be held.
    ///
    /// # Errors
    /// The mission fails with the error.
    fn start(&mut self, cx: &mut BehaviorContext<'_>) -> Result<(), BehaviorError>;

    /// Called ten times a second or more while the mission has the robot, until it is done or has failed.
    ///
    /// # Errors
    /// The mission fails with the error.
    fn tick(&mut self, cx: &mut BehaviorContext<'_>) -> Result<BehaviorStatus, BehaviorError>;

    /// Called when a stop or a pause takes the robot from the mission. The next tick, if any, is after it has gone on.
    fn pause(&mut self) {}

    /// Called in place of any more ticks if the mission is cancelled.
    fn cancel(&mut self) {}

    /// Includes all that has changed since its start, so that a replay can begin at a checkpoint. To be restored, a
    /// mission's step is first built and started as it was.
    fn checkpoint(&mut self, _state: &mut Checkpoint) {}
}

/// How a behaviour stands after a tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BehaviorStatus {
    /// It is to be ticked again.
    Running,
    /// It has succeeded.
    Done,
}

/// Why a behaviour has failed. Each reads as the reason of a failed mission.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BehaviorError {
    /// The planner found no way.
    #[error(transparent)]
    NoRoute(#[from] NoRoute),
    /// Someone or something has been in the way for this long.
    #[error("{who} has been in the way for {1} s; clear the way, or raise `route.max_wait`", who = blocker_text(.0))]
    Blocked(Blocker, Seconds),
    /// Every way to the goal crosses this zone's edge, or passes too close to it.
    #[error("the {0} leaves no way to the goal")]
    BarredByZone(ZoneName),
    /// It has got nowhere for this long.
    #[error("stuck for {0} s, with no room to turn and no way on that the body fits")]
    Stuck(Seconds),
    /// For this long, no trusted pose has confirmed its arrival.
    #[error("it should be at the goal, but for {0} s its sensors have not borne that out")]
    ArrivalUnconfirmed(Seconds),
    /// No plan has come in this time.
    #[error("the `route` actor has planned nothing in {0} s; if it hangs, restart amble")]
    PlannerSilent(Seconds),
    /// The person whom it was to accompany is not there.
    #[error("{0}")]
    CompanionLost(CompanionLost),
    /// The step names a place that has been removed.
    #[error("it names a place that this robot does not know")]
    UnknownPlace,
    /// The goal is where the robot may not go.
    #[error("the goal is {side} the {0}", side = if .0.is_geofence { "outside" } else { "in" })]
    GoalInZone(ZoneName),
    /// A registered behaviour's own cause, in words that name it and how to mend that.
    #[error("{0}")]
    Other(String),
}

/// A keep-out zone or a geofence, as a failure names it.
#[derive(Clone, Debug, PartialEq)]
pub struct ZoneName {
    name: String,
    is_geofence: bool,
}

impl From<&KeepOutZone> for ZoneName {
    fn from(zone: &KeepOutZone) -> Self {
        Self { name: zone.name.clone(), is_geofence: zone.is_geofence }
    }
}

impl std::fmt::Display for ZoneName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} `{}`", if self.is_geofence { "geofence" } else { "keep-out zone" }, self.name)
    }
}

fn blocker_text(Blocker { class, position }: &Blocker) -> String {
    let who = if *class == ObstacleClass::Person { "someone" } else { "something" };
    format!("{who} at {}", position_text(*position))
}
