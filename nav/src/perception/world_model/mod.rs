//! The one model of the world that routes, guidance and the guard all ask. As in Lu, Hershberger and Smart (2014),
//! "Layered costmaps for context-sensitive navigation", it has layers that are kept apart:
//!
//! - the given map, and what has been seen since, each point with its age ([`ObstacleLayer`]);
//! - panes of glass, which most beams pass through;
//! - large things that move, with their outlines and velocities ([`MovingObject`]);
//! - people, who are a whole body wide though only their legs are seen ([`Person`]).
//!
//! Each hit goes to one layer only, so what moves leaves nothing behind on the map.

use std::collections::{BTreeMap, VecDeque};
use std::f64::consts::SQRT_2;
use std::sync::Arc;

use amble_checkpoint::Checkpoint;

use crate::costmap::dynamic_obstacle::{DynamicObstacle, ObstacleClass};
use crate::costmap::glass_layer::GlassLayer;
use crate::costmap::obstacle_layer::{
    FreeSpace, HitContext, ObstacleLayer, ObstacleSource, PredictedObject, RecentFreeSpace,
};
use crate::geometry::grid::GridWindow;
use crate::geometry::{Footprint, Pose, PoseTolerance, Shape, Transform, Vec2};
use crate::localization::scan_matching::LikelihoodField;
use crate::maps::distance_field::DistanceField;
use crate::maps::occupancy::Cell;
use crate::perception::moving_objects::{MovingObject, ObjectTracker};
use crate::perception::people::{self, MapEvidence, PeopleTracker, Person};
use crate::scan::DeskewedScan;
use crate::time::Seconds;

/// The tuning of the world model.
struct WorldModelParameters {
    /// The local field's cells have this side, m.
    resolution: f64,
    /// The points that stand for glass and for a body are this far apart, m.
    outline_spacing: f64,
    /// A larger change of the pose than this between two sweeps is a correction of the map, and no drift.
    max_drift: PoseTolerance,
    /// Someone who has stood for this long is solid to guidance, and routes go round them.
    bystander_time: Seconds,
    /// Nobody stands with their middle nearer than this to a wall, m.
    wall_clearance: f64,
    /// A body that the robot would overlap is drawn smaller, to leave this gap, m. The robot may then leave it, but gets
    /// no closer.
    overlap_gap: f64,
    /// The guard keeps this much more from someone who walks, so that their next step causes no protective stop, m.
    walker_margin: f64,
    /// What is within this of where a moving object stopped is that object, m.
    parked_radius: f64,
    /// Up to this many places where objects stopped are remembered.
    max_parked: usize,
    /// A mover is oncoming if the cosine of the angle between its course and the way to the robot is above this.
    min_oncoming_cosine: f64,
}

const WORLD_MODEL: WorldModelParameters = WorldModelParameters {
    resolution: 0.05,
    outline_spacing: 0.03,
    max_drift: PoseTolerance { distance: 0.08, angle: 0.04 },
    bystander_time: Seconds(1.0),
    wall_clearance: 0.1,
    overlap_gap: 0.015,
    walker_margin: 0.1,
    parked_radius: 0.6,
    max_parked: 256,
    min_oncoming_cosine: 0.5,
};

/// One sweep, and what is known of it.
pub struct Observation<'a> {
    /// The lidar's number.
    pub lidar: usize,
    /// All that it saw.
    pub sweep: &'a DeskewedScan,
    /// The sweep with no hit on the other rovers of a fleet, which must not be mapped or tracked.
    pub without_rovers: Option<DeskewedScan>,
    /// Where the odometry frame lies in the map, unless the robot is lost.
    pub odometry_in_map: Option<Pose>,
    /// Further hits could be misplaced, and are not mapped, m.
    pub mapping_range: f64,
    /// False saves the work of following people and movers.
    pub tracks: bool,
}

