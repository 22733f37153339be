//! What one plan of a trip comes to.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::costmap::dynamic_obstacle::ObstacleClass;
use crate::geometry::Vec2;
use crate::geometry::goal::Goal;
use crate::planning::{CostToGo, NoRoute};

/// What the robot is to do until the next plan.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Plan {
    /// Where to drive.
    pub course: Course,
    /// What holds it up, if anything does.
    pub wait: Option<Wait>,
    /// The length of the route that is left, m.
    pub length: f64,
}

/// Where to drive.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub enum Course {
    /// Down this route to the goal.
    ToGoal(Arc<CostToGo>),
    /// Down this route to a place at which to wait.
    ToWaitingPlace(Goal, Arc<CostToGo>),
    /// Nowhere.
    Stand,
}

impl Course {
    /// The route, unless the robot is to stand.
    pub fn route(&self) -> Option<&CostToGo> {
        match self {
            Self::ToGoal(route) | Self::ToWaitingPlace(_, route) => Some(route),
            Self::Stand => None,
        }
    }
}

/// Something that closes the way and may go again.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Blocker {
    /// What it is.
    pub class: ObstacleClass,
    /// Where it is, in the map frame.
    pub position: Vec2,
}

/// What the robot does about a blocker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum Recovery {
    /// It drives on to see whether the blocker is still there.
    Looking,
    /// It waits well back from a blocker that stands.
    StandingBack,
    /// It gets out of the way of one that is trying to get by.
    MakingWay,
}

/// A hold-up.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Wait {
    /// Its cause.
    pub blocker: Blocker,
    /// What is done about it.
    pub recovery: Recovery,
    /// True if the blocker is on the goal itself.
    pub is_on_the_goal: bool,
    /// True if there is a way round, which is as yet too long to be worth taking.
    pub has_a_detour: bool,
}

/// Why there would be no route even if all that can move were gone.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct PlanFailure {
    /// What the planner found.
    pub why: NoRoute,
    /// What is to blame.
    pub barrier: Barrier,
}

/// What bars a goal for good.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Barrier {
    /// The given map, whatever the lidars may see.
    Map,
    /// The zone whose edge passes through this point.
    Zone(Vec2),
    /// What has been sensed, which a later scan may correct.
    Sensed,
}
