//! The ports of each built-in actor that owns no device.

use std::sync::Arc;

use crate::nodes::depth::{DepthActor, DepthPorts};
use crate::nodes::guard::{
    Geofence, GuardActor, GuardInputPorts, GuardInputs, GuardPorts, HealthWatch, Sticks,
};
use crate::nodes::guidance::{GuidanceActor, GuidancePorts};
use crate::nodes::mapper::{MapperActor, MapperPorts};
use crate::nodes::mission::{MissionActor, MissionPorts};
use crate::nodes::odometry::OdometryActor;
use crate::nodes::pose::{
    DeadReckoning, GpsLocalizer, PoseActor, PoseEstimator, ScanLocalizer, ScanLocalizerPorts, SlipDetector,
};
use crate::nodes::route::{RouteActor, RoutePorts};
use crate::nodes::swarm::{SwarmActor, SwarmPorts};
use crate::nodes::tracker::{TrackerActor, TrackerPorts};
use amble_nav::costmap::voxel_layer::VoxelLayer;
use amble_nav::kinematics::odometry_buffer::OdometryBuffer;
use amble_nav::localization::mcl::MapLocalizer;
use amble_nav::localization::scan_matching::LikelihoodField;
use amble_nav::localization::slam::PoseGraph;
use amble_nav::localization::wheel_odometry::OdometryFilter;
use amble_nav::maps::terrain::Traversability;
use amble_nav::perception::world_model::WorldModel;
use amble_nav::scan::{GroundFilter, PersistenceFilter};
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::Overflow::KeepLatest;

use super::{AIRWAVES, BACKLOG, GraphBuilder, HISTORY, MAILBOX};
use crate::behaviors::MissionSite;
use crate::config::{ActorRole, CheckedRobot, ControllerSetup, PoseSource};
use crate::site::maps::SiteMaps;

