//! From a wished velocity to a course that touches nobody.
//!
//! Safety comes from a bound: each rover must be able to stop within its own share of the gap to each neighbour,
//! which is the buffered Voronoi cell of Zhou et al. (2017). It needs no agreement, and holds in any crowd. Among the
//! courses within that bound, foresight picks as in the reciprocal velocity obstacles of van den Berg et al. (2008).

use std::f64::consts::PI;
use std::sync::LazyLock;

use amble_checkpoint::Checkpoint;

use super::SwarmInput;
use super::encounter::NeighbourConstraints;
use super::parameters::FLEET;
use super::right_of_way::is_narrow;
use super::wall_escape::{NearbyWalls, WallEscape};
use crate::control::CourseSetpoint;
use crate::geometry::{Pose, Vec2, bearing, direction, wrap};
use crate::kinematics::limits::Vehicle;
use crate::time::Seconds;

/// Straight on and each of those detours, with its unit vector.
static COURSES: LazyLock<Vec<(f64, Vec2)>> = LazyLock::new(|| {
    [0.0]
        .into_iter()
        .chain(FLEET.avoidance.detours.into_iter().flat_map(|it| [-it, it]))
        .map(|it| (it, direction(it)))
        .collect()
});

/// One rover's avoidance of its neighbours and of walls.
pub struct Avoidance {
    vehicle: Vehicle,
    spacing: f64,
    /// From a change in the scene until it brakes in earnest.
    reaction: Seconds,
    /// The fixed points within reach, relative to the rover, and the radius of the disc that is swept among them.
    walls: Vec<Vec2>,
    swept_radius: f64,
    /// The unit vector along the wish.
    way: Vec2,
    encounters: NeighbourConstraints,
    wedge: WallEscape,
}

impl Avoidance {
    /// For a rover that gathers with `spacing` between centres.
    pub fn new(vehicle: Vehicle, spacing: f64) -> Self {
        Self {
            reaction: FLEET.avoidance.decision_delay
                + vehicle.latency
                + Seconds(vehicle.linear.accel / vehicle.linear.jerk / 2.0),
            vehicle,
            spacing,
            walls: Vec::new(),
            swept_radius: 0.0,
            way: Vec2::zeros(),
            encounters: NeighbourConstraints::default(),
            wedge: WallEscape::default(),
        }
    }

    /// The best safe course. In a `gathering`, it keeps the spacing from those that have settled.
    pub fn steer(
        &mut self,
        wish: Vec2,
        backwards: bool,
        gathering: bool,
        scene: &SwarmInput<'_>,
    ) -> CourseSetpoint {
        self.way = wish.try_normalize(1e-6).unwrap_or_default();
        let in_a_lane = self.gather_walls(scene);
        let (own, gear) = (scene.own, if backwards { -1.0 } else { 1.0 });
        let facing = own.pose.heading + if backwards { PI } else { 0.0 };
        self.encounters = NeighbourConstraints::with(
            scene.neighbours,
            own.pose.position,
            self.way,
            &self.vehicle,
            gathering.then_some(self.spacing),
        );
        let wanted = if backwards { wish.norm().min(self.vehicle.reverse_speed) } else { wish.norm() };
        let walled = NearbyWalls { vehicle: &self.vehicle, own, walls: &self.walls };
        let is_backing_off = self.wedge.is_backing_off(&walled, wanted > FLEET.standing_speed);
        let safe_speed = |gear: f64| self.safe_speed(direction(own.pose.heading) * gear, &[]);
        let way_out = is_backing_off.then(|| walled.back_off(-gear, safe_speed(-gear))).flatten();
        let may_inch = !in_a_lane && wanted > FLEET.standing_speed;
        if let Some(lead) = way_out.or_else(|| may_inch.then(|| walled.inch_clear(safe_speed))?) {
            return lead;
        }

        let wished = if wanted > FLEET.standing_speed { bearing(wish) } else { facing };
        let widest = if gathering && self.is_in_a_queue() {
            FLEET.avoidance.max_queue_detour
        } else {
            FLEET.avoidance.max_detour
        };
        let (course, speed) =
            self.best_course([wished, facing], wanted, widest, direction(own.pose.heading) * own.twist.speed);
        // It cannot move sideways, so the bound must also hold along the headings that it has on the way round.
        let safe_speed = |course: f64| self.safe_speed(direction(course), &self.walls);
        let bound =
            safe_speed(facing).min(safe_speed(facing + own.twist.turn_rate * self.reaction.as_secs()));
        let speed = (speed * wrap(course - facing).cos().max(0.0)).min(bound);
        CourseSetpoint { heading: wrap(course - facing + own.pose.heading), speed: gear * speed }
    }

