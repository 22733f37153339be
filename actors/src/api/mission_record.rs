//! All that the handle knows of one mission, from its order to its entry in the journal.

use std::collections::BTreeMap;
use std::sync::Arc;

use amble_nav::geometry::Pose;

use super::journal::{WaitTimer, utc_now};
use super::{JournalEntry, MissionState, MissionStatus};
use crate::config::{Spot, Step};
use crate::mission_cursor::MissionCursor;
use crate::text::position_text;

/// A robot within this of a named place is said to be there, m.
const AT_A_PLACE: f64 = 1.0;

/// How a mission came to be sent to the actors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MissionSource {
    RobotFile,
    Order,
    /// It was in the queue, was interrupted, or came back after a restart. So its sender will not hear of a refusal.
    Kept,
}

#[derive(Clone)]
pub(super) struct MissionRecord {
    pub status: MissionStatus,
    pub source: MissionSource,
    pub steps: Arc<[Step]>,
    pub cursor: MissionCursor,
    pub priority: i32,
    pub requested_by: String,
    pub requested_at: String,
    pub started_at: Option<String>,
    pub from: Option<String>,
    pub timer: WaitTimer,
    /// Why it stands, between two tries of a step.
    pub retrying: Option<String>,
}

impl MissionRecord {
    /// A mission that is ordered now, and has yet to be given its number.
    pub fn new(steps: Arc<[Step]>, requested_by: &str, source: MissionSource) -> Self {
        Self {
            status: MissionStatus {
                id: 0,
                state: MissionState::Sent,
                step: 0,
                steps: steps.len(),
                reason: None,
                waits_for: None,
                paused: false,
                question: None,
            },
            source,
            steps,
            cursor: MissionCursor::default(),
            priority: 0,
            requested_by: requested_by.into(),
            requested_at: utc_now(),
            started_at: None,
            from: None,
            timer: WaitTimer::default(),
            retrying: None,
        }
    }

    /// Where its last step that goes anywhere ends, in words.
    pub fn destination(&self) -> Option<String> {
        self.steps.iter().rev().find_map(Step::destination)
    }

    /// Its entry, now that it has ended.
    pub fn journal_entry(&self, reached: Option<String>) -> JournalEntry {
        JournalEntry {
            id: self.status.id,
            requested_by: self.requested_by.clone(),
            from: self.from.clone(),
            to: self.destination(),
            reached,
            requested_at: self.requested_at.clone(),
            started_at: self.started_at.clone(),
            ended_at: utc_now(),
            waits: self.timer.waits,
            outcome: self.status.state,
            reason: self.status.reason.clone(),
        }
    }
}

/// The name of the place that `pose` is at, or else its position.
pub(super) fn whereabouts(pose: Pose, places: &BTreeMap<String, Spot>) -> String {
    let distances =
        places.iter().filter_map(|(name, spot)| Some((name, (spot.goal()?.0 - pose.position).norm())));
    let nearest = distances.filter(|(_, distance)| *distance < AT_A_PLACE).min_by(|a, b| a.1.total_cmp(&b.1));
    nearest.map_or_else(|| position_text(pose.position), |(name, _)| name.clone())
}
