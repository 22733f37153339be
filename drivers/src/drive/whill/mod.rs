//! The WHILL Model CR2 and Model CR wheelchairs.
//!
//! The chair holds a command for 200 ms and then stops by itself, which is its watchdog. While the host is sending
//! commands the rider's own joystick is disabled, so the farewell hands it back.

pub(crate) mod frame;

use amble_nav::geometry::{Twist, wrap};
use amble_nav::time::{Seconds, Timestamp};
use frame::{WhillCommand, WhillMessage, WhillState};

use crate::device_clock::DeviceClock;
use crate::drive::by_stick::JoystickDriver;
use crate::transport::SerialSettings;
use crate::{Framer, Outgoing, Protocol, ProtocolError, Received, WheelReading, Wheels};

/// The fastest that the protocol can ask for: forwards and backwards in m/s, and between the wheels' speeds.
pub const TOP_SPEEDS: [f64; 3] = [1500.0 / 900.0, 500.0 / 900.0, 750.0 / 900.0];
const LINE: SerialSettings = SerialSettings { baud: 38_400, two_stop_bits: true };
const BYTE_TIME: Seconds = Seconds(11.0 / LINE.baud as f64);
/// The silence that the chair needs between commands, and before power-on is repeated.
const COMMAND_GAP: Seconds = Seconds(0.002);
const POWER_ON_GAP: Seconds = Seconds(0.015);
/// The chair's fastest, 10 ms, would all but fill the line.
const STREAM_INTERVAL_MS: u16 = 20;
/// A Model CR's stamp counts milliseconds from 0 to 200.
const CR_STAMPS: u16 = 201;
/// With no data for this long, the conversation is begun again.
const STREAM_TIMEOUT: Seconds = Seconds(0.5);
/// Across a longer gap in the data, the wheels' turns cannot be counted.
const LONGEST_GAP: Seconds = Seconds(1.0);

/// Which chair it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WhillVariant {
    /// Its data is stamped to 10 ms, which is coarser than its time of arrival.
    Cr2,
    /// Its data is stamped to the millisecond, from 0 to 200.
    Cr,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum WhillStage {
    PowerOn,
    AskForData,
    Streaming { data_due: Timestamp },
}

/// The driver.
#[derive(Debug)]
pub struct Whill {
    wheel_radius: f64,
    track: f64,
    clock: Option<DeviceClock>,
    framer: Framer,
    stage: WhillStage,
    line_free_at: Timestamp,
    unsent: Option<WhillCommand>,
    told_to_move: bool,
    /// If the chair is off after this, someone has switched it off, and it is not for us to switch it on again.
    has_been_on: bool,
    is_frozen: bool,
    last: Option<(WhillState, Timestamp)>,
    travel: [f64; 2],
}

impl Whill {
    /// A driver for a chair whose wheels have this radius and are `track` apart.
    pub fn new(model: WhillVariant, wheel_radius: f64, track: f64) -> Self {
        Self {
            wheel_radius,
            track,
            clock: (model == WhillVariant::Cr).then(|| DeviceClock::new(Seconds(1e-3), CR_STAMPS.into())),
            framer: Framer::default(),
            stage: WhillStage::PowerOn,
            line_free_at: Timestamp::ZERO,
            unsent: None,
            told_to_move: false,
            has_been_on: false,
            is_frozen: false,
            last: None,
            travel: [0.0; 2],
        }
    }

    fn switched_on(&mut self) {
        (self.stage, self.has_been_on) = (WhillStage::AskForData, true);
    }

    /// The time between two reports. Their stamps know better than their arrival, which a stall may have put off.
    fn between(&self, (earlier, later): (u8, u8), between_arrivals: Seconds) -> Seconds {
        if self.clock.is_none() {
            return Seconds(f64::from(later.wrapping_sub(earlier)) * 0.01);
        }
        // A Model CR's stamp wraps too soon to time more than one report after another.
        let millis = (u16::from(later) + CR_STAMPS - u16::from(earlier) % CR_STAMPS) % CR_STAMPS;
        if millis < 2 * STREAM_INTERVAL_MS { Seconds(f64::from(millis) * 1e-3) } else { between_arrivals }
    }

