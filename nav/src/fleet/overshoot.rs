//! The front of a crowd drives on past the place where it will gather.
//!
//! If the first to arrive stood there, a crowd that comes from one side would pile up behind them. So on the march each
//! rover keeps its side of the crowd, and it is the middle that makes for the place.

use super::parameters::FLEET;
use super::{SwarmInput, SwarmRole};
use crate::geometry::Vec2;

/// From the place to the point that this rover should make for. It is zero once any neighbour has settled.
pub fn overshoot(spacing: f64, scene: &SwarmInput<'_>) -> Vec2 {
    let (mut peers, mut offsets, mut velocities) = (0.0, Vec2::zeros(), Vec2::zeros());
    for other in scene.neighbours {
        let offset = other.position - scene.own.pose.position;
        match other.intent.role {
            SwarmRole::Settled(_) => return Vec2::zeros(),
            SwarmRole::Active if offset.norm() < FLEET.overshoot.crowd_spacings * spacing => {
                (peers, offsets, velocities) = (peers + 1.0, offsets + offset, velocities + other.velocity);
            }
            _ => {}
        }
    }
    let marching = (velocities.norm() / (peers + 1.0) / FLEET.overshoot.marching_speed).min(1.0);
    -offsets * (marching * FLEET.overshoot.depth_factor / (peers + FLEET.overshoot.half_depth_rovers))
}
