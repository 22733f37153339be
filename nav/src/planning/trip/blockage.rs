//! Which people and movers close the way, and what a route runs into.
//!
//! They are solid to the planner only once they are in the way of a route. Otherwise a route through a crowd would
//! change with every step that anyone took.

use serde::{Deserialize, Serialize};

use super::Blocker;
use super::narrow_gap::coming_through_a_gap;
use super::parameters::TRIP;
use crate::costmap::dynamic_obstacle::{DynamicObstacle, ObstacleClass, RADIUS};
use crate::costmap::obstacle_layer::{ObstacleLayer, ObstacleSource};
use crate::geometry::{Footprint, Shape, Vec2};
use crate::planning::CostToGo;
use crate::time::Timestamp;

/// A route is compared with the map in stretches of this many poses.
const STRETCH: usize = 20;

/// The people and movers that have been found in the way, where they were last seen.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Blockers {
    obstacles: Vec<DynamicObstacle>,
    /// The places that the robot has failed to get through, and when.
    impasses: Vec<(Vec2, Timestamp)>,
    /// The last gap at which it gave way, and when it first did.
    gap: Option<(Vec2, Timestamp)>,
}

impl Blockers {
    /// Follows those that are still tracked, and forgets those that are seen to have gone or to be leaving. Those that
    /// move are kept only while the robot `is_held_up`.
    pub fn update(&mut self, map: &ObstacleLayer, robot: Vec2, is_held_up: bool) {
        let is_same = |a: &DynamicObstacle, b: &DynamicObstacle| {
            (a.centre - b.centre).norm() < TRIP.blockage.association_distance
        };
        let before = std::mem::take(&mut self.obstacles);
        let tracked = map.dynamic_obstacles.iter().filter(|it| before.iter().any(|old| is_same(old, it)));
        // One who walks is taken to stay out of sight for no longer than they were seen to stand.
        let may_have_stayed = |old: &DynamicObstacle| {
            old.stands && old.moved_at.is_none_or(|at| map.now - old.seen_at < old.seen_at - at)
        };
        let untracked = before
            .iter()
            .filter(|old| may_have_stayed(old) && !map.dynamic_obstacles.iter().any(|it| is_same(old, it)));
        let remembered = untracked.filter_map(|&old| match last_sight_of(map, old.centre) {
            Some(seen_at) => Some(DynamicObstacle { seen_at: seen_at.max(old.seen_at), ..old }),
            None => (!is_in_sight(map, robot, old.centre)).then_some(old),
        });
        self.obstacles = tracked
            .filter(|it| it.stands || is_held_up && !recedes(it, robot))
            .copied()
            .chain(remembered)
            .collect();
    }

    /// Adds those that the body would touch on the next stretch of `route`, and returns true if there are any. Until
    /// the robot `is_held_up`, only people who stand count, and those who are coming through a narrow gap.
    pub fn add_those_on(
        &mut self,
        route: &CostToGo,
        map: &ObstacleLayer,
        robot: Vec2,
        body: &Footprint,
        is_held_up: bool,
    ) -> bool {
        let counts = |it: &&DynamicObstacle| {
            (is_held_up || it.stands && it.class == ObstacleClass::Person)
                && !recedes(it, robot)
                && self.obstacles.iter().all(|known| known.centre != it.centre)
        };
        let ahead = route.route_from(robot).take((TRIP.blockage.range / route.spacing()) as usize);
        let ahead: Vec<Vec2> = ahead.map(|pose| pose.position).collect();
        let is_on_it = |it: &&DynamicObstacle| {
            ahead.iter().any(|place| (place - it.centre).norm() < body.half_width() + RADIUS)
        };
        let on_it = map.dynamic_obstacles.iter().filter(counts).filter(is_on_it).copied();
        let mut found: Vec<DynamicObstacle> = on_it.collect();
        if let Some(person) = coming_through_a_gap(&ahead, route.spacing(), map, body) {
            let same_gap = self.gap.filter(|(mouth, _)| (mouth - person.centre).norm() < 2.0 * body.radius());
            let (_, since) = *self.gap.insert(same_gap.unwrap_or((person.centre, map.now)));
            found.extend((map.now - since < TRIP.blockage.max_giving_way_time).then_some(person));
        }
        self.obstacles.extend(&found);
        !found.is_empty()
    }

    /// Adds every person who stands, since the legs of one who has never moved are mapped as posts are.
    pub fn add_standing_people(&mut self, map: &ObstacleLayer) {
        let known = self.obstacles.clone();
        let standing =
            map.dynamic_obstacles.iter().filter(|it| it.stands && it.class == ObstacleClass::Person);
        self.obstacles.extend(standing.filter(|it| known.iter().all(|known| known.centre != it.centre)));
    }

