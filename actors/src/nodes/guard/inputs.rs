//! The latest of all that the guard has heard about the robot and what is round it.

use amble_drivers::{ImuReading, WheelReading};
use amble_nav::geometry::{Twist, Vec2};
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use amble_nav::safety::{LidarCoverage, ResponseEstimator};
use amble_nav::scan::{Beam, DeskewedScan, LidarMount, PersistenceFilter};
use amble_nav::time::Timestamp;
use amble_runtime::{Checkpoint, Input, Ports};

use super::geofence::Geofence;
use super::vehicle_monitor::VehicleMonitor;
use crate::config::SafetyConfig;
use crate::msgs::{DepthObstacles, LidarScan, MapToOdom, MarksUpdate, RememberedObstacles, VelocityRequest};

pub struct GuardInputPorts {
    pub scans: Input<LidarScan>,
    pub wheels: Input<WheelReading>,
    pub odometry: Input<OdometrySample>,
    pub requests: Input<VelocityRequest>,
    pub map_to_odom: Input<MapToOdom>,
    pub imu: Input<ImuReading>,
    /// Only if there is a stop button.
    pub button: Option<Input<Timestamp>>,
    pub health: Input<amble_runtime::Health>,
    /// Only if there is a tilted or upright lidar.
    pub depth_obstacles: Option<Input<DepthObstacles>>,
    pub marks_updates: Input<MarksUpdate>,
    pub remembered_obstacles: Input<RememberedObstacles>,
}

pub struct LevelLidar {
    mount: LidarMount,
    pub sweep: DeskewedScan,
    pub coverage: LidarCoverage,
    pub scanned_at: Option<Timestamp>,
}

pub struct GuardInputs {
    pub ports: GuardInputPorts,
    pub lidars: Vec<LevelLidar>,
    persistence: PersistenceFilter,
    pub depth_obstacles: Option<DepthObstacles>,
    remembered_obstacles: Option<RememberedObstacles>,
    pub odometry_buffer: OdometryBuffer,
    pub map_to_odom: Option<MapToOdom>,
    pub wheels_at: Option<Timestamp>,
    pub request: Option<VelocityRequest>,
    pub geofence: Geofence,
    pub vehicle_monitor: VehicleMonitor,
    pub wheels: ResponseEstimator,
}

impl GuardInputs {
    pub fn new(ports: GuardInputPorts, vehicle: &Vehicle, mounts: &[LidarMount], geofence: Geofence) -> Self {
        let lidar = |&mount| LevelLidar {
            mount,
            sweep: DeskewedScan::default(),
            coverage: LidarCoverage::default(),
            scanned_at: None,
        };
        Self {
            ports,
            lidars: mounts.iter().map(lidar).collect(),
            persistence: PersistenceFilter::default(),
            depth_obstacles: None,
            remembered_obstacles: None,
            odometry_buffer: OdometryBuffer::default(),
            map_to_odom: None,
            wheels_at: None,
            request: None,
            geofence,
            vehicle_monitor: VehicleMonitor::default(),
            wheels: ResponseEstimator::new(vehicle),
        }
    }

    pub fn update(&mut self, now: Timestamp, vehicle: &Vehicle, safety: &SafetyConfig, cx: &mut Ports) {
        while let Some(state) = cx.recv(&self.ports.odometry) {
            self.odometry_buffer.push(state);
            self.wheels.add_reading(state.at, state.twist);
        }
        while let Some(LidarScan { lidar, scan }) = cx.recv(&self.ports.scans) {
            let Some(lidar) = self.lidars.get_mut(lidar) else { continue };
            scan.deskew(&lidar.mount, &vehicle.footprint, &self.odometry_buffer, &mut lidar.sweep);
            self.persistence.confirm(&mut lidar.sweep);
            lidar.coverage.add(&lidar.sweep);
            lidar.scanned_at = Some(scan.raw.ended_at());
        }
        if let Some(WheelReading { at, battery, .. }) = cx.recv(&self.ports.wheels) {
            self.wheels_at = Some(at);
            if let Some(percent) = battery {
                self.vehicle_monitor.hear_battery(at, percent, safety);
            }
        }
        if let Some(ImuReading { at, tilt: Some(tilt), .. }) = cx.recv(&self.ports.imu) {
            self.vehicle_monitor.hear_tilt(at, tilt, safety);
        }
        while let Some(closed_at) = self.ports.button.as_ref().and_then(|button| cx.recv(button)) {
            self.vehicle_monitor.hear_button(closed_at);
        }
        self.depth_obstacles = self
            .ports
            .depth_obstacles
            .as_ref()
            .and_then(|depth_obstacles| cx.recv(depth_obstacles))
            .or(self.depth_obstacles.take());
        self.remembered_obstacles =
            cx.recv(&self.ports.remembered_obstacles).or(self.remembered_obstacles.take());
        self.request = cx.recv(&self.ports.requests).or(self.request);
        self.map_to_odom = cx.recv(&self.ports.map_to_odom).or(self.map_to_odom);
        if let Some(marks_update) = cx.recv(&self.ports.marks_updates) {
            self.geofence.zones = marks_update.zones;
        }
        self.geofence.move_to(self.map_to_odom, self.odometry_buffer.pose_at(now), &vehicle.footprint);
    }

    pub fn measured_twist(&self) -> Twist {
        self.odometry_buffer.latest().unwrap_or_default().twist
    }

    /// The obstacles that are certain, and those that are doubtful, in the odometry frame.
    pub fn obstacles(&self) -> (impl Iterator<Item = Vec2> + '_, impl Iterator<Item = Vec2> + '_) {
        let sweeps = || self.lidars.iter().map(|lidar| &lidar.sweep);
        // Where the beams are too far apart to tell dust from a thin pole, a lone return is taken for a pole.
        let may_be_dust =
            move |beam: &&Beam| beam.lone && sweeps().any(|sweep| sweep.would_resolve(beam.end));
        let hits = || sweeps().flat_map(|sweep| &sweep.beams).filter(|beam| beam.hit);
        let depth_obstacles = self.depth_obstacles.iter().flat_map(|it| it.points.iter().copied());
        let remembered_obstacles = self.remembered_obstacles.iter().flat_map(|it| it.0.iter().copied());
        (
            hits().filter(move |beam| !may_be_dust(beam)).map(|beam| beam.end).chain(depth_obstacles),
            hits().filter(may_be_dust).map(|beam| beam.end).chain(remembered_obstacles),
        )
    }

    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.persistence);
        state.include(&mut self.depth_obstacles);
        state.include(&mut self.remembered_obstacles);
        state.include(&mut self.odometry_buffer);
        state.include(&mut self.map_to_odom);
        state.include(&mut self.wheels_at);
        state.include(&mut self.request);
        self.geofence.checkpoint(state);
        state.include(&mut self.vehicle_monitor);
        self.wheels.checkpoint(state);
        for lidar in &mut self.lidars {
            state.include(&mut lidar.sweep);
            state.include(&mut lidar.coverage);
            state.include(&mut lidar.scanned_at);
        }
    }
}
