//! Every topic, and what it carries.

use std::sync::Arc;

use amble_drivers::gnss::GpsReading;
use amble_drivers::{ImuReading, WheelReading};
use amble_nav::control::{RideStyle, Stick};
use amble_nav::costmap::obstacle_layer::{MapPatch, ObstacleLayer};
use amble_nav::geometry::Pose;
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::localization::slam::PoseGraph;
use amble_nav::time::Timestamp;
use amble_runtime::Overflow::KeepLatest;
use amble_runtime::{Health, Incident, Node, System, Topic};

use super::topic_table::TopicTable;
use crate::msgs::*;
use crate::nodes::latest_pose::LatestPose;
use crate::nodes::other_rovers::OtherRovers;
use crate::radio::{RadioStatus, Reception, Transmission};

/// Declares each topic under the name of its field. The status keeps the name under which one was released.
macro_rules! topics {
    ($($name:ident $(as $released:literal)?: $message:ty,)*) => {
        #[derive(Clone, Copy)]
        pub struct Topics {
            pub incidents: Topic<Incident>,
            pub health: Topic<Health>,
            $(pub $name: Topic<$message>,)*
        }

        impl Topics {
            pub fn declare(system: &mut System, table: &mut TopicTable) -> Self {
                let topics = Self {
                    incidents: table.add_built_in("incidents", "Incident", system.incidents()),
                    health: table.add_built_in("health", "Health", system.health()),
                    $($name: table.add_built_in(
                        stringify!($name),
                        stringify!($message),
                        system.topic([$($released,)? stringify!($name)][0]),
                    ),)*
                };
                topics.include_in_checkpoints(system);
                topics
            }
        }
    };
}

topics! {
    scans: LidarScan,
    imu: ImuReading,
    gps: GpsReading,
    wheels: WheelReading,
    button: Timestamp,
    device_updates as "device_news": DeviceUpdate,
    odometry: OdometrySample,
    map_to_odom as "fixes": MapToOdom,
    pose_hints as "hints": Pose,
    mapper_requests as "errands": MapperRequest,
    mapper_replies as "insights": MapperReply,
    pose_graphs as "surveys": Arc<PoseGraph>,
    walls: RedrawnWalls,
    localized_scans as "sightings": LocalizedScan,
    global_costmap as "maps": Arc<ObstacleLayer>,
    local_costmap as "surroundings": LocalCostmap,
    orders: MissionOrder,
    mission_updates as "mission_news": MissionUpdate,
    tasks: Option<Task>,
    routes: Route,
    outcomes: TaskReport,
    diagnostics as "remarks": Stamped<Diagnostic>,
    receptions: Reception,
    transmissions: Transmission,
    radio: RadioStatus,
    other_rovers as "company": OtherRovers,
    shared_patches as "hearsay": MapPatch,
    swarm_command as "counsel": SwarmCommand,
    own_stick: Stick,
    remote_stick: Stick,
    styles: RideStyle,
    velocity_requests as "requests": VelocityRequest,
    signals: StopSignal,
    guard_states: Stamped<GuardState>,
    wheel_commands as "commands": WheelCommand,
    joystick_commands as "pushes": Stamped<[f64; 2]>,
    depth_obstacles as "barriers": DepthObstacles,
    marks_updates as "charts": MarksUpdate,
    rollouts: Rollouts,
    remembered_obstacles as "unseen": RememberedObstacles,
    running_mission: Option<u64>,
    stop_requests: StopRequest,
    heartbeats: Heartbeat,
}

impl Topics {
    /// Those that some actor reads. The others go only to the handle and the recorder.
    fn include_in_checkpoints(self, system: &mut System) {
        macro_rules! include {
            ($($name:ident)*) => { $(system.include_in_checkpoints(self.$name);)* };
        }
        include!(
            scans imu gps wheels button odometry map_to_odom pose_hints mapper_requests mapper_replies walls
            localized_scans global_costmap local_costmap orders tasks routes outcomes receptions other_rovers
            shared_patches swarm_command own_stick remote_stick styles velocity_requests signals guard_states
            wheel_commands depth_obstacles marks_updates remembered_obstacles running_mission stop_requests heartbeats
        );
    }

    pub fn latest_pose(self, node: &mut Node<'_>) -> LatestPose {
        LatestPose::new(node.input(self.odometry, KeepLatest), node.input(self.map_to_odom, KeepLatest))
    }
}
