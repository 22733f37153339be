//! Settings that are each in range, and yet make no sense together.

use amble_drivers::drive::whill;
use amble_drivers::transport::Address;
use amble_drivers::transport::slcan;
use amble_nav::geometry::{Footprint, FootprintError};
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::time::Seconds;

use super::{
    ActorRole, COMMAND_TIMEOUT, JoystickConfig, PoseSource, RobotFile, SURROUNDINGS_LIFE, SWARM_COMMAND_LIFE,
    Step, VehicleConfig,
};
use crate::settings::{InvalidSetting, SettingsStack};

/// A body that reaches further than this, or a lidar further from it, was not measured in metres.
const LARGEST_BODY: f64 = 5.0;
const FURTHEST_MOUNT: f64 = 0.5;
/// A motor controller must stop within this of its last command.
const LONGEST_AUTO_STOP: Seconds = Seconds(0.5);
/// With room for rounding. A larger angle is probably in degrees.
pub(super) const FULL_TURN: f64 = 6.3;
pub(super) const NOT_ON_EARTH: &str =
    "expected [latitude, longitude] in degrees, within 90 and 180 either way";
pub(super) const IN_DEGREES: &str = "its angle is over a full turn; angles are in radians";

pub(super) fn mistakes(file: &RobotFile, vehicle: &Vehicle, stack: &SettingsStack) -> Vec<InvalidSetting> {
    let mut rules =
        ConsistencyCheck { file, stack, broken: Step::mistakes_in(&file.mission, Some(file), stack) };
    rules.names();
    rules.limits(vehicle);
    VehicleConfig::broken_rules(file).iter().for_each(|(keys, problem)| rules.require(false, keys, problem));
    rules.wheels();
    rules.lidars(vehicle);
    rules.outdoors(vehicle);
    rules.fleet(vehicle);
    for (name, problem) in file.zones.iter().filter_map(|(name, zone)| Some((name, zone.mistake()?))) {
        rules.require(false, &[&format!("zones.{name}")], problem);
    }
    let lacks_its_device =
        |stick: &JoystickConfig| stick.device.is_none() && stick.enabled.unwrap_or(stick.on_push.is_none());
    rules.require(!file.joystick.iter().any(lacks_its_device), &["joystick"], "the key `device` is missing");
    rules.ports();
    rules.timing();
    rules.injection();
    rules.broken
}

/// Settings that are allowed, but are probably not what was meant.
pub(super) fn warnings(file: &RobotFile, vehicle: &Vehicle, stack: &SettingsStack) -> Vec<InvalidSetting> {
    let mut rules = ConsistencyCheck { file, stack, broken: Step::warnings_in(&file.mission, stack) };
    let problem = "this robot's actors will be made to fail; never do that with someone in it";
    rules.require(
        !file.injection.enabled || !stack.sets("injection.enabled"),
        &["injection.enabled"],
        problem,
    );
    rules.require(
        file.pose.start.is_none_or(|start| start[2].abs() <= FULL_TURN),
        &["pose.start"],
        IN_DEGREES,
    );
    for (name, _) in file.places.iter().filter(|(_, spot)| spot.seems_in_degrees()) {
        rules.require(false, &[&format!("places.{name}"), "places"], IN_DEGREES);
    }
    rules.require(
        file.sees_towards(0, &vehicle.footprint),
        &["lidars"],
        "no lidar seems to look ahead, so the guard cannot stop for what is there",
    );
    let problem =
        "no lidar seems to look behind, so it would reverse blind; set `limits.max_reverse_speed = 0`";
    rules.require(
        file.sees_towards(180, &vehicle.footprint) || vehicle.reverse_speed == 0.0,
        &["lidars"],
        problem,
    );
    let problem = format!(
        "if the computer dies, the board drives on for {} s; build it with an `AUTO_STOP_INTERVAL` of 250, and say so here",
        file.drive.arduino.auto_stop
    );
    rules.require(!rules.stops_late(), &["drive.arduino.auto_stop", "drive.driver"], &problem);
    rules.broken
}

struct ConsistencyCheck<'a> {
    file: &'a RobotFile,
    stack: &'a SettingsStack,
    broken: Vec<InvalidSetting>,
}

