//! When the next checkpoint is due.

use amble_nav::time::{Seconds, Timestamp};

/// Unless the robot file says otherwise.
const USUAL_INTERVAL: Seconds = Seconds(60.0);
/// The tape is about half of a recording, so this much of it to each byte of a checkpoint keeps those to a fifth.
const TAPE_TO_A_CHECKPOINT: usize = 2;

pub struct CheckpointSchedule {
    /// `record.checkpoint_interval`.
    interval: Option<Seconds>,
    last_at: Timestamp,
    /// The bytes of the last checkpoint, and those of the tape since it began, its own among them.
    checkpoint_bytes: usize,
    tape_bytes: usize,
}

impl CheckpointSchedule {
    pub fn new(interval: Option<Seconds>) -> Self {
        Self { interval, last_at: Timestamp::ZERO, checkpoint_bytes: 0, tape_bytes: 0 }
    }

    pub fn begin(&mut self, now: Timestamp) {
        *self = Self { last_at: now, ..Self::new(self.interval) };
    }

    /// Counts so many bytes of tape, of which some are a checkpoint's.
    pub fn count(&mut self, tape_bytes: usize, checkpoint_bytes: usize) {
        self.tape_bytes += tape_bytes;
        self.checkpoint_bytes += checkpoint_bytes;
    }

    /// True once the last checkpoint is no more than its share of what has been written since.
    pub fn has_paid_off(&self) -> bool {
        self.tape_bytes >= (TAPE_TO_A_CHECKPOINT + 1) * self.checkpoint_bytes
    }

    pub fn is_due(&self, now: Timestamp) -> bool {
        now >= self.last_at + self.interval.unwrap_or(USUAL_INTERVAL)
            && (self.interval.is_some() || self.has_paid_off())
    }
}
