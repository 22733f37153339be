//! A lidar's scan as it was measured, and as points that allow for the robot's motion during it.

use crate::geometry::{Footprint, Pose, Vec2, direction};
use crate::track::Track;

/// A scan in which fewer than this share of the beams say anything comes from a covered or broken lidar.
const LEAST_USABLE_SHARE: f64 = 0.05;
/// No lidar takes longer over one turn, s.
const LONGEST_SCAN: f64 = 2.0;
/// Returns this far inside the outline are the robot or its rider. Anything else crosses the outline first.
const OWN_BODY_DEPTH: f64 = 0.015;
/// A beam that is out of the body within this much more than the shortest way is meant to see the world, m.
const OUTWARD: f64 = 0.1;
/// When such beams are stopped short over a wider angle than this, it is by more than a strut, rad.
const WIDEST_STRUT: f64 = 0.35;
/// Beams whose ends are within this of each other, sideways and in range, are averaged against noise.
const SAME_SURFACE: f64 = 0.05;

/// Ranges at evenly spaced angles and times.
#[derive(Clone, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct Scan {
    /// When the first beam was measured.
    pub at: f64,
    /// The time from one beam to the next, s.
    pub beam_interval: f64,
    /// The first beam's angle in the lidar's frame.
    pub first_angle: f64,
    /// The angle from one beam to the next, negative if the lidar turns clockwise.
    pub angle_step: f64,
    /// Shorter ranges say nothing.
    pub min_range: f64,
    /// This range or more, infinity included, says that the beam met nothing.
    pub max_range: f64,
    /// Metres. Zero, NaN and negative numbers give no range; minus infinity says that something is too near.
    pub ranges: Vec<f32>,
}

/// Why a scan cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ScanFault {
    /// No ranges.
    #[error("it has no beams")]
    NoBeams,
    /// A zero or non-finite angle, or more than two turns.
    #[error("its angles make no sense")]
    BadAngles,
    /// The limits of range are not in order, or not positive.
    #[error("its limits of range make no sense")]
    BadRangeLimits,
    /// A negative or non-finite time, or a very long scan.
    #[error("its times make no sense")]
    BadTiming,
    /// Next to no beam says anything.
    #[error("almost none of its beams has a reading, so the lidar may be covered or dirty")]
    Blind,
}

/// Where a level lidar sits on the robot.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mount {
    /// In the robot's frame.
    pub pose: Pose,
    /// Rolled half a turn about its own forward axis, so that its angles run clockwise.
    pub upside_down: bool,
}

impl Mount {
    /// The start and the direction of the beam at `angle` in the lidar's frame, with the robot at `robot`.
    pub fn ray(&self, robot: Pose, angle: f64) -> (Vec2, Vec2) {
        let angle = if self.upside_down { -angle } else { angle };
        (robot.frame().to_parent(self.pose.position), direction(robot.heading + self.pose.heading + angle))
    }
}

/// The end of a beam that said something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beam {
    /// In the odometry frame.
    pub end: Vec2,
    /// False if it met nothing, and ends at the lidar's greatest range.
    pub hit: bool,
}

/// A scan in the odometry frame, each beam placed from where the robot was at that beam's own time.
#[derive(Clone, Debug, Default)]
pub struct Sweep {
    /// The middle of the scan.
    pub at: f64,
    /// Where the robot was then.
    pub robot: Pose,
    /// Where the lidar was then.
    pub origin: Vec2,
    /// The angle between beams, positive.
    pub resolution: f64,
    /// True if something lies over the lidar, so that an empty direction may not be a clear one.
    pub covered: bool,
    /// In the order of measurement.
    pub beams: Vec<Beam>,
}

impl Sweep {
    /// Cuts each beam short at `range`, as if it had met nothing.
    pub fn shorten(&mut self, range: f64) {
        for beam in self.beams.iter_mut().filter(|beam| (beam.end - self.origin).norm() > range) {
            *beam = Beam { end: self.origin + (beam.end - self.origin).cap_magnitude(range), hit: false };
        }
    }

