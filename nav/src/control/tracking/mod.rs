//! The controllers that track a trajectory, and what gives them one from a path or a route.

mod backstepping;
mod follower;
#[cfg(feature = "nmpc")]
mod nmpc;
mod parameters;
mod precision;
mod route_follower;

pub use backstepping::Backstepping;
pub use follower::PathFollower;
pub(super) use follower::{FollowOptions, FollowStatus};
#[cfg(feature = "nmpc")]
pub use nmpc::{Nmpc, NmpcTuning};
pub use precision::{PhaseSpace, SecondOrder};
pub use route_follower::RouteFollower;

use amble_checkpoint::Checkpoint;

use crate::geometry::Pose;
use crate::kinematics::trajectory::TrajectoryPoint;
use crate::time::{Seconds, Timestamp};

/// The robot as a tracking controller sees it.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrackingState {
    /// The present time.
    pub at: Timestamp,
    /// In the frame of the references.
    pub pose: Pose,
    /// The commanded speed.
    pub speed: f64,
    /// How much faster than commanded the wheels are going, as down a slope.
    pub overspeed: f64,
}

/// What a tracking controller asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TrackingCommand {
    /// The speed now.
    pub speed: f64,
    /// Its change in a second.
    pub accel: f64,
    /// The rate of turn now.
    pub turn_rate: f64,
    /// True if the controller could not work out a command, and this one brakes.
    pub fallback: bool,
}

/// A controller that steers onto a moving reference.
pub trait TrajectoryTracker: Send {
    /// `reference` gives the trajectory at a given time from now.
    fn track(
        &mut self,
        robot: TrackingState,
        reference: &dyn Fn(Seconds) -> TrajectoryPoint,
    ) -> TrackingCommand;

    /// Includes all that changes as it runs, so that a replay can begin at a checkpoint.
    fn checkpoint(&mut self, _state: &mut Checkpoint) {}
}

#[cfg(all(test, feature = "nmpc"))]
mod tests;
