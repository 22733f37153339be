//! What the actors tell each other. Times are seconds on the run's clock, and say when the data was measured.

use std::sync::Arc;

use amble_drivers::DeviceCondition;
use amble_nav::control::{AccompanyRequest, CompanionLost, ExactPath, LocalObstacles};
use amble_nav::fleet::SwarmAdvice;
use amble_nav::geometry::geodesy::LatLon;
use amble_nav::geometry::goal::Goal;
use amble_nav::geometry::{Pose, Twist, Vec2};
use amble_nav::kinematics::limits::VelocityRamp;
use amble_nav::kinematics::trajectory::PathPosition;
use amble_nav::localization::mcl::{GlobalLocalizationResult, ScanHistory};
use amble_nav::localization::scan_matching::LikelihoodField;
use amble_nav::localization::slam;
use amble_nav::maps::distance_field::DistanceField;
use amble_nav::maps::zones::Zones;
use amble_nav::perception::moving_objects::MovingObject;
use amble_nav::perception::people::Person;
use amble_nav::planning::{Plan, PlanFailure, Wait};
use amble_nav::safety::{CollisionVerdict, ResponseShortfall};
use amble_nav::scan::{ConditionedScan, DeskewedScan, Scan};
use amble_nav::time::{Seconds, Timestamp};
use serde::Deserializer;
use serde::{Deserialize, Serialize};

use crate::arbiter::{Arbiter, ArbiterState, Grant};
use crate::config::Step;
use crate::marks::Marks;
use crate::mission_cursor::MissionCursor;
use crate::settings::as_toml;

/// A value, and when it became so.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Stamped<T> {
    pub at: Timestamp,
    pub value: T,
}

/// A checked and conditioned scan. The level lidars are numbered first, and each kind in order of name.
#[derive(Clone, Deserialize, Serialize)]
pub struct LidarScan {
    /// The lidar's number.
    pub lidar: usize,
    pub(crate) scan: Arc<ConditionedScan>,
}

impl LidarScan {
    /// The ranges as the driver gave them.
    pub fn raw(&self) -> &Scan {
        &self.scan.raw
    }

    pub(crate) fn conditioned(lidar: usize, raw: impl Into<Arc<Scan>>) -> Self {
        Self { lidar, scan: Arc::new(ConditionedScan::of(raw)) }
    }
}

/// Where the tilted and upright lidars have found that the robot cannot go, in the odometry frame.
#[derive(Clone, Deserialize, Serialize)]
pub struct DepthObstacles {
    /// The end of the last scan of the lidar that has been quiet for longest, and that lidar.
    pub at: Timestamp,
    pub lidar: usize,
    pub points: Arc<[Vec2]>,
}

/// A change in how a device is doing.
#[derive(Clone)]
pub struct DeviceUpdate {
    pub at: Timestamp,
    pub device: Arc<str>,
    pub condition: DeviceCondition,
    pub dropped: u64,
}

/// Where the odometry frame lies in the map frame.
#[derive(Clone, Copy, Deserialize, Serialize)]
#[non_exhaustive]
pub struct MapToOdom {
    /// When it was measured.
    pub at: Timestamp,
    /// The odometry frame's pose in the map frame.
    pub odometry_in_map: Pose,
    /// False while the position is too uncertain to drive on.
    pub is_localized: bool,
    /// True while the latest scans or GPS fixes disagree with it, though it may still be sure enough to drive on.
    pub contradicted: bool,
    /// True while a search of the map has found no one place, so that the robot needs help.
    pub(crate) search_failed: bool,
    /// One sigma of the position in its worst direction, m, if the source knows it.
    pub uncertainty: Option<f64>,
    pub(crate) odometry_error: Option<OdometryError>,
    /// The map's origin on the Earth, once it is known.
    pub(crate) datum: Option<LatLon>,
}

