//! A rider's stick.

use serde::{Deserialize, Serialize};

use crate::geometry::Twist;
use crate::kinematics::limits::Vehicle;

/// A stick that is pushed less than this share of its travel has been let go.
const DEAD_ZONE: f64 = 0.15;

/// Where a stick is, from -1 to 1 along each axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Stick {
    /// Negative when pulled back.
    pub ahead: f64,
    /// Negative to the right.
    pub left: f64,
}

impl Stick {
    /// How far it is pushed beyond the dead zone, from 0 to 1.
    pub fn push(self) -> f64 {
        ((self.ahead.hypot(self.left) - DEAD_ZONE) / (1.0 - DEAD_ZONE)).clamp(0.0, 1.0)
    }

    /// The way that it points, from straight ahead.
    pub fn angle(self) -> f64 {
        self.left.atan2(self.ahead)
    }

    /// `twist`, without any speed that is against the stick.
    pub fn restrict(self, twist: Twist) -> Twist {
        Twist { speed: if twist.speed * self.ahead > 0.0 { twist.speed } else { 0.0 }, ..twist }
    }

    /// What it asks for with no help, as on an ordinary chair.
    pub fn twist(self, vehicle: &Vehicle) -> Twist {
        let (left, ahead) = self.angle().sin_cos();
        let top_speed = if ahead > 0.0 { vehicle.top_speed } else { vehicle.reverse_speed };
        Twist::new(self.push() * ahead * ahead.abs() * top_speed, self.push() * left * vehicle.max_turn_rate)
    }
}
