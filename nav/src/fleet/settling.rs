//! When a rover has its place in a gathering. Potentials alone would keep a crowd creeping for ever.
//!
//! The first to arrive stands, and each of the others does once it is beside one that stands and gets no nearer.

use amble_checkpoint::Checkpoint;
use serde::{Deserialize, Serialize};

use super::parameters::FLEET;
use super::{Neighbour, SwarmInput, SwarmRole};
use crate::geometry::Vec2;
use crate::time::Timestamp;

#[derive(Clone, Copy, Deserialize, Serialize)]
struct Best {
    place: Vec2,
    distance: f64,
    at: Timestamp,
}

pub struct Settling {
    spacing: f64,
    best: Option<Best>,
    beside: bool,
}

impl Settling {
    pub fn new(spacing: f64) -> Self {
        Self { spacing, best: None, beside: false }
    }

    pub fn forget(&mut self) {
        (self.best, self.beside) = (None, false);
    }

    pub fn is_beside_the_gathering(&self) -> bool {
        self.beside
    }

    /// True if the rover should stand. In a `flock`, any neighbour that stands counts as settled.
    pub fn is_settled(&mut self, place: Vec2, scene: &SwarmInput<'_>, flock: bool) -> bool {
        let (here, at) = (scene.own.pose.position, scene.own.at);
        let distance = (place - here).norm();
        let stands = |best: &Best| {
            (best.place - place).norm() < FLEET.settling.moved_spacings * self.spacing
                && distance > best.distance - FLEET.settling.min_progress
        };
        let best = self.best.filter(stands).unwrap_or(Best { place, distance, at });

        // What lies beyond a wall is not beside the rover, however near.
        let is_beside = |point: Vec2, is_place: bool| {
            let by_route = scene
                .route
                .and_then(|route| Some(route.at(here)? - if is_place { 0.0 } else { route.at(point)? }));
            (point - here).norm() < FLEET.settling.beside_spacings * self.spacing
                && by_route.is_none_or(|way| way < 3.0 * FLEET.settling.beside_spacings * self.spacing)
        };
        let anchors = |other: &Neighbour| {
            let settled = match other.intent.role {
                SwarmRole::Settled(theirs) if !flock => {
                    (theirs - place).norm() < FLEET.settling.moved_spacings * self.spacing
                }
                _ => flock && other.velocity.norm() < FLEET.settling.standing_speed,
            };
            settled && (other.position - place).norm() < distance && is_beside(other.position, false)
        };
        self.beside = is_beside(place, true) || scene.neighbours.iter().any(anchors);
        self.best = Some(match self.beside {
            true => best,
            // A detour is no stall.
            false if distance > best.distance + self.spacing => Best { place, distance, at },
            false => Best {
                at: best.at.max(at - FLEET.settling.progress_timeout + FLEET.settling.retry_time),
                ..best
            },
        });
        self.beside
            && (at > best.at + FLEET.settling.progress_timeout
                || !flock && distance < FLEET.settling.arrival_spacings * self.spacing)
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.best);
        state.include(&mut self.beside);
    }
}