/// How the scans have been contradicting the wheels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum OdometryError {
    /// The wheels turn without moving the robot.
    Slip,
    /// The robot goes faster than they report, and so faster than the guard reckons.
    Understated,
}

/// Slow work that `pose` leaves to `mapper`.
#[derive(Clone, Deserialize, Serialize)]
pub enum MapperRequest {
    Add(slam::KeyframeUpdate),
    /// With a number by which its answer is known.
    Search(u64, ScanHistory),
    /// A robot that was mapping has been carried, and must find itself on what it has mapped.
    DrawMap,
}

/// What came of an [`MapperRequest`].
#[derive(Clone, Deserialize, Serialize)]
pub enum MapperReply {
    /// Where local SLAM's frame lies in the map, and one sigma of the last keyframe's position there.
    LocalFrame(Pose, f64),
    Searched(u64, GlobalLocalizationResult),
    Map(Arc<LikelihoodField>),
}

/// Every wall, drawn anew after a loop has been closed.
#[derive(Clone, Deserialize, Serialize)]
pub struct RedrawnWalls(pub Arc<[Vec2]>);

/// A sweep, with the fix that places it in the map.
#[derive(Clone, Deserialize, Serialize)]
pub struct LocalizedScan {
    pub lidar: usize,
    pub sweep: Arc<DeskewedScan>,
    /// Beyond this the fix would misplace a hit, and could wall off a way that is open, m.
    pub mapping_range: f64,
    pub odometry_in_map: Pose,
    /// False if that means nothing, so that the map must be left alone.
    pub is_placed: bool,
}

/// The obstacles round the robot, in the odometry frame.
#[derive(Clone, Deserialize, Serialize)]
pub struct LocalCostmap {
    pub at: Timestamp,
    pub field: Arc<DistanceField>,
    pub people: Arc<[Person]>,
    pub movers: Arc<[MovingObject]>,
}

impl LocalCostmap {
    pub fn scene(&self) -> LocalObstacles<'_> {
        LocalObstacles { obstacles: &self.field, people: &self.people, movers: &self.movers }
    }
}

/// What is in the way though no beam shows it now, in the odometry frame: glass, and the bodies of people, whether they
/// stand or walk.
#[derive(Clone, Deserialize, Serialize)]
pub struct RememberedObstacles(pub Arc<[Vec2]>);

/// What the swarm tells guidance.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct SwarmCommand {
    pub at: Timestamp,
    pub task: Option<TaskId>,
    pub advice: SwarmAdvice,
    /// True if the robot must stop because it has no link.
    pub cut_off: bool,
}

/// All the places and zones, after a change.
#[derive(Clone, Deserialize, Serialize)]
pub struct MarksUpdate {
    #[serde(with = "as_toml")]
    pub marks: Arc<Marks>,
    pub zones: Arc<Zones>,
}

/// Some of the motions that the law has weighed, the chosen one first, in the odometry frame.
pub type Rollouts = Arc<[Vec<Vec2>]>;

/// One leg of a mission.
#[derive(Clone, Deserialize, Serialize)]
pub struct Task {
    pub id: TaskId,
    pub kind: TaskKind,
    /// The most speed that its step allows, m/s.
    pub speed_limit: Option<f64>,
}

/// What a task asks for, in the map frame.
#[derive(Clone, Deserialize, Serialize)]
pub enum TaskKind {
    /// Standing is a task too, so that a fault during a wait still counts as interrupting the mission.
    Stand,
    To(Goal),
    Along(ExactPath),
    Aggregate(Vec2),
    Forage(Goal),
    Flock,
    With(AccompanyRequest),
}

/// Ties a route or an arrival to its task, so that a late one is not taken for the next task's.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub struct TaskId(pub u64);

/// The way to a task's goal.
#[derive(Clone, Deserialize, Serialize)]
pub struct Route {
    pub task: TaskId,
    pub plan: Result<Plan, PlanFailure>,
}

