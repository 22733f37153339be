//! The robot file. Each key's meaning, unit, range and default stand here and nowhere else.

mod api;
mod consistency;
mod controller_tables;
mod coverage;
mod devices;
mod drive_drivers;
mod fleet;
mod guidance;
mod injection;
mod lidar_drivers;
mod load;
mod methods;
mod motor_controllers;
pub(crate) mod parts;
mod registered_drivers;
mod route;
mod schedule;
mod steps;
mod terrain;
mod vehicle;
mod vehicle_model;
mod wheel_scale;
mod wheels;
mod zones;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub use api::ApiConfig;
pub use coverage::Occluder;
pub use devices::*;
pub use drive_drivers::DriveDriver;
pub use fleet::*;
pub use guidance::*;
pub use injection::*;
pub use lidar_drivers::LidarDriver;
pub use load::{CheckedRobot, PRESETS};
pub use methods::*;
pub use motor_controllers::*;
use parts::{ActorSection, PartTables};
pub use parts::{Part, RegistrationError, Settings, register};
pub use registered_drivers::RegisteredSensor;
pub(crate) use registered_drivers::SensorFactory;
pub use route::*;
pub use schedule::{ActorRole, ActorsConfig, OnFailure};
pub(crate) use schedule::{COMMAND_TIMEOUT, SLICE_PAUSE, SURROUNDINGS_LIFE, SWARM_COMMAND_LIFE};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub(crate) use steps::StepFactory;
pub use steps::{FailurePolicy, Forever, MissionFile, PathPart, Repetitions, Side, Spot, Step, Target};
pub use terrain::{TerrainConfig, TerrainFile};
pub use vehicle::*;
pub use vehicle_model::{VehicleConfig, VehicleModel};
pub(crate) use wheel_scale::WheelScale;
pub use wheels::*;
pub use zones::{Zone, ZoneKind};

/// The built-in drivers, controllers, planners and swarm laws.
pub(crate) fn built_in_parts() -> impl Iterator<Item = Part> {
    [
        lidar_drivers::drivers(),
        drive_drivers::drivers(),
        guidance::controllers(),
        route::planners(),
        fleet::laws(),
    ]
    .into_iter()
    .flatten()
}

/// One robot: its body, its devices and how it behaves.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct RobotFile {
    /// The robot's name in logs and results.
    pub name: String,
    /// A preset, or the path of another robot file, on which this one builds.
    pub extends: Option<String>,
    /// The folder in which `amble run` keeps the map, the last pose and its recordings. Left out, it is `STATE_DIRECTORY` if that
    /// is set, as under systemd, and otherwise the robot file's own.
    #[schemars(extend("format" = "path"))]
    pub storage: Option<PathBuf>,
    /// The steps to carry out as soon as it starts.
    pub mission: Vec<Step>,
    /// Places that `goto` can name: `[x, y]` or `[x, y, theta]`, in m and rad.
    pub places: BTreeMap<String, Spot>,
    /// Places to keep out of or go slowly in, by name.
    pub zones: BTreeMap<String, Zone>,
    /// Its outline.
    pub body: BodyConfig,
    /// What kind of vehicle it is.
    pub vehicle: VehicleConfig,
    /// What it can do.
    pub limits: LimitsConfig,
    /// What is pleasant to ride.
    pub comfort: ComfortConfig,
    /// Its wheels.
    pub drive: DriveConfig,
    /// Its lidars, by name.
    pub lidars: BTreeMap<String, LidarConfig>,
    /// Its gyro.
    pub imu: Option<ImuConfig>,
    /// Its GPS receiver.
    pub gps: Option<GpsConfig>,
    /// Its rider's stick.
    pub joystick: Option<JoystickConfig>,
    /// Its wired stop button.
    pub stop_button: Option<StopButtonConfig>,
    /// How it knows where it is.
    pub pose: PoseConfig,
    /// The ground, where that is not flat.
    pub terrain: TerrainConfig,
    /// How it finds the way.
    pub route: RouteConfig,
    /// How it steers.
    pub guidance: GuidanceConfig,
    /// How it works with other rovers.
    pub fleet: FleetConfig,
    /// When it stops.
    pub safety: SafetyConfig,
    /// Where it takes orders.
    pub api: ApiConfig,
    /// What it records.
    pub record: RecordConfig,
    /// When and where each actor runs.
    pub actors: ActorsConfig,
    /// Faults to strike its own actors with, as a drill.
    pub injection: InjectionConfig,
    /// The tables of registered actors and sensors.
    #[serde(flatten)]
    pub parts: PartTables<ActorSection>,
}

