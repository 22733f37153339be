//! Other people's file formats. Internal to amble, with no promise of stability.

pub mod people;
pub mod ros_map;
pub mod text;
