//! The last stretch to a goal, by the smooth control law.
//!
//! Chasing the last of every error would make the robot wiggle, so those well inside the tolerance are left alone.

use serde::{Deserialize, Serialize};

use super::smooth_law;
use crate::geometry::goal::{Goal, HEADING_TOLERANCE};
use crate::geometry::{Pose, PoseTolerance, Twist, bearing, direction};
use crate::kinematics::limits::Vehicle;

/// The share of the tolerance at which the last of the distance and of the turn is left.
const FINAL_SLACK: f64 = 0.3;
/// Settling may begin once the miss is within this share of the tolerance.
const SETTLING_BEGINS: f64 = 0.6;
/// A miss beyond this share ends it.
const SETTLING_ENDS: f64 = 1.0;
/// This near the goal, only a sideways miss counts as one.
const HOME_STRAIGHT: PoseTolerance = PoseTolerance { distance: 0.3, angle: 0.3 };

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
        let on_the_straight = offset.norm() < HOME_STRAIGHT.distance && turn.abs() < HOME_STRAIGHT.angle;
        let miss = if on_the_straight { direction(turn).perp(&offset).abs() } else { offset.norm() };
        self.settling = miss < goal.within * if self.settling { SETTLING_ENDS } else { SETTLING_BEGINS };
        if self.settling {
            let closing = smooth_law::closing_speed(offset.x, vehicle.linear.accel);
            let speed = closing
                .abs()
                .hypot(goal.passing_speed.unwrap_or(0.0))
                .min(self.speed.abs())
                .copysign(closing);
            // A small overshoot is not worth reversing for.
            let overshot = speed * self.speed < 0.0 && offset.norm() < goal.within;
            let done = overshot || offset.x.abs() < FINAL_SLACK * goal.within && offset.norm() < goal.within;
            let turn = if turn.abs() < FINAL_SLACK * HEADING_TOLERANCE { 0.0 } else { turn };
            let turn_rate = smooth_law::spin(turn, vehicle).turn_rate;
            return vehicle.limit(Twist::new(if done { 0.0 } else { speed }, turn_rate));
        }
        let target =
            Pose::at(offset, if self.lined_up { turn } else { bearing(offset * self.speed.signum()) });
        smooth_law::pursue(target, self.speed, goal.passing_speed.unwrap_or(0.0), vehicle)
    }
}
