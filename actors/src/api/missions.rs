//! Starting, pausing and cancelling missions, and asking how they are going.

use std::collections::VecDeque;

use super::journal::MissionJournal;
use super::mission_record::{MissionRecord, MissionSource};
use super::queue::{MissionQueue, QueueHold};
use super::{HandleState, MissionState, MissionStatus, RobotHandle};
use crate::config::{MissionFile, Step};
use crate::msgs::{MissionOrder, MissionSignal, MissionStart, WaitNotice};
use crate::settings::{SettingsError, SettingsLayer};

/// How many missions' outcomes can still be asked for.
const MISSIONS_KEPT: usize = 64;
pub(super) const CONTINUE: &str = "go on with `amble ctl continue`";

/// Why an order about missions was not taken.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OrderError {
    /// No mission may begin or go on.
    #[error("the emergency stop is on; release it with `amble ctl resume`")]
    EmergencyStop,
    /// The stick would take the robot back at once.
    #[error("a stick is being pushed; let it go first")]
    StickPushed,
    /// There is nothing to pause or to continue.
    #[error("no mission is under way or queued")]
    NoMission,
    /// There is nothing to confirm.
    #[error("no mission is waiting for a confirmation")]
    NoQuestion,
    /// The open question is this one, and not the one that was answered.
    #[error("the question is now \"{0}\"")]
    OtherQuestion(String),
    /// The mission that asks is paused.
    #[error("the mission is paused; {CONTINUE}, and then confirm")]
    Paused,
    /// A retry would displace the mission with this number.
    #[error("mission {0} is under way; if it is paused, {CONTINUE}")]
    UnderWay(u64),
    /// There is nothing to send again.
    #[error("there is no interrupted mission to send again")]
    NothingInterrupted,
    /// The mission with this number has begun, has ended or never was.
    #[error("mission {0} is not in the queue; `amble ctl queue` lists those that are")]
    NotQueued(u64),
    /// The queue is at one of its limits.
    #[error("the queue is full: it holds up to 500 missions and 2 MiB of steps; wait, or remove some")]
    QueueFull,
}

/// Tells, through [`RobotHandle::has_heard`], whether the `mission` actor has acted on a pause, a continue or a confirmation.
#[derive(Clone, Copy)]
pub struct MissionSignalReceipt(u64);

/// The handle's state of missions.
#[derive(Default)]
pub(super) struct Missions {
    pub last_id: u64,
    /// Those that were lately sent to the actors, in that order. A cancel is one with no steps.
    pub sent: VecDeque<MissionRecord>,
    pub queue: MissionQueue,
    /// The last that was cancelled or failed, until another is done. Its rider may have left by then.
    pub interrupted: Option<MissionRecord>,
    pub journal: MissionJournal,
    /// What is in the running mission's way.
    pub wait: Option<WaitNotice>,
    signals_sent: u64,
    pub signals_obeyed: u64,
    /// It rises with each change that must outlast a restart.
    pub revision: u64,
}

impl Missions {
    pub fn give_a_number(&mut self, record: &mut MissionRecord) -> u64 {
        self.last_id += 1;
        record.status.id = self.last_id;
        self.last_id
    }

    /// The mission that is running, or else the last that was.
    pub fn latest(&self) -> Option<&MissionRecord> {
        self.sent.iter().rfind(|it| it.status.steps > 0 && it.status.state != MissionState::Refused)
    }

    pub fn under_way(&self) -> Option<&MissionRecord> {
        self.latest().filter(|it| !it.status.state.has_ended())
    }
}

impl RobotHandle {
    /// The steps of the mission in `layer`, if this robot could carry them out.
    pub fn check(&self, layer: SettingsLayer) -> Result<Vec<Step>, SettingsError> {
        let file = self.lock().file.clone();
        Ok(MissionFile::load(layer, Some(&file))?.mission)
    }

    /// Starts a mission in place of any other, holds the queue, and returns its number. The steps must have been checked.
    pub fn start(&self, steps: Vec<Step>, requested_by: &str) -> u64 {
        self.lock().start(MissionRecord::new(steps.into(), requested_by, MissionSource::Order))
    }

    /// Cancels any mission, and holds the queue. The number returned is done once that has been obeyed.
    pub fn cancel(&self) -> u64 {
        self.start(Vec::new(), "")
    }

    /// Stops gently, and keeps the mission and the queue until [`Self::continue_mission`].
    pub fn pause(&self) -> Result<MissionSignalReceipt, OrderError> {
        let inner = &mut *self.lock();
        inner.require_a_mission()?;
        // The mission may end before it hears of this.
        inner.missions.queue.hold(QueueHold::Paused);
        Ok(inner.signal_mission(MissionSignal::Pause))
    }

    /// Lets a paused mission and a held queue go on.
    pub fn continue_mission(&self) -> Result<MissionSignalReceipt, OrderError> {
        let inner = &mut *self.lock();
        inner.require_freedom_to_move()?;
        inner.require_a_mission()?;
        inner.missions.queue.release();
        inner.dispatch();
        Ok(inner.signal_mission(MissionSignal::Continue))
    }

