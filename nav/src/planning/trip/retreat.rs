//! Backing further off when making way has let nobody by.
//!
//! A passing place is judged by its width alone. Its lane may not be where the other wants to go, and there may be none.

use serde::{Deserialize, Serialize};

use super::parameters::TRIP;
use super::{Recovery, Wait};
use crate::costmap::dynamic_obstacle::RADIUS;
use crate::geometry::{Footprint, Pose, Vec2};
use crate::time::Timestamp;

/// The ground that the robot gives up to a blocker, for the rest of one wait.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub struct Retreat {
    /// Since when and where it has stood face to face with the blocker.
    standstill: Option<(Timestamp, Pose)>,
    /// The centre of that ground, and its radius, m.
    disc: Option<(Vec2, f64)>,
}

impl Retreat {
    pub fn update(&mut self, now: Timestamp, robot: Pose, wait: Option<Wait>, body: &Footprint) {
        let Some(Wait { blocker, recovery, .. }) = wait else { return *self = Self::default() };
        let (tuning, distance) = (&TRIP.retreat, (blocker.position - robot.position).norm());
        let is_near = recovery == Recovery::MakingWay && distance < body.radius() + RADIUS + tuning.range;
        let is_still =
            |(_, pose): &(Timestamp, Pose)| pose.between(robot).is_within(TRIP.blockage.min_motion);
        self.standstill = is_near.then(|| self.standstill.filter(is_still).unwrap_or((now, robot)));
        if self.standstill.take_if(|(since, _)| now - *since > tuning.standstill_time).is_some() {
            self.disc = Some((blocker.position, distance + tuning.distance));
        }
    }

    /// Begins the time of a standstill afresh.
    pub fn reset_timer(&mut self) {
        self.standstill = None;
    }

    /// How far `place` lies inside the ground that is given up, m.
    pub fn depth_at(&self, place: Vec2) -> f64 {
        self.disc.map_or(0.0, |(centre, radius)| (radius - (place - centre).norm()).max(0.0))
    }
}
