//! Two ODrive axes of firmware 0.5 behind an SLCAN adapter. Any frame to an axis feeds its watchdog.

use amble_drivers::Axle;
use amble_drivers::transport::slcan::{CanFrame, LineReader, SlcanLine};
use amble_nav::time::{Seconds, Timestamp};

use super::{Emulator, Ticker};
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

const IDLE: u8 = 1;
const CLOSED_LOOP: u8 = 8;
const WATCHDOG_EXPIRED: u32 = 0x800;

#[derive(Clone, Copy, Default)]
pub struct EmulatedAxis {
    node: u16,
    pub is_armed: bool,
    errors: u32,
    /// Turns a second.
    velocity: f64,
    in_velocity_mode: bool,
    fed_at: Timestamp,
    arms_at: Option<Timestamp>,
}

pub struct ODriveEmulator {
    axle: Axle,
    pub axes: [EmulatedAxis; 2],
    /// As their owner has set it.
    pub watchdog: Seconds,
    /// How long an axis takes to enter closed loop.
    pub arming_time: Seconds,
    reader: LineReader,
    open: bool,
    heartbeats: Ticker,
    estimates: Ticker,
    targets: [f64; 2],
}

impl ODriveEmulator {
    pub fn new(axle: Axle, nodes: [u8; 2]) -> Self {
        let (axes, [heartbeats, estimates]) = (
            nodes.map(|node| EmulatedAxis { node: node.into(), ..EmulatedAxis::default() }),
            [0.1, 0.01].map(|period| Ticker { period: Seconds(period), next: Timestamp::ZERO }),
        );
        let (reader, open, targets) = Default::default();
        Self {
            axle,
            axes,
            watchdog: Seconds(0.2),
            arming_time: Seconds(0.02),
            reader,
            open,
            heartbeats,
            estimates,
            targets,
        }
    }
}

impl EmulatedAxis {
    fn hear(&mut self, frame: &CanFrame, now: Timestamp, arming_time: Seconds) {
        self.fed_at = now;
        match (frame.id & 0x1F, frame.data()) {
            (0x07, [CLOSED_LOOP, 0, 0, 0, ..]) if self.errors == 0 => self.arms_at = Some(now + arming_time),
            (0x07, [IDLE, 0, 0, 0, ..]) => (self.is_armed, self.arms_at) = (false, None),
            (0x0B, [mode, ..]) => self.in_velocity_mode = *mode == 2,
            (0x0D, &[a, b, c, d, ..]) => self.velocity = f32::from_le_bytes([a, b, c, d]).into(),
            (0x18, _) => self.errors = 0,
            _ => {}
        }
    }

    fn send(&self, command: u16, words: [[u8; 4]; 2], out: &mut Vec<Vec<u8>>) {
        let mut line = Vec::new();
        CanFrame::new(self.node * 32 + command, words.as_flattened()).encode(&mut line);
        out.push(line);
    }
}

impl Emulator for ODriveEmulator {
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, _: &mut Vec<Vec<u8>>) {
        self.reader.feed(bytes, |line| match line {
            SlcanLine::Frame(frame) if self.open => {
                let addressed = self.axes.iter_mut().filter(|axis| axis.node == frame.id / 32);
                addressed.for_each(|axis| axis.hear(&frame, chassis.state.at, self.arming_time));
            }
            SlcanLine::Other(command @ (b'O' | b'C')) => self.open = command == b'O',
            _ => {}
        });
    }

    fn advance(&mut self, chassis: &mut Chassis, _: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        let now = chassis.state.at;
        let [heartbeat, estimate] =
            [&mut self.heartbeats, &mut self.estimates].map(|it| it.beat(now).is_some() && self.open);
        let [turns, rates] = [chassis.travel, chassis.speeds].map(|metres| self.axle.counts(metres));
        for (side, axis) in self.axes.iter_mut().enumerate() {
            axis.is_armed |= axis.arms_at.take_if(|arms_at| now >= *arms_at).is_some();
            if now > axis.fed_at + self.watchdog {
                (axis.is_armed, axis.arms_at, axis.errors) = (false, None, WATCHDOG_EXPIRED);
            }
            if heartbeat {
                axis.send(
                    0x01,
                    [axis.errors.to_le_bytes(), [if axis.is_armed { CLOSED_LOOP } else { IDLE }, 0, 0, 0]],
                    out,
                );
            }
            if estimate {
                axis.send(0x09, [turns[side], rates[side]].map(|float| (float as f32).to_le_bytes()), out);
            }
        }
        // A real wheel would roll free when idle.
        let targets =
            self.axes.map(|axis| if axis.is_armed && axis.in_velocity_mode { axis.velocity } else { 0.0 });
        if std::mem::replace(&mut self.targets, targets) != targets {
            chassis.command(self.axle.metres(targets));
        }
    }
}
