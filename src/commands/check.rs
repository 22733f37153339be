//! `amble check`.

use std::path::PathBuf;
use std::process::ExitCode;

use amble_actors::config::{ActorRole, CheckedRobot, MissionFile, Occluder, PRESETS, RobotFile};
use amble_actors::settings::SettingsLayer;
use amble_formats::ros_map;
use amble_nav::maps::occupancy::{Cell, OccupancyGrid};
use amble_sim::scenario::Scenario;
use clap::Args;
use serde_json::{Value, json};

use super::{SetFlags, say, say_json};
use crate::error::Error;

#[derive(Args)]
pub struct CheckArgs {
    /// A robot file, a scenario or a mission (TOML), or a ROS map (YAML).
    file: PathBuf,
    /// Print it as JSON, with every default filled in.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    set: SetFlags,
}

/// What a file means, for programs and for people.
struct FileSummary {
    json: Value,
    text: String,
}

impl CheckArgs {
    pub fn run(self) -> Result<ExitCode, Error> {
        let extension = self.file.extension().unwrap_or_default().to_ascii_lowercase();
        let meaning = match extension.to_str() {
            Some("yaml" | "yml") => self.map()?,
            Some("pgm" | "png" | "survey") => {
                return Err(Error::Usage("give the map's YAML file, which names its image".into()));
            }
            _ => self.settings()?,
        };
        if self.json {
            say_json(&meaning.json);
        } else {
            say(format_args!("{} is {}", self.file.display(), meaning.text));
        }
        Ok(ExitCode::SUCCESS)
    }

    fn refuse_overrides(&self, kind: &str) -> Result<(), Error> {
        let error =
            || Error::Usage(format!("--set applies to robot files and scenarios, and this is {kind}"));
        self.set.assignments.is_empty().then_some(()).ok_or_else(error)
    }

    fn map(&self) -> Result<FileSummary, Error> {
        self.refuse_overrides("a map")?;
        let OccupancyGrid { width, height, resolution, origin, cells } = ros_map::read(&self.file)?;
        let count = |kind| cells.iter().filter(|cell| **cell == kind).count();
        let [occupied, free, unknown] = [Cell::Occupied, Cell::Free, Cell::Unknown].map(count);
        let origin: [f64; 3] = origin.into();
        Ok(FileSummary {
            json: json!({
                "kind": "map", "width": width, "height": height, "resolution": resolution, "origin": origin,
                "occupied": occupied, "free": free, "unknown": unknown,
            }),
            text: format!(
                "a map of {width} x {height} cells of {resolution} m, from {origin:?}: \
                 {occupied} occupied, {free} free and {unknown} unknown"
            ),
        })
    }

    fn settings(&self) -> Result<FileSummary, Error> {
        let layer = SettingsLayer::read(&self.file)?;
        if layer.keys().any(|key| Scenario::schema().has_section(key)) && layer.get("extends").is_none() {
            let overrides = self.set.overrides(&[Scenario::schema(), Scenario::robot_schema()])?;
            return Ok(scenario(&Scenario::load(layer, &overrides)?));
        }
        if layer.keys().eq(["mission"]) {
            self.refuse_overrides("a mission")?;
            let steps = MissionFile::load(layer, None)?.mission;
            let text = format!("a mission of {} step(s)", steps.len());
            return Ok(FileSummary { json: json!({ "kind": "mission", "mission": steps }), text });
        }
        let robot = CheckedRobot::load(layer, &self.set.overrides(&[CheckedRobot::schema()])?)?;
        amble_actors::check_graph(&robot)?;
        crate::map_saver::recall(&mut robot.clone(), &self.file)?;
        if let Err(missing) = robot.addresses() {
            missing.to_string().lines().for_each(|line| tracing::warn!("`amble run` would refuse: {line}"));
        }
        let text = format!("a robot file for {}", describe(&robot, "no port yet"));
        Ok(FileSummary {
            json: extended(
                json!(robot.file),
                json!({ "kind": "robot", "blind_sectors": robot.file.blind_sectors(&robot.vehicle.footprint) }),
            ),
            text,
        })
    }
}

fn scenario(scenario: &Scenario) -> FileSummary {
    let (shapes, people) = scenario.population();
    let (time_limit, faults) = (scenario.file.time_limit, scenario.file.faults.len());
    let mut text = format!(
        "a scenario of up to {time_limit} s, with {shapes} walls and posts, {people} people and {faults} faults"
    );
    let mut robots = Vec::new();
    for scenario_robot in &scenario.robots {
        let start: [f64; 3] = scenario_robot.start.into();
        text += &format!("\nfrom {start:.2?}: {}", describe(&scenario_robot.robot, "simulated"));
        robots.push(extended(
            json!(scenario_robot.robot.file),
            json!({ "start": start, "knows_world": scenario_robot.knows_world }),
        ));
    }
    FileSummary {
        json: extended(json!(scenario.file), json!({ "kind": "scenario", "robots": robots })),
        text,
    }
}

