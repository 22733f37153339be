//! The drive's table, and the driver that it chooses.

use amble_drivers::canopen::{self, CanOpen};
use amble_drivers::whill::{self, Whill};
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
    /// Its serial device, or for CAN, an SLCAN adapter's or `can://INTERFACE`.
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
    /// The drives of `canopen`.
    pub canopen: CanOpenDrives,
}

/// The protocols of wheels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DriveDriver {
    /// A WHILL wheelchair.
    Whill,
    /// Two CiA 402 drives.
    Canopen,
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
            canopen: CanOpenDrives::default(),
        }
    }
}

impl Drive {
    /// The drives, if they are CANopen's.
    pub fn can_drives(&self) -> canopen::Drives {
        let CanOpenDrives {
            left_node,
            right_node,
            left_reversed,
            right_reversed,
            counts_per_turn,
            velocity_per_turn,
            ramp,
            bit_rate,
        } = self.canopen;
        canopen::Drives {
            nodes: [left_node, right_node],
            reversed: [left_reversed, right_reversed],
            counts_per_turn,
            velocity_per_turn: velocity_per_turn.unwrap_or(counts_per_turn),
            ramp,
            bit_rate,
            wheel_radius: self.wheel_radius,
            track: self.track,
        }
    }

    pub(crate) fn protocol(&self) -> Box<dyn amble_drivers::Wheels> {
        let model = match self.model {
            WhillModel::Cr2 => whill::Model::Cr2,
            WhillModel::Cr => whill::Model::Cr,
        };
        match self.driver {
            DriveDriver::Whill => Box::new(Whill::new(model, self.wheel_radius, self.track)),
            DriveDriver::Canopen => Box::new(CanOpen::new(self.can_drives())),
        }
    }
}

/// The `[drive.canopen]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct CanOpenDrives {
    /// The left drive's node id.
    #[schemars(range(min = 1, max = 126))]
    pub left_node: u8,
    /// The right drive's node id.
    #[schemars(range(min = 1, max = 126))]
    pub right_node: u8,
    /// True if a positive velocity rolls the left wheel backwards.
    pub left_reversed: bool,
    /// True if a positive velocity rolls the right wheel backwards.
    pub right_reversed: bool,
    /// The drives' units of position in one turn of a wheel, gearing included.
    #[schemars(range(min = 50.0, max = 1e8))]
    pub counts_per_turn: f64,
    /// The drives' units of velocity in one turn of a wheel a second. Left out, the unit is counts a second.
    #[schemars(range(min = 50.0, max = 1e8))]
    pub velocity_per_turn: Option<f64>,
    /// The acceleration, braking and quick-stop ramp to set, in the drives' own units. It must be at least
    /// `limits.braking` at the wheel. Left out, the drives keep the ramps that they have.
    #[schemars(range(min = 1, max = 4e9))]
    pub ramp: Option<u32>,
    /// The bus's bit rate, for an SLCAN adapter: 125000, 250000, 500000, 800000 or 1000000.
    #[schemars(range(min = 125_000, max = 1_000_000))]
    pub bit_rate: u32,
}

impl Default for CanOpenDrives {
    fn default() -> Self {
        Self {
            left_node: 1,
            right_node: 2,
            left_reversed: true,
            right_reversed: false,
            counts_per_turn: 4096.0,
            velocity_per_turn: None,
            ramp: None,
            bit_rate: 500_000,
        }
    }
}
