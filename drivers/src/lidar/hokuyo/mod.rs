//! Hokuyo lidars, which speak SCIP 2.0 over serial, USB and TCP alike.

mod reply;

use std::f64::consts::TAU;

use amble_nav::scan::Scan;
use amble_nav::time::{Seconds, Timestamp};
pub use reply::{Ranges, ReplyReader, ScipData, ScipReply, SensorParameters, check_character};

use crate::device_clock::DeviceClock;
use crate::transport::SerialSettings;
use crate::{Outgoing, Protocol, ProtocolError, Received};

/// Fast enough for a URG-04LX's full rate over RS-232. USB and TCP ignore it.
pub const DEFAULT_BAUD: u32 = 500_000;
/// Every rate that a sensor on RS-232 may have been left at.
pub const BAUDS: [u32; 6] = [19_200, 57_600, 115_200, 250_000, 500_000, 750_000];
/// How long to wait for a reply, and then for each scan. The first scan waits for the motor.
const REPLY_TIMEOUT: Seconds = Seconds(0.3);
const SCAN_TIMEOUT: Seconds = Seconds(1.6);
/// Values below this are error codes.
const FIRST_RANGE: u32 = 20;
/// What these codes mean on all but the URG-04LX and its kin, where they are weak echoes.
const NOTHING_IN_RANGE: u32 = 1;
const TOO_NEAR: [u32; 2] = [2, 4];
/// A scan that is this much older than it should be when it arrives has been waiting in some queue.
const LONGEST_DELAY: Seconds = Seconds(0.5);

/// The request whose answer is awaited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum HokuyoStage {
    Quiet,
    LeaveScip1,
    LeaveClockMode,
    ChangeBaud,
    Geometry,
    Stream,
}

/// The driver.
#[derive(Debug)]
pub struct Hokuyo {
    wanted_baud: u32,
    port_baud: u32,
    /// The rate at which to look for the sensor. It outlives a restart, so that the search gets through them all.
    tried_baud: u32,
    stage: HokuyoStage,
    /// When to give up on the stage, or `None` if its request is yet to be sent.
    deadline: Option<Timestamp>,
    reader: ReplyReader,
    geometry: Option<SensorParameters>,
    clock: DeviceClock,
    last_stamp: Option<u32>,
}

impl Hokuyo {
    /// A driver that finds the sensor at any baud rate, and then moves it to `baud`.
    pub fn new(baud: u32) -> Self {
        Self {
            wanted_baud: baud,
            port_baud: baud,
            tried_baud: baud,
            stage: HokuyoStage::Quiet,
            deadline: None,
            reader: ReplyReader::default(),
            geometry: None,
            clock: DeviceClock::new(Seconds(1e-3), 1 << 24),
            last_stamp: None,
        }
    }

    fn enter(&mut self, stage: HokuyoStage) {
        (self.stage, self.deadline) = (stage, None);
    }

    fn take(&mut self, reply: ScipReply, began: Timestamp) -> Option<Received<Scan>> {
        match (self.stage, reply.request, &reply.status, reply.body) {
            (HokuyoStage::Quiet, "QT", b"00", _) if self.tried_baud != self.wanted_baud => {
                self.enter(HokuyoStage::ChangeBaud)
            }
            (HokuyoStage::Quiet, "QT", b"00", _) => self.enter(HokuyoStage::Geometry),
            (HokuyoStage::Quiet, "QT", b"E ", _) => self.enter(HokuyoStage::LeaveScip1),
            (HokuyoStage::Quiet, "QT", b"0E", _) => self.enter(HokuyoStage::LeaveClockMode),
            (HokuyoStage::LeaveScip1, "SCIP2.0", ..) | (HokuyoStage::LeaveClockMode, "TM", ..) => {
                self.enter(HokuyoStage::Quiet)
            }
            (HokuyoStage::ChangeBaud, "SS", status, _) => {
                // A sensor that refuses the rate is used at the one that it has.
                if matches!(status, b"00" | b"03" | b"04") {
                    self.tried_baud = self.wanted_baud;
                }
                self.enter(HokuyoStage::Geometry);
            }
            (HokuyoStage::Geometry, "PP", b"00", ScipData::Geometry(geometry)) => {
                self.geometry = Some(geometry);
                self.enter(HokuyoStage::Stream);
            }
            (HokuyoStage::Stream, "MD", b"99", ScipData::Ranges(ranges)) => {
                self.deadline = Some(began + SCAN_TIMEOUT);
                return self.scan(&ranges, began);
            }
            (_, _, b"00" | b"99", _) => {}
            (_, _, &[first, second], _) => {
                return Some(Received::Error(ProtocolError::Status(first.into(), second.into())));
            }
        }
        None
    }

