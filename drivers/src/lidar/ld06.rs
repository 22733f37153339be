//! The LDROBOT LD06 and LD19, which stream frames of twelve samples from the moment that they have power.

use amble_nav::scan::Scan;
use amble_nav::time::{Seconds, Timestamp};
use crc::{Algorithm, Crc};

use crate::device_clock::DeviceClock;
use crate::transport::SerialSettings;
use crate::{FrameMatch, Framer, Outgoing, Protocol, ProtocolError, Received};

/// Its only rate.
pub const BAUD: u32 = 230_400;
const START: [u8; 2] = [0x54, 0x2C];
const FRAME_LENGTH: usize = 47;
const SAMPLES: usize = 12;
const CRC: Crc<u8> = Crc::<u8>::new(&Algorithm {
    width: 8,
    poly: 0x4D,
    init: 0,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0xC3,
    residue: 0,
});
/// As rated, m.
const LEAST_RANGE: f64 = 0.02;
const MOST_RANGE: f64 = 12.0;
/// A frame that spans more degrees than this is from a motor that is far too fast, or is damaged.
const WIDEST_FRAME: f64 = 30.0;
/// A turn with less than this share of its samples is dropped.
const LEAST_SHARE: f64 = 0.75;
/// More than a turn holds at the slowest speed.
const MOST_FRAMES: usize = 400;

/// One frame as the lidar sent it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ld06Frame {
    /// Degrees a second.
    pub speed: u16,
    /// The angles of the first and the last sample, in hundredths of a degree, clockwise.
    pub angles: [u16; 2],
    /// Millimetres and intensity.
    pub samples: [(u16, u8); SAMPLES],
    /// Milliseconds, wrapping at 30,000.
    pub stamp: u16,
}

impl Ld06Frame {
    /// What is at the head of `bytes`.
    pub fn judge(bytes: &[u8]) -> FrameMatch {
        match bytes.first_chunk::<FRAME_LENGTH>() {
            _ if !bytes.iter().zip(START).all(|(byte, start)| *byte == start) => FrameMatch::Invalid,
            None => FrameMatch::Incomplete,
            Some([summed @ .., crc]) if CRC.checksum(summed) == *crc => FrameMatch::Frame(FRAME_LENGTH),
            Some(_) => FrameMatch::Invalid,
        }
    }

    /// Decodes a frame that [`Self::judge`] has accepted.
    pub fn decode(frame: &[u8]) -> Self {
        let word = |at: usize| u16::from_le_bytes([frame[at], frame[at + 1]]);
        let samples = std::array::from_fn(|sample| (word(6 + 3 * sample), frame[8 + 3 * sample]));
        Self { speed: word(2), angles: [word(4), word(42)], samples, stamp: word(44) }
    }

    fn first_degrees(&self) -> f64 {
        f64::from(self.angles[0]) / 100.0
    }

    fn degrees_to_a_sample(&self) -> f64 {
        (f64::from(self.angles[1]) / 100.0 - self.first_degrees()).rem_euclid(360.0) / (SAMPLES - 1) as f64
    }
}

/// The driver, which gathers each turn's frames into a scan.
#[derive(Debug)]
pub struct Ld06 {
    framer: Framer,
    clock: DeviceClock,
    turn: Vec<Ld06Frame>,
    last: Option<Ld06Frame>,
    /// The first turn after a start is only the end of one.
    has_wrapped: bool,
    open_ground: bool,
}

impl Default for Ld06 {
    fn default() -> Self {
        Self {
            framer: Framer::default(),
            clock: DeviceClock::new(Seconds(1e-3), 30_000),
            turn: Vec::new(),
            last: None,
            has_wrapped: false,
            open_ground: false,
        }
    }
}

impl Ld06 {
    /// With `open_ground`, no echo means that nothing is in range. Otherwise it is no reading.
    pub fn new(open_ground: bool) -> Self {
        Self { open_ground, ..Self::default() }
    }

