//! A Pixhawk that runs ArduPilot's Rover. It sends only heartbeats until it is asked for more.

use std::f64::consts::FRAC_PI_2;

use amble_drivers::{FrameMatch, Framer};
use amble_nav::geometry::wrap;
use amble_nav::time::{Seconds, Timestamp};
use crc::{CRC_16_MCRF4XX, Crc};

use super::sensor_models::{GpsModel, ImuModel};
use super::{Emulator, Ticker};
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MCRF4XX);
const COMMAND_LONG: u8 = 76;

pub struct PixhawkEmulator {
    inertial: ImuModel,
    antenna: GpsModel,
    framer: Framer,
    heartbeats: Ticker,
    attitudes: Option<Ticker>,
    sends_fixes: bool,
    sequence: u8,
}

fn checksum(body: &[u8], extra: u8) -> [u8; 2] {
    CRC.checksum(&[body, &[extra]].concat()).to_le_bytes()
}

impl PixhawkEmulator {
    pub fn new(inertial: ImuModel, antenna: GpsModel) -> Self {
        let heartbeats = Ticker { period: Seconds(1.0), next: Timestamp(0.1) };
        Self {
            inertial,
            antenna,
            framer: Framer::default(),
            heartbeats,
            attitudes: None,
            sends_fixes: false,
            sequence: 0,
        }
    }

    fn frame(&mut self, id: u8, extra: u8, mut payload: Vec<u8>) -> Vec<u8> {
        payload.truncate(payload.iter().rposition(|byte| *byte != 0).map_or(1, |last| last + 1));
        self.sequence = self.sequence.wrapping_add(1);
        let body = [&[payload.len() as u8, 0, 0, self.sequence, 1, 1, id, 0, 0], &payload[..]].concat();
        [&[0xFD], &body[..], &checksum(&body, extra)].concat()
    }
}

impl Emulator for PixhawkEmulator {
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, _: &mut Vec<Vec<u8>>) {
        let judge = |bytes: &[u8]| match *bytes {
            [0xFD, ..] if bytes.len() < 10 => FrameMatch::Incomplete,
            [0xFD, length @ 30..=33, 0, _, _, _, _, COMMAND_LONG, 0, 0, ..] => {
                match bytes.get(1..usize::from(length) + 12) {
                    None => FrameMatch::Incomplete,
                    Some(rest) if rest.ends_with(&checksum(&rest[..rest.len() - 2], 152)) => {
                        FrameMatch::Frame(rest.len() + 1)
                    }
                    Some(_) => FrameMatch::Invalid,
                }
            }
            _ => FrameMatch::Invalid,
        };
        self.framer.feed(bytes, Timestamp::ZERO, judge, |found| {
            let Some((frame, _)) = found.filter(|(frame, _)| frame[38..40] == 511_u16.to_le_bytes()) else {
                return;
            };
            let [message, micros] = [0, 1].map(|index| f32::from_le_bytes(frame[10..].as_chunks().0[index]));
            match message as u8 {
                30 => {
                    self.attitudes = Some(Ticker {
                        period: Seconds(f64::from(micros).max(2500.0) / 1e6),
                        next: chassis.state.at,
                    })
                }
                24 => self.sends_fixes = true,
                _ => {}
            }
        });
    }

    fn advance(&mut self, chassis: &mut Chassis, _: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        let now = chassis.state.at;
        let since_boot = (now + chassis.vehicle_faults.clock_step + Seconds(30.0)).as_secs().abs();
        if self.heartbeats.beat(now).is_some() {
            out.push(self.frame(0, 50, vec![0, 0, 0, 0, 10, 3, 1, 3, 3]));
        }
        if self.attitudes.as_mut().and_then(|attitudes| attitudes.beat(now)).is_some() {
            let ([roll, pitch], [rate, yaw]) =
                (self.inertial.roll_and_pitch(chassis), self.inertial.rate_and_yaw(chassis));
            let floats = [roll, -pitch, wrap(FRAC_PI_2 - yaw), 0.0, 0.0, -rate]
                .map(|float| (float as f32).to_le_bytes());
            out.push(self.frame(
                30,
                39,
                [&((since_boot * 1e3).round() as u32).to_le_bytes(), floats.as_flattened()].concat(),
            ));
        }
        if let Some((place, _)) = self.antenna.solve(chassis).filter(|_| self.sends_fixes) {
            let mut payload = [&((since_boot * 1e6) as u64).to_le_bytes()[..], &[0; 30]].concat();
            for (at, value) in
                [(8, place.lat * 1e7), (12, place.lon * 1e7), (20, 100.0), (34, self.antenna.noise * 1e3)]
            {
                payload[at..at + 4].copy_from_slice(&(value.round() as i32).to_le_bytes());
            }
            (payload[28], payload[29]) = (if self.antenna.has_rtk() { 6 } else { 3 }, 12);
            out.push(self.frame(24, 24, payload));
        }
    }
}