    /// The course and the speed that are worth most. Standing is the last resort, since every one that is weighed is safe.
    fn best_course(&self, [wished, facing]: [f64; 2], wanted: f64, widest: f64, present: Vec2) -> (f64, f64) {
        let (mut best, mut to_beat) = ((wished, 0.0), f64::NEG_INFINITY);
        let wish = Pose::new(0.0, 0.0, wished).frame();
        let mut alongs = [Vec2::zeros(); (2 * FLEET.avoidance.detours.len() + 1).next_multiple_of(4)];
        alongs.iter_mut().zip(COURSES.iter()).for_each(|(along, (_, turned))| *along = wish.rotate(*turned));
        let rooms = self.encounters.room_along(&alongs);
        let detours = COURSES.iter().map(|(detour, _)| *detour).take_while(|detour| detour.abs() < widest);
        for (detour, (&along, room)) in detours.zip(alongs.iter().zip(rooms)) {
            let (course, least) = (
                wished + detour,
                if detour.abs() < FLEET.avoidance.max_queue_detour / 2.0 {
                    f64::NEG_INFINITY
                } else {
                    FLEET.avoidance.min_detour_gain
                },
            );
            let gain = 1.0
                - (detour * if detour > 0.0 { FLEET.avoidance.left_penalty } else { 1.0 }
                    / FLEET.avoidance.max_detour)
                    .powi(2);
            let merit = gain - FLEET.avoidance.turning_cost * wrap(course - facing).powi(2).min(1.0);
            // Threats only take away, so a course is dropped as soon as it cannot win.
            if merit.max(0.0) <= to_beat.max(least) {
                continue;
            }
            let fastest = self.speed_within(room, along, &self.walls).min(wanted);
            let at_the_fastest = fastest / wanted * merit;
            for pace in FLEET
                .avoidance
                .speed_shares
                .into_iter()
                .take_while(|pace| pace * fastest > FLEET.standing_speed)
            {
                let (speed, unthreatened, bar) = (pace * fastest, pace * at_the_fastest, to_beat.max(least));
                if unthreatened > bar {
                    let worth = unthreatened
                        - FLEET.avoidance.collision_cost * self.encounters.threat(along * speed, present);
                    if worth > bar {
                        (best, to_beat) = ((course, speed), worth);
                    }
                } else if merit > 0.0 {
                    break;
                }
            }
        }
        best
    }

    /// True if the way is too narrow to keep room for a turn.
    fn gather_walls(&mut self, scene: &SwarmInput<'_>) -> bool {
        let (here, Vehicle { footprint, top_speed, linear, .. }) = (scene.own.pose.position, &self.vehicle);
        let reach = footprint.radius() + top_speed * (self.reaction.as_secs() + top_speed / linear.accel);
        let near = scene.map.points_around(here.add_scalar(-reach), here.add_scalar(reach));
        self.walls.clear();
        self.walls.extend(near.map(|point| point - here).filter(|offset| offset.norm() < reach));
        let (roomy, way) = (footprint.radius() + FLEET.avoidance.wall_clearance, self.way);
        let in_a_lane = is_narrow(
            scene.map,
            here - way * roomy,
            here + way * reach,
            2.0 * (roomy + FLEET.avoidance.wall_clearance),
        );
        self.swept_radius =
            if in_a_lane { footprint.half_width() + FLEET.wall_escape.min_clearance } else { roomy };
        in_a_lane
    }

    /// True behind another rover on the way to a gathering, until that is in sight.
    fn is_in_a_queue(&self) -> bool {
        let near = 3.0 * self.spacing;
        self.encounters.nearest_fixed >= near && self.encounters.nearest_ahead < near
    }

    /// The most speed along the unit vector `along` from which the rover stops in its own space.
    fn safe_speed(&self, along: Vec2, walls: &[Vec2]) -> f64 {
        let [room] = self.encounters.room_along(&[along]);
        self.speed_within(room, along, walls)
    }

    /// The most speed in a direction, given the `room` that its neighbours leave it.
    #[inline]
    fn speed_within(&self, room: f32, along: Vec2, walls: &[Vec2]) -> f64 {
        let least = self.swept_radius.min(self.vehicle.footprint.radius() + FLEET.wall_escape.min_clearance);
        let to_wall = |offset: &Vec2| {
            // What is already inside the disc may still be passed, if the rover gets little closer.
            let half_chord = (0.9 * offset.norm_squared()).clamp(least.powi(2), self.swept_radius.powi(2))
                - along.perp(offset).powi(2);
            (half_chord > 0.0 && along.dot(offset) > 0.0).then(|| along.dot(offset) - half_chord.sqrt())
        };
        let room = walls.iter().filter_map(to_wall).fold(f64::from(room), f64::min).max(0.0);
        let braking = self.vehicle.linear.accel;
        (((braking * self.reaction.as_secs()).powi(2) + 2.0 * braking * room).sqrt()
            - braking * self.reaction.as_secs())
        .max(0.0)
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.walls);
        state.include(&mut self.swept_radius);
        state.include(&mut self.way);
        state.include(&mut self.wedge);
    }
}
