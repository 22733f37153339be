//! Drivers of a lidar and a motor controller that speak lines of numbers, each with its emulator.
//!
//! From `examples/`: `cargo run --bin own_drivers -- sim scenarios/own_drivers.toml --out ../out`

use std::f64::consts::TAU;
use std::process::ExitCode;

use amble::Part;
use amble::driver::{
    DeviceEmulator, Outgoing, Protocol, ProtocolError, Received, Scan, SerialSettings, SimulatedRobot,
    WheelReading, Wheels,
};
use amble::geometry::{Pose, Twist};
use amble::time::{Seconds, Timestamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const SERIAL: SerialSettings = SerialSettings { baud: 460_800, two_stop_bits: false };
const BEAMS: u32 = 360;
/// The lidar's greatest range, m.
const RANGE: f64 = 12.0;
/// A longer line than this many bytes is noise.
const LONGEST_LINE: usize = 4096;
/// The motor controller stops by itself this long after its last command.
const WATCHDOG: Seconds = Seconds(0.2);

fn main() -> ExitCode {
    amble::run_with([
        Part::lidar_driver("text-lidar", TAU, |()| TextLidar::default())
            .with_emulator(|()| LidarEmulator::default()),
        Part::drive_driver("text-motors", |MotorSettings { track }| TextMotors {
            track,
            ..TextMotors::default()
        })
        .with_emulator(|()| MotorEmulator::default()),
    ])
}

/// Cuts a stream into lines of numbers.
#[derive(Default)]
struct Lines(Vec<u8>);

impl Lines {
    /// Passes on each whole line, or `None` for one that is not all finite numbers.
    fn feed(&mut self, bytes: &[u8], mut take: impl FnMut(Option<Vec<f64>>)) {
        for &byte in bytes {
            if byte != b'\n' && self.0.len() < LONGEST_LINE {
                self.0.push(byte);
                continue;
            }
            let line = String::from_utf8(std::mem::take(&mut self.0)).unwrap_or_default();
            take(line.split(' ').map(|word| word.parse().ok().filter(|it: &f64| it.is_finite())).collect());
        }
    }
}

fn line(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    let words: Vec<String> = numbers.into_iter().map(|number| format!("{number:.4}")).collect();
    (words.join(" ") + "\n").into_bytes()
}

/// Each line is one turn's ranges, anticlockwise from ahead.
#[derive(Default)]
struct TextLidar(Lines);

impl Protocol for TextLidar {
    type Reading = Scan;

    fn line(&self) -> SerialSettings {
        SERIAL
    }

    fn restart(&mut self) {
        self.0 = Lines::default();
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<Scan>)) {
        self.0.feed(bytes, |ranges| {
            heard(match ranges.filter(|ranges| ranges.len() == BEAMS as usize) {
                Some(ranges) => Received::Reading(Scan {
                    at: now,
                    beam_interval: Seconds::ZERO,
                    first_angle: 0.0,
                    angle_step: TAU / f64::from(BEAMS),
                    min_range: 0.05,
                    max_range: RANGE,
                    ranges: ranges.into_iter().map(|range| range as f32).collect(),
                }),
                None => Received::Error(ProtocolError::Garbled),
            });
        });
    }

    fn transmit(&mut self, _now: Timestamp, _out: &mut Outgoing) -> Option<Timestamp> {
        None
    }
}

#[derive(Default)]
struct LidarEmulator {
    sent_at: Timestamp,
}

impl DeviceEmulator for LidarEmulator {
    fn step(&mut self, _received: &[u8], robot: &mut dyn SimulatedRobot, send: &mut Vec<Vec<u8>>) {
        if robot.now() >= self.sent_at + Seconds(0.1) {
            self.sent_at = robot.now();
            let beams = (0..BEAMS).map(|beam| Pose::new(0.0, 0.0, TAU * f64::from(beam) / f64::from(BEAMS)));
            send.push(line(beams.map(|beam| robot.range(beam, RANGE).unwrap_or(RANGE))));
        }
    }
}

/// The `[drive.text_motors]` table.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default)]
struct MotorSettings {
    /// The distance between the wheels, as in `drive.track`, m.
    #[schemars(range(min = 0.05, max = 3.0))]
    track: f64,
}

impl Default for MotorSettings {
    fn default() -> Self {
        Self { track: 0.4 }
    }
}

/// It is sent the two wheels' speeds, and answers with their travel since it was reset and their speeds.
#[derive(Default)]
struct TextMotors {
    track: f64,
    lines: Lines,
    command: Option<Twist>,
}

impl Protocol for TextMotors {
    type Reading = WheelReading;

    fn line(&self) -> SerialSettings {
        SERIAL
    }

    fn restart(&mut self) {
        self.lines = Lines::default();
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<WheelReading>)) {
        self.lines.feed(bytes, |numbers| {
            heard(match numbers.as_deref() {
                Some(&[left, right, left_speed, right_speed]) => Received::Reading(WheelReading {
                    at: now,
                    travel: [left, right],
                    speeds: [left_speed, right_speed],
                    battery: None,
                }),
                _ => Received::Error(ProtocolError::Garbled),
            });
        });
    }

    fn transmit(&mut self, _now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        out.bytes.extend(self.command.take().map(|twist| line(twist.wheels(self.track))).unwrap_or_default());
        None
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        vec![line([0.0; 2])]
    }
}

impl Wheels for TextMotors {
    fn command(&mut self, twist: Twist) {
        self.command = Some(twist);
    }
}

#[derive(Default)]
struct MotorEmulator {
    lines: Lines,
    commanded_at: Timestamp,
    sent_at: Timestamp,
}

impl DeviceEmulator for MotorEmulator {
    fn step(&mut self, received: &[u8], robot: &mut dyn SimulatedRobot, send: &mut Vec<Vec<u8>>) {
        let now = robot.now();
        self.lines.feed(received, |numbers| {
            if let Some(&[left, right]) = numbers.as_deref() {
                self.commanded_at = now;
                robot.command_wheels([left, right]);
            }
        });
        if now > self.commanded_at + WATCHDOG {
            robot.command_wheels([0.0; 2]);
        }
        if now >= self.sent_at + Seconds(0.02) {
            self.sent_at = now;
            send.push(line(robot.wheel_travel().into_iter().chain(robot.wheel_speeds())));
        }
    }
}
