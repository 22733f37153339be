//! What a robot knows of its surroundings before it starts.

use std::path::Path;
use std::sync::Arc;

use amble_formats::atomic::written_at;
use amble_formats::{ros_map, survey};
use amble_nav::geometry::{Pose, Vec2};
use amble_nav::locate::Floor;
use amble_nav::obstacles::ObstacleMap;
use amble_nav::occupancy::Occupancy;
use amble_nav::slam::{MAP_RESOLUTION, Survey};
use amble_nav::zones::Zones;

use crate::robot_file::{PoseSource, Robot};
use crate::settings::Mistake;

/// Routes know of the zones within this distance of the start. The guard knows of them all, m.
const FURTHEST_FENCE: f64 = 5000.0;

/// A robot's map, in each of the forms that its actors need.
#[derive(Clone, Default)]
pub struct Knowledge {
    pub(crate) obstacles: ObstacleMap,
    /// What it must find itself on before it moves.
    pub(crate) floor: Option<Arc<Floor>>,
    pub(crate) survey: Survey,
    pub(crate) zones: Arc<Zones>,
    /// Where it was when it last ran.
    pub last_pose: Option<Pose>,
}

impl Knowledge {
    /// What the robot's `pose.map` and its zones hold.
    pub fn load(robot: &Robot) -> Result<Self, Mistake> {
        Self::load_map(robot)?.with_zones_of(robot)
    }

    /// The same knowledge, with the robot's zones.
    pub fn with_zones_of(mut self, robot: &Robot) -> Result<Self, Mistake> {
        let mut zones = Zones::default();
        for (name, zone) in &robot.file.zones {
            let added = zone.add_to(&mut zones, robot.vehicle.top_speed);
            added.map_err(|error| robot.stack.blame(&[&format!("zones.{name}.mask")], error.to_string()))?;
        }
        zones
            .fence(robot.file.pose.start().position, FURTHEST_FENCE)
            .for_each(|point| self.obstacles.fence(point));
        Ok(Self { zones: Arc::new(zones), ..self })
    }

    fn load_map(robot: &Robot) -> Result<Self, Mistake> {
        let blame = |problem: String| robot.stack.blame(&["pose.map", "pose.source"], problem);
        let source = robot.file.pose.source;
        let Some(path) = &robot.file.pose.map else {
            let problem = "`pose.source = \"map\"` needs a map; name its YAML file in `pose.map`";
            return if source == PoseSource::Map { Err(blame(problem.into())) } else { Ok(Self::default()) };
        };
        let stored = survey::path_beside(path);
        let is_newer_than_the_map = |file: &Path| path.exists() && written_at(file) > written_at(path);
        if source == PoseSource::Slam && is_newer_than_the_map(&path.with_extension("pgm")) {
            tracing::warn!(
                "{}",
                blame("its image has been edited, which counts only with `pose.source = \"map\"`".into())
            );
        }
        if source != PoseSource::Slam {
            if is_newer_than_the_map(&stored) {
                tracing::warn!(
                    "{}",
                    blame("more has been mapped since it was saved; `save-map` would add that".into())
                );
            }
            let map = ros_map::read(path).map_err(|error| blame(error.to_string()))?;
            return Ok(Self::of(&map, source == PoseSource::Map));
        }
        if stored.exists() {
            let survey = survey::read(&stored).map_err(|error| blame(error.to_string()))?;
            Ok(Self {
                survey: survey.clone(),
                ..Self::of(&survey.draw(MAP_RESOLUTION), !survey.nodes.is_empty())
            })
        } else if path.exists() {
            Err(blame(format!(
                "mapping can go on only from a map that amble saved, and there is no {}; \
                 to drive on this one, set `pose.source = \"map\"`",
                stored.display()
            )))
        } else {
            Ok(Self::default())
        }
    }

    fn of(map: &Occupancy, to_be_found_on: bool) -> Self {
        let mut known = Self { floor: to_be_found_on.then(|| Arc::new(Floor::of(map))), ..Self::default() };
        map.surface().for_each(|point| known.obstacles.mark(point));
        known
    }

    /// The knowledge of a robot that is told of these obstacles, on a floor that is otherwise open.
    pub fn among(points: &[Vec2], to_be_found_on: bool) -> Self {
        let mut known =
            Self { floor: to_be_found_on.then(|| Arc::new(Floor::among(points))), ..Self::default() };
        points.iter().for_each(|point| known.obstacles.mark(*point));
        known
    }
}
