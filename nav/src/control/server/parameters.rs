//! The parameters of the controller server.

use crate::geometry::PoseTolerance;
use crate::time::Seconds;

pub(super) struct ControllerServerParameters {
    /// On average, the guard takes up a step's result this long after the step starts.
    pub planning_delay: Seconds,
    /// A correction of the pose reaches the wheels with this time constant.
    pub correction_time_constant: Seconds,
    /// The robot does not arrive while more than this of a correction has yet to reach the wheels.
    pub correction_tolerance: PoseTolerance,
    /// On a blocked path the robot stands this far short of the obstacle, which leaves room for a detour, m.
    pub standoff: f64,
    /// A body with less clearance than this overlaps an obstacle, m.
    pub min_clearance: f64,
    /// A detour rejoins where the robot can turn, this far beyond the last place at which it cannot, since the far side
    /// of an obstacle has yet to be seen, m.
    pub rejoin_distance: f64,
    /// When the controller is stuck, and how the robot manoeuvres out.
    pub recovery: RecoveryParameters,
}

pub(super) struct RecoveryParameters {
    /// A robot that has moved and turned less than this has made no progress.
    pub min_progress: PoseTolerance,
    /// A controller is stuck after this long without progress.
    pub progress_timeout: Seconds,
    /// A robot that drives about has made no progress until its cost to go has fallen by this much, m.
    pub min_route_progress: f64,
    /// Or until it has gone this far from where it was, m.
    pub circling_range: f64,
    /// A controller is also stuck after this long without either.
    pub route_progress_timeout: Seconds,
    /// A robot that makes no progress waits for anyone within this distance who has lately moved, m.
    pub waiting_distance: f64,
    /// Someone is waited for if they have moved within this time.
    pub waiting_time: Seconds,
    /// A manoeuvre is driven at this speed in the clear, and more slowly near things, m/s.
    pub speed: f64,
}

pub(super) const CONTROLLER_SERVER: ControllerServerParameters = ControllerServerParameters {
    planning_delay: Seconds(0.015),
    correction_time_constant: Seconds(0.4),
    correction_tolerance: PoseTolerance { distance: 0.05, angle: 0.05 },
    standoff: 0.6,
    min_clearance: 0.005,
    rejoin_distance: 0.8,
    recovery: RecoveryParameters {
        min_progress: PoseTolerance { distance: 0.12, angle: 0.25 },
        progress_timeout: Seconds(2.0),
        min_route_progress: 0.3,
        circling_range: 3.0,
        route_progress_timeout: Seconds(10.0),
        waiting_distance: 2.5,
        waiting_time: Seconds(2.0),
        speed: 0.7,
    },
};
