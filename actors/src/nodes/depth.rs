//! The `depth` actor: keeps the 3D map of the tilted and upright lidars, and tells guard and tracker what it bars.

use std::sync::Arc;

use amble_nav::costmap::voxel_layer::{LidarMount3d, VoxelLayer};
use amble_nav::geometry::Vec2;
use amble_nav::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use amble_nav::maps::zones::Zones;
use amble_nav::time::Timestamp;
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output};

use crate::msgs::{DepthObstacles, LidarScan, LocalCostmap, MapToOdom, MarksUpdate};

pub struct DepthPorts {
    pub scans: Input<LidarScan>,
    pub odometry: Input<OdometrySample>,
    pub local_costmap: Input<LocalCostmap>,
    pub map_to_odom: Input<MapToOdom>,
    pub marks_updates: Input<MarksUpdate>,
    pub depth_obstacles: Output<DepthObstacles>,
}

pub struct DepthActor {
    pub ports: DepthPorts,
    pub map: VoxelLayer,
    pub height: f64,
    /// The number of its first lidar.
    pub first: usize,
    /// Each of its lidars, with the end of its last scan.
    pub lidars: Vec<(LidarMount3d, Timestamp)>,
    pub track: OdometryBuffer,
    pub walkers: Vec<Vec2>,
    pub map_to_odom: Option<MapToOdom>,
    pub zones: Arc<Zones>,
}

impl Actor for DepthActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        while let Some(state) = cx.recv(&self.ports.odometry) {
            self.track.push(state);
        }
        if let Some(LocalCostmap { people, .. }) = cx.recv(&self.ports.local_costmap) {
            self.walkers =
                people.iter().filter(|person| person.walks).map(|person| person.position).collect();
        }
        self.map_to_odom = cx.recv(&self.ports.map_to_odom).or(self.map_to_odom);
        if let Some(marks_update) = cx.recv(&self.ports.marks_updates) {
            self.zones = marks_update.zones;
        }
        let to_map = self
            .map_to_odom
            .filter(|map_to_odom| map_to_odom.is_localized)
            .map(|map_to_odom| map_to_odom.odometry_in_map.frame());
        let is_on_a_ramp =
            |point: Vec2| to_map.is_some_and(|it| self.zones.ramp_depth(it.to_parent(point)) > 0.0);
        let mut has_news = false;
        while let Some(LidarScan { lidar, scan }) = cx.recv(&self.ports.scans) {
            if let Some((mount_3d, scanned_at)) =
                lidar.checked_sub(self.first).and_then(|own| self.lidars.get_mut(own))
            {
                self.map.observe(&scan, mount_3d, &self.track, &self.walkers, is_on_a_ramp);
                (*scanned_at, has_news) = (scan.raw.ended_at(), true);
            }
        }
        let stalest = self.lidars.iter().zip(self.first..).min_by(|a, b| a.0.1.total_cmp(&b.0.1));
        if let Some((&(_, at), lidar)) = stalest.filter(|_| has_news) {
            let points: Arc<[Vec2]> = self.map.depth_obstacles(self.height).collect();
            cx.send(&self.ports.depth_obstacles, DepthObstacles { at, lidar, points });
        }
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.map.checkpoint(state);
        state.include(&mut self.track);
        state.include(&mut self.walkers);
        state.include(&mut self.map_to_odom);
        state.include_shared(&mut self.zones);
        self.lidars.iter_mut().for_each(|(_, scanned_at)| state.include(scanned_at));
    }
}
