//! What a mission waits for, in words.

use amble_nav::costmap::dynamic_obstacle::ObstacleClass;
use amble_nav::planning::{Recovery, Wait};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::msgs::WaitNotice;

/// What is in a mission's way.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
pub struct WaitStatus {
    /// What it is.
    pub blocker: BlockerKind,
    /// Where it is on the map, m.
    pub position: [f64; 2],
    /// What is the matter, and what the robot is doing about it, in words.
    pub reason: String,
    /// What the robot will try next, in words.
    pub next: String,
    /// When the wait began, in seconds since the start.
    pub since: f64,
    /// When the mission will be given up if nothing changes, in seconds since the start.
    pub until: f64,
}

/// What kind of thing is in the way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BlockerKind {
    /// Someone whom it has recognised.
    Person,
    /// Anything else.
    Thing,
}

impl From<WaitNotice> for WaitStatus {
    fn from(WaitNotice { wait, since, until }: WaitNotice) -> Self {
        let Wait { blocker, recovery, is_on_the_goal, has_a_detour } = wait;
        let (kind, who, them) = match blocker.class {
            ObstacleClass::Person => (BlockerKind::Person, "someone", "them"),
            ObstacleClass::Thing => (BlockerKind::Thing, "something", "it"),
        };
        let place = if is_on_the_goal { "at the goal" } else { "in the way" };
        let reason = match recovery {
            Recovery::Looking => format!("{who} was seen {place}, so it is going to look"),
            Recovery::StandingBack => format!("{who} is {place}, so it stands back"),
            Recovery::MakingWay => format!("{who} is {place}, so it makes room for {them}"),
        };
        let next = match (recovery, has_a_detour) {
            (Recovery::Looking, _) => "it will go on if the way is clear, and wait if not",
            (_, true) => "it will go on when the way is clear, or go round if that takes long",
            (_, false) => "it will go on when the way is clear",
        };
        Self {
            blocker: kind,
            position: blocker.position.into(),
            reason,
            next: next.into(),
            since: since.as_secs(),
            until: until.as_secs(),
        }
    }
}
