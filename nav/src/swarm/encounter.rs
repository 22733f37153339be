//! What one neighbour means for a rover's choice of course, worked out once for all the courses that are weighed.

use super::avoidance::CRAWL;
use super::{Neighbour, Role};
use crate::geometry::Vec2;
use crate::motion::Vehicle;

/// Kept between two rovers' discs, for the errors of their poses, m.
const BUFFER: f64 = 0.08;
/// Foresight would sooner keep this much more, m.
const ELBOW_ROOM: f64 = 0.17;
/// Whoever is behind in a queue keeps this much more, or the crowd would wedge itself in a doorway, m.
const QUEUE_GAP: f64 = 0.35;
/// The least cosine between two wishes that makes a queue: in a gathering, and elsewhere, where crossing rovers
/// do better by keeping right.
const SAME_WAY: (f64, f64) = (-0.5, 0.9);
/// A rover may use this share of the gap to one that moves away from it, and half of any other.
const FOLLOWERS_SHARE: f64 = 0.7;
/// Collisions further off than this do not count, s.
const HORIZON: f64 = 4.0;

pub struct Encounter {
    pub offset: Vec2,
    pub is_fixed: bool,
    /// How far ahead the other is, if the two are going the same way, or else zero. Both work out the same, with opposite signs.
    pub lead: f64,
    /// The unit vector along the offset.
    towards: Vec2,
    /// The rover's own share of the gap: as it is, and from behind in a queue.
    rooms: [f64; 2],
    velocity: Vec2,
    /// The share of the rover's own change of course that the other is counted on to match.
    reciprocal: f64,
    /// The square of the offset, less that of the distance which foresight would keep.
    slack: f64,
}

impl Encounter {
    /// For a rover at `here` that wishes to go along the unit vector `way`. `spacing` is that of its gathering, if it is in one.
    pub fn with(other: &Neighbour, here: Vec2, way: Vec2, vehicle: &Vehicle, spacing: Option<f64>) -> Self {
        let (offset, apart) = (other.position - here, vehicle.footprint.radius() + other.radius + BUFFER);
        let (towards, distance) = (offset.try_normalize(1e-6).unwrap_or_default(), offset.norm());
        let same_way = if spacing.is_some() { SAME_WAY.0 } else { SAME_WAY.1 };
        let theirs = other.intent.wish.try_normalize(1e-6).filter(|theirs| theirs.dot(&way) > same_way);
        let (lead, leaving) =
            (theirs.map_or(0.0, |theirs| offset.dot(&(theirs + way))), other.velocity.dot(&towards));
        let room = |kept: f64| {
            let gap = distance - apart - kept - other.doubt(vehicle.linear.accel);
            match other.is_fixed() {
                true => gap,
                // Even at its hardest braking, it goes on a little.
                false if leaving > CRAWL => {
                    FOLLOWERS_SHARE * gap + leaving * leaving / (4.0 * vehicle.braking)
                }
                false => gap / 2.0,
            }
        };
        let settled = spacing.filter(|_| matches!(other.intent.role, Role::Settled(_)));
        let close = (apart + ELBOW_ROOM).max(settled.unwrap_or(0.0)).min(distance - ELBOW_ROOM / 2.0);
        Self {
            offset,
            is_fixed: other.is_fixed(),
            lead,
            towards,
            rooms: [room(0.0), room(if lead > 0.0 { QUEUE_GAP } else { 0.0 })],
            velocity: other.velocity,
            reciprocal: if other.intent.wish == Vec2::zeros() { 0.0 } else { 0.4 },
            slack: offset.norm_squared() - close * close,
        }
    }

    /// How far the rover may go along the unit vector `along` and stay in its own space.
    pub fn room_along(&self, along: Vec2) -> f64 {
        let closing = along.dot(&self.towards);
        if closing > 0.02 { self.rooms[usize::from(closing > 0.3)] / closing } else { f64::INFINITY }
    }

    /// How soon a change from `present` to `velocity` would bring it too close, less the horizon's rate, 1/s.
    pub fn threat(&self, velocity: Vec2, present: Vec2) -> f64 {
        let relative = velocity + (velocity - present) * self.reciprocal - self.velocity;
        let closing = relative.dot(&self.offset);
        let discriminant = closing * closing - relative.norm_squared() * self.slack;
        // One that is behind keeps clear by itself.
        if closing > 0.0 && discriminant > 0.0 && self.lead >= 0.0 {
            relative.norm_squared() / (closing - discriminant.sqrt()).max(1e-3) - HORIZON.recip()
        } else {
            0.0
        }
    }
}
