//! A pair of CANopen drives of the CiA 402 profile, in profile velocity mode, on SocketCAN or an SLCAN adapter.
//!
//! Each command goes out as a PDO to each drive and a SYNC, which both answer with their state. Anything wrong with
//! either drive quick-stops both, and both are then set up afresh.

mod message;
mod node;
mod setup;

use amble_nav::geometry::Twist;
use amble_nav::time::{Seconds, Timestamp};
pub use message::CanOpenMessage;
use message::{ENABLE, QUICK_STOP};
use node::CanOpenNode;
use setup::Watchdog;

use crate::drive::encoders::EncoderIntegrator;
use crate::transport::slcan::{self, CanFrame, LineReader};
use crate::{Axle, Outgoing, Protocol, ProtocolError, Received, WheelReading, Wheels, transport};

/// The host's own node id, for its heartbeat.
pub const HOST: u8 = 127;
/// The drives stop by themselves after this long without word from the host.
const WATCHDOG: Seconds = Seconds(0.2);
const HEARTBEAT_PERIOD: Seconds = Seconds(0.05);
/// With no complete answer to a SYNC for this long, the drives are set up again.
const ANSWER_TIMEOUT: Seconds = Seconds(0.3);
/// The answers to one SYNC come within this. Older ones have lost a part, and must not be paired with the next.
const ANSWER_SPREAD: Seconds = Seconds(0.004);
/// After a fault, the wheels get this long to stop before the drives are reset.
const COOLING_OFF: Seconds = Seconds(1.0);
const OPERATIONAL: u8 = 5;

/// What the host must know of the drives. Pairs are left, then right.
#[derive(Clone, Copy, Debug)]
pub struct CanOpenParameters {
    /// Their node ids.
    pub nodes: [u8; 2],
    /// Their wheels.
    pub axle: Axle,
    /// Units of velocity to a turn of the wheel each second.
    pub velocity_per_turn: f64,
    /// The acceleration and braking to set, in the drives' own units.
    pub ramp: Option<u32>,
    /// The bus's, for an adapter.
    pub bit_rate: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Wheel {
    /// Those of the present SYNC.
    velocity: Option<i32>,
    position: Option<i32>,
    heard_at: Timestamp,
}

/// The driver.
#[derive(Debug)]
pub struct CanOpen {
    drives: CanOpenParameters,
    reader: LineReader,
    nodes: [CanOpenNode; 2],
    wheels: [Wheel; 2],
    tally: EncoderIntegrator,
    adapter_open: bool,
    /// While the drives run: when they last both answered.
    answered_at: Option<Timestamp>,
    stop_due: bool,
    heartbeat_due: Timestamp,
    unsent: Option<Twist>,
}

impl CanOpen {
    /// A driver for these drives.
    pub fn new(drives: CanOpenParameters) -> Self {
        let (reader, wheels, answered_at, unsent) = Default::default();
        let nodes = drives.nodes.map(|id| CanOpenNode::new(id, drives.ramp));
        Self {
            drives,
            reader,
            nodes,
            wheels,
            tally: EncoderIntegrator::new(drives.axle),
            adapter_open: false,
            answered_at,
            stop_due: false,
            heartbeat_due: Timestamp::ZERO,
            unsent,
        }
    }

    fn give_up(
        &mut self,
        side: usize,
        trouble: ProtocolError,
        now: Timestamp,
    ) -> Option<Received<WheelReading>> {
        for (index, node) in self.nodes.iter_mut().enumerate() {
            node.reset(now + COOLING_OFF, (index == side).then_some(trouble));
        }
        (self.answered_at, self.stop_due) = (None, true);
        Some(Received::Error(trouble))
    }

    fn take(&mut self, frame: &CanFrame, now: Timestamp) -> Option<Received<WheelReading>> {
        let (id, message) = CanOpenMessage::decode(frame)?;
        let side = self.drives.nodes.iter().position(|node| *node == id)?;
        if self.answered_at.is_none() {
            // Real drives send emergencies on a plain reset, so in the set-up only their state counts.
            self.nodes[side].hear(message, now);
            return None;
        }
        let fault = |what| ProtocolError::Node(id, what);
        match message {
            CanOpenMessage::Emergency(code @ 1..) => {
                return self.give_up(side, ProtocolError::Emergency(id, code), now);
            }
            CanOpenMessage::State(0) => return self.give_up(side, fault("has restarted"), now),
            CanOpenMessage::Motion(status, _) if !message::is_enabled(status) => {
                return self.give_up(side, fault("is no longer enabled"), now);
            }
            // A heartbeat may have crossed the order to start.
            CanOpenMessage::State(state) if state != OPERATIONAL && self.tally.has_counted() => {
                return self.give_up(side, fault("has left the operational state"), now);
            }
            CanOpenMessage::Motion(_, velocity) => self.wheels[side].velocity = Some(velocity),
            CanOpenMessage::Position(position) => self.wheels[side].position = Some(position),
            _ => return None,
        }
        self.wheels[side].heard_at = now;
        let [left, right] = self.wheels.map(|wheel| wheel.velocity.zip(wheel.position));
        let answers = [left?, right?];
        self.forget_answers();
        let (axle, counts) = (self.drives.axle, answers.map(|(_, position)| f64::from(position)));
        let speeds = [0, 1].map(|side| {
            f64::from(answers[side].0) / self.drives.velocity_per_turn * axle.metres_per_turn(side)
        });
        let reading = self.tally.read(counts, Some(speeds), now);
        self.answered_at = reading.map(|_| now).or(self.answered_at);
        Some(Received::unless_garbled(reading))
    }

