//! How thickly false detections fall. Sunlight, grass and ragged walls give specks that could be chained into a walk,
//! so a track needs more evidence where there are many.

use std::collections::VecDeque;
use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::Person;
use super::parameters::PEOPLE_TRACKER;
use crate::geometry::Vec2;

/// The small detections of each of the last sweeps, each with the id of the track that took it, if one did.
#[derive(Default, Deserialize, Serialize)]
pub struct ClutterDensity(VecDeque<Vec<(Vec2, Option<u64>)>>);

impl ClutterDensity {
    pub fn add(&mut self, detections: impl Iterator<Item = (Vec2, Option<u64>)>) {
        self.0.truncate(PEOPLE_TRACKER.clutter.sweeps - 1);
        self.0.push_front(detections.collect());
    }

    /// Round a person, in a square metre of one sweep. Their own legs do not count.
    pub fn density_round(&self, person: &Person) -> f64 {
        let near = self.0.iter().flatten().filter(|(place, owner)| {
            *owner != Some(person.id)
                && (place - person.position).norm_squared()
                    < PEOPLE_TRACKER.clutter.radius * PEOPLE_TRACKER.clutter.radius
        });
        (near.count() as f64
            / (PEOPLE_TRACKER.clutter.sweeps as f64
                * PI
                * PEOPLE_TRACKER.clutter.radius
                * PEOPLE_TRACKER.clutter.radius))
            .max(PEOPLE_TRACKER.clutter.min_density)
    }
}
