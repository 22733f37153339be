//! The WitMotion WT901 and its kin, which stream frames of eleven bytes that begin with `55`.

use amble_nav::time::{Seconds, Timestamp};

use crate::transport::SerialSettings;
use crate::{FrameMatch, Framer, ImuReading, Outgoing, Protocol, ProtocolError, Received};

/// The rate at which a unit leaves the factory.
pub const DEFAULT_BAUD: u32 = 9600;
const START: u8 = 0x55;
const FRAME_LENGTH: usize = 11;
const UNLOCK: [u8; 5] = [0xFF, 0xAA, 0x69, 0x88, 0xB5];
/// Asks for four registers, from the roll on. The line has no room to stream them beside the rate.
const READ_ANGLES: [u8; 5] = [0xFF, 0xAA, 0x27, 0x3D, 0x00];
const REGISTERS: u8 = 0x5F;
const ASK_EVERY: Seconds = Seconds(0.1);
const SETUP_GAP: Seconds = Seconds(0.03);
/// A unit that has lost power is back at 10 Hz. Settings are not acknowledged, so they are sent again whenever too
/// few rates have come in this time.
const RECHECK_AFTER: Seconds = Seconds(2.0);

/// One frame's measurement, along or about the unit's x, y and z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measurement {
    /// In g.
    Acceleration([f64; 3]),
    /// In degrees a second.
    Rate([f64; 3]),
    /// Roll, pitch and yaw in degrees.
    Angles([f64; 3]),
    /// A kind of frame that is checked and skipped.
    Other,
}

impl Measurement {
    /// What is at the head of `bytes`.
    pub fn judge(bytes: &[u8]) -> FrameMatch {
        match *bytes {
            [START] => FrameMatch::Incomplete,
            [START, 0x50..=0x5A | 0x5F, ..] => match bytes.first_chunk::<FRAME_LENGTH>() {
                None => FrameMatch::Incomplete,
                Some([summed @ .., sum])
                    if summed.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte)) == *sum =>
                {
                    FrameMatch::Frame(FRAME_LENGTH)
                }
                Some(_) => FrameMatch::Invalid,
            },
            _ => FrameMatch::Invalid,
        }
    }

    /// Decodes a frame that [`Self::judge`] has accepted.
    pub fn decode(frame: &[u8]) -> Self {
        let scaled = |full_scale: f64| scaled(frame, full_scale);
        match frame[1] {
            0x51 => Self::Acceleration(scaled(16.0)),
            0x52 => Self::Rate(scaled(2000.0)),
            0x53 => Self::Angles(scaled(180.0)),
            _ => Self::Other,
        }
    }
}

fn scaled(frame: &[u8], full_scale: f64) -> [f64; 3] {
    [2, 4, 6].map(|at| f64::from(i16::from_le_bytes([frame[at], frame[at + 1]])) / 32768.0 * full_scale)
}

/// The driver. A real unit at rest reads exactly zero for minutes, so repeated frames are not taken for a fault.
#[derive(Debug)]
pub struct Wt901 {
    baud: u32,
    compass: bool,
    framer: Framer,
    /// The rate of the set of frames that is arriving, while its angles are awaited.
    rate: Option<ImuReading>,
    setup_sent: usize,
    act_at: Timestamp,
    rates_heard: u32,
    tilt: Option<f64>,
    up: Option<[f64; 2]>,
    ask_at: Timestamp,
}

impl Wt901 {
    /// A driver for a unit that is set to `baud`. With `compass`, it reads the yaw too.
    pub fn new(baud: u32, compass: bool) -> Self {
        Self {
            baud,
            compass,
            framer: Framer::default(),
            rate: None,
            setup_sent: 0,
            act_at: Timestamp::ZERO,
            rates_heard: 0,
            tilt: None,
            up: None,
            ask_at: Timestamp::ZERO,
        }
    }

    /// The messages that set it up, and the rate that they ask for. Nothing is saved in the unit.
    fn setup(&self) -> ([[u8; 5]; 3], f64) {
        // At 9600 baud, 50 Hz has room for one frame only.
        let (rate_code, rate) =
            if self.compass && self.baud <= DEFAULT_BAUD { (0x07, 20.0) } else { (0x08, 50.0) };
        let content = if self.compass { 0x0C } else { 0x04 };
        ([UNLOCK, [0xFF, 0xAA, 0x02, content, 0x00], [0xFF, 0xAA, 0x03, rate_code, 0x00]], rate)
    }
}

impl Protocol for Wt901 {
    type Reading = ImuReading;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: self.baud, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self::new(self.baud, self.compass);
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<ImuReading>)) {
        self.framer.feed(bytes, now, Measurement::judge, |frame| {
            let Some((frame, at)) = frame else { return heard(Received::Error(ProtocolError::Garbled)) };
            if let 0x53 | REGISTERS = frame[1] {
                let [roll, pitch, _] = scaled(frame, std::f64::consts::PI);
                self.tilt = Some((roll.cos() * pitch.cos()).acos());
                self.up = Some([-pitch.sin(), roll.sin() * pitch.cos()]);
            }
            let reading = match Measurement::decode(frame) {
                Measurement::Rate([.., rate]) => {
                    self.rates_heard = self.rates_heard.saturating_add(1);
                    let reading = ImuReading {
                        at,
                        turn_rate: rate.to_radians(),
                        yaw: None,
                        tilt: self.tilt,
                        up: self.up,
                    };
                    if self.compass { self.rate.replace(reading) } else { Some(reading) }
                }
                Measurement::Angles([.., yaw]) => {
                    self.rate.take().map(|it| ImuReading { yaw: Some(yaw.to_radians()), ..it })
                }
                _ => None,
            };
            reading.into_iter().for_each(|reading| heard(Received::Reading(reading)));
        });
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if now < self.act_at {
            if !self.compass && now >= self.ask_at && now + SETUP_GAP < self.act_at {
                self.ask_at = now + ASK_EVERY;
                out.bytes.extend(READ_ANGLES);
            }
            return None;
        }
        let (setup, rate) = self.setup();
        if self.setup_sent == setup.len()
            && f64::from(std::mem::take(&mut self.rates_heard)) < 0.7 * rate * RECHECK_AFTER.as_secs()
        {
            self.setup_sent = 0;
        }
        if let Some(message) = setup.get(self.setup_sent) {
            out.bytes.extend(message);
            (self.setup_sent, self.ask_at) = (self.setup_sent + 1, now + ASK_EVERY);
        }
        self.act_at = now + if self.setup_sent < setup.len() { SETUP_GAP } else { RECHECK_AFTER };
        None
    }
}
