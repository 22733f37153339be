//! What a robot knows of its surroundings before it starts.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use amble_formats::atomic::written_at;
use amble_formats::{ros_map, survey};
use amble_nav::geometry::{Pose, Vec2};
use amble_nav::locate::Floor;
use amble_nav::obstacles::ObstacleMap;
use amble_nav::occupancy::Occupancy;
use amble_nav::slam::{MAP_RESOLUTION, Survey};
use amble_nav::terrain::{Going, Terrain};
use amble_nav::zones::Zones;
use serde::{Deserialize, Serialize};

use crate::marks::Marks;
use crate::messages::Chart;
use crate::robot_file::{PoseSource, Robot};
use crate::settings::Mistake;

/// Routes know of the zones within this distance of the start. The guard knows of them all, m.
pub const FURTHEST_FENCE: f64 = 5000.0;

#[derive(Clone, Default, Deserialize, Serialize)]
enum Ground {
    #[default]
    Unknown,
    Map(Occupancy),
    /// As [`survey::encode`] gives it.
    Survey(Vec<u8>),
    /// Obstacles on a floor that is otherwise open.
    Points(Arc<[[f64; 2]]>),
    /// Any of those, on ground that is not flat.
    Uneven(Box<Ground>, Arc<Terrain>),
}

/// All that a robot is given besides its own file. A recording holds it, so its layout is part of that format.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Dossier {
    ground: Ground,
    /// Each zone's mask, with its values.
    masks: BTreeMap<String, (Occupancy, Vec<u8>)>,
    /// Where it was when it last ran.
    pub last_pose: Option<Pose>,
}

/// What a simulator may tell a robot of its world.
#[derive(Default)]
pub struct Briefing {
    /// Points on all that is fixed.
    pub obstacles: Option<Arc<[[f64; 2]]>>,
    /// The ground's heights.
    pub terrain: Option<Arc<Terrain>>,
}

fn blame_map(robot: &Robot, problem: impl ToString) -> Mistake {
    robot.stack.blame(&["pose.map", "pose.source"], problem.to_string())
}

impl Dossier {
    /// Reads the robot's `pose.map`, its terrain and its masks. It takes from the `briefing` what it has no file for.
    pub fn read(robot: &Robot, Briefing { obstacles, terrain }: Briefing) -> Result<Self, Mistake> {
        let ground = match (&robot.file.pose.map, obstacles) {
            (Some(path), _) => read_ground(robot, path)?,
            (None, Some(points)) => Ground::Points(points),
            (None, None) if robot.file.pose.source == PoseSource::Map => {
                return Err(blame_map(
                    robot,
                    "`pose.source = \"map\"` needs a map; name its YAML file in `pose.map`",
                ));
            }
            (None, None) => Ground::Unknown,
        };
        let own = robot
            .file
            .terrain
            .grid
            .read()
            .map_err(|error| robot.stack.blame(&["terrain.file"], error.to_string()))?;
        let ground = match own.map(Arc::new).or(terrain) {
            Some(terrain) => Ground::Uneven(Box::new(ground), terrain),
            None => ground,
        };
        let mut masks = BTreeMap::new();
        for (name, path) in
            robot.file.zones.iter().filter_map(|(name, zone)| Some((name, zone.mask.as_ref()?)))
        {
            let blame = |error: ros_map::MapError| {
                robot.stack.blame(&[&format!("zones.{name}.mask")], error.to_string())
            };
            masks.insert(name.clone(), ros_map::read_with_values(path).map_err(blame)?);
        }
        Ok(Self { ground, masks, last_pose: None })
    }
}

fn read_ground(robot: &Robot, path: &Path) -> Result<Ground, Mistake> {
    let stored = survey::path_beside(path);
    let doubt = |file: &Path, doubt: &str| {
        if path.exists() && written_at(file) > written_at(path) {
            tracing::warn!("{}", blame_map(robot, doubt));
        }
    };
    if robot.file.pose.source != PoseSource::Slam {
        doubt(&stored, "more has been mapped since it was saved; `save-map` would add that");
        ros_map::read(path).map(Ground::Map).map_err(|error| blame_map(robot, error))
    } else if stored.exists() {
        doubt(
            &path.with_extension("pgm"),
            "its image has been edited, which counts only with `pose.source = \"map\"`",
        );
        survey::read(&stored)
            .map(|survey| Ground::Survey(survey::encode(&survey)))
            .map_err(|error| blame_map(robot, error))
    } else if path.exists() {
        let problem = format!(
            "mapping can go on only from a map that amble saved, and there is no {}",
            stored.display()
        );
        Err(blame_map(robot, problem + "; to drive on this one, set `pose.source = \"map\"`"))
    } else {
        Ok(Ground::Unknown)
    }
}

/// A robot's map, in each of the forms that its actors need.
#[derive(Clone, Default)]
pub struct Knowledge {
    pub(crate) dossier: Arc<Dossier>,
    pub(crate) obstacles: ObstacleMap,
    /// What it must find itself on before it moves.
    pub(crate) floor: Option<Arc<Floor>>,
    pub(crate) survey: Survey,
    pub(crate) zones: Arc<Zones>,
    /// The places and zones that were added from its console.
    pub marks: Marks,
    /// Where those are kept, if anywhere.
    pub marks_file: Option<PathBuf>,
}

impl Chart {
    pub(crate) fn of(marks: Marks, dossier: &Dossier, top_speed: f64) -> Self {
        let mut zones = Zones::default();
        marks
            .zones
            .iter()
            .for_each(|(name, zone)| zone.add_to(&mut zones, dossier.masks.get(name), top_speed));
        Self { marks: Arc::new(marks), zones: Arc::new(zones) }
    }
}

impl Knowledge {
    /// What `robot` makes of its dossier.
    pub fn of(dossier: Arc<Dossier>, robot: &Robot) -> Result<Self, Mistake> {
        let mut known = Self { dossier: dossier.clone(), ..Self::default() };
        known.take_in(&dossier.ground, robot)?;
        let Chart { zones, .. } =
            Chart::of(Marks::default().with_those_of(&robot.file), &dossier, robot.vehicle.top_speed);
        zones
            .fence(robot.file.pose.start().position, FURTHEST_FENCE)
            .for_each(|point| known.obstacles.fence(point));
        Ok(Self { zones, ..known })
    }

    fn take_in(&mut self, ground: &Ground, robot: &Robot) -> Result<(), Mistake> {
        let on_a_map = robot.file.pose.source == PoseSource::Map;
        match ground {
            Ground::Unknown => {}
            Ground::Map(map) => self.learn(map, on_a_map),
            Ground::Survey(bytes) => {
                self.survey =
                    survey::decode(bytes).ok_or_else(|| blame_map(robot, "its survey is damaged"))?;
                self.learn(&self.survey.draw(MAP_RESOLUTION), !self.survey.nodes.is_empty());
            }
            Ground::Points(points) => {
                let points: Vec<Vec2> = points.iter().copied().map(Into::into).collect();
                self.floor = on_a_map.then(|| Arc::new(Floor::among(&points)));
                points.iter().for_each(|point| self.obstacles.mark(*point));
            }
            Ground::Uneven(ground, terrain) => {
                self.obstacles.going = Some(Going::new(terrain.clone(), robot.going_rules()));
                self.take_in(ground, robot)?;
            }
        }
        Ok(())
    }

    fn learn(&mut self, map: &Occupancy, to_be_found_on: bool) {
        self.floor = to_be_found_on.then(|| Arc::new(Floor::of(map)));
        map.surface().for_each(|point| self.obstacles.mark(point));
    }
}