    /// The points that the beams met.
    pub fn hits(&self) -> impl Iterator<Item = Vec2> + '_ {
        self.beams.iter().filter(|beam| beam.hit).map(|beam| beam.end)
    }
}

impl Scan {
    /// Refuses a scan that would mislead whatever used it.
    pub fn check(&self) -> Result<(), ScanFault> {
        let beams = self.ranges.len() as f64;
        let span = self.angle_step.abs() * beams;
        if self.ranges.is_empty() {
            Err(ScanFault::NoBeams)
        } else if !(self.first_angle.is_finite()
            && self.angle_step.abs() > 1e-5
            && span < 4.0 * std::f64::consts::PI)
        {
            Err(ScanFault::BadAngles)
        } else if !(self.min_range >= 0.0 && self.max_range > self.min_range && self.max_range.is_finite()) {
            Err(ScanFault::BadRangeLimits)
        } else if !(self.at.is_finite() && (0.0..LONGEST_SCAN).contains(&(self.beam_interval * beams))) {
            Err(ScanFault::BadTiming)
        } else if ((0..self.ranges.len()).filter_map(|i| self.reading(i)).count() as f64)
            < LEAST_USABLE_SHARE * beams
        {
            Err(ScanFault::Blind)
        } else {
            Ok(())
        }
    }

    /// When the last beam was measured.
    pub fn ended_at(&self) -> f64 {
        self.at + self.beam_interval * self.ranges.len().saturating_sub(1) as f64
    }

    /// Fills `sweep` from this scan, leaving out the robot's own body. It reuses the sweep's memory.
    pub fn deskew(&self, mount: &Mount, body: &Footprint, odometry: &Track, sweep: &mut Sweep) {
        sweep.at = self.at.midpoint(self.ended_at());
        sweep.robot = odometry.pose_at(sweep.at);
        sweep.origin = sweep.robot.then(mount.pose).position;
        sweep.resolution = self.angle_step.abs();
        sweep.beams.clear();
        sweep.beams.reserve(self.ranges.len());
        sweep.covered = self.is_covered(mount, body);
        for index in 0..self.ranges.len() {
            let Some(range) = self.reading(index) else { continue };
            let hit = range < self.max_range;
            let range = if hit { self.smoothed(index, range) } else { range };
            let (start, along) =
                mount.ray(Pose::default(), self.first_angle + self.angle_step * index as f64);
            let end = start + along * range;
            if body.distance(end) > -OWN_BODY_DEPTH {
                let robot = odometry.pose_at(self.at + self.beam_interval * index as f64);
                sweep.beams.push(Beam { end: robot.frame().to_parent(end), hit });
            }
        }
    }

    fn is_covered(&self, mount: &Mount, body: &Footprint) -> bool {
        let way_out = (-body.distance(mount.pose.position)).max(0.0) + OUTWARD;
        let stopped_short = |index: usize| {
            let too_near = (self.ranges[index] == f32::NEG_INFINITY).then_some(0.0);
            self.reading(index).or(too_near).filter(|&range| range < way_out).is_some_and(|range| {
                let (start, along) =
                    mount.ray(Pose::default(), self.first_angle + self.angle_step * index as f64);
                let unseen = range == 0.0 || body.distance(start + along * range) <= -OWN_BODY_DEPTH;
                unseen && body.distance(start + along * way_out) > 0.0
            })
        };
        // Beams that say nothing at all neither end a run nor add to it.
        let mut run = 0.0;
        (0..self.ranges.len()).any(|index| {
            if stopped_short(index) {
                run += self.angle_step.abs();
            } else if self.reading(index).is_some() {
                run = 0.0;
            }
            run > WIDEST_STRUT
        })
    }

    /// The range of a beam that says something, at most `max_range`.
    pub(crate) fn reading(&self, index: usize) -> Option<f64> {
        let range = *self.ranges.get(index)?;
        // Compared as it is stored, since the greatest range may have been rounded down on its way to `f32`.
        let range = if range >= self.max_range as f32 { self.max_range } else { f64::from(range) };
        (range > 0.0 && range >= self.min_range).then_some(range)
    }

