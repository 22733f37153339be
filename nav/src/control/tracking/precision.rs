//! The `second-order` and `phase-space` laws of Perko (2013), section 5.2.

use std::f64::consts::FRAC_PI_2;

use super::{TrackingCommand, TrackingState, TrajectoryTracker};
use crate::geometry::wrap;
use crate::kinematics::trajectory::TrajectoryPoint;
use crate::time::Seconds;

/// Steers by the sum of the sideways and the heading error. From far off the path it goes round in circles.
#[derive(Clone, Copy, Debug)]
pub struct SecondOrder {
    /// k_v, 1/s.
    pub speed_gain: f64,
    /// k_d, 1/m2.
    pub offset_gain: f64,
    /// k_psi, 1/m.
    pub heading_gain: f64,
}

/// Turns the sideways error into a heading of at most a right angle to the path, and so converges from anywhere.
#[derive(Clone, Copy, Debug)]
pub struct PhaseSpace {
    /// k_v, 1/s.
    pub speed_gain: f64,
    /// k_psi, 1/s.
    pub heading_gain: f64,
    /// The size of Perko's s, which is negative, rad/m.
    pub slope: f64,
}

/// The speed of (5.1), the distance that the path lies to the left, and the turn to its heading.
fn errors(robot: TrackingState, wanted: &TrajectoryPoint, speed_gain: f64) -> (f64, f64, f64) {
    let offset = -wanted.pose.frame().to_local(robot.pose.position);
    (wanted.twist.speed + speed_gain * offset.x, offset.y, wrap(wanted.pose.heading - robot.pose.heading))
}

impl TrajectoryTracker for SecondOrder {
    fn track(
        &mut self,
        robot: TrackingState,
        reference: &dyn Fn(Seconds) -> TrajectoryPoint,
    ) -> TrackingCommand {
        let wanted = reference(Seconds::ZERO);
        let (speed, offset, turn) = errors(robot, &wanted, self.speed_gain);
        // (5.2). The heading term must damp whichever way the robot moves.
        let turn_rate =
            speed * (self.offset_gain * offset + wanted.curvature) + speed.abs() * self.heading_gain * turn;
        TrackingCommand { speed, accel: wanted.accel.speed, turn_rate, fallback: false }
    }
}

impl TrajectoryTracker for PhaseSpace {
    fn track(
        &mut self,
        robot: TrackingState,
        reference: &dyn Fn(Seconds) -> TrajectoryPoint,
    ) -> TrackingCommand {
        let wanted = reference(Seconds::ZERO);
        let (speed, offset, turn) = errors(robot, &wanted, self.speed_gain);
        // (5.3) and (5.4).
        let approach = (self.slope * offset * wanted.gear()).clamp(-FRAC_PI_2, FRAC_PI_2);
        let turn_rate = self.heading_gain * (turn + approach) + speed * wanted.curvature;
        TrackingCommand { speed, accel: wanted.accel.speed, turn_rate, fallback: false }
    }
}
