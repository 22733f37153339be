//! The mathematics of amble: no threads, clocks or files. Internal to amble, with no promise of stability.
//!
//! Units are SI. Angles are radians, anticlockwise. Timestamps and durations have the types in [`time`].

pub mod calibration;
pub mod control;
pub mod costmap;
pub mod fleet;
pub mod geometry;
pub mod kinematics;
pub mod localization;
pub mod maps;
pub mod perception;
pub mod planning;
pub mod safety;
pub mod scan;
mod simd;
pub mod slicing;
pub mod time;

#[cfg(test)]
mod testing;

/// For a table that is iterated over. A plain hash map's order depends on its past, which a checkpoint does not hold.
type OrderedHashMap<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
