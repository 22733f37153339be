//! When a chair with a rider may reverse. The rider cannot see behind, so it backs only as far as it needs to turn.

use serde::{Deserialize, Serialize};

use super::parameters::MPEPC;
use crate::control::ControlState;
use crate::control::rotate_to_route::{ROTATE_TO_ROUTE, has_room_abreast};
use crate::geometry::goal::Goal;
use crate::geometry::{Footprint, Vec2, wrap};
use crate::perception::people::RADIUS;
use crate::planning::CostToGo;

#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub struct ReverseLimiter {
    /// Where it last was, and how far it has backed and not yet driven forwards again.
    backed: Option<(Vec2, f64)>,
}

impl ReverseLimiter {
    /// Takes in the present motion. True if the chair may reverse, on its way to a goal if it has one.
    pub fn is_allowed(
        &mut self,
        now: &ControlState<'_>,
        body: &Footprint,
        way: Option<(&Goal, &CostToGo)>,
    ) -> bool {
        let here = now.pose.position;
        let backed =
            self.backed.map_or(0.0, |(last, backed)| (backed + now.pose.frame().to_local(last).x).max(0.0));
        self.backed = Some((here, backed.min(2.0 * MPEPC.reversing.max_distance)));
        let reach = body.radius() + ROTATE_TO_ROUTE.clearance;
        let is_cramped = |place: Vec2| now.obstacles.distance_to(place) < reach;
        let is_hemmed_in =
            is_cramped(here) || now.people.iter().any(|it| (it.position - here).norm() < reach + RADIUS);
        let needs_to = way.is_some_and(|(goal, route)| {
            let (to_go, in_map) = ((goal.position - here).norm(), now.pose_in_map());
            let is_behind = route
                .way_on(in_map.position)
                .is_some_and(|it| wrap(it - in_map.heading).abs() > MPEPC.reversing.behind_angle);
            route.is_reversed
                || to_go < MPEPC.reversing.overshoot_distance
                || to_go < MPEPC.reversing.backing_in_distance
                    && goal.heading.is_some()
                    && is_cramped(goal.position)
                || is_behind && !has_room_abreast(now, body)
        });
        needs_to || (is_hemmed_in || way.is_none()) && backed < MPEPC.reversing.max_distance
    }
}
