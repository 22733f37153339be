//! How fast a pose changes.

use serde::{Deserialize, Serialize};

/// Below these a robot counts as standing, in m/s and rad/s.
const AT_REST: Twist = Twist { speed: 0.005, turn_rate: 0.01 };

/// A forward speed and a rate of turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Twist {
    /// The forward speed, which is negative in reverse, m/s.
    pub speed: f64,
    /// The rate of turn, which is positive to the left, rad/s.
    pub turn_rate: f64,
}

impl Twist {
    /// Standing still.
    pub const ZERO: Self = Self::new(0.0, 0.0);

    /// The twist with this speed and rate of turn.
    pub const fn new(speed: f64, turn_rate: f64) -> Self {
        Self { speed, turn_rate }
    }

    /// The twist of two wheels `track` apart, from their speeds over the ground, left then right.
    pub fn of_wheels([left, right]: [f64; 2], track: f64) -> Self {
        Self::new((left + right) / 2.0, (right - left) / track)
    }

    /// Along the same curve, with no point within `radius` faster than `most`.
    #[must_use]
    pub fn capped(self, most: f64, radius: f64) -> Self {
        self.scaled((most / self.max_point_speed(radius)).min(1.0))
    }

    /// Along the same curve, `factor` times as fast.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self::new(self.speed * factor, self.turn_rate * factor)
    }

    /// The speeds over the ground of two wheels `track` apart, left then right.
    pub fn wheels(self, track: f64) -> [f64; 2] {
        [self.speed - self.turn_rate * track / 2.0, self.speed + self.turn_rate * track / 2.0]
    }

    /// Itself, or a stop if either part is not a finite number.
    #[must_use]
    pub fn finite_or_zero(self) -> Self {
        if self.speed.is_finite() && self.turn_rate.is_finite() { self } else { Self::ZERO }
    }

    /// Half-way between this and `other`.
    #[must_use]
    pub fn midpoint(self, other: Self) -> Self {
        Self::new(self.speed.midpoint(other.speed), self.turn_rate.midpoint(other.turn_rate))
    }

    /// An upper bound on the speed of any point within `radius` of the axle's midpoint.
    pub fn max_point_speed(self, radius: f64) -> f64 {
        self.speed.abs() + self.turn_rate.abs() * radius
    }

    /// True if it is too slow to count as moving.
    pub fn is_at_rest(self) -> bool {
        self.speed.abs() < AT_REST.speed && self.turn_rate.abs() < AT_REST.turn_rate
    }
}
