//! A conditioned scan as points that allow for the robot's motion during it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::parameters::SCAN;
use super::{ConditionedScan, LidarMount, Return};
use crate::geometry::{Footprint, Pose, Vec2};
use crate::kinematics::odometry_buffer::OdometryBuffer;
use crate::time::Timestamp;

/// The end of a beam that said something.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Beam {
    /// In the odometry frame.
    pub end: Vec2,
    /// False if it met nothing, and ends where it ceases to show that the way is clear.
    pub hit: bool,
    /// True for a hit that neither a neighbouring beam nor an earlier scan bears out.
    pub lone: bool,
    /// True for a hit on the same dark surface as the beam before it, however far apart the two are.
    pub on_dark: bool,
}

impl Beam {
    /// True if it met something that is surely there.
    pub fn is_solid(&self) -> bool {
        self.hit && !self.lone
    }
}

/// A sweep: a scan in the odometry frame, each beam placed from where the robot was at that beam's own time.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct DeskewedScan {
    /// The middle of the scan.
    pub at: Timestamp,
    /// Where the robot was then.
    pub robot: Pose,
    /// Where the lidar was then.
    pub origin: Vec2,
    /// The angle between beams, positive.
    pub resolution: f64,
    /// One sigma of the lidar's raw ranges, m.
    pub noise: f64,
    /// True if something lies over the lidar, so that an empty direction may not be a clear one.
    pub covered: bool,
    /// In the order of measurement.
    pub beams: Vec<Beam>,
}

/// Neighbouring hits on one thing.
#[derive(Clone, Debug)]
pub(crate) struct Cluster {
    /// Its beams, by their place in the sweep.
    pub beams: Range<usize>,
    /// Its first and its last hit.
    pub ends: [Vec2; 2],
    /// From end to end, with the width of one beam, m.
    pub width: f64,
    /// For each end, whether it is the thing's own edge, and not where something nearer hides it.
    pub clear_sides: [bool; 2],
}

impl DeskewedScan {
    /// Cuts each beam short at `range`, as if it had met nothing.
    pub fn shorten(&mut self, range: f64) {
        for beam in self.beams.iter_mut().filter(|beam| (beam.end - self.origin).norm() > range) {
            (beam.end, beam.hit) = (self.origin + (beam.end - self.origin).cap_magnitude(range), false);
        }
    }

    /// The points that are surely there.
    pub fn hits(&self) -> impl Iterator<Item = Vec2> + '_ {
        self.beams.iter().filter(|beam| beam.is_solid()).map(|beam| beam.end)
    }

    /// The distance from the lidar to `point`.
    pub fn range_of(&self, point: Vec2) -> f64 {
        (point - self.origin).norm()
    }

    /// True if the thinnest pole at `point` would have met two of its beams, and so could not be a lone return.
    pub fn would_resolve(&self, point: Vec2) -> bool {
        let (offset, spacing) = (point - self.origin, self.range_of(point) * self.resolution);
        let reaches_it = |beam: &Beam| {
            let along = beam.end - self.origin;
            along.dot(&offset) > 0.99 * offset.norm_squared()
                && along.perp(&offset).abs() < SCAN.persistence.min_pole_width * along.norm()
        };
        2.0 * spacing < SCAN.persistence.min_pole_width && self.beams.iter().any(reaches_it)
    }

    /// Divides the hits into things by the gaps between them, as in Dietmayer, Sparbert and Streller (2001).
    pub(crate) fn clusters(&self) -> impl Iterator<Item = Cluster> + '_ {
        let joined = SCAN.clustering.distance.max(3.0 * self.noise);
        let are_joined = move |a: &Beam, b: &Beam| {
            let reach = joined + SCAN.clustering.distance_by_spacing * self.resolution * self.range_of(a.end);
            b.on_dark || (a.end - b.end).norm() < reach
        };
        self.clusters_by(are_joined, SCAN.clustering.occlusion_depth)
    }

    /// Divides the hits into things by a rule of the caller's for two neighbouring hits. A thing's side is hidden by a
    /// beam that ends at least `occlusion_depth` nearer, m.
    pub(crate) fn clusters_by(
        &self,
        are_joined: impl Fn(&Beam, &Beam) -> bool,
        occlusion_depth: f64,
    ) -> impl Iterator<Item = Cluster> {
        let together = move |a: &Beam, b: &Beam| a.hit && b.hit && are_joined(a, b);
        let mut next = 0;
        self.beams.chunk_by(together).filter_map(move |run| {
            let beams = next..next + run.len();
            next = beams.end;
            let ends = [run[0].end, run[run.len() - 1].end];
            let is_clear = |index: usize, edge: Vec2| {
                self.beams
                    .get(index)
                    .is_none_or(|it| self.range_of(it.end) > self.range_of(edge) - occlusion_depth)
            };
            run[0].hit.then(|| Cluster {
                width: (ends[0] - ends[1]).norm() + self.resolution * self.range_of(ends[0]),
                clear_sides: [is_clear(beams.start.wrapping_sub(1), ends[0]), is_clear(beams.end, ends[1])],
                beams,
                ends,
            })
        })
    }
}

