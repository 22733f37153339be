//! An RPLIDAR A2, which scans once its motor has been given a duty cycle.

use amble_actors::config::LidarConfig;
use amble_drivers::{FrameMatch, Framer};
use amble_nav::time::{Seconds, Timestamp};

use super::Emulator;
use super::rangefinder::LidarModel;
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

/// After a stall of the simulator, older samples than this are not made up.
const LONGEST_BACKLOG: Seconds = Seconds(0.1);
/// The samples in a capsule, and in each piece of a standard stream.
const BATCH: [usize; 2] = [32, 4];
/// An express sample looks this many eighths of a degree behind its nominal angle.
const CORRECTION: u16 = 52;

pub struct RplidarEmulator {
    rangefinder: LidarModel,
    framer: Framer,
    degrees_a_second: f64,
    sample_time: Seconds,
    spins: bool,
    /// While it scans, whether in express capsules.
    express: Option<bool>,
    next_sample_at: Timestamp,
}

fn judge(bytes: &[u8]) -> FrameMatch {
    match *bytes {
        [0xA5, 0..0x80, ..] => FrameMatch::Frame(2),
        [0xA5, _, length, ..] if bytes.len() >= usize::from(length) + 4 => {
            match bytes.iter().fold(0, |sum, byte| sum ^ byte) {
                0 => FrameMatch::Frame(bytes.len()),
                _ => FrameMatch::Invalid,
            }
        }
        [0xA5, ..] => FrameMatch::Incomplete,
        _ => FrameMatch::Invalid,
    }
}

impl RplidarEmulator {
    pub fn new(lidar: &LidarConfig, rangefinder: LidarModel) -> Self {
        let (rate, beams) =
            (lidar.simulated.rate.clamp(5.0, 15.0), f64::from(lidar.simulated.beams.max(180)));
        let (framer, spins, express, next_sample_at) = Default::default();
        Self {
            rangefinder,
            framer,
            degrees_a_second: 360.0 * rate,
            sample_time: Seconds(1.0 / rate / beams),
            spins,
            express,
            next_sample_at,
        }
    }
}

impl Emulator for RplidarEmulator {
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, out: &mut Vec<Vec<u8>>) {
        self.framer.feed(bytes, Timestamp::ZERO, judge, |found| {
            let Some(([_, request @ ..], _)) = found else { return };
            let mut reply = |size: u8, mode: u8, kind: u8, data: &[u8]| {
                out.push([&[0xA5, 0x5A, size, 0, 0, mode, kind], data].concat())
            };
            match request {
                [0x25 | 0x40] => self.express = None,
                [0x50] => reply(20, 0, 0x04, &[[0x28, 24, 1, 4].as_slice(), &[7; 16]].concat()),
                [0x52] => reply(3, 0, 0x06, &[0; 3]),
                [0xFF, ..] => reply(4, 0, 0xFF, &[1, 0, 0, 0]),
                [0xF0, 2, low, high, _] => self.spins = low | high != 0,
                [command @ (0x20 | 0x82), ..] => {
                    let is_express = *command == 0x82;
                    reply(if is_express { 84 } else { 5 }, 0x40, 0x81 + u8::from(is_express), &[]);
                    (self.express, self.next_sample_at) = (Some(is_express), chassis.state.at);
                }
                _ => {}
            }
        });
    }

    fn advance(&mut self, chassis: &mut Chassis, scene: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        let Some(express) = self.express.filter(|_| self.spins) else { return };
        let (count, behind) = if express { (BATCH[0], f64::from(CORRECTION) / 8.0) } else { (BATCH[1], 0.0) };
        self.next_sample_at = self.next_sample_at.max(chassis.state.at - LONGEST_BACKLOG);
        while self.next_sample_at + self.sample_time * count as f64 <= chassis.state.at {
            let times = (0..count).map(|index| self.next_sample_at + self.sample_time * index as f64);
            let degrees = |time: Timestamp| (time.as_secs() * self.degrees_a_second).rem_euclid(360.0);
            let ranges = self.rangefinder.measure(
                chassis,
                scene,
                times.clone().map(|time| (time, (behind - degrees(time)).to_radians())),
            );
            let millimetres: Vec<f64> = ranges
                .into_iter()
                .map(|range| range.filter(|it| *it < 16.0).unwrap_or(0.0) * 1000.0)
                .collect();
            let sample = |(time, millimetres): (Timestamp, &f64)| {
                let flags = if degrees(time) < degrees(time - self.sample_time) { 0x3D } else { 0x3E };
                let [angle, range] = [((degrees(time) * 64.0) as u16) << 1 | 1, (millimetres * 4.0) as u16]
                    .map(u16::to_le_bytes);
                [flags, angle[0], angle[1], range[0], range[1]]
            };
            out.push(if express {
                capsule(degrees(self.next_sample_at), &millimetres)
            } else {
                times.zip(&millimetres).flat_map(sample).collect()
            });
            self.next_sample_at += self.sample_time * count as f64;
        }
    }
}

fn capsule(start: f64, millimetres: &[f64]) -> Vec<u8> {
    let mut body = ((start * 64.0) as u16).to_le_bytes().to_vec();
    for pair in millimetres.chunks(2) {
        body.extend(pair.iter().flat_map(|it| ((it.round() as u16) << 2 | CORRECTION >> 4).to_le_bytes()));
        body.push((CORRECTION & 15) as u8 * 0x11);
    }
    let sum = body.iter().fold(0, |sum, byte| sum ^ byte);
    [vec![0xA0 | sum & 15, 0x50 | sum >> 4], body].concat()
}
