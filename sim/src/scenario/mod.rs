//! From a scenario file to a world and robots that are known to make sense.

mod faults;
mod file;
mod terrain;

use std::sync::{Arc, LazyLock};

use amble_actors::robot_file::{PoseSource, Robot};
use amble_actors::settings::{Layer, Mistake, Override, Schema, SettingsError, Stack, nearest};
use amble_actors::{Briefing, Dossier, Knowledge};
use amble_formats::{people, ros_map};
use amble_nav::geodesy::LatLon;
use amble_nav::geometry::{Pose, Shape, Vec2};
use amble_nav::occupancy::{Cell, Occupancy};
use amble_nav::terrain::Terrain;
pub use faults::{Fault, FaultKind};
pub use file::*;

use crate::crowd::Crowd;
use crate::relief::Relief;
use crate::world::World;

/// The scenarios that `amble demo` knows by name. The first is its default.
pub const DEMOS: [(&str, &str); 9] = [
    ("office", include_str!("../../../configs/scenarios/office.toml")),
    ("field", include_str!("../../../configs/scenarios/field.toml")),
    ("button", include_str!("../../../configs/scenarios/button.toml")),
    ("aggregate", include_str!("../../../configs/scenarios/aggregate.toml")),
    ("forage", include_str!("../../../configs/scenarios/forage.toml")),
    ("sluggish", include_str!("../../../configs/scenarios/sluggish.toml")),
    ("balancer", include_str!("../../../configs/scenarios/balancer.toml")),
    ("car", include_str!("../../../configs/scenarios/car.toml")),
    ("off-road", include_str!("../../../configs/scenarios/off-road.toml")),
];
/// The spacing of the points in which a known world is handed over, m.
const KNOWN_SPACING: f64 = 0.025;
const LONGEST_KNOWN_IN_KM: f64 = 200.0;
/// Along the rows of a map.
const MOST_EDGES: usize = 2_000_000;
/// No wall or post is larger, m.
const LARGEST_THING: f64 = 10_000.0;

/// A scenario that has passed every check.
pub struct Scenario {
    /// Its settings, less the robots.
    pub file: ScenarioFile,
    /// Its robots.
    pub robots: Vec<Entrant>,
    pub(crate) datum: LatLon,
    pub(crate) world: Arc<World>,
    pub(crate) crowd: Arc<Crowd>,
    pub(crate) terrain: Option<Arc<Terrain>>,
}

/// One robot of a scenario.
pub struct Entrant {
    /// What its actors are told.
    pub robot: Robot,
    /// Where it truly starts.
    pub start: Pose,
    /// True if it is handed the fixed obstacles.
    pub knows_world: bool,
    /// What it knows at the start.
    pub known: Knowledge,
    pub(crate) rider: Option<RiderEntry>,
    pub(crate) actual: Actual,
}

