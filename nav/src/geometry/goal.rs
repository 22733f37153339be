//! Where a robot is to go.

use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, Vec2, wrap};

/// How closely the robot must face a goal's heading, rad.
pub(crate) const HEADING_TOLERANCE: f64 = 0.05;

/// A place to reach.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Goal {
    /// The place to reach.
    pub position: Vec2,
    /// Which way to face there, if it matters.
    pub heading: Option<f64>,
    /// How near is near enough, m.
    pub within: f64,
    /// For a place that is only passed, the speed at which to pass it.
    pub passing_speed: Option<f64>,
}

impl Goal {
    /// A goal at which to stop.
    pub fn stop_at(position: Vec2, heading: Option<f64>, within: f64) -> Self {
        Self { position, heading, within, passing_speed: None }
    }

    /// This goal, relative to the frame whose pose is `frame`.
    #[must_use]
    pub(crate) fn seen_from(self, frame: Pose) -> Self {
        let heading = self.heading.map(|heading| wrap(heading - frame.heading));
        Self { position: frame.frame().to_local(self.position), heading, ..self }
    }

    /// The turn from `pose` to the goal's heading, or zero if it has none.
    pub(crate) fn turn_from(&self, pose: Pose) -> f64 {
        self.heading.map_or(0.0, |heading| wrap(heading - pose.heading))
    }

    /// True if `pose` is within the tolerances.
    pub fn is_met_by(&self, pose: Pose) -> bool {
        (self.position - pose.position).norm() <= self.within
            && self.turn_from(pose).abs() <= HEADING_TOLERANCE
    }
}
