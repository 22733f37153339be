//! The unicycle's error dynamics in state-dependent-coefficient form, and their Riccati equation.
//!
//! The error is the robot's x, y, heading and speed less the reference's, in the reference's own frame. There the
//! factoring is exact at every heading, where the series of Quillen's (5.4) and (5.5) hold only near zero.

use nalgebra::{Matrix2, Matrix4, Matrix4x2, Vector4};

use super::parameters::NMPC;
use crate::geometry::Pose;
use crate::kinematics::trajectory::TrajectoryPoint;

pub fn error(pose: Pose, speed: f64, wanted: &TrajectoryPoint) -> Vector4<f64> {
    let relative = wanted.pose.between(pose);
    Vector4::new(relative.position.x, relative.position.y, relative.heading, speed - wanted.twist.speed)
}

/// Phi and Gamma of (5.6), for a robot at `speed` with `heading_error`, whose reference turns at `turn_rate`.
/// The inputs are the rate of turn and the acceleration, each less the reference's.
pub fn coefficients(speed: f64, heading_error: f64, turn_rate: f64) -> (Matrix4<f64>, Matrix4x2<f64>) {
    let (cos_less_one_over, sin_over) = match heading_error {
        small if small.abs() < 1e-4 => (-small / 2.0, 1.0),
        angle => ((angle.cos() - 1.0) / angle, angle.sin() / angle),
    };
    #[rustfmt::skip]
    let a = Matrix4::new(
        0.0,        turn_rate, speed * cos_less_one_over, 1.0,
        -turn_rate, 0.0,       speed * sin_over,          0.0,
        0.0,        0.0,       0.0,                       0.0,
        0.0,        0.0,       0.0,                       0.0,
    );
    // The zero-order hold, to third order.
    let held = (Matrix4::identity()
        + a * (NMPC.time_step.as_secs() / 2.0)
        + a * a * (NMPC.time_step.as_secs() * NMPC.time_step.as_secs() / 6.0))
        * NMPC.time_step.as_secs();
    (Matrix4::identity() + a * held, held.fixed_columns::<2>(2).into_owned())
}

/// The solution of (5.11) for Q = `q` I and R = `r` I, by the doubling algorithm of Anderson (1978).
pub fn riccati(phi: Matrix4<f64>, gamma: Matrix4x2<f64>, q: f64, r: f64) -> Option<Matrix4<f64>> {
    let (mut a, mut g, mut p) =
        (phi, gamma * (Matrix2::identity() / r) * gamma.transpose(), Matrix4::identity() * q);
    for _ in 0..NMPC.max_riccati_doublings {
        let inverse = (Matrix4::identity() + g * p).try_inverse()?;
        let growth = a.transpose() * p * inverse * a;
        (a, g, p) = (a * inverse * a, g + a * inverse * g * a.transpose(), p + growth);
        if growth.norm() < 1e-9 * p.norm() {
            return Some((p + p.transpose()) / 2.0);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Twist;

    #[test]
    fn the_factoring_predicts_the_true_motion_at_any_heading_error() {
        for step in -31..=31 {
            let (twist, wanted_twist) = (Twist::new(0.8, 0.3), Twist::new(0.5, 0.3));
            let (pose, wanted) =
                (Pose::new(1.0, 2.0, 2.0 + f64::from(step) / 10.0), Pose::new(1.3, 1.6, 2.0));
            let reference =
                |pose| TrajectoryPoint { pose, twist: wanted_twist, ..TrajectoryPoint::default() };
            let before = error(pose, twist.speed, &reference(wanted));
            let after = error(
                pose.advanced(twist, NMPC.time_step),
                twist.speed,
                &reference(wanted.advanced(wanted_twist, NMPC.time_step)),
            );
            assert!((coefficients(twist.speed, before.z, 0.3).0 * before - after).norm() < 1e-4);
        }
    }

    #[test]
    fn the_doubling_agrees_with_iterating_the_equation() {
        let (phi, gamma) = coefficients(0.4, 0.5, 0.2);
        let iterated = (0..5000).fold(Matrix4::identity() * 5.0, |p: Matrix4<f64>, _| {
            let inverse = (Matrix2::identity() * 0.5 + gamma.transpose() * p * gamma).try_inverse().unwrap();
            let next = phi.transpose() * (p - p * gamma * inverse * gamma.transpose() * p) * phi
                + Matrix4::identity() * 5.0;
            (next + next.transpose()) / 2.0
        });
        assert!((riccati(phi, gamma, 5.0, 0.5).unwrap() - iterated).norm() < 1e-6 * iterated.norm());
    }
}