impl ConditionedScan {
    /// Fills `sweep` from this scan, leaving out the robot's own body. It reuses the sweep's memory.
    pub fn deskew(
        &self,
        mount: &LidarMount,
        body: &Footprint,
        odometry: &OdometryBuffer,
        sweep: &mut DeskewedScan,
    ) {
        let raw = &self.raw;
        sweep.at = raw.at.midpoint(raw.ended_at());
        sweep.robot = odometry.pose_at(sweep.at);
        sweep.origin = sweep.robot.compose(mount.pose).position;
        (sweep.resolution, sweep.noise) = (raw.angle_step.abs(), self.noise);
        sweep.beams.clear();
        sweep.beams.reserve(self.returns.len());
        sweep.covered = self.is_covered(mount, body);
        for (index, verdict) in self.returns.iter().enumerate() {
            let (range, hit, lone) = match *verdict {
                Return::Unknown => continue,
                Return::Clear(range) => (range, false, false),
                Return::Lone(range) => (range, true, true),
                Return::Surface(range) => (range, true, false),
            };
            let (start, along) = mount.ray(Pose::default(), raw.angle_of(index));
            let end = start + along * range;
            let gap = body.distance(end);
            if gap > -SCAN.body.depth
                && !((lone || gap < SCAN.body.veiling_distance) && self.grazes_the_body(index, mount, body))
            {
                let robot = odometry.pose_at(raw.at + raw.beam_interval * index as f64);
                sweep.beams.push(Beam {
                    end: robot.frame().to_parent(end),
                    hit,
                    lone,
                    on_dark: self.on_dark[index],
                });
            }
        }
    }

    /// True if a beam beside this one met the robot's own body.
    fn grazes_the_body(&self, index: usize, mount: &LidarMount, body: &Footprint) -> bool {
        (index.saturating_sub(SCAN.body.veiling_beams)..=index + SCAN.body.veiling_beams).any(|beside| {
            let (start, along) = mount.ray(Pose::default(), self.raw.angle_of(beside));
            self.raw
                .reading(beside)
                .is_some_and(|range| body.distance(start + along * range) < -SCAN.body.certain_depth)
        })
    }

    fn is_covered(&self, mount: &LidarMount, body: &Footprint) -> bool {
        let (raw, way_out) =
            (&self.raw, (-body.distance(mount.pose.position)).max(0.0) + SCAN.body.outward_margin);
        let stopped_short = |index: usize| {
            let too_near = (raw.ranges[index] == f32::NEG_INFINITY).then_some(0.0);
            raw.reading(index).or(too_near).filter(|&range| range < way_out).is_some_and(|range| {
                let (start, along) = mount.ray(Pose::default(), raw.angle_of(index));
                let ends_in_the_body =
                    range == 0.0 || body.distance(start + along * range) <= -SCAN.body.depth;
                ends_in_the_body && body.distance(start + along * way_out) > 0.0
            })
        };
        // Beams that say nothing at all neither end a run nor add to it.
        let mut run = 0.0;
        (0..raw.ranges.len()).any(|index| {
            if stopped_short(index) {
                run += raw.angle_step.abs();
            } else if raw.reading(index).is_some() {
                run = 0.0;
            }
            run > SCAN.body.max_strut_angle
        })
    }
}