impl GraphBuilder<'_> {
    pub(super) fn guard(&mut self, traversability: Option<Traversability>) {
        let (CheckedRobot { file, vehicle, .. }, topics, mounts) =
            (self.robot, self.topics, self.mounts.clone());
        let geofence = Geofence::new(self.zones.clone(), traversability);
        let mut node = self.node(ActorRole::Guard);
        let signals = node.waking_input(topics.signals, MAILBOX);
        let inputs = GuardInputPorts {
            scans: node.waking_input(topics.scans, KeepLatest),
            wheels: node.input(topics.wheels, KeepLatest),
            odometry: node.input(topics.odometry, HISTORY),
            requests: node.input(topics.velocity_requests, KeepLatest),
            map_to_odom: node.input(topics.map_to_odom, KeepLatest),
            imu: node.input(topics.imu, KeepLatest),
            button: file.enabled_stop_button().map(|_| node.input(topics.button, HISTORY)),
            health: node.waking_input(topics.health, KeepLatest),
            depth_obstacles: file.has_depth().then(|| node.waking_input(topics.depth_obstacles, KeepLatest)),
            marks_updates: node.input(topics.marks_updates, KeepLatest),
            remembered_obstacles: node.input(topics.remembered_obstacles, KeepLatest),
        };
        let ports = GuardPorts {
            signals,
            sticks: Sticks::new(
                [topics.own_stick, topics.remote_stick].map(|topic| node.input(topic, KeepLatest)),
            ),
            missions: node.waking_input(topics.running_mission, KeepLatest),
            hints: node.input(topics.pose_hints, KeepLatest),
            stop_requests: node.waking_input(topics.stop_requests, KeepLatest),
            heartbeats: node.input(topics.heartbeats, KeepLatest),
            commands: node.output(topics.wheel_commands),
            states: node.output(topics.guard_states),
        };
        node.run(GuardActor::new(
            ports,
            GuardInputs::new(inputs, vehicle, &mounts, geofence),
            vehicle,
            HealthWatch::new(file.roles()),
            file.safety.clone(),
            Seconds(file.actors.slot(ActorRole::Guard).rate.recip()),
        ));
    }

    pub(super) fn odometry(&mut self) {
        let (CheckedRobot { vehicle, .. }, topics) = (self.robot, self.topics);
        let mut node = self.node(ActorRole::Odometry);
        let odometry = OdometryActor {
            wheels: node.waking_input(topics.wheels, KeepLatest),
            gyro: node.input(topics.imu, HISTORY),
            states: node.output(topics.odometry),
            odometry_filter: OdometryFilter::new(vehicle.track),
            track: vehicle.track,
        };
        node.run(odometry);
    }

    pub(super) fn pose(&mut self, known: &SiteMaps) {
        let (CheckedRobot { file, vehicle, .. }, topics, mounts) =
            (self.robot, self.topics, self.mounts.clone());
        let (mut node, start) = (self.node(ActorRole::Pose), file.pose.start());
        let estimator = match (file.pose.source, file.enabled_gps()) {
            (PoseSource::Slam | PoseSource::Map, _) => {
                let ports = ScanLocalizerPorts {
                    hints: node.input(topics.pose_hints, KeepLatest),
                    mapper_replies: node.input(topics.mapper_replies, MAILBOX),
                    mapper_requests: node.output(topics.mapper_requests),
                    diagnostics: node.output(topics.diagnostics),
                };
                let hints =
                    known.site_files.last_pose.into_iter().chain(file.pose.start.map(Into::into)).collect();
                let localizer = known
                    .likelihood_field
                    .clone()
                    .map(|likelihood_field| MapLocalizer::new(likelihood_field, hints));
                let maps = file.pose.source == PoseSource::Slam;
                PoseEstimator::Scans(
                    Box::new(ScanLocalizer::new(ports, mounts.len(), start, localizer, maps)),
                    None,
                )
            }
            (PoseSource::Gps, Some(gps)) => {
                let inputs = (node.input(topics.gps, HISTORY), node.input(topics.imu, HISTORY));
                PoseEstimator::Gps(Box::new(GpsLocalizer::new(
                    inputs,
                    &file.pose,
                    gps,
                    file.enabled_imu().is_some(),
                )))
            }
            _ => PoseEstimator::Odometry(DeadReckoning::new(start, file.enabled_imu().is_some())),
        };
        let localizer = PoseActor {
            odometry: node.input(topics.odometry, HISTORY),
            scans: node.waking_input(topics.scans, KeepLatest),
            imu: node.input(topics.imu, KeepLatest),
            marks_updates: node.input(topics.marks_updates, KeepLatest),
            corrections: node.output(topics.map_to_odom),
            localized_scans: node.output(topics.localized_scans),
            lidars: file.level_lidars().map(|(_, lidar)| lidar.clone()).collect(),
            body: vehicle.footprint.clone(),
            zones: known.zones.clone(),
            track: OdometryBuffer::default(),
            persistence: PersistenceFilter::default(),
            ground: GroundFilter::default(),
            map_to_odom: None,
            estimator,
            slip: SlipDetector::default(),
            stepped_at: Timestamp::ZERO,
            back_at: Timestamp::ZERO,
        };
        node.run(localizer);
    }

    pub(super) fn mapper(&mut self, pose_graph: PoseGraph, likelihood_field: Option<Arc<LikelihoodField>>) {
        let (topics, maps) = (self.topics, self.robot.file.pose.source == PoseSource::Slam);
        let mut node = self.node(ActorRole::Mapper);
        let ports = MapperPorts {
            mapper_requests: node.waking_input(topics.mapper_requests, HISTORY),
            mapper_replies: node.output(topics.mapper_replies),
            walls: node.output(topics.walls),
            diagnostics: node.output(topics.diagnostics),
            pose_graphs: node.output(topics.pose_graphs),
        };
        node.run(MapperActor::new(ports, pose_graph, likelihood_field, maps));
    }

    pub(super) fn tracker(&mut self, model: WorldModel) {
        let (CheckedRobot { file, vehicle, .. }, topics) = (self.robot, self.topics);
        let mut node = self.node(ActorRole::Tracker);
        let ports = TrackerPorts {
            localized_scans: node.input(topics.localized_scans, BACKLOG),
            other_rovers: node.input(topics.other_rovers, KeepLatest),
            shared_patches: node.input(topics.shared_patches, MAILBOX),
            walls: node.input(topics.walls, KeepLatest),
            depth_obstacles: file.has_depth().then(|| node.input(topics.depth_obstacles, KeepLatest)),
            marks_updates: node.input(topics.marks_updates, KeepLatest),
            maps: node.output(topics.global_costmap),
            local_costmap: node.output(topics.local_costmap),
            remembered_obstacles: node.output(topics.remembered_obstacles),
        };
        node.run(TrackerActor::new(ports, model, vehicle));
    }

    pub(super) fn mission(&mut self) {
        let (site, topics) =
            (MissionSite { zones: self.zones.clone(), ..MissionSite::of(self.robot) }, self.topics);
        let stick_override = self.robot.file.stick_override();
        let mut node = self.node(ActorRole::Mission);
        let ports = MissionPorts {
            orders: node.waking_input(topics.orders, MAILBOX),
            guard: node.waking_input(topics.guard_states, KeepLatest),
            routes: node.input(topics.routes, KeepLatest),
            outcomes: node.waking_input(topics.outcomes, MAILBOX),
            latest_pose: topics.latest_pose(&mut node),
            marks_updates: node.input(topics.marks_updates, KeepLatest),
            tasks: node.output(topics.tasks),
            news: node.output(topics.mission_updates),
            running: node.output(topics.running_mission),
        };
        node.run(MissionActor::new(ports, site, stick_override));
    }

    pub(super) fn route(&mut self) {
        let (CheckedRobot { file, vehicle, .. }, topics) = (self.robot, self.topics);
        let mut node = self.node(ActorRole::Route);
        let ports = RoutePorts {
            tasks: node.waking_input(topics.tasks, KeepLatest),
            maps: node.input(topics.global_costmap, KeepLatest),
            latest_pose: topics.latest_pose(&mut node),
            guard: node.input(topics.guard_states, KeepLatest),
            routes: node.output(topics.routes),
        };
        node.run(RouteActor::new(ports, file.route.clone(), vehicle.clone()));
    }

    pub(super) fn guidance(&mut self) {
        let (CheckedRobot { file, vehicle, .. }, topics) = (self.robot, self.topics);
        let mut node = self.node(ActorRole::Guidance);
        let ports = GuidancePorts {
            tasks: node.input(topics.tasks, KeepLatest),
            routes: node.waking_input(topics.routes, KeepLatest),
            local_costmap: node.input(topics.local_costmap, KeepLatest),
            commands: node.input(topics.wheel_commands, HISTORY),
            swarm_command: file.fleet.enabled.then(|| node.waking_input(topics.swarm_command, KeepLatest)),
            latest_pose: topics.latest_pose(&mut node),
            sticks: [topics.own_stick, topics.remote_stick].map(|topic| node.input(topic, KeepLatest)),
            styles: node.input(topics.styles, KeepLatest),
            rollouts: node.output(topics.rollouts),
            requests: node.output(topics.velocity_requests),
            outcomes: node.output(topics.outcomes),
            diagnostics: node.output(topics.diagnostics),
        };
        let setup = ControllerSetup {
            vehicle,
            margin: file.safety.margin,
            carries_rider: file.body.carries_rider,
            chair: file.drive.chair(),
        };
        let controller_server = file.guidance.controller_server(&setup);
        let period = file.actors.slot(ActorRole::Guidance).rate.recip();
        node.run(GuidanceActor::new(
            ports,
            controller_server,
            Seconds(file.safety.scan_timeout),
            Seconds(period),
        ));
    }

    pub(super) fn depth(&mut self) {
        let (CheckedRobot { file, vehicle, .. }, topics, first) =
            (self.robot, self.topics, self.mounts.len());
        let zones = self.zones.clone();
        let mut node = self.node(ActorRole::Depth);
        let ports = DepthPorts {
            scans: node.waking_input(topics.scans, KeepLatest),
            odometry: node.input(topics.odometry, HISTORY),
            local_costmap: node.input(topics.local_costmap, KeepLatest),
            map_to_odom: node.input(topics.map_to_odom, KeepLatest),
            marks_updates: node.input(topics.marks_updates, KeepLatest),
            depth_obstacles: node.output(topics.depth_obstacles),
        };
        node.run(DepthActor {
            ports,
            map: VoxelLayer::new(vehicle.footprint.clone(), file.body.step),
            height: file.body.height,
            first,
            lidars: file
                .enabled_lidars()
                .filter_map(|(_, lidar)| Some((lidar.mount_3d()?, Timestamp::LONG_AGO)))
                .collect(),
            track: OdometryBuffer::default(),
            walkers: Vec::new(),
            map_to_odom: None,
            zones,
        });
    }

    pub(super) fn swarm(&mut self, id: u64) {
        let (CheckedRobot { file, vehicle, .. }, topics, lidars) =
            (self.robot, self.topics, self.mounts.len());
        let mut node = self.node(ActorRole::Swarm);
        let ports = SwarmPorts {
            tasks: node.input(topics.tasks, KeepLatest),
            routes: node.input(topics.routes, KeepLatest),
            maps: node.input(topics.global_costmap, KeepLatest),
            localized_scans: node.input(topics.localized_scans, KeepLatest),
            receptions: node.input(topics.receptions, AIRWAVES),
            latest_pose: topics.latest_pose(&mut node),
            transmissions: node.output(topics.transmissions),
            radio: node.output(topics.radio),
            other_rovers: node.output(topics.other_rovers),
            shared_patches: node.output(topics.shared_patches),
            swarm_command: node.output(topics.swarm_command),
            outcomes: node.output(topics.outcomes),
            diagnostics: node.output(topics.diagnostics),
        };
        node.run(SwarmActor::new(ports, file.fleet.clone(), vehicle, lidars, id));
    }
}
