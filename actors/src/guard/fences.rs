//! Zones and the brinks of the terrain, as the guard sees them. They count whenever the pose is known.

use std::sync::Arc;

use amble_nav::geometry::{Pose, Twist, Vec2};
use amble_nav::motion::Vehicle;
use amble_nav::terrain::Going;
use amble_nav::zones::Zones;

/// Inside a keep-out zone, or on ground that is too steep, the robot may move this fast, m/s.
const CREEPING: f64 = 0.2;
/// And only so that this long of it goes no deeper, s.
const FORESIGHT: f64 = 0.6;

/// A slope that differs by less than this is the same one.
const EVEN_SLOPE: f64 = 0.002;

pub struct Fences {
    pub zones: Arc<Zones>,
    /// All of the terrain that the robot was given, whatever its sight.
    going: Option<Going>,
    vehicle: Vehicle,
    /// The robot in the map, and how far into a keep-out zone it is.
    here: Option<(Pose, f64)>,
}

impl Fences {
    pub fn new(zones: Arc<Zones>, going: Option<Going>, vehicle: Vehicle) -> Self {
        Self { zones, going, vehicle, here: None }
    }

    pub fn move_to(&mut self, pose: Option<Pose>) {
        self.here = pose.map(|pose| (pose, self.zones.intrusion(&self.vehicle.footprint, pose)));
    }

    pub fn is_inside(&self) -> bool {
        self.here.is_some_and(|(_, depth)| depth > 0.0)
    }

    /// The edges that a stop could reach, in the robot's frame. From inside they would bar the way out.
    pub fn points(&self) -> impl Iterator<Item = Vec2> + '_ {
        let Vehicle { top_speed, linear, latency, ref footprint, .. } = self.vehicle;
        let reach = footprint.radius()
            + top_speed * (latency + top_speed / linear.accel + linear.accel / linear.jerk);
        self.here.filter(|_| !self.is_inside()).into_iter().flat_map(move |(pose, _)| {
            let frame = pose.frame();
            let brinks = self.going.iter().flat_map(move |going| going.brinks(pose.position, reach));
            self.zones.fence(pose.position, reach).chain(brinks).map(move |point| frame.to_local(point))
        })
    }

    /// As much of `request` as the zones and the ground allow.
    pub fn allow(&self, request: Twist) -> Twist {
        let (Some((pose, depth)), body) = (self.here, &self.vehicle.footprint) else { return request };
        let too_steep_by =
            |pose: Pose| self.going.as_ref().map_or(0.0, |going| going.excess_slope(pose.position));
        if depth == 0.0 && too_steep_by(pose) == 0.0 {
            return self.zones.slowed(self.vehicle.limit(request), pose, &self.vehicle);
        }
        let creep = request.capped(CREEPING, body.radius());
        let later = pose.advanced(creep, FORESIGHT);
        let is_no_worse = self.zones.intrusion(body, later) <= depth
            && too_steep_by(later) <= too_steep_by(pose) + EVEN_SLOPE;
        if is_no_worse { creep } else { Twist::ZERO }
    }
}
