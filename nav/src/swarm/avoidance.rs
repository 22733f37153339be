//! From a wished velocity to a course that touches nobody.
//!
//! Safety comes from a bound: each rover must be able to stop within its own share of the gap to each neighbour,
//! which is the buffered Voronoi cell of Zhou et al. (2017). It needs no agreement, and holds in any crowd. Among the
//! courses within that bound, foresight picks as in the reciprocal velocity obstacles of van den Berg et al. (2008).

use std::f64::consts::PI;

use super::right_of_way::is_narrow;
use super::{Neighbour, Role, Scene};
use crate::geometry::{Vec2, bearing, direction, wrap};
use crate::guidance::Lead;
use crate::motion::Vehicle;

/// Kept between two rovers' discs, for the errors of their poses, m.
const BUFFER: f64 = 0.08;
/// Foresight would sooner keep this much more, m.
const ELBOW_ROOM: f64 = 0.17;
/// Whoever is behind in a queue keeps this much more, or the crowd would wedge itself in a doorway, m.
const QUEUE_GAP: f64 = 0.35;
/// The least cosine between two wishes that makes a queue: in a gathering, and elsewhere, where crossing rovers
/// do better by keeping right.
const SAME_WAY: (f64, f64) = (-0.5, 0.9);
/// From a change in the scene to a new request, beyond the wheels' latency, s.
const DECISION_DELAY: f64 = 0.12;
/// A rover may use this share of the gap to one that moves away from it, and half of any other.
const FOLLOWERS_SHARE: f64 = 0.7;
const NEAREST: usize = 12;
/// Collisions further off than this do not count, s.
const HORIZON: f64 = 4.0;
/// The worth of a collision one second away, in shares of the wished speed.
const COLLISION_COST: f64 = 0.8;
/// A course this far off the wish gains nothing, rad. It is over a right angle, so that a rover slides round others.
const WIDEST_DETOUR: f64 = 2.0;
/// In a queue there is no getting round, only to a worse place in it.
const QUEUE_DETOUR: f64 = 1.1;
/// A wide detour must be worth this, or the rover would spin after every small opening.
const LEAST_WORTH: f64 = 0.04;
/// A detour to the left counts as this much wider. All keep right, and so a symmetric meeting turns like a roundabout.
const LEFT_PENALTY: f64 = 1.5;
/// For the square of the turn onto a course, up to a radian, in shares of the wished speed.
const TURNING_COST: f64 = 0.2;
/// The detours that are tried to either side, rad, and the shares of the speed.
const DETOURS: [f64; 12] = [0.07, 0.15, 0.25, 0.37, 0.5, 0.65, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8];
const PACES: [f64; 4] = [1.0, 0.7, 0.4, 0.15];
/// The gap kept from fixed things: the least beside the body, and the most round its disc, m.
const WALL_GAP: (f64, f64) = (0.035, 0.08);
/// The speed at which to inch clear of a wall, and the turn away from it, m/s and rad.
const INCHING: (f64, f64) = (0.2, 0.05);
/// After standing wedged for the first, it backs off for the second, s.
const WEDGED: (f64, f64) = (1.2, 2.2);
/// Any slower is standing, m/s.
const CRAWL: f64 = 0.02;

pub struct Avoidance {
    vehicle: Vehicle,
    spacing: f64,
    /// The fixed points within reach, relative to the rover, and the radius of the disc that is swept among them.
    walls: Vec<Vec2>,
    swept_radius: f64,
    /// The unit vector along the wish.
    way: Vec2,
    gathering: bool,
    wedged_at: Option<f64>,
}

impl Avoidance {
    pub fn new(vehicle: Vehicle, spacing: f64) -> Self {
        Self {
            vehicle,
            spacing,
            walls: Vec::new(),
            swept_radius: 0.0,
            way: Vec2::zeros(),
            gathering: false,
            wedged_at: None,
        }
    }

