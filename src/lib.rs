//! amble as a library: register parts of your own, and hand over to the stock command line.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use amble::Part;
//! use amble::behavior::Wait;
//!
//! fn main() -> std::process::ExitCode {
//!     // A mission may now have the step `{ tea_break = {} }`.
//!     amble::run_with([Part::behavior("tea-break", |()| Wait::new(Duration::from_secs(600)))])
//! }
//! ```
//!
//! The program is then the whole of `amble`, and its parts have tables in the robot file. [`Part`] has a constructor for
//! each kind. Only the guard writes to the wheels, so a part can ask for motion or for a stop, and no more.
//!
//! Units are SI, and angles are radians, anticlockwise. Instants and durations have the types in [`time`].

#![deny(missing_docs)]

mod commands;
mod console;
mod doctor;
mod error;
mod fleet;
mod foreground;
mod latch_files;
mod logging;
mod map_saver;
mod marathon;
mod recording;
mod report;
mod route_picture;
mod secrets;
mod service;
mod sim_run;
mod trace;
mod worker;

use std::process::ExitCode;

pub use amble_actors::config::{OnFailure, Part, Settings};
pub use amble_runtime::Checkpoint;

/// Writing an actor, for [`Part::actor`].
pub mod actor {
    pub use amble_actors::{ActorPorts, EmergencyStop, TopicName};
    pub use amble_runtime::{Actor, Context, Failure, Input, Output, Overflow, Ports, Time};
}

/// The built-in topics that an actor may subscribe to, and their messages.
pub mod topics {
    use amble_actors::TopicName;
    pub use amble_actors::{LidarScan, MapToOdom};
    pub use amble_drivers::{ImuReading, WheelReading};
    pub use amble_nav::kinematics::odometry_buffer::OdometrySample;

    /// Every lidar's scans.
    pub const SCANS: TopicName<LidarScan> = TopicName::new("scans", 1);
    /// The IMU's readings, in the robot's frame.
    pub const IMU: TopicName<ImuReading> = TopicName::new("imu", 1);
    /// The wheels' readings.
    pub const WHEELS: TopicName<WheelReading> = TopicName::new("wheels", 1);
    /// The pose and the twist in the odometry frame, which drifts but never jumps.
    pub const ODOMETRY: TopicName<OdometrySample> = TopicName::new("odometry", 1);
    /// Where the odometry frame lies in the map frame.
    pub const MAP_TO_ODOM: TopicName<MapToOdom> = TopicName::new("map_to_odom", 1);
}

/// Writing a driver and its emulator, for [`Part::sensor`], [`Part::lidar_driver`] and [`Part::drive_driver`].
pub mod driver {
    pub use amble_drivers::emulator::{DeviceEmulator, SimulatedRobot};
    pub use amble_drivers::transport::SerialSettings;
    pub use amble_drivers::{Outgoing, Protocol, ProtocolError, Received, WheelReading, Wheels};
    pub use amble_nav::scan::{Scan, ScanFault};
}

/// Writing a local controller, for [`Part::controller`].
pub mod controller {
    pub use amble_actors::config::ControllerSetup;
    pub use amble_nav::control::{ControlState, Controller, ControllerInput};
    pub use amble_nav::geometry::goal::Goal;
    pub use amble_nav::maps::distance_field::DistanceField;
    pub use amble_nav::perception::moving_objects::MovingObject;
    pub use amble_nav::perception::people::Person;
}

/// Writing a global planner, for [`Part::planner`].
pub mod planner {
    pub use amble_nav::planning::{Costmap, Planner};
}

/// Writing a swarm law, for [`Part::swarm_law`].
pub mod swarm {
    pub use amble_nav::fleet::{Neighbour, SwarmLaw};
    pub use amble_nav::kinematics::odometry_buffer::OdometrySample;
}

/// Writing a mission step, for [`Part::behavior`].
pub mod behavior {
    pub use amble_actors::behaviors::{
        Behavior, BehaviorContext, BehaviorError, BehaviorStatus, Confirm, GoTo, Sequence, Wait, ZoneName,
    };
    pub use amble_nav::control::CompanionLost;
    pub use amble_nav::costmap::dynamic_obstacle::ObstacleClass;
    pub use amble_nav::planning::{Blocker, NoRoute};
}

/// Points, poses and the robot's body.
pub mod geometry {
    pub use amble_nav::geometry::{Footprint, Pose, PoseTolerance, Transform, Twist, Vec2, wrap};
    pub use amble_nav::kinematics::limits::{AccelLimits, Vehicle};
}

/// Instants and durations, as messages, drivers and controllers have them.
pub mod time {
    pub use amble_actors::timestamp;
    pub use amble_nav::time::{Seconds, Timestamp};
}

/// Registers `parts` beside the built-in ones, and runs the command that the process's arguments name.
///
/// It is called once, from `main`. A part that cannot be registered is reported, and the exit status is then 2.
pub fn run_with(parts: impl IntoIterator<Item = Part>) -> ExitCode {
    match amble_actors::config::register(parts) {
        Ok(()) => commands::cli::run(),
        Err(error) => error::Error::from(error).report(),
    }
}
