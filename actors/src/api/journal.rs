//! The journal of missions: who asked for each, where it went, what it waited for and how it ended.

use std::collections::VecDeque;
use std::time::SystemTime;

use amble_nav::time::{Seconds, Timestamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{MissionState, RobotHandle};

/// How many entries can be asked for. The file has them all.
const ENTRIES_KEPT: usize = 1000;

/// One mission that has ended. Times are in UTC, as RFC 3339 writes them. It is stored as it stands, so a field
/// that changes its meaning or goes needs a new version of the file.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
pub struct JournalEntry {
    /// Its number, which a later run may use again.
    pub id: u64,
    /// The name that its order gave, or else where the order came from.
    pub requested_by: String,
    /// Where the robot set off: a place, or a position in m.
    pub from: Option<String>,
    /// Where it was to end, if its steps say.
    pub to: Option<String>,
    /// Where the robot was at its end.
    pub reached: Option<String>,
    /// When it was ordered.
    pub requested_at: String,
    /// When its first step began.
    pub started_at: Option<String>,
    /// When it ended.
    pub ended_at: String,
    /// How long it waited after it had been taken up.
    pub waits: Waits,
    /// `done`, `refused`, `failed` or `cancelled`.
    pub outcome: MissionState,
    /// Why, or which step was skipped.
    pub reason: Option<String>,
}

/// How long a mission waited for each cause, s. A moment with two causes counts for the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
pub struct Waits {
    /// While it was paused.
    pub paused: f64,
    /// While the robot was starting, or stopped by a fault.
    pub stopped: f64,
    /// For someone to confirm.
    pub confirmation: f64,
    /// For someone or something in its way, or to try a step again.
    pub blocked: f64,
}

#[derive(Clone, Copy)]
pub(super) enum WaitCause {
    Paused,
    Stopped,
    Confirmation,
    Blocked,
}

/// Adds up a mission's waits on the run's clock.
#[derive(Clone, Default)]
pub(super) struct WaitTimer {
    pub waits: Waits,
    present: Option<WaitCause>,
    changed_at: Timestamp,
}

impl WaitTimer {
    /// Notes what the mission waits for from `at` on. News of different actors can come a little out of order.
    pub fn switch(&mut self, cause: Option<WaitCause>, at: Timestamp) {
        let lasted = (at - self.changed_at).max(Seconds::ZERO);
        self.changed_at = self.changed_at.max(at);
        let total = match std::mem::replace(&mut self.present, cause) {
            Some(WaitCause::Paused) => &mut self.waits.paused,
            Some(WaitCause::Stopped) => &mut self.waits.stopped,
            Some(WaitCause::Confirmation) => &mut self.waits.confirmation,
            Some(WaitCause::Blocked) => &mut self.waits.blocked,
            None => return,
        };
        *total = ((*total + lasted.as_secs()) * 1e3).round() / 1e3;
    }
}

/// The wall clock's time. No actor sees it.
pub(super) fn utc_now() -> String {
    humantime::format_rfc3339_seconds(SystemTime::now()).to_string()
}

/// The latest entries.
#[derive(Default)]
pub(super) struct MissionJournal {
    entries: VecDeque<JournalEntry>,
    added: usize,
}

impl MissionJournal {
    pub fn add(&mut self, entry: JournalEntry) {
        self.entries.push_back(entry);
        self.entries.drain(..self.entries.len().saturating_sub(ENTRIES_KEPT));
        self.added += 1;
    }

    /// How many have ever been added.
    pub fn added(&self) -> usize {
        self.added
    }

    /// Those that came after the first `count`.
    pub fn after(&self, count: usize) -> Vec<JournalEntry> {
        self.entries.iter().skip(self.entries.len().saturating_sub(self.added - count)).cloned().collect()
    }
}

impl RobotHandle {
    /// The last 1,000 missions that have ended, the oldest first.
    pub fn journal(&self) -> Vec<JournalEntry> {
        self.lock().missions.journal.after(0)
    }
}