    fn scan(&mut self, ranges: &Ranges, began: Timestamp) -> Option<Received<Scan>> {
        if self.last_stamp.replace(ranges.stamp) == Some(ranges.stamp) {
            return Some(Received::Error(ProtocolError::Frozen));
        }
        let mut scan = self.geometry.as_ref()?.interpret(ranges);
        // The sensor begins to send as it measures its last step.
        let duration = scan.ended_at() - scan.at;
        scan.at = self.clock.time_of(ranges.stamp, began - duration);
        Some(if began - scan.ended_at() > LONGEST_DELAY {
            Received::Error(ProtocolError::Late)
        } else {
            Received::of_scan(scan)
        })
    }
}

impl SensorParameters {
    /// The scan that `ranges` stand for, beginning at time zero.
    pub fn interpret(&self, ranges: &Ranges) -> Scan {
        let has_these_codes = !self.model.contains("-04LX");
        let metres = |&value: &u32| match value {
            NOTHING_IN_RANGE if has_these_codes => f32::INFINITY,
            _ if has_these_codes && TOO_NEAR.contains(&value) => f32::NEG_INFINITY,
            ..FIRST_RANGE => f32::NAN,
            _ => value as f32 / 1000.0,
        };
        let (step, grouping) = (TAU / f64::from(self.steps_per_turn), f64::from(ranges.grouping));
        Scan {
            at: Timestamp::ZERO,
            beam_interval: Seconds(grouping * 60.0 / f64::from(self.rpm) / f64::from(self.steps_per_turn)),
            first_angle: (f64::from(ranges.first_step) - f64::from(self.front_step)) * step,
            angle_step: grouping * step,
            // A hair under, since the least range itself is valid and `f32` may round it down.
            min_range: f64::from(self.range.0) / 1000.0 * (1.0 - 1e-6),
            max_range: f64::from(self.range.1) / 1000.0,
            ranges: ranges.values.iter().map(metres).collect(),
        }
    }
}

impl Protocol for Hokuyo {
    type Reading = Scan;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: self.wanted_baud, two_stop_bits: false }
    }

    fn restart(&mut self) {
        (self.reader, self.port_baud) = (ReplyReader::default(), self.wanted_baud);
        self.clock.forget();
        self.enter(HokuyoStage::Quiet);
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<Scan>)) {
        let mut reader = std::mem::take(&mut self.reader);
        reader.feed(bytes, now, |reply| match reply {
            Some((reply, began)) => self.take(reply, began).into_iter().for_each(&mut *heard),
            None => heard(Received::Error(ProtocolError::Garbled)),
        });
        self.reader = reader;
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        match self.deadline {
            Some(deadline) if now < deadline => return None,
            Some(_) if self.stage == HokuyoStage::Quiet => {
                self.tried_baud = BAUDS.into_iter().find(|&baud| baud > self.tried_baud).unwrap_or(BAUDS[0]);
            }
            Some(_) => self.stage = HokuyoStage::Quiet,
            None => {}
        }
        if std::mem::replace(&mut self.port_baud, self.tried_baud) != self.tried_baud {
            out.baud = Some(self.tried_baud);
        }
        let (first, last) = self.geometry.as_ref().map_or((0, 0), |geometry| geometry.steps);
        let request = match self.stage {
            // The first line feed ends any half-sent request.
            HokuyoStage::Quiet => "\nQT\n".to_owned(),
            HokuyoStage::LeaveScip1 => "SCIP2.0\n".to_owned(),
            HokuyoStage::LeaveClockMode => "TM2\n".to_owned(),
            HokuyoStage::ChangeBaud => format!("SS{:06}\n", self.wanted_baud),
            HokuyoStage::Geometry => "PP\n".to_owned(),
            HokuyoStage::Stream => format!("MD{first:04}{last:04}01000\n"),
        };
        out.bytes.extend_from_slice(request.as_bytes());
        self.deadline =
            Some(now + if self.stage == HokuyoStage::Stream { SCAN_TIMEOUT * 3.0 } else { REPLY_TIMEOUT });
        None
    }

    fn shutdown_messages(&self) -> Vec<Vec<u8>> {
        vec![b"QT\n".to_vec()]
    }
}
