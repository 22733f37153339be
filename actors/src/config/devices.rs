//! The sensors' tables, and the driver that each one chooses.

use amble_drivers::imu::gx2::{self, Gx2};
use amble_drivers::imu::wt901::{self, Wt901};
use amble_drivers::mavlink::{self, Mavlink, WantedStreams};
use amble_drivers::{ImuReading, Protocol, gnss};
use amble_nav::costmap::voxel_layer::LidarMount3d;
use amble_nav::geometry::{Pose, Vec2};
use amble_nav::scan::LidarMount;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lidar_drivers::LidarFactory;
use super::parts::{LidarSection, PartTables};
use super::{DriveConfig, LidarDriver, RegisteredSensor};

/// The height of a level lidar whose table gives none, m.
const USUAL_LIDAR_HEIGHT: f64 = 0.2;

/// One device of the robot file.
#[derive(Clone, Copy, Debug)]
pub enum DeviceConfig<'a> {
    /// The wheels.
    Drive(&'a DriveConfig),
    /// A lidar.
    Lidar(&'a LidarConfig),
    /// The IMU.
    Imu(&'a ImuConfig),
    /// The GPS receiver.
    Gps(&'a GpsConfig),
    /// An autopilot, which stands for the IMU, the receiver or both.
    Autopilot(Autopilot<'a>),
    /// The stop button.
    StopButton(&'a StopButtonConfig),
    /// A sensor of the user's.
    Registered(RegisteredSensor<'a>),
}

impl<'a> DeviceConfig<'a> {
    /// Its port, if it has been given one.
    pub fn port(self) -> Option<&'a str> {
        match self {
            Self::Drive(DriveConfig { port, .. })
            | Self::Lidar(LidarConfig { port, .. })
            | Self::Imu(ImuConfig { port, .. })
            | Self::Gps(GpsConfig { port, .. })
            | Self::StopButton(StopButtonConfig { port, .. }) => port.as_deref(),
            Self::Registered(sensor) => sensor.table.get("port")?.as_str(),
            Self::Autopilot(Autopilot { imu, gps }) => {
                imu.and_then(|it| it.port.as_deref()).or_else(|| gps?.port.as_deref())
            }
        }
    }
}

/// The tables whose `driver` is `mavlink`, on one port.
#[derive(Clone, Copy, Debug)]
pub struct Autopilot<'a> {
    /// If it serves as the IMU.
    pub imu: Option<&'a ImuConfig>,
    /// If it serves as the receiver.
    pub gps: Option<&'a GpsConfig>,
}

impl Autopilot<'_> {
    /// Its driver.
    pub fn protocol(self) -> Box<dyn Protocol<Reading = mavlink::AutopilotReport>> {
        let baud = self.imu.and_then(|imu| imu.baud).or(self.gps.and_then(|gps| gps.baud));
        let wanted = WantedStreams {
            gyro: self.imu.is_some(),
            compass: self.imu.is_some_and(|imu| imu.compass),
            fixes: self.gps.map(|gps| gps.rate.unwrap_or(10.0)),
        };
        Box::new(Mavlink::new(baud.unwrap_or(mavlink::DEFAULT_BAUD), wanted))
    }
}

/// A `[lidars.NAME]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct LidarConfig {
    /// False leaves this lidar out.
    pub enabled: bool,
    /// The lidar's protocol.
    pub driver: LidarDriver,
    /// Its serial device, or `tcp://HOST:PORT`.
    #[schemars(extend("format" = "path"))]
    pub port: Option<String>,
    /// The rate to use on RS-232, bit/s. A Hokuyo takes 19200, 57600, 115200, 250000, 500000 or 750000, and is moved
    /// to 500000 if this is left out. An RPLIDAR has one of 115200, 256000, 460800 and 1000000, by default the first.
    /// An LMS2xx is moved to 38400, or to 500000 on RS-422.
    #[schemars(range(min = 19_200, max = 1_000_000))]
    pub baud: Option<u32>,
    /// Where it sits and which way its front points: `[x, y, theta]` on the robot, in m and rad.
    pub mount: Option<[f64; 3]>,
    /// True if it hangs upside down.
    pub upside_down: bool,
    /// Its height above the floor, m. A lidar with a `roll` or a `pitch` needs it. A level one uses it to tell a
    /// sloping floor from a wall; left out, that is done only where there are `ramp` zones, for a height of 0.2.
    #[schemars(range(min = 0.02, max = 5.0))]
    pub height: Option<f64>,
    /// Its turn about its own forward axis, rad. At 1.571 it scans upright. With this or a `pitch`, it looks for table
    /// tops, low things and drops, and plays no part in mapping.
    #[schemars(range(min = -3.2, max = 3.2))]
    pub roll: f64,
    /// How far its front points below level, rad.
    #[schemars(range(min = -1.6, max = 1.6))]
    pub pitch: f64,
    /// For an `ld06` or an `rplidar`, which report no echo alike from open space and from a dark cover. True takes it for open
    /// space, as a field needs. False makes the robot crawl towards a sector without echoes, and stop when
    /// there are almost none.
    pub open_ground: bool,
    /// For an `rplidar`: true asks for express scans, which are denser and have a checksum.
    pub express: bool,
    /// What the simulator makes of it.
    pub simulated: SimulatedLidar,
    /// The tables of registered drivers.
    #[serde(flatten)]
    pub drivers: PartTables<LidarSection>,
}

impl Default for LidarConfig {
    fn default() -> Self {
        let (driver, simulated) = (LidarDriver::built_in("hokuyo"), SimulatedLidar::default());
        Self {
            enabled: true,
            driver,
            port: None,
            baud: None,
            mount: None,
            upside_down: false,
            height: None,
            roll: 0.0,
            pitch: 0.0,
            open_ground: false,
            express: false,
            simulated,
            drivers: PartTables::default(),
        }
    }
}

impl LidarConfig {
    /// Where it sits.
    pub fn mounting(&self) -> LidarMount {
        LidarMount { pose: self.mount.unwrap_or_default().into(), upside_down: self.upside_down }
    }

    /// Its height above the floor, or the usual one, m.
    pub fn height_or_usual(&self) -> f64 {
        self.height.unwrap_or(USUAL_LIDAR_HEIGHT)
    }

    /// Where it sits in space, unless it is level.
    pub fn mount_3d(&self) -> Option<LidarMount3d> {
        let LidarMount3d { position: [x, y, _], angles: [flip, _, yaw] } = self.mounting().into();
        let mount_3d = LidarMount3d {
            position: [x, y, self.height.unwrap_or_default()],
            angles: [self.roll + flip, self.pitch, yaw],
        };
        (self.roll != 0.0 || self.pitch != 0.0).then_some(mount_3d)
    }

    pub(super) fn factory(&self) -> &'static LidarFactory {
        self.driver.part().factory()
    }

    /// The angle that it covers, as far as the file tells.
    pub(crate) fn field_of_view(&self) -> f64 {
        self.factory().field_of_view.unwrap_or(self.simulated.field_of_view)
    }

    /// A floor that gives no echo may be a drop, so a tilted lidar must not pass over such a beam.
    pub(super) fn no_echo_is_open_space(&self) -> bool {
        self.open_ground || self.mount_3d().is_some()
    }

    /// Its driver.
    pub fn protocol(&self) -> Box<amble_drivers::Lidar> {
        (self.factory().build)(self)
    }
}

/// A `[lidars.NAME.simulated]` table. A real lidar tells its driver these things itself.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct SimulatedLidar {
    /// In the simulator, the angle from a Hokuyo's first beam to its last, rad.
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
    /// In the simulator, dirt on its window: the beams between these two angles of its own give no reading, rad.
    pub dirt: Option<[f64; 2]>,
}

