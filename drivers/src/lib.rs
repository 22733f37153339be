//! Device protocols as state machines over bytes, and the ports that carry them.
//! Internal to amble, with no promise of stability.
//!
//! A [`Protocol`] does no input or output and reads no clock. A [`Link`] joins one to a port, and keeps it open.

pub mod canopen;
pub mod capture;
mod device_clock;
mod framer;
pub mod gps;
pub mod hokuyo;
pub mod joystick;
pub mod ld06;
mod link;
pub mod lms2xx;
pub mod port;
mod protocol;
pub mod rplidar;
pub mod slcan;
pub mod stop_button;
pub mod whill;
pub mod wt901;

pub use framer::{Candidate, Framer};
pub use link::{Condition, Link};
pub use protocol::{Heard, Imu, ImuReading, Lidar, Outgoing, Protocol, Trouble, WheelReading, Wheels};
