//! A robot's handle: orders in; status and events, in words, out.
//!
//! It runs on whatever ordinary thread holds it, behind a gateway, so neither its lock nor its logging can delay
//! an actor.

mod event_text;
mod journal;
mod mapping;
mod marks;
mod mission_record;
mod mission_store;
mod mission_updates;
mod missions;
mod queue;
mod snapshot;
mod status;
mod stops;
mod updates;
mod waiting;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use amble_drivers::gnss::GpsReading;
use amble_drivers::{DeviceCondition, WheelReading};
use amble_nav::control::{RideStyle, Stick};
use amble_nav::geometry::Pose;
use amble_nav::localization::slam::PoseGraph;
use amble_nav::safety::CollisionVerdict;
use amble_runtime::{Health, Incident, Input, Output, Ports, Reporter, Trouble};
use event_text::EventText;
pub use journal::{JournalEntry, Waits};
pub use mapping::MappingError;
pub(crate) use marks::AddedMarks;
use mission_record::{MissionRecord, MissionSource};
pub use mission_store::MissionFiles;
use mission_store::MissionStore;
use missions::Missions;
pub use missions::{MissionSignalReceipt, OrderError};
pub use queue::{KeptMission, QueueStatus};
pub(crate) use snapshot::SnapshotPorts;
use snapshot::SnapshotSources;
pub use snapshot::{Picture, Point};
pub use status::*;
pub use stops::StopSignalReceipt;
pub use waiting::{BlockerKind, WaitStatus};

pub use crate::arbiter::ArbiterState;
use crate::arbiter::{Owner, StickId};
use crate::config::{OnFailure, RobotFile, Step, Style};
use crate::msgs::{
    DeviceUpdate, Diagnostic, GuardState, LocalCostmap, MarksUpdate, MissionOrder, MissionUpdate, Stamped,
    StopReason, StopSignal,
};
use crate::nodes::guard::speed_limit;
use crate::nodes::latest_pose::LatestPose;
use crate::radio::{RadioStatus, Reception, Transmission};

const EVENTS_KEPT: usize = 200;

pub(crate) struct HandlePorts {
    pub orders: Output<MissionOrder>,
    pub signals: Output<StopSignal>,
    /// The queues hold each change, for the events. The status comes from the latest, which a full queue cannot lose.
    pub guard: Input<Stamped<GuardState>>,
    pub latest_guard: Input<Stamped<GuardState>>,
    pub missions: Input<MissionUpdate>,
    pub devices: Input<DeviceUpdate>,
    pub latest_devices: Input<DeviceUpdate>,
    pub incidents: Input<Incident>,
    pub health: Input<Health>,
    pub diagnostics: Input<Stamped<Diagnostic>>,
    pub gps: Input<GpsReading>,
    pub radio: Input<RadioStatus>,
    pub transmissions: Input<Transmission>,
    pub receptions: Output<Reception>,
    pub wheels: Input<WheelReading>,
    pub pose_graphs: Input<Arc<PoseGraph>>,
    pub hints: Output<Pose>,
    pub stick: Output<Stick>,
    pub styles: Output<RideStyle>,
    pub local_costmap: Input<LocalCostmap>,
    pub latest_pose: LatestPose,
    pub marks_updates: Output<MarksUpdate>,
    pub view: SnapshotPorts,
}

/// A handle that still lacks its gateway's ports.
pub struct UnconnectedHandle {
    pub(crate) ports: HandlePorts,
    pub(crate) file: RobotFile,
    pub(crate) additions: Arc<Mutex<AddedMarks>>,
    pub(crate) mission_files: Option<MissionFiles>,
}

impl UnconnectedHandle {
    /// Has it keep its queue and its journal in these files, and come back with what they hold.
    #[must_use]
    pub fn keeping_missions_in(self, files: MissionFiles) -> Self {
        Self { mission_files: Some(files), ..self }
    }

    /// The handle of a robot whose executor has started. It orders the file's own mission, unless a paused
    /// or a queued one has come back.
    pub fn connect(self, gateway: Ports, reporter: Reporter) -> RobotHandle {
        let own_mission = self.file.mission.clone();
        let remote = RobotHandle(Arc::new(Mutex::new(HandleState {
            event_text: EventText::new(&self.file),
            saved: Arc::new(Mutex::new(mapping::SavedPoseGraph::at_start(&self.file))),
            style: self.file.guidance.is_mpepc().then_some(self.file.guidance.style),
            view: SnapshotSources::default(),
            additions: self.additions.clone(),
            recent: VecDeque::new(),
            ports: self.ports,
            gateway,
            reporter,
            guard: GuardState::at_start(self.file.safety.auto_resume),
            file: Arc::new(self.file),
            gps: None,
            radio: None,
            pose_graph: None,
            battery: None,
            missions: Missions::default(),
            store: None,
            store_trouble: None,
            signals_sent: 0,
            hard_stops: 0,
            failure: None,
            health: Health::default(),
            last_stop: 0,
            last_resume: 0,
            reported: Vec::new(),
        })));
        let additions = self.additions.lock().unwrap_or_else(PoisonError::into_inner);
        if !additions.is_empty() {
            additions.apply(&mut remote.lock());
        }
        let awaits_a_person = self.mission_files.is_some_and(|files| remote.restore_missions(files));
        if !own_mission.is_empty() && !awaits_a_person {
            remote.lock().start(MissionRecord::new(
                own_mission.into(),
                "the robot file",
                MissionSource::RobotFile,
            ));
        }
        remote
    }
}