impl<'a> Observation<'a> {
    /// The sweep of a robot that has one lidar, is alone, and whose odometry frame is the map's.
    pub fn of(sweep: &'a DeskewedScan) -> Self {
        let odometry_in_map = Some(Pose::default());
        Self {
            lidar: 0,
            sweep,
            without_rovers: None,
            odometry_in_map,
            mapping_range: f64::INFINITY,
            tracks: true,
        }
    }
}

/// Tells whether `map` explains a point of the odometry frame, which lies at `to_map` unless the robot is lost.
fn explained_by(map: &ObstacleLayer, to_map: Option<Transform>) -> impl Fn(Vec2) -> bool {
    move |point| to_map.is_some_and(|it| map.explains(it.to_parent(point)))
}

fn stands(person: &Person) -> bool {
    !person.walks || person.moved_at < person.at - WORLD_MODEL.bystander_time
}

/// All that a robot believes of what is in its way.
#[derive(Default)]
pub struct WorldModel {
    /// What stays put, in the map frame.
    pub map: ObstacleLayer,
    /// What only the tilted and upright lidars see, and so only they can clear, in the odometry frame.
    pub depth_obstacles: Arc<[Vec2]>,
    /// The given map, which tells what has been put down since from what is built.
    likelihood_field: Option<Arc<LikelihoodField>>,
    /// Where movers have stopped, in the map frame.
    parked: VecDeque<Vec2>,
    glass: GlassLayer,
    movers: ObjectTracker,
    people: PeopleTracker,
    views: RecentFreeSpace,
    /// The hits of each lidar's last sweep, but for those on walkers.
    in_sight: BTreeMap<usize, Vec<Vec2>>,
    /// The robot in the odometry frame, and that frame in the map.
    robot: Pose,
    odometry_in_map: Option<Pose>,
}

impl WorldModel {
    /// Begins with these obstacles, and with the `floor` that they came from, if there is one.
    pub fn new(map: ObstacleLayer, likelihood_field: Option<Arc<LikelihoodField>>) -> Self {
        Self { map, likelihood_field, ..Self::default() }
    }

    /// Sorts a sweep's hits into the layers.
    pub fn observe(&mut self, observation: Observation<'_>) {
        let Observation { lidar, sweep, without_rovers, odometry_in_map, mapping_range, tracks } =
            observation;
        self.move_to(sweep.robot, odometry_in_map);
        let mut rest = without_rovers.unwrap_or_else(|| sweep.clone());
        let mut is_in_sight: Vec<bool> = sweep.beams.iter().map(|beam| beam.is_solid()).collect();
        if tracks {
            let view = FreeSpace::new(&rest, &Pose::default().frame());
            if let Some(odometry) = odometry_in_map.filter(|_| mapping_range > 0.0) {
                let is_a_walker = |point: Vec2| {
                    let mut walkers = self.people.people().filter(|it| it.walks);
                    walkers.any(|it| (it.position_at(sweep.at) - point).norm() < 1.5 * people::RADIUS)
                };
                self.glass.observe(lidar, &mut rest, &view, odometry, &mut self.map, is_a_walker);
            }
            self.take_out_movers(lidar, &mut rest, &view);
            self.take_out_walkers(&mut rest, &view).into_iter().for_each(|beam| is_in_sight[beam] = false);
            self.views.add(lidar, sweep.at, view);
        } else {
            (self.movers, self.people, self.views) = Default::default();
        }
        let hits = sweep.beams.iter().zip(is_in_sight).filter(|(_, is_in_sight)| *is_in_sight);
        self.in_sight.insert(lidar, hits.map(|(beam, _)| beam.end).collect());
        if let Some(odometry) = odometry_in_map {
            let site_of = |point: Vec2, range: f64| match &self.likelihood_field {
                Some(likelihood_field) => match likelihood_field.wall_near(point, range) {
                    Some(wall) => HitContext::Wall(wall),
                    None if likelihood_field.cell_at(point) == Cell::Free => HitContext::Free,
                    None => HitContext::Unknown,
                },
                None if self
                    .parked
                    .iter()
                    .any(|place| (place - point).norm() < WORLD_MODEL.parked_radius) =>
                {
                    HitContext::Free
                }
                None => HitContext::Unknown,
            };
            rest.shorten(mapping_range);
            self.map.observe(&rest, odometry, site_of);
        }
    }

