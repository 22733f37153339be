//! What a level lidar misses: table tops, low things and drops, from a tilted or upright one.
//!
//! As in Perko (2013), section 6.4, the scans fill a sparse 3D occupancy map, and the body is checked against it to its
//! full height. The cells are hashed by column, which answers that check more directly than his octree. The map is in
//! the odometry frame, and the floor is taken to be flat except in the zones of ramps.

use std::f64::consts::{PI, TAU};

use amble_checkpoint::Checkpoint;
use nalgebra::{Isometry3, Point3, Translation3, UnitQuaternion, Vector3};
use serde::{Deserialize, Serialize};

use crate::OrderedHashMap;
use crate::geometry::{Footprint, Pose, Vec2};
use crate::kinematics::odometry_buffer::OdometryBuffer;
use crate::maps::zones::STEEPEST_RAMP;
use crate::scan::{ConditionedScan, LidarMount, Return};
use crate::time::{Seconds, Timestamp};

/// Stands for the floor's own level, among a column's.
const DROP: i8 = -1;

/// The tuning of the voxel layer.
struct VoxelLayerParameters {
    /// The voxels have this side, m.
    resolution: f64,
    /// Beyond this range the robot's own pitching would pass for a step, m.
    max_range: f64,
    /// The floor may seem to rise or fall by this share of its distance.
    floor_tolerance_by_range: f64,
    /// Nothing higher than this is kept, m.
    max_height: f64,
    /// A cell is forgotten after this much driving without a sight of it, since odometry drifts, m.
    forgetting_distance: f64,
    /// A cell goes after this many scans in a row have seen through it.
    clearing_misses: u8,
    /// A beam sees through a point if it passes this near, m.
    clearing_distance: f64,
    /// A beam sees through a point only if it goes on this far beyond it, m.
    clearing_margin: f64,
    /// A drop is first seen some way past its edge, so it counts from this much nearer, m.
    drop_margin: f64,
    /// Something that walks is left to the level lidars within this of it, since its trail could never be cleared, m.
    walker_radius: f64,
    /// A lone return counts once another has come within this of it, m.
    lone_return_distance: f64,
    /// A lone return waits this long for another.
    lone_return_lifetime: Seconds,
    /// A beam's track over the floor is tried for a ramp at this many places.
    ramp_samples: u8,
}

const VOXEL_LAYER: VoxelLayerParameters = VoxelLayerParameters {
    resolution: 0.05,
    max_range: 4.0,
    floor_tolerance_by_range: 0.02,
    max_height: 2.5,
    forgetting_distance: 25.0,
    clearing_misses: 3,
    clearing_distance: 0.02,
    clearing_margin: 0.25,
    drop_margin: 0.15,
    walker_radius: 0.45,
    lone_return_distance: 0.15,
    lone_return_lifetime: Seconds(0.35),
    ramp_samples: 8,
};

/// Where a lidar sits in space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LidarMount3d {
    /// On the robot, with z above the floor, m.
    pub position: [f64; 3],
    /// Roll, pitch and yaw, about the fixed axes in that order. A positive pitch looks down.
    pub angles: [f64; 3],
}

impl From<LidarMount> for LidarMount3d {
    fn from(LidarMount { pose, upside_down }: LidarMount) -> Self {
        Self {
            position: [pose.position.x, pose.position.y, 0.0],
            angles: [if upside_down { PI } else { 0.0 }, 0.0, pose.heading],
        }
    }
}

impl From<Pose> for LidarMount3d {
    fn from(pose: Pose) -> Self {
        LidarMount { pose, upside_down: false }.into()
    }
}

impl LidarMount3d {
    fn isometry(&self, robot: Pose) -> Isometry3<f64> {
        let ([x, y, z], [roll, pitch, yaw]) = (self.position, self.angles);
        let place = robot.frame().to_parent(Vec2::new(x, y));
        Isometry3::from_parts(
            Translation3::new(place.x, place.y, z),
            UnitQuaternion::from_euler_angles(roll, pitch, robot.heading + yaw),
        )
    }

    /// Its rotation as x, y, z and w.
    pub fn quaternion(&self) -> [f64; 4] {
        self.isometry(Pose::default()).rotation.coords.into()
    }