    fn take(&mut self, frame: Ld06Frame, arrived: Timestamp) -> Option<Received<Scan>> {
        let step = frame.degrees_to_a_sample();
        if self.last.replace(frame) == Some(frame) {
            return Some(Received::Error(ProtocolError::Frozen));
        }
        if frame.speed == 0
            || frame.angles[0] >= 36_000
            || !(0.1..WIDEST_FRAME / SAMPLES as f64).contains(&step)
        {
            return Some(Received::Error(ProtocolError::Garbled));
        }
        // Frames that were lost may have taken the end of the turn with them.
        let broken_off = |last: &Ld06Frame| {
            let millis = (i32::from(frame.stamp) - i32::from(last.stamp)).rem_euclid(30_000);
            frame.angles[0] < last.angles[0] || f64::from(millis) / 1e3 * f64::from(frame.speed) > 180.0
        };
        if self.turn.last().is_some_and(broken_off) || self.turn.len() == MOST_FRAMES {
            self.turn.clear();
        }
        self.turn.push(frame);
        let ended_at = self.clock.time_of(frame.stamp.into(), arrived);
        // Half a sample to spare, since the angles jitter.
        if frame.first_degrees() + step * (SAMPLES as f64 + 0.5) < 360.0 {
            return None;
        }
        let scan = self.assemble(ended_at);
        let lone = std::mem::take(&mut self.turn).len() == 1;
        match (scan, std::mem::replace(&mut self.has_wrapped, true) && !lone) {
            (Some(scan), _) => Some(Received::of_scan(scan)),
            (None, should_be_whole) => should_be_whole.then_some(Received::Error(ProtocolError::Garbled)),
        }
    }

    /// The turn's samples at even angles. Those of lost frames say nothing.
    fn assemble(&self, ended_at: Timestamp) -> Option<Scan> {
        let (first, last) = (self.turn.first()?, self.turn.last()?);
        let span =
            last.first_degrees() + last.degrees_to_a_sample() * (SAMPLES - 1) as f64 - first.first_degrees();
        let mean_step =
            self.turn.iter().map(Ld06Frame::degrees_to_a_sample).sum::<f64>() / self.turn.len() as f64;
        if ((self.turn.len() * SAMPLES) as f64) * mean_step < LEAST_SHARE * 360.0 {
            return None;
        }
        let step = span / (span / mean_step).round();
        let mut ranges = vec![f32::NAN; (span / step).round() as usize + 1];
        for frame in &self.turn {
            for (index, sample) in frame.samples.into_iter().enumerate() {
                let degrees = frame.first_degrees() + frame.degrees_to_a_sample() * index as f64
                    - first.first_degrees();
                if let Some(range) = ranges.get_mut((degrees / step).round() as usize) {
                    *range = match sample {
                        (0, 0) if self.open_ground => f32::INFINITY,
                        (0, 0) => f32::NAN,
                        (millimetres, _) => f32::from(millimetres) / 1000.0,
                    };
                }
            }
        }
        Some(Scan {
            at: ended_at - Seconds(span / f64::from(last.speed)),
            beam_interval: Seconds(step / f64::from(last.speed)),
            first_angle: -first.first_degrees().to_radians(),
            angle_step: -step.to_radians(),
            min_range: LEAST_RANGE,
            max_range: MOST_RANGE,
            ranges,
        })
    }
}

impl Protocol for Ld06 {
    type Reading = Scan;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: BAUD, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self::new(self.open_ground);
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<Scan>)) {
        let mut framer = std::mem::take(&mut self.framer);
        framer.feed(bytes, now, Ld06Frame::judge, |frame| match frame {
            Some((frame, arrived)) => {
                self.take(Ld06Frame::decode(frame), arrived).into_iter().for_each(&mut *heard)
            }
            None => heard(Received::Error(ProtocolError::Garbled)),
        });
        self.framer = framer;
    }

    fn transmit(&mut self, _: Timestamp, _: &mut Outgoing) -> Option<Timestamp> {
        None
    }
}
