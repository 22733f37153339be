//! A Pixhawk or any other autopilot over MAVLink, as a GPS receiver, a compass and a gyro. It is never told to drive.

pub(crate) mod frame;

use std::f64::consts::FRAC_PI_2;

use amble_nav::geometry::geodesy::LatLon;
use amble_nav::geometry::wrap;
use amble_nav::time::{Seconds, Timestamp};
use frame::{ComponentId, MavlinkMessage, MessageId};

use crate::device_clock::DeviceClock;
use crate::gnss::{FixQuality, GpsReading};
use crate::transport::SerialSettings;
use crate::{Framer, ImuReading, Outgoing, Protocol, ProtocolError, Received};

/// The rate of a telemetry port. USB ignores it.
pub const DEFAULT_BAUD: u32 = 57_600;
const ARDUPILOT: u8 = 3;
/// What ground stations, cameras and gimbals give as their autopilot.
const NO_AUTOPILOT: u8 = 8;
const ONBOARD_COMPUTER: u8 = 191;
/// The heartbeat of an active onboard controller. PX4 says nothing on USB until it has heard something.
const OWN_HEARTBEAT: [u8; 9] = [0, 0, 0, 0, 18, NO_AUTOPILOT, 0, 4, 3];
const SET_MESSAGE_INTERVAL: u16 = 511;
/// Attitudes a second.
const ATTITUDE_RATE: f64 = 50.0;
/// Requests are repeated whenever too few messages have come in this long, as after a reboot.
const RECHECK_AFTER: Seconds = Seconds(1.0);
/// Raw rates stand in once there has been no attitude for this long.
const ATTITUDE_TIMEOUT: Seconds = Seconds(0.5);

/// What an autopilot reports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AutopilotReport {
    /// With its z axis taken as up.
    Inertial(ImuReading),
    /// From its first receiver, unfiltered.
    Position(GpsReading),
}

/// What is wanted of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct WantedStreams {
    /// Its rate of turn and its tilt.
    pub gyro: bool,
    /// Its yaw.
    pub compass: bool,
    /// So many fixes a second.
    pub fixes: Option<f64>,
}

/// The driver.
#[derive(Debug)]
pub struct Mavlink {
    baud: u32,
    wanted: WantedStreams,
    framer: Framer,
    /// The first autopilot that was heard, and its make. Others on the link are ignored.
    autopilot: Option<(ComponentId, u8)>,
    clock: DeviceClock,
    sequence: u8,
    check_at: Timestamp,
    /// Attitudes and fixes since the last check, and the checks in a row that have found too few.
    counts: [u32; 2],
    shortfalls: [u32; 2],
    attitude_at: Timestamp,
    /// The time stamps of the last inertial message and the last fix.
    stamps: [Option<u64>; 2],
}

impl Mavlink {
    /// A driver for an autopilot's port that is set to `baud`.
    pub fn new(baud: u32, wanted: WantedStreams) -> Self {
        let (framer, autopilot, sequence, check_at, counts, shortfalls, stamps) = Default::default();
        let (clock, attitude_at) = (DeviceClock::new(Seconds(1e-3), 1 << 30), Timestamp::LONG_AGO);
        Self {
            baud,
            wanted,
            framer,
            autopilot,
            clock,
            sequence,
            check_at,
            counts,
            shortfalls,
            attitude_at,
            stamps,
        }
    }

    fn take(
        &mut self,
        sender: ComponentId,
        message: MavlinkMessage,
        arrived: Timestamp,
    ) -> Option<Received<AutopilotReport>> {
        if let (MavlinkMessage::Heartbeat { autopilot }, None) = (message, self.autopilot) {
            self.autopilot = (autopilot != NO_AUTOPILOT).then_some((sender, autopilot));
            self.check_at = self.autopilot.map_or(self.check_at, |_| arrived);
        }
        let (_, make) = self.autopilot.filter(|(autopilot, _)| *autopilot == sender)?;
        match message {
            MavlinkMessage::Attitude { millis, angles: [roll, pitch, yaw], rates } if self.wanted.gyro => {
                (self.counts[0], self.attitude_at) = (self.counts[0].saturating_add(1), arrived);
                let (yaw, tilt) = (wrap(FRAC_PI_2 - yaw), (roll.cos() * pitch.cos()).acos());
                if !(yaw + tilt + rates[2]).is_finite() {
                    return Some(Received::Error(ProtocolError::Garbled));
                }
                let yaw = self.wanted.compass.then_some(yaw);
                let up = Some([pitch.sin(), roll.sin() * pitch.cos()]);
                Some(self.inertial(
                    millis.into(),
                    ImuReading { at: arrived, turn_rate: -rates[2], yaw, tilt: Some(tilt), up },
                ))
            }
            MavlinkMessage::RawImu { micros, rates, .. }
                if self.wanted.gyro && make == ARDUPILOT && arrived > self.attitude_at + ATTITUDE_TIMEOUT =>
            {
                Some(self.inertial(
                    micros / 1000,
                    ImuReading { at: arrived, turn_rate: -rates[2], yaw: None, tilt: None, up: None },
                ))
            }
            MavlinkMessage::Gps { micros, place: [lat, lon], fix, dilution, accuracy }
                if self.wanted.fixes.is_some() =>
            {
                self.counts[1] = self.counts[1].saturating_add(1);
                let quality = quality_of(fix);
                // A fix is sent again and again until the receiver gives the next.
                if self.stamps[1].replace(micros) == Some(micros) && quality != FixQuality::None {
                    return None;
                }
                let guess = quality.typical_sigma() * dilution.unwrap_or(1.0).max(1.0);
                let reading = GpsReading::new(
                    None,
                    LatLon::new(lat, lon),
                    quality,
                    if accuracy > 0.0 { accuracy } else { guess },
                );
                Some(Received::Reading(AutopilotReport::Position(GpsReading { arrived, ..reading })))
            }
            _ => None,
        }
    }

