//! The `tracker` actor: tells people from what is fixed. It keeps the obstacle map, for routes, and a fine field round
//! the robot, for guidance.

use std::collections::BTreeMap;
use std::sync::Arc;

use amble_nav::field::NearestField;
use amble_nav::geometry::{Frame, Vec2};
use amble_nav::grid::Window;
use amble_nav::motion::Vehicle;
use amble_nav::obstacles::{ObstacleMap, Patch};
use amble_nav::people::{self, PeopleTracker, Person};
use amble_nav::scan::Sweep;
use amble_runtime::{Actor, Context, Failure, Input, Output};

use crate::company::Company;
use crate::knowledge::FURTHEST_FENCE;
use crate::messages::{Barriers, Chart, Sighting, Surroundings, Walls};

/// The side of the field's cells, m.
const CELL: f64 = 0.05;
/// The field covers this much driving, s, and never less than docking and a gentle stop can, up to the last, m.
const SECONDS_AHEAD: f64 = 4.0;
const DOCKING_RANGE: f64 = 2.5;
const FURTHEST: f64 = 15.0;
/// Within this distance the robot trusts only its own lidars, m.
const OWN_SIGHT: f64 = 3.0;
/// A slower rover stands, m/s.
const STANDING: f64 = 0.3;
/// Routes go round someone who has stood for this long, s.
const LINGERING: f64 = 1.0;

pub struct TrackerPorts {
    pub sightings: Input<Sighting>,
    pub company: Input<Company>,
    pub hearsay: Input<Patch>,
    pub walls: Input<Walls>,
    pub barriers: Option<Input<Barriers>>,
    pub charts: Input<Chart>,
    pub maps: Output<Arc<ObstacleMap>>,
    pub surroundings: Output<Surroundings>,
}

pub struct Tracker {
    ports: TrackerPorts,
    rovers: Option<Company>,
    people: PeopleTracker,
    map: ObstacleMap,
    /// The hits of each lidar's last sweep, but for those on walkers.
    in_sight: BTreeMap<usize, Vec<Vec2>>,
    /// What only the tilted and upright lidars see, and so only they can clear.
    barriers: Arc<[Vec2]>,
    /// How far from the robot the field extends, m.
    reach: f64,
}

impl Tracker {
    pub fn new(ports: TrackerPorts, map: ObstacleMap, vehicle: &Vehicle) -> Self {
        let stopping = vehicle.top_speed.powi(2) / vehicle.linear.accel;
        let reach = (SECONDS_AHEAD * vehicle.top_speed).max(DOCKING_RANGE + stopping).min(FURTHEST)
            + vehicle.footprint.radius();
        Self {
            ports,
            rovers: None,
            people: PeopleTracker::default(),
            map,
            in_sight: BTreeMap::new(),
            barriers: Arc::default(),
            reach,
        }
    }

    /// True while the swarm steers, which needs neither people nor what lies far ahead.
    fn is_led(&self) -> bool {
        self.rovers.as_ref().is_some_and(|rovers| rovers.leading)
    }

    fn take_in(&mut self, sighting: &Sighting) {
        let (frame, raw) = (sighting.odometry_in_map.frame(), &sighting.sweep);
        let mut fixed = self.rovers.as_ref().map_or_else(|| Sweep::clone(raw), |it| it.hide_in(sighting));
        let mut is_in_sight: Vec<bool> = raw.beams.iter().map(|beam| beam.hit).collect();
        if self.is_led() {
            self.people = PeopleTracker::default();
        } else {
            let is_fixed = |point: Vec2| sighting.is_placed && self.map.explains(frame.to_parent(point));
            self.people.allow_for_drift(sighting.odometry_in_map, raw.robot);
            let sorting = self.people.update(sighting.lidar, &fixed, is_fixed);
            for beam in sorting.on_walkers {
                (fixed.beams[beam].hit, is_in_sight[beam]) = (false, false);
            }
            for place in sorting.mapped_in_error {
                self.map.forget_sighted(frame.to_parent(place), people::RADIUS + CELL);
            }
        }
        let hits = raw.beams.iter().zip(is_in_sight).filter(|(_, is_in_sight)| *is_in_sight);
        self.in_sight.insert(sighting.lidar, hits.map(|(beam, _)| beam.end).collect());
        if sighting.is_placed {
            fixed.shorten(sighting.mapping_range);
            self.map.observe(&fixed, sighting.odometry_in_map);
        }
    }

