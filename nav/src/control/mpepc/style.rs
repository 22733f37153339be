//! Ride styles. Each works within the robot's limits and comfort, and none changes what the guard allows.

use serde::{Deserialize, Serialize};

use crate::kinematics::limits::Vehicle;

/// How the chair rides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum RideStyle {
    /// Slower, and further from people.
    Calm,
    /// At the top speed in the open, and unhurried elsewhere.
    Normal,
    /// It keeps its speed through bends and past things.
    Brisk,
}

impl RideStyle {
    /// `vehicle` with this style's speeds, of which only `share` of the top speed is wanted.
    pub(super) fn vehicle(self, vehicle: &Vehicle, share: f64) -> Vehicle {
        let (speed, turning) = if self == Self::Calm { (0.6, 0.75) } else { (1.0, 1.0) };
        Vehicle {
            top_speed: vehicle.top_speed * speed * share,
            reverse_speed: vehicle.reverse_speed * turning * share,
            max_turn_rate: vehicle.max_turn_rate * turning,
            ..vehicle.clone()
        }
    }

    /// The factor on the costs of speed and acceleration.
    pub(super) fn effort(self) -> f64 {
        [1.0, 0.5, 0.125][self as usize]
    }

    /// The factor on the room that it wants at speed, from things and from people.
    pub(super) fn caution(self) -> f64 {
        [1.6, 1.0, 0.55][self as usize]
    }
}
