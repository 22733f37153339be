//! Believing a lone return once it comes from the same place twice. A thin pole does, and dust does not.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::DeskewedScan;
use super::parameters::SCAN;
use crate::geometry::Vec2;
use crate::time::Timestamp;

const CAPACITY: usize = 512;

/// The recent lone returns of all a robot's lidars, with their times. It allocates only when it is made.
#[derive(Debug, Deserialize, Serialize)]
pub struct PersistenceFilter(VecDeque<(Timestamp, Vec2)>);

impl Default for PersistenceFilter {
    fn default() -> Self {
        Self(VecDeque::with_capacity(CAPACITY))
    }
}

impl PersistenceFilter {
    /// Makes solid each lone return of `sweep` that an earlier sweep had too.
    pub fn confirm(&mut self, sweep: &mut DeskewedScan) {
        self.0.retain(|(at, _)| (sweep.at - *at).abs() < SCAN.persistence.lifetime);
        for beam in sweep.beams.iter_mut().filter(|beam| beam.lone) {
            let (along, range) = ((beam.end - sweep.origin).normalize(), (beam.end - sweep.origin).norm());
            let is_the_same = |&(at, point): &(Timestamp, Vec2)| {
                at != sweep.at
                    && along.dot(&(point - beam.end)).abs() < SCAN.persistence.range_sigmas * sweep.noise
                    && along.perp(&(point - beam.end)).abs()
                        < SCAN.persistence.lateral_tolerance + sweep.resolution * range
            };
            beam.lone = !self.0.iter().any(is_the_same);
            if self.0.len() == CAPACITY {
                self.0.pop_front();
            }
            self.0.push_back((sweep.at, beam.end));
        }
    }
}
