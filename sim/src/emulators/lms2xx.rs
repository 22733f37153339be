//! A SICK LMS200 in its factory's mode: 13 bits of millimetres, with flags above them.

use amble_drivers::{FrameMatch, Framer};
use amble_nav::time::{Seconds, Timestamp};

use super::rangefinder::LidarModel;
use super::{Emulator, Ticker};
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

const OUT_OF_RANGE: u16 = 0x1FF7;
const FIELD_FLAG: u16 = 0x2000;
const MIRROR_TIME: Seconds = Seconds(1.0 / 75.0);

pub struct Lms2xxEmulator {
    rangefinder: LidarModel,
    framer: Framer,
    /// Hundredths of a degree.
    step: u8,
    streams: bool,
    output: Ticker,
}

fn crc(bytes: &[u8]) -> [u8; 2] {
    let (mut sum, mut pair) = (0_u32, 0_u32);
    for byte in bytes {
        pair = (pair << 8 | u32::from(*byte)) & 0xFFFF;
        sum = (if sum & 0x8000 == 0 { sum << 1 } else { sum << 1 ^ 0x1_8005 }) ^ pair;
    }
    (sum as u16).to_le_bytes()
}

fn telegram(data: &[u8]) -> Vec<u8> {
    let mut bytes = [&[0x02, 0x80], &(data.len() as u16 + 1).to_le_bytes(), data, &[0x10]].concat();
    bytes.extend(crc(&bytes));
    bytes
}

fn judge(bytes: &[u8]) -> FrameMatch {
    match *bytes {
        [0x02, 0, length, 0, ..] if bytes.len() >= usize::from(length) + 6 => {
            match bytes.split_at(bytes.len() - 2) {
                (summed, sum) if sum == crc(summed) => FrameMatch::Frame(bytes.len()),
                _ => FrameMatch::Invalid,
            }
        }
        [0x02] | [0x02, 0] | [0x02, 0, _] | [0x02, 0, _, 0, ..] => FrameMatch::Incomplete,
        _ => FrameMatch::Invalid,
    }
}

impl Lms2xxEmulator {
    pub fn new(rate: f64, rangefinder: LidarModel) -> Self {
        Self {
            rangefinder,
            framer: Framer::default(),
            step: 50,
            streams: false,
            output: Ticker { period: Seconds(rate.recip()), next: Timestamp::ZERO },
        }
    }
}

impl Emulator for Lms2xxEmulator {
    fn receive(&mut self, bytes: &[u8], _: &mut Chassis, out: &mut Vec<Vec<u8>>) {
        self.framer.feed(bytes, Timestamp::ZERO, judge, |found| {
            let Some((frame, _)) = found else { return };
            let reply = match frame[4..frame.len() - 2] {
                [0x20, mode] => {
                    self.streams = mode == 0x24;
                    vec![0xA0, 0]
                }
                [0x3B, 180, 0, step @ (50 | 100), 0] => {
                    self.step = step;
                    vec![0xBB, 1, 180, 0, step, 0]
                }
                [0x31] => {
                    let mut status = vec![0; 153];
                    (status[0], status[102], status[107], status[109], status[122]) =
                        (0xB1, 2, 180, self.step, 1);
                    status
                }
                _ => return out.push(vec![0x15]),
            };
            out.extend([vec![0x06], telegram(&reply)]);
        });
    }

    fn advance(&mut self, chassis: &mut Chassis, scene: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        if self.output.beat(chassis.state.at).is_none() || !self.streams {
            return;
        }
        let count = 18_000 / u16::from(self.step) + 1;
        let degrees = (0..count).map(|beam| f64::from(beam) * f64::from(self.step) / 100.0);
        let beams =
            degrees.map(|it| (chassis.state.at - MIRROR_TIME * (1.0 - it / 360.0), (it - 90.0).to_radians()));
        let value = |range: Option<f64>| {
            range.map_or(OUT_OF_RANGE, |it| ((it * 1000.0).round() as u16).min(OUT_OF_RANGE) | FIELD_FLAG)
        };
        let words = [0x4000 | count]
            .into_iter()
            .chain(self.rangefinder.measure(chassis, scene, beams).into_iter().map(value));
        out.push(telegram(&[0xB0].into_iter().chain(words.flat_map(u16::to_le_bytes)).collect::<Vec<u8>>()));
    }
}
