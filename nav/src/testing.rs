//! A wheelchair, a rover, some rooms and an ideal lidar for this crate's tests.

use std::f64::consts::{PI, TAU};

use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::{Footprint, Pose, Shape, Vec2};
use crate::kinematics::limits::{AccelLimits, Vehicle};
use crate::kinematics::odometry_buffer::OdometryBuffer;
use crate::scan::{ConditionedScan, DeskewedScan, LidarMount, Scan};
use crate::time::{Seconds, Timestamp};

pub fn chair() -> Vehicle {
    Vehicle {
        footprint: Footprint::new(&[[0.55, 0.34], [-0.55, 0.34], [-0.55, -0.34], [0.55, -0.34]]).unwrap(),
        track: 0.496,
        top_speed: 1.2,
        reverse_speed: 0.4,
        max_turn_rate: 0.8,
        linear: AccelLimits { accel: 1.0, jerk: 2.5 },
        angular: AccelLimits { accel: 2.8, jerk: 7.7 },
        braking: 1.5,
        latency: Seconds(0.15),
        dynamics: Default::default(),
    }
}

pub fn rover() -> Vehicle {
    Vehicle {
        footprint: Footprint::new(&[[0.225, 0.2], [-0.225, 0.2], [-0.225, -0.2], [0.225, -0.2]]).unwrap(),
        top_speed: 1.0,
        max_turn_rate: 2.6,
        linear: AccelLimits { accel: 1.2, jerk: 6.0 },
        angular: AccelLimits { accel: 4.5, jerk: 25.0 },
        ..chair()
    }
}

pub fn walls(ends: &[[f64; 4]]) -> Vec<Shape> {
    ends.iter().map(|&[x1, y1, x2, y2]| Shape::Segment(Vec2::new(x1, y1), Vec2::new(x2, y2))).collect()
}

pub fn room(corners: &[[f64; 2]]) -> Vec<Shape> {
    let next = corners.iter().cycle().skip(1);
    corners.iter().zip(next).map(|(&from, &to)| Shape::Segment(from.into(), to.into())).collect()
}

/// All of it can be seen from near the origin.
pub fn l_shaped_room() -> Vec<Shape> {
    room(&[[-2.0, -1.5], [3.5, -1.5], [3.5, 1.2], [1.5, 1.2], [1.5, 3.0], [-2.0, 3.0]])
}

pub fn map_of(world: &[Shape]) -> ObstacleLayer {
    let mut map = ObstacleLayer::default();
    world.iter().flat_map(|shape| shape.outline(0.02)).for_each(|point| map.mark(point));
    map
}

pub fn distance_to(world: &[Shape], point: Vec2) -> f64 {
    world.iter().map(|shape| shape.distance(point)).fold(f64::INFINITY, f64::min)
}

#[derive(Clone, Copy)]
pub struct Lidar {
    pub mount: LidarMount,
    pub first_angle: f64,
    pub angle_step: f64,
    pub beams: usize,
}

impl Default for Lidar {
    fn default() -> Self {
        Self { mount: LidarMount::default(), first_angle: -PI, angle_step: TAU / 720.0, beams: 720 }
    }
}

impl Lidar {
    pub const RANGE: f64 = 10.0;

    /// A scan that begins at `at` and lasts 0.1 s.
    pub fn scan(&self, world: &[Shape], at: f64, pose_at: impl Fn(f64) -> Pose) -> Scan {
        let Self { first_angle, angle_step, .. } = *self;
        let beam_interval = 0.1 / self.beams as f64;
        let range = |beam: f64| {
            let (start, along) =
                self.mount.ray(pose_at(at + beam * beam_interval), first_angle + beam * angle_step);
            let hits = world.iter().filter_map(|shape| shape.hit(start, along));
            hits.filter(|range| *range < Self::RANGE).fold(f64::INFINITY, f64::min) as f32
        };
        let ranges = (0..self.beams).map(|beam| range(beam as f64)).collect();
        Scan {
            at: Timestamp(at),
            beam_interval: Seconds(beam_interval),
            first_angle,
            angle_step,
            min_range: 0.02,
            max_range: Self::RANGE,
            ranges,
        }
    }
}

/// The sweep of a chair that stands at the origin.
pub fn standing_sweep(scan: &Scan, mount: &LidarMount) -> DeskewedScan {
    let mut sweep = DeskewedScan::default();
    ConditionedScan::of(scan.clone()).deskew(
        mount,
        &chair().footprint,
        &OdometryBuffer::default(),
        &mut sweep,
    );
    sweep
}
