//! Where a robot meets what is not an actor: its handle, its recorder, and a replay.

use std::sync::{Arc, Mutex};
use std::task::Poll;

use amble_drivers::transport::{Connector, Port, PortError, SerialSettings};
use amble_nav::time::Timestamp;
use amble_runtime::Overflow::{self, DropNewest, KeepLatest};
use amble_runtime::{GatewayKey, Input, Ports, Replay, System, Waker};

use super::{AIRWAVES, GraphBuilder, HISTORY, Hardware, MAILBOX, TopicInfo, Topics};
use crate::api::{AddedMarks, HandlePorts, SnapshotPorts, UnconnectedHandle};
use crate::config::{CheckedRobot, DeviceConfig};
use crate::msgs::WheelCommand;
use crate::nodes::latest_pose::LatestPose;
use crate::recording::{RecordedTopic, RecorderPorts, RecorderTap};
use crate::settings::SettingsError;
use crate::site::files::SiteFiles;
use crate::site::maps::SiteMaps;

/// What can wait for the disk: about five seconds of each.
const SCANS: Overflow = DropNewest(256);
const READINGS: Overflow = DropNewest(1024);
const JOURNAL: usize = 8192;

impl GraphBuilder<'_> {
    pub(super) fn remote(&mut self, additions: Arc<Mutex<AddedMarks>>) -> (GatewayKey, UnconnectedHandle) {
        let topics = self.topics;
        let mut gateway = self.system.gateway("remote");
        let ports = HandlePorts {
            orders: gateway.output(topics.orders),
            signals: gateway.output(topics.signals),
            guard: gateway.input(topics.guard_states, HISTORY),
            latest_guard: gateway.input(topics.guard_states, KeepLatest),
            missions: gateway.input(topics.mission_updates, HISTORY),
            devices: gateway.input(topics.device_updates, MAILBOX),
            latest_devices: gateway.input(topics.device_updates, KeepLatest),
            incidents: gateway.input(topics.incidents, MAILBOX),
            health: gateway.input(topics.health, KeepLatest),
            diagnostics: gateway.input(topics.diagnostics, MAILBOX),
            gps: gateway.input(topics.gps, KeepLatest),
            radio: gateway.input(topics.radio, KeepLatest),
            transmissions: gateway.input(topics.transmissions, DropNewest(8)),
            receptions: gateway.output(topics.receptions),
            wheels: gateway.input(topics.wheels, KeepLatest),
            pose_graphs: gateway.input(topics.pose_graphs, KeepLatest),
            hints: gateway.output(topics.pose_hints),
            stick: gateway.output(topics.remote_stick),
            styles: gateway.output(topics.styles),
            local_costmap: gateway.input(topics.local_costmap, KeepLatest),
            latest_pose: LatestPose::new(
                gateway.input(topics.odometry, KeepLatest),
                gateway.input(topics.map_to_odom, KeepLatest),
            ),
            marks_updates: gateway.output(topics.marks_updates),
            view: SnapshotPorts {
                localized_scans: gateway.input(topics.localized_scans, DropNewest(8)),
                maps: gateway.input(topics.global_costmap, KeepLatest),
                tasks: gateway.input(topics.tasks, KeepLatest),
                routes: gateway.input(topics.routes, KeepLatest),
                rollouts: gateway.input(topics.rollouts, KeepLatest),
            },
        };
        (
            gateway.finish(),
            UnconnectedHandle { ports, file: self.robot.file.clone(), additions, mission_files: None },
        )
    }

    pub(super) fn tap(&mut self, site_files: Arc<SiteFiles>, id: u64) -> RecorderTap {
        let (topics, journal) = (self.topics, self.system.journal(JOURNAL));
        let mut gateway = self.system.gateway("recorder");
        let ports = RecorderPorts {
            scans: gateway.input(topics.scans, SCANS),
            wheels: gateway.input(topics.wheels, READINGS),
            imu: gateway.input(topics.imu, READINGS),
            gps: gateway.input(topics.gps, HISTORY),
            button: gateway.input(topics.button, READINGS),
            own_stick: gateway.input(topics.own_stick, READINGS),
            remote_stick: gateway.input(topics.remote_stick, READINGS),
            styles: gateway.input(topics.styles, MAILBOX),
            hints: gateway.input(topics.pose_hints, MAILBOX),
            signals: gateway.input(topics.signals, MAILBOX),
            orders: gateway.input(topics.orders, MAILBOX),
            receptions: gateway.input(topics.receptions, AIRWAVES),
            health: gateway.input(topics.health, HISTORY),
            odometry: gateway.input(topics.odometry, READINGS),
            map_to_odom: gateway.input(topics.map_to_odom, READINGS),
            commands: gateway.input(topics.wheel_commands, READINGS),
            pushes: gateway.input(topics.joystick_commands, READINGS),
            marks_updates: gateway.input(topics.marks_updates, MAILBOX),
            by_name: self.recorded.iter().map(|topic| topic.reader(&mut gateway, READINGS)).collect(),
        };
        let key = gateway.finish();
        RecorderTap::new(ports, key, (journal, self.system.layout()), &self.robot.file, site_files, id)
    }
}

