//! The `joystick` actor: passes on where the robot's own stick is, for as long as it is plugged in.

use std::path::PathBuf;

use amble_drivers::input::joystick::Joystick;
use amble_nav::control::Stick;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Actor, Context, Failure, Output};

use crate::clock::timestamp;
use crate::msgs::{Diagnostic, Stamped};

/// The time between two tries at opening it.
const REOPEN_AFTER: Seconds = Seconds(0.5);

pub struct JoystickActor {
    pub path: PathBuf,
    pub sticks: Output<Stick>,
    pub diagnostics: Output<Stamped<Diagnostic>>,
    pub device: Option<Joystick>,
    /// When it last failed, and how.
    pub failure: Option<(Timestamp, std::io::ErrorKind)>,
}

impl Actor for JoystickActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let now = timestamp(cx.now());
        if self.failure.is_some_and(|(at, _)| now < at + REOPEN_AFTER) {
            return Ok(());
        }
        let device = self.device.take().map_or_else(|| Joystick::open(&self.path), Ok);
        let before = self.failure.take().map(|(_, kind)| kind);
        match device.and_then(|mut device| Ok((device.read()?, device))) {
            Ok((stick, device)) => {
                self.device = Some(device);
                cx.send(&self.sticks, stick);
            }
            Err(error) => self.failure = Some((now, error.kind())),
        }
        let trouble = self.failure.map(|(_, kind)| kind);
        if trouble != before {
            cx.send(&self.diagnostics, Stamped { at: now, value: Diagnostic::Joystick(trouble) });
        }
        Ok(())
    }
}
