//! The tables within `[guidance]`, one for each built-in controller.

use amble_nav::control::CautionTuning;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The `[guidance.mpepc]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct MpepcConfig {
    /// How far ahead each candidate motion is predicted, s.
    #[schemars(range(min = 2.0, max = 10.0))]
    pub horizon: f64,
    /// How many candidates are weighed at each step.
    #[schemars(range(min = 40, max = 5000))]
    pub rollouts: usize,
    /// The cost of speed against progress. Higher is slower and calmer, s/m.
    #[schemars(range(min = 0.01, max = 2.0))]
    pub speed_cost: f64,
    /// How its wariness of people falls when it makes no progress, and near a goal.
    pub caution: CautionTuning,
}

impl Default for MpepcConfig {
    fn default() -> Self {
        Self { horizon: 5.0, rollouts: 512, speed_cost: 0.2, caution: CautionTuning::default() }
    }
}

/// The `[guidance.nmpc]` table.
#[cfg(feature = "nmpc")]
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct NmpcConfig {
    /// The weight of the errors in position, heading and speed.
    #[schemars(range(min = 0.01, max = 1000.0))]
    pub state_weight: f64,
    /// The weight of turning and accelerating otherwise than the trajectory does.
    #[schemars(range(min = 0.01, max = 1000.0))]
    pub input_weight: f64,
    /// A solve that needs more of OSQP's iterations is cut short, and the robot brakes.
    #[schemars(range(min = 1, max = 10_000))]
    pub max_iterations: u32,
}

#[cfg(feature = "nmpc")]
impl Default for NmpcConfig {
    fn default() -> Self {
        Self { state_weight: 5.0, input_weight: 0.5, max_iterations: 1000 }
    }
}

/// The `[guidance.backstepping]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct BacksteppingConfig {
    /// How quickly an error of position is to die away, 1/s.
    #[schemars(range(min = 0.01, max = 10.0))]
    pub position_gain: f64,
    /// How quickly an error of heading is to die away, 1/s.
    #[schemars(range(min = 0.1, max = 20.0))]
    pub heading_gain: f64,
    /// How quickly an error of speed is to die away, 1/s.
    #[schemars(range(min = 0.1, max = 20.0))]
    pub speed_gain: f64,
    /// Speed added for each m/s that drag or a slope takes from the wheels.
    #[schemars(range(min = 0.0, max = 20.0))]
    pub disturbance_gain: f64,
    /// Below this wanted speed it holds the path's heading, m/s.
    #[schemars(range(min = 0.001, max = 1.0))]
    pub singular_speed: f64,
}

impl Default for BacksteppingConfig {
    fn default() -> Self {
        Self {
            position_gain: 0.8,
            heading_gain: 2.5,
            speed_gain: 2.5,
            disturbance_gain: 0.2,
            singular_speed: 0.12,
        }
    }
}

/// The `[guidance.phase_space]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct PhaseSpaceConfig {
    /// Speed added for each metre behind the timetable, 1/s.
    #[schemars(range(min = 0.01, max = 10.0))]
    pub speed_gain: f64,
    /// Rate of turn for each radian of heading error, 1/s.
    #[schemars(range(min = 0.1, max = 20.0))]
    pub heading_gain: f64,
    /// The angle at which it heads for the path, for each metre off it, rad/m.
    #[schemars(range(min = 0.1, max = 20.0))]
    pub slope: f64,
}

impl Default for PhaseSpaceConfig {
    fn default() -> Self {
        Self { speed_gain: 1.0, heading_gain: 3.0, slope: 2.0 }
    }
}

/// The `[guidance.second_order]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct SecondOrderControllerConfig {
    /// Speed added for each metre behind the timetable, 1/s.
    #[schemars(range(min = 0.01, max = 10.0))]
    pub speed_gain: f64,
    /// Curvature for each metre off the path, 1/m2.
    #[schemars(range(min = 0.1, max = 100.0))]
    pub offset_gain: f64,
    /// Curvature for each radian of heading error, 1/m.
    #[schemars(range(min = 0.1, max = 50.0))]
    pub heading_gain: f64,
}

impl Default for SecondOrderControllerConfig {
    fn default() -> Self {
        Self { speed_gain: 1.0, offset_gain: 5.0, heading_gain: 3.5 }
    }
}
