//! The scenario file. Each key's meaning, unit, range and default stand here and nowhere else.

use std::collections::BTreeMap;
use std::path::PathBuf;

use amble_actors::config::{JoystickModelConfig, RobotFile, TerrainFile};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fault, ScenarioOrder};
pub use crate::world::mover::MoverEntry;

/// A world, some robots and what befalls them.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct ScenarioFile {
    /// Decides the hardware's errors, the noise and the order of the actors' steps.
    #[schemars(range(min = 0, max = 9e18))]
    pub seed: u64,
    /// When a mission that has not ended times out, s.
    #[schemars(range(min = 0.1, max = 1e6))]
    pub time_limit: f64,
    /// How long to go on after the last mission has ended, s.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub linger: f64,
    /// Rows of `trace.csv` for each robot and second.
    #[schemars(range(min = 0.1, max = 1000.0))]
    pub trace_rate: f64,
    /// What is there.
    pub world: WorldFile,
    /// How far the hardware is from ideal.
    pub errors: ErrorsConfig,
    /// How good the radio between rovers is.
    pub radio: RadioConfig,
    /// The robots. Each is a robot file, with the further keys below.
    #[schemars(length(min = 1, max = 10_000))]
    pub robots: Vec<RobotEntry>,
    /// Things that go wrong.
    pub faults: Vec<Fault>,
    /// What people do to the robots. The run lasts until the last has been given.
    pub orders: Vec<ScenarioOrder>,
}

impl Default for ScenarioFile {
    fn default() -> Self {
        let (world, errors, radio, robots, faults, orders) = Default::default();
        Self {
            seed: 1,
            time_limit: 120.0,
            linger: 2.0,
            trace_rate: 50.0,
            world,
            errors,
            radio,
            robots,
            faults,
            orders,
        }
    }
}

/// The `[world]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct WorldFile {
    /// A ROS map's YAML file. Every cell that is not free is solid.
    #[schemars(extend("format" = "path"))]
    pub map: Option<PathBuf>,
    /// Walls `[x1, y1, x2, y2]`, m.
    pub walls: Vec<[f64; 4]>,
    /// Round posts `[x, y, radius]`, m.
    pub posts: Vec<[f64; 3]>,
    /// Panes of glass `[x1, y1, x2, y2]`, m. A lidar sees one only within 2.5 degrees of square on, and `knows_world`
    /// leaves them out.
    pub glass: Vec<[f64; 4]>,
    /// Dark walls `[x1, y1, x2, y2]`, m, which answer three beams in ten.
    pub dark: Vec<[f64; 4]>,
    /// Ramps `[x1, y1, x2, y2, width, rise]` in m, from the middle of the foot to the middle of the top. The rise must
    /// be under half of the length.
    #[schemars(length(max = 200))]
    pub ramps: Vec<[f64; 6]>,
    /// Raised floors, such as a ramp leads to, `[x1, y1, x2, y2, height]` in m.
    #[schemars(length(max = 200))]
    pub decks: Vec<[f64; 5]>,
    /// Table tops and the like, `[x1, y1, x2, y2, bottom, top]` in m. A level lidar does not see them.
    pub slabs: Vec<[f64; 6]>,
    /// Holes in the floor, `[x1, y1, x2, y2, depth]` in m.
    pub pits: Vec<[f64; 5]>,
    /// The ground's heights. A lidar does not see them.
    pub terrain: TerrainFile,
    /// In place of that, bell-shaped hills and hollows on a plain, `[x, y, radius, height]` in m.
    #[schemars(length(max = 200))]
    pub hills: Vec<[f64; 4]>,
    /// A CSV file of walkers, with the columns `t`, `id`, `x` and `y`.
    #[schemars(extend("format" = "path"))]
    pub people: Option<PathBuf>,
    /// Simulated people, who give way.
    #[schemars(length(max = 1000))]
    pub walkers: Vec<WalkerEntry>,
    /// Beds, trolleys and the like, which are on nobody's map.
    #[schemars(length(max = 1000))]
    pub movers: Vec<MoverEntry>,
    /// The `[latitude, longitude]` in degrees from which x is east and y is north. It is also each robot's
    /// `pose.datum`, unless that is given.
    pub datum: [f64; 2],
}

impl Default for WorldFile {
    fn default() -> Self {
        Self {
            map: None,
            walls: Vec::new(),
            posts: Vec::new(),
            glass: Vec::new(),
            dark: Vec::new(),
            ramps: Vec::new(),
            decks: Vec::new(),
            movers: Vec::new(),
            slabs: Vec::new(),
            pits: Vec::new(),
            terrain: TerrainFile::default(),
            hills: Vec::new(),
            people: None,
            walkers: Vec::new(),
            datum: [47.0, 8.0],
        }
    }
}

