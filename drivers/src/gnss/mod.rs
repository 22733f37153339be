//! GPS receivers that speak NMEA, UBX, or both in one stream.
//!
//! A receiver tells each solution in several ways. The driver keeps to the most telling kind of message that has
//! come lately, so it passes on one fix for each solution, and waits for none.

mod gpsd;
mod nmea;
mod ubx;

use amble_nav::geometry::geodesy::LatLon;
use amble_nav::time::{Seconds, Timestamp};
pub use gpsd::Gpsd;
use serde::{Deserialize, Serialize};

use crate::transport::SerialSettings;
use crate::{FrameMatch, Framer, Outgoing, Protocol, ProtocolError, Received};

/// The rate at which most receivers leave the factory.
pub const DEFAULT_BAUD: u32 = 9600;
/// A kind of message takes over from a more telling one after this many of its own with none of that.
const TAKE_OVER_AFTER: u8 = 2;
/// A sigma from a GST sentence stands for this many solutions.
const SIGMA_LIFE: u8 = 10;
/// No fix is trusted to better than this, m.
const LEAST_SIGMA: f64 = 0.01;
/// With this many bytes and nothing understood, the stream is garbled.
const MOST_UNREAD: usize = 8192;
/// Most receivers give one solution a second.
pub(crate) const READING_INTERVAL: Seconds = Seconds(1.2);

/// What a position rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum FixQuality {
    /// There is no position, or only an estimate.
    None,
    /// Satellites alone.
    Plain,
    /// With corrections.
    Differential,
    /// RTK, with the carrier's cycles not yet resolved.
    RtkFloat,
    /// RTK, resolved.
    RtkFixed,
}

impl FixQuality {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Plain => "plain",
            Self::Differential => "differential",
            Self::RtkFloat => "rtk-float",
            Self::RtkFixed => "rtk-fixed",
        }
    }

    /// One sigma along each axis under a good sky, for a receiver that does not tell its own, m.
    pub(crate) fn typical_sigma(self) -> f64 {
        match self {
            Self::None | Self::Plain => 2.0,
            Self::Differential => 0.8,
            Self::RtkFloat => 0.3,
            Self::RtkFixed => 0.02,
        }
    }
}

/// One solution of a receiver's.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct GpsReading {
    /// When its message began to arrive.
    pub arrived: Timestamp,
    /// Seconds since midnight UTC, if the message tells them.
    pub time_of_day: Option<f64>,
    /// `None` without a fix.
    pub place: Option<LatLon>,
    /// What the place rests on.
    pub quality: FixQuality,
    /// One sigma of the place along each axis, m.
    pub sigma: f64,
}

impl GpsReading {
    /// Without a fix some receivers still send digits, so the quality decides.
    pub(crate) fn new(
        time_of_day: Option<f64>,
        place: Option<LatLon>,
        quality: FixQuality,
        sigma: f64,
    ) -> Self {
        let place = place.filter(|_| quality != FixQuality::None);
        let quality = if place.is_some() { quality } else { FixQuality::None };
        Self { arrived: Timestamp::ZERO, time_of_day, place, quality, sigma: sigma.max(LEAST_SIGMA) }
    }
}

/// The kinds of message that hold a position, the least telling first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum FixSource {
    Gll,
    Rmc,
    Gga,
    NavSol,
    NavPvt,
}

struct PositionReport {
    source: FixSource,
    reading: GpsReading,
}

impl PositionReport {
    fn new(
        source: FixSource,
        time_of_day: Option<f64>,
        place: Option<LatLon>,
        quality: FixQuality,
        sigma: f64,
    ) -> Self {
        Self { source, reading: GpsReading::new(time_of_day, place, quality, sigma) }
    }
}

enum GnssMessage {
    Position(PositionReport),
    Sigma(f64),
    Other,
    Damaged,
}

/// The driver.
#[derive(Debug)]
pub struct Gps {
    baud: u32,
    rate: Option<f64>,
    configured: bool,
    framer: Framer,
    unread: usize,
    /// The kind of message that is kept to, and how many of each other kind have come since its last.
    source: FixSource,
    since_source: [u8; 5],
    /// The last GST sentence's sigma, and the solutions for which it still stands.
    told_sigma: (f64, u8),
    last_message: Vec<u8>,
    last_time: Option<f64>,
}

impl Gps {
    /// A driver for a receiver at `baud`. With a `rate` in Hz, it asks a u-blox for that and for NAV-PVT. It takes
    /// whatever comes, whether or not the receiver agrees.
    pub fn new(baud: u32, rate: Option<f64>) -> Self {
        let (framer, since_source, told_sigma, last_message) = Default::default();
        let source = FixSource::Gll;
        Self {
            baud,
            rate,
            configured: false,
            framer,
            unread: 0,
            source,
            since_source,
            told_sigma,
            last_message,
            last_time: None,
        }
    }

    fn take(&mut self, message: &[u8], arrived: Timestamp) -> Option<Received<GpsReading>> {
        let PositionReport { source, mut reading } =
            match if message[0] == b'$' { nmea::decode(message) } else { ubx::decode(message) } {
                GnssMessage::Position(report) => report,
                GnssMessage::Sigma(sigma) => {
                    self.told_sigma = (sigma.max(LEAST_SIGMA), SIGMA_LIFE);
                    return None;
                }
                GnssMessage::Other => return None,
                GnssMessage::Damaged => return Some(Received::Error(ProtocolError::Garbled)),
            };
        self.since_source[source as usize] += 1;
        if source < self.source && self.since_source[source as usize] < TAKE_OVER_AFTER {
            return None;
        }
        let changed_source = std::mem::replace(&mut self.source, source) != source;
        self.since_source = [0; 5];
        if reading.place.is_some() && self.last_message == message {
            return Some(Received::Error(ProtocolError::Frozen));
        }
        message.clone_into(&mut self.last_message);
        let times = std::mem::replace(&mut self.last_time, reading.time_of_day).zip(reading.time_of_day);
        if changed_source && times.is_some_and(|(last, this)| (this - last).abs() < 0.01) {
            return None;
        }
        if source <= FixSource::Gga && self.told_sigma.1 > 0 {
            // A sigma from before a fall in quality must not outlive it.
            reading.sigma = self.told_sigma.0.max(reading.quality.typical_sigma() / 5.0);
            self.told_sigma.1 -= 1;
        }
        Some(Received::Reading(GpsReading { arrived, ..reading }))
    }
}

impl Protocol for Gps {
    type Reading = GpsReading;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: self.baud, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self::new(self.baud, self.rate);
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<GpsReading>)) {
        let judge = |bytes: &[u8]| -> FrameMatch {
            if bytes[0] == b'$' { nmea::judge(bytes) } else { ubx::judge(bytes) }
        };
        let mut framer = std::mem::take(&mut self.framer);
        self.unread += bytes.len();
        // Line ends and unwanted UBX frames are skipped too, so skipping is no trouble in itself.
        framer.feed(bytes, now, judge, |found| {
            if let Some((message, arrived)) = found {
                self.unread = 0;
                self.take(message, arrived).into_iter().for_each(&mut *heard);
            }
        });
        self.framer = framer;
        if self.unread > MOST_UNREAD {
            self.unread = 0;
            heard(Received::Error(ProtocolError::Garbled));
        }
    }

    fn transmit(&mut self, _: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if let Some(rate) = self.rate.filter(|_| !std::mem::replace(&mut self.configured, true)) {
            out.bytes.extend(ubx::configuration((1000.0 / rate).round() as u16));
        }
        None
    }

    fn reading_interval(&self) -> Seconds {
        READING_INTERVAL
    }
}
