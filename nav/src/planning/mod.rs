//! Planners, which find the way to a goal through what is known so far. Unseen ground counts as free.

mod cost_to_go;
mod doors;
mod effort;
mod footprint_check;
mod grid_search;
mod heading_field;
mod inflation;
mod keep_side;
mod lattice;
mod parameters;
mod path_planner;
mod planner;
mod rrt_star;
mod search_grid;
mod settled_cells;
mod stale_obstacles;
mod tight_gaps;
mod trip;
mod wavefront;

pub use cost_to_go::CostToGo;
pub(crate) use doors::Door;
pub use effort::EffortModel;
pub use keep_side::KeepSide;
pub use path_planner::{Costmap, Planner};
pub use planner::{PlannerKind, PlannerServer};
pub use rrt_star::SteeringFunction;
use search_grid::SearchGrid;
use serde::{Deserialize, Serialize};
pub use trip::{Barrier, Blocker, Course, Plan, PlanFailure, Recovery, TripPlanner, Wait};

/// Why there is no route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Deserialize, Serialize)]
#[non_exhaustive]
pub enum NoRoute {
    /// The body would not fit anywhere near enough to the goal.
    #[error("the goal is in an obstacle, or too close to one; move it, or raise `within`")]
    GoalBlocked,
    /// The terrain is not traversable there.
    #[error("the goal is on ground that is too steep, or for which the terrain has no heights")]
    GoalOffTheTerrain,
    /// Every way is walled off.
    #[error("there is no way to the goal that is wide enough")]
    WalledOff,
    /// The search would need too much memory.
    #[error("the goal is too far away to plan in one leg; add waypoints, or raise `route.resolution`")]
    TooFar,
    /// There may be a way, but no sample fell on it.
    #[error(
        "the tree did not reach the goal; raise `route.samples`, or choose a planner that searches every cell"
    )]
    NotFound,
    /// A registered planner gave a path that cannot be used.
    #[error("the planner's path leaves the costmap; mend it, or choose another `route.planner`")]
    PathOffTheCostmap,
    /// The given map has no gap at all between the robot and the goal.
    #[error(
        "there is no way to the goal: it is inside an obstacle, off the map, or walled in; move it, or raise `within`"
    )]
    Enclosed,
}