impl Scenario {
    /// What a scenario file accepts.
    pub fn schema() -> &'static Schema {
        static SCHEMA: LazyLock<Schema> = LazyLock::new(Schema::of::<ScenarioFile>);
        &SCHEMA
    }

    /// What one of its robots accepts.
    pub fn robot_schema() -> &'static Schema {
        static SCHEMA: LazyLock<Schema> = LazyLock::new(Schema::of::<RobotEntry>);
        &SCHEMA
    }

    /// The scenario of the file `main`. An override may set one of the scenario's keys, one of a robot's keys in
    /// every robot, or, as `robots.NAME.KEY`, in one.
    pub fn load(main: Layer, overrides: &[Override]) -> Result<Self, SettingsError> {
        let mut main = main.checked(Self::schema())?;
        let entries = main.split_off("robots");
        let for_robots =
            |it: &&Override| it.key.starts_with("robots.") || Self::robot_schema().has_section(&it.key);
        let (for_robots, own): (Vec<_>, Vec<_>) = overrides.iter().partition(for_robots);
        let own = own.into_iter().map(|it| match it.key.as_str() {
            "robots" => Err(it.blame("set one robot's key as robots.NAME.KEY".into()).into()),
            _ => it.layer().checked(Self::schema()),
        });
        let stack = Stack::new(Vec::new(), main, own.collect::<Result<_, _>>()?);
        let file: ScenarioFile = stack.merged()?;
        if entries.is_empty() {
            return Err(stack.blame(&["robots"], "a scenario needs at least one `[[robots]]` table").into());
        }
        let loaded = entries.into_iter().map(|entry| Entrant::load(entry, &for_robots));
        let (names, mut robots): (Vec<String>, Vec<Entrant>) = loaded.collect::<Result<_, _>>()?;
        let off_the_earth = || stack.blame(&["world.datum"], "expected [latitude, longitude] in degrees");
        let datum = LatLon::new(file.world.datum[0], file.world.datum[1]).ok_or_else(off_the_earth)?;
        robots
            .iter_mut()
            .for_each(|entrant| _ = entrant.robot.file.pose.datum.get_or_insert(file.world.datum));
        let names = || names.iter().map(String::as_str);
        let stray = |it: &&&Override| {
            it.key.starts_with("robots.") && names().all(|name| key_for(name, it).is_none())
        };
        if let Some(stray) = for_robots.iter().find(stray) {
            let name = nearest(&stray.key, names()).unwrap_or_default();
            return Err(stray
                .blame(format!("expected robots.NAME.KEY, with a robot's name such as `{name}`"))
                .into());
        }

        let unreadable = |key: &str, error: &dyn std::error::Error| stack.blame(&[key], error.to_string());
        let map = file
            .world
            .map
            .as_deref()
            .map(ros_map::read)
            .transpose()
            .map_err(|error| unreadable("world.map", &error))?;
        let walks = file.world.people.as_deref().map(people::read).transpose();
        let crowd = Crowd::new(
            walks.map_err(|error| unreadable("world.people", &error))?.unwrap_or_default(),
            &file.world.walkers,
        );
        let mut shapes = drawn_shapes(&file.world, &stack)?;
        if map
            .as_ref()
            .is_some_and(|map| map.cells.windows(2).filter(|pair| pair[0] != pair[1]).count() > MOST_EDGES)
        {
            return Err(stack
                .blame(
                    &["world.map"],
                    format!("it has over {MOST_EDGES} edges; crop it, or clean it of specks"),
                )
                .into());
        }
        shapes.extend(map.iter().flat_map(Occupancy::walls));
        let outline_of = |shape: &Shape| match shape {
            Shape::Segment(from, to) => (to - from).norm(),
            Shape::Disc(_, radius) => std::f64::consts::TAU * radius,
        };
        if robots.iter().any(|it| it.knows_world)
            && shapes.iter().map(outline_of).sum::<f64>() > LONGEST_KNOWN_IN_KM * 1e3
        {
            return Err(stack
                .blame(
                    &["world"],
                    format!("`knows_world` can hand over up to {LONGEST_KNOWN_IN_KM} km of walls"),
                )
                .into());
        }

        let terrain = terrain::terrain_of(&file.world, &stack)?.map(Arc::new);
        brief(&mut robots, &shapes, terrain.as_ref())?;
        for Entrant { robot: Robot { file: own, .. }, .. } in &mut robots {
            let faults =
                file.faults.iter().filter(|fault| fault.robot == own.name).filter_map(Fault::of_an_actor);
            own.injection.faults.retain(|_| own.injection.enabled);
            own.injection.faults.extend(faults);
            own.injection.enabled = !own.injection.faults.is_empty();
        }

        let world = Arc::new(World::new(shapes).with(Relief::new(&file.world.slabs, &file.world.pits)));
        let scenario = Self { file, robots, datum, world, crowd: Arc::new(crowd), terrain };
        let faults =
            (0..scenario.file.faults.len()).filter_map(|index| scenario.mistake_in_fault(index, &stack));
        let starts =
            (0..scenario.robots.len()).filter_map(|index| scenario.mistake_in_robot(index, map.as_ref()));
        SettingsError::unless_empty(starts.chain(faults).collect())?;
        let mut doubts: Vec<Mistake> =
            scenario.robots.iter().flat_map(|entrant| entrant.robot.doubts()).collect();
        if let Some([first, last]) =
            scenario.crowd.span().filter(|[first, last]| *first > scenario.file.time_limit || *last < 0.0)
        {
            let problem = format!(
                "nobody would appear, since `t` runs from {first} to {last}; count it from the start, in s"
            );
            doubts.push(stack.blame(&["world.people"], problem));
        }
        doubts.dedup();
        doubts.iter().for_each(|doubt| tracing::warn!("{doubt}"));
        Ok(scenario)
    }

    /// How many of its robots make a recording.
    pub fn recorded_robots(&self) -> usize {
        self.robots.iter().filter(|entrant| entrant.robot.file.record.enabled).count()
    }

    /// The outlines of all that is fixed.
    pub fn shapes(&self) -> impl Iterator<Item = Shape> + '_ {
        self.world.shapes().iter().copied().chain(self.world.relief.edges(f64::INFINITY))
    }

    /// How many fixed shapes and how many people there are.
    pub fn population(&self) -> (usize, usize) {
        (self.world.shapes().len(), self.crowd.size())
    }

    fn mistake_in_robot(&self, index: usize, map: Option<&Occupancy>) -> Option<Mistake> {
        let Entrant { robot: Robot { file, vehicle, stack }, start, .. } = &self.robots[index];
        if self.robots[..index].iter().any(|other| other.robot.file.name == file.name) {
            return Some(stack.blame(
                &["name"],
                format!("two robots are called \"{}\"; give each its own `name`", file.name),
            ));
        }
        let actual = &self.robots[index].actual;
        if let Some(name) = actual.mounts.keys().find(|name| !file.lidars.contains_key(*name)) {
            return Some(
                stack.blame(&[&format!("actual.mounts.{name}")], format!("there is no `[lidars.{name}]`")),
            );
        }
        if actual
            .wheel_radii
            .iter()
            .flatten()
            .any(|radius| !(0.5..2.0).contains(&(radius / file.drive.wheel_radius)))
        {
            return Some(
                stack.blame(
                    &["actual.wheel_radii"],
                    "expected two radii of half to twice `drive.wheel_radius`",
                ),
            );
        }
        let in_a_solid =
            map.and_then(|map| map.cell_at(start.position)).is_some_and(|cell| cell != Cell::Free);
        if in_a_solid || self.world.clearance(&vehicle.footprint, *start) <= 0.0 {
            return Some(stack.blame(&["start", "pose.start"], "the robot would start inside an obstacle"));
        }
        if self.terrain.as_ref().is_some_and(|terrain| terrain.height(start.position).is_none()) {
            return Some(
                stack.blame(
                    &["start", "pose.start"],
                    "the robot would start where the terrain has no heights",
                ),
            );
        }
        let stopping = vehicle.top_speed * (vehicle.latency + vehicle.top_speed / vehicle.linear.accel)
            + vehicle.footprint.radius();
        if let Some((name, _)) = file.level_lidars().find(|(_, lidar)| lidar.simulated.range < stopping) {
            let problem =
                format!("`lidars.{name}` must see {stopping:.1} m for the robot to stop from its top speed");
            return Some(
                stack.blame(&[&format!("lidars.{name}.simulated.range"), "limits.max_speed"], problem),
            );
        }
        let (name, _) =
            file.enabled_lidars().find(|(_, lidar)| lidar.simulated.rate * file.safety.scan_timeout < 1.2)?;
        let problem = format!(
            "`lidars.{name}` scans too seldom for `safety.scan_timeout`, and would always stop the robot"
        );
        Some(stack.blame(&[&format!("lidars.{name}.simulated.rate"), "safety.scan_timeout"], problem))
    }

    fn mistake_in_fault(&self, index: usize, stack: &Stack) -> Option<Mistake> {
        let fault = &self.file.faults[index];
        let blame =
            |key: &str, problem: String| Some(stack.blame(&[&format!("faults[{index}].{key}")], problem));
        let files = || self.robots.iter().map(|entrant| &entrant.robot.file);
        let Some(file) = files().find(|file| file.name == fault.robot) else {
            let name = nearest(&fault.robot, files().map(|file| file.name.as_str())).unwrap_or_default();
            return blame("robot", format!("there is no such robot; the nearest is \"{name}\""));
        };
        fault.mistake(file).and_then(|(key, problem)| blame(key, problem))
    }
}

