//! Going round a throng, where avoidance alone would push into it.
//!
//! Avoidance looks a few seconds ahead, so rovers that cross one place from all sides pack together there, and then only
//! the outermost can leave. If all bear right while a throng is ahead, it turns as one and never packs.

use super::parameters::FLEET;
use super::{SwarmInput, SwarmRole};
use crate::geometry::{Pose, Vec2};

/// The unit vector `way`, turned to the right by as much as the traffic within `to_go` calls for.
pub fn bear_right(way: Vec2, to_go: f64, scene: &SwarmInput<'_>) -> Vec2 {
    let here = scene.own.pose.position;
    let crossing = scene.neighbours.iter().filter(|it| {
        let offset = it.position - here;
        it.intent.role == SwarmRole::Active
            && offset.norm() < FLEET.roundabout.lookahead.min(to_go)
            && offset.dot(&way) > FLEET.roundabout.ahead_cosine * offset.norm()
            && it.intent.wish.dot(&way) < FLEET.roundabout.same_way_cosine * it.intent.wish.norm()
    });
    let throng = ((crossing.count() as f64 - FLEET.roundabout.min_rovers)
        / (FLEET.roundabout.full_rovers - FLEET.roundabout.min_rovers))
        .clamp(0.0, 1.0);
    let mut walls = scene.map.points_around(
        here.add_scalar(-FLEET.roundabout.min_wall_distance),
        here.add_scalar(FLEET.roundabout.min_wall_distance),
    );
    if throng == 0.0 || walls.next().is_some() {
        return way;
    }
    Pose::new(0.0, 0.0, -FLEET.roundabout.max_turn * throng).frame().rotate(way)
}