    fn hear_from_the_fleet(&mut self, here: Vec2, cx: &mut Context<'_>) {
        // One that stood before it was heard has been mapped. One that moves is soon seen through.
        let standing =
            self.rovers.iter().flat_map(|it| it.rovers.iter()).filter(|it| it.velocity.norm() < STANDING);
        standing.for_each(|rover| self.map.forget_sighted(rover.position, rover.radius + CELL));
        while let Some(patch) = cx.recv(&self.ports.hearsay) {
            patch
                .points()
                .filter(|point| (point - here).norm() > OWN_SIGHT)
                .for_each(|point| self.map.mark(point));
        }
    }

    fn publish(&mut self, sighting: &Sighting, cx: &mut Context<'_>) {
        let Sighting { sweep, odometry_in_map, is_placed, .. } = sighting;
        let (here, frame) = (sweep.robot.position, odometry_in_map.frame());
        let people: Arc<[Person]> = self.people.people().collect();
        let lingering = people.iter().filter(|person| person.moved_at < person.at - LINGERING);
        self.map.bystanders = lingering.map(|person| frame.to_parent(person.position)).collect();
        let field = Arc::new(self.field(here, is_placed.then_some(frame)));
        cx.send(&self.ports.surroundings, Surroundings { at: sweep.at, field, people });
        let mut map = self.map.clone();
        if *is_placed {
            self.barriers.iter().for_each(|point| map.mark(frame.to_parent(*point)));
        }
        cx.send(&self.ports.maps, Arc::new(map));
    }

    /// The field round `here`, with what the map remembers if the odometry `frame` has a place on it.
    fn field(&self, here: Vec2, frame: Option<Frame>) -> NearestField {
        let reach = if self.is_led() { self.reach / 4.0 } else { self.reach };
        let remembered = frame.into_iter().flat_map(|frame| {
            let (in_map, diagonal) = (frame.to_parent(here), reach * std::f64::consts::SQRT_2);
            let brinks = self.map.going.iter().flat_map(move |going| going.brinks(in_map, reach));
            let points = self
                .map
                .points_around(in_map.add_scalar(-diagonal), in_map.add_scalar(diagonal))
                .chain(brinks);
            points.map(move |point| frame.to_local(point))
        });
        // The scans themselves are denser than the map where it matters, close to the body.
        let points = remembered.chain(self.in_sight.values().flatten().chain(&*self.barriers).copied());
        NearestField::new(Window::covering(here.add_scalar(-reach), here.add_scalar(reach), CELL), points)
    }
}

impl Actor for Tracker {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        self.rovers = cx.recv(&self.ports.company).or(self.rovers.take());
        let mut newest = None;
        while let Some(sighting) = cx.recv(&self.ports.sightings) {
            self.take_in(newest.insert(sighting));
        }
        if let Some(Walls(points)) = cx.recv(&self.ports.walls) {
            self.map.redraw(points.iter().copied());
        }
        if let Some(barriers) = self.ports.barriers.as_ref().and_then(|barriers| cx.recv(barriers)) {
            self.barriers = barriers.points;
        }
        let Some(sighting) = newest else { return Ok(()) };
        let in_map = sighting.odometry_in_map.frame().to_parent(sighting.sweep.robot.position);
        if let Some(Chart { zones, .. }) = cx.recv(&self.ports.charts) {
            self.map.remove_fences();
            zones.fence(in_map, FURTHEST_FENCE).for_each(|point| self.map.fence(point));
        }
        self.hear_from_the_fleet(in_map, cx);
        if sighting.is_placed
            && let Some(going) = &mut self.map.going
        {
            going.look_from(in_map);
        }

        self.publish(&sighting, cx);
        Ok(())
    }
}
