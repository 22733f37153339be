//! Where something is and which way it faces.

use serde::{Deserialize, Serialize};

use super::{Twist, Vec2, direction, left_of, wrap};
use crate::time::Seconds;

/// A position and a heading. For a robot, those of the midpoint of its drive axle.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize, serde::Serialize)]
#[serde(from = "[f64; 3]", into = "[f64; 3]")]
pub struct Pose {
    /// Metres.
    pub position: Vec2,
    /// Radians, within -pi to pi.
    pub heading: f64,
}

/// The size of a difference between two poses, such as a tolerance or a sigma.
#[derive(Clone, Copy, Debug, Default)]
pub struct PoseTolerance {
    /// The distance between the positions, m.
    pub distance: f64,
    /// In radians.
    pub angle: f64,
}

impl std::ops::Mul<f64> for PoseTolerance {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { distance: self.distance * factor, angle: self.angle * factor }
    }
}

impl Pose {
    /// The pose at `x`, `y`, facing `heading`.
    pub fn new(x: f64, y: f64, heading: f64) -> Self {
        Self::at(Vec2::new(x, y), heading)
    }

    /// The pose at `position`, facing `heading`.
    pub fn at(position: Vec2, heading: f64) -> Self {
        Self { position, heading: wrap(heading) }
    }

    /// The frame whose origin this is.
    pub fn frame(self) -> Transform {
        Transform { origin: self.position, ahead: direction(self.heading) }
    }

    /// `local`, which is given relative to this pose, in this pose's parent frame.
    #[must_use]
    pub fn compose(self, local: Self) -> Self {
        Self::at(self.frame().to_parent(local.position), self.heading + local.heading)
    }

    /// `other` relative to this pose.
    #[must_use]
    pub fn between(self, other: Self) -> Self {
        Self::at(self.frame().to_local(other.position), other.heading - self.heading)
    }

    /// The parent frame's origin relative to this pose.
    #[must_use]
    pub fn inverse(self) -> Self {
        self.between(Self::default())
    }

    /// True if it is nearer to the origin than this distance and this angle.
    pub fn is_within(self, PoseTolerance { distance, angle }: PoseTolerance) -> bool {
        self.position.norm() < distance && self.heading.abs() < angle
    }

    /// The pose after `seconds` at a steady `twist`, by the midpoint rule.
    #[must_use]
    pub fn advanced(self, twist: Twist, seconds: Seconds) -> Self {
        let turn = twist.turn_rate * seconds.as_secs();
        Self::at(
            self.position + direction(self.heading + turn / 2.0) * twist.speed * seconds.as_secs(),
            self.heading + turn,
        )
    }

    /// The pose `share` of the way to `other`, turning the short way round.
    #[must_use]
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self::at(
            self.position.lerp(&other.position, share),
            self.heading + share * wrap(other.heading - self.heading),
        )
    }
}

impl From<[f64; 3]> for Pose {
    fn from([x, y, heading]: [f64; 3]) -> Self {
        Self::new(x, y, heading)
    }
}

impl From<Pose> for [f64; 3] {
    fn from(pose: Pose) -> Self {
        [pose.position.x, pose.position.y, pose.heading]
    }
}

/// A pose with its sine and cosine worked out, for moving many points.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Transform {
    /// The origin, in the parent frame.
    pub origin: Vec2,
    /// The x axis, in the parent frame.
    pub ahead: Vec2,
}

impl Transform {
    /// A direction of this frame, in the parent frame.
    pub fn rotate(&self, local: Vec2) -> Vec2 {
        self.ahead * local.x + left_of(self.ahead) * local.y
    }

    /// A point of this frame, in the parent frame.
    pub fn to_parent(&self, local: Vec2) -> Vec2 {
        self.origin + self.rotate(local)
    }

    /// A point of the parent frame, in this frame.
    pub fn to_local(&self, point: Vec2) -> Vec2 {
        let offset = point - self.origin;
        Vec2::new(self.ahead.dot(&offset), self.ahead.perp(&offset))
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Isometry2;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn poses_compose_as_nalgebras_isometries_do(a in any::<[i8; 3]>(), b in any::<[i8; 3]>()) {
            let [a, b] = [a, b].map(|numbers| Pose::from(numbers.map(|n| f64::from(n) / 10.0)));
            let isometry = |pose: Pose| Isometry2::new(pose.position, pose.heading);
            let apart = |pose, other: Isometry2<f64>| (isometry(pose).to_matrix() - other.to_matrix()).norm();
            prop_assert!(apart(a.compose(b), isometry(a) * isometry(b)) < 1e-9);
            prop_assert!(apart(a.between(b), isometry(a).inverse() * isometry(b)) < 1e-9);
        }
    }
}