/// A replay steps no device's actor.
pub(crate) struct Unplugged;

impl Connector for Unplugged {
    fn connect(&mut self, _: SerialSettings, _: Timestamp) -> Poll<Result<Box<dyn Port>, PortError>> {
        Poll::Pending
    }
}

impl Hardware for Unplugged {
    fn connector(&mut self, _: &str, _: DeviceConfig<'_>, _: Waker) -> Box<dyn Connector> {
        Box::new(Self)
    }
}

/// A recorded robot, ready to be stepped again.
pub(crate) struct ReplayGraph {
    pub replay: Replay,
    pub topics: Topics,
    pub recorded: Vec<RecordedTopic>,
    /// A watch on the guard's commands, in the recorder's place.
    pub watcher: Ports,
    pub commands: Input<WheelCommand>,
}

/// Declares the nodes of a recorded robot in their order.
pub(crate) fn wire_for_replay(robot: &CheckedRobot, known: SiteMaps, id: u64) -> ReplayGraph {
    let additions = AddedMarks::new(&robot.file, &known);
    let mut wiring = GraphBuilder::of_actors(System::for_replay(), robot, &mut Unplugged, known, id);
    let ((remote, _), topics) = (wiring.remote(additions), wiring.topics);
    let mut gateway = wiring.system.gateway("recorder");
    let (commands, key) = (gateway.input(topics.wheel_commands, READINGS), gateway.finish());
    let mut replay = Replay::new(wiring.system);
    replay.stand_in_for(remote);
    ReplayGraph { watcher: replay.gateway(key), replay, topics, recorded: wiring.recorded, commands }
}

/// The topics of `robot` with their ends, unless those of a registered part do not fit together.
pub fn topics_of(robot: &CheckedRobot) -> Result<Vec<TopicInfo>, SettingsError> {
    let (file, known) = (&robot.file, SiteMaps::default());
    let additions = AddedMarks::new(file, &known);
    let mut wiring = GraphBuilder::of_actors(System::new(), robot, &mut Unplugged, known, 0);
    wiring.remote(additions);
    let topics = wiring.table.describe(&wiring.system.topics());
    let mistakes =
        wiring.table.mistakes(&topics, |name| file.parts.enabled().any(|(part, _)| part.key() == name));
    let blame = |(part, problem): (String, String)| robot.stack.blame(&[&part], problem);
    SettingsError::unless_empty(mistakes.into_iter().map(blame).collect()).map(|()| topics)
}

/// Checks that the topics of the robot's registered actors fit together.
pub fn check_graph(robot: &CheckedRobot) -> Result<(), SettingsError> {
    robot.file.parts.enabled().next().map_or(Ok(()), |_| topics_of(robot).map(drop))
}
