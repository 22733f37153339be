//! Believing a lone return once it comes from the same place twice. A thin pole does, and dust does not.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::DeskewedScan;
use crate::geometry::Vec2;

/// A far pole falls between the beams of some scans, so a lone return is remembered for this long, s.
const MEMORY: f64 = 0.35;
const CAPACITY: usize = 512;
/// Two returns are from one place if their ranges are within this many sigmas of noise.
const SAME_RANGE: f64 = 5.0;
/// Across the beam, they must be within this more than the spacing of the beams, m.
const SAME_BEARING: f64 = 0.015;

/// The recent lone returns of all a robot's lidars, with their times. It allocates only when it is made.
#[derive(Debug, Deserialize, Serialize)]
pub struct PersistenceFilter(VecDeque<(f64, Vec2)>);

impl Default for PersistenceFilter {
    fn default() -> Self {
        Self(VecDeque::with_capacity(CAPACITY))
    }
}

impl PersistenceFilter {
    /// Makes solid each lone return of `sweep` that an earlier sweep had too.
    pub fn confirm(&mut self, sweep: &mut DeskewedScan) {
        self.0.retain(|(at, _)| (sweep.at - at).abs() < MEMORY);
        for beam in sweep.beams.iter_mut().filter(|beam| beam.lone) {
            let (along, range) = ((beam.end - sweep.origin).normalize(), (beam.end - sweep.origin).norm());
            let is_the_same = |&(at, point): &(f64, Vec2)| {
                at != sweep.at
                    && along.dot(&(point - beam.end)).abs() < SAME_RANGE * sweep.noise
                    && along.perp(&(point - beam.end)).abs() < SAME_BEARING + sweep.resolution * range
            };
            beam.lone = !self.0.iter().any(is_the_same);
            if self.0.len() == CAPACITY {
                self.0.pop_front();
            }
            self.0.push_back((sweep.at, beam.end));
        }
    }
}
