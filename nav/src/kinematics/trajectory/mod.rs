//! Paths, and the timetables along them that the tracking laws follow.

mod parameters;
mod path;
mod profile;

pub use path::{Curve, Path, PathPosition, PathSection, Segment};
pub use profile::{CurveSection, SpeedProfile};

use crate::geometry::{Pose, Twist};

/// Where the robot should be at one instant, and how it should be moving.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TrajectoryPoint {
    /// The pose.
    pub pose: Pose,
    /// The twist.
    pub twist: Twist,
    /// Its change in a second.
    pub accel: Twist,
    /// The turn for each metre driven forwards. Unlike the twist, it still means something at rest.
    pub curvature: f64,
    /// True if the robot backs along this part.
    pub reverse: bool,
}

impl TrajectoryPoint {
    /// 1 forwards, and -1 in reverse.
    pub(crate) fn gear(&self) -> f64 {
        if self.reverse { -1.0 } else { 1.0 }
    }
}
