//! A goal that is too far for one search is reached in legs, along a route that is planned on a coarser grid.

use serde::{Deserialize, Serialize};

use super::parameters::TRIP;
use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::goal::Goal;
use crate::geometry::{Pose, Vec2};
use crate::planning::NoRoute;
use crate::planning::planner::PlannerSettings;
use crate::planning::stale_obstacles::StaleObstaclePolicy;
use crate::slicing::WorkBudget;

/// The stretch of a long trip that is planned finely.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct RouteLeg {
    pub end: Goal,
    /// The length of the coarse route from there on, m.
    pub beyond: f64,
}

impl RouteLeg {
    /// The next leg from `robot`. `None` if the goal itself is near enough to be planned finely.
    pub async fn plan(
        fine: &PlannerSettings,
        map: &ObstacleLayer,
        robot: Pose,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<Option<Self>, NoRoute> {
        let mut cell = fine.cell;
        let route = loop {
            cell *= TRIP.far_goal.coarsening;
            let near_enough = Goal { within: goal.within.max(TRIP.far_goal.tolerance_cells * cell), ..*goal };
            let mut coarse = PlannerSettings { cell, ..fine.clone() }.wavefront();
            match coarse.plan_through(StaleObstaclePolicy::MOVABLE, map, robot, &near_enough, budget).await {
                Err(NoRoute::TooFar) if cell * TRIP.far_goal.coarsening <= TRIP.far_goal.max_cell => {}
                route => break route?,
            }
        };
        let mut places = route.route_from(robot.position).map(|pose| pose.position);
        let Some(end) = places.nth((TRIP.far_goal.leg_length / cell) as usize) else { return Ok(None) };
        let (count, last) = places.fold((0.0, end), |(count, _), place| (count + 1.0, place));
        Ok(Some(Self {
            end: Goal::stop_at(end, None, TRIP.far_goal.tolerance_cells * cell),
            beyond: count * cell + (goal.position - last).norm(),
        }))
    }

    /// True if it is time for the next leg.
    pub fn is_nearly_done(&self, robot: Vec2, length_left: f64) -> bool {
        (self.end.position - robot).norm().max(length_left - self.beyond) < TRIP.far_goal.handover_distance
    }
}
