//! Two ODrive axes of firmware 0.5 or 0.6 over CANSimple, on SocketCAN or an SLCAN adapter.
//!
//! An ODrive's watchdog is off from the factory, and CAN has no way to set it that holds across versions. So each axis
//! must show it: with the wheels at rest the driver falls silent, and refuses to drive unless both then trip.

use amble_nav::geometry::Twist;
use amble_nav::time::{Seconds, Timestamp};

use crate::drive::encoders::EncoderIntegrator;
use crate::transport::slcan::{self, CanFrame, LineReader};
use crate::{Axle, Outgoing, Protocol, ProtocolError, Received, WheelReading, Wheels, transport};

const SET_STATE: u16 = 0x07;
const SET_MODE: u16 = 0x0B;
const SET_VELOCITY: u16 = 0x0D;
const CLEAR_ERRORS: u16 = 0x18;
const IDLE: u8 = 1;
const CLOSED_LOOP: u8 = 8;
/// Velocity control, with the input passed straight through.
const VELOCITY_MODE: [u8; 8] = [2, 0, 0, 0, 1, 0, 0, 0];
/// The watchdog's error in firmware 0.5, and in 0.6.
const WATCHDOG_ERRORS: u32 = 0x800 | 0x100_0000;
/// The errors of an emergency stop in firmware 0.5, and in 0.6. In 0.6, the first means a hot inverter.
const STOP_ERRORS: u32 = 0x4000 | 0x200_0000;
/// The longest watchdog that will do, with a heartbeat's period in which to tell of it.
const LONGEST_WATCHDOG: Seconds = Seconds(0.5 + 0.12);
/// Three heartbeats.
const HEARTBEAT_TIMEOUT: Seconds = Seconds(0.35);
/// An axis gets this long to enter closed loop.
const ARMING_TIME: Seconds = Seconds(3.0);
/// After a fault, the wheels get this long to stop.
const COOLING_OFF: Seconds = Seconds(1.0);
/// Estimates usually come each 10 ms, which is more often than they are needed.
const READING_SPACING: Seconds = Seconds(0.015);
const NO_WATCHDOG: &str = "does not stop when commands do; with odrivetool, set its `config.enable_watchdog = True` \
                           and `config.watchdog_timeout = 0.2`, save, and restart amble";

/// What an axis sends by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ODriveMessage {
    Heartbeat {
        errors: u32,
        state: u8,
    },
    /// In turns of the motor, and turns a second.
    Estimates {
        position: f64,
        velocity: f64,
    },
}

impl ODriveMessage {
    /// With the node that sent it.
    pub fn decode(frame: &CanFrame) -> Option<(u8, Self)> {
        let &[a, b, c, d, e, f, g, h] = frame.data() else { return None };
        let [position, velocity] =
            [[a, b, c, d], [e, f, g, h]].map(|bytes| f64::from(f32::from_le_bytes(bytes)));
        let message = match frame.id & 0x1F {
            _ if frame.remote => return None,
            0x01 => Self::Heartbeat { errors: u32::from_le_bytes([a, b, c, d]), state: e },
            0x09 if (position + velocity).is_finite() => Self::Estimates { position, velocity },
            _ => return None,
        };
        Some(((frame.id >> 5) as u8, message))
    }
}

/// Each holds the time at which it ends.
#[derive(Clone, Copy, Debug, PartialEq)]
enum AxisStage {
    /// Holding the wheels still, until both axes are heard.
    Waiting(Timestamp),
    Arming(Timestamp),
    /// Sending nothing, since any frame may feed a watchdog.
    Starving(Timestamp),
    Driving,
    Refusing,
}

#[derive(Clone, Copy, Debug, Default)]
struct Axis {
    heard_at: Option<Timestamp>,
    errors: u32,
    state: u8,
    velocity: f64,
    /// Since the last reading.
    position: Option<f64>,
}

/// The driver.
#[derive(Debug)]
pub struct ODrive {
    nodes: [u8; 2],
    bit_rate: u32,
    tally: EncoderIntegrator,
    reader: LineReader,
    adapter_open: bool,
    stage: AxisStage,
    axes: [Axis; 2],
    watchdogs_shown: bool,
    read_at: Timestamp,
    unsent: Option<Twist>,
    trouble: Option<ProtocolError>,
}

