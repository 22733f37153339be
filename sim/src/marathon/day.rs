//! One day of a marathon, and the scenario that repeats it.

use std::f64::consts::PI;
use std::ops::Range;

use amble_actors::config::{Spot, Step, Target};
use amble_nav::geometry::{Footprint, Pose, Shape, Vec2};
use amble_nav::maps::occupancy::{Cell, OccupancyGrid};
use rand::RngExt;
use rand::seq::IteratorRandom;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::Marathon;
use super::building::Building;
use super::furniture::Furniture;
use super::search::FreeFloor;
use super::traffic::Traffic;
use crate::scenario::{ErrorsConfig, WorldFile};
use crate::world::World;

/// The file beside a day's scenario that holds the robot's settings.
pub const ROBOT_FILE: &str = "robot.toml";
/// The file beside a day's scenario that holds the robot's map.
pub const MAP_FILE: &str = "map.yaml";
/// The file beside a day's scenario that holds the true walls, if those come from a user's map.
pub const WORLD_FILE: &str = "world.yaml";

pub(super) const TRIP_LENGTHS: Range<f64> = 10.0..45.0;
const TRIPS_IN_A_DAY: usize = 3;
/// The robot stands for this long between two trips, s.
const STAND: f64 = 1.0;
/// A trip may take this long, s, and three times what it would at top speed. It is longer than a chair waits.
const TIME_ALLOWED: f64 = 180.0;

/// The chance of each kind of traffic on a trip, and of another robot in a day.
const WALKER_CHANCE: f64 = 0.4;
const GROUP_CHANCE: f64 = 0.25;
const DOOR_CHANCE: f64 = 0.2;
const BED_CHANCE: f64 = 0.3;
const OTHER_ROBOT_CHANCE: f64 = 0.2;

/// One trip of a day.
pub(super) struct Trip {
    pub start: Pose,
    pub goal: Pose,
    /// The length of its way, m.
    pub length: f64,
    way: Vec<Vec2>,
}

/// A day, which serialises as a scenario file.
#[derive(Serialize)]
pub struct Day {
    seed: u32,
    time_limit: f64,
    linger: f64,
    trace_rate: f64,
    errors: ErrorsConfig,
    world: WorldFile,
    robots: Vec<DayRobot>,
    /// What is to be saved as [`MAP_FILE`].
    #[serde(skip)]
    pub map: OccupancyGrid,
    /// What is to be saved as [`WORLD_FILE`].
    #[serde(skip)]
    pub true_map: Option<OccupancyGrid>,
    #[serde(skip)]
    pub(super) trips: Vec<Trip>,
    #[serde(skip)]
    pub(super) top_speed: f64,
}

#[derive(Serialize)]
struct DayRobot {
    name: &'static str,
    extends: &'static str,
    start: [f64; 3],
    mission: Vec<Step>,
}

impl DayRobot {
    fn new(name: &'static str, start: Pose, goals: impl Iterator<Item = Pose>) -> Self {
        let goto = |goal: Pose| Step {
            goto: Some(Target::Spot(Spot(<[f64; 3]>::from(goal).into()))),
            ..Step::default()
        };
        let mission =
            goals.flat_map(|goal| [goto(goal), Step { wait: Some(STAND), ..Step::default() }]).collect();
        Self { name, extends: ROBOT_FILE, start: start.into(), mission }
    }
}

impl Day {
    /// `None` if this draw has no room for a day's trips.
    pub(super) fn draw(marathon: &Marathon, random: &mut ChaCha8Rng) -> Option<Self> {
        let Marathon { body, top_speed, site, .. } = marathon;
        let building = match site {
            Some((map, _)) => Building::cut_from(map, random)?,
            None => Building::generate(2.0 * body.half_width(), random),
        };
        let (walls, bounds) = (building.shapes(), building.map.bounds());
        let furniture = Furniture::draw(&building.map, &World::new(walls.clone()), random);
        let (middle, reach) = ((bounds.0 + bounds.1) / 2.0, (bounds.1 - bounds.0).norm());
        let fences =
            site.iter().flat_map(|(_, zones)| zones.fence(middle, reach)).map(|it| Shape::Disc(it, 0.0));
        // A trip must be possible both on the map and in the world.
        let mut obstacles: Vec<Shape> = [&walls[..], &furniture.mapped, &furniture.today].concat();
        obstacles.extend(fences);
        let floor = FreeFloor::new(obstacles.clone(), bounds, body);
        let is_allowed = |place: Vec2| {
            building.map.cell_at(place) == Some(Cell::Free)
                && site.iter().all(|(_, zones)| zones.depth(place) < 0.0)
        };
        let mut anywhere = || {
            Pose::at(
                Vec2::from_fn(|axis, _| random.random_range(bounds.0[axis]..bounds.1[axis])),
                random.random_range(-PI..PI),
            )
        };
        let start =
            (0..200).map(|_| anywhere()).find(|&pose| is_allowed(pose.position) && floor.fits(pose))?;
        let mut trips: Vec<Trip> = Vec::new();
        while trips.len() < TRIPS_IN_A_DAY {
            trips.push(Trip::draw(&floor, trips.last().map_or(start, |trip| trip.goal), random)?);
        }

        let mut day = Self {
            seed: random.random(),
            time_limit: trips.iter().map(|trip| TIME_ALLOWED + 3.0 * trip.length / top_speed).sum(),
            linger: 0.0,
            trace_rate: 10.0,
            errors: draw_errors(random),
            world: world_of(&building, &furniture),
            robots: vec![DayRobot::new("robot", start, trips.iter().map(|trip| trip.goal))],
            map: furniture.drawn_on(&building.map),
            true_map: building.walls.is_none().then_some(building.map),
            trips,
            top_speed: *top_speed,
        };
        let mut lasting = LastingObstacles { obstacles, bounds, body };
        if random.random_bool(OTHER_ROBOT_CHANCE) {
            day.add_another_robot(&floor, &mut lasting, random);
        }
        day.add_traffic(&floor, &mut lasting, random);
        Some(day)
    }

