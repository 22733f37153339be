//! Zones and the edges of the terrain, as the guard sees them. They count whenever the pose is known, and by dead
//! reckoning for some way after it has been lost.

use std::sync::Arc;

use amble_nav::geometry::{Footprint, Pose, Twist, Vec2};
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::maps::terrain::Traversability;
use amble_nav::maps::zones::Zones;
use amble_nav::time::Seconds;
use amble_runtime::Checkpoint;

use crate::msgs::MapToOdom;

/// Inside a keep-out zone, or on ground that is too steep, the robot may move this fast, m/s.
const CREEPING: f64 = 0.2;
/// A creeping motion is allowed only if it goes no deeper within this time.
const FORESIGHT: Seconds = Seconds(0.6);

/// A lost robot keeps to the zones until it is this far from where it was last sure, m.
const DEAD_RECKONING_REACH: f64 = 10.0;

/// A slope that differs by less than this is the same one.
const EVEN_SLOPE: f64 = 0.002;

pub struct Geofence {
    pub zones: Arc<Zones>,
    /// All of the terrain that the robot was given, whatever its sight.
    traversability: Option<Traversability>,
    /// Where the odometry frame lay in the map when the pose was last beyond doubt, and where the robot was in it.
    anchor: Option<(Pose, Pose)>,
    /// The robot in the map, and how far into a keep-out zone it is.
    here: Option<(Pose, f64)>,
}

impl Geofence {
    pub fn new(zones: Arc<Zones>, traversability: Option<Traversability>) -> Self {
        Self { zones, traversability, anchor: None, here: None }
    }

    pub fn move_to(&mut self, map_to_odom: Option<MapToOdom>, by_odometry: Pose, body: &Footprint) {
        let localized = map_to_odom.filter(|map_to_odom| map_to_odom.is_localized);
        let trusted = localized
            .filter(|map_to_odom| !map_to_odom.contradicted)
            .map(|map_to_odom| (map_to_odom.odometry_in_map, by_odometry));
        self.anchor = trusted.or(self
            .anchor
            .filter(|(_, then)| then.between(by_odometry).position.norm() < DEAD_RECKONING_REACH));
        let pose = localized
            .map(|map_to_odom| map_to_odom.odometry_in_map)
            .or(self.anchor.map(|(frame, _)| frame))
            .map(|frame| frame.compose(by_odometry));
        self.here = pose.map(|pose| (pose, self.zones.intrusion(body, pose)));
    }

    pub fn is_inside(&self) -> bool {
        self.here.is_some_and(|(_, depth)| depth > 0.0)
    }

    /// The edges that a stop could reach, in the robot's frame. From inside they would bar the way out.
    pub fn points(&self, vehicle: &Vehicle) -> impl Iterator<Item = Vec2> + use<'_> {
        let Vehicle { top_speed, linear, latency, ref footprint, .. } = *vehicle;
        let reach = footprint.radius()
            + top_speed * (latency.as_secs() + top_speed / linear.accel + linear.accel / linear.jerk);
        self.here.filter(|_| !self.is_inside()).into_iter().flat_map(move |(pose, _)| {
            let frame = pose.frame();
            let untraversable_edges = self
                .traversability
                .iter()
                .flat_map(move |traversability| traversability.untraversable_edges(pose.position, reach));
            self.zones
                .fence(pose.position, reach)
                .chain(untraversable_edges)
                .map(move |point| frame.to_local(point))
        })
    }

    /// As much of `request` as the zones and the ground allow.
    pub fn allow(&self, request: Twist, vehicle: &Vehicle) -> Twist {
        let (Some((pose, depth)), body) = (self.here, &vehicle.footprint) else { return request };
        let too_steep_by = |pose: Pose| {
            self.traversability
                .as_ref()
                .map_or(0.0, |traversability| traversability.excess_slope(pose.position))
        };
        if depth == 0.0 && too_steep_by(pose) == 0.0 {
            return self.zones.slowed(vehicle.limit(request), pose, vehicle);
        }
        let creep = request.capped(CREEPING, body.radius());
        let later = pose.advanced(creep, FORESIGHT);
        let is_no_worse = self.zones.intrusion(body, later) <= depth
            && too_steep_by(later) <= too_steep_by(pose) + EVEN_SLOPE;
        if is_no_worse { creep } else { Twist::ZERO }
    }

    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include_shared(&mut self.zones);
        state.include(&mut self.anchor);
        state.include(&mut self.here);
    }
}
