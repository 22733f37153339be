//! Noticing that a route gets the robot nowhere, and trying something else.
//!
//! The planner knows only the body's width, so it may see a way past someone, or through a gap, where there is none.

use serde::{Deserialize, Serialize};

use super::parameters::TRIP;
use super::{Blocker, Course, Plan, PlanRequest, Recovery, TripPlanner, Wait};
use crate::costmap::dynamic_obstacle::{DynamicObstacle, RADIUS};
use crate::geometry::Pose;
use crate::planning::CostToGo;
use crate::slicing::WorkBudget;
use crate::time::{Seconds, Timestamp};

/// Times how long the robot has been told to drive to its goal in vain.
#[derive(Default, Deserialize, Serialize)]
pub struct StallDetector {
    /// When it last made progress, and the length that was then left.
    progress: Option<(Timestamp, f64)>,
    /// When it last moved, and to where.
    motion: Option<(Timestamp, Pose)>,
}

impl StallDetector {
    pub fn update(&mut self, now: Timestamp, robot: Pose, plan: &Plan) {
        let drives = matches!(plan.course, Course::ToGoal(_));
        let is_no_nearer = |&(_, length): &(Timestamp, f64)| {
            drives
                && (length - TRIP.blockage.min_progress..length + TRIP.detour.min_length)
                    .contains(&plan.length)
        };
        let is_still =
            |(_, pose): &(Timestamp, Pose)| drives && pose.between(robot).is_within(TRIP.blockage.min_motion);
        self.progress = self.progress.filter(is_no_nearer).or(Some((now, plan.length)));
        self.motion = self.motion.filter(is_still).or(Some((now, robot)));
    }

    /// For how long the route has grown no shorter.
    pub fn without_progress(&self, now: Timestamp) -> Seconds {
        self.progress.map_or(Seconds::ZERO, |(at, _)| now - at)
    }

    /// For how long the robot has not even manoeuvred.
    fn without_motion(&self, now: Timestamp) -> Seconds {
        self.motion.map_or(Seconds::ZERO, |(at, _)| now - at)
    }
}

impl TripPlanner {
    /// Drives down `route`, unless that has long got nowhere. Then it makes way for whoever has come near, or takes
    /// another route, or backs off from whoever stands near.
    pub(super) async fn drive_or_break_deadlock(
        &mut self,
        now: PlanRequest<'_>,
        route: CostToGo,
        budget: &mut WorkBudget,
    ) -> Plan {
        let (time, length, stall) = (now.map.now, now.length_of(&route), &self.state.stall);
        let [is_stalled, is_stuck] = [stall.without_progress(time), stall.without_motion(time)]
            .map(|it| it > TRIP.blockage.deadlock_time);
        let mut wait = self.wait_for_the_nearest(now, length, |it| is_stalled && it.moved_at.is_some());
        if is_stuck && wait.is_none() {
            if let Some(detour) = self.plan_round_the_impasse(now, &route, budget).await {
                self.state.stall = StallDetector::default();
                return self.drive(now, detour, None);
            }
            wait = self.wait_for_the_nearest(now, length, |_| true);
        }
        let yielding = wait.map(|wait| (wait, time + TRIP.blockage.making_way_time));
        self.state.yielding = yielding.or(self.state.yielding).filter(|(_, until)| time < *until);
        let Some((wait, _)) = self.state.yielding else { return self.drive(now, route, None) };
        let map = self.state.blockers.drawn_on(now.map);
        self.wait(PlanRequest { map: &map, ..now }, wait, length, budget).await
    }

    /// A wait for the nearest of those that `count`, if one is near the robot, or near a goal that is `length` away.
    fn wait_for_the_nearest(
        &self,
        now: PlanRequest<'_>,
        length: f64,
        count: impl Fn(&DynamicObstacle) -> bool,
    ) -> Option<Wait> {
        let reach = self.planner.settings.body.radius() + RADIUS;
        let is_on_the_goal = |it: &DynamicObstacle| {
            length < TRIP.blockage.range
                && (it.centre - now.goal.position).norm() < reach + TRIP.blockage.goal_clearance
        };
        let distance = |it: &DynamicObstacle| (it.centre - now.robot.position).norm();
        let is_near = |it: &DynamicObstacle| {
            distance(it) < reach + TRIP.blockage.deadlock_distance || is_on_the_goal(it)
        };
        let near = now.map.dynamic_obstacles.iter().filter(|it| count(it) && is_near(it));
        near.min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|nearest| Wait {
            blocker: Blocker { class: nearest.class, position: nearest.centre },
            recovery: if nearest.moved_at.is_some() { Recovery::MakingWay } else { Recovery::StandingBack },
            is_on_the_goal: is_on_the_goal(nearest),
            has_a_detour: false,
        })
    }

    /// Closes `route` just ahead of the robot for the rest of the trip, if that leaves another.
    async fn plan_round_the_impasse(
        &mut self,
        now: PlanRequest<'_>,
        route: &CostToGo,
        budget: &mut WorkBudget,
    ) -> Option<CostToGo> {
        let ahead = (self.planner.settings.body.radius() + RADIUS) / route.spacing();
        let impasse = route.route_from(now.robot.position).nth(ahead as usize)?.position;
        let mut blockers = self.state.blockers.clone();
        blockers.add_impasse(impasse, now.map.now);
        let detour =
            self.planner.plan_in_slices(&blockers.drawn_on(now.map), now.robot, now.goal, budget).await;
        detour.ok().filter(|it| !it.is_optimistic).inspect(|_| self.state.blockers = blockers)
    }
}
