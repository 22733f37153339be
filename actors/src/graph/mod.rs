//! The one place where a robot is put together.
//!
//! A recording names each actor and each of its inputs. Version 1 knows them only by their order, so new ones go last.

mod built_in;
mod devices;
mod gateways;
mod registered;
mod topic_table;
mod topics;

use std::sync::Arc;

use amble_drivers::transport::Connector;
use amble_nav::maps::terrain::Traversability;
use amble_nav::maps::zones::Zones;
use amble_nav::perception::world_model::WorldModel;
use amble_nav::scan::LidarMount;
use amble_runtime::Overflow::DropNewest;
use amble_runtime::{GatewayKey, Node, Overflow, System, Waker};
#[cfg(test)]
pub(crate) use gateways::Unplugged;
pub(crate) use gateways::{ReplayGraph, wire_for_replay};
pub use gateways::{check_graph, topics_of};
pub use registered::{ActorPorts, EmergencyStop};
use topic_table::TopicTable;
pub use topic_table::{TopicInfo, TopicName};
pub(crate) use topics::Topics;

use crate::api::{AddedMarks, UnconnectedHandle};
use crate::config::{ActorRole, CheckedRobot, DeviceConfig, PoseSource};
use crate::recording::{RecordedTopic, RecorderTap};
use crate::site::maps::SiteMaps;

/// For streams whose every sample is wanted: over a second's worth at their usual rates.
const HISTORY: Overflow = DropNewest(128);
/// For sweeps, which are large.
const BACKLOG: Overflow = DropNewest(32);
/// For orders and news, which are rare.
const MAILBOX: Overflow = DropNewest(64);

/// For a step's worth of messages from a packed crowd.
const AIRWAVES: Overflow = DropNewest(1024);

/// Whatever is at the far end of the ports: real devices, or the simulator's.
pub trait Hardware {
    /// The way to the device called `name`. A port with no descriptor rings `waker` when it has bytes.
    fn connector(&mut self, name: &str, device: DeviceConfig<'_>, waker: Waker) -> Box<dyn Connector>;
}

/// A robot that is ready for an executor.
pub struct RobotGraph {
    /// Its actors.
    pub system: System,
    /// Its gateway, whose ports `remote` needs.
    pub key: GatewayKey,
    /// Its handle.
    pub remote: UnconnectedHandle,
    /// Its end of a recording, unless it makes none.
    pub tap: Option<RecorderTap>,
}

/// Wires `robot` to `hardware`. In a fleet, `id` must be its alone.
pub fn wire(robot: &CheckedRobot, hardware: &mut dyn Hardware, known: SiteMaps, id: u64) -> RobotGraph {
    let (site_files, additions) = (known.site_files.clone(), AddedMarks::new(&robot.file, &known));
    let mut wiring = GraphBuilder::of_actors(System::new(), robot, hardware, known, id);
    let (key, remote) = wiring.remote(additions);
    let tap = robot.file.record.enabled.then(|| wiring.tap(site_files, id));
    RobotGraph { system: wiring.system, key, remote, tap }
}

struct GraphBuilder<'a> {
    system: System,
    topics: Topics,
    table: TopicTable,
    /// The topics that a recording holds by name.
    recorded: Vec<RecordedTopic>,
    robot: &'a CheckedRobot,
    mounts: Vec<LidarMount>,
    zones: Arc<Zones>,
}

impl<'a> GraphBuilder<'a> {
    fn of_actors(
        mut system: System,
        robot: &'a CheckedRobot,
        hardware: &mut dyn Hardware,
        known: SiteMaps,
        id: u64,
    ) -> Self {
        let mut table = TopicTable::default();
        let (topics, file) = (Topics::declare(&mut system, &mut table), &robot.file);
        let recorded = vec![RecordedTopic::new("heartbeats", 1, topics.heartbeats)];
        let mounts = file.level_lidars().map(|(_, lidar)| lidar.mounting()).collect();
        let mut wiring = Self { system, topics, table, recorded, robot, mounts, zones: known.zones.clone() };
        wiring.devices(hardware);
        wiring.guard(known.obstacles.traversability.as_ref().map(Traversability::in_full));
        wiring.odometry();
        wiring.pose(&known);
        if file.pose.matches_scans() {
            wiring.mapper(known.pose_graph, known.likelihood_field.clone());
        }
        // A robot that maps lets its likelihood field go once it has found itself there.
        wiring.tracker(WorldModel::new(
            known.obstacles,
            known.likelihood_field.filter(|_| file.pose.source == PoseSource::Map),
        ));
        wiring.mission();
        wiring.route();
        wiring.guidance();
        if file.fleet.enabled {
            wiring.swarm(id);
        }
        if file.has_depth() {
            wiring.depth();
        }
        wiring.registered(hardware);
        for fault in file.injection.faults.iter().filter(|_| file.injection.enabled) {
            wiring.system.inject(&fault.target, fault.mishap());
        }
        wiring
    }

    fn node(&mut self, role: ActorRole<'_>) -> Node<'_> {
        self.system.node(&role.to_string(), self.robot.file.actors.schedule(role))
    }
}