    /// The mean over the neighbours on the same surface. They are taken in pairs, so that a slope cancels, and
    /// a thin thing with no such neighbours stays as it is.
    fn smoothed(&self, index: usize, range: f64) -> f64 {
        let (mut sum, mut count) = (range, 1.0);
        for away in 1..=index.min(2) {
            let near = |other: &f64| (other - range).abs() < SAME_SURFACE;
            let close_by = range * self.angle_step.abs() * (away as f64) < SAME_SURFACE;
            match (self.reading(index - away).filter(near), self.reading(index + away).filter(near)) {
                (Some(before), Some(after)) if close_by => (sum, count) = (sum + before + after, count + 2.0),
                _ => break,
            }
        }
        sum / count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Twist;
    use crate::testing::{Lidar, chair, distance_to, l_shaped_room, standing_sweep};
    use crate::track::State;

    /// Field reports 13 and 14.
    #[test]
    fn malformed_and_blind_scans_are_refused() {
        let good = Lidar::default().scan(&l_shaped_room(), 0.0, |_| Pose::default());
        let fault = |change: &dyn Fn(&mut Scan)| {
            let mut scan = good.clone();
            change(&mut scan);
            scan.check().err()
        };
        assert_eq!(fault(&|_| ()), None);
        assert_eq!(fault(&|scan| scan.ranges.fill(f32::INFINITY)), None);
        assert_eq!(fault(&|scan| scan.ranges.fill(0.0)), Some(ScanFault::Blind));
        assert_eq!(fault(&|scan| scan.ranges.clear()), Some(ScanFault::NoBeams));
        assert_eq!(fault(&|scan| scan.angle_step = 0.0), Some(ScanFault::BadAngles));
        assert_eq!(fault(&|scan| scan.first_angle = f64::NAN), Some(ScanFault::BadAngles));
        assert_eq!(fault(&|scan| scan.max_range = 0.0), Some(ScanFault::BadRangeLimits));
        assert_eq!(fault(&|scan| scan.max_range = -1.0), Some(ScanFault::BadRangeLimits));
        assert_eq!(fault(&|scan| scan.beam_interval = -1e-4), Some(ScanFault::BadTiming));
    }

    #[test]
    fn a_coat_over_the_lidar_is_told_from_a_strut_and_from_the_body() {
        let mount = Mount { pose: Pose::new(0.5, 0.0, 0.0), upside_down: false };
        let covered = |degrees: std::ops::Range<usize>, range: f32| {
            let mut scan =
                Lidar { mount, ..Lidar::default() }.scan(&l_shaped_room(), 0.0, |_| Pose::default());
            scan.ranges[2 * degrees.start..2 * degrees.end].fill(range);
            standing_sweep(&scan, &mount).covered
        };
        // Straight ahead is at 180.
        assert!(covered(160..200, 0.03) && covered(160..200, f32::NEG_INFINITY));
        assert!(!covered(175..185, 0.03) && !covered(0..90, 0.03) && !covered(160..200, f32::NAN));
    }

    #[test]
    fn a_scan_taken_while_turning_lands_on_the_walls() {
        let (room, lidar, twist) = (l_shaped_room(), Lidar::default(), Twist::new(1.0, 0.8));
        let pose_at = |time: f64| Pose::default().advanced(twist, time);
        let (mut moving, mut sweep) = (Track::default(), Sweep::default());
        (0..=5)
            .map(|i| f64::from(i) * 0.02)
            .for_each(|at| moving.push(State { at, pose: pose_at(at), twist }));
        let scan = lidar.scan(&room, 0.0, pose_at);
        let mut worst = |track: &Track| {
            scan.deskew(&lidar.mount, &chair().footprint, track, &mut sweep);
            sweep.hits().map(|hit| distance_to(&room, hit)).fold(0.0, f64::max)
        };
        assert!(worst(&moving) < 0.02);
        assert!(worst(&Track::default()) > 0.08, "the motion is too slight to test anything");
    }
}