    /// Answers the mission's open question, provided that it is the one `meant`, if that is given.
    pub fn confirm(&self, meant: Option<&str>) -> Result<MissionSignalReceipt, OrderError> {
        let inner = &mut *self.lock();
        let mission = &inner.missions.under_way().ok_or(OrderError::NoQuestion)?.status;
        match &mission.question {
            None => Err(OrderError::NoQuestion),
            // The answer might no longer be true when the mission went on.
            Some(_) if mission.paused => Err(OrderError::Paused),
            Some(open) if meant.is_some_and(|meant| meant != open) => {
                Err(OrderError::OtherQuestion(open.clone()))
            }
            Some(_) => Ok(inner.signal_mission(MissionSignal::Confirm)),
        }
    }

    /// True once the `mission` actor has acted on the signal.
    pub fn has_heard(&self, receipt: MissionSignalReceipt) -> bool {
        self.lock().missions.signals_obeyed >= receipt.0
    }

    /// Sends the last mission that was cancelled or failed again, from the step that it had reached, and lets the queue
    /// follow it. Returns its new number.
    pub fn retry(&self) -> Result<u64, OrderError> {
        let inner = &mut *self.lock();
        inner.require_freedom_to_move()?;
        if let Some(other) = inner.missions.under_way() {
            return Err(OrderError::UnderWay(other.status.id));
        }
        let MissionRecord { steps, cursor, requested_by, .. } =
            inner.missions.interrupted.take().ok_or(OrderError::NothingInterrupted)?;
        let id = inner
            .start(MissionRecord { cursor, ..MissionRecord::new(steps, &requested_by, MissionSource::Kept) });
        inner.missions.queue.release();
        Ok(id)
    }

    /// The mission with this number, if it is queued or is a recent one.
    pub fn mission(&self, id: u64) -> Option<MissionStatus> {
        let inner = self.lock();
        let sent = inner.missions.sent.iter().find(|it| it.status.id == id);
        sent.map(|it| inner.as_the_arbiter_has_it(it)).or_else(|| inner.missions.queue.status_of(id))
    }

    /// The mission that is running, or else the last that was.
    pub fn latest_mission(&self) -> Option<MissionStatus> {
        self.lock().latest_mission()
    }
}

impl HandleState {
    pub(super) fn start(&mut self, mut record: MissionRecord) -> u64 {
        let id = self.missions.give_a_number(&mut record);
        self.missions.queue.hold(QueueHold::Cancelled);
        self.send_mission(record);
        id
    }

    pub(super) fn send_mission(&mut self, mut record: MissionRecord) {
        let Missions { sent, revision, .. } = &mut self.missions;
        if sent.len() == MISSIONS_KEPT {
            let oldest_ended = sent.iter().position(|it| it.status.state.has_ended());
            sent.remove(oldest_ended.unwrap_or(0));
        }
        record.status.state = MissionState::Sent;
        let MissionRecord { status, steps, cursor, .. } = record.clone();
        let order = MissionStart { id: status.id, steps, cursor, is_paused: status.paused };
        sent.push_back(record);
        *revision += 1;
        self.gateway.send(&self.ports.orders, MissionOrder::Start(order));
    }

    fn signal_mission(&mut self, signal: MissionSignal) -> MissionSignalReceipt {
        self.missions.signals_sent += 1;
        self.gateway.send(&self.ports.orders, MissionOrder::Signal(self.missions.signals_sent, signal));
        MissionSignalReceipt(self.missions.signals_sent)
    }

    fn require_a_mission(&self) -> Result<(), OrderError> {
        let has_one = self.missions.under_way().is_some() || !self.missions.queue.waiting().is_empty();
        has_one.then_some(()).ok_or(OrderError::NoMission)
    }

    /// Fails if the arbiter would cancel a mission that began now.
    pub(super) fn require_freedom_to_move(&self) -> Result<(), OrderError> {
        if self.latches().emergency {
            Err(OrderError::EmergencyStop)
        } else if self.guard.arbiter.is_a_stick_pushed() {
            Err(OrderError::StickPushed)
        } else {
            Ok(())
        }
    }

    pub(super) fn latest_mission(&self) -> Option<MissionStatus> {
        self.missions.latest().map(|it| self.as_the_arbiter_has_it(it))
    }

    /// A mission has been taken up only once the arbiter has said whether it may move the robot, unless it is paused.
    fn as_the_arbiter_has_it(&self, record: &MissionRecord) -> MissionStatus {
        let mission = &record.status;
        let waiting_for = |waits_for| MissionStatus { waits_for, ..mission.clone() };
        match mission.state {
            MissionState::Running if mission.paused => waiting_for(Some(format!("it is paused; {CONTINUE}"))),
            MissionState::Running if self.guard.mission != mission.id => {
                MissionStatus { state: MissionState::Sent, ..mission.clone() }
            }
            MissionState::Running => {
                let asks = |question| format!("it asks \"{question}\"; answer with `amble ctl confirm`");
                let own = mission.question.as_ref().map(asks).or(record.retrying.clone());
                waiting_for(self.event_text.wait_of(&self.guard).or(own))
            }
            _ => mission.clone(),
        }
    }
}
