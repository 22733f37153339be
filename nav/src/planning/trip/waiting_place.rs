//! Where to wait: well back from the blocker, and where it can get by.

use std::f64::consts::{FRAC_PI_2, PI};

use serde::{Deserialize, Serialize};

use super::parameters::TRIP;
use super::retreat::Retreat;
use super::{Blocker, Course, Recovery};
use crate::costmap::dynamic_obstacle::{ObstacleClass, RADIUS};
use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::goal::Goal;
use crate::geometry::grid::GridWindow;
use crate::geometry::{Pose, Vec2, bearing, direction, left_of, wrap};
use crate::maps::distance_field::FootprintSamples;
use crate::planning::planner::PlannerSettings;
use crate::planning::stale_obstacles::StaleObstaclePolicy;
use crate::planning::{CostToGo, SearchGrid, wavefront};
use crate::slicing::WorkBudget;

/// Judging a place is as much work as this many light passes over a cell.
const WORK_FOR_A_PLACE: usize = 12;

#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct WaitingPlace {
    pub goal: Goal,
    /// True if it is reached backwards.
    pub is_reversed: bool,
}

/// One choice of a waiting place.
pub struct WaitingPlaceSearch<'a> {
    pub settings: &'a PlannerSettings,
    /// With the blockers on it.
    pub map: &'a ObstacleLayer,
    pub robot: Pose,
    pub blocker: Blocker,
    pub recovery: Recovery,
    /// The place that was last chosen.
    pub last: Option<Vec2>,
    pub retreat: Retreat,
}

/// How a place lets others by.
#[derive(Clone, Copy)]
enum Passing {
    /// It does not.
    Blocked,
    /// It does however the robot faces.
    Roomy,
    /// It does if the robot is parallel to the wall, which lies in this direction.
    AtAWall(Vec2),
}

