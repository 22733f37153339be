//! Where the two sticks are, as the arbiter needs to know it.

use amble_nav::control::Stick;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Checkpoint, Input, Ports};

use crate::arbiter::{StickId, StickPosition};

/// A stick that has not been heard from for this long no longer drives.
const STICK_LIFE: Seconds = Seconds(0.3);
/// The API's stick is silent while it rests. One that was held through a stop must be so for this long, or a hiccup of
/// its link would pass for letting go.
const LET_GO_AFTER: Seconds = Seconds(1.0);

pub struct Sticks {
    inputs: [Input<Stick>; 2],
    /// The last that was heard of each, and when.
    last: [(Option<Stick>, Timestamp); 2],
}

impl Sticks {
    /// The robot's own stick, and then the API's.
    pub fn new(inputs: [Input<Stick>; 2]) -> Self {
        Self { inputs, last: [(None, Timestamp::ZERO); 2] }
    }

    /// Reads one stick. `is_ignored` says that it has been held through a stop.
    pub fn update(
        &mut self,
        id: StickId,
        is_ignored: bool,
        now: Timestamp,
        ports: &mut Ports,
    ) -> StickPosition {
        if let Some(stick) = ports.recv(&self.inputs[id as usize]) {
            self.last[id as usize] = (Some(stick), now);
        }
        let (stick, heard_at) = self.last[id as usize];
        let life = if id == StickId::Remote && is_ignored { LET_GO_AFTER } else { STICK_LIFE };
        match (stick, now < heard_at + life) {
            (Some(stick), true) if stick.push() > 0.0 => StickPosition::Pushed,
            (Some(_), true) => StickPosition::Centred,
            (_, false) if id == StickId::Remote => StickPosition::Centred,
            _ => StickPosition::Unknown,
        }
    }

    pub fn last(&self, id: StickId) -> Stick {
        self.last[id as usize].0.unwrap_or_default()
    }

    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.last);
    }
}
