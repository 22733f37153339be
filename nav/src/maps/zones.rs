//! Places that a robot must keep out of or go slowly in, and ramps. All of it is in the map frame, and no query allocates.

use serde::{Deserialize, Serialize};

use crate::geometry::{Footprint, Pose, Shape, Twist, Vec2, encloses};
use crate::kinematics::limits::Vehicle;
use crate::maps::occupancy::OccupancyGrid;
use crate::time::Seconds;

/// The most that the floor of a ramp's zone rises in a metre. Building codes allow 1:12, and 1:8 for a short rise.
pub(crate) const STEEPEST_RAMP: f64 = 0.125;

/// The tuning of how zones are kept to.
struct ZoneParameters {
    /// The points that stand for a fence are this far apart, m.
    fence_spacing: f64,
    /// An outline, or the way ahead, is checked at this spacing, m.
    check_spacing: f64,
    /// A slow zone is approached with this share of the comfortable deceleration.
    braking_share: f64,
}

const ZONES: ZoneParameters =
    ZoneParameters { fence_spacing: 0.025, check_spacing: 0.15, braking_share: 0.5 };

/// Whatever these edges enclose.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ZoneArea(Vec<(Vec2, Vec2)>);

impl ZoneArea {
    /// The inside of a polygon.
    pub fn polygon(corners: &[[f64; 2]]) -> Self {
        Self(
            corners
                .iter()
                .zip(corners.iter().cycle().skip(1))
                .map(|(a, b)| ((*a).into(), (*b).into()))
                .collect(),
        )
    }

    /// The occupied cells of a mask.
    pub fn occupied(mask: &OccupancyGrid) -> Self {
        Self(mask.edges_of(crate::maps::occupancy::Cell::Occupied))
    }

    /// All the ground round it, to far beyond any robot's reach.
    #[must_use]
    pub fn outside(mut self) -> Self {
        self.0.extend(Self::polygon(&[[-1e7, -1e7], [1e7, -1e7], [1e7, 1e7], [-1e7, 1e7]]).0);
        self
    }

    /// How far inside a point is, or outside if that is negative.
    fn depth(&self, point: Vec2) -> f64 {
        let distances = self.0.iter().map(|&(from, to)| Shape::Segment(from, to).distance(point));
        distances.fold(f64::INFINITY, f64::min)
            * if encloses(self.0.iter().copied(), point) { 1.0 } else { -1.0 }
    }
}

/// Ground that no part of the body may enter.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct KeepOutZone {
    /// Its name in the robot file, or on the console.
    pub name: String,
    /// True if it is the outside of a geofence.
    pub is_geofence: bool,
    /// The ground.
    pub area: ZoneArea,
}

/// A limit on speed that depends on the place.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub enum SpeedLimit {
    /// This speed inside, m/s.
    Within(ZoneArea, f64),
    /// A speed for each cell of a mask.
    ByCell(OccupancyGrid, Vec<f32>),
}

/// Every zone of a robot.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Zones {
    /// No part of the body may enter these.
    pub keep_out: Vec<KeepOutZone>,
    /// The lowest counts.
    pub slow: Vec<SpeedLimit>,
    /// The floor rises or falls in these, and must not be taken for a wall or a step.
    pub ramps: Vec<ZoneArea>,
}

impl Zones {
    /// How far a point is inside the keep-out zones, or outside them if that is negative.
    pub fn depth(&self, point: Vec2) -> f64 {
        self.keep_out.iter().map(|zone| zone.area.depth(point)).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The keep-out zone that a point is deepest in, or else nearest to.
    pub fn nearest_keep_out(&self, point: Vec2) -> Option<&KeepOutZone> {
        self.keep_out.iter().max_by(|a, b| a.area.depth(point).total_cmp(&b.area.depth(point)))
    }

    /// The keep-out zone whose edge is within `tolerance` of a point.
    pub fn keep_out_with_edge_at(&self, point: Vec2, tolerance: f64) -> Option<&KeepOutZone> {
        self.keep_out.iter().find(|zone| zone.area.depth(point).abs() < tolerance)
    }

    /// How far a point is inside a ramp's zone, or outside them all if that is negative.
    pub fn ramp_depth(&self, point: Vec2) -> f64 {
        self.ramps.iter().map(|area| area.depth(point)).fold(f64::NEG_INFINITY, f64::max)
    }

    /// How far the deepest part of the body is inside a keep-out zone, or zero.
    pub fn intrusion(&self, body: &Footprint, pose: Pose) -> f64 {
        if self.depth(pose.position) < -body.radius() {
            return 0.0;
        }
        let (frame, outline) =
            (pose.frame(), body.edges().flat_map(|(a, b)| Shape::Segment(a, b).outline(ZONES.check_spacing)));
        outline.map(|point| self.depth(frame.to_parent(point))).fold(0.0, f64::max)
    }

    /// Points along the edges of the keep-out zones: all that are within `reach` of `centre`, and a few more.
    pub fn fence(&self, centre: Vec2, reach: f64) -> impl Iterator<Item = Vec2> + '_ {
        self.keep_out.iter().flat_map(|zone| &zone.area.0).flat_map(move |&(from, to)| {
            let (length, way) = ((to - from).norm(), (to - from).try_normalize(1e-9).unwrap_or_default());
            let (abreast, is_near) =
                (way.dot(&(centre - from)), Shape::Segment(from, to).distance(centre) < reach);
            let [first, last] = [abreast - reach, abreast + reach]
                .map(|it| (it.clamp(0.0, length) / ZONES.fence_spacing).ceil() as u32);
            (first..=last)
                .take_while(move |_| is_near)
                .map(move |it| from + way * (f64::from(it) * ZONES.fence_spacing).min(length))
        })
    }

    fn speed_at(&self, point: Vec2) -> f64 {
        let limit = |limit: &SpeedLimit| match limit {
            SpeedLimit::Within(area, speed) => encloses(area.0.iter().copied(), point).then_some(*speed),
            SpeedLimit::ByCell(mask, speeds) => mask.index_at(point).map(|index| speeds[index].into()),
        };
        self.slow.iter().filter_map(limit).fold(f64::INFINITY, f64::min)
    }

    /// `request` along the same curve, slowed so that the robot at `pose` keeps to each limit as it gets there.
    pub fn slowed(&self, request: Twist, pose: Pose, vehicle: &Vehicle) -> Twist {
        let (speed, braking) = (request.speed.abs(), ZONES.braking_share * vehicle.linear.accel);
        if self.slow.is_empty() || speed == 0.0 {
            return request;
        }
        let lead = vehicle.footprint.radius()
            + speed * (vehicle.latency.as_secs() + vehicle.linear.accel / vehicle.linear.jerk);
        let allowed = |ahead: f64| {
            let limit = self.speed_at(pose.advanced(request, Seconds(ahead / speed)).position);
            (limit * limit + 2.0 * braking * (ahead - lead).max(0.0)).sqrt()
        };
        let checks = ((lead + speed * speed / (2.0 * braking)) / ZONES.check_spacing) as u32;
        let share =
            (0..=checks).map(|it| allowed(f64::from(it) * ZONES.check_spacing)).fold(speed, f64::min) / speed;
        Twist::new(request.speed * share, request.turn_rate * share)
    }
}
