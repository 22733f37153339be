//! The last stretch to a goal, by the smooth control law.
//!
//! Chasing the last of every error would make the robot wiggle, so those well inside the tolerance are left alone.

use serde::{Deserialize, Serialize};

use super::smooth_law;
use crate::geometry::goal::{Goal, HEADING_TOLERANCE};
use crate::geometry::{Pose, PoseTolerance, Twist, bearing, direction};
use crate::kinematics::limits::Vehicle;

/// The tuning of the final approach.
struct ApproachParameters {
    /// The last of the distance and of the turn is left once it is within this share of the tolerance.
    final_share: f64,
    /// Settling may begin once the miss is within this share of the tolerance.
    settling_start_share: f64,
    /// Settling ends if the miss grows beyond this share of the tolerance.
    settling_end_share: f64,
    /// This near the goal, only a sideways miss counts as one.
    lateral_only_within: PoseTolerance,
}

const APPROACH: ApproachParameters = ApproachParameters {
    final_share: 0.3,
    settling_start_share: 0.6,
    settling_end_share: 1.0,
    lateral_only_within: PoseTolerance { distance: 0.3, angle: 0.3 },
};

/// One way of reaching the goal.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct FinalApproach {
    /// Negative to back in.
    pub speed: f64,
    /// Curves in along the goal's heading, rather than heading straight there and then turning.
    pub lined_up: bool,
    /// As good as there, and only trimming the distance and the heading.
    pub settling: bool,
}

impl FinalApproach {
    /// An approach that heads straight for the goal, and turns there.
    pub fn direct(speed: f64) -> Self {
        Self { speed, lined_up: false, settling: false }
    }

    pub fn twist(&mut self, pose: Pose, goal: &Goal, vehicle: &Vehicle) -> Twist {
        let (offset, turn) = (pose.frame().to_local(goal.position), goal.turn_from(pose));
        let on_the_straight = offset.norm() < APPROACH.lateral_only_within.distance
            && turn.abs() < APPROACH.lateral_only_within.angle;
        let miss = if on_the_straight { direction(turn).perp(&offset).abs() } else { offset.norm() };
        self.settling = miss
            < goal.within
                * if self.settling { APPROACH.settling_end_share } else { APPROACH.settling_start_share };
        if self.settling {
            let closing = smooth_law::closing_speed(offset.x, vehicle.linear.accel);
            let speed = closing
                .abs()
                .hypot(goal.passing_speed.unwrap_or(0.0))
                .min(self.speed.abs())
                .copysign(closing);
            // A small overshoot is not worth reversing for.
            let overshot = speed * self.speed < 0.0 && offset.norm() < goal.within;
            let done = overshot
                || offset.x.abs() < APPROACH.final_share * goal.within && offset.norm() < goal.within;
            let turn = if turn.abs() < APPROACH.final_share * HEADING_TOLERANCE { 0.0 } else { turn };
            let turn_rate = smooth_law::spin(turn, vehicle).turn_rate;
            return vehicle.limit(Twist::new(if done { 0.0 } else { speed }, turn_rate));
        }
        let target =
            Pose::at(offset, if self.lined_up { turn } else { bearing(offset * self.speed.signum()) });
        smooth_law::pursue(target, self.speed, goal.passing_speed.unwrap_or(0.0), vehicle)
    }
}
