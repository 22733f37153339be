//! A robot's actors, the file that describes it, and the one place where it is wired.
//! Internal to amble, with no promise of stability.
//!
//! Each actor is a thin shell that moves messages. The thinking is in `amble-nav`.

pub mod api;
mod arbiter;
pub mod behaviors;
mod clock;
pub mod config;
mod graph;
mod marks;
mod mission_cursor;
mod msgs;
mod nodes;
pub mod radio;
pub mod recording;
pub mod replay;
pub mod settings;
mod site;
mod text;

pub use arbiter::{Latches, arbiter_reference};
pub use clock::timestamp;
pub use config::DeviceConfig;
pub use graph::{
    ActorPorts, EmergencyStop, Hardware, RobotGraph, TopicInfo, TopicName, check_graph, topics_of, wire,
};
pub use marks::{MarkError, Marks};
pub use msgs::{LidarScan, MapToOdom};
pub use site::files::{KnownWorld, SiteFiles};
pub use site::maps::SiteMaps;
pub use text::{LONGEST_NAME, is_printable};

/// amble's own drivers, methods and mission steps, with which the registry begins.
fn built_in_parts() -> impl Iterator<Item = config::Part> {
    config::built_in_parts().chain(behaviors::steps())
}
