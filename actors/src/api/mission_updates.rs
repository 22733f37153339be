//! Following each mission by what the `mission` actor says of it.

use std::sync::Arc;

use amble_nav::time::Timestamp;

use super::journal::{WaitCause, utc_now};
use super::mission_record::{MissionSource, whereabouts};
use super::queue::QueueHold;
use super::{Event, HandleState, MissionState, OrderError, WaitStatus};
use crate::msgs::{CancelledBy, MissionProgress, MissionUpdate, WaitNotice};

const SOURCE: &str = "mission";

impl HandleState {
    /// Takes in one update, and returns the event that it makes, if any.
    pub(super) fn follow_mission(
        &mut self,
        MissionUpdate { at, id, progress }: MissionUpdate,
    ) -> Option<Event> {
        if progress == MissionProgress::Obeyed {
            self.missions.signals_obeyed = id;
            return None;
        }
        let place = self.missions.sent.iter().position(|it| it.status.id == id)?;
        let record = &mut self.missions.sent[place];
        let (status, note) = (&mut record.status, |message: String| Some(Event::note(at, SOURCE, message)));
        let warning = |message: String| Some(Event::warning(at, SOURCE, message));
        match progress {
            MissionProgress::Step(cursor) => {
                let is_news = (status.state, status.step) != (MissionState::Running, cursor.step + 1);
                (status.state, status.step) = (MissionState::Running, cursor.step + 1);
                if cursor.start.is_some() && record.started_at.is_none() {
                    record.started_at = Some(utc_now());
                    record.from =
                        self.ports.latest_pose.pose().map(|pose| whereabouts(pose, &self.file.places));
                }
                (record.cursor, record.retrying, self.missions.wait) = (cursor, None, None);
                self.missions.revision += 1;
                note(status.to_string()).filter(|_| is_news)
            }
            MissionProgress::Skipped(index, why) => {
                warning(status.reason.insert(format!("step {} was skipped: {why}", index + 1)).clone())
            }
            MissionProgress::Retrying(why) => warning(
                record.retrying.insert(format!("step {} will be tried again: {why}", status.step)).clone(),
            ),
            MissionProgress::Paused(is_paused) => {
                status.paused = is_paused;
                self.missions.revision += 1;
                note(format!("mission {id} {}", if is_paused { "is paused" } else { "goes on" }))
            }
            MissionProgress::Asking(question) => {
                status.question.clone_from(&question);
                Some(Event { spoken: true, ..note(question?)? })
            }
            MissionProgress::Note(message) => note(message),
            MissionProgress::Say(words) => Some(Event { spoken: true, ..note(words.into())? }),
            MissionProgress::Waiting(wait) => {
                let reason = |wait: Option<WaitNotice>| wait.map(|it| WaitStatus::from(it).reason);
                let has_changed = reason(std::mem::replace(&mut self.missions.wait, wait)) != reason(wait);
                note(reason(wait).unwrap_or("the wait is over".into())).filter(|_| has_changed)
            }
            MissionProgress::Done => self.end_mission(place, MissionState::Done, None, at),
            MissionProgress::Refused => self.end_mission(
                place,
                MissionState::Refused,
                Some(OrderError::EmergencyStop.to_string()),
                at,
            ),
            MissionProgress::Failed(why) => self.end_mission(place, MissionState::Failed, Some(why), at),
            MissionProgress::Cancelled(why) => {
                self.end_mission(place, MissionState::Cancelled, Some(why), at)
            }
            MissionProgress::Obeyed => None,
        }
    }

    fn end_mission(
        &mut self,
        place: usize,
        state: MissionState,
        why: Option<String>,
        at: Timestamp,
    ) -> Option<Event> {
        let missions = &mut self.missions;
        let record = &mut missions.sent[place];
        let status = &mut record.status;
        (status.state, status.reason) = (state, why.or(status.reason.take()));
        (status.paused, status.question) = (false, None);
        if status.steps == 0 {
            return None;
        }
        record.timer.switch(None, at);
        let reached = self.ports.latest_pose.pose().map(|pose| whereabouts(pose, &self.file.places));
        missions.journal.add(record.journal_entry(reached));
        missions.revision += 1;
        missions.wait.take_if(|_| state != MissionState::Refused);

        let cancelled_by = self.guard.cancelled_by.filter(|_| self.guard.mission == record.status.id);
        let hold = match (state, cancelled_by) {
            (MissionState::Done, _) => None,
            (MissionState::Refused, _) if record.source != MissionSource::Kept => None,
            (MissionState::Failed, _) => Some(QueueHold::Failed),
            (_, Some(CancelledBy::Stick)) => Some(QueueHold::Stick),
            _ if self.guard.arbiter.latches().emergency => Some(QueueHold::EmergencyStop),
            _ => Some(QueueHold::Cancelled),
        };
        missions.interrupted.take_if(|_| state == MissionState::Done);
        if let Some(hold) = hold {
            missions.interrupted = Some(record.clone());
            // With nobody aboard, the next job need not wait for a person, unless a fault does.
            if state != MissionState::Failed || self.file.body.carries_rider || self.guard.hold().is_some() {
                missions.queue.hold(hold);
            }
        }
        record.steps = Arc::default();
        let warning = matches!(state, MissionState::Failed | MissionState::Refused);
        Some(Event { warning, ..Event::note(at, SOURCE, record.status.to_string()) })
    }

    /// Notes what the running mission waits for from `at` on.
    pub(super) fn time_waits(&mut self, at: Timestamp) {
        let Some(record) = self.missions.sent.iter_mut().rfind(|it| it.status.state == MissionState::Running)
        else {
            return;
        };
        let causes = [
            (record.status.paused, WaitCause::Paused),
            (self.event_text.guard.hold().is_some(), WaitCause::Stopped),
            (record.status.question.is_some(), WaitCause::Confirmation),
            (self.missions.wait.is_some() || record.retrying.is_some(), WaitCause::Blocked),
        ];
        record.timer.switch(causes.into_iter().find_map(|(holds, cause)| holds.then_some(cause)), at);
    }
}