    fn forget_answers(&mut self) {
        self.wheels = self.wheels.map(|wheel| Wheel { velocity: None, position: None, ..wheel });
    }

    fn order(&self, control: u16, twist: Twist, out: &mut Vec<u8>) {
        for (side, speed) in twist.wheels(self.drives.axle.track).into_iter().enumerate() {
            let velocity = (speed / self.drives.axle.metres_per_turn(side) * self.drives.velocity_per_turn)
                .round() as i32;
            let ([low, high], [a, b, c, d]) = (control.to_le_bytes(), velocity.to_le_bytes());
            CanFrame::new(0x200 + u16::from(self.drives.nodes[side]), &[low, high, a, b, c, d]).encode(out);
        }
    }

    fn feed_watchdogs(&mut self, now: Timestamp, out: &mut Vec<u8>) {
        if now < self.heartbeat_due {
            return;
        }
        // A little early, since it is sent only when the actor steps.
        self.heartbeat_due = now + HEARTBEAT_PERIOD * 0.75;
        let watched_by = |watchdog| self.nodes.iter().filter(move |node| node.watchdog() == Some(watchdog));
        if watched_by(Watchdog::Heartbeat).next().is_some()
            && !watched_by(Watchdog::Heartbeat).any(CanOpenNode::is_starving)
        {
            CanFrame::new(0x700 + u16::from(HOST), &[OPERATIONAL]).encode(out);
        }
        for node in watched_by(Watchdog::NodeGuarding).filter(|node| !node.is_starving()) {
            CanFrame::request(0x700 + u16::from(node.id), 1).encode(out);
        }
    }
}

impl Protocol for CanOpen {
    type Reading = WheelReading;

    fn line(&self) -> transport::SerialSettings {
        transport::SerialSettings::SLCAN
    }

    fn restart(&mut self) {
        *self = Self { tally: self.tally, ..Self::new(self.drives) };
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<WheelReading>)) {
        let mut reader = std::mem::take(&mut self.reader);
        reader.hear(bytes, heard, |frame| self.take(frame, now));
        self.reader = reader;
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        let (out, command) = (&mut out.bytes, self.unsent.take());
        if !std::mem::replace(&mut self.adapter_open, true) {
            slcan::open_adapter(self.drives.bit_rate, out);
            // They may have been left running.
            self.stop_due = true;
        }
        if self.answered_at.is_some_and(|answered_at| now > answered_at + ANSWER_TIMEOUT) {
            let side = usize::from(self.wheels[0].heard_at > self.wheels[1].heard_at);
            self.give_up(side, ProtocolError::Node(self.drives.nodes[side], "has stopped answering"), now);
        }
        if std::mem::take(&mut self.stop_due) {
            self.order(QUICK_STOP, Twist::ZERO, out);
        }
        self.feed_watchdogs(now, out);
        // Proving one drive's watchdog trips the other's too, so neither is enabled until both are prepared.
        let prepared = self.nodes.iter().all(CanOpenNode::is_prepared);
        let talking = self.nodes.iter_mut().filter(|node| prepared || !node.is_prepared());
        talking.filter_map(|node| node.poll(now)).for_each(|frame| frame.encode(out));
        match (self.answered_at, command) {
            (None, _) if self.nodes.iter().all(CanOpenNode::is_ready) => {
                // A drive may have restarted its count.
                self.tally.rebase();
                self.wheels = Default::default();
                self.answered_at = Some(now);
            }
            (Some(_), Some(twist)) => {
                if self.wheels.iter().all(|wheel| now > wheel.heard_at + ANSWER_SPREAD) {
                    self.forget_answers();
                }
                self.order(ENABLE, twist, out);
                CanFrame::new(0x080, &[]).encode(out);
            }
            _ => {}
        }
        None
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        // Pre-operational drives ignore PDOs, so the quick stop is also written as an object.
        let (mut stop, mut written) = (Vec::new(), Vec::new());
        self.order(QUICK_STOP, Twist::ZERO, &mut stop);
        self.drives.nodes.iter().for_each(|&node| {
            message::write_request(node, message::CONTROL, 2, QUICK_STOP.into()).encode(&mut written)
        });
        vec![stop, written, slcan::CLOSE_ADAPTER.to_vec()]
    }

    fn diagnosis(&self) -> Option<ProtocolError> {
        let setting_up = self.nodes.iter().find(|node| node.has_booted() && !node.is_ready());
        self.nodes
            .iter()
            .find_map(|node| node.trouble)
            .or(setting_up.map(|node| ProtocolError::Node(node.id, "is being set up")))
    }
}

impl Wheels for CanOpen {
    fn command(&mut self, twist: Twist) {
        self.unsent = Some(twist.finite_or_zero());
    }
}
