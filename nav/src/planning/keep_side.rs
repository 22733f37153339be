//! The side that a robot keeps to.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The side to keep to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum KeepSide {
    /// It moves over to the right for what comes the other way, and waits on the right.
    #[default]
    Right,
    /// It moves over to the left for what comes the other way, and waits on the left.
    Left,
    /// It takes whichever side has more room.
    Middle,
}

impl KeepSide {
    /// The direction of that side on an axis that points to the left: 1, -1, or 0 for neither.
    pub(crate) fn leftwards(self) -> f64 {
        match self {
            Self::Right => -1.0,
            Self::Left => 1.0,
            Self::Middle => 0.0,
        }
    }
}
