//! Planning one trip, with the recovery that suits whatever closes its way.
//!
//! The chosen planner is asked first. Only if it finds no way, or a much longer one, is a second route planned through
//! all that can move. What that route runs into is the blocker, which is waited for, looked at or gone round.

mod blockage;
mod deadlock;
mod far_goal;
mod narrow_gap;
mod parameters;
mod plan;
mod retreat;
mod waiting_place;

use std::sync::Arc;

use amble_checkpoint::Checkpoint;
use blockage::{Blockers, Crossing, first_crossing};
use deadlock::StallDetector;
use far_goal::RouteLeg;
use parameters::TRIP;
pub use plan::{Barrier, Blocker, Course, Plan, PlanFailure, Recovery, Wait};
use retreat::Retreat;
use serde::{Deserialize, Serialize};
use waiting_place::{WaitingPlace, WaitingPlaceSearch};

use super::parameters::PLANNING;
use super::planner::has_doubts;
use super::stale_obstacles::StaleObstaclePolicy;
use super::{CostToGo, NoRoute, PlannerKind, PlannerServer};
use crate::costmap::dynamic_obstacle::{ObstacleClass, RADIUS};
use crate::costmap::obstacle_layer::{ObstacleLayer, ObstacleSource};
use crate::geometry::goal::Goal;
use crate::geometry::{Footprint, Pose};
use crate::slicing::WorkBudget;
use crate::time::{Seconds, Timestamp};

/// Plans one trip again and again as it goes. All is in the map frame.
pub struct TripPlanner {
    planner: PlannerServer,
    /// Finds the routes through blockers.
    through: PlannerServer,
    top_speed: f64,
    state: TripState,
}

#[derive(Default, Deserialize, Serialize)]
struct TripState {
    blockers: Blockers,
    leg: Option<RouteLeg>,
    /// The length of the last plan's route.
    length: Option<f64>,
    stall: StallDetector,
    waiting: Option<Waiting>,
    retreat: Retreat,
    /// A wait that goes on though there is a route, and when it ends.
    yielding: Option<(Wait, Timestamp)>,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
struct Waiting {
    since: Timestamp,
    recovery: Recovery,
    place: Option<WaitingPlace>,
    /// Until then it keeps to that choice. It would otherwise shift about with every step that anyone took.
    kept_until: Timestamp,
}

/// What one plan is made from.
#[derive(Clone, Copy)]
struct PlanRequest<'a> {
    map: &'a ObstacleLayer,
    robot: Pose,
    goal: &'a Goal,
}

impl PlanRequest<'_> {
    fn length_of(&self, route: &CostToGo) -> f64 {
        let poses = route.route_from(self.robot.position).skip(1);
        let (count, end) =
            poses.fold((0.0, self.robot.position), |(count, _), it| (count + 1.0, it.position));
        count * route.spacing() + (self.goal.position - end).norm()
    }
}

impl TripPlanner {
    /// A trip by `planner`, for a robot with this top speed.
    pub fn new(planner: PlannerServer, top_speed: f64) -> Self {
        Self { through: planner.settings.wavefront(), planner, top_speed, state: TripState::default() }
    }

    /// Notes that the robot is not allowed to move, so that its standing still is not laid on the route.
    pub fn reset_progress_check(&mut self) {
        self.state.stall = StallDetector::default();
        self.state.retreat.reset_timer();
    }

