//! Simultaneous localization and mapping, in two halves that can run on different threads.
//!
//! [`LocalSlam`] takes every sweep, is quick, and gives a keyframe now and then. [`GlobalSlam`] takes those, may be
//! slow, and says where the local frame lies in the map.

mod batch;
mod degeneracy;
mod global;
mod kidnapping;
mod local;
mod loop_closure;
mod occupancy_mapping;
pub mod optimiser;
mod parameters;
mod pose_graph;
mod scan_calibration;

pub use batch::{BatchSlam, MappingResult};
pub use global::{GlobalSlam, KeyframeOutcome};
pub use kidnapping::KidnapDetector;
pub use local::{KeyframeUpdate, LocalSlam};
pub use pose_graph::{GraphEdge, GraphNode, PoseGraph, RemovedNode};
pub use scan_calibration::{ScanCorrection, ScanSequence};

/// The side of a saved map's cells, m.
pub const MAP_RESOLUTION: f64 = 0.05;

#[cfg(test)]
mod loop_tests;
#[cfg(test)]
mod tests;
