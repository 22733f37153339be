//! How the costs of meeting a walker are weighed, by the room that there is.
//!
//! In a room or a corridor there is nowhere to run to, so the robot holds its course, lets people go round it, and
//! passes them slowly. In the open it keeps its speed, which it needs to get out of their way.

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
        let OpennessParameters { rays, range, clearance, open_shares: [confined, open] } = MPEPC.openness;
        let here = now.pose.position;
        let ways = (0..rays).map(|ray| direction(TAU * f64::from(ray) / f64::from(rays)));
        let clear = ways.filter(|way| now.obstacles.is_clear_along(here, *way, range, clearance)).count();
        let openness = ((clear as f64 / f64::from(rays) - confined) / (open - confined)).clamp(0.0, 1.0);
        Self { contact: openness.max(MPEPC.people.confined_contact_share), separation: 1.0 - openness }
    }
}