impl ODrive {
    /// A driver for the left and the right node. The axle's counts are turns of a motor.
    pub fn new(axle: Axle, nodes: [u8; 2], bit_rate: u32) -> Self {
        let (reader, adapter_open, axes, watchdogs_shown, read_at, unsent, trouble) = Default::default();
        let (tally, stage) = (EncoderIntegrator::new(axle), AxisStage::Waiting(Timestamp::ZERO));
        Self {
            nodes,
            bit_rate,
            tally,
            reader,
            adapter_open,
            stage,
            axes,
            watchdogs_shown,
            read_at,
            unsent,
            trouble,
        }
    }

    fn tell_both(&self, command: u16, data: &[u8], out: &mut Vec<u8>) {
        self.nodes.iter().for_each(|&node| CanFrame::new(u16::from(node) << 5 | command, data).encode(out));
    }

    fn order(&self, twist: Twist, out: &mut Vec<u8>) {
        for (node, turns) in self.nodes.into_iter().zip(self.tally.axle.counts_a_second(twist)) {
            // Adding zero turns a negative zero into a plain one.
            let data = [(turns as f32 + 0.0).to_le_bytes(), [0; 4]];
            CanFrame::new(u16::from(node) << 5 | SET_VELOCITY, data.as_flattened()).encode(out);
        }
    }

    fn give_up(&mut self, trouble: ProtocolError, now: Timestamp) {
        (self.stage, self.trouble, self.unsent) =
            (AxisStage::Waiting(now + COOLING_OFF), Some(trouble), Some(Twist::ZERO));
    }

    /// What is wrong with the first axis that is not in closed loop. An unplugged motor may show no error.
    fn complaint(&self, or_else: &'static str) -> Option<ProtocolError> {
        let (node, axis) = self
            .nodes
            .into_iter()
            .zip(self.axes)
            .find(|(_, it)| it.state != CLOSED_LOOP || it.errors != 0)?;
        Some(if axis.errors == 0 {
            ProtocolError::Node(node, or_else)
        } else {
            ProtocolError::Axis(node, axis.errors)
        })
    }

    fn take(&mut self, frame: &CanFrame, now: Timestamp) -> Option<Received<WheelReading>> {
        let (node, message) = ODriveMessage::decode(frame)?;
        let axis = &mut self.axes[self.nodes.iter().position(|it| *it == node)?];
        match message {
            ODriveMessage::Heartbeat { errors, state } => {
                *axis = Axis { heard_at: Some(now), errors, state, ..*axis }
            }
            ODriveMessage::Estimates { position, velocity } => {
                (axis.position, axis.velocity) = (Some(position), velocity)
            }
        }
        if self.stage != AxisStage::Driving {
            return None;
        }
        if let Some(trouble) =
            self.complaint("has left closed-loop control; check its motor's and encoder's wires")
        {
            self.give_up(trouble, now);
            return Some(Received::Error(trouble));
        }
        if now < self.read_at + READING_SPACING {
            self.axes.iter_mut().for_each(|axis| axis.position = None);
        }
        let counts = [self.axes[0].position?, self.axes[1].position?];
        let speeds = self.tally.axle.metres(self.axes.map(|axis| axis.velocity));
        let reading = self.tally.read(counts, Some(speeds), now);
        self.axes.iter_mut().for_each(|axis| axis.position = None);
        self.read_at = reading.map_or(self.read_at, |_| now);
        Some(Received::unless_garbled(reading))
    }