/// How a task has turned out. It is sent again at each step while it holds.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub enum TaskFeedback {
    Arrived,
    /// It is among moving traffic, and may have to wait its turn.
    Queueing,
    /// Its path is blocked, and could be rejoined here.
    Blocked(PathPosition),
    Alone(CompanionLost),
}

/// How one task is going.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct TaskReport {
    pub task: TaskId,
    pub feedback: TaskFeedback,
}

/// Something out of the ordinary that an actor is doing.
#[derive(Clone, Copy, PartialEq)]
pub enum Diagnostic {
    Searched(GlobalLocalizationResult),
    /// Closing a loop has moved the pose this far, m.
    ClosedALoop(f64),
    /// What is wrong with the robot's own stick, or `None` once it works.
    Joystick(Option<std::io::ErrorKind>),
    FallingBack,
    Manoeuvring,
    GivingWay,
}

/// What guidance asks of the guard.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct VelocityRequest {
    pub at: Timestamp,
    /// The grant that it was made under, and what is asked for. `None` when guidance had no grant.
    pub motion: Option<(Grant, Twist)>,
    /// The actor whose output guidance is missing, if any.
    pub starved_by: Option<StopCause>,
}

/// The body twist that the guard tells the drive, as ROS's `cmd_vel`. Guidance hears it too.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct WheelCommand {
    pub at: Timestamp,
    pub ramp: VelocityRamp,
    /// Who may move the robot.
    pub grant: Option<Grant>,
    /// The wheels' measured latency, if it is clearly worse than the declared one.
    pub latency: Option<Seconds>,
}

/// A device or an actor that the robot cannot do without, and cannot rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum StopCause {
    Drive,
    Odometry,
    Lidar(usize),
    /// A lidar that still scans, but has something over it.
    Covered(usize),
    Pose,
    /// The pose still comes, but is too uncertain.
    Position,
    /// The pose is in a keep-out zone.
    KeepOut,
    Tracker,
    Swarm,
    /// The swarm still runs, but has no link, and is set to stop for that.
    Link,
    Guidance,
    /// The actor with this place in the robot's list has failed or hung.
    Actor(usize),
    /// It keeps missing its deadline.
    Late(usize),
    /// It keeps failing, or is stuck, and so has caused an emergency stop.
    Broken(usize),
    Button,
    Stall,
    Wheels(OdometryError),
    Overspeed,
    Tilt,
    Battery,
    /// The registered sensor with this place in the robot's list has stopped sending.
    Silent(usize),
    /// The registered actor with this place has asked for an emergency stop, for this reason.
    Requested(usize, #[serde(deserialize_with = "leaked")] StopText),
}

/// The reason that a registered actor gives for a stop. It is a constant, so that the guard need not allocate.
type StopText = &'static str;

/// Only a replay reads one back, and it reads few.
fn leaked<'de, D: Deserializer<'de>>(deserializer: D) -> Result<StopText, D::Error> {
    String::deserialize(deserializer).map(|text| &*text.leak())
}

/// A registered actor's request for an emergency stop.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct StopRequest {
    /// Its place in the robot's list of actors.
    pub actor: usize,
    #[serde(deserialize_with = "leaked")]
    pub reason: StopText,
}

/// A registered sensor's word that it has had a reading. Recordings hold it.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Heartbeat {
    /// Its place in the robot's list of actors.
    pub actor: usize,
    /// When it counts as silent, unless it has had another.
    pub expires_at: Timestamp,
}

/// What people and the process tell the guard.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub enum StopSignal {
    EmergencyStop,
    Resume,
    ShutDown,
}

/// Why nobody moves the robot, unless it is only that nobody has asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    /// It has yet to hear from everything.
    Starting(StopCause),
    Fault(StopCause),
    /// A fault has cleared, and `safety.auto_resume` is off.
    AwaitingResume(StopCause),
    Emergency,
}

/// What made the arbiter cancel a mission.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum CancelledBy {
    Stick,
    EmergencyStop,
}

