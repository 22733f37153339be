//! Slamtec's RPLIDAR A, C and S series, with standard, express and dense scans.

mod reader;
mod turn;

use amble_nav::scan::Scan;
use amble_nav::time::{Seconds, Timestamp};
pub use reader::{RangeSample, RplidarMessage, RplidarReader};
use turn::ScanAssembler;

use crate::transport::SerialSettings;
use crate::{Outgoing, Protocol, ProtocolError, Received};

/// Each model has one of these. The first is the A1's.
pub const BAUDS: [u32; 4] = [115_200, 256_000, 460_800, 1_000_000];
const STOP: u8 = 0x25;
const RESET: u8 = 0x40;
const SET_PWM: u8 = 0xF0;
/// The duty cycle and the rpm of ten turns a second.
const MOTOR_DUTY: u16 = 660;
const MOTOR_RPM: u16 = 600;
/// How long a reply may take.
const REPLY_TIME: Seconds = Seconds(2.0);
/// How long the motor may take to become steady.
const SPIN_UP_TIME: Seconds = Seconds(5.0);
/// How long a stream may pause.
const LONGEST_PAUSE: Seconds = Seconds(2.0);

/// The steps of starting it, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum RplidarStage {
    Stop,
    Reset,
    Info,
    Health,
    AskMotor,
    Motor,
    Scan,
}

/// The driver.
#[derive(Debug)]
pub struct Rplidar {
    baud: u32,
    express: bool,
    open_ground: bool,
    reader: RplidarReader,
    turn: ScanAssembler,
    /// What is sent at this time, unless a reply comes first.
    next: (RplidarStage, Timestamp),
    series: u8,
    takes_pwm: bool,
    diagnosis: Option<ProtocolError>,
}

fn request(command: u8, payload: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0xA5, command];
    if !payload.is_empty() {
        bytes.extend([payload.len() as u8].iter().chain(payload));
        bytes.push(bytes.iter().fold(0, |sum, byte| sum ^ byte));
    }
    bytes
}

impl Rplidar {
    /// With `open_ground`, no echo means that nothing is in range. Otherwise it is no reading.
    pub fn new(baud: u32, express: bool, open_ground: bool) -> Self {
        let (reader, turn, series, takes_pwm, diagnosis) = Default::default();
        Self {
            baud,
            express,
            open_ground,
            reader,
            turn,
            next: (RplidarStage::Stop, Timestamp::ZERO),
            series,
            takes_pwm,
            diagnosis,
        }
    }

    fn take(&mut self, message: RplidarMessage<'_>, now: Timestamp) -> Option<Received<Scan>> {
        match message {
            // Until the stop has taken, an earlier run's stream may be coming.
            _ if self.next.0 == RplidarStage::Info => {}
            RplidarMessage::Reply(0x04, [model, ..]) => {
                (self.series, self.next) = (model >> 4, (RplidarStage::Health, now))
            }
            RplidarMessage::Reply(0x06, [2, ..]) => {
                (self.diagnosis, self.next) =
                    (Some(ProtocolError::ProtectionStop), (RplidarStage::Reset, now))
            }
            RplidarMessage::Reply(0x06, _) => {
                let stage =
                    if (2..6).contains(&self.series) { RplidarStage::AskMotor } else { RplidarStage::Motor };
                (self.diagnosis, self.next) = (Some(ProtocolError::NoScans), (stage, now));
            }
            RplidarMessage::Reply(0xFF, [flags, ..]) => {
                (self.takes_pwm, self.next) = (flags & 1 == 1, (RplidarStage::Motor, now))
            }
            RplidarMessage::Stream(kind, false) => self.diagnosis = Some(ProtocolError::UnknownScans(kind)),
            RplidarMessage::Reply(..) | RplidarMessage::Stream(..) => {}
            RplidarMessage::Sample(sample) => {
                self.diagnosis = None;
                let heard = self.turn.add(sample, self.open_ground);
                if matches!(heard, Some(Received::Reading(_))) {
                    self.next = (RplidarStage::Stop, now + LONGEST_PAUSE);
                }
                return heard;
            }
            RplidarMessage::Damage => {
                self.turn.break_off();
                return Some(Received::Error(ProtocolError::Garbled));
            }
        }
        None
    }
}

impl Protocol for Rplidar {
    type Reading = Scan;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: self.baud, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self { diagnosis: self.diagnosis, ..Self::new(self.baud, self.express, self.open_ground) };
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<Scan>)) {
        let mut reader = std::mem::take(&mut self.reader);
        reader.feed(bytes, now, &mut |message| self.take(message, now).into_iter().for_each(&mut *heard));
        self.reader = reader;
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if now < self.next.1 {
            return None;
        }
        let (bytes, next, after) = match self.next.0 {
            RplidarStage::Stop => (request(STOP, &[]), RplidarStage::Info, Seconds(0.1)),
            RplidarStage::Reset => (request(RESET, &[]), RplidarStage::Info, Seconds(1.0)),
            RplidarStage::Info => {
                (self.reader, self.turn) = Default::default();
                (request(0x50, &[]), RplidarStage::Stop, REPLY_TIME)
            }
            RplidarStage::Health => (request(0x52, &[]), RplidarStage::Stop, REPLY_TIME),
            RplidarStage::AskMotor => (request(0xFF, &[0; 4]), RplidarStage::Motor, Seconds(0.5)),
            RplidarStage::Motor if self.series >= 6 => {
                (request(0xA8, &MOTOR_RPM.to_le_bytes()), RplidarStage::Scan, Seconds(0.02))
            }
            RplidarStage::Motor => {
                out.lowers_dtr = true;
                (
                    if self.takes_pwm { request(SET_PWM, &MOTOR_DUTY.to_le_bytes()) } else { Vec::new() },
                    RplidarStage::Scan,
                    Seconds(0.02),
                )
            }
            RplidarStage::Scan => (
                if self.express { request(0x82, &[0; 5]) } else { request(0x20, &[]) },
                RplidarStage::Stop,
                SPIN_UP_TIME,
            ),
        };
        out.bytes.extend(bytes);
        self.next = (next, now + after);
        None
    }

    fn diagnosis(&self) -> Option<ProtocolError> {
        self.diagnosis
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        [request(STOP, &[])].into_iter().chain(self.takes_pwm.then(|| request(SET_PWM, &[0; 2]))).collect()
    }
}