impl Default for SimulatedLidar {
    fn default() -> Self {
        Self { field_of_view: 4.7124, beams: 541, rate: 10.0, range: 10.0, dirt: None }
    }
}

/// The `[joystick]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct JoystickConfig {
    /// False leaves the stick out. Left out, it is true.
    pub enabled: Option<bool>,
    /// Its event device, such as `/dev/input/by-id/usb-NAME-event-joystick`.
    #[schemars(extend("format" = "path"))]
    pub device: Option<std::path::PathBuf>,
    /// What a push of this stick, or of the API's, does to a mission. Left out, it is `cancel`.
    #[serde(rename = "override")]
    pub on_push: Option<StickOverride>,
}

/// What a push of a stick does to a mission.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum StickOverride {
    /// The mission ends.
    Cancel,
    /// The mission is kept, and goes on with `amble ctl continue`.
    Pause,
}

/// The `[stop_button]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct StopButtonConfig {
    /// False leaves the button out. Left out, it is true.
    pub enabled: Option<bool>,
    /// The serial device whose transmit and receive lines its normally closed contact joins.
    #[schemars(extend("format" = "path"))]
    pub port: Option<String>,
}

/// The `[imu]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct ImuConfig {
    /// False leaves the IMU out, and odometry then rests on the wheels alone.
    pub enabled: bool,
    /// The IMU's protocol.
    pub driver: ImuDriver,
    /// Its serial device.
    #[schemars(extend("format" = "path"))]
    pub port: Option<String>,
    /// The rate that it is set to, bit/s. Left out, it is 9600 for a WT901, 115200 for a GX2 and 57600 for MAVLink.
    #[schemars(range(min = 9600, max = 4_000_000))]
    pub baud: Option<u32>,
    /// True if it hangs upside down.
    pub upside_down: bool,
    /// The angle from the robot's front to its x axis, anticlockwise from above, rad. It tells which way a slope falls.
    #[schemars(range(min = -6.3, max = 6.3))]
    pub mount_yaw: f64,
    /// The rate of turn that it gives for the robot at rest, as `amble calibrate` finds it, rad/s. What is left over is
    /// learnt on each run.
    #[schemars(range(min = -0.5, max = 0.5))]
    pub gyro_bias: f64,
    /// True uses its magnetic yaw as a compass, when `pose.source` is `gps`.
    pub compass: bool,
    /// Added to its yaw to give the robot's heading from east: its mounting less the eastward declination, rad.
    #[schemars(range(min = -6.3, max = 6.3))]
    pub compass_offset: f64,
}

