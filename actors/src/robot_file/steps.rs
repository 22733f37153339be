//! The steps of a mission, as they are written in a robot file, a mission file or a request.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::consistency::{FULL_TURN, IN_DEGREES};
use crate::settings::{Layer, Mistake, Schema, SettingsError, Stack};

/// One step. It has exactly one of `goto`, `waypoints` and `wait`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Step {
    /// Go to `[x, y]` or `[x, y, theta]`, in m and rad, and stop.
    #[schemars(length(min = 2, max = 3))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub goto: Option<Vec<f64>>,
    /// Pass each `[x, y]` in order, and stop at the last.
    #[schemars(length(min = 1, max = 10_000))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waypoints: Option<Vec<[f64; 2]>>,
    /// Stand still for this long, s.
    #[schemars(range(min = 0.0, max = 1e6))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wait: Option<f64>,
    /// How near is near enough, m. Left out, it is 0.05 for a stop and 0.3 for a waypoint that is only passed.
    #[schemars(range(min = 0.02, max = 100.0))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<f64>,
}

impl Step {
    /// The defaults of `within`, for a stop and in passing.
    pub(crate) const WITHIN: (f64, f64) = (0.05, 0.3);

    /// What is probably not meant in the list `steps` at the key `mission`.
    pub(super) fn doubts_in(steps: &[Self], stack: &Stack) -> Vec<Mistake> {
        let doubtful = steps.iter().enumerate().filter(|(_, step)| step.seems_in_degrees());
        doubtful.map(|(index, _)| stack.blame(&[&format!("mission[{index}].goto")], IN_DEGREES)).collect()
    }

    /// True if its heading is over a full turn.
    pub fn seems_in_degrees(&self) -> bool {
        matches!(self.goto.as_deref(), Some([_, _, heading]) if heading.abs() > FULL_TURN)
    }

    /// What the schema cannot say about the list `steps` at the key `mission`.
    pub(super) fn mistakes_in(steps: &[Self], stack: &Stack) -> Vec<Mistake> {
        let problem = |step: &Self| {
            let kinds = [step.goto.is_some(), step.waypoints.is_some(), step.wait.is_some()];
            if kinds.into_iter().filter(|&given| given).count() != 1 {
                Some("a step needs exactly one of `goto`, `waypoints` and `wait`")
            } else {
                (step.wait.is_some() && step.within.is_some())
                    .then_some("`within` means nothing to `wait`; remove it")
            }
        };
        let blame = |(index, step)| Some(stack.blame(&[&format!("mission[{index}]")], problem(step)?));
        steps.iter().enumerate().filter_map(blame).collect()
    }
}

/// A mission on its own.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct MissionFile {
    /// Its steps, in order.
    pub mission: Vec<Step>,
}

impl MissionFile {
    /// The mission in `layer`, if nothing is wrong with it.
    pub fn load(layer: Layer) -> Result<Self, SettingsError> {
        if layer.get("extends").is_some() || layer.get("robots").is_some() {
            let problem = "this is a robot file or a scenario; a mission file holds only `mission`";
            return Err(Stack::new(Vec::new(), layer, Vec::new())
                .blame(&["extends", "robots"], problem)
                .into());
        }
        let stack = Stack::new(Vec::new(), layer.checked(&Schema::of::<Self>())?, Vec::new());
        let file: Self = stack.merged()?;
        if file.mission.is_empty() {
            return Err(stack
                .blame(&["mission"], "expected at least one step, such as { goto = [3.0, 0.0] }")
                .into());
        }
        SettingsError::unless_empty(Step::mistakes_in(&file.mission, &stack))?;
        Ok(file)
    }
}