impl WaitingPlaceSearch<'_> {
    /// The way to `place`, or else to stand.
    pub async fn course_to(&self, place: Option<WaitingPlace>, budget: &mut WorkBudget) -> Course {
        let Some(WaitingPlace { goal, is_reversed }) = place else { return Course::Stand };
        let mut planner = self.settings.wavefront();
        match planner.plan_through(StaleObstaclePolicy::FAINT, self.map, self.robot, &goal, budget).await {
            Ok(route) => Course::ToWaitingPlace(goal, CostToGo { is_reversed, ..route }.into()),
            Err(_) => Course::Stand,
        }
    }

    /// The best place, unless none is clearly better than the robot's own.
    pub async fn best(&self, budget: &mut WorkBudget) -> Option<WaitingPlace> {
        let (PlannerSettings { body, cell, keep }, here) = (self.settings, self.robot.position);
        let tuning = &TRIP.waiting_place;
        let window =
            GridWindow::covering(here.add_scalar(-tuning.reach), here.add_scalar(tuning.reach), *cell);
        let mut ground =
            SearchGrid::of(self.map, StaleObstaclePolicy::NOTHING, window, body, *keep, here, budget).await;
        ground.costs.cells.iter_mut().filter(|cost| cost.is_finite()).for_each(|cost| *cost = 1.0);
        let (start, outside) = ([(window.index_of(here)?, 0.0)], window.origin.add_scalar(-1.0));
        let back = wavefront::spread(&ground.costs, &start, outside, budget).await.finish(&ground.costs);

        let passing_here = match self.passing_at(&ground, here) {
            Passing::AtAWall(wall)
                if direction(self.robot.heading).dot(&wall).abs() > tuning.parallel_angle =>
            {
                Passing::Blocked
            }
            passing => passing,
        };
        // A robot that is on its way to a place stops short of it only where that is as good.
        let staying = self.cost_at(&ground, here, passing_here) - tuning.hysteresis;
        budget.spend(WORK_FOR_A_PLACE * window.area()).await;
        let has_room = |index: &usize| {
            ground.costs[*index].is_finite()
                && f64::from(back.grid()[*index]) < staying + tuning.hysteresis
                && ground.field.distance_at_cell(*index) > body.half_width() + tuning.clearance
        };
        let judge = |index: usize| {
            let (place, driven) = (window.centre(index), f64::from(back.grid()[index]));
            let passing = self.passing_at(&ground, place);
            let is_the_last = self.last.is_some_and(|last| (last - place).norm() < *cell);
            let cost = driven + self.cost_at(&ground, place, passing)
                - if is_the_last { tuning.hysteresis } else { 0.0 };
            (cost, place, passing)
        };
        let mut places: Vec<_> =
            (0..window.area()).filter(has_room).map(judge).filter(|it| it.0 < staying).collect();
        places.sort_by(|a, b| a.0.total_cmp(&b.0));
        let samples = FootprintSamples::new(body);
        // Unseen ground counts as free, and would always seem to have room.
        let is_known = |place: Vec2| {
            self.map.has_a_given_map
                || (place - here).norm() < tuning.unmapped_reach && is_in_view(&ground, here, place)
        };
        places.into_iter().filter(|it| is_known(it.1)).find_map(|(_, place, passing)| {
            let (pose, is_reversed) = self.arrival_at(&back, place, passing)?;
            let heading = matches!(passing, Passing::AtAWall(_)).then_some(pose.heading);
            (ground.field.clearance(&samples, &pose.frame(), tuning.clearance) >= 0.8 * tuning.clearance)
                .then_some(WaitingPlace {
                    goal: Goal::stop_at(place, heading, tuning.tolerance),
                    is_reversed,
                })
        })
    }

    /// The pose in which the robot would come to `place`, and whether backwards. `back` leads from there to the robot.
    fn arrival_at(&self, back: &CostToGo, place: Vec2, passing: Passing) -> Option<(Pose, bool)> {
        let is_reversed =
            back.at(place)? < TRIP.waiting_place.max_reversing && self.robot.frame().to_local(place).x < 0.0;
        let facing = back.way_on(place)? + if is_reversed { 0.0 } else { PI };
        let heading = match passing {
            Passing::AtAWall(wall) => {
                let along = bearing(left_of(wall));
                if wrap(along - facing).abs() < FRAC_PI_2 { along } else { wrap(along + PI) }
            }
            Passing::Blocked | Passing::Roomy => facing,
        };
        Some((Pose::at(place, heading), is_reversed))
    }

    fn passing_at(&self, ground: &SearchGrid, place: Vec2) -> Passing {
        let (field, body) = (&ground.field, &ground.body);
        let lane = match self.blocker.class {
            ObstacleClass::Person => TRIP.waiting_place.person_lane,
            ObstacleClass::Thing => TRIP.waiting_place.thing_lane,
        };
        let nearest = field.nearest_point(place).filter(|it| (it - place).norm() < body.radius() + lane);
        let Some(wall) = nearest.and_then(|it| (it - place).try_normalize(1e-6)) else {
            return Passing::Roomy;
        };
        let has_a_lane_beyond = |reach: f64| {
            let middle = place - wall * (reach + lane / 2.0);
            let places = [0.0, -1.0, 1.0].map(|share| middle + left_of(wall) * share * body.radius());
            field.is_clear_along(place, -wall, reach + lane / 2.0, body.half_width() / 2.0)
                && places.into_iter().all(|it| field.distance_to(it) > lane / 2.0)
        };
        if has_a_lane_beyond(body.radius() + lane / 2.0) {
            Passing::Roomy
        } else if has_a_lane_beyond(body.half_width()) {
            Passing::AtAWall(wall)
        } else {
            Passing::Blocked
        }
    }

    /// What is wrong with waiting at `place`, in metres of driving.
    fn cost_at(&self, ground: &SearchGrid, place: Vec2, passing: Passing) -> f64 {
        let tuning = &TRIP.waiting_place;
        let (standoff, too_far_cost, worth) = match self.recovery {
            Recovery::MakingWay => (tuning.passing_standoff, 0.0, tuning.making_way_worth),
            _ => (tuning.standoff, tuning.too_far_cost, tuning.passing_place_worth),
        };
        let onwards = self.blocker.position - place;
        let spare = onwards.norm() - self.settings.body.radius() - RADIUS - standoff;
        let depth = self.retreat.depth_at(place);
        let in_the_way = match passing {
            _ if depth > 0.0 => return worth + tuning.too_near_cost * depth,
            // Otherwise, backing away from someone is of no use but to reach a passing place.
            Passing::Blocked if self.recovery == Recovery::MakingWay => return worth,
            Passing::Blocked => worth,
            Passing::AtAWall(wall) if onwards.perp(&wall) * self.settings.keep.leftwards() < 0.0 => {
                tuning.wrong_side_cost
            }
            Passing::AtAWall(_) | Passing::Roomy => 0.0,
        };
        let is_hidden =
            self.recovery == Recovery::StandingBack && !is_in_view(ground, place, self.blocker.position);
        in_the_way
            + if is_hidden { tuning.out_of_sight_cost } else { 0.0 }
            + tuning.too_near_cost * (-spare).max(0.0)
            + too_far_cost * (spare - tuning.standoff_band).max(0.0)
    }
}

/// True if nothing lies between `from` and the near side of a person at `to`.
fn is_in_view(ground: &SearchGrid, from: Vec2, to: Vec2) -> bool {
    let (way, least) = (to - from, TRIP.waiting_place.sight_clearance);
    ground.field.is_clear_along(from, way.normalize(), way.norm() - 2.0 * RADIUS - least, least)
}
