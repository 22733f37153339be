//! The planners that search cell by cell, and what they all do for a body that is longer than it is wide.

use super::doors::doors_on;
use super::effort::{STEPS, TurnCost};
use super::keep_side::{corridors_on, lay_lanes};
use super::lattice::{DStar, Lattice, a_star, one_step_to_a_cell};
use super::parameters::PLANNING;
use super::search_grid::GoalCells;
use super::{CostToGo, EffortModel, NoRoute, SearchGrid, footprint_check, tight_gaps, wavefront};
use crate::geometry::goal::Goal;
use crate::geometry::grid::GridWindow;
use crate::geometry::{Pose, Vec2};
use crate::slicing::WorkBudget;

/// Ground that is lost must be made up again, m.
const DETOUR: f64 = 2.0 * PLANNING.window.overrun as f64;

/// What works out the costs.
pub enum GridAlgorithm {
    Wave,
    AStar,
    DStar(Box<DStar>),
}

pub struct GridSearch {
    pub engine: GridAlgorithm,
    /// Without it, turning is free.
    pub effort: Option<EffortModel>,
}

impl GridSearch {
    /// The route of a disc as wide as the body.
    async fn for_a_disc(
        &mut self,
        ground: &SearchGrid,
        robot: Vec2,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<CostToGo, NoRoute> {
        let GoalCells { mut cells, are_open } = ground.ends(goal).ok_or(NoRoute::GoalBlocked)?;
        let costs = &ground.costs;
        let start = costs.window.index_of(robot).ok_or(NoRoute::WalledOff)?;
        let turning = self.effort.map(|effort| TurnCost::new(effort, goal, robot));
        // A route that must arrive along a heading ends in the goal's own cell, if it can.
        let own_cell = cells.iter().find(|(index, _)| Some(*index) == costs.window.index_of(goal.position));
        if let Some(&(index, _)) = own_cell.filter(|_| turning.is_some()) {
            cells = vec![(index, 0.0)];
        }
        let lattice = Lattice { costs, ends: &cells, turning: turning.as_ref() };
        let found = match (&mut self.engine, &turning) {
            (GridAlgorithm::Wave, None) => wavefront::spread(costs, &cells, robot, budget).await,
            (GridAlgorithm::Wave, Some(turning)) => {
                one_step_to_a_cell(&lattice, turning, start, budget).await
            }
            (GridAlgorithm::AStar, _) => a_star(&lattice, start, DETOUR, budget).await,
            (GridAlgorithm::DStar(kept), _) => kept.plan(&lattice, start, DETOUR, budget).await,
        };
        if found.costs[start].is_infinite() {
            return Err(NoRoute::WalledOff);
        }
        budget.spend(2 * costs.cells.len()).await;
        Ok(CostToGo {
            open_ended: are_open,
            planned: found.steepest_way_down(costs, robot),
            ..found.finish(costs)
        })
    }

    pub async fn search(
        &mut self,
        ground: &mut SearchGrid,
        robot: Pose,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<CostToGo, NoRoute> {
        let (robot, radius) = (robot.position, ground.body.radius());
        let mut route = self.for_a_disc(ground, robot, goal, budget).await?;
        if tight_gaps::avoid(&route, ground, robot, goal, budget).await {
            route = self.for_a_disc(ground, robot, goal, budget).await?;
        }
        for _ in 1..PLANNING.footprint_check.max_routes {
            let Some(place) =
                footprint_check::dead_end(&route, &ground.field, &ground.body, robot, budget).await
            else {
                break;
            };
            footprint_check::shut(&mut ground.costs, &route, place, radius);
            route = self.for_a_disc(ground, robot, goal, budget).await?;
        }
        let mut doors = doors_on(&route, &ground.field, &ground.body, robot);
        // A goal in a lane could not be left for it.
        doors.retain(|door| (door.middle.position - goal.position).norm() > radius);
        let corridors = corridors_on(&route, ground, robot);
        if doors.is_empty() && corridors.is_empty() {
            return Ok(route);
        }
        lay_lanes(&corridors, &mut ground.costs);
        doors.iter().for_each(|door| door.lay_lane(&mut ground.costs));
        let mut in_lanes = self.for_a_disc(ground, robot, goal, budget).await?;
        // Only this way has paid for its lanes. If that were to decide, the robot would always make for the other one.
        let band = band_round(&route, robot, &ground.costs.window, budget).await;
        let is_in_the_band =
            |pose: Pose| ground.costs.window.index_of(pose.position).is_some_and(|it| band[it]);
        if !in_lanes.route_from(robot).all(is_in_the_band) {
            let outside = ground.costs.cells.iter_mut().zip(band).filter(|(_, is_inside)| !is_inside);
            outside.for_each(|(cost, _)| *cost += PLANNING.corridors.off_band_cost);
            in_lanes = self.for_a_disc(ground, robot, goal, budget).await?;
        }
        Ok(CostToGo { doors, ..in_lanes })
    }

    pub fn most_cells(&self) -> usize {
        let keeps_headings = self.effort.is_some() && !matches!(self.engine, GridAlgorithm::Wave);
        if keeps_headings { PLANNING.window.max_cells / STEPS.len() } else { PLANNING.window.max_cells }
    }
}

/// For each cell of `window`, whether it is near the route from `robot`.
async fn band_round(
    route: &CostToGo,
    robot: Vec2,
    window: &GridWindow,
    budget: &mut WorkBudget,
) -> Vec<bool> {
    let (mut band, reach) = (vec![false; window.area()], PLANNING.corridors.band_half_width);
    let places = route.route_from(robot).step_by((reach / 3.0 / route.spacing()).max(1.0) as usize);
    for place in places.map(|pose| pose.position) {
        let square = window.cells_in(place.add_scalar(-reach), place.add_scalar(reach));
        square.for_each(|index| band[index] |= (window.centre(index) - place).norm_squared() < reach * reach);
        budget.spend((2.0 * reach / window.cell).powi(2) as usize).await;
    }
    band
}
