//! The robot's pose in the map, for whatever needs only the latest.

use amble_nav::geometry::Pose;
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_runtime::{Checkpoint, Input, Ports};

use crate::msgs::MapToOdom;

pub struct LatestPose {
    odometry: Input<OdometrySample>,
    corrections: Input<MapToOdom>,
    pub state: Option<OdometrySample>,
    pub map_to_odom: Option<MapToOdom>,
}

impl LatestPose {
    pub fn new(odometry: Input<OdometrySample>, corrections: Input<MapToOdom>) -> Self {
        Self { odometry, corrections, state: None, map_to_odom: None }
    }

    pub fn update(&mut self, ports: &mut Ports) {
        self.state = ports.recv(&self.odometry).or(self.state);
        self.map_to_odom = ports.recv(&self.corrections).or(self.map_to_odom);
    }

    pub fn pose(&self) -> Option<Pose> {
        Some(self.map_to_odom?.odometry_in_map.compose(self.state?.pose))
    }

    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.state);
        state.include(&mut self.map_to_odom);
    }
}