    /// It comes the other way on the first trip, and then drives on to park where it bars no trip.
    fn add_another_robot(
        &mut self,
        floor: &FreeFloor,
        lasting: &mut LastingObstacles<'_>,
        random: &mut ChaCha8Rng,
    ) {
        let first = &self.trips[0];
        let Some(onwards) = Trip::draw(floor, first.start, random) else { return };
        let frame = onwards.goal.frame();
        let parked =
            lasting.body.edges().map(|(from, to)| Shape::Segment(frame.to_parent(from), frame.to_parent(to)));
        let is_apart = (first.goal.position - first.start.position).norm() > 3.0 * lasting.body.radius();
        if is_apart && lasting.admit(parked.collect(), &self.trips) {
            self.robots.push(DayRobot::new("other", first.goal, [first.start, onwards.goal].into_iter()));
        }
    }

    fn add_traffic(
        &mut self,
        floor: &FreeFloor,
        lasting: &mut LastingObstacles<'_>,
        random: &mut ChaCha8Rng,
    ) {
        let starts: Vec<Vec2> = self.robots.iter().map(|robot| Pose::from(robot.start).position).collect();
        let mut due = 0.0;
        for trip in &self.trips {
            let traffic = Traffic { floor, way: &trip.way, starts: &starts };
            if random.random_bool(WALKER_CHANCE) {
                let walkers = (0..random.random_range(1..=2)).filter_map(|_| traffic.walker(random));
                self.world.walkers.extend(walkers);
            }
            if random.random_bool(GROUP_CHANCE) {
                self.world.walkers.extend(traffic.group(due, random));
            }
            // Two doors in one gap might never be open together.
            if random.random_bool(DOOR_CHANCE) && self.world.movers.is_empty() {
                self.world.movers.extend(traffic.door(random));
            }
            if random.random_bool(BED_CHANCE)
                && let Some((bed, swept)) = (0..20).find_map(|_| traffic.bed(random))
                && lasting.admit(swept.into(), &self.trips)
            {
                self.world.movers.push(bed);
            }
            due += 1.5 * trip.length / self.top_speed;
        }
    }
}

impl Trip {
    /// A trip from `start` that the body can make.
    fn draw(floor: &FreeFloor, start: Pose, random: &mut ChaCha8Rng) -> Option<Self> {
        let ways = floor.ways_to(start.position, TRIP_LENGTHS.end);
        let places: Vec<(Vec2, f64)> =
            ways.places().filter(|(_, length)| TRIP_LENGTHS.contains(length)).collect();
        let mut draw = || {
            let &(place, length) = places.iter().choose(random)?;
            Some((Pose::at(place, random.random_range(-PI..PI)), length))
        };
        let goals = (0..30).filter_map(|_| draw()).filter(|&(goal, _)| floor.fits(goal));
        let (goal, length) = goals.take(4).find(|&(goal, _)| floor.joins(start, goal, &ways))?;
        Some(Self { start, goal, length, way: ways.from(goal.position).into_iter().rev().collect() })
    }
}

/// All that may stay in the robot's way for the whole day.
struct LastingObstacles<'a> {
    obstacles: Vec<Shape>,
    bounds: (Vec2, Vec2),
    body: &'a Footprint,
}

impl LastingObstacles<'_> {
    /// Adds `more`, and returns true, if every trip is then still possible.
    fn admit(&mut self, more: Vec<Shape>, trips: &[Trip]) -> bool {
        let obstacles = [&self.obstacles[..], &more].concat();
        let floor = FreeFloor::new(obstacles.clone(), self.bounds, self.body);
        let is_possible = |trip: &Trip| {
            floor.joins(trip.start, trip.goal, &floor.ways_to(trip.start.position, 1.5 * trip.length))
        };
        let is_admitted = trips.iter().all(is_possible);
        if is_admitted {
            self.obstacles = obstacles;
        }
        is_admitted
    }
}

fn world_of(building: &Building, furniture: &Furniture) -> WorldFile {
    let mut world =
        WorldFile { map: building.walls.is_none().then(|| WORLD_FILE.into()), ..WorldFile::default() };
    let to_mm = |metres: f64| (metres * 1e3).round() / 1e3;
    for shape in building.walls.iter().flatten().chain(&furniture.today) {
        match shape {
            Shape::Segment(from, to) => world.walls.push([from.x, from.y, to.x, to.y].map(to_mm)),
            Shape::Disc(centre, radius) => world.posts.push([centre.x, centre.y, *radius].map(to_mm)),
        }
    }
    world
}

/// Hardware from half as bad as the simulator's usual to half as bad again.
fn draw_errors(random: &mut ChaCha8Rng) -> ErrorsConfig {
    let mut errors = ErrorsConfig::default();
    let ErrorsConfig {
        range_noise,
        mixed_pixels,
        strays,
        dropouts,
        wheel_scale,
        gyro_bias,
        command_delay,
        motor_lag,
        ..
    } = &mut errors;
    for error in
        [range_noise, mixed_pixels, strays, dropouts, wheel_scale, gyro_bias, command_delay, motor_lag]
    {
        *error *= random.random_range(0.5..1.5);
    }
    errors
}