    /// The start and the direction of the beam at `angle`, with the robot at `robot`.
    pub fn ray(&self, robot: Pose, angle: f64) -> (Vector3<f64>, Vector3<f64>) {
        let lidar = self.isometry(robot);
        (lidar.translation.vector, lidar.rotation * Vector3::new(angle.cos(), angle.sin(), 0.0))
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
struct Voxel {
    level: i8,
    /// The mean of its hits, or for a drop, of where the floor should have been.
    point: Vector3<f64>,
    /// From there to the place that must be kept off.
    brink: Vec2,
    lives: u8,
    /// How far the robot had driven when it was last hit.
    seen_after: f64,
}

/// The occupied cells round one robot.
pub struct VoxelLayer {
    body: Footprint,
    /// The most rise or fall that the wheels can take, m.
    step: f64,
    columns: OrderedHashMap<[i32; 2], Vec<Voxel>>,
    driven: f64,
    here: Vec2,
    /// The recent lone returns that would bar the way, with the times of their scans.
    lone: Vec<(Timestamp, Vector3<f64>)>,
}

impl VoxelLayer {
    /// An empty map for a robot that can take a `step` up or down.
    pub fn new(body: Footprint, step: f64) -> Self {
        Self {
            body,
            step,
            columns: OrderedHashMap::default(),
            driven: 0.0,
            here: Vec2::zeros(),
            lone: Vec::new(),
        }
    }

    /// Clears what the scan sees through, and marks what it hits, except on these `walkers`.
    pub fn observe(
        &mut self,
        conditioned: &ConditionedScan,
        mount_3d: &LidarMount3d,
        odometry: &OdometryBuffer,
        walkers: &[Vec2],
        is_on_a_ramp: impl Fn(Vec2) -> bool,
    ) {
        let scan = &conditioned.raw;
        let robot = odometry.pose_at(scan.at.midpoint(scan.ended_at()));
        self.driven += (robot.position - std::mem::replace(&mut self.here, robot.position)).norm();
        self.clear(conditioned, mount_3d.isometry(robot));
        self.lone.retain(|(at, _)| *at > scan.at - VOXEL_LAYER.lone_return_lifetime);
        for (index, &verdict) in conditioned.returns.iter().enumerate() {
            let Some(range) = range_of(conditioned, index) else { continue };
            let robot = odometry.pose_at(scan.at + scan.beam_interval * index as f64);
            let (start, along) = mount_3d.ray(robot, scan.angle_of(index));
            let hazard = |slope: f64| self.hazard(start, along, range, range < scan.max_range, slope);
            let hazard =
                hazard(0.0).and_then(|(_, point, _)| hazard(slope_towards(point.xy(), robot, &is_on_a_ramp)));
            let Some((level, point, brink)) = hazard else { continue };
            if matches!(verdict, Return::Lone(_)) && !self.is_repeated(scan.at, point) {
                continue;
            }
            let is_own = self.body.distance(robot.frame().to_local(point.xy())) < 0.02;
            if !is_own
                && (level == DROP
                    || walkers.iter().all(|walker| (walker - point.xy()).norm() > VOXEL_LAYER.walker_radius))
            {
                self.mark(Voxel {
                    level,
                    point,
                    brink,
                    lives: VOXEL_LAYER.clearing_misses,
                    seen_after: self.driven,
                });
            }
        }
    }

    /// Notes a lone return, and says whether an earlier scan had one there too.
    fn is_repeated(&mut self, at: Timestamp, point: Vector3<f64>) -> bool {
        self.lone.push((at, point));
        self.lone
            .iter()
            .any(|(then, earlier)| *then != at && (earlier - point).norm() < VOXEL_LAYER.lone_return_distance)
    }

    /// The level and the place of what a beam has found, unless that is the floor, or too far or too high to matter.
    /// The floor on the way there may rise or fall by `slope`.
    fn hazard(
        &self,
        start: Vector3<f64>,
        along: Vector3<f64>,
        range: f64,
        hit: bool,
        slope: f64,
    ) -> Option<(i8, Vector3<f64>, Vec2)> {
        let (end, reach) = (start + along * range, |point: Vector3<f64>| (point - start).xy().norm());
        let slack =
            |point: Vector3<f64>| self.step + (VOXEL_LAYER.floor_tolerance_by_range + slope) * reach(point);
        if end.z > slack(end) {
            return (hit && end.z < VOXEL_LAYER.max_height && reach(end) < VOXEL_LAYER.max_range)
                .then(|| ((end.z / VOXEL_LAYER.resolution) as i8, end, Vec2::zeros()));
        }
        let floor = start - along * start.z / along.z.min(-1e-9);
        (end.z < -slack(floor) && reach(floor) < VOXEL_LAYER.max_range)
            .then(|| (DROP, floor, -(floor - start).xy().cap_magnitude(VOXEL_LAYER.drop_margin)))
    }

    fn mark(&mut self, seen: Voxel) {
        let column = self
            .columns
            .entry(seen.point.xy().map(|it| (it / VOXEL_LAYER.resolution).floor() as i32).into())
            .or_default();
        match column.iter_mut().find(|voxel| voxel.level == seen.level) {
            Some(voxel) => *voxel = Voxel { point: voxel.point.lerp(&seen.point, 0.3), ..seen },
            None => column.push(seen),
        }
    }

    fn clear(&mut self, conditioned: &ConditionedScan, lidar: Isometry3<f64>) {
        let scan = &conditioned.raw;
        let is_gone = |voxel: &Voxel| {
            let local = lidar.inverse_transform_point(&Point3::from(voxel.point));
            if local.z.abs() > VOXEL_LAYER.clearing_distance {
                return false;
            }
            let turned =
                ((local.y.atan2(local.x) - scan.first_angle) * scan.angle_step.signum()).rem_euclid(TAU);
            let (before, away) = ((turned / scan.angle_step.abs()) as usize, local.coords.norm());
            let is_clear = |range: f64| {
                if voxel.level == DROP {
                    (range - away).abs() < self.step
                } else {
                    range > away + VOXEL_LAYER.clearing_margin
                }
            };
            [before, before + 1].into_iter().all(|beam| range_of(conditioned, beam).is_some_and(is_clear))
        };
        self.columns.retain(|_, column| {
            column.retain_mut(|voxel| {
                voxel.lives -= u8::from(is_gone(voxel));
                voxel.lives > 0 && self.driven < voxel.seen_after + VOXEL_LAYER.forgetting_distance
            });
            !column.is_empty()
        });
    }

    /// One point for each column that a robot of this `height` cannot enter.
    pub fn depth_obstacles(&self, height: f64) -> impl Iterator<Item = Vec2> + '_ {
        let bars = move |voxel: &&Voxel| voxel.point.z < height + VOXEL_LAYER.resolution;
        self.columns
            .values()
            .filter_map(move |column| column.iter().find(bars))
            .map(|voxel| voxel.point.xy() + voxel.brink)
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include_cloned(&mut self.columns);
        state.include(&mut self.driven);
        state.include(&mut self.here);
        state.include(&mut self.lone);
    }
}

/// The range of a beam that says something. With no echo it is the greatest, since that may be a drop.
fn range_of(scan: &ConditionedScan, beam: usize) -> Option<f64> {
    match *scan.returns.get(beam)? {
        Return::Unknown => None,
        Return::Clear(_) => Some(scan.raw.max_range),
        Return::Lone(range) | Return::Surface(range) => Some(range),
    }
}

/// The most by which the floor from the robot to `point` may slope, on average, against the robot's own plane.
fn slope_towards(point: Vec2, robot: Pose, is_on_a_ramp: impl Fn(Vec2) -> bool) -> f64 {
    if is_on_a_ramp(robot.position) {
        return STEEPEST_RAMP;
    }
    let places = (1..=VOXEL_LAYER.ramp_samples)
        .map(|it| robot.position.lerp(&point, f64::from(it) / f64::from(VOXEL_LAYER.ramp_samples)));
    STEEPEST_RAMP * places.filter(|place| is_on_a_ramp(*place)).count() as f64
        / f64::from(VOXEL_LAYER.ramp_samples)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scan::Scan;
    use crate::testing::chair;

    /// It meets the floor 1.3 m ahead of the axle.
    const PERCH: LidarMount3d = LidarMount3d { position: [0.3, 0.0, 1.0], angles: [0.0, PI / 4.0, 0.0] };

    /// Scans a level surface at this height three times, and returns the barrier that is nearest to straight ahead.
    fn ahead(map: &mut VoxelLayer, surface: f64, walkers: &[Vec2], height: f64) -> Option<f64> {
        let range =
            |beam: u8| ((1.0 - surface) / (PI / 4.0).sin() / (f64::from(beam) * 0.01 - 0.2).cos()) as f32;
        let ranges = (0..=40).map(range).collect();
        let scan = Scan {
            at: Timestamp::ZERO,
            beam_interval: Seconds::ZERO,
            first_angle: -0.2,
            angle_step: 0.01,
            min_range: 0.02,
            max_range: 10.0,
            ranges,
        };
        let scan = ConditionedScan::of(scan);
        (0..3).for_each(|_| map.observe(&scan, &PERCH, &OdometryBuffer::default(), walkers, |_| false));
        map.depth_obstacles(height)
            .find(|point| point.y.abs() < 0.05)
            .map(|point| (point.x * 100.0).round() / 100.0)
    }

    #[test]
    fn a_table_bars_only_a_robot_that_reaches_it_and_goes_once_it_is_seen_through() {
        let mut map = VoxelLayer::new(chair().footprint, 0.05);
        assert_eq!(ahead(&mut map, 0.03, &[], 1.4), None);
        assert_eq!(ahead(&mut map, 0.6, &[Vec2::new(0.8, 0.0)], 1.4), None);
        assert_eq!((ahead(&mut map, 0.6, &[], 1.4), ahead(&mut map, 0.6, &[], 0.4)), (Some(0.7), None));
        assert_eq!(ahead(&mut map, 0.0, &[], 1.4), None);
    }

    #[test]
    fn a_missing_floor_is_a_barrier_short_of_where_it_should_be_however_deep_it_is() {
        for depth in [0.15, f64::INFINITY] {
            let mut map = VoxelLayer::new(chair().footprint, 0.05);
            assert_eq!(ahead(&mut map, -depth, &[], 1.4), Some(1.15));
            assert_eq!(ahead(&mut map, 0.0, &[], 1.4), None);
        }
    }
}
