//! From a file, what it extends and any overrides, to a robot that is known to make sense.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use amble_drivers::transport::Address;
use amble_nav::geometry::Footprint;
use amble_nav::kinematics::limits::{AccelLimits, Vehicle};
use amble_nav::maps::terrain::TraversabilityLimits;
use amble_nav::time::Seconds;

use super::{RobotFile, TerrainConfig, consistency};
use crate::settings::{
    InvalidSetting, Override, Schema, SettingsError, SettingsLayer, SettingsStack, nearest,
};

/// The robots that `extends` knows by name.
pub const PRESETS: [(&str, &str); 10] = [
    ("wheelchair", include_str!("../../../configs/robots/wheelchair.toml")),
    ("rear-drive", include_str!("../../../configs/robots/rear-drive.toml")),
    ("whill-cr2", include_str!("../../../configs/robots/whill-cr2.toml")),
    ("rover", include_str!("../../../configs/robots/rover.toml")),
    ("jackal", include_str!("../../../configs/robots/jackal.toml")),
    ("joystick-chair", include_str!("../../../configs/robots/joystick-chair.toml")),
    ("sluggish", include_str!("../../../configs/robots/sluggish.toml")),
    ("balancer", include_str!("../../../configs/robots/balancer.toml")),
    ("car", include_str!("../../../configs/robots/car.toml")),
    ("off-road", include_str!("../../../configs/robots/off-road.toml")),
];
/// A chain of `extends` that is longer than this is taken for a loop.
const LONGEST_CHAIN: usize = 16;

/// A robot file that has passed every check.
#[derive(Clone, Debug)]
pub struct CheckedRobot {
    /// Its settings.
    pub file: RobotFile,
    /// Its body and limits, as the mathematics needs them.
    pub vehicle: Vehicle,
    /// Where each setting came from.
    pub stack: SettingsStack,
}

impl CheckedRobot {
    /// What a robot file accepts.
    pub fn schema() -> &'static Schema {
        static SCHEMA: LazyLock<Schema> = LazyLock::new(Schema::of::<RobotFile>);
        &SCHEMA
    }

    /// The robot of the file `main`.
    pub fn load(main: SettingsLayer, overrides: &[Override]) -> Result<Self, SettingsError> {
        let robot = Self::assemble(main.checked(Self::schema())?, overrides, Self::schema())?;
        robot.warnings().iter().for_each(|doubt| tracing::warn!("{doubt}"));
        Ok(robot)
    }

    /// The robot of `main`, which has been checked against a `schema` that takes in the robot file's.
    pub fn assemble(
        main: SettingsLayer,
        overrides: &[Override],
        schema: &Schema,
    ) -> Result<Self, SettingsError> {
        let overrides =
            overrides.iter().map(|it| it.layer().checked(schema)).collect::<Result<Vec<_>, _>>()?;
        let extender = overrides.iter().rfind(|layer| layer.get("extends").is_some()).unwrap_or(&main);
        let mut bases: Vec<SettingsLayer> = Vec::new();
        while let Some(base) = base_of(bases.first().unwrap_or(extender), bases.len())? {
            bases.insert(0, base.checked(Self::schema())?);
        }
        let stack = SettingsStack::new(bases, main, overrides);
        let file: RobotFile = stack.merged()?;
        let vehicle =
            vehicle_of(&file).map_err(|error| stack.blame(&["body.footprint"], error.to_string()))?;
        SettingsError::unless_empty(consistency::mistakes(&file, &vehicle, &stack))?;
        Ok(Self { file, vehicle, stack })
    }

    /// What it makes of uneven ground.
    pub fn traversability_limits(&self) -> TraversabilityLimits {
        let TerrainConfig { sight, max_slope, roughness_cost, .. } = self.file.terrain;
        let (radius, wheel_diameter) =
            (self.vehicle.footprint.half_width(), 2.0 * self.file.drive.wheel_radius);
        TraversabilityLimits { radius, wheel_diameter, max_slope, roughness_cost, sight }
    }

    /// Settings that are allowed, but are probably not what was meant.
    pub fn warnings(&self) -> Vec<InvalidSetting> {
        consistency::warnings(&self.file, &self.vehicle, &self.stack)
    }

    /// Each device's address, which a real robot needs and a simulated one does not.
    pub fn addresses(&self) -> Result<BTreeMap<String, Address>, SettingsError> {
        let (mut addresses, mut mistakes) = (BTreeMap::new(), Vec::new());
        for (device, port) in self.file.ports() {
            match port.and_then(|port| port.parse().ok()) {
                Some(address) => drop(addresses.insert(device, address)),
                None => {
                    let or_else =
                        if device == "drive" { "" } else { ", or leave it out with `enabled = false`" };
                    let problem =
                        format!("not set; name the device's port, such as \"/dev/ttyUSB0\"{or_else}");
                    mistakes.push(self.stack.blame(&[&format!("{device}.port")], problem));
                }
            }
        }
        SettingsError::unless_empty(mistakes).map(|()| addresses)
    }
}

/// The layer that `layer` extends, being `depth` layers down the chain itself.
fn base_of(layer: &SettingsLayer, depth: usize) -> Result<Option<SettingsLayer>, SettingsError> {
    let Some(value) = layer.get("extends") else { return Ok(None) };
    let (name, origin) = (value.to_string(), value.origin().unwrap_or_default().to_owned());
    let wrong = |problem: String| InvalidSetting { origin, key: "extends".into(), problem }.into();
    if let Some((_, text)) = PRESETS.iter().find(|(preset, _)| *preset == name) {
        return Ok(Some(SettingsLayer::parse(text, &format!("the preset {name}"))?));
    }
    let path = layer.resolve(&name);
    if !path.is_file() {
        let preset = nearest(&name, PRESETS.map(|(preset, _)| preset)).unwrap_or_default();
        return Err(wrong(format!(
            "{} is no file and no preset; the nearest preset is \"{preset}\"",
            path.display()
        )));
    }
    if depth == LONGEST_CHAIN {
        return Err(wrong(format!("these files extend each other in a loop, or over {LONGEST_CHAIN} deep")));
    }
    SettingsLayer::read(&path).map(Some)
}

fn vehicle_of(file: &RobotFile) -> Result<Vehicle, amble_nav::geometry::FootprintError> {
    let RobotFile { limits, comfort, drive, .. } = file;
    Ok(Vehicle {
        footprint: Footprint::new(&file.body.footprint)?,
        track: drive.track,
        top_speed: limits.max_speed,
        reverse_speed: limits.max_reverse_speed,
        max_turn_rate: limits.max_turn_rate,
        linear: AccelLimits { accel: comfort.accel, jerk: comfort.jerk },
        angular: AccelLimits { accel: comfort.turn_accel, jerk: comfort.turn_jerk },
        braking: limits.braking,
        latency: Seconds(drive.latency),
        dynamics: file.vehicle.dynamics(drive.wheel_radius),
    })
}
