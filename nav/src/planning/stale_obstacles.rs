//! Which obstacles may have gone since they were seen, and so are worth going to look at.
//!
//! What has been seen during a trip is not doubted lightly, or the robot would turn back from a detour again and again.

use serde::{Deserialize, Serialize};

use super::parameters::PLANNING;
use crate::costmap::obstacle_layer::ObstacleSource;
use crate::time::{Seconds, Timestamp};

/// The obstacles that one search may cross, at a price.
#[derive(Clone, Copy, Debug)]
pub struct StaleObstaclePolicy {
    /// Those on floor that has been free, and those that may be walls, if they were last seen before these times.
    movable_before: Timestamp,
    seen_before: Timestamp,
    faint: bool,
    presumed: bool,
    other_layers: bool,
    fences: bool,
    /// A metre through what is covered costs this much more, m.
    pub cost: f64,
}

impl StaleObstaclePolicy {
    /// Faint points alone, which any route may cross.
    pub const FAINT: Self = Self {
        movable_before: Timestamp::LONG_AGO,
        seen_before: Timestamp::LONG_AGO,
        faint: true,
        presumed: false,
        other_layers: false,
        fences: false,
        cost: PLANNING.stale.cost,
    };
    /// Not even those.
    pub const NOTHING: Self = Self { faint: false, ..Self::FAINT };
    /// All that can be taken away.
    pub const MOVABLE: Self = Self { movable_before: Timestamp::NEVER, ..Self::FAINT };
    /// That, and the edges of zones.
    pub const MOVABLE_AND_FENCES: Self = Self { fences: true, ..Self::MOVABLE };
    /// All that rests on this robot's lidars.
    pub const SENSED: Self =
        Self { seen_before: Timestamp::NEVER, presumed: true, other_layers: true, ..Self::MOVABLE };

    pub fn covers(&self, layer: ObstacleSource, seen_at: Timestamp) -> bool {
        match layer {
            ObstacleSource::Given => false,
            ObstacleSource::Fence => self.fences,
            ObstacleSource::OtherLayer => self.other_layers,
            ObstacleSource::Faint => self.faint,
            ObstacleSource::Seen => seen_at < self.seen_before,
            ObstacleSource::Movable => seen_at < self.movable_before,
            ObstacleSource::Presumed => self.presumed,
        }
    }
}

/// The planning for one goal so far.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct PlanningHistory {
    began: Timestamp,
    planned_at: Timestamp,
    has_had_a_route: bool,
    looked_for: Seconds,
}

impl PlanningHistory {
    pub fn beginning(now: Timestamp) -> Self {
        Self { began: now, planned_at: now, has_had_a_route: false, looked_for: Seconds::ZERO }
    }

    /// What any route may cross: faint points, and things that were left on the floor, and last seen well before this trip.
    pub fn usual_doubt(&self) -> StaleObstaclePolicy {
        StaleObstaclePolicy {
            movable_before: self.began - PLANNING.stale.min_age,
            ..StaleObstaclePolicy::FAINT
        }
    }

    /// What a route may cross when there is no other. What may be a wall is doubted only if it barred the trip from
    /// the start. Otherwise something new is in the way, and it is better to wait for that.
    pub fn last_resort(&self, now: Timestamp) -> StaleObstaclePolicy {
        let explores = self.looked_for < PLANNING.stale.max_exploration_time;
        let seen_before = if self.has_had_a_route || !explores {
            Timestamp::LONG_AGO
        } else {
            self.began.min(now - PLANNING.stale.min_age)
        };
        StaleObstaclePolicy {
            movable_before: now - PLANNING.stale.min_age,
            seen_before,
            presumed: explores,
            ..StaleObstaclePolicy::FAINT
        }
    }

    /// Notes a plan, and whether the usual doubt was enough for it.
    pub fn note(&mut self, now: Timestamp, was_usual: bool) {
        let elapsed = now - std::mem::replace(&mut self.planned_at, now);
        self.has_had_a_route |= was_usual;
        self.looked_for += if was_usual { Seconds::ZERO } else { elapsed };
    }
}
