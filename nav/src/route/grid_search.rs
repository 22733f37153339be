//! The planners that search cell by cell, and what they all do for a body that is longer than it is wide.

use super::doors::doors_on;
use super::effort::{STEPS, Turning};
use super::front::Front;
use super::ground::Ends;
use super::lattice::{DStar, a_star};
use super::{CostToGo, Effort, Ground, MOST_CELLS, NoRoute, Search, passage};
use crate::geometry::{Pose, Vec2};
use crate::goal::Goal;

/// The routes that are tried, when the body turns out not to fit through each.
const MOST_TRIES: usize = 5;

/// What works out the costs.
pub enum Engine {
    Wave,
    AStar,
    DStar(Box<DStar>),
}

pub struct GridSearch {
    pub engine: Engine,
    /// Without it, turning is free.
    pub effort: Option<Effort>,
}

impl GridSearch {
    /// The route of a disc as wide as the body.
    fn for_a_disc(&mut self, ground: &Ground, robot: Vec2, goal: &Goal) -> Result<CostToGo, NoRoute> {
        let Ends { cells, are_open } = ground.ends(goal).ok_or(NoRoute::GoalBlocked)?;
        let turning = self.effort.map(|effort| Turning::new(effort, goal, robot));
        let mut front = Front::new(&ground.costs, cells);
        if let Some(turning) = &turning {
            front.go_by(turning, goal);
        }
        let has_a_way = match &mut self.engine {
            Engine::Wave => front.march_past(robot),
            Engine::AStar => front.leave_to(robot, a_star),
            Engine::DStar(kept) => {
                front.leave_to(robot, |lattice, robot, detour| kept.plan(lattice, robot, detour))
            }
        };
        if !has_a_way {
            return Err(NoRoute::WalledOff);
        }
        Ok(CostToGo { open_ended: are_open, planned: front.steepest_way_down(robot), ..front.finish() })
    }
}

impl Search for GridSearch {
    fn search(&mut self, ground: &mut Ground, robot: Pose, goal: &Goal) -> Result<CostToGo, NoRoute> {
        let (robot, radius) = (robot.position, ground.body.radius());
        let mut route = self.for_a_disc(ground, robot, goal)?;
        for _ in 1..MOST_TRIES {
            let Some(place) = passage::dead_end(&route, &ground.field, &ground.body, robot) else { break };
            passage::shut(&mut ground.costs, &route, place, radius);
            route = self.for_a_disc(ground, robot, goal)?;
        }
        let mut doors = doors_on(&route, &ground.field, &ground.body, robot);
        // A goal in a lane could not be left for it.
        doors.retain(|door| (door.middle.position - goal.position).norm() > radius);
        if doors.is_empty() {
            return Ok(route);
        }
        doors.iter().for_each(|door| door.lay_lane(&mut ground.costs));
        Ok(CostToGo { doors, ..self.for_a_disc(ground, robot, goal)? })
    }

    fn most_cells(&self) -> usize {
        let keeps_headings = self.effort.is_some() && !matches!(self.engine, Engine::Wave);
        if keeps_headings { MOST_CELLS / STEPS.len() } else { MOST_CELLS }
    }
}
