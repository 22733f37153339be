//! Basicmicro's RoboClaw in packet serial mode, with the left wheel on M1.
//!
//! Its time-out is off from the factory, so the driver sets it, and drives only while it reads back. Any packet may
//! feed that time-out, so nothing is read until the last speeds have been acknowledged. Replies have no header, and
//! are known by a CRC that takes in their request. Nothing is ever flushed, so a late reply still counts.

use amble_nav::geometry::Twist;
use amble_nav::time::{Seconds, Timestamp};
use crc::{CRC_16_XMODEM, Crc};

use crate::drive::encoders::EncoderIntegrator;
use crate::transport::SerialSettings;
use crate::{Axle, Outgoing, Protocol, ProtocolError, Received, WheelReading, Wheels};

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_XMODEM);
pub(crate) const ACKNOWLEDGED: u8 = 0xFF;
const SET_TIMEOUT: u8 = 14;
const SET_SPEEDS: u8 = 37;
/// The time-out that is set, in tenths of a second.
const TIMEOUT: u8 = 2;
/// How long a reply is waited for, besides its time on the line. It is also the gap that ends a torn packet.
const PATIENCE: Seconds = Seconds(0.03);
/// The status and the time-out are each read once in so many rounds.
const ROUNDS_TO_A_CHECK: u32 = 8;
/// After this long with no counts, the controller may have restarted.
const ANSWER_TIMEOUT: Seconds = Seconds(0.3);
/// The upper half of the status holds only warnings.
const ERRORS: u32 = 0xFFFF;
const NO_TIMEOUT: ProtocolError = ProtocolError::Refuses(
    "does not confirm its serial time-out, so nothing would stop it if the computer died; update its firmware",
);

const NO_STATUS: ProtocolError =
    ProtocolError::Refuses("does not give its status in 32 bits; update its firmware");

/// What can be read, by its command's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReadCommand {
    Timeout = 15,
    Counts = 78,
    Status = 90,
}

impl ReadCommand {
    /// With its CRC.
    pub fn reply_length(self) -> usize {
        match self {
            Self::Timeout => 3,
            Self::Status => 6,
            Self::Counts => 10,
        }
    }

    /// The data, if this is a whole reply from `address`.
    pub fn data_of(self, address: u8, reply: &[u8]) -> Option<&[u8]> {
        let (data, sum) = reply.split_last_chunk().filter(|_| reply.len() == self.reply_length())?;
        let mut digest = CRC.digest();
        digest.update(&[address, self as u8]);
        digest.update(data);
        (digest.finalize() == u16::from_be_bytes(*sum)).then_some(data)
    }
}

