//! When a rover has its place in a gathering. Potentials alone would keep a crowd creeping for ever.
//!
//! The first to arrive stands, and each of the others does once it is beside one that stands and gets no nearer.

use amble_checkpoint::Checkpoint;
use serde::{Deserialize, Serialize};

use super::{Neighbour, SwarmInput, SwarmRole};
use crate::geometry::Vec2;

/// A rover that has not gained this distance for a while gets no nearer, m.
const HEADWAY: f64 = 0.15;
/// A rover is held up after this long without getting nearer, s.
const HELD_UP_AFTER: f64 = 3.0;
/// A rover that has long been held up still tries for this long once its neighbour has settled, s.
const LAST_TRY: f64 = 1.0;
/// In spacings: the distance from the place that is at it, and from it or another rover that is beside it.
const AT_THE_PLACE: f64 = 0.3;
const BESIDE: f64 = 1.7;
/// A place that has moved by this many spacings is a new one.
const MOVED: f64 = 0.4;
/// A neighbour slower than this stands, m/s.
const STANDING: f64 = 0.05;

#[derive(Clone, Copy, Deserialize, Serialize)]
struct Best {
    place: Vec2,
    distance: f64,
    at: f64,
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
            (best.place - place).norm() < MOVED * self.spacing && distance > best.distance - HEADWAY
        };
        let best = self.best.filter(stands).unwrap_or(Best { place, distance, at });

        // What lies beyond a wall is not beside the rover, however near.
        let is_beside = |point: Vec2, is_place: bool| {
            let by_route = scene
                .route
                .and_then(|route| Some(route.at(here)? - if is_place { 0.0 } else { route.at(point)? }));
            (point - here).norm() < BESIDE * self.spacing
                && by_route.is_none_or(|way| way < 3.0 * BESIDE * self.spacing)
        };
        let anchors = |other: &Neighbour| {
            let settled = match other.intent.role {
                SwarmRole::Settled(theirs) if !flock => (theirs - place).norm() < MOVED * self.spacing,
                _ => flock && other.velocity.norm() < STANDING,
            };
            settled && (other.position - place).norm() < distance && is_beside(other.position, false)
        };
        self.beside = is_beside(place, true) || scene.neighbours.iter().any(anchors);
        self.best = Some(match self.beside {
            true => best,
            // A detour is no stall.
            false if distance > best.distance + self.spacing => Best { place, distance, at },
            false => Best { at: best.at.max(at - HELD_UP_AFTER + LAST_TRY), ..best },
        });
        self.beside && (at > best.at + HELD_UP_AFTER || !flock && distance < AT_THE_PLACE * self.spacing)
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.best);
        state.include(&mut self.beside);
    }
}
