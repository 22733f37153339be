//! Turning on the spot to face the route, for the controllers that only drive forwards.

use serde::{Deserialize, Serialize};

use super::prediction::PredictionContext;
use super::{ControlState, smooth_law};
use crate::geometry::{Footprint, Twist, Vec2, bearing, wrap};

/// The tuning of turning on the spot to face the route.
pub(super) struct RotateToRouteParameters {
    /// The turn begins when the robot faces further than this from the route, rad.
    pub start_angle: f64,
    /// The turn ends when the robot faces within this of the route, rad.
    pub end_angle: f64,
    /// The route's direction is that of its place this far on, m.
    pub lookahead: f64,
    /// A robot that is faster than this is left to its controller, m/s.
    pub max_speed: f64,
    /// There is room to turn where the body could spin with this much to spare, m.
    pub clearance: f64,
    /// Room to turn is looked for over this many steps to each side.
    pub lateral_steps: u8,
    /// Each step to the side is this long, m.
    pub lateral_step: f64,
}

pub(super) const ROTATE_TO_ROUTE: RotateToRouteParameters = RotateToRouteParameters {
    start_angle: 1.0,
    end_angle: 0.25,
    lookahead: 0.5,
    max_speed: 0.05,
    clearance: 0.15,
    lateral_steps: 10,
    lateral_step: 0.1,
};

#[derive(Default, Deserialize, Serialize)]
pub struct RotateToRoute {
    has_begun: bool,
}

impl RotateToRoute {
    /// The twist, for as long as there is a wide turn to make and room for it.
    pub fn twist(&mut self, sight: &PredictionContext<'_>) -> Option<Twist> {
        let is_wide = turn_to_the_route(sight).abs()
            > if self.has_begun { ROTATE_TO_ROUTE.end_angle } else { ROTATE_TO_ROUTE.start_angle };
        let twist = is_wide.then(|| spin_to_the_route(sight)).flatten();
        self.has_begun = twist.is_some();
        twist
    }
}

/// However small the turn is.
pub fn spin_to_the_route(sight: &PredictionContext<'_>) -> Option<Twist> {
    let spin = smooth_law::spin(turn_to_the_route(sight), sight.vehicle);
    (sight.start.ramp.twist.speed.abs() < ROTATE_TO_ROUTE.max_speed && sight.allows(spin)).then_some(spin)
}

fn turn_to_the_route(sight: &PredictionContext<'_>) -> f64 {
    let pose = sight.settled_pose();
    let ahead = sight
        .input
        .route_from(pose.position, ROTATE_TO_ROUTE.lookahead)
        .last()
        .map(|it| it.position - pose.position);
    ahead
        .filter(|it| it.norm() > ROTATE_TO_ROUTE.lookahead / 2.0)
        .map_or(0.0, |it| wrap(bearing(it) - pose.heading))
}

/// True if the robot could turn where it is, or after moving over to one side, as from the edge of a wide corridor.
pub fn has_room_abreast(now: &ControlState<'_>, body: &Footprint) -> bool {
    let frame = now.pose.frame();
    [ROTATE_TO_ROUTE.lateral_step, -ROTATE_TO_ROUTE.lateral_step].into_iter().any(|step| {
        (0..=ROTATE_TO_ROUTE.lateral_steps)
            .map(|steps| now.obstacles.distance_to(frame.to_parent(Vec2::new(0.0, step * f64::from(steps)))))
            .take_while(|clearance| *clearance > body.half_width())
            .any(|clearance| clearance >= body.radius() + ROTATE_TO_ROUTE.clearance)
    })
}