    fn inertial(&mut self, millis: u64, reading: ImuReading) -> Received<AutopilotReport> {
        if self.stamps[0].replace(millis) == Some(millis) {
            return Received::Error(ProtocolError::Frozen);
        }
        Received::Reading(AutopilotReport::Inertial(ImuReading {
            at: self.clock.time_of(millis as u32, reading.at),
            ..reading
        }))
    }

    fn send(&mut self, kind: MessageId, payload: &[u8], out: &mut Vec<u8>) {
        let system = self.autopilot.map_or(1, |([system, _], _)| system);
        self.sequence = self.sequence.wrapping_add(1);
        frame::encode(kind, self.sequence, [system, ONBOARD_COMPUTER], payload, out);
    }

    /// Asks for a message at `rate`. If that has not helped, it asks in the old way too, for the whole `stream`.
    fn ask(&mut self, (kind, stream): (MessageId, u8), rate: f64, in_vain: bool, out: &mut Vec<u8>) {
        let Some((target, _)) = self.autopilot else { return };
        let parameters = [kind.0.into(), 1e6 / rate as f32, 0.0, 0.0, 0.0, 0.0, 0.0].map(f32::to_le_bytes);
        let command =
            [parameters.as_flattened(), &SET_MESSAGE_INTERVAL.to_le_bytes(), &target, &[0]].concat();
        self.send(frame::COMMAND_LONG, &command, out);
        if in_vain {
            let request = [(rate as u16).to_le_bytes(), target, [stream, 1]];
            self.send(frame::REQUEST_DATA_STREAM, request.as_flattened(), out);
        }
    }
}

/// The order of the two RTK kinds is the reverse of NMEA's.
pub(crate) fn quality_of(fix: u8) -> FixQuality {
    match fix {
        2 | 3 => FixQuality::Plain,
        4 | 8 => FixQuality::Differential,
        5 => FixQuality::RtkFloat,
        6 => FixQuality::RtkFixed,
        _ => FixQuality::None,
    }
}

impl Protocol for Mavlink {
    type Reading = AutopilotReport;

    fn line(&self) -> SerialSettings {
        SerialSettings { baud: self.baud, two_stop_bits: false }
    }

    fn restart(&mut self) {
        *self = Self::new(self.baud, self.wanted);
    }

    fn receive(&mut self, bytes: &[u8], now: Timestamp, heard: &mut dyn FnMut(Received<AutopilotReport>)) {
        let mut framer = std::mem::take(&mut self.framer);
        // Most messages are of other kinds, so skipping is no trouble in itself.
        framer.feed(bytes, now, frame::judge, |found| {
            let message = found.and_then(|(frame, arrived)| Some((frame::decode(frame)?, arrived)));
            message
                .and_then(|((sender, message), at)| self.take(sender, message, at))
                .into_iter()
                .for_each(&mut *heard);
        });
        self.framer = framer;
    }

    fn transmit(&mut self, now: Timestamp, out: &mut Outgoing) -> Option<Timestamp> {
        if now < self.check_at {
            return None;
        }
        self.check_at = now + RECHECK_AFTER;
        self.send(frame::HEARTBEAT, &OWN_HEARTBEAT, &mut out.bytes);
        let wanted = [
            ((frame::ATTITUDE, 10), self.wanted.gyro.then_some(ATTITUDE_RATE)),
            ((frame::GPS_RAW_INT, 2), self.wanted.fixes),
        ];
        for (index, (message, rate)) in wanted.into_iter().enumerate() {
            let count = f64::from(std::mem::take(&mut self.counts[index]));
            let short =
                rate.filter(|rate| self.autopilot.is_some() && count < 0.6 * rate * RECHECK_AFTER.as_secs());
            self.shortfalls[index] = short.map_or(0, |_| self.shortfalls[index].saturating_add(1));
            short
                .into_iter()
                .for_each(|rate| self.ask(message, rate, self.shortfalls[index] > 2, &mut out.bytes));
        }
        None
    }

    fn diagnosis(&self) -> Option<ProtocolError> {
        self.autopilot.is_none().then_some(ProtocolError::Refuses(
            "sends no autopilot's heartbeat; check the `port` and the `baud`",
        ))
    }

    fn reading_interval(&self) -> Seconds {
        if self.wanted.gyro { Seconds(0.2) } else { crate::gnss::READING_INTERVAL }
    }
}