    /// As the odometry frame drifts, walls would seem to move unless the tracks drifted with it.
    fn move_to(&mut self, robot: Pose, odometry_in_map: Option<Pose>) {
        let drift = self.odometry_in_map.zip(odometry_in_map).map(|(before, now)| before.between(now));
        (self.robot, self.odometry_in_map) = (robot, odometry_in_map);
        if let Some(drift) =
            drift.filter(|drift| robot.between(drift.compose(robot)).is_within(WORLD_MODEL.max_drift))
        {
            self.views.allow_for_drift(drift);
            self.movers.allow_for_drift(&drift.frame());
            self.people.allow_for_drift(&drift.frame());
        }
    }

    fn to_map(&self) -> Option<Transform> {
        self.odometry_in_map.map(Pose::frame)
    }

    fn take_out_movers(&mut self, lidar: usize, sweep: &mut DeskewedScan, view: &FreeSpace) {
        let to_map = self.to_map();
        let is_fixed = explained_by(&self.map, to_map);
        let sorting = self.movers.update(lidar, sweep, view, &self.views, is_fixed);
        sorting.on_movers.into_iter().for_each(|beam| sweep.beams[beam].hit = false);
        let Some(to_map) = to_map else { return };
        for (place, radius) in sorting.mapped_in_error {
            self.map.forget_fresh(to_map.to_parent(place), radius);
        }
        self.parked.extend(sorting.stopped.into_iter().map(|place| to_map.to_parent(place)));
        self.parked.drain(..self.parked.len().saturating_sub(WORLD_MODEL.max_parked));
    }

    /// Returns the beams that hit them.
    fn take_out_walkers(&mut self, sweep: &mut DeskewedScan, view: &FreeSpace) -> Vec<usize> {
        let to_map = self.to_map();
        let on_the_given_map = |point: Vec2| {
            let (field, in_map) = (self.likelihood_field.as_ref()?, to_map?.to_parent(point));
            Some(
                field
                    .wall_near(in_map, sweep.range_of(point))
                    .map_or(field.cell_at(in_map), |_| Cell::Occupied),
            )
        };
        let evidence = |point: Vec2| match to_map.map(|it| it.to_parent(point)) {
            Some(in_map) if !self.map.explains(in_map) => MapEvidence::Nothing,
            Some(in_map) if self.map.was_given(in_map) || on_the_given_map(point) == Some(Cell::Occupied) => {
                MapEvidence::Given
            }
            Some(_) => MapEvidence::Stayed,
            None => MapEvidence::Nothing,
        };
        let is_open_floor = |point: Vec2| on_the_given_map(point) == Some(Cell::Free);
        let sorting = self.people.update(sweep, view, &self.views, evidence, is_open_floor);
        sorting.on_walkers.iter().for_each(|&beam| sweep.beams[beam].hit = false);
        for place in sorting.mapped_in_error.into_iter().filter_map(|place| Some(to_map?.to_parent(place))) {
            self.map.forget_sighted(place, people::RADIUS + WORLD_MODEL.resolution);
        }
        let walkers = self.people.people().filter(|it| it.walks && it.seen_at == it.at);
        for place in walkers.filter_map(|it| Some(to_map?.to_parent(it.position))) {
            self.map.forget_fresh(place, people::RADIUS);
        }
        sorting.on_walkers
    }

