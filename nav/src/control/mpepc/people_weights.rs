//! How the costs of meeting a walker are weighed, by the room that there is.
//!
//! In a room or a corridor there is nowhere to run to, so the robot holds its course and lets people go round it. It
//! passes them slowly, except in a crowd in the open, where it would then never get through.

use std::f64::consts::TAU;

use super::parameters::{MPEPC, OpennessParameters};
use crate::control::ControlState;
use crate::geometry::direction;

/// The shares of two costs that count.
#[derive(Clone, Copy)]
pub struct PeopleWeights {
    /// Of being walked into.
    pub contact: f64,
    /// Of passing someone too fast for the gap.
    pub separation: f64,
}

impl PeopleWeights {
    pub const CONTACT_ONLY: Self = Self { contact: 1.0, separation: 0.0 };

    pub fn for_walkers(now: &ControlState<'_>) -> Self {
        if !now.people.iter().any(|it| it.walks) {
            return Self::CONTACT_ONLY;
        }
        let OpennessParameters { rays, range, clearance, open_shares, crowd_sizes } = MPEPC.openness;
        let here = now.pose.position;
        let ways = (0..rays).map(|ray| direction(TAU * f64::from(ray) / f64::from(rays)));
        let clear = ways.filter(|way| now.obstacles.is_clear_along(here, *way, range, clearance)).count();
        let near = now.people.iter().filter(|it| (it.position - here).norm() < range).count();
        let grade = |value: f64, [none, full]: [f64; 2]| ((value - none) / (full - none)).clamp(0.0, 1.0);
        let openness = grade(clear as f64 / f64::from(rays), open_shares);
        Self {
            contact: openness.max(MPEPC.people.confined_contact_share),
            separation: 1.0 - openness * grade(near as f64, crowd_sizes),
        }
    }
}
