//! gpsd's reports, one JSON object to a line, for a receiver that other programs share.

use amble_nav::geometry::geodesy::LatLon;
use amble_nav::time::{Seconds, Timestamp};
use serde::Deserialize;

use super::{FixQuality, GpsReading, READING_INTERVAL};
use crate::transport::SerialSettings;
use crate::{Outgoing, Protocol, ProtocolError, Received};

const WATCH: &[u8] = b"?WATCH={\"enable\":true,\"json\":true};\n";
/// A report of the whole sky is the longest, at about 10 kB.
const LONGEST_LINE: usize = 32 * 1024;
/// The request is repeated, and any other receiver may take over, after this long with no fix.
const PATIENCE: Seconds = Seconds(3.0);

#[derive(Deserialize)]
struct GpsdReport {
    class: String,
    device: Option<String>,
    time: Option<String>,
    mode: Option<u8>,
    status: Option<u8>,
    lat: Option<f64>,
    lon: Option<f64>,
    epx: Option<f64>,
    epy: Option<f64>,
    eph: Option<f64>,
}

impl GpsdReport {
    fn quality(&self) -> FixQuality {
        match (self.mode, self.status) {
            (Some(2 | 3), Some(2)) => FixQuality::Differential,
            (Some(2 | 3), Some(3)) => FixQuality::RtkFixed,
            (Some(2 | 3), Some(4)) => FixQuality::RtkFloat,
            // Dead reckoning alone, a surveyed place and a simulation are no fixes.
            (Some(2 | 3), None | Some(0 | 1 | 6 | 9)) => FixQuality::Plain,
            _ => FixQuality::None,
        }
    }

    fn reading(&self) -> GpsReading {
        let quality = self.quality();
        // Its errors are of two sigmas. For RTK they are mostly guesses from the satellites' geometry.
        let told = self.eph.or(self.epx.zip(self.epy).map(|(x, y)| x.max(y))).map(|error| error / 2.0);
        let is_rtk = matches!(quality, FixQuality::RtkFixed | FixQuality::RtkFloat);
        let sigma = told.filter(|_| !is_rtk).unwrap_or(quality.typical_sigma());
        let time_of_day = self.time.as_deref().and_then(|time| {
            let mut parts = time.split_once('T')?.1.trim_end_matches('Z').split(':');
            parts
                .try_fold(0.0, |sum, part| Some(sum * 60.0 + part.parse::<f64>().ok()?))
                .filter(|it| it.is_finite())
        });
        GpsReading::new(
            time_of_day,
            self.lat.zip(self.lon).and_then(|(lat, lon)| LatLon::new(lat, lon)),
            quality,
            sigma,
        )
    }
}

/// The driver.
#[derive(Debug, Default)]
pub struct Gpsd {
    line: Vec<u8>,
    ask_at: Timestamp,
    /// The last fix's receiver and time, and when it came.
    last: Option<(Option<String>, Option<String>, Timestamp)>,
}

impl Gpsd {
    fn take(&mut self, now: Timestamp) -> Option<Received<GpsReading>> {
        let Ok(report) = serde_json::from_slice::<GpsdReport>(&self.line) else {
            return Some(Received::Error(ProtocolError::Garbled));
        };
        // It reports a solution again for each sentence that adds to it.
        let is_known = |(device, time, at): &(_, Option<_>, Timestamp)| {
            if *device == report.device {
                time.is_some() && *time == report.time
            } else {
                now < *at + PATIENCE
            }
        };
        if report.class != "TPV" || self.last.as_ref().is_some_and(is_known) {
            return None;
        }
        let reading = GpsReading { arrived: now, ..report.reading() };
        if reading.place.is_some() {
            self.last = Some((report.device, report.time, now));
        }
        self.ask_at = now + PATIENCE;
        Some(Received::Reading(reading))
    }
}

impl Protocol for Gpsd {
    type Reading = GpsReading;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: 115_200, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self::default();
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<GpsReading>)) {
        for &byte in bytes {
            if byte == b'\n' {
                self.take(now).into_iter().for_each(&mut *heard);
                self.line.clear();
            } else if self.line.len() < LONGEST_LINE {
                self.line.push(byte);
            }
        }
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if now >= self.ask_at {
            self.ask_at = now + PATIENCE;
            out.bytes.extend(WATCH);
        }
        None
    }

    fn reading_interval(&self) -> Seconds {
        READING_INTERVAL
    }
}
