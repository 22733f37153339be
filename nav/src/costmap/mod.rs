//! The layers of the costmap, each of which remembers one kind of obstacle.
//! The world model in `perception` joins them.

pub mod dynamic_obstacle;
pub(crate) mod glass_layer;
pub mod obstacle_layer;
pub mod voxel_layer;
