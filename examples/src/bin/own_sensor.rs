//! A bumper that stops the robot: a driver with its emulator, and an actor that acts on its topic.
//!
//! From `examples/`: `cargo run --bin own_sensor -- sim scenarios/own_sensor.toml --out ../out`

use std::process::ExitCode;
use std::time::Duration;

use amble::actor::{Actor, Context, EmergencyStop, Failure, Input, Overflow, TopicName};
use amble::driver::{
    DeviceEmulator, Outgoing, Protocol, ProtocolError, Received, SerialSettings, SimulatedRobot,
};
use amble::geometry::Pose;
use amble::time::{Seconds, Timestamp};
use amble::{Checkpoint, OnFailure, Part};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The topic's messages, at version 1, are true while the bumper is pressed.
const CONTACT: TopicName<bool> = TopicName::new("bumper/contact", 1);

fn main() -> ExitCode {
    amble::run_with([
        Part::sensor("bumper", CONTACT, |_: BumperSettings| BumperDriver)
            .with_emulator(|settings: BumperSettings| BumperEmulator {
                reach: settings.reach,
                sent_at: Timestamp::ZERO,
            })
            // This is for a bumper that falls silent, or whose thread fails.
            .on_failure(OnFailure::HardStop),
        // This actor has no settings, so it takes `()`.
        Part::actor("bumper_stop", |(), ports| BumperStop {
            contacts: ports.subscribe_waking(CONTACT, Overflow::DropNewest(32)),
            stop: ports.emergency_stop(),
            was_pressed: false,
        })
        .deadline(Duration::from_millis(50))
        // It runs before the planning actors, and after the guard, which is at 80.
        .priority(60),
    ])
}

/// The `[bumper]` table.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
struct BumperSettings {
    /// In the simulator, how far ahead of the axle its feeler reaches, m.
    #[schemars(range(min = 0.1, max = 3.0))]
    reach: f64,
}

impl Default for BumperSettings {
    fn default() -> Self {
        Self { reach: 0.8 }
    }
}

/// The device sends `1` while it is pressed and `0` while it is not, fifty times a second.
struct BumperDriver;

impl Protocol for BumperDriver {
    type Reading = bool;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: 9600, two_stop_bits: false }
    }

    fn restart(&mut self) {}

    fn receive(&mut self, bytes: &[u8], _now: Timestamp, heard: &mut dyn FnMut(Received<bool>)) {
        for byte in bytes {
            heard(match byte {
                b'0' | b'1' => Received::Reading(*byte == b'1'),
                _ => Received::Error(ProtocolError::Garbled),
            });
        }
    }

    fn transmit(&mut self, _now: Timestamp, _out: &mut Outgoing) -> Option<Timestamp> {
        // It has nothing to send, and no time at which it must be asked again.
        None
    }
}

struct BumperEmulator {
    reach: f64,
    sent_at: Timestamp,
}

impl DeviceEmulator for BumperEmulator {
    fn step(&mut self, _received: &[u8], robot: &mut dyn SimulatedRobot, send: &mut Vec<Vec<u8>>) {
        if robot.now() >= self.sent_at + Seconds(0.02) {
            self.sent_at = robot.now();
            let is_pressed = robot.range(Pose::default(), self.reach).is_some();
            send.push(vec![if is_pressed { b'1' } else { b'0' }]);
        }
    }
}

struct BumperStop {
    contacts: Input<bool>,
    stop: EmergencyStop,
    was_pressed: bool,
}

impl Actor for BumperStop {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        while let Some(is_pressed) = cx.recv(&self.contacts) {
            // Only a new press stops it, so that after a resume it can back away.
            if is_pressed && !self.was_pressed {
                self.stop.trigger(cx, "has felt something with the bumper");
            }
            self.was_pressed = is_pressed;
        }
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.was_pressed);
    }
}
