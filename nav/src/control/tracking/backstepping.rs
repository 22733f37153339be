//! The `backstepping` law of Quillen (2018), sections 6.1 to 6.3.
//!
//! It finds the velocity that would make the position error decay, and then steers heading and speed onto that.

use super::{TrackingCommand, TrackingState, TrajectoryTracker};
use crate::geometry::{bearing, direction, left_of, wrap};
use crate::kinematics::trajectory::TrajectoryPoint;
use crate::time::Seconds;

/// The controller's gains.
#[derive(Clone, Copy, Debug)]
pub struct Backstepping {
    /// lambda_x and lambda_y, 1/s.
    pub position_gain: f64,
    /// lambda_psi, 1/s.
    pub heading_gain: f64,
    /// lambda_v, 1/s.
    pub speed_gain: f64,
    /// kappa_v of (6.29), which pushes back against drag and slopes.
    pub disturbance_gain: f64,
    /// epsilon: the wanted velocity has no direction worth following below this, m/s.
    pub singular_speed: f64,
}

impl TrajectoryTracker for Backstepping {
    fn track(
        &mut self,
        robot: TrackingState,
        reference: &dyn Fn(Seconds) -> TrajectoryPoint,
    ) -> TrackingCommand {
        let wanted = reference(Seconds::ZERO);
        let (tangent, gear) = (direction(wanted.pose.heading), wanted.gear());
        let path_velocity = tangent * wanted.twist.speed;
        let path_accel = tangent * wanted.accel.speed + left_of(path_velocity) * wanted.twist.turn_rate;
        // (6.3) and its derivative.
        let velocity = path_velocity - (robot.pose.position - wanted.pose.position) * self.position_gain;
        let accel =
            path_accel - (direction(robot.pose.heading) * robot.speed - path_velocity) * self.position_gain;

        // The thesis tests the size of the velocity. Testing its part along the path also keeps a robot that is a
        // little ahead from turning round, and there the thesis's zero rate of turn becomes the path's own.
        let (heading, turn_rate, speed, speed_change) = if velocity.dot(&tangent) * gear > self.singular_speed
        {
            let (size, along) = (velocity.norm(), velocity.normalize());
            (bearing(along * gear), along.perp(&accel) / size, gear * size, gear * along.dot(&accel))
        } else {
            (wanted.pose.heading, wanted.twist.turn_rate, velocity.dot(&tangent), accel.dot(&tangent))
        };
        TrackingCommand {
            speed: robot.speed - self.disturbance_gain * (robot.speed + robot.overspeed - speed),
            accel: speed_change - self.speed_gain * (robot.speed - speed),
            turn_rate: turn_rate - self.heading_gain * wrap(robot.pose.heading - heading),
            fallback: false,
        }
    }
}