    /// The planner's own route, with no recovery.
    pub async fn plan_directly(
        &mut self,
        map: &ObstacleLayer,
        robot: Pose,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<Plan, PlanFailure> {
        let route = self.planner.plan_in_slices(map, robot, goal, budget).await;
        let route = route.map_err(|why| PlanFailure { why, barrier: Barrier::Sensed })?;
        Ok(self.drive(PlanRequest { map, robot, goal }, route, None))
    }

    /// What to do next, on the way from `robot` to `goal`.
    pub async fn plan(
        &mut self,
        map: &ObstacleLayer,
        robot: Pose,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<Plan, PlanFailure> {
        self.state.blockers.update(map, robot.position, self.is_held_up(map.now));
        let left = self.state.length.unwrap_or(f64::INFINITY);
        let planned = match self.state.leg {
            Some(leg) if leg.is_nearly_done(robot.position, left) => None,
            leg => {
                let goal = leg.as_ref().map_or(goal, |leg| &leg.end);
                match self.plan_leg(PlanRequest { map, robot, goal }, budget).await {
                    Err(failure) if failure.why == NoRoute::TooFar || leg.is_some() => None,
                    planned => Some(planned),
                }
            }
        };
        let plan = match planned {
            Some(planned) => planned?,
            None => {
                let leg = RouteLeg::plan(&self.planner.settings, map, robot, goal, budget).await;
                self.state.leg = leg.map_err(|why| PlanFailure { why, barrier: Barrier::Sensed })?;
                let goal = self.state.leg.map_or(*goal, |leg| leg.end);
                self.state.length = None;
                self.plan_leg(PlanRequest { map, robot, goal: &goal }, budget).await?
            }
        };
        self.state.stall.update(map.now, robot, &plan);
        self.state.retreat.update(map.now, robot, plan.wait, &self.planner.settings.body);
        self.state.length = Some(plan.length);
        Ok(plan)
    }

    async fn plan_leg(&mut self, now: PlanRequest<'_>, budget: &mut WorkBudget) -> Result<Plan, PlanFailure> {
        let route = self.plan_round_blockers(now, budget).await;
        let expected = self
            .state
            .length
            .map_or((now.goal.position - now.robot.position).norm(), |it| it - self.beyond());
        let detour = match route {
            Ok(route) if route.is_optimistic => return Ok(self.recover(now, route, None, budget).await),
            Ok(route) if now.length_of(&route) < expected + TRIP.detour.min_length => {
                return Ok(self.drive_or_break_deadlock(now, route, budget).await);
            }
            Ok(route) => Ok(route),
            Err(why @ (NoRoute::WalledOff | NoRoute::GoalBlocked | NoRoute::NotFound)) => {
                self.state.blockers.add_standing_people(now.map);
                Err(why)
            }
            Err(why) => return Err(PlanFailure { why, barrier: Barrier::Sensed }),
        };
        let map = self.state.blockers.drawn_on(now.map);
        let through = self.plan_through(PlanRequest { map: &map, ..now }, detour.is_ok(), budget).await;
        let crossing = through.as_ref().and_then(|it| self.crossing(&map, it, now.robot));
        // What encloses the goal need not be waited for, if the goal can be met from outside it.
        if detour.is_err()
            && crossing.is_none_or(|it| (it.point - now.goal.position).norm() < now.goal.within)
            && let Some(route) = self.plan_to_anywhere_near(PlanRequest { map: &map, ..now }, budget).await
        {
            return Ok(self.drive(now, route, None));
        }
        let through = through.filter(|_| crossing.is_some());
        match (through, detour) {
            (Some(through), Ok(detour))
                if now.length_of(&through) + TRIP.detour.min_length > now.length_of(&detour) =>
            {
                Ok(self.drive(now, detour, None))
            }
            (Some(through), detour) => Ok(self.recover(now, through, detour.ok(), budget).await),
            (None, Ok(detour)) => Ok(self.drive(now, detour, None)),
            (None, Err(why)) => Err(self.failure(PlanRequest { map: &map, ..now }, why, budget).await),
        }
    }

    async fn plan_round_blockers(
        &mut self,
        now: PlanRequest<'_>,
        budget: &mut WorkBudget,
    ) -> Result<CostToGo, NoRoute> {
        let PlanRequest { map, robot, goal } = now;
        let is_held_up = self.is_held_up(map.now);
        let blockers = &mut self.state.blockers;
        let route = self.planner.plan_in_slices(&blockers.drawn_on(map), robot, goal, budget).await?;
        if blockers.add_those_on(&route, map, robot.position, &self.planner.settings.body, is_held_up) {
            return self.planner.plan_in_slices(&blockers.drawn_on(map), robot, goal, budget).await;
        }
        Ok(route)
    }

    /// The route if all that can move were gone. It crosses as little as it can, unless it is to be weighed against a
    /// detour, which it would then follow.
    async fn plan_through(
        &mut self,
        now: PlanRequest<'_>,
        has_a_detour: bool,
        budget: &mut WorkBudget,
    ) -> Option<CostToGo> {
        let (mut policy, mut map) = (StaleObstaclePolicy::MOVABLE, now.map.clone());
        if has_a_detour {
            if !has_doubts(&map, policy) {
                return None;
            }
            policy.cost = TRIP.detour.crossing_cost;
            // Someone who has just begun to walk has left marks round them.
            for obstacle in std::mem::take(&mut map.dynamic_obstacles) {
                map.forget_fresh(obstacle.centre, 3.0 * RADIUS);
            }
        }
        match self.through.plan_through(policy, &map, now.robot, now.goal, budget).await {
            Err(_) if map.has_a_given_map => self
                .through
                .plan_through(StaleObstaclePolicy::SENSED, &map, now.robot, now.goal, budget)
                .await
                .ok(),
            through => through.ok(),
        }
    }

    fn crossing(&self, map: &ObstacleLayer, route: &CostToGo, robot: Pose) -> Option<Crossing> {
        let may_go = |source| match source {
            ObstacleSource::Movable => true,
            ObstacleSource::Seen | ObstacleSource::OtherLayer | ObstacleSource::Presumed => {
                map.has_a_given_map
            }
            ObstacleSource::Given | ObstacleSource::Fence | ObstacleSource::Faint => false,
        };
        first_crossing(route, map, may_go, robot.position, &self.planner.settings.body)
    }

    /// Chooses what to do about whatever the route `through` runs into.
    async fn recover(
        &mut self,
        now: PlanRequest<'_>,
        through: CostToGo,
        detour: Option<CostToGo>,
        budget: &mut WorkBudget,
    ) -> Plan {
        let map = self.state.blockers.drawn_on(now.map);
        let Some(crossing) = self.crossing(&map, &through, now.robot) else {
            return self.drive(now, through, None);
        };
        let (blocker, moved_at) =
            self.state.blockers.identify(&map, crossing.point, &self.planner.settings.body);
        let (length, before) = (now.length_of(&through), self.state.waiting.map(|it| it.recovery));
        // For a moment, walkers who jostle may be taken for a thing.
        if let Some((wait, until)) = self.state.yielding
            && map.now < until
            && blocker.class != wait.blocker.class
        {
            return self.wait(PlanRequest { map: &map, ..now }, wait, length, budget).await;
        }
        let has_a_detour = detour.is_some();
        let is_moving = moved_at.is_some_and(|at| at > map.now - TRIP.blockage.recent_motion);
        let usual_wait = match blocker.class {
            ObstacleClass::Person if is_moving => TRIP.detour.walker_wait,
            ObstacleClass::Person => TRIP.detour.person_wait,
            ObstacleClass::Thing => TRIP.detour.thing_wait,
        };
        if let Some(detour) =
            detour.filter(|it| self.is_worth_it(now.length_of(it) - length, usual_wait, &map))
        {
            return self.drive(now, detour, None);
        }
        let is_stale = crossing.seen_at < map.now - PLANNING.stale.min_age;
        let recovery = match before {
            _ if is_stale => Recovery::Looking,
            None | Some(Recovery::Looking) if crossing.distance > TRIP.blockage.range => Recovery::Looking,
            _ if is_moving => Recovery::MakingWay,
            // One who has stopped for the robot still wants to get by.
            Some(Recovery::MakingWay) if moved_at.is_some() => Recovery::MakingWay,
            _ => Recovery::StandingBack,
        };
        let is_on_the_goal = self.state.leg.is_none()
            && (blocker.position - now.goal.position).norm() < self.planner.settings.body.radius() + RADIUS;
        let wait = Wait { blocker, recovery, is_on_the_goal, has_a_detour };
        if recovery == Recovery::Looking {
            return self.drive(now, through, Some(wait));
        }
        if recovery == Recovery::MakingWay {
            self.state.yielding = Some((wait, map.now + TRIP.blockage.min_making_way_time));
        }
        self.wait(PlanRequest { map: &map, ..now }, wait, length, budget).await
    }

    /// True if a detour of this much `extra` length is quicker than the wait that is to be expected.
    fn is_worth_it(&self, extra: f64, usual: Seconds, map: &ObstacleLayer) -> bool {
        let waited = self.state.waiting.map_or(Seconds::ZERO, |it| map.now - it.since);
        let extra = if map.has_a_given_map { extra } else { extra * TRIP.detour.unmapped_factor };
        Seconds(extra / (TRIP.detour.speed_share * self.top_speed)) < usual + waited
    }

    fn drive(&mut self, now: PlanRequest<'_>, route: CostToGo, wait: Option<Wait>) -> Plan {
        let since = self.state.waiting.map_or(now.map.now, |it| it.since);
        self.state.waiting =
            wait.map(|wait| Waiting { since, recovery: wait.recovery, place: None, kept_until: since });
        Plan { length: now.length_of(&route) + self.beyond(), course: Course::ToGoal(Arc::new(route)), wait }
    }

    async fn wait(&mut self, now: PlanRequest<'_>, wait: Wait, length: f64, budget: &mut WorkBudget) -> Plan {
        let (PlanRequest { map, robot, .. }, Wait { blocker, recovery, .. }) = (now, wait);
        let before = self.state.waiting;
        let last = before.and_then(|it| it.place).map(|it| it.goal.position);
        let (settings, retreat) = (&self.planner.settings, self.state.retreat);
        let search = WaitingPlaceSearch { settings, map, robot, blocker, recovery, last, retreat };
        let waiting = match before.filter(|it| it.recovery == recovery && map.now < it.kept_until) {
            Some(kept) => kept,
            None => Waiting {
                since: before.map_or(map.now, |it| it.since),
                recovery,
                place: search.best(budget).await,
                kept_until: map.now + TRIP.waiting_place.commitment_time,
            },
        };
        let course = search.course_to(waiting.place, budget).await;
        self.state.waiting = Some(waiting);
        Plan { course, wait: Some(wait), length: length + self.beyond() }
    }

    /// If there is a route to within the goal's tolerance, that is what the trip is planned for from now on.
    async fn plan_to_anywhere_near(
        &mut self,
        now: PlanRequest<'_>,
        budget: &mut WorkBudget,
    ) -> Option<CostToGo> {
        if now.goal.within < 2.0 * self.planner.settings.cell || self.planner.ends_anywhere_near {
            return None;
        }
        self.planner.ends_anywhere_near = true;
        let route = self.planner.plan_in_slices(now.map, now.robot, now.goal, budget).await.ok();
        [self.planner.ends_anywhere_near, self.through.ends_anywhere_near] = [route.is_some(); 2];
        route
    }

    /// Finds what is to blame, when nothing that can move is.
    async fn failure(&mut self, now: PlanRequest<'_>, why: NoRoute, budget: &mut WorkBudget) -> PlanFailure {
        let PlanRequest { map, robot, goal } = now;
        self.state.waiting = None;
        let mut planner = self.planner.settings.wavefront();
        let unfenced =
            planner.plan_through(StaleObstaclePolicy::MOVABLE_AND_FENCES, map, robot, goal, budget).await;
        let fence = unfenced.ok().and_then(|it| {
            first_crossing(
                &it,
                map,
                |source| source == ObstacleSource::Fence,
                robot.position,
                &planner.settings.body,
            )
        });
        let barrier = match fence {
            Some(crossing) => Barrier::Zone(crossing.point),
            // On the way, the map can close a route only through an error of the pose.
            None if self.state.length.is_some() => Barrier::Sensed,
            None => match planner.plan_through(StaleObstaclePolicy::SENSED, map, robot, goal, budget).await {
                Ok(_) => Barrier::Sensed,
                Err(_) => Barrier::Map,
            },
        };
        let is_enclosed = (why, barrier) == (NoRoute::WalledOff, Barrier::Map)
            && has_no_gap(now, planner.settings.cell, budget).await;
        PlanFailure { why: if is_enclosed { NoRoute::Enclosed } else { why }, barrier }
    }

    fn is_held_up(&self, now: Timestamp) -> bool {
        self.state.waiting.is_some_and(|it| it.recovery != Recovery::Looking)
            || self.state.stall.without_progress(now) > TRIP.blockage.stall_time
    }

    fn beyond(&self) -> f64 {
        self.state.leg.map_or(0.0, |leg| leg.beyond)
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.planner.checkpoint(state);
        self.through.checkpoint(state);
        state.include(&mut self.state);
    }
}

/// True if the given map would stop even a body that is only a few cells of side `cell` wide.
async fn has_no_gap(now: PlanRequest<'_>, cell: f64, budget: &mut WorkBudget) -> bool {
    let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]];
    let half_width = TRIP.least_gap.max(2.0 * cell) / 2.0;
    let Ok(body) = Footprint::new(&corners.map(|corner| corner.map(|it| it * half_width))) else {
        return false;
    };
    let (mut planner, goal) =
        (PlannerServer::new(PlannerKind::Wavefront, body, cell), Goal { within: 0.0, ..*now.goal });
    let route = planner.plan_through(StaleObstaclePolicy::SENSED, now.map, now.robot, &goal, budget).await;
    matches!(route, Err(NoRoute::WalledOff))
}
