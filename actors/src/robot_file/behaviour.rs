//! The tables that choose and tune methods.

use amble_nav::guidance::{Law, Mpepc, MpepcTuning};
use amble_nav::motion::Vehicle;
use amble_nav::route::{Planner, Wavefront};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The `[pose]` table.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Localization {
    /// `slam` matches scans to a map that it builds as it goes. `odometry` trusts the wheels and the gyro.
    pub source: PoseSource,
    /// Where the robot is at start-up, `[x, y, theta]` in m and rad. Goals are given in the same frame.
    pub start: [f64; 3],
}

/// The ways of knowing the pose.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PoseSource {
    /// Scan matching.
    #[default]
    Slam,
    /// Dead reckoning.
    Odometry,
}

/// The `[route]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Routing {
    /// The method that finds routes.
    pub planner: PlannerName,
    /// The side of the planner's cells, m.
    #[schemars(range(min = 0.02, max = 1.0))]
    pub cell: f64,
    /// How long to wait for a way to open before giving a mission up, s.
    #[schemars(range(min = 1.0, max = 3600.0))]
    pub patience: f64,
}

/// The planners.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PlannerName {
    /// A smooth navigation function.
    Wavefront,
}

impl Default for Routing {
    fn default() -> Self {
        Self { planner: PlannerName::Wavefront, cell: 0.1, patience: 7.0 }
    }
}

impl Routing {
    pub(crate) fn planner(&self, vehicle: &Vehicle) -> Box<dyn Planner> {
        match self.planner {
            PlannerName::Wavefront => Box::new(Wavefront::new(vehicle.footprint.clone(), self.cell)),
        }
    }
}

/// The `[guidance]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Guidance {
    /// The method that steers.
    pub law: LawName,
    /// How long to go on trying without getting anywhere before giving a mission up, s.
    #[schemars(range(min = 10.0, max = 3600.0))]
    pub patience: f64,
    /// The tuning of `mpepc`.
    pub mpepc: MpepcSettings,
}

/// The guidance laws.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LawName {
    /// Model predictive equilibrium point control.
    Mpepc,
}

impl Default for Guidance {
    fn default() -> Self {
        Self { law: LawName::Mpepc, patience: 30.0, mpepc: MpepcSettings::default() }
    }
}

impl Guidance {
    pub(crate) fn law(&self, vehicle: &Vehicle, margin: f64) -> Box<dyn Law> {
        match self.law {
            LawName::Mpepc => {
                let MpepcSettings { horizon, rollouts, speed_cost } = self.mpepc;
                Box::new(Mpepc::new(vehicle.clone(), margin, MpepcTuning { horizon, rollouts, speed_cost }))
            }
        }
    }
}

/// The `[guidance.mpepc]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct MpepcSettings {
    /// How far ahead each candidate motion is predicted, s.
    #[schemars(range(min = 2.0, max = 10.0))]
    pub horizon: f64,
    /// How many candidates are weighed at each step.
    #[schemars(range(min = 40, max = 5000))]
    pub rollouts: usize,
    /// The cost of speed against progress. Higher is slower and calmer, s/m.
    #[schemars(range(min = 0.01, max = 2.0))]
    pub speed_cost: f64,
}

impl Default for MpepcSettings {
    fn default() -> Self {
        Self { horizon: 5.0, rollouts: 120, speed_cost: 0.2 }
    }
}

/// The `[safety]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Safety {
    /// True goes on with the mission once a fault has cleared. False waits for `amble ctl resume`.
    pub auto_resume: bool,
    /// The gap that the guard keeps between the body and any obstacle, m.
    #[schemars(range(min = 0.005, max = 1.0))]
    pub margin: f64,
    /// A lidar whose last good scan is older than this stops the robot, s.
    #[schemars(range(min = 0.05, max = 2.0))]
    pub scan_timeout: f64,
    /// Odometry that is older than this stops the robot, s.
    #[schemars(range(min = 0.05, max = 1.0))]
    pub odometry_timeout: f64,
    /// A request from guidance that is older than this stops the robot, s.
    #[schemars(range(min = 0.05, max = 2.0))]
    pub command_timeout: f64,
}

impl Default for Safety {
    fn default() -> Self {
        Self {
            auto_resume: false,
            margin: 0.015,
            scan_timeout: 0.25,
            odometry_timeout: 0.2,
            command_timeout: 0.3,
        }
    }
}

/// The `[api]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Api {
    /// The loopback address and port of the HTTP API. Port 0 takes any free one.
    pub listen: String,
}

impl Default for Api {
    fn default() -> Self {
        Self { listen: "127.0.0.1:7700".into() }
    }
}

/// The `[record]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Record {
    /// Accepted, but this version has no recorder: nothing is recorded either way.
    pub enabled: bool,
}

impl Default for Record {
    fn default() -> Self {
        Self { enabled: true }
    }
}