    /// The best safe course. In a `gathering`, it keeps the spacing from those that have settled.
    pub fn steer(&mut self, wish: Vec2, backwards: bool, gathering: bool, scene: &Scene<'_>) -> Lead {
        (self.way, self.gathering) = (wish.try_normalize(1e-6).unwrap_or_default(), gathering);
        let in_a_lane = self.gather_walls(scene);
        let (own, gear) = (scene.own, if backwards { -1.0 } else { 1.0 });
        let facing = own.pose.heading + if backwards { PI } else { 0.0 };
        let neighbours = &scene.neighbours[..scene.neighbours.len().min(NEAREST)];
        let wanted = if backwards { wish.norm().min(self.vehicle.reverse_speed) } else { wish.norm() };
        if self.is_backing_off(scene, wanted) {
            let speed =
                self.safe_speed(-direction(facing), own.pose.position, neighbours, &[]).min(INCHING.0);
            return Lead { heading: own.pose.heading, speed: -gear * speed };
        }
        if let Some(lead) = self.inch_clear(scene, neighbours).filter(|_| !in_a_lane && wanted > CRAWL) {
            return lead;
        }

        let safe_speed =
            |course: f64| self.safe_speed(direction(course), own.pose.position, neighbours, &self.walls);
        let wished = if wanted > CRAWL { bearing(wish) } else { facing };
        let widest = if gathering && self.is_in_a_queue(own.pose.position, neighbours) {
            QUEUE_DETOUR
        } else {
            WIDEST_DETOUR
        };
        // Standing is the last resort, since every course that is weighed is safe.
        let mut best = (f64::NEG_INFINITY, wished, 0.0);
        for detour in DETOURS
            .into_iter()
            .filter(|detour| *detour < widest)
            .flat_map(|detour| [-detour, detour])
            .chain([0.0])
        {
            let course = wished + detour;
            let gain = 1.0 - (detour * if detour > 0.0 { LEFT_PENALTY } else { 1.0 } / WIDEST_DETOUR).powi(2);
            let fastest = safe_speed(course).min(wanted);
            for speed in PACES.map(|pace| pace * fastest).into_iter().filter(|speed| *speed > CRAWL) {
                let threat = self.threat(direction(course) * speed, scene, neighbours);
                let turning = TURNING_COST * wrap(course - facing).powi(2).min(1.0);
                let worth = speed / wanted * (gain - turning) - COLLISION_COST * threat;
                if worth > best.0 && (worth > LEAST_WORTH || detour.abs() < QUEUE_DETOUR / 2.0) {
                    best = (worth, course, speed);
                }
            }
        }
        // It cannot move sideways, so the bound must also hold along the headings that it has on the way round.
        let (_, course, speed) = best;
        let bound = safe_speed(facing).min(safe_speed(facing + own.twist.turn_rate * self.reaction()));
        let speed = (speed * wrap(course - facing).cos().max(0.0)).min(bound);
        Lead { heading: wrap(course - facing + own.pose.heading), speed: gear * speed }
    }

    fn reaction(&self) -> f64 {
        DECISION_DELAY + self.vehicle.latency + self.vehicle.linear.accel / self.vehicle.linear.jerk / 2.0
    }

    /// True if the way is too narrow to keep room for a turn.
    fn gather_walls(&mut self, scene: &Scene<'_>) -> bool {
        let (here, Vehicle { footprint, top_speed, linear, .. }) = (scene.own.pose.position, &self.vehicle);
        let reach = footprint.radius() + top_speed * (self.reaction() + top_speed / linear.accel);
        let near = scene.map.points_around(here.add_scalar(-reach), here.add_scalar(reach));
        self.walls.clear();
        self.walls.extend(near.map(|point| point - here).filter(|offset| offset.norm() < reach));
        let (roomy, way) = (footprint.radius() + WALL_GAP.1, self.way);
        let in_a_lane =
            is_narrow(scene.map, here - way * roomy, here + way * reach, 2.0 * (roomy + WALL_GAP.1));
        self.swept_radius = if in_a_lane { footprint.half_width() + WALL_GAP.0 } else { roomy };
        in_a_lane
    }

    /// True for a while after the rover has stood wedged against a wall, as when it is askew in a door.
    fn is_backing_off(&mut self, scene: &Scene<'_>, wanted: f64) -> bool {
        let (at, twist, too_close) =
            (scene.own.at, scene.own.twist, self.vehicle.footprint.radius() + WALL_GAP.0);
        let stands = twist.fastest_point(too_close) < CRAWL && wanted > CRAWL;
        let wedged =
            stands && self.vehicle.reverse_speed > 0.0 && self.walls.iter().any(|it| it.norm() < too_close);
        let backing = |since: &f64| (WEDGED.0..WEDGED.0 + WEDGED.1).contains(&(at - since));
        self.wedged_at = self
            .wedged_at
            .filter(|since| backing(since) || wedged && at - since < WEDGED.0)
            .or(wedged.then_some(at));
        self.wedged_at.as_ref().is_some_and(backing)
    }

    /// Too close to a wall to turn on the spot, it inches clear, backwards if the wall is ahead.
    fn inch_clear(&self, scene: &Scene<'_>, neighbours: &[Neighbour]) -> Option<Lead> {
        let (pose, too_close) = (scene.own.pose, self.vehicle.footprint.radius() + WALL_GAP.0 / 2.0);
        let nearest = self
            .walls
            .iter()
            .filter(|it| it.norm() < too_close)
            .min_by(|a, b| a.norm().total_cmp(&b.norm()))?;
        let wall = wrap(bearing(*nearest) - pose.heading);
        let gear = if wall.cos() > 0.1 && self.vehicle.reverse_speed > 0.0 { -1.0 } else { 1.0 };
        let speed =
            self.safe_speed(direction(pose.heading) * gear, pose.position, neighbours, &[]).min(INCHING.0);
        Some(Lead { heading: pose.heading - gear * INCHING.1 * wall.sin(), speed: gear * speed })
    }