    /// Everyone who is known, in the odometry frame.
    pub fn people(&self) -> impl Iterator<Item = Person> + '_ {
        self.people.people().filter(|it| !(stands(it) && self.is_in_a_wall(it.position)))
    }

    /// True if a wall leaves nobody room to stand at `place`. A track can begin on a ragged wall, or be left on one by
    /// someone who passed close to it.
    fn is_in_a_wall(&self, place: Vec2) -> bool {
        self.to_map().map(|to_map| to_map.to_parent(place)).is_some_and(|place| {
            let near = self.map.beliefs_around(
                place.add_scalar(-WORLD_MODEL.wall_clearance),
                place.add_scalar(WORLD_MODEL.wall_clearance),
            );
            near.filter(|it| it.1 == ObstacleSource::Given)
                .any(|it| (it.0 - place).norm() < WORLD_MODEL.wall_clearance)
                || self.map.has_a_wall_through(place, 2.0 * people::RADIUS)
        })
    }

    /// The large things that move, in the odometry frame.
    pub fn movers(&self) -> impl Iterator<Item = MovingObject> + '_ {
        self.movers.movers()
    }

    fn bystanders(&self) -> impl Iterator<Item = Vec2> + '_ {
        self.people().filter(stands).map(|it| it.position).chain(self.possible_people())
    }

    fn possible_people(&self) -> impl Iterator<Item = Vec2> + '_ {
        // A wall that is seen end on is as thick as a leg.
        let is_a_walls_end = move |(place, away): (Vec2, Vec2)| {
            let has_a_wall = |to_map: Transform| {
                self.map.has_a_wall_from(to_map.to_parent(place), to_map.rotate(away), 2.0 * people::RADIUS)
            };
            self.to_map().is_some_and(has_a_wall)
        };
        self.people
            .possible_people()
            .filter(move |it| !is_a_walls_end(*it) && !self.is_in_a_wall(it.0))
            .map(|it| it.0)
    }

    fn dynamic_obstacles(&self, to_map: Transform) -> Vec<DynamicObstacle> {
        let thing = |place: Vec2| DynamicObstacle {
            class: ObstacleClass::Thing,
            centre: to_map.to_parent(place),
            velocity: Vec2::zeros(),
            stands: true,
            moved_at: None,
            seen_at: self.map.now,
        };
        let people = self.people().map(|person| DynamicObstacle {
            class: ObstacleClass::Person,
            velocity: to_map.rotate(person.velocity),
            stands: stands(&person),
            moved_at: person.walks.then_some(person.moved_at),
            ..thing(person.position)
        });
        let movers = self.movers().flat_map(|mover| {
            let (velocity, moved_at) = (to_map.rotate(mover.mean_velocity), Some(mover.at));
            let part = move |centre| DynamicObstacle { velocity, stands: false, moved_at, ..thing(centre) };
            mover.discs_at(mover.at).into_iter().map(part)
        });
        people.chain(self.possible_people().map(thing)).chain(movers).collect()
    }

    /// What is in the way within `reach` though no beam shows it, in the odometry frame: glass, and the bodies of
    /// people who stand. A point inside the robot's own `body` would bar every move, and is left out.
    pub fn remembered_obstacles(&self, body: &Footprint, reach: f64) -> Vec<Vec2> {
        let panes = self.to_map().into_iter().flat_map(|to_map| {
            let panes = self.glass.panes(&self.map).flat_map(|it| [it.seen].into_iter().chain(it.presumed));
            panes.map(move |pane| pane.mapped(|point| to_map.to_local(point)))
        });
        self.outlines(
            panes.chain(self.bystanders().map(|place| self.body_at(place, people::RADIUS, body))),
            body,
            reach,
        )
    }

    /// Likewise the bodies of people who walk. Controllers predict those, so they are for the guard alone.
    pub fn walkers_bodies(&self, body: &Footprint, reach: f64) -> Vec<Vec2> {
        let walkers = self.people().filter(|it| !stands(it));
        self.outlines(
            walkers.map(|it| self.body_at(it.position, people::RADIUS + WORLD_MODEL.walker_margin, body)),
            body,
            reach,
        )
    }

    fn body_at(&self, place: Vec2, radius: f64, robot_body: &Footprint) -> Shape {
        let room = robot_body.distance(self.robot.frame().to_local(place)) - WORLD_MODEL.overlap_gap;
        Shape::Disc(place, room.clamp(0.0, radius))
    }

    fn outlines(&self, shapes: impl Iterator<Item = Shape>, body: &Footprint, reach: f64) -> Vec<Vec2> {
        let robot = self.robot.frame();
        let near = shapes.filter(|shape| shape.distance(robot.origin) < reach);
        let matters = |point: &Vec2| (0.0..reach).contains(&body.distance(robot.to_local(*point)));
        near.flat_map(|shape| shape.outline(WORLD_MODEL.outline_spacing)).filter(matters).collect()
    }

    /// Every layer but the walkers within `reach` of the robot, with the `unseen`, in the odometry frame.
    pub fn local_field(&self, reach: f64, remembered_obstacles: &[Vec2]) -> DistanceField {
        let here = self.robot.position;
        let remembered = self.to_map().into_iter().flat_map(|frame| {
            let (in_map, diagonal) = (frame.to_parent(here), reach * SQRT_2);
            let untraversable_edges = self
                .map
                .traversability
                .iter()
                .flat_map(move |traversability| traversability.untraversable_edges(in_map, reach));
            let points = self.map.points_around(in_map.add_scalar(-diagonal), in_map.add_scalar(diagonal));
            points.chain(untraversable_edges).map(move |point| frame.to_local(point))
        });
        // The scans themselves are denser than the map where it matters, close to the body.
        let present = self
            .in_sight
            .values()
            .flatten()
            .chain(&*self.depth_obstacles)
            .chain(remembered_obstacles)
            .copied();
        DistanceField::new(
            GridWindow::covering(here.add_scalar(-reach), here.add_scalar(reach), WORLD_MODEL.resolution),
            remembered.chain(present),
        )
    }

    /// Every layer as routes need it, in the map frame. People and movers close no way, but are given room.
    pub fn map_for_routes(&self) -> ObstacleLayer {
        let mut map = self.map.clone();
        let Some(to_map) = self.to_map() else { return map };
        self.depth_obstacles.iter().for_each(|point| map.mark_from_other_layer(to_map.to_parent(*point)));
        for pane in self.glass.panes(&self.map) {
            pane.seen.outline(WORLD_MODEL.outline_spacing).for_each(|point| map.mark_from_other_layer(point));
            pane.presumed
                .into_iter()
                .flat_map(|it| it.outline(WORLD_MODEL.outline_spacing))
                .for_each(|point| map.presume(point));
        }
        map.dynamic_obstacles = self.dynamic_obstacles(to_map);
        let oncoming = self.movers().filter_map(|mover| {
            let (centre, half_width) = mover.breadth();
            let to_the_robot = (self.robot.position - centre).normalize();
            (mover.mean_velocity.normalize().dot(&to_the_robot) > WORLD_MODEL.min_oncoming_cosine).then(
                || PredictedObject {
                    centre: to_map.to_parent(centre),
                    velocity: to_map.rotate(mover.mean_velocity),
                    half_width,
                },
            )
        });
        map.oncoming = oncoming.collect();
        map
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include_cloned(&mut self.map);
        state.include(&mut self.depth_obstacles);
        state.include(&mut self.parked);
        state.include(&mut self.glass);
        state.include(&mut self.movers);
        state.include(&mut self.people);
        state.include(&mut self.views);
        state.include(&mut self.in_sight);
        state.include(&mut self.robot);
        state.include(&mut self.odometry_in_map);
    }
}

#[cfg(test)]
mod people_tests;
#[cfg(test)]
mod tests;
