//! Getting clear of a wall that is too near to turn on the spot.
//!
//! The guard lets nothing that is inside its margin come any nearer. So every move here leaves room for the corner
//! that it swings, or the rover would be held still for good.

use serde::{Deserialize, Serialize};

use super::parameters::FLEET;
use crate::control::CourseSetpoint;
use crate::geometry::{Footprint, Vec2};
use crate::kinematics::limits::Vehicle;
use crate::kinematics::odometry_buffer::OdometrySample;
use crate::time::Timestamp;

/// A rover among the walls near it.
pub struct NearbyWalls<'a> {
    pub vehicle: &'a Vehicle,
    pub own: OdometrySample,
    /// From the rover to each, in the map's axes.
    pub walls: &'a [Vec2],
}

impl NearbyWalls<'_> {
    /// The walls within `beyond` of the rover's disc, in its own frame.
    fn near(&self, beyond: f64) -> impl Iterator<Item = Vec2> {
        let (pose, reach) = (self.own.pose, self.vehicle.footprint.radius() + beyond);
        let near = self.walls.iter().filter(move |it| it.norm() < reach);
        near.map(move |it| pose.frame().to_local(pose.position + it))
    }

    /// Inches clear, backwards if the wall is ahead. `safe_speed` is what the neighbours allow in a gear, 1 or -1.
    pub fn inch_clear(&self, safe_speed: impl Fn(f64) -> f64) -> Option<CourseSetpoint> {
        let wall = self
            .near(FLEET.wall_escape.min_clearance / 2.0)
            .min_by(|a, b| a.norm().total_cmp(&b.norm()))?
            .normalize();
        let gear = if wall.x > 0.1 && self.vehicle.reverse_speed > 0.0 { -1.0 } else { 1.0 };
        let has_room = |end: f64| {
            let beside = self
                .near(FLEET.wall_escape.min_clearance)
                .filter(|it| it.x * end > 0.0 && it.y * wall.y > 0.0);
            gap(&self.vehicle.footprint, beside) > FLEET.wall_escape.min_clearance
        };
        // To turn away swings the trailing end in. With no room for that, it is swung out first.
        let away = match (has_room(-gear), has_room(gear)) {
            (false, true) => -1.0,
            _ => 1.0,
        };
        let pace = (safe_speed(gear) / FLEET.wall_escape.speed).min(1.0);
        Some(CourseSetpoint {
            heading: self.own.pose.heading - gear * pace * away * FLEET.wall_escape.turn * wall.y,
            speed: gear * pace * FLEET.wall_escape.speed,
        })
    }

    /// Goes straight in `gear`, unless that would close up to a wall.
    pub fn back_off(&self, gear: f64, safe_speed: f64) -> Option<CourseSetpoint> {
        let gap_after = |gone: f64| {
            let walls = self
                .near(FLEET.wall_escape.backing_lookahead + FLEET.wall_escape.min_clearance)
                .map(|it| it - Vec2::x() * gone);
            gap(&self.vehicle.footprint, walls)
        };
        (gap_after(gear * FLEET.wall_escape.backing_lookahead)
            >= (0.9 * gap_after(0.0)).min(FLEET.wall_escape.min_clearance))
        .then_some(CourseSetpoint {
            heading: self.own.pose.heading,
            speed: gear * safe_speed.min(FLEET.wall_escape.speed),
        })
    }
}

fn gap(body: &Footprint, points: impl Iterator<Item = Vec2>) -> f64 {
    points.map(|it| body.distance(it)).fold(f64::INFINITY, f64::min)
}

/// Since when a rover has stood against a wall, as when it is askew in a door.
#[derive(Default, Deserialize, Serialize)]
pub struct WallEscape(Option<Timestamp>);

impl WallEscape {
    /// True for a while after it has stood there although it `wants_to_go`.
    pub fn is_backing_off(&mut self, walled: &NearbyWalls<'_>, wants_to_go: bool) -> bool {
        let (OdometrySample { at, twist, .. }, vehicle) = (walled.own, walled.vehicle);
        let stands = wants_to_go
            && twist.max_point_speed(vehicle.footprint.radius() + FLEET.wall_escape.min_clearance)
                < FLEET.standing_speed;
        let wedged = stands
            && vehicle.reverse_speed > 0.0
            && walled.near(FLEET.wall_escape.min_clearance).next().is_some();
        let backing = |since: &Timestamp| {
            (FLEET.wall_escape.wedged_timeout
                ..FLEET.wall_escape.wedged_timeout + FLEET.wall_escape.backing_time)
                .contains(&(at - *since))
        };
        let goes_on =
            |since: &Timestamp| backing(since) || wedged && at - *since < FLEET.wall_escape.wedged_timeout;
        self.0 = self.0.filter(goes_on).or(wedged.then_some(at));
        self.0.as_ref().is_some_and(backing)
    }
}