    fn take(&mut self, state: WhillState, arrived: Timestamp) -> Received<WheelReading> {
        match self.stage {
            WhillStage::PowerOn if state.powered => self.switched_on(),
            WhillStage::Streaming { .. } => {
                self.stage = WhillStage::Streaming { data_due: arrived + STREAM_TIMEOUT }
            }
            _ => {}
        }
        // The sheet does not promise that the stamp runs on while the chair stands.
        let should_change = self.told_to_move || state.speeds != [0.0; 2];
        // A chair that has been caught repeating itself stays frozen until it says something new.
        self.is_frozen =
            (should_change || self.is_frozen) && self.last.is_some_and(|(last, _)| last == state);
        if self.is_frozen {
            return Received::Error(ProtocolError::Frozen);
        }
        let at = self.clock.as_mut().map_or(arrived, |clock| clock.time_of(state.stamp.into(), arrived));
        if let Some((last, then)) =
            self.last.replace((state, at)).filter(|(_, then)| at - *then < LONGEST_GAP)
        {
            let elapsed = self.between((last.stamp, state.stamp), at - then);
            for side in 0..2 {
                // The angle wraps each quarter of a second at speed, so the speed settles how often it has.
                let expected =
                    last.speeds[side].midpoint(state.speeds[side]) * elapsed.as_secs() / self.wheel_radius;
                let turned = state.angles[side] - last.angles[side];
                let wraps = ((expected + wrap(turned - expected) - turned) / std::f64::consts::TAU).round();
                self.travel[side] += (turned + wraps * std::f64::consts::TAU) * self.wheel_radius;
            }
        }
        match state {
            WhillState { powered: false, .. } => Received::Error(ProtocolError::SwitchedOff),
            WhillState { error: 0, speeds, battery, .. } => {
                Received::Reading(WheelReading { at, travel: self.travel, speeds, battery: Some(battery) })
            }
            WhillState { error, .. } => Received::Error(ProtocolError::ErrorCode(error)),
        }
    }

    fn next_command(&mut self, now: Timestamp) -> Option<WhillCommand> {
        match self.stage {
            WhillStage::PowerOn => Some(WhillCommand::PowerOn),
            WhillStage::AskForData => {
                self.stage = WhillStage::Streaming { data_due: now + STREAM_TIMEOUT };
                Some(WhillCommand::Stream(STREAM_INTERVAL_MS))
            }
            WhillStage::Streaming { data_due } if now > data_due => {
                self.restart();
                self.next_command(now)
            }
            WhillStage::Streaming { .. } => {
                let command = self.unsent.take()?;
                self.told_to_move = !matches!(
                    command,
                    WhillCommand::Velocity { front: 0.0, side: 0.0 }
                        | WhillCommand::Stick { front: 0.0, side: 0.0 }
                );
                Some(command)
            }
        }
    }
}

impl Protocol for Whill {
    type Reading = WheelReading;

    fn line(&self) -> SerialSettings {
        LINE
    }

    fn restart(&mut self) {
        self.framer.clear();
        self.stage = if self.has_been_on { WhillStage::AskForData } else { WhillStage::PowerOn };
        (self.unsent, self.told_to_move) = (None, false);
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<WheelReading>)) {
        let mut framer = std::mem::take(&mut self.framer);
        framer.feed(bytes, now, frame::judge, |frame| {
            match frame.map(|(frame, began)| (WhillMessage::decode(frame), began)) {
                Some((WhillMessage::State(state), began)) => heard(self.take(state, began)),
                Some((WhillMessage::PoweredOn, _)) if self.stage == WhillStage::PowerOn => self.switched_on(),
                Some(_) => {}
                None => heard(Received::Error(ProtocolError::Garbled)),
            }
        });
        self.framer = framer;
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if now >= self.line_free_at {
            let command = self.next_command(now)?;
            command.encode(&mut out.bytes);
            let gap = if command == WhillCommand::PowerOn { POWER_ON_GAP } else { COMMAND_GAP };
            self.line_free_at = now + BYTE_TIME * out.bytes.len() as f64 + gap;
        }
        let idle = matches!(self.stage, WhillStage::Streaming { .. }) && self.unsent.is_none();
        (!idle).then_some(self.line_free_at)
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        [
            WhillCommand::Velocity { front: 0.0, side: 0.0 },
            WhillCommand::HandBack,
            WhillCommand::StopStreaming,
        ]
        .map(WhillCommand::encoded)
        .into()
    }
}

impl Wheels for Whill {
    fn command(&mut self, twist: Twist) {
        let Twist { speed, turn_rate } = twist.finite_or_zero();
        self.unsent = Some(WhillCommand::Velocity { front: speed, side: -turn_rate * self.track });
    }
}

impl JoystickDriver for Whill {
    fn push(&mut self, [forwards, left]: [f64; 2]) {
        self.unsent = Some(WhillCommand::Stick { front: forwards, side: -left });
    }
}