/// The protocols of IMUs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ImuDriver {
    /// The WitMotion WT901 and its kin.
    Wt901,
    /// The MicroStrain 3DM-GX2.
    Gx2,
    /// A Pixhawk, or any other autopilot.
    Mavlink,
}

impl Default for ImuConfig {
    fn default() -> Self {
        Self {
            enabled: true,
            driver: ImuDriver::Wt901,
            port: None,
            baud: None,
            upside_down: false,
            mount_yaw: 0.0,
            gyro_bias: 0.0,
            compass: false,
            compass_offset: 0.0,
        }
    }
}

impl ImuConfig {
    /// Its driver, unless it is an [`Autopilot`].
    pub fn protocol(&self) -> Box<amble_drivers::Imu> {
        match self.driver {
            ImuDriver::Gx2 => Box::new(Gx2::new(self.baud.unwrap_or(gx2::DEFAULT_BAUD), self.compass)),
            _ => Box::new(Wt901::new(self.baud.unwrap_or(wt901::DEFAULT_BAUD), self.compass)),
        }
    }

    /// Its reading, in the robot's frame.
    pub(crate) fn on_the_robot(&self, reading: ImuReading) -> ImuReading {
        ImuReading {
            turn_rate: if self.upside_down { -reading.turn_rate } else { reading.turn_rate } - self.gyro_bias,
            tilt: reading.tilt.map(|tilt| if self.upside_down { std::f64::consts::PI - tilt } else { tilt }),
            yaw: reading.yaw.map(|yaw| yaw + self.compass_offset),
            up: reading.up.map(|[x, y]| {
                let up = Vec2::new(x, if self.upside_down { -y } else { y });
                Pose::new(0.0, 0.0, self.mount_yaw).frame().rotate(up).into()
            }),
            ..reading
        }
    }
}

/// The `[gps]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct GpsConfig {
    /// False leaves the receiver out.
    pub enabled: bool,
    /// The receiver's protocol. `gps` reads NMEA and UBX, alone or mixed.
    pub driver: GpsDriver,
    /// Its serial device, or `tcp://HOST:PORT`, which for gpsd is usually `tcp://localhost:2947`. An autopilot that is
    /// also the IMU needs its port only once.
    #[schemars(extend("format" = "path"))]
    pub port: Option<String>,
    /// The rate that it is set to, bit/s. Left out, it is 9600, or 57600 for MAVLink. USB ignores it.
    #[schemars(range(min = 4800, max = 4_000_000))]
    pub baud: Option<u32>,
    /// Where its antenna is, `[x, y]` on the robot, m.
    pub mount: [f64; 2],
    /// How old a fix is when its message begins to arrive, s.
    #[schemars(range(min = 0.0, max = 2.0))]
    pub delay: f64,
    /// Fixes a second to ask a u-blox or an autopilot for. Left out, nothing is sent to a u-blox, and an autopilot is
    /// asked for 10.
    #[schemars(range(min = 1.0, max = 25.0))]
    pub rate: Option<f64>,
}

/// The protocols of GPS receivers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum GpsDriver {
    /// NMEA and UBX.
    Gps,
    /// The reports of gpsd.
    Gpsd,
    /// A Pixhawk, or any other autopilot.
    Mavlink,
}

impl Default for GpsConfig {
    fn default() -> Self {
        Self {
            enabled: true,
            driver: GpsDriver::Gps,
            port: None,
            baud: None,
            mount: [0.0; 2],
            delay: 0.08,
            rate: None,
        }
    }
}

impl GpsConfig {
    /// Its driver, unless it is an [`Autopilot`].
    pub fn protocol(&self) -> Box<dyn Protocol<Reading = gnss::GpsReading>> {
        match self.driver {
            GpsDriver::Gpsd => Box::new(gnss::Gpsd::default()),
            _ => Box::new(gnss::Gps::new(self.baud.unwrap_or(gnss::DEFAULT_BAUD), self.rate)),
        }
    }
}