    fn advance_stage(&mut self, now: Timestamp, out: &mut Vec<u8>) {
        let silent =
            self.axes.iter().position(|axis| axis.heard_at.is_none_or(|at| now > at + HEARTBEAT_TIMEOUT));
        let unproven = self.axes.iter().position(|axis| axis.errors & WATCHDOG_ERRORS == 0);
        let at_rest = self
            .tally
            .axle
            .metres(self.axes.map(|axis| axis.velocity))
            .iter()
            .all(|speed| speed.abs() < 0.05);
        let unarmed = self.complaint("does not enter closed-loop control; calibrate it with odrivetool");
        match (self.stage, silent, unproven, unarmed) {
            (AxisStage::Refusing, ..) => {}
            (_, Some(side), ..) => {
                // It may come back from a restart, with other settings.
                (self.stage, self.watchdogs_shown) = (AxisStage::Waiting(now), false);
                self.trouble = Some(ProtocolError::Node(self.nodes[side], "sends no heartbeat"));
            }
            // Someone else's stop is not ours to clear.
            (AxisStage::Waiting(_), ..) if self.axes.iter().any(|axis| axis.errors & STOP_ERRORS != 0) => {
                self.trouble = unarmed
            }
            // Wheels that roll free, as on a slope, stop only once they are armed.
            (AxisStage::Waiting(until), ..) if now >= until => {
                self.tell_both(CLEAR_ERRORS, &[0], out);
                self.tell_both(SET_MODE, &VELOCITY_MODE, out);
                self.order(Twist::ZERO, out);
                self.tell_both(SET_STATE, &[CLOSED_LOOP, 0, 0, 0], out);
                (self.stage, self.unsent) = (AxisStage::Arming(now + ARMING_TIME), None);
                self.axes.iter_mut().for_each(|axis| axis.state = 0);
            }
            (AxisStage::Arming(_), _, _, None) if self.watchdogs_shown => {
                self.tally.rebase();
                (self.stage, self.read_at, self.trouble) = (AxisStage::Driving, now, None);
            }
            (AxisStage::Arming(_), _, _, None) if at_rest => {
                self.stage = AxisStage::Starving(now + LONGEST_WATCHDOG)
            }
            (AxisStage::Arming(until), _, _, Some(trouble)) if now > until => self.give_up(trouble, now),
            (AxisStage::Starving(_), _, None, _) => {
                (self.stage, self.watchdogs_shown) = (AxisStage::Waiting(now), true)
            }
            (AxisStage::Starving(until), _, Some(side), _) if now > until => {
                self.tell_both(SET_STATE, &[IDLE, 0, 0, 0], out);
                (self.stage, self.trouble) =
                    (AxisStage::Refusing, Some(ProtocolError::Node(self.nodes[side], NO_WATCHDOG)));
            }
            (AxisStage::Driving, ..) if now > self.read_at + HEARTBEAT_TIMEOUT => {
                self.give_up(
                    ProtocolError::Refuses("sends no encoder estimates; set their CAN rate to 10 ms"),
                    now,
                );
            }
            _ => {}
        }
    }
}

impl Protocol for ODrive {
    type Reading = WheelReading;

    fn line(&self) -> transport::SerialSettings {
        transport::SerialSettings::SLCAN
    }

    fn restart(&mut self) {
        *self = Self { tally: self.tally, ..Self::new(self.tally.axle, self.nodes, self.bit_rate) };
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<WheelReading>)) {
        let mut reader = std::mem::take(&mut self.reader);
        reader.hear(bytes, heard, |frame| self.take(frame, now));
        self.reader = reader;
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if !std::mem::replace(&mut self.adapter_open, true) {
            slcan::open_adapter(self.bit_rate, &mut out.bytes);
            return None;
        }
        self.advance_stage(now, &mut out.bytes);
        match (self.stage, self.unsent.take()?) {
            (AxisStage::Driving, twist) => self.order(twist, &mut out.bytes),
            (AxisStage::Waiting(_) | AxisStage::Arming(_), _) => self.order(Twist::ZERO, &mut out.bytes),
            (AxisStage::Starving(_) | AxisStage::Refusing, _) => {}
        }
        None
    }

    fn diagnosis(&self) -> Option<ProtocolError> {
        self.trouble
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        let (mut stop, mut release) = (Vec::new(), Vec::new());
        self.order(Twist::ZERO, &mut stop);
        self.tell_both(SET_STATE, &[IDLE, 0, 0, 0], &mut release);
        vec![stop, release, slcan::CLOSE_ADAPTER.to_vec()]
    }
}

impl Wheels for ODrive {
    fn command(&mut self, twist: Twist) {
        self.unsent = Some(twist.finite_or_zero());
    }
}