impl ConsistencyCheck<'_> {
    fn require(&mut self, holds: bool, keys: &[&str], problem: &str) {
        if !holds {
            self.broken.push(self.stack.blame(keys, problem));
        }
    }

    fn names(&mut self) {
        let name = &self.file.name;
        let printable = (1..=64).contains(&name.trim().chars().count()) && !name.contains(char::is_control);
        self.require(printable, &["name"], "expected a name of 1 to 64 printable characters");
        for name in self.file.lidars.keys() {
            let plain = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
            self.require(plain, &[&format!("lidars.{name}")], "name a lidar with letters, digits, - and _");
        }
        for name in self.file.actors.lidars.keys() {
            let problem = format!("there is no `[lidars.{name}]`");
            self.require(self.file.lidars.contains_key(name), &[&format!("actors.lidars.{name}")], &problem);
        }
    }

    fn limits(&mut self, vehicle: &Vehicle) {
        let RobotFile { limits, comfort, drive, .. } = self.file;
        if let Some(solid) = &self.file.body.solid {
            let is_inside = solid.iter().all(|corner| vehicle.footprint.distance((*corner).into()) < 1e-6);
            self.require(
                is_inside,
                &["body.solid"],
                "its corners must be inside `body.footprint`, in metres",
            );
            // The solid part need not enclose the axle, as an outline must.
            let is_a_polygon = matches!(Footprint::new(solid), Ok(_) | Err(FootprintError::AxleOutside));
            self.require(
                is_a_polygon,
                &["body.solid"],
                "list at least three different corners, in order round it",
            );
        }
        let sized = (0.02..LARGEST_BODY).contains(&vehicle.footprint.radius());
        self.require(sized, &["body.footprint"], "this is no robot's size; give the corners in metres");
        self.require(
            drive.enabled,
            &["drive.enabled"],
            "a robot cannot do without its drive; remove this line",
        );
        let ordered = [
            (("comfort.accel", comfort.accel), ("limits.braking", limits.braking)),
            (("limits.braking", limits.braking), ("limits.max_accel", limits.max_accel)),
        ];
        for ((low_key, low), (high_key, high)) in ordered {
            let problem = format!("`{low_key}` ({low}) must be no more than `{high_key}` ({high})");
            self.require(low <= high, &[low_key, high_key], &problem);
        }
        let most = 2.0 * limits.max_accel / drive.track;
        let problem = format!(
            "with these wheels and `limits.max_accel`, `comfort.turn_accel` can be at most {most:.2}"
        );
        self.require(
            comfort.turn_accel <= most,
            &["comfort.turn_accel", "limits.max_accel", "drive.track"],
            &problem,
        );
    }

    fn stops_late(&self) -> bool {
        self.file.drive.driver.as_str() == "arduino"
            && self.file.drive.arduino.auto_stop > LONGEST_AUTO_STOP.as_secs()
    }

    fn wheels(&mut self) {
        let RobotFile { limits, drive, .. } = self.file;
        let (can, odrive) = (drive.canopen, drive.odrive);
        for (table, nodes, bit_rate) in [
            ("canopen", [can.left_node, can.right_node], can.bit_rate),
            ("odrive", [odrive.left_node, odrive.right_node], odrive.bit_rate),
        ] {
            let [right, left, rate] =
                ["right_node", "left_node", "bit_rate"].map(|key| format!("drive.{table}.{key}"));
            self.require(
                nodes[0] != nodes[1],
                &[&right, &left],
                "the two drives must have different node ids",
            );
            self.require(
                slcan::BIT_RATES.contains(&bit_rate),
                &[&rate],
                "expected 125000, 250000, 500000, 800000 or 1000000",
            );
        }
        let alike = drive.trim().is_none_or(|trim| trim.sizes.iter().all(|size| (0.8..1.25).contains(size)));
        self.require(
            alike,
            &["drive.wheel_radii"],
            "expected two radii within a fifth of `drive.wheel_radius`",
        );

        let has_a_stick = matches!(drive.driver.as_str(), "whill" | "arduino");
        let problem = "only a `whill` or an `arduino` can stand in for a joystick";
        self.require(drive.chair().is_none() || has_a_stick, &["drive.input", "drive.driver"], problem);
        let problem = "a chair must not drive on when its computer dies; build the board with an `AUTO_STOP_INTERVAL` of \
                       250, and set `drive.arduino.auto_stop = 0.25`";
        self.require(
            drive.chair().is_none() || !self.stops_late(),
            &["drive.arduino.auto_stop", "drive.driver"],
            problem,
        );

        let [forwards, backwards, difference] = match (drive.chair(), drive.driver.as_str()) {
            (Some(chair), _) => [chair.top_speed(), chair.top_speed(), f64::INFINITY],
            (None, "whill") => whill::TOP_SPEEDS,
            (None, _) => [f64::INFINITY; 3],
        };
        for (key, asked, most) in [
            ("limits.max_speed", limits.max_speed, forwards),
            ("limits.max_reverse_speed", limits.max_reverse_speed, backwards),
            ("limits.max_turn_rate", limits.max_turn_rate, difference / drive.track),
        ] {
            let problem = format!("this drive can do no more than {:.2}", (most * 100.0).floor() / 100.0);
            self.require(asked <= most, &[key], &problem);
        }
    }

    fn lidars(&mut self, vehicle: &Vehicle) {
        let problem =
            "the guard needs a level lidar; add a `[lidars.NAME]` table, or `extends = \"wheelchair\"`";
        self.require(self.file.level_lidars().next().is_some(), &["lidars"], problem);
        for (name, lidar) in self.file.enabled_lidars() {
            let key = |key: &str| format!("lidars.{name}{key}");
            self.require(
                lidar.mount.is_some(),
                &[&key("")],
                "the key `mount` is missing; give it as [x, y, theta]",
            );
            let problem = "a lidar with a `roll` or a `pitch` needs its `height` above the floor";
            self.require(
                lidar.mount_3d().is_none() || lidar.height.is_some(),
                &[&key(".pitch"), &key(".roll")],
                problem,
            );
            let on_board = vehicle.footprint.distance(lidar.mounting().pose.position) < FURTHEST_MOUNT;
            let problem =
                format!("`lidars.{name}` is far off the body; give both in metres from the axle's midpoint");
            self.require(on_board, &[&key(".mount"), "body.footprint"], &problem);
            let turn = lidar.mount.map_or(0.0, |[.., turn]| turn.abs());
            self.require(turn <= FULL_TURN, &[&key(".mount")], "its angle is over a full turn; use radians");
            let bauds = lidar.factory().bauds;
            self.require(
                !lidar.express || lidar.driver.as_str() == "rplidar",
                &[&key(".express")],
                "only an `rplidar` has express scans",
            );
            let supported = lidar.baud.is_none_or(|baud| bauds.contains(&baud));
            let problem = match bauds {
                [] => "this driver takes its settings from its own table".to_owned(),
                _ => format!("expected one of {bauds:?}"),
            };
            self.require(supported, &[&key(".baud")], &problem);
        }
    }

    fn outdoors(&mut self, vehicle: &Vehicle) {
        let (pose, gps) = (&self.file.pose, self.file.enabled_gps());
        let problem =
            "`pose.source = \"gps\"` needs a receiver; add a `[gps]` table, or choose another source";
        self.require(
            pose.source != PoseSource::Gps || gps.is_some(),
            &["pose.source", "gps.enabled"],
            problem,
        );
        let is_yaml = |path: &std::path::PathBuf| {
            path.extension().is_some_and(|it| ["yaml", "yml"].iter().any(|end| it.eq_ignore_ascii_case(end)))
        };
        self.require(pose.map.as_ref().is_none_or(is_yaml), &["pose.map"], "expected a map's .yaml file");
        self.require(pose.datum.is_none() || pose.origin().is_some(), &["pose.datum"], NOT_ON_EARTH);
        let on_board = gps.is_none_or(|gps| vehicle.footprint.distance(gps.mount.into()) < FURTHEST_MOUNT);
        self.require(
            on_board,
            &["gps.mount"],
            "the antenna is far off the body; give it in metres from the axle's midpoint",
        );
    }

    fn fleet(&mut self, vehicle: &Vehicle) {
        let RobotFile { fleet, pose, .. } = self.file;
        fleet.broken_rules().for_each(|(key, problem)| self.require(false, &[key], problem));
        if !fleet.enabled {
            return;
        }
        let width = 2.0 * vehicle.footprint.radius();
        let problem = format!("rovers of this size need a `fleet.spacing` of over {:.2}", width + 0.2);
        self.require(fleet.spacing > width + 0.2, &["fleet.spacing", "fleet.enabled"], &problem);
        let stopping =
            width + 2.0 * vehicle.top_speed * (0.6 + vehicle.top_speed / vehicle.linear.accel / 2.0);
        let problem = format!(
            "two rovers at this top speed need a `fleet.area` of {stopping:.1} to hear each other in time"
        );
        self.require(
            !fleet.has_radio() || fleet.area >= stopping,
            &["fleet.area", "limits.max_speed"],
            &problem,
        );
        let problem = "the fleet must share one frame; give every rover the same `pose.datum`";
        self.require(
            !fleet.has_radio() || pose.source != PoseSource::Gps || pose.datum.is_some(),
            &["fleet.listen", "fleet.connect"],
            problem,
        );
    }

    fn ports(&mut self) {
        let mut taken: Vec<(String, &str)> = Vec::new();
        for (device, port) in self.file.ports() {
            let (key, Some(port)) = (format!("{device}.port"), port) else { continue };
            if let Err(error) = port.parse::<Address>() {
                self.require(false, &[&key], &error.to_string());
            }
            let takes_can = device == "drive" && self.file.drive.bit_rate().is_some();
            self.require(
                takes_can || !port.starts_with("can://"),
                &[&key],
                "this device is not on a CAN bus",
            );
            if let Some((other, _)) = taken.iter().find(|(_, taken)| *taken == port) {
                self.require(false, &[&key, other], &format!("`{key}` and `{other}` name the same port"));
            }
            taken.push((key, port));
        }
        self.file
            .api
            .rules()
            .into_iter()
            .for_each(|(holds, keys, problem)| self.require(holds, keys, problem));
    }

    fn injection(&mut self) {
        let actors: Vec<String> = self.file.roles().map(|role| role.to_string()).collect();
        for (index, fault) in self.file.injection.faults.iter().enumerate() {
            let key = |key: &str| format!("injection.faults[{index}].{key}");
            self.require(
                actors.contains(&fault.target),
                &[&key("target")],
                &format!("expected one of {actors:?}"),
            );
            self.require(
                fault.until.is_none_or(|until| until > fault.at),
                &[&key("until")],
                "must be later than `at`",
            );
        }
    }

    fn timing(&mut self) {
        let RobotFile { actors, safety, .. } = self.file;
        let timeouts = [
            (ActorRole::Guidance, safety.command_timeout, "safety.command_timeout"),
            (ActorRole::Guard, COMMAND_TIMEOUT.as_secs(), ""),
            (ActorRole::Drive, COMMAND_TIMEOUT.as_secs(), ""),
            (ActorRole::Tracker, SURROUNDINGS_LIFE.as_secs(), ""),
            (ActorRole::Swarm, SWARM_COMMAND_LIFE.as_secs(), ""),
        ];
        for (role, timeout, timeout_key) in timeouts {
            let least = 2.0 / timeout;
            let problem =
                format!("`{role}` times out after {timeout} s, so its rate must be at least {least:.1}");
            self.require(
                actors.slot(role).rate >= least,
                &[&format!("actors.{role}.rate"), timeout_key],
                &problem,
            );
        }
        for reflex in [ActorRole::Guard, ActorRole::Drive] {
            let registered = self.file.roles().filter(|role| matches!(role, ActorRole::Registered(_)));
            for slow in
                ActorRole::SINGLE.into_iter().chain(registered).filter(|&role| !actors.slot(role).reflex)
            {
                let keys = [reflex, slow].map(|role| format!("actors.{role}.priority"));
                let problem =
                    format!("`{reflex}` must have a higher priority than `{slow}`, which could delay it");
                self.require(
                    actors.slot(reflex).priority > actors.slot(slow).priority,
                    &[&keys[0], &keys[1]],
                    &problem,
                );
            }
        }
    }
}
