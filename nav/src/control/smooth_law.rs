//! The smooth control law of Park (2016), chapter 3, which curves a unicycle into any pose.

use crate::geometry::{Pose, Twist, bearing, wrap};
use crate::kinematics::limits::Vehicle;

/// The tuning of the smooth control law.
pub(super) struct SmoothLawParameters {
    /// This gain of Park's sets how early the path lines up with the target.
    pub k_phi: f64,
    /// This gain of Park's sets how keenly the robot steers onto the path.
    pub k_delta: f64,
    /// Park's (3.17) slows for a curve by `1 + beta |curvature|`, m. With an exponent of 1, rather than the 2 of his
    /// experiments, the tightest curves become turns on the spot instead of standstills.
    pub beta: f64,
    /// The controller's steering gain grows as speed over distance. Above this it would outrun a ramped command, 1/s.
    pub max_steering_gain: f64,
    /// An approach plans on this share of the comfortable deceleration, and leaves the rest for corrections.
    pub braking_share: f64,
    /// The last of a distance or of a turn dies away at this rate, 1/s.
    pub closing_rate: f64,
}

pub(super) const SMOOTH_LAW: SmoothLawParameters = SmoothLawParameters {
    k_phi: 1.0,
    k_delta: 3.0,
    beta: 0.4,
    max_steering_gain: 0.7,
    braking_share: 0.7,
    closing_rate: 1.8,
};

/// The curvature of (3.14), times the distance to `target`, which is relative to the robot.
pub fn bend(target: Pose) -> f64 {
    let line_of_sight = bearing(target.position);
    let (phi, delta) = (SMOOTH_LAW.k_phi * wrap(target.heading - line_of_sight), -line_of_sight);
    -(SMOOTH_LAW.k_delta * (delta + phi.atan()) + (1.0 + SMOOTH_LAW.k_phi / (1.0 + phi * phi)) * delta.sin())
}

/// The signed speed at which to close `gap`: a steady deceleration from afar, easing to nothing at the end.
pub fn closing_speed(gap: f64, accel: f64) -> f64 {
    closing_speed_at(gap, accel, SMOOTH_LAW.closing_rate)
}

/// The signed speed at which to close `gap`, with the last of it dying away at `rate`, 1/s.
pub fn closing_speed_at(gap: f64, accel: f64, rate: f64) -> f64 {
    let (braking, easing) = (SMOOTH_LAW.braking_share * accel, SMOOTH_LAW.braking_share * accel / rate);
    ((easing * easing + 2.0 * braking * gap.abs()).sqrt() - easing).copysign(gap)
}

/// The twist that turns on the spot through `angle`.
pub fn spin(angle: f64, vehicle: &Vehicle) -> Twist {
    vehicle.limit(Twist::new(0.0, closing_speed(angle, vehicle.angular.accel)))
}

/// The twist that leads to `target`, which is relative to the robot, and arrives at `final_speed`.
/// A negative `top_speed` backs into it.
pub fn pursue(target: Pose, top_speed: f64, final_speed: f64, vehicle: &Vehicle) -> Twist {
    // Reversing is driving forwards with the robot and the target both turned round.
    let target = if top_speed < 0.0 { Pose { position: -target.position, ..target } } else { target };
    let (distance, bend) = (target.position.norm().max(1e-6), bend(target));
    let curvature = bend.abs() / distance;
    let speed = (top_speed.abs() / (1.0 + SMOOTH_LAW.beta * curvature))
        .min(closing_speed(distance, vehicle.linear.accel).hypot(final_speed))
        .min(vehicle.max_turn_rate / curvature);
    Twist::new(speed.copysign(top_speed), bend * (speed / distance).min(SMOOTH_LAW.max_steering_gain))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::geometry::direction;
    use crate::testing::chair;
    use crate::time::Seconds;

    fn every_start() -> impl Iterator<Item = Pose> {
        let angles = || (0..24).map(|step| -PI + 0.01 + f64::from(step) * PI / 12.0);
        angles().flat_map(move |from| angles().map(move |heading| Pose::at(direction(from), heading)))
    }

    /// Park's section 3.3.3: by 0.3 of the distance, the heading is within 2 degrees of the reference (3.5).
    #[test]
    fn the_heading_converges_as_the_thesis_says() {
        for mut pose in every_start() {
            while pose.position.norm() > 0.3 {
                let target = pose.inverse();
                pose = pose.advanced(Twist::new(1.0, bend(target) / target.position.norm()), Seconds(2e-4));
            }
            let line_of_sight = bearing(-pose.position);
            let reference = (-SMOOTH_LAW.k_phi * wrap(-line_of_sight)).atan();
            assert!(wrap(pose.heading - line_of_sight - reference).abs() < 2f64.to_radians());
        }
    }

    #[test]
    fn it_arrives_forwards_and_backwards_from_anywhere_within_the_limits() {
        let chair = chair();
        for (mut pose, top_speed) in every_start().flat_map(|start| [(start, 1.2), (start, -0.4)]) {
            for _ in 0..3000 {
                let twist = pursue(pose.inverse(), top_speed, 0.0, &chair);
                assert!(
                    twist.turn_rate.abs() <= 0.8 + 1e-9 && (0.0..=1.0).contains(&(twist.speed / top_speed))
                );
                if pose.position.norm() > 0.002 {
                    pose = pose.advanced(twist, Seconds(0.01));
                }
            }
            assert!(pose.position.norm() <= 0.002 && pose.heading.abs() < 0.15, "{pose:?}");
        }
    }
}
