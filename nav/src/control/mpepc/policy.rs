//! What the search chooses among: targets for the smooth control law (Park's 5.3.2).

use std::f64::consts::PI;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::parameters::MPEPC;
use super::rollout_context::RolloutContext;
use crate::control::smooth_law;
use crate::geometry::{Pose, Twist, Vec2, direction, wrap};
use crate::kinematics::limits::{Vehicle, VelocityRamp};

/// A way to drive for the whole horizon. Poses and headings are in the odometry frame.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Policy {
    Stop,
    Spin {
        heading: f64,
    },
    /// Backwards if the speed is negative.
    Pursue {
        target: Pose,
        speed: f64,
    },
}

impl Policy {
    #[inline]
    pub fn twist(self, pose: Pose, vehicle: &Vehicle) -> Twist {
        match self {
            Self::Stop => Twist::ZERO,
            Self::Spin { heading } => smooth_law::spin(wrap(heading - pose.heading), vehicle),
            Self::Pursue { target, speed } => match pose.between(target) {
                target if target.position.norm() < MPEPC.rollout.target_tolerance => {
                    smooth_law::spin(target.heading, vehicle)
                }
                target => smooth_law::pursue(target, speed, 0.0, vehicle),
            },
        }
    }

    /// Where it leads, roughly, and whatever is in the way.
    pub fn sketch(self, RolloutContext { model, now, .. }: &RolloutContext<'_>) -> Vec<Vec2> {
        let (vehicle, seconds) = (&model.vehicle, model.step * 2.0);
        let next = |&(pose, ramp): &(Pose, VelocityRamp)| {
            let next = ramp.towards(self.twist(pose, vehicle), vehicle, seconds);
            Some((pose.advanced(ramp.twist.midpoint(next.twist), seconds), next))
        };
        std::iter::successors(Some((now.pose, now.ramp)), next)
            .take(model.steps / 2 + 1)
            .map(|(pose, _)| pose.position)
            .collect()
    }

    pub fn random(pose: Pose, reach: f64, vehicle: &Vehicle, random: &mut ChaCha8Rng) -> Self {
        let backwards = vehicle.reverse_speed > 0.0 && random.random_bool(0.2);
        let top_speed = if backwards { -vehicle.reverse_speed } else { vehicle.top_speed };
        // Squares and cubes favour near targets and straight paths.
        let distance = reach * top_speed / vehicle.top_speed * random.random_range(0.15..1.0_f64).powi(2);
        let line_of_sight = 0.7 * PI * random.random_range(-1.0..1.0_f64).powi(3);
        let target =
            Pose::at(direction(line_of_sight) * distance, line_of_sight + random.random_range(-1.2..1.2));
        Self::Pursue { target: pose.compose(target), speed: top_speed * random.random_range(0.1..1.0) }
    }

    /// A policy near this one. A `scale` of 1 moves its target by about half its distance.
    pub fn nudged(self, pose: Pose, scale: f64, vehicle: &Vehicle, random: &mut ChaCha8Rng) -> Self {
        let mut nudge = || scale * random.random_range(-1.0..1.0);
        match self {
            Self::Stop => Self::Spin { heading: pose.heading + nudge() },
            Self::Spin { heading } => Self::Spin { heading: heading + nudge() },
            Self::Pursue { target, speed } => {
                let distance = (target.position - pose.position).norm().max(0.2);
                let shift = Pose::at(Vec2::new(0.6 * nudge(), 0.3 * nudge()) * distance, 0.8 * nudge());
                let speed = vehicle.limit(Twist::new(speed * nudge().exp(), 0.0)).speed;
                Self::Pursue { target: target.compose(shift), speed }
            }
        }
    }
}
