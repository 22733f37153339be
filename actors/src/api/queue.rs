//! The missions that wait their turn. Each is sent to the actors as an ordinary order once the last has ended.

use std::cmp::Reverse;
use std::collections::VecDeque;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::mission_record::{MissionRecord, MissionSource};
use super::missions::CONTINUE;
use super::{HandleState, MissionState, MissionStatus, OrderError, RobotHandle};
use crate::config::Step;

const MOST_MISSIONS: usize = 500;
/// Of all their steps, as JSON.
const MOST_BYTES: usize = 2 << 20;

/// The queue, as the API lists it.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct QueueStatus {
    /// The missions that wait, the next first.
    pub missions: Vec<KeptMission>,
    /// Why the next will not begin by itself, if it will not.
    pub held: Option<String>,
    /// The mission that `retry` would send.
    pub interrupted: Option<KeptMission>,
}

/// A mission that is not under way.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct KeptMission {
    /// Its number.
    pub id: u64,
    /// A higher one goes first.
    pub priority: i32,
    /// The name that its order gave, or else where the order came from.
    pub requested_by: String,
    /// When it was ordered, in UTC.
    pub requested_at: String,
    /// Where it ends, if its steps say.
    pub to: Option<String>,
    /// The step at which it would begin, counted from 1.
    pub step: usize,
    /// How many it has.
    pub steps: usize,
}

impl From<&MissionRecord> for KeptMission {
    fn from(record: &MissionRecord) -> Self {
        Self {
            id: record.status.id,
            priority: record.priority,
            requested_by: record.requested_by.clone(),
            requested_at: record.requested_at.clone(),
            to: record.destination(),
            step: record.cursor.step + 1,
            steps: record.status.steps,
        }
    }
}

/// Why the queue waits for a person. Whoever has stopped the robot does not expect it to leave on the next ride.
#[derive(Clone, Copy)]
pub(super) enum QueueHold {
    Paused,
    Cancelled,
    Failed,
    EmergencyStop,
    Stick,
    Restart,
}

pub(super) struct QueuedMission {
    pub record: MissionRecord,
    bytes: usize,
}

impl From<MissionRecord> for QueuedMission {
    fn from(mut record: MissionRecord) -> Self {
        record.status.state = MissionState::Queued;
        Self { bytes: serde_json::to_vec(&*record.steps).map_or(0, |json| json.len()), record }
    }
}

#[derive(Default)]
pub(super) struct MissionQueue {
    /// By priority, and then in the order of their numbers.
    waiting: Vec<QueuedMission>,
    /// An empty queue is never held.
    hold: Option<QueueHold>,
    /// Those lately taken out, for whoever waits on them.
    removed: VecDeque<MissionStatus>,
}

impl MissionQueue {
    pub fn waiting(&self) -> &[QueuedMission] {
        &self.waiting
    }

    pub fn insert(&mut self, mission: QueuedMission) {
        let rank = |it: &QueuedMission| (Reverse(it.record.priority), it.record.status.id);
        self.waiting.insert(self.waiting.partition_point(|it| rank(it) < rank(&mission)), mission);
    }

    fn place_of(&self, id: u64) -> Result<usize, OrderError> {
        self.waiting.iter().position(|it| it.record.status.id == id).ok_or(OrderError::NotQueued(id))
    }

    /// A pause does not hide an earlier cause.
    pub fn hold(&mut self, cause: QueueHold) {
        let earlier = self.hold.filter(|_| matches!(cause, QueueHold::Paused));
        self.hold = earlier.or(Some(cause)).filter(|_| !self.waiting.is_empty());
    }

    pub fn release(&mut self) {
        self.hold = None;
    }

    /// Why it is held, and how to release it.
    pub fn hold_text(&self) -> Option<String> {
        let cause = match self.hold? {
            QueueHold::Paused => "a pause",
            QueueHold::Cancelled => "a cancel, or a mission that was not queued",
            QueueHold::Failed => "a mission failed",
            QueueHold::EmergencyStop => "an emergency stop",
            QueueHold::Stick => "the stick was used",
            QueueHold::Restart => "a restart",
        };
        Some(format!("the queue is held after {cause}; {CONTINUE}"))
    }