impl Entrant {
    /// The robot, and the name by which overrides know it, which one of them may have changed.
    fn load(entry: Layer, overrides: &[&Override]) -> Result<(String, Self), SettingsError> {
        let load = |name: Option<&str>| {
            let applied = |it: &&Override| match it.key.starts_with("robots.") {
                true => key_for(name?, it).map(|key| it.with_key(key)),
                false => Some((*it).clone()),
            };
            Robot::assemble(
                entry.clone(),
                &overrides.iter().filter_map(applied).collect::<Vec<_>>(),
                Scenario::robot_schema(),
            )
        };
        // The name may come from a file that the entry extends.
        let name = entry
            .get("name")
            .map_or_else(|| load(None).map(|robot| robot.file.name), |name| Ok(name.to_string()))?;
        let mut robot = load(Some(&name))?;

        #[derive(serde::Deserialize)]
        struct Extras {
            start: Option<[f64; 3]>,
            knows_world: Option<bool>,
            rider: Option<RiderEntry>,
            #[serde(default)]
            actual: Actual,
        }
        let Extras { start, knows_world, rider, actual } = robot.stack.merged()?;
        let start = start.or(robot.file.pose.start).unwrap_or_default();
        robot.file.pose.start.get_or_insert(start);
        let (knows_world, known) = (knows_world.unwrap_or_default(), Knowledge::default());
        Ok((name, Self { robot, start: start.into(), knows_world, known, rider, actual }))
    }
}