    /// True behind another rover on the way to a gathering, until that is in sight.
    fn is_in_a_queue(&self, here: Vec2, neighbours: &[Neighbour]) -> bool {
        let near = || neighbours.iter().filter(|it| (it.position - here).norm() < 3.0 * self.spacing);
        !near().any(Neighbour::is_fixed)
            && near().any(|it| self.lead_of(it, it.position - here).is_some_and(|lead| lead > 0.0))
    }

    /// How far ahead the other is, if the two are going the same way. Both work out the same, with opposite signs.
    fn lead_of(&self, other: &Neighbour, offset: Vec2) -> Option<f64> {
        let theirs =
            other.intent.wish.try_normalize(1e-6).filter(|theirs| {
                theirs.dot(&self.way) > if self.gathering { SAME_WAY.0 } else { SAME_WAY.1 }
            })?;
        Some(offset.dot(&(theirs + self.way)))
    }

    /// The most speed along the unit vector `along` from which the rover stops in its own space.
    fn safe_speed(&self, along: Vec2, here: Vec2, neighbours: &[Neighbour], walls: &[Vec2]) -> f64 {
        let least = self.swept_radius.min(self.vehicle.footprint.radius() + WALL_GAP.0);
        let to_wall = |offset: &Vec2| {
            // What is already inside the disc may still be passed, if the rover gets little closer.
            let half_chord = (0.9 * offset.norm_squared()).clamp(least.powi(2), self.swept_radius.powi(2))
                - along.perp(offset).powi(2);
            (half_chord > 0.0 && along.dot(offset) > 0.0).then(|| along.dot(offset) - half_chord.sqrt())
        };
        let to_border = |other: &Neighbour| {
            let offset = other.position - here;
            let (towards, apart) =
                (offset.try_normalize(1e-6)?, self.vehicle.footprint.radius() + other.radius + BUFFER);
            let (closing, leaving) = (along.dot(&towards), other.velocity.dot(&towards));
            let queueing = closing > 0.3 && self.lead_of(other, offset).is_some_and(|lead| lead > 0.0);
            let gap = offset.norm()
                - apart
                - if queueing { QUEUE_GAP } else { 0.0 }
                - other.doubt(self.vehicle.linear.accel);
            let room = match other.is_fixed() {
                true => gap,
                // Even at its hardest braking, it goes on a little.
                false if leaving > CRAWL => {
                    FOLLOWERS_SHARE * gap + leaving * leaving / (4.0 * self.vehicle.braking)
                }
                false => gap / 2.0,
            };
            (closing > 0.02).then(|| room / closing)
        };
        let room = walls.iter().filter_map(to_wall).chain(neighbours.iter().filter_map(to_border));
        let (room, braking) = (room.fold(f64::INFINITY, f64::min).max(0.0), self.vehicle.linear.accel);
        (((braking * self.reaction()).powi(2) + 2.0 * braking * room).sqrt() - braking * self.reaction())
            .max(0.0)
    }

    /// How soon `velocity` would bring the rover too close to someone, 1/s, or zero if not within the horizon.
    fn threat(&self, velocity: Vec2, scene: &Scene<'_>, neighbours: &[Neighbour]) -> f64 {
        let (pose, present) = (scene.own.pose, direction(scene.own.pose.heading) * scene.own.twist.speed);
        let urgency = |other: &Neighbour| {
            let close = self.vehicle.footprint.radius() + other.radius + BUFFER + ELBOW_ROOM;
            let settled = self.gathering && matches!(other.intent.role, Role::Settled(_));
            let offset = other.position - pose.position;
            let close =
                if settled { close.max(self.spacing) } else { close }.min(offset.norm() - ELBOW_ROOM / 2.0);
            // One that is driving is counted on to change course too.
            let reciprocal = if other.intent.wish == Vec2::zeros() { 0.0 } else { 0.4 };
            let relative = velocity + (velocity - present) * reciprocal - other.velocity;
            let closing = relative.dot(&offset);
            let discriminant =
                closing * closing - relative.norm_squared() * (offset.norm_squared() - close * close);
            let meets = closing > 0.0 && discriminant > 0.0;
            let keeps_clear = self.lead_of(other, offset).is_some_and(|lead| lead < 0.0);
            if meets && !keeps_clear {
                relative.norm_squared() / (closing - discriminant.sqrt()).max(1e-3)
            } else {
                0.0
            }
        };
        (neighbours.iter().map(urgency).fold(0.0, f64::max) - HORIZON.recip()).max(0.0)
    }
}