    pub fn status_of(&self, id: u64) -> Option<MissionStatus> {
        let Ok(ahead) = self.place_of(id) else { return self.removed.iter().find(|it| it.id == id).cloned() };
        let waits_for =
            self.hold_text().unwrap_or_else(|| format!("it is number {} in the queue", ahead + 1));
        Some(MissionStatus { waits_for: Some(waits_for), ..self.waiting[ahead].record.status.clone() })
    }
}

impl RobotHandle {
    /// Adds a mission to the queue, and returns its number. It never displaces the one that is under way.
    /// The steps must have been checked.
    pub fn enqueue(&self, steps: Vec<Step>, priority: i32, requested_by: &str) -> Result<u64, OrderError> {
        let record = MissionRecord::new(steps.into(), requested_by, MissionSource::Kept);
        let mut mission = QueuedMission::from(MissionRecord { priority, ..record });
        let inner = &mut *self.lock();
        let waiting = inner.missions.queue.waiting();
        if inner.latches().emergency {
            return Err(OrderError::EmergencyStop);
        }
        let bytes: usize = waiting.iter().chain([&mission]).map(|it| it.bytes).sum();
        if waiting.len() >= MOST_MISSIONS || bytes > MOST_BYTES {
            return Err(OrderError::QueueFull);
        }
        let id = inner.missions.give_a_number(&mut mission.record);
        inner.missions.queue.insert(mission);
        inner.missions.revision += 1;
        inner.dispatch();
        Ok(id)
    }

    /// What waits, and why.
    pub fn queue(&self) -> QueueStatus {
        let missions = &self.lock().missions;
        QueueStatus {
            missions: missions.queue.waiting.iter().map(|it| KeptMission::from(&it.record)).collect(),
            held: missions.queue.hold_text(),
            interrupted: missions.interrupted.as_ref().map(KeptMission::from),
        }
    }

    /// True if any mission waits its turn.
    pub fn has_queued_missions(&self) -> bool {
        !self.lock().missions.queue.waiting.is_empty()
    }

    /// Gives a queued mission another priority.
    pub fn set_priority(&self, id: u64, priority: i32) -> Result<(), OrderError> {
        let missions = &mut self.lock().missions;
        let mut mission = missions.queue.waiting.remove(missions.queue.place_of(id)?);
        mission.record.priority = priority;
        missions.queue.insert(mission);
        missions.revision += 1;
        Ok(())
    }

    /// Cancels a mission that has not begun.
    pub fn remove_from_queue(&self, id: u64) -> Result<(), OrderError> {
        let inner = &mut *self.lock();
        inner.missions.queue.place_of(id).map(|place| inner.withdraw(place))
    }

    /// Cancels every mission that has not begun, and forgets the interrupted one.
    pub fn clear_queue(&self) {
        let inner = &mut *self.lock();
        while !inner.missions.queue.waiting.is_empty() {
            inner.withdraw(0);
        }
        inner.missions.interrupted = None;
        inner.missions.revision += 1;
    }
}

impl HandleState {
    /// Sends the next mission, if its turn has come.
    pub(super) fn dispatch(&mut self) {
        let queue = &self.missions.queue;
        if queue.waiting.is_empty() || queue.hold.is_some() || self.missions.under_way().is_some() {
            return;
        }
        match self.require_freedom_to_move() {
            Ok(()) => {
                let next = self.missions.queue.waiting.remove(0);
                self.send_mission(next.record);
            }
            Err(OrderError::StickPushed) => self.missions.queue.hold(QueueHold::Stick),
            Err(_) => self.missions.queue.hold(QueueHold::EmergencyStop),
        }
    }

    fn withdraw(&mut self, place: usize) {
        let queue = &mut self.missions.queue;
        let mut record = queue.waiting.remove(place).record;
        record.status.state = MissionState::Cancelled;
        record.status.reason = Some("it was taken out of the queue".into());
        queue.hold.take_if(|_| queue.waiting.is_empty());
        queue.removed.push_back(record.status.clone());
        queue.removed.drain(..queue.removed.len().saturating_sub(MOST_MISSIONS));
        self.missions.journal.add(record.journal_entry(None));
        self.missions.revision += 1;
    }
}