/// A handle on one running robot. What it says is as of the last [`Self::update`].
#[derive(Clone)]
pub struct RobotHandle(Arc<Mutex<HandleState>>);

struct HandleState {
    ports: HandlePorts,
    gateway: Ports,
    reporter: Reporter,
    event_text: EventText,
    file: Arc<RobotFile>,
    gps: Option<GpsReading>,
    radio: Option<RadioStatus>,
    pose_graph: Option<Arc<PoseGraph>>,
    saved: Arc<Mutex<mapping::SavedPoseGraph>>,
    style: Option<Style>,
    view: SnapshotSources,
    additions: Arc<Mutex<AddedMarks>>,
    recent: VecDeque<Event>,
    guard: GuardState,
    battery: Option<u8>,
    missions: Missions,
    store: Option<Arc<Mutex<MissionStore>>>,
    /// Why the missions could not be saved, the last time that was tried.
    store_trouble: Option<String>,
    signals_sent: u64,
    /// The numbers, among those signals, of the last emergency stop and the last resume.
    last_stop: u64,
    last_resume: u64,
    hard_stops: u32,
    failure: Option<String>,
    health: Health,
    reported: Vec<Event>,
}

impl RobotHandle {
    fn lock(&self) -> MutexGuard<'_, HandleState> {
        // An emergency stop must get through even after a panic elsewhere.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes in what the actors have sent, and returns what has happened, in order of time.
    pub fn update(&self) -> Vec<Event> {
        self.lock().update()
    }

    /// Says where a stick is. It counts as let go unless this is repeated several times a second.
    pub fn move_stick(&self, stick: Stick) {
        let inner = &mut *self.lock();
        inner.gateway.send(&inner.ports.stick, stick);
    }

    /// True if a push of the API's stick would move the robot.
    pub fn takes_a_stick(&self) -> bool {
        self.lock().guard.arbiter.takes(StickId::Remote)
    }

    /// Changes how it rides. False if its law has no styles.
    pub fn set_style(&self, style: Style) -> bool {
        let inner = &mut *self.lock();
        inner.gateway.send(&inner.ports.styles, style.into());
        inner.style = inner.style.and(Some(style));
        inner.style.is_some()
    }

    /// The next message for its radio to send.
    pub fn next_transmission(&self) -> Option<Transmission> {
        let inner = &mut *self.lock();
        inner.gateway.recv(&inner.ports.transmissions)
    }

    /// Hands over what its radio has received.
    pub fn hear(&self, reception: Reception) {
        let inner = &mut *self.lock();
        inner.gateway.send(&inner.ports.receptions, reception);
    }

    /// Where the robot believes that it is.
    pub fn pose(&self) -> Option<Pose> {
        self.lock().ports.latest_pose.pose()
    }

    /// One sigma of that position, m, unless it is lost.
    pub fn uncertainty(&self) -> Option<f64> {
        self.lock().ports.latest_pose.map_to_odom?.uncertainty
    }

    /// True unless the wheels last said that they were turning.
    pub fn is_at_rest(&self) -> bool {
        self.lock().ports.latest_pose.state.is_none_or(|state| state.twist.is_at_rest())
    }

    /// How many protective stops have begun while it was moving.
    pub fn hard_stops(&self) -> u32 {
        self.lock().hard_stops
    }

    /// What became of the first actor to get stuck that the robot cannot do without, after which the process must end.
    pub fn failure(&self) -> Option<String> {
        self.lock().failure.clone()
    }

    /// Adds an event from outside the actors to the next [`Self::update`].
    pub fn report(&self, event: Event) {
        self.lock().reported.push(event);
    }

    /// The last 200 events.
    pub fn recent_events(&self) -> Vec<Event> {
        self.lock().recent.iter().cloned().collect()
    }

    /// How many messages to this node have been dropped.
    pub(crate) fn lost_to(&self, node: &str) -> u64 {
        let reporter = self.lock().reporter.clone();
        reporter.channels().iter().filter(|it| &*it.to == node).map(|it| it.dropped).sum()
    }

    /// Everything that there is to know.
    pub fn status(&self) -> Status {
        self.lock().status()
    }
}
