//! What a robot knows of its surroundings before it starts.

use std::path::PathBuf;
use std::sync::Arc;

use amble_formats::pose_graph;
use amble_nav::costmap::obstacle_layer::ObstacleLayer;
use amble_nav::geometry::Vec2;
use amble_nav::localization::scan_matching::LikelihoodField;
use amble_nav::localization::slam::{MAP_RESOLUTION, PoseGraph};
use amble_nav::maps::occupancy::OccupancyGrid;
use amble_nav::maps::terrain::Traversability;
use amble_nav::maps::zones::Zones;

use crate::config::{CheckedRobot, PoseSource};
use crate::marks::Marks;
use crate::msgs::MarksUpdate;
use crate::settings::InvalidSetting;
use crate::site::files::{SiteFiles, TerrainData, blame_map};

/// Routes know of the zones within this distance of the start. The guard knows of them all, m.
pub const FURTHEST_FENCE: f64 = 5000.0;

/// A robot's map, in each of the forms that its actors need.
#[derive(Clone, Default)]
pub struct SiteMaps {
    pub(crate) site_files: Arc<SiteFiles>,
    pub(crate) obstacles: ObstacleLayer,
    /// What it must find itself on before it moves.
    pub(crate) likelihood_field: Option<Arc<LikelihoodField>>,
    pub(crate) pose_graph: PoseGraph,
    /// The zones of its file.
    pub zones: Arc<Zones>,
    /// The places and zones that were added from its console.
    pub marks: Marks,
    /// Where those are kept, if anywhere.
    pub marks_file: Option<PathBuf>,
}

impl MarksUpdate {
    pub(crate) fn of(marks: Marks, site_files: &SiteFiles, top_speed: f64) -> Self {
        let mut zones = Zones::default();
        marks
            .zones
            .iter()
            .for_each(|(name, zone)| zone.add_to(name, &mut zones, site_files.masks.get(name), top_speed));
        Self { marks: Arc::new(marks), zones: Arc::new(zones) }
    }
}

impl SiteMaps {
    /// What `robot` makes of its site files.
    pub fn of(site_files: Arc<SiteFiles>, robot: &CheckedRobot) -> Result<Self, InvalidSetting> {
        let mut known = Self { site_files: site_files.clone(), ..Self::default() };
        known.take_in(&site_files.ground, robot)?;
        let MarksUpdate { zones, .. } = MarksUpdate::of(
            Marks::default().with_those_of(&robot.file),
            &site_files,
            robot.vehicle.top_speed,
        );
        zones
            .fence(robot.file.pose.start().position, FURTHEST_FENCE)
            .for_each(|point| known.obstacles.fence(point));
        Ok(Self { zones, ..known })
    }

    fn take_in(&mut self, ground: &TerrainData, robot: &CheckedRobot) -> Result<(), InvalidSetting> {
        let on_a_map = robot.file.pose.source == PoseSource::Map;
        match ground {
            TerrainData::Unknown => {}
            TerrainData::Map(map) => self.learn(&map.with_solid_fringes(), on_a_map),
            TerrainData::Survey(bytes) => {
                self.pose_graph =
                    pose_graph::decode(bytes).ok_or_else(|| blame_map(robot, "its survey is damaged"))?;
                self.learn(&self.pose_graph.draw(MAP_RESOLUTION), !self.pose_graph.nodes.is_empty());
            }
            TerrainData::Points(points) => {
                let points: Vec<Vec2> = points.iter().copied().map(Into::into).collect();
                self.likelihood_field = on_a_map.then(|| Arc::new(LikelihoodField::among(&points)));
                self.obstacles.mark_given_map(points);
            }
            TerrainData::Uneven(ground, terrain) => {
                self.obstacles.traversability =
                    Some(Traversability::new(terrain.clone(), robot.traversability_limits()));
                self.take_in(ground, robot)?;
            }
        }
        Ok(())
    }

    fn learn(&mut self, map: &OccupancyGrid, to_be_found_on: bool) {
        self.likelihood_field = to_be_found_on.then(|| Arc::new(LikelihoodField::of(map)));
        self.obstacles.mark_given_map(map.surface());
    }
}