    pub fn add_impasse(&mut self, place: Vec2, now: Timestamp) {
        self.impasses.push((place, now));
    }

    /// `map` with these as things that may be taken away again.
    pub fn drawn_on(&self, map: &ObstacleLayer) -> ObstacleLayer {
        let mut map = map.clone();
        self.obstacles.iter().for_each(|it| map.add_movable_disc(it.centre, RADIUS, it.seen_at));
        self.impasses.iter().for_each(|&(place, at)| map.add_movable_disc(place, RADIUS, at));
        map
    }

    /// What the movable point `point` is a part of, and when that last moved.
    pub fn identify(
        &self,
        map: &ObstacleLayer,
        point: Vec2,
        body: &Footprint,
    ) -> (Blocker, Option<Timestamp>) {
        let distance = |it: &&DynamicObstacle| (it.centre - point).norm();
        // A route that squeezes past a blocker runs into whatever is beside them.
        let beside = self.obstacles.iter().filter(|it| distance(it) < 1.5 * RADIUS + 2.0 * body.half_width());
        let on_it = map.dynamic_obstacles.iter().filter(|it| distance(it) < 1.5 * RADIUS);
        match beside.chain(on_it).min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(it) => (Blocker { class: it.class, position: it.centre }, it.moved_at),
            None => (Blocker { class: ObstacleClass::Thing, position: point }, None),
        }
    }
}

fn recedes(obstacle: &DynamicObstacle, robot: Vec2) -> bool {
    let away = (obstacle.centre - robot).try_normalize(1e-6).unwrap_or_default();
    !obstacle.stands && obstacle.velocity.dot(&away) > TRIP.blockage.receding_speed
}

/// When the legs that are mapped at `centre` were last seen, if there are any.
fn last_sight_of(map: &ObstacleLayer, centre: Vec2) -> Option<Timestamp> {
    let near = map.beliefs_around(centre.add_scalar(-RADIUS), centre.add_scalar(RADIUS));
    let legs = near.filter(|(point, source, _)| {
        matches!(source, ObstacleSource::Movable | ObstacleSource::Seen)
            && (point - centre).norm() < 0.8 * RADIUS
    });
    legs.map(|it| it.2).reduce(Timestamp::max)
}

fn is_in_sight(map: &ObstacleLayer, robot: Vec2, place: Vec2) -> bool {
    let line = Shape::Segment(robot, place);
    let (low, high) = line.bounds();
    let hides =
        |point: Vec2| line.distance(point) < TRIP.blockage.sight_clearance && (point - place).norm() > RADIUS;
    (place - robot).norm() < TRIP.blockage.sight_range && !map.points_around(low, high).any(hides)
}

/// An obstacle point that a route runs into.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub point: Vec2,
    pub seen_at: Timestamp,
    /// How far along the route it is, m.
    pub distance: f64,
}

/// The first point that `counts` and that the body would touch along `route`, or else the one that it passes closest to.
pub fn first_crossing(
    route: &CostToGo,
    map: &ObstacleLayer,
    counts: impl Fn(ObstacleSource) -> bool,
    robot: Vec2,
    body: &Footprint,
) -> Option<Crossing> {
    let places: Vec<Vec2> = route.route_from(robot).map(|pose| pose.position).collect();
    let (touching, reach) = (body.half_width() - route.spacing(), body.half_width() + 3.0 * route.spacing());
    let mut nearest: Option<(f64, Crossing)> = None;
    for (number, stretch) in places.chunks(STRETCH).enumerate() {
        let (low, high) =
            stretch.iter().fold((stretch[0], stretch[0]), |(low, high), it| (low.inf(it), high.sup(it)));
        let points: Vec<_> = map
            .beliefs_around(low.add_scalar(-reach), high.add_scalar(reach))
            .filter(|it| counts(it.1))
            .collect();
        for (index, place) in stretch.iter().enumerate() {
            let distance = (number * STRETCH + index) as f64 * route.spacing();
            for &(point, _, seen_at) in &points {
                let gap = (point - place).norm();
                if gap < nearest.map_or(reach, |it| it.0) {
                    nearest = Some((gap, Crossing { point, seen_at, distance }));
                }
            }
            if nearest.is_some_and(|it| it.0 < touching) {
                return nearest.map(|it| it.1);
            }
        }
    }
    nearest.map(|it| it.1)
}