fn extended(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

fn has_a_preset_footprint(file: &RobotFile) -> bool {
    let preset = |name: &str| {
        CheckedRobot::assemble(
            SettingsLayer::parse(&format!("extends = \"{name}\""), name).ok()?,
            &[],
            CheckedRobot::schema(),
        )
        .ok()
    };
    PRESETS
        .iter()
        .filter_map(|(name, _)| preset(name))
        .any(|it| it.file.body.footprint == file.body.footprint)
}

fn in_words(blind_sectors: &[[i32; 2]]) -> String {
    if blind_sectors.is_empty() {
        return "nowhere, as the lidars see all round the body".into();
    }
    let sector = |&[from, to]: &[i32; 2]| {
        let sides = [(0, "ahead"), (90, "to the left"), (180, "behind"), (270, "to the right")];
        let holds = |(degrees, _): &(i32, &str)| (degrees - from).rem_euclid(360) <= to - from;
        let named: Vec<&str> = sides.into_iter().filter(holds).map(|(_, side)| side).collect();
        let named = if named.is_empty() { String::new() } else { format!(" ({})", named.join(", ")) };
        let [from, to] = [from, to].map(|degrees| (degrees + 179).rem_euclid(360) - 179);
        format!("from {from} anticlockwise to {to} degrees{named}")
    };
    blind_sectors.iter().map(sector).collect::<Vec<_>>().join(", ")
}

fn describe(CheckedRobot { file, vehicle, .. }: &CheckedRobot, without_a_port: &str) -> String {
    let extent = |axis: usize| {
        let along = || file.body.footprint.iter().map(|corner| corner[axis]);
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    let (limits, settings) = (&file.limits, json!(file));
    let chosen = |key: &str| {
        settings.pointer(&format!("/{}", key.replace('.', "/"))).and_then(Value::as_str).unwrap_or_default()
    };
    let unmeasured = match has_a_preset_footprint(file) {
        true => ", as in a preset; the footprint must be measured on your robot, with its rider or load",
        false => "",
    };
    let occluder = Occluder::of(&file.body);
    let within =
        file.level_lidars().filter(|(_, lidar)| !occluder.hides_from(lidar.mounting().pose.position, 0.0));
    let unhindered: String = within
        .map(|(name, _)| {
            format!("; `lidars.{name}` is within the body, and is taken to see over or under it")
        })
        .collect();
    let mut lines = vec![
        ("body".to_owned(), format!("{:.2} x {:.2} m{unmeasured}", extent(0), extent(1))),
        ("blind".into(), in_words(&file.blind_sectors(&vehicle.footprint)) + &unhindered),
        (
            "speed".into(),
            format!(
                "{} m/s, {} in reverse, {} rad/s",
                limits.max_speed, limits.max_reverse_speed, limits.max_turn_rate
            ),
        ),
    ];
    for (device, port) in file.ports() {
        let driver = Some(chosen(&format!("{device}.driver"))).filter(|driver| !driver.is_empty());
        let what: Vec<&str> = driver.into_iter().chain([port.unwrap_or(without_a_port)]).collect();
        lines.push((device, what.join(", ")));
    }
    let registered = file.roles().filter(|role| matches!(role, ActorRole::Registered(_)));
    let registered: Vec<String> = registered.map(|role| role.to_string()).collect();
    if !registered.is_empty() {
        lines.push(("own actors".into(), registered.join(", ")));
    }
    lines.extend(
        [
            ("pose.source", chosen("pose.source")),
            ("route.planner", file.route.planner.as_str()),
            ("guidance.controller", file.guidance.law.as_str()),
            ("api.listen", chosen("api.listen")),
        ]
        .map(|(key, value)| (key.into(), value.into())),
    );
    if !file.places.is_empty() {
        lines.push(("places".into(), file.places.keys().cloned().collect::<Vec<_>>().join(", ")));
    }
    let after_a_fault =
        if file.safety.auto_resume { "goes on by itself" } else { "waits for `amble ctl resume`" };
    lines.push(("after a fault".into(), after_a_fault.into()));
    lines.push((
        "mission".into(),
        match file.mission.len() {
            0 => "none; it waits for orders".into(),
            steps => format!("{steps} step(s), begun at once"),
        },
    ));
    lines
        .into_iter()
        .fold(format!("\"{}\"", file.name), |text, (what, value)| format!("{text}\n  {what:19} {value}"))
}
