//! A simulated run's recording, which all its robots share.

use std::io;

use amble_actors::recording::RecorderTap;
use amble_formats::recording::{Recording, Stamp};
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{GatewayKey, Ports};

use crate::RobotEvent;
use crate::scenario::Scenario;

/// The taps are emptied this often.
const EVERY: Seconds = Seconds(0.1);

pub struct SimRecording {
    recording: Option<Recording>,
    /// With each robot's name.
    taps: Vec<(String, RecorderTap)>,
    is_shared: bool,
    drained_at: Timestamp,
}

impl SimRecording {
    /// Without a `recording`, nothing is kept.
    pub fn new(scenario: &Scenario, recording: Option<Recording>) -> Self {
        Self {
            recording,
            taps: Vec::new(),
            is_shared: scenario.recorded_robots() > 1,
            drained_at: Timestamp::ZERO,
        }
    }

    pub fn add(&mut self, robot: &str, tap: Option<RecorderTap>, gateway: impl FnOnce(GatewayKey) -> Ports) {
        if let Some((tap, recording)) = tap.zip(self.recording.as_mut()) {
            let mut tap = tap.connect(gateway, Stamp::default(), self.is_shared.then_some(robot));
            tap.begin_part(recording);
            self.taps.push((robot.to_owned(), tap));
        }
    }

    pub fn write(&mut self, now: Timestamp, events: &[RobotEvent]) {
        let Some(recording) = &mut self.recording else { return };
        for RobotEvent { robot, event } in events {
            self.taps
                .iter()
                .filter(|(name, _)| name == robot)
                .for_each(|(_, tap)| tap.tell(recording, event));
        }
        if now >= self.drained_at + EVERY {
            self.drained_at = now;
            for (_, tap) in &mut self.taps {
                tap.drain(Some(recording));
                if tap.is_checkpoint_due() && now.is_finite() {
                    tap.begin_checkpoint(recording);
                }
            }
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.write(Timestamp::NEVER, &[]);
        self.recording.map(Recording::finish).transpose().map(drop)
    }
}