/// The big-endian words of a reply's data.
pub(crate) fn words(data: &[u8]) -> [i32; 2] {
    [0, 1].map(|word| data.as_chunks().0.get(word).map_or(0, |bytes| i32::from_be_bytes(*bytes)))
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum RoboClawRequest {
    Arm,
    Speeds,
    Read(ReadCommand),
}

/// The driver.
#[derive(Debug)]
pub struct RoboClaw {
    address: u8,
    baud: u32,
    tally: EncoderIntegrator,
    request: RoboClawRequest,
    /// If the request has been sent: when it first was, and when to send it again.
    asked: Option<(Timestamp, Timestamp)>,
    /// The last bytes that came, the newest last.
    tail: [u8; 10],
    unsent: Option<Twist>,
    is_armed: bool,
    counted_at: Timestamp,
    rounds: u32,
    trouble: Option<ProtocolError>,
}

impl RoboClaw {
    /// A driver for the controller at `address`, which is set to `baud`.
    pub fn new(axle: Axle, address: u8, baud: u32) -> Self {
        let (asked, tail, unsent, is_armed, counted_at, rounds, trouble) = Default::default();
        let (tally, request) = (EncoderIntegrator::new(axle), RoboClawRequest::Speeds);
        Self { address, baud, tally, request, asked, tail, unsent, is_armed, counted_at, rounds, trouble }
    }

    fn write(&self, command: u8, data: &[u8], out: &mut Vec<u8>) {
        let first = out.len();
        out.extend([self.address, command].iter().chain(data));
        out.extend(CRC.checksum(&out[first..]).to_be_bytes());
    }

    fn write_speeds(&self, twist: Twist, out: &mut Vec<u8>) {
        let speeds =
            self.tally.axle.counts_a_second(twist).map(|counts| (counts.round() as i32).to_be_bytes());
        self.write(SET_SPEEDS, speeds.as_flattened(), out);
    }

    /// Takes the reply that the last byte completes, if it does.
    fn take(
        &mut self,
        asked_at: Timestamp,
        heard: &mut dyn FnMut(Received<WheelReading>),
    ) -> Option<RoboClawRequest> {
        let tail = self.tail;
        let RoboClawRequest::Read(read) = self.request else {
            let next = match (self.request, self.is_armed) {
                (RoboClawRequest::Speeds, true) => RoboClawRequest::Read(ReadCommand::Counts),
                (RoboClawRequest::Speeds, false) => RoboClawRequest::Arm,
                _ => RoboClawRequest::Read(ReadCommand::Timeout),
            };
            return tail.ends_with(&[ACKNOWLEDGED]).then_some(next);
        };
        let data = read.data_of(self.address, &tail[tail.len() - read.reply_length()..])?;
        match read {
            ReadCommand::Timeout => {
                self.is_armed = data == [TIMEOUT];
                self.trouble = if self.is_armed {
                    self.trouble.filter(|it| *it != NO_TIMEOUT)
                } else {
                    Some(NO_TIMEOUT)
                };
            }
            ReadCommand::Status => {
                self.trouble = Some(words(data)[0] as u32 & ERRORS)
                    .filter(|errors| *errors != 0)
                    .map(ProtocolError::Errors);
            }
            ReadCommand::Counts => {
                let reading = self.tally.read(words(data).map(f64::from), None, asked_at);
                self.counted_at = reading.map_or(self.counted_at, |reading| reading.at);
                heard(self.trouble.map_or(Received::unless_garbled(reading), Received::Error));
                self.rounds = self.rounds.wrapping_add(1);
            }
        }
        Some(match (read, self.rounds % ROUNDS_TO_A_CHECK) {
            (ReadCommand::Counts, 1) => RoboClawRequest::Read(ReadCommand::Status),
            (ReadCommand::Counts, 5) => RoboClawRequest::Read(ReadCommand::Timeout),
            _ => RoboClawRequest::Speeds,
        })
    }
}

impl Protocol for RoboClaw {
    type Reading = WheelReading;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: self.baud, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self { tally: self.tally, ..Self::new(self.tally.axle, self.address, self.baud) };
    }

    fn receive(&mut self, bytes: &[u8], _: Timestamp, heard: &mut dyn FnMut(Received<WheelReading>)) {
        for &byte in bytes {
            self.tail.rotate_left(1);
            self.tail[9] = byte;
            if let Some(next) = self.asked.and_then(|(asked_at, _)| self.take(asked_at, heard)) {
                (self.request, self.asked) = (next, None);
            }
        }
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        match self.asked {
            Some((_, again_at)) if now < again_at => return Some(again_at),
            // Asking for ever would keep the last speeds alive.
            Some((first, _)) if now > first + PATIENCE * 3.0 => {
                match self.request {
                    RoboClawRequest::Speeds | RoboClawRequest::Read(ReadCommand::Counts) => {}
                    RoboClawRequest::Read(ReadCommand::Status) => {
                        (self.is_armed, self.trouble) = (false, Some(NO_STATUS))
                    }
                    // Counts alone could be one reply, repeated.
                    _ if self.is_armed => self.is_armed = false,
                    _ => self.trouble = Some(NO_TIMEOUT),
                }
                (self.request, self.asked) = (RoboClawRequest::Speeds, None);
            }
            _ => {}
        }
        if self.tally.has_counted() && now > self.counted_at + ANSWER_TIMEOUT {
            self.tally.rebase();
            self.is_armed = false;
        }
        match self.request {
            RoboClawRequest::Speeds => {
                let (twist, may_drive) = (self.unsent.take()?, self.is_armed && self.trouble.is_none());
                self.write_speeds(if may_drive { twist } else { Twist::ZERO }, &mut out.bytes);
            }
            RoboClawRequest::Arm => self.write(SET_TIMEOUT, &[TIMEOUT], &mut out.bytes),
            RoboClawRequest::Read(read) => out.bytes.extend([self.address, read as u8]),
        }
        let again_at = now + PATIENCE + Seconds(130.0 / f64::from(self.baud));
        self.asked = Some((self.asked.map_or(now, |(first, _)| first), again_at));
        Some(again_at)
    }

    fn diagnosis(&self) -> Option<ProtocolError> {
        self.trouble
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        let mut stop = Vec::new();
        self.write_speeds(Twist::ZERO, &mut stop);
        // The first may meet a reply that is still on its way.
        vec![stop.clone(), stop]
    }
}

impl Wheels for RoboClaw {
    fn command(&mut self, twist: Twist) {
        self.unsent = Some(twist.finite_or_zero());
    }
}