/// Gives each robot its own map, or else the world's shapes if it is to know them.
fn brief(robots: &mut [Entrant], shapes: &[Shape], terrain: Option<&Arc<Terrain>>) -> Result<(), Mistake> {
    let on_a_map = |entrant: &Entrant| entrant.robot.file.pose.source == PoseSource::Map;
    let outlines = || shapes.iter().flat_map(|shape| shape.outline(KNOWN_SPACING)).map(Into::into).collect();
    let points: Option<Arc<[[f64; 2]]>> = robots.iter().any(|it| it.knows_world).then(outlines);
    let mut worlds = [None, None];
    for entrant in robots {
        let robot = &entrant.robot;
        let briefing = Briefing {
            obstacles: points.clone().filter(|_| entrant.knows_world),
            terrain: terrain.filter(|_| entrant.knows_world || robot.file.terrain.sight.is_some()).cloned(),
        };
        // A fleet shares one copy of the world.
        let is_flat = terrain.is_none() && robot.file.terrain.grid.file.is_none();
        let is_usual =
            is_flat && entrant.knows_world && robot.file.pose.map.is_none() && robot.file.zones.is_empty();
        let shared = is_usual.then_some(&mut worlds[usize::from(on_a_map(entrant))]);
        entrant.known = match shared {
            Some(Some(known)) => Knowledge::clone(known),
            slot => {
                let known = Knowledge::of(Arc::new(Dossier::read(robot, briefing)?), robot)?;
                slot.into_iter().for_each(|slot| *slot = Some(known.clone()));
                known
            }
        };
    }
    Ok(())
}

/// The robot's own key, if the override is `robots.NAME.KEY`.
fn key_for<'a>(name: &str, it: &'a Override) -> Option<&'a str> {
    it.key.strip_prefix("robots.")?.strip_prefix(name)?.strip_prefix('.')
}

fn drawn_shapes(world: &WorldFile, stack: &Stack) -> Result<Vec<Shape>, Mistake> {
    let wall = |(index, &[x1, y1, x2, y2]): (usize, &[f64; 4])| {
        let (from, to) = (Vec2::new(x1, y1), Vec2::new(x2, y2));
        let too_long = || {
            stack.blame(
                &[&format!("world.walls[{index}]")],
                format!("a wall can be up to {LARGEST_THING} m long"),
            )
        };
        ((to - from).norm() <= LARGEST_THING).then_some(Shape::Segment(from, to)).ok_or_else(too_long)
    };
    let post = |(index, &[x, y, radius]): (usize, &[f64; 3])| {
        let problem = || {
            stack.blame(
                &[&format!("world.posts[{index}]")],
                format!("expected a radius above 0 and up to {LARGEST_THING}"),
            )
        };
        (radius > 0.0 && radius <= LARGEST_THING)
            .then_some(Shape::Disc(Vec2::new(x, y), radius))
            .ok_or_else(problem)
    };
    world.walls.iter().enumerate().map(wall).chain(world.posts.iter().enumerate().map(post)).collect()
}
