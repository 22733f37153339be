//! Telling the floor from a wall, where a level lidar looks up a ramp or the robot leans.
//!
//! A return is taken for the floor only if the beam could have come down that far, and if it lies on something
//! broad. So legs stay, and whatever is near enough to matter for stopping stays too.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::DeskewedScan;
use super::parameters::SCAN;
use crate::geometry::Vec2;
use crate::maps::zones::{STEEPEST_RAMP, Zones};
use crate::time::Timestamp;

/// Takes the floor out of the sweeps of level lidars.
#[derive(Debug, Default, Deserialize, Serialize)]
pub struct GroundFilter {
    /// The recent tilts with their times. A tilt is how much the scan plane rises in a metre ahead, and to the left.
    tilts: VecDeque<(Timestamp, Vec2)>,
    /// The tilt that the IMU gives on level ground.
    level: Option<Vec2>,
    last_place: Vec2,
}

impl GroundFilter {
    /// Takes how much the robot's plane rises in a metre ahead and to its left, as the IMU gave it at time `at`.
    pub fn add_tilt(&mut self, at: Timestamp, tilt: Vec2) {
        self.level.get_or_insert(tilt.cap_magnitude(SCAN.ground.max_mounting_tilt));
        self.tilts.retain(|(then, _)| *then > at - SCAN.ground.tilt_window);
        if self.tilts.back().is_none_or(|(_, last)| *last != tilt) {
            self.tilts.push_back((at, tilt));
        }
    }

    /// Turns the hits that may be the floor into beams that met nothing. The lidar is at `height`, and `to_map`
    /// places a point of the sweep among the `zones`, if the robot's pose is known.
    pub fn apply(
        &mut self,
        sweep: &mut DeskewedScan,
        height: f64,
        zones: &Zones,
        to_map: impl Fn(Vec2) -> Option<Vec2>,
    ) {
        let is_on_a_ramp =
            |point: Vec2, depth: f64| to_map(point).is_some_and(|it| zones.ramp_depth(it) > depth);
        let driven = (std::mem::replace(&mut self.last_place, sweep.robot.position) - self.last_place).norm();
        if let (Some(level), Some((_, tilt))) = (&mut self.level, self.tilts.back())
            && !is_on_a_ramp(sweep.robot.position, 0.0)
        {
            *level = level
                .lerp(tilt, (driven / SCAN.ground.levelling_distance).min(1.0))
                .cap_magnitude(SCAN.ground.max_mounting_tilt);
        }
        let (robot, level) = (sweep.robot.frame(), self.level.unwrap_or_default());
        let tilts: Vec<Vec2> = self.tilts.iter().map(|(_, tilt)| robot.rotate(tilt - level)).collect();
        let broad =
            sweep.clusters().filter(|it| it.width > SCAN.ground.min_width || it.clear_sides != [true; 2]);
        let (beams, origin): (Vec<usize>, _) = (broad.flat_map(|it| it.beams).collect(), sweep.origin);
        for index in beams {
            let beam = &mut sweep.beams[index];
            let (range, along) = ((beam.end - origin).norm(), (beam.end - origin).normalize());
            let rise = tilts.iter().map(|tilt| tilt.dot(&along)).reduce(f64::min).unwrap_or(0.0);
            // The steepest ramp needs this length to rise into the beam.
            let run = SCAN.ground.ramp_distance_share * height
                / (STEEPEST_RAMP - rise.clamp(0.0, 0.9 * STEEPEST_RAMP));
            if range > run
                && is_on_a_ramp(beam.end, SCAN.ground.ramp_inset)
                && is_on_a_ramp(beam.end - along * run, 0.0)
            {
                (beam.hit, beam.end) = (false, beam.end + along * SCAN.ground.ramp_clearing_distance);
            } else if range * (-rise).min(STEEPEST_RAMP) > SCAN.ground.descent_share * height {
                beam.hit = false;
            }
        }
    }
}