impl Default for RobotFile {
    fn default() -> Self {
        Self {
            name: "robot".into(),
            extends: None,
            storage: None,
            mission: Vec::new(),
            places: BTreeMap::new(),
            zones: BTreeMap::new(),
            body: BodyConfig::default(),
            vehicle: VehicleConfig::default(),
            limits: LimitsConfig::default(),
            comfort: ComfortConfig::default(),
            drive: DriveConfig::default(),
            lidars: BTreeMap::new(),
            imu: None,
            gps: None,
            joystick: None,
            stop_button: None,
            pose: PoseConfig::default(),
            terrain: TerrainConfig::default(),
            route: RouteConfig::default(),
            guidance: GuidanceConfig::default(),
            fleet: FleetConfig::default(),
            safety: SafetyConfig::default(),
            api: ApiConfig::default(),
            record: RecordConfig::default(),
            actors: ActorsConfig::default(),
            injection: InjectionConfig::default(),
            parts: PartTables::default(),
        }
    }
}

impl RobotFile {
    /// Its name, made safe as the start of a file's.
    pub fn stem(&self) -> String {
        self.name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_")
    }

    /// The lidars that are not disabled: the level ones first, and each kind in order of name.
    pub fn enabled_lidars(&self) -> impl Iterator<Item = (&str, &LidarConfig)> {
        self.level_lidars().chain(self.lidars_that(false))
    }

    /// Those of them that are neither tilted nor upright.
    pub fn level_lidars(&self) -> impl Iterator<Item = (&str, &LidarConfig)> {
        self.lidars_that(true)
    }

    fn lidars_that(&self, are_level: bool) -> impl Iterator<Item = (&str, &LidarConfig)> {
        let all = self.lidars.iter().map(|(name, lidar)| (name.as_str(), lidar));
        all.filter(move |(_, lidar)| lidar.enabled && lidar.mount_3d().is_none() == are_level)
    }

    /// True if a lidar is tilted or upright.
    pub(crate) fn has_depth(&self) -> bool {
        self.lidars_that(false).next().is_some()
    }

    /// The devices behind the `[imu]` and the `[gps]` table. One autopilot that serves for both counts as the IMU.
    fn imu_and_gps(&self) -> [Option<DeviceConfig<'_>>; 2] {
        let (imu, gps) = (self.enabled_imu(), self.enabled_gps());
        let autopilot = Autopilot {
            imu: imu.filter(|imu| imu.driver == ImuDriver::Mavlink),
            gps: gps.filter(|gps| gps.driver == GpsDriver::Mavlink),
        };
        let on_one_port = |(imu, gps): (&ImuConfig, &GpsConfig)| {
            imu.port.as_ref().zip(gps.port.as_ref()).is_none_or(|(a, b)| a == b)
        };
        if autopilot.imu.zip(autopilot.gps).is_some_and(on_one_port) {
            return [Some(DeviceConfig::Autopilot(autopilot)), None];
        }
        [
            autopilot
                .imu
                .map(|_| DeviceConfig::Autopilot(Autopilot { gps: None, ..autopilot }))
                .or(imu.map(DeviceConfig::Imu)),
            autopilot
                .gps
                .map(|_| DeviceConfig::Autopilot(Autopilot { imu: None, ..autopilot }))
                .or(gps.map(DeviceConfig::Gps)),
        ]
    }

    /// The IMU, unless there is none or it is disabled.
    pub fn enabled_imu(&self) -> Option<&ImuConfig> {
        self.imu.as_ref().filter(|imu| imu.enabled)
    }

