//! People and moving things, as the route planner sees them.

use serde::{Deserialize, Serialize};

use crate::geometry::Vec2;
use crate::time::Timestamp;

/// How much floor a person takes up, round the middle of their legs, m.
pub const RADIUS: f64 = 0.25;

/// What an obstacle is known to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum ObstacleClass {
    /// A tracked person.
    Person,
    /// Anything else, which may yet be someone whom the tracker has not recognised.
    Thing,
}

/// A disc of a person's radius, in the map frame: someone, something that could be someone, or a part of a mover.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(crate) struct DynamicObstacle {
    pub class: ObstacleClass,
    pub centre: Vec2,
    pub velocity: Vec2,
    /// True if it has stood for long enough to be solid to guidance.
    pub stands: bool,
    /// When it was last seen to move, if ever.
    pub moved_at: Option<Timestamp>,
    pub seen_at: Timestamp,
}
