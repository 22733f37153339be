//! The MicroStrain 3DM-GX2, and the GX3 that speaks its commands. A reply is its command's byte, big-endian data, and
//! the sum of those bytes. The unit's axes are forwards, right and down, and its world's are north, east and down.

use std::f64::consts::FRAC_PI_2;

use amble_nav::geometry::wrap;
use amble_nav::time::{Seconds, Timestamp};

use crate::device_clock::DeviceClock;
use crate::transport::SerialSettings;
use crate::{FrameMatch, Framer, ImuReading, Outgoing, Protocol, ProtocolError, Received};

/// The rate at which a unit leaves the factory.
pub const DEFAULT_BAUD: u32 = 115_200;
/// Asks for the model's name.
pub(crate) const IDENTIFY: [u8; 2] = [0xEA, 2];
/// Asks for a stream of acceleration, rate and orientation.
const STREAM: [u8; 4] = [0xC4, 0xC1, 0x29, 0xC8];
/// A GX2 takes only the first byte.
const STOP: [u8; 3] = [0xFA, 0x75, 0xB4];
/// The ticks of a second, on a GX2 and on a GX3.
const TIMER_RATES: [f64; 2] = [19_660_800.0, 62_500.0];
/// The time between steps of the set-up, and the silence after which it is begun again.
const SETUP_GAP: Seconds = Seconds(0.1);
const STREAM_TIMEOUT: Seconds = Seconds(1.0);

/// A measurement in the unit's own axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gx2Sample {
    /// In g.
    pub acceleration: [f64; 3],
    pub rate: [f64; 3],
    /// From the world's axes to the unit's, row by row.
    pub orientation: Option<[f64; 9]>,
    pub timer: u32,
}

/// Command bytes are common inside floats, so only the sum tells a frame.
pub(crate) fn judge(bytes: &[u8]) -> FrameMatch {
    let length = match bytes[0] {
        0xC4 => 8,
        0xEA => 20,
        0xC2 => 31,
        0xCB => 43,
        0xC8 => 67,
        0xCC => 79,
        _ => return FrameMatch::Invalid,
    };
    match bytes.get(..length).and_then(<[u8]>::split_last_chunk) {
        None => FrameMatch::Incomplete,
        Some((summed, sum))
            if summed.iter().copied().map(u16::from).sum::<u16>() == u16::from_be_bytes(*sum) =>
        {
            FrameMatch::Frame(length)
        }
        Some(_) => FrameMatch::Invalid,
    }
}

impl Gx2Sample {
    /// `None` for a frame that holds none, or holds something that is no number.
    pub fn decode(frame: &[u8]) -> Option<Self> {
        fn floats<const N: usize>(bytes: &[u8]) -> Option<[f64; N]> {
            let floats = bytes.as_chunks().0.first_chunk()?.map(|word| f64::from(f32::from_be_bytes(word)));
            floats.iter().all(|float| float.is_finite()).then_some(floats)
        }
        let orientation = match frame[0] {
            0xC2 | 0xCB => None,
            0xC8 => Some(floats(&frame[25..])?),
            0xCC => Some(floats(&frame[37..])?),
            _ => return None,
        };
        let timer = u32::from_be_bytes(*frame[..frame.len() - 2].last_chunk()?);
        Some(Self { acceleration: floats(&frame[1..])?, rate: floats(&frame[13..])?, orientation, timer })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Gx2Stage {
    Stop,
    Identify,
    Start,
}

/// The driver.
#[derive(Debug)]
pub struct Gx2 {
    baud: u32,
    compass: bool,
    framer: Framer,
    next: Gx2Stage,
    act_at: Timestamp,
    is_gx3: bool,
    /// Once the model is known.
    clock: Option<DeviceClock>,
    last_timer: Option<u32>,
}

impl Gx2 {
    /// A driver for a unit that is set to `baud`. With `compass`, it reads the yaw too.
    pub fn new(baud: u32, compass: bool) -> Self {
        let (framer, act_at, is_gx3, clock, last_timer) = Default::default();
        Self { baud, compass, framer, next: Gx2Stage::Stop, act_at, is_gx3, clock, last_timer }
    }

    fn stop(&self) -> &'static [u8] {
        if self.is_gx3 { &STOP } else { &STOP[..1] }
    }

    fn take(&mut self, frame: &[u8], arrived: Timestamp) -> Option<Received<ImuReading>> {
        if frame[0] == IDENTIFY[0] {
            self.is_gx3 = frame.windows(3).any(|letters| letters == b"GX3");
            self.clock =
                Some(DeviceClock::new(Seconds(4.0 / TIMER_RATES[usize::from(self.is_gx3)]), 1 << 30));
        }
        let Some(Gx2Sample { rate, orientation, timer, .. }) = Gx2Sample::decode(frame) else {
            return (frame.len() > 20).then_some(Received::Error(ProtocolError::Garbled));
        };
        if self.last_timer.replace(timer) == Some(timer) {
            return Some(Received::Error(ProtocolError::Frozen));
        }
        if self.next == Gx2Stage::Stop && self.act_at > Timestamp::ZERO {
            self.act_at = arrived + STREAM_TIMEOUT;
        }
        Some(Received::Reading(ImuReading {
            at: self.clock.as_mut().map_or(arrived, |clock| clock.time_of(timer >> 2, arrived)),
            turn_rate: -rate[2],
            yaw: orientation.filter(|_| self.compass).map(|it| wrap(FRAC_PI_2 - it[1].atan2(it[0]))),
            tilt: orientation.map(|it| it[8].clamp(-1.0, 1.0).acos()),
            // The matrix's last column is straight down, and the unit's y axis points to its right.
            up: orientation.map(|it| [-it[2], it[5]]),
        }))
    }
}

impl Protocol for Gx2 {
    type Reading = ImuReading;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: self.baud, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self { is_gx3: self.is_gx3, ..Self::new(self.baud, self.compass) };
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<ImuReading>)) {
        let mut framer = std::mem::take(&mut self.framer);
        framer.feed(bytes, now, judge, |frame| {
            let news = frame
                .map_or(Some(Received::Error(ProtocolError::Garbled)), |(frame, at)| self.take(frame, at));
            news.into_iter().for_each(&mut *heard);
        });
        self.framer = framer;
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if now >= self.act_at {
            let (message, next, wait): (&[u8], _, _) = match self.next {
                Gx2Stage::Stop => (self.stop(), Gx2Stage::Identify, SETUP_GAP),
                Gx2Stage::Identify => (&IDENTIFY, Gx2Stage::Start, SETUP_GAP),
                Gx2Stage::Start => (&STREAM, Gx2Stage::Stop, STREAM_TIMEOUT),
            };
            out.bytes.extend(message);
            (self.next, self.act_at) = (next, now + wait);
        }
        None
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        vec![self.stop().to_vec()]
    }
}