    /// The GPS receiver, unless there is none or it is disabled.
    pub(crate) fn enabled_gps(&self) -> Option<&GpsConfig> {
        self.gps.as_ref().filter(|gps| gps.enabled)
    }

    /// The rider's stick, unless there is none or it is disabled.
    pub(crate) fn enabled_joystick(&self) -> Option<&PathBuf> {
        self.joystick.as_ref().filter(|stick| stick.enabled != Some(false))?.device.as_ref()
    }

    /// What a push of either stick does to a mission.
    pub(crate) fn stick_override(&self) -> StickOverride {
        self.joystick.as_ref().and_then(|stick| stick.on_push).unwrap_or(StickOverride::Cancel)
    }

    /// The stop button, unless there is none or it is disabled.
    pub(crate) fn enabled_stop_button(&self) -> Option<&StopButtonConfig> {
        self.stop_button.as_ref().filter(|button| button.enabled != Some(false))
    }

    /// Each enabled device, with the actor that owns it.
    pub fn devices(&self) -> impl Iterator<Item = (ActorRole<'_>, DeviceConfig<'_>)> {
        let lidars =
            self.enabled_lidars().map(|(name, lidar)| (ActorRole::Lidar(name), DeviceConfig::Lidar(lidar)));
        let [imu, gps] = self.imu_and_gps();
        let (imu, gps) = (imu.map(|imu| (ActorRole::Imu, imu)), gps.map(|gps| (ActorRole::Gps, gps)));
        let button = self
            .enabled_stop_button()
            .map(|button| (ActorRole::StopButton, DeviceConfig::StopButton(button)));
        [(ActorRole::Drive, DeviceConfig::Drive(&self.drive))]
            .into_iter()
            .chain(lidars)
            .chain(imu)
            .chain(gps)
            .chain(button)
            .chain(self.parts.enabled().filter(|(part, _)| part.is_a_sensor).map(|(part, table)| {
                (ActorRole::Registered(part), DeviceConfig::Registered(RegisteredSensor { part, table }))
            }))
    }

    /// Each of its actors.
    pub fn roles(&self) -> impl Iterator<Item = ActorRole<'_>> {
        let has = |role: &ActorRole<'_>| match role {
            ActorRole::Drive | ActorRole::Imu | ActorRole::Gps | ActorRole::StopButton => false,
            ActorRole::Joystick => self.enabled_joystick().is_some(),
            ActorRole::Swarm => self.fleet.enabled,
            ActorRole::Depth => self.has_depth(),
            ActorRole::Mapper => self.pose.matches_scans(),
            _ => true,
        };
        let registered = self.parts.enabled().map(|(part, _)| part).filter(|part| !part.is_a_sensor);
        let others = ActorRole::SINGLE.into_iter().filter(has).chain(registered.map(ActorRole::Registered));
        self.devices().map(|(role, _)| role).chain(others)
    }

    /// Gives each enabled device the port that `port_of` finds for its name.
    pub fn set_ports(&mut self, port_of: impl Fn(&str) -> Option<String>) {
        let lidars = self.lidars.iter_mut().map(|(name, lidar)| (ActorRole::Lidar(name), &mut lidar.port));
        let (imu, gps) = (
            self.imu.as_mut().map(|imu| (ActorRole::Imu, &mut imu.port)),
            self.gps.as_mut().map(|gps| (ActorRole::Gps, &mut gps.port)),
        );
        let button = self.stop_button.as_mut().map(|button| (ActorRole::StopButton, &mut button.port));
        for (role, port) in [(ActorRole::Drive, &mut self.drive.port)]
            .into_iter()
            .chain(lidars)
            .chain(imu)
            .chain(gps)
            .chain(button)
        {
            *port = port_of(&role.to_string());
        }
        for (name, table) in self.parts.iter_mut() {
            table.extend(port_of(name).map(|port| ("port".to_owned(), port.into())));
        }
    }

    /// Each enabled device's name, with its port if it has been given one.
    pub fn ports(&self) -> Vec<(String, Option<&str>)> {
        self.devices().map(|(role, device)| (role.to_string(), device.port())).collect()
    }
}

#[cfg(test)]
mod tests;
