//! The drive's table.

use amble_drivers::drive::canopen;
use amble_drivers::{Axle, Wheels};
use amble_nav::kinematics::joystick_chair::JoystickChair;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::drive_drivers::DriveFactory;
use super::parts::{DriveSection, PartTables};
use super::{
    ArduinoConfig, CanOpenConfig, DriveDriver, JoystickModelConfig, ODriveConfig, RoboClawConfig, WheelScale,
};

/// The `[drive]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct DriveConfig {
    /// A robot cannot do without its drive, so this must stay true.
    pub enabled: bool,
    /// The wheels' protocol.
    pub driver: DriveDriver,
    /// Its serial device, or for CAN, an SLCAN adapter's or `can://INTERFACE`.
    #[schemars(extend("format" = "path"))]
    pub port: Option<String>,
    /// What the wheels are told. A `whill` or an `arduino` can stand in for a chair's joystick.
    pub input: DriveInput,
    /// Which WHILL it is.
    pub model: WhillModel,
    /// The drive wheels' radius, m.
    #[schemars(range(min = 0.01, max = 1.0))]
    pub wheel_radius: f64,
    /// The left and the right wheel's own radii, as `amble calibrate` finds them, m. Left out, both are `wheel_radius`.
    pub wheel_radii: Option<[f64; 2]>,
    /// The distance between the drive wheels, m.
    #[schemars(range(min = 0.05, max = 3.0))]
    pub track: f64,
    /// How long the wheels take to follow a command, dead time and lag together, s.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub latency: f64,
    /// The drives of `canopen`.
    pub canopen: CanOpenConfig,
    /// The axes of `odrive`.
    pub odrive: ODriveConfig,
    /// The board of `roboclaw`.
    pub roboclaw: RoboClawConfig,
    /// The board of `arduino`.
    pub arduino: ArduinoConfig,
    /// How the chair answers its joystick, if that is the `input`.
    pub joystick: JoystickModelConfig,
    /// The tables of registered drivers.
    #[serde(flatten)]
    pub drivers: PartTables<DriveSection>,
}

/// What wheels can be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DriveInput {
    /// Their speeds.
    Speeds,
    /// The position of a joystick.
    Joystick,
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

impl Default for DriveConfig {
    fn default() -> Self {
        Self {
            enabled: true,
            driver: DriveDriver::built_in("whill"),
            port: None,
            model: WhillModel::Cr2,
            wheel_radius: 0.1325,
            track: 0.496,
            latency: 0.15,
            input: DriveInput::Speeds,
            wheel_radii: None,
            canopen: CanOpenConfig::default(),
            odrive: ODriveConfig::default(),
            roboclaw: RoboClawConfig::default(),
            arduino: ArduinoConfig::default(),
            joystick: JoystickModelConfig::default(),
            drivers: PartTables::default(),
        }
    }
}

impl DriveConfig {
    /// The wheels, in their controller's counts.
    pub fn axle(&self) -> Axle {
        let Self { wheel_radius, track, canopen, odrive, roboclaw, arduino, .. } = *self;
        let (counts_per_turn, reversed) = match self.driver.as_str() {
            "odrive" => (odrive.gear_ratio, [odrive.left_reversed, odrive.right_reversed]),
            "roboclaw" => (roboclaw.counts_per_turn, [roboclaw.left_reversed, roboclaw.right_reversed]),
            "arduino" => (arduino.counts_per_turn, [false; 2]),
            _ => (canopen.counts_per_turn, [canopen.left_reversed, canopen.right_reversed]),
        };
        Axle { wheel_radius, track, counts_per_turn, reversed }
    }

    /// The drives, if they are CANopen's.
    pub fn can_drives(&self) -> canopen::CanOpenParameters {
        let CanOpenConfig {
            left_node, right_node, counts_per_turn, velocity_per_turn, ramp, bit_rate, ..
        } = self.canopen;
        let velocity_per_turn = velocity_per_turn.unwrap_or(counts_per_turn);
        canopen::CanOpenParameters {
            nodes: [left_node, right_node],
            axle: self.axle(),
            velocity_per_turn,
            ramp,
            bit_rate,
        }
    }

    /// The bus's bit rate, if the wheels are on CAN.
    pub fn bit_rate(&self) -> Option<u32> {
        match self.driver.as_str() {
            "canopen" => Some(self.canopen.bit_rate),
            "odrive" => Some(self.odrive.bit_rate),
            _ => None,
        }
    }

    /// Its model, if it takes joystick positions.
    pub fn chair(&self) -> Option<JoystickChair> {
        (self.input == DriveInput::Joystick).then(|| self.joystick.with_track(self.track))
    }

    pub(crate) fn trim(&self) -> Option<WheelScale> {
        self.wheel_radii.map(|radii| WheelScale {
            sizes: radii.map(|radius| radius / self.wheel_radius),
            track: self.track,
        })
    }

    /// Its driver.
    pub fn protocol(&self) -> Box<dyn Wheels> {
        self.driver.part().factory::<DriveFactory>()(self)
    }
}
