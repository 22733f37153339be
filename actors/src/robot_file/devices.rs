//! The devices' tables, and the driver that each one chooses.

use amble_drivers::hokuyo::{self, Hokuyo};
use amble_drivers::whill::{self, Whill};
use amble_drivers::wt901::{self, Wt901};
use amble_nav::scan::Mount;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The `[drive]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Drive {
    /// A robot cannot do without its drive, so this must stay true.
    pub enabled: bool,
    /// The wheels' protocol.
    pub driver: DriveDriver,
    /// Its serial device.
    #[schemars(extend("format" = "path"))]
    pub port: Option<String>,
    /// Which WHILL it is.
    pub model: WhillModel,
    /// The drive wheels' radius, m.
    #[schemars(range(min = 0.01, max = 1.0))]
    pub wheel_radius: f64,
    /// The distance between the drive wheels, m.
    #[schemars(range(min = 0.05, max = 3.0))]
    pub track: f64,
    /// How long the wheels take to follow a command, dead time and lag together, s.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub latency: f64,
}

/// The protocols of wheels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DriveDriver {
    /// A WHILL wheelchair.
    Whill,
}

/// The WHILL chairs that take serial commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum WhillModel {
    /// The Model CR2.
    Cr2,
    /// The older Model CR.
    Cr,
}

impl Default for Drive {
    fn default() -> Self {
        Self {
            enabled: true,
            driver: DriveDriver::Whill,
            port: None,
            model: WhillModel::Cr2,
            wheel_radius: 0.1325,
            track: 0.496,
            latency: 0.15,
        }
    }
}

impl Drive {
    pub(crate) fn protocol(&self) -> Box<dyn amble_drivers::Wheels> {
        let model = match self.model {
            WhillModel::Cr2 => whill::Model::Cr2,
            WhillModel::Cr => whill::Model::Cr,
        };
        match self.driver {
            DriveDriver::Whill => Box::new(Whill::new(model, self.wheel_radius, self.track)),
        }
    }
}

/// A `[lidars.NAME]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Lidar {
    /// False leaves this lidar out.
    pub enabled: bool,
    /// The lidar's protocol.
    pub driver: LidarDriver,
    /// Its serial device, or `tcp://HOST:PORT`.
    #[schemars(extend("format" = "path"))]
    pub port: Option<String>,
    /// The rate to use on RS-232, bit/s. A Hokuyo takes 19200, 57600, 115200, 250000, 500000 or 750000, and is moved
    /// to 500000 if this is left out.
    #[schemars(range(min = 19_200, max = 750_000))]
    pub baud: Option<u32>,
    /// Where it sits and which way its middle beam points: `[x, y, theta]` on the robot, in m and rad.
    pub mount: Option<[f64; 3]>,
    /// True if it hangs upside down.
    pub upside_down: bool,
    /// What the simulator makes of it.
    pub simulated: SimulatedLidar,
}

/// The protocols of lidars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LidarDriver {
    /// Hokuyo's SCIP 2.0.
    Hokuyo,
}

impl Default for Lidar {
    fn default() -> Self {
        let (driver, simulated) = (LidarDriver::Hokuyo, SimulatedLidar::default());
        Self { enabled: true, driver, port: None, baud: None, mount: None, upside_down: false, simulated }
    }
}

impl Lidar {
    /// Where it sits.
    pub fn mounting(&self) -> Mount {
        Mount { pose: self.mount.unwrap_or_default().into(), upside_down: self.upside_down }
    }

    /// The angle that it covers, as far as the file tells.
    pub(crate) fn field_of_view(&self) -> f64 {
        match self.driver {
            LidarDriver::Hokuyo => self.simulated.field_of_view,
        }
    }

    pub(crate) fn protocol(&self) -> Box<amble_drivers::Lidar> {
        match self.driver {
            LidarDriver::Hokuyo => Box::new(Hokuyo::new(self.baud.unwrap_or(hokuyo::DEFAULT_BAUD))),
        }
    }
}

/// A `[lidars.NAME.simulated]` table. A real lidar tells its driver these things itself.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct SimulatedLidar {
    /// In the simulator, the angle from the first beam to the last, rad.
    #[schemars(range(min = 0.1, max = 6.3))]
    pub field_of_view: f64,
    /// In the simulator, the beams in a scan.
    #[schemars(range(min = 16, max = 4000))]
    pub beams: u32,
    /// In the simulator, scans a second.
    #[schemars(range(min = 1.0, max = 100.0))]
    pub rate: f64,
    /// In the simulator, the greatest range, m.
    #[schemars(range(min = 0.5, max = 200.0))]
    pub range: f64,
}

impl Default for SimulatedLidar {
    fn default() -> Self {
        Self { field_of_view: 4.7124, beams: 541, rate: 10.0, range: 10.0 }
    }
}

/// The `[imu]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Imu {
    /// False leaves the IMU out, and odometry then rests on the wheels alone.
    pub enabled: bool,
    /// The IMU's protocol.
    pub driver: ImuDriver,
    /// Its serial device.
    #[schemars(extend("format" = "path"))]
    pub port: Option<String>,
    /// The rate that it is set to, bit/s. Left out, a WT901's is taken to be the factory's 9600.
    #[schemars(range(min = 9600, max = 4_000_000))]
    pub baud: Option<u32>,
    /// True if its z axis points down.
    pub upside_down: bool,
}

/// The protocols of IMUs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ImuDriver {
    /// The WitMotion WT901 and its kin.
    Wt901,
}

impl Default for Imu {
    fn default() -> Self {
        Self { enabled: true, driver: ImuDriver::Wt901, port: None, baud: None, upside_down: false }
    }
}

impl Imu {
    pub(crate) fn protocol(&self) -> Box<amble_drivers::Imu> {
        match self.driver {
            ImuDriver::Wt901 => Box::new(Wt901::new(self.baud.unwrap_or(wt901::DEFAULT_BAUD))),
        }
    }
}
