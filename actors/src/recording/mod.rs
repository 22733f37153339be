//! The flight recorder.
//!
//! A [`RecorderTap`] is a gateway that is emptied from an ordinary thread, so a slow disk fills its queues and delays no actor.
//! It writes each thing twice over: as standard ROS 2 messages for other tools, and exactly, as [`tape`], for a replay.

mod checkpoint_schedule;
mod recorded_topic;
mod recorder;
mod tap;
pub(crate) mod tape;

pub(crate) use recorded_topic::RecordedTopic;
pub use recorder::Recorder;
pub use tap::RecorderTap;
pub(crate) use tap::{RecorderPorts, ros_name};
