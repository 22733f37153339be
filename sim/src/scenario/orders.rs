//! The `[[orders]]` of a scenario: what people do to a robot while it runs.

use amble_nav::time::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One of the `[[orders]]`.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct ScenarioOrder {
    /// The name of the robot that is given it.
    pub robot: String,
    /// `stick` holds the API's stick. The others are those of `amble ctl`.
    pub kind: OrderKind,
    /// When it is given, s.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub at: f64,
    /// When the stick is let go, s.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub until: Option<f64>,
    /// `[x, y]` or `[x, y, theta]` for `goto`, `[x, y, theta]` for `set_pose`, and `[ahead, left]` from -1 to 1 for `stick`.
    #[serde(default)]
    pub to: Vec<f64>,
    /// True puts a `goto` in the queue, and not in place of any mission.
    #[serde(default)]
    pub queue: bool,
    /// In the queue, a higher one goes first.
    #[serde(default)]
    #[schemars(range(min = -1000, max = 1000))]
    pub priority: i32,
}

/// What a person can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum OrderKind {
    /// Sends a goal, in place of any mission.
    Goto,
    /// Ends the mission.
    Cancel,
    /// Stops gently, and keeps the mission.
    Pause,
    /// Lets a paused mission or a held queue go on.
    Continue,
    /// Answers a mission's question.
    Confirm,
    /// Sends the interrupted mission again.
    Retry,
    /// Makes an emergency stop.
    Estop,
    /// Releases a stop.
    Resume,
    /// Tells the robot about where it is.
    SetPose,
    /// Holds the stick in one place.
    Stick,
}

impl ScenarioOrder {
    /// When it is over.
    pub(crate) fn end(&self) -> Timestamp {
        Timestamp(self.until.unwrap_or(self.at))
    }

    /// The key that makes no sense, and why.
    pub(super) fn mistake(&self) -> Option<(&'static str, String)> {
        let (fits, expected) = match self.kind {
            OrderKind::Goto => (matches!(self.to.len(), 2 | 3), "expected `to = [x, y]` or `[x, y, theta]`"),
            OrderKind::SetPose => (self.to.len() == 3, "expected `to = [x, y, theta]`"),
            OrderKind::Stick => (
                self.to.len() == 2 && self.to.iter().all(|it| it.abs() <= 1.0),
                "expected `to = [ahead, left]`, each from -1 to 1",
            ),
            _ => (self.to.is_empty(), "this kind takes no `to`; remove it"),
        };
        let rules = [
            (fits, "kind", expected),
            (!self.queue || self.kind == OrderKind::Goto, "queue", "only a `goto` can be queued"),
            (self.queue || self.priority == 0, "priority", "it needs `queue = true`"),
            (
                self.until.is_some() == (self.kind == OrderKind::Stick),
                "kind",
                "`until` and `kind = \"stick\"` go together",
            ),
            (self.until.is_none_or(|until| until > self.at), "until", "must be later than `at`"),
        ];
        rules.into_iter().find(|(holds, ..)| !holds).map(|(_, key, problem)| (key, problem.to_owned()))
    }
}
