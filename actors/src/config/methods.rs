//! The `[pose]`, `[safety]` and `[record]` tables.

use std::path::PathBuf;

use amble_nav::geometry::Pose;
use amble_nav::geometry::geodesy::LatLon;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The `[pose]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct PoseConfig {
    /// `slam` matches scans to a map that it builds as it goes. `map` finds the robot on a fixed map. `gps` fuses
    /// the receiver, the compass, the gyro and the wheels. `odometry` trusts the wheels and the gyro.
    pub source: PoseSource,
    /// Where the robot is at start-up, `[x, y, theta]` in m and rad. Goals are given in the same frame. Left out, it is
    /// the origin. On a map it is only a hint, which is tried after the last saved pose and before a search.
    pub start: Option<[f64; 3]>,
    /// A ROS map's YAML file. `slam` saves to it and goes on from it, and it need not exist yet. `gps` and `odometry`
    /// take it for their routes. Left out, it is `NAME.map.yaml` in `storage`, for `slam` and `map`.
    #[schemars(extend("format" = "path"))]
    pub map: Option<PathBuf>,
    /// For `gps`, the `[latitude, longitude]` in degrees from which x is east and y is north. Left out, the first
    /// fix is taken to be at `start`.
    pub datum: Option<[f64; 2]>,
    /// For `gps`, the robot stops while one sigma of its position is more than this, m.
    #[schemars(range(min = 0.02, max = 100.0))]
    pub max_uncertainty: f64,
}

impl Default for PoseConfig {
    fn default() -> Self {
        Self { source: PoseSource::Slam, start: None, map: None, datum: None, max_uncertainty: 1.0 }
    }
}

impl PoseConfig {
    /// Where the robot is taken to be at start-up.
    pub fn start(&self) -> Pose {
        self.start.map(Pose::from).unwrap_or_default()
    }

    /// True if the pose comes from the lidars.
    pub fn matches_scans(&self) -> bool {
        matches!(self.source, PoseSource::Slam | PoseSource::Map)
    }

    /// The datum, if one is given and is on the Earth.
    pub fn origin(&self) -> Option<LatLon> {
        self.datum.and_then(|[lat, lon]| LatLon::new(lat, lon))
    }
}

/// The ways of knowing the pose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PoseSource {
    /// Scan matching.
    Slam,
    /// Monte Carlo localization.
    Map,
    /// Satellites.
    Gps,
    /// Dead reckoning.
    Odometry,
}

/// The `[safety]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct SafetyConfig {
    /// True goes on with the mission once a fault has cleared. False waits for `amble ctl resume`.
    pub auto_resume: bool,
    /// The gap that the guard keeps between the body and any obstacle, m.
    #[schemars(range(min = 0.01, max = 1.0))]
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
    /// Below this charge, in percent, only the stick moves the robot, and slowly.
    #[schemars(range(min = 0, max = 90))]
    pub min_battery: u8,
    /// Beyond this tilt of the IMU, only the stick moves the robot, and slowly, rad.
    #[schemars(range(min = 0.05, max = 3.2))]
    pub max_tilt: f64,
}

impl Default for SafetyConfig {
    fn default() -> Self {
        Self {
            auto_resume: false,
            margin: 0.015,
            scan_timeout: 0.25,
            odometry_timeout: 0.2,
            command_timeout: 0.3,
            min_battery: 8,
            max_tilt: 0.25,
        }
    }
}

/// The `[record]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct RecordConfig {
    /// False records nothing.
    pub enabled: bool,
    /// The room that all the recordings of `amble run` may take, MiB.
    #[schemars(range(min = 1, max = 10_000_000))]
    pub budget: u64,
    /// The time between two checkpoints, from which a replay can begin, s. `amble run` begins a new part at each. Left
    /// out, it is a minute, or longer where checkpoints would take over a fifth of the recording.
    #[schemars(range(min = 1.0, max = 86_400.0))]
    pub checkpoint_interval: Option<f64>,
}

impl Default for RecordConfig {
    fn default() -> Self {
        Self { enabled: true, budget: 1024, checkpoint_interval: None }
    }
}
