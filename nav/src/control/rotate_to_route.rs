//! Turning on the spot to face the route, for the controllers that only drive forwards.

use serde::{Deserialize, Serialize};

use super::prediction::PredictionContext;
use super::{ControlState, smooth_law};
use crate::geometry::{Footprint, Twist, Vec2, bearing, wrap};

/// Angles from the route, rad.
const BEGINS_BEYOND: f64 = 1.0;
const ENDS_WITHIN: f64 = 0.25;
/// The route's direction is that of its place this far on, m.
const AHEAD: f64 = 0.5;
/// A faster robot is left to its controller, m/s.
const STANDING: f64 = 0.05;
/// There is room to turn where the body could spin with this much to spare, m.
pub const ROOM_TO_SPARE: f64 = 0.15;
/// Such room is looked for up to a metre to each side: this many steps of this length, m.
const STEPS_ASIDE: u8 = 10;
const STEP_ASIDE: f64 = 0.1;

#[derive(Default, Deserialize, Serialize)]
pub struct RotateToRoute {
    has_begun: bool,
}

impl RotateToRoute {
    /// The twist, for as long as there is a wide turn to make and room for it.
    pub fn twist(&mut self, sight: &PredictionContext<'_>) -> Option<Twist> {
        let is_wide =
            turn_to_the_route(sight).abs() > if self.has_begun { ENDS_WITHIN } else { BEGINS_BEYOND };
        let twist = is_wide.then(|| spin_to_the_route(sight)).flatten();
        self.has_begun = twist.is_some();
        twist
    }
}

/// However small the turn is.
pub fn spin_to_the_route(sight: &PredictionContext<'_>) -> Option<Twist> {
    let spin = smooth_law::spin(turn_to_the_route(sight), sight.vehicle);
    (sight.start.ramp.twist.speed.abs() < STANDING && sight.allows(spin)).then_some(spin)
}

fn turn_to_the_route(sight: &PredictionContext<'_>) -> f64 {
    let pose = sight.settled_pose();
    let ahead = sight.input.route_from(pose.position, AHEAD).last().map(|it| it.position - pose.position);
    ahead.filter(|it| it.norm() > AHEAD / 2.0).map_or(0.0, |it| wrap(bearing(it) - pose.heading))
}

/// True if the robot could turn where it is, or after moving over to one side, as from the edge of a wide corridor.
pub fn has_room_abreast(now: &ControlState<'_>, body: &Footprint) -> bool {
    let frame = now.pose.frame();
    [STEP_ASIDE, -STEP_ASIDE].into_iter().any(|step| {
        (0..=STEPS_ASIDE)
            .map(|steps| now.obstacles.distance_to(frame.to_parent(Vec2::new(0.0, step * f64::from(steps)))))
            .take_while(|clearance| *clearance > body.half_width())
            .any(|clearance| clearance >= body.radius() + ROOM_TO_SPARE)
    })
}