/// One of the `[[world.walkers]]`.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct WalkerEntry {
    /// They start at the first `[x, y]`, and walk round and round. Each place must be in sight of the last.
    #[schemars(length(min = 1, max = 1000))]
    pub route: Vec<[f64; 2]>,
    /// Their walking speed, m/s.
    #[schemars(range(min = 0.1, max = 3.0))]
    pub speed: f64,
    /// Until this time they stand where they start, and give way to nothing, s. Left out, they set off at once.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub at: Option<f64>,
    /// After they have been held up for this long, they turn and walk their round the other way, s. Left out, they never do.
    #[schemars(range(min = 1.0, max = 1e6))]
    pub patience: Option<f64>,
}

/// A robot's `rider` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct RiderEntry {
    /// They point the stick at each `[x, y]` in turn, and let go 0.7 m from the last.
    #[schemars(length(max = 1000))]
    pub towards: Vec<[f64; 2]>,
    /// When they take the stick, s. They wait for longer if nobody may yet move the robot.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub at: f64,
    /// When they let go, wherever they are, s.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub until: Option<f64>,
    /// The share of its travel by which they push it.
    #[schemars(range(min = 0.2, max = 1.0))]
    pub push: f64,
    /// The most by which they always aim to one side, rad.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub aim_error: f64,
    /// One sigma of their hand's shaking, rad.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub tremor: f64,
}

impl Default for RiderEntry {
    fn default() -> Self {
        Self { towards: Vec::new(), at: 1.0, until: None, push: 0.9, aim_error: 0.25, tremor: 0.2 }
    }
}

/// A robot's `actual` table.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct ActualConfig {
    /// The left and the right wheel's radii, m. Left out, `errors.wheel_scale` decides them.
    pub wheel_radii: Option<[f64; 2]>,
    /// The distance between the wheels, m.
    #[schemars(range(min = 0.05, max = 3.0))]
    pub track: Option<f64>,
    /// The hardest that a wheel can change its speed, m/s2.
    #[schemars(range(min = 0.1, max = 20.0))]
    pub max_accel: Option<f64>,
    /// The `mount` of each lidar that is named.
    pub mounts: BTreeMap<String, [f64; 3]>,
    /// How it answers its joystick.
    pub joystick: Option<JoystickModelConfig>,
}

/// The `[errors]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct ErrorsConfig {
    /// One sigma of each lidar range, m.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub range_noise: f64,
    /// The share of the edges, with something up to 1.6 m behind them, at which a beam reads a range between the two.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub mixed_pixels: f64,
    /// How many beams of a scan, on average, return from dust within 2 m.
    #[schemars(range(min = 0.0, max = 10.0))]
    pub strays: f64,
    /// The share of the beams that get no echo from what they meet.
    #[schemars(range(min = 0.0, max = 0.5))]
    pub dropouts: f64,
    /// The most by which each wheel's true radius is off, as a share.
    #[schemars(range(min = 0.0, max = 0.5))]
    pub wheel_scale: f64,
    /// The most by which a gyro is biased, rad/s.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub gyro_bias: f64,
    /// The most by which a compass is biased, rad.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub compass_bias: f64,
    /// One sigma of a GPS fix along each axis, m.
    #[schemars(range(min = 0.0, max = 100.0))]
    pub gps_noise: f64,
    /// The dead time from a command to the motors, s.
    #[schemars(range(min = 0.0, max = 2.0))]
    pub command_delay: f64,
    /// The motors' time constant, s.
    #[schemars(range(min = 0.0, max = 5.0))]
    pub motor_lag: f64,
}

impl Default for ErrorsConfig {
    fn default() -> Self {
        Self {
            range_noise: 0.01,
            mixed_pixels: 0.25,
            strays: 0.01,
            dropouts: 0.003,
            wheel_scale: 0.01,
            gyro_bias: 0.005,
            compass_bias: 0.05,
            gps_noise: 0.02,
            command_delay: 0.05,
            motor_lag: 0.1,
        }
    }
}

/// The `[radio]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct RadioConfig {
    /// The share of messages that each listener misses.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub loss: f64,
    /// How long a message takes, s.
    #[schemars(range(min = 0.0, max = 10.0))]
    pub delay: f64,
    /// How far it carries, m.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub range: f64,
}

impl Default for RadioConfig {
    fn default() -> Self {
        Self { loss: 0.0, delay: 0.02, range: 100.0 }
    }
}

/// One of the `[[robots]]`.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct RobotEntry {
    /// Its true pose at the start, `[x, y, theta]` in m and rad. It is also `pose.start`, unless that is given.
    /// Left out, it is `pose.start`.
    pub start: Option<[f64; 3]>,
    /// True hands it the fixed obstacles as its map, unless it has a `pose.map`, and likewise the terrain.
    pub knows_world: bool,
    /// Someone who drives it by the stick.
    pub rider: Option<RiderEntry>,
    /// How it truly differs from its robot file, for trying out `amble calibrate`.
    pub actual: ActualConfig,
    /// Its robot file.
    #[serde(flatten)]
    pub robot: RobotFile,
}