/// The guard's state. It is sent when it changes.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct GuardState {
    pub arbiter: Arbiter,
    /// The cause of the arbiter's condition, or of the last one that was a stop.
    pub cause: StopCause,
    pub verdict: CollisionVerdict,
    /// What caused the present emergency stop, unless an order did.
    pub tripped_by: Option<StopCause>,
    /// The actor whose lateness is slowing the robot.
    pub slowed_by: Option<usize>,
    /// True while it crawls because it has no readings of the ground that it is heading for.
    pub is_heading_blind: bool,
    pub wheels: ResponseShortfall,
    /// The number of the last mission that the arbiter was told of, and why it cancelled that one, if it did.
    pub mission: u64,
    pub cancelled_by: Option<CancelledBy>,
    /// The signals taken so far, by which their sender knows that they have been acted on.
    pub signals: u64,
}

impl GuardState {
    pub const fn at_start(auto_resume: bool) -> Self {
        Self {
            arbiter: Arbiter::new(auto_resume),
            cause: StopCause::Drive,
            verdict: CollisionVerdict::Clear,
            tripped_by: None,
            slowed_by: None,
            is_heading_blind: false,
            wheels: ResponseShortfall { latency: None, braking: None },
            mission: 0,
            cancelled_by: None,
            signals: 0,
        }
    }

    pub fn hold(&self) -> Option<StopReason> {
        match self.arbiter.state() {
            ArbiterState::Starting => Some(StopReason::Starting(self.cause)),
            ArbiterState::StickOnly | ArbiterState::Fault => Some(StopReason::Fault(self.cause)),
            ArbiterState::AwaitingResume => Some(StopReason::AwaitingResume(self.cause)),
            ArbiterState::Emergency => Some(StopReason::Emergency),
            ArbiterState::Idle | ArbiterState::Stick | ArbiterState::Mission | ArbiterState::ShuttingDown => {
                None
            }
        }
    }
}

/// What people tell the `mission` actor.
#[derive(Clone, Deserialize, Serialize)]
pub enum MissionOrder {
    Start(MissionStart),
    /// With a number by which its sender knows that it has been acted on.
    Signal(u64, MissionSignal),
}

/// A mission to start in place of any other. One with no steps just cancels.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct MissionStart {
    pub id: u64,
    #[serde(with = "as_toml")]
    pub steps: Arc<[Step]>,
    /// Where in it to begin.
    pub cursor: MissionCursor,
    pub is_paused: bool,
}

/// An order about the mission that is under way, if any is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum MissionSignal {
    Pause,
    Continue,
    Confirm,
}

/// How a mission is going.
#[derive(Clone, Debug, PartialEq)]
pub enum MissionProgress {
    /// It has been taken up, or has begun a step.
    Step(MissionCursor),
    /// The step with this index has failed for this reason, and the mission goes on without it.
    Skipped(usize, String),
    /// The step has failed for this reason, and will be tried again.
    Retrying(String),
    Paused(bool),
    /// A question has been put, or is no longer open.
    Asking(Option<String>),
    /// A [`MissionSignal`] has been acted on. The update's `id` is then the signal's number.
    Obeyed,
    /// Nothing has changed but this.
    Note(String),
    /// These words are to be said to those nearby.
    Say(&'static str),
    /// A wait has begun, changed or ended.
    Waiting(Option<WaitNotice>),
    Done,
    /// The emergency stop is on.
    Refused,
    Failed(String),
    Cancelled(String),
}

/// What a mission waits for.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct WaitNotice {
    pub wait: Wait,
    pub since: Timestamp,
    /// When it will give up, unless it is held meanwhile.
    pub until: Timestamp,
}

/// A change in how a mission is going.
#[derive(Clone)]
pub struct MissionUpdate {
    pub at: Timestamp,
    pub id: u64,
    pub progress: MissionProgress,
}
