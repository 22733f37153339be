//! A WHILL Model CR2 or CR.

use amble_actors::config::{DriveConfig, WhillModel};
use amble_drivers::{FrameMatch, Framer};
use amble_nav::geometry::wrap;
use amble_nav::time::{Seconds, Timestamp};

use super::{Emulator, Ticker};
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

const START: u8 = 0xAF;
const LONGEST_COMMAND: u8 = 12;
const UNITS_TO_A_METRE_PER_SECOND: f64 = 900.0;
/// A command lapses after this long.
const HOLD: Seconds = Seconds(0.2);
/// Charged, and flat.
const BATTERY_PERCENT: [u8; 2] = [80, 3];

pub struct WhillEmulator {
    model: WhillModel,
    wheel_radius: f64,
    framer: Framer,
    powered: bool,
    stream: Option<Ticker>,
    lapses_at: Option<Timestamp>,
}

impl WhillEmulator {
    pub fn new(drive: &DriveConfig) -> Self {
        let DriveConfig { model, wheel_radius, .. } = *drive;
        Self { model, wheel_radius, framer: Framer::default(), powered: false, stream: None, lapses_at: None }
    }

    fn obey(&mut self, body: &[u8], chassis: &mut Chassis, out: &mut Vec<Vec<u8>>) {
        let now = chassis.state.at;
        match *body {
            [0x00, 1, high, low, _] => {
                let period = f64::from(u16::from_be_bytes([high, low]).max(10)) / 1000.0;
                self.stream = Some(Ticker { period: Seconds(period), next: now + Seconds(period) });
            }
            [0x01] => self.stream = None,
            [0x02, on] => {
                self.powered = on == 1;
                out.extend(self.powered.then(|| frame(&[0x52])));
            }
            [0x03 | 0x08, 1, ..] => self.lapses_at = Some(now),
            [0x03, 0, front, side] if self.powered => {
                chassis.push_stick([f64::from(front as i8) / 100.0, f64::from(side as i8) / -100.0]);
                self.lapses_at = Some(now + HOLD);
            }
            [0x08, 0, a, b, c, d] if self.powered => {
                let front =
                    f64::from(i16::from_be_bytes([a, b]).clamp(-500, 1500)) / UNITS_TO_A_METRE_PER_SECOND;
                let side =
                    f64::from(i16::from_be_bytes([c, d]).clamp(-750, 750)) / UNITS_TO_A_METRE_PER_SECOND;
                chassis.command([front + side / 2.0, front - side / 2.0]);
                self.lapses_at = Some(now + HOLD);
            }
            _ => {}
        }
    }
}

impl Emulator for WhillEmulator {
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, out: &mut Vec<Vec<u8>>) {
        let judge = |bytes: &[u8]| match *bytes {
            [START] => FrameMatch::Incomplete,
            [START, length @ 2..=LONGEST_COMMAND, ..] => match bytes.get(..usize::from(length) + 2) {
                None => FrameMatch::Incomplete,
                Some(whole) if frame(&whole[2..whole.len() - 1]) == whole => FrameMatch::Frame(whole.len()),
                Some(_) => FrameMatch::Invalid,
            },
            _ => FrameMatch::Invalid,
        };
        let mut framer = std::mem::take(&mut self.framer);
        framer.feed(bytes, Timestamp::ZERO, judge, |found| {
            found.into_iter().for_each(|(frame, _)| self.obey(&frame[2..frame.len() - 1], chassis, out));
        });
        self.framer = framer;
    }

    fn advance(&mut self, chassis: &mut Chassis, _: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        let now = chassis.state.at;
        if self.lapses_at.take_if(|lapses_at| now >= *lapses_at).is_some() {
            chassis.command([0.0; 2]);
        }
        if self.stream.as_mut().and_then(|stream| stream.beat(now)).is_none() {
            return;
        }
        let mut body = vec![0; 18];
        (body[0], body[15]) = (1, BATTERY_PERCENT[usize::from(chassis.vehicle_faults.flat)]);
        let angles = chassis.travel.map(|travel| wrap(travel / self.wheel_radius) * 1000.0);
        for [left, right] in [angles, chassis.speeds.map(|speed| speed * UNITS_TO_A_METRE_PER_SECOND)] {
            body.extend([right, -left].map(|value| (value.round() as i16).to_be_bytes()).as_flattened());
        }
        let stamp = match self.model {
            WhillModel::Cr2 => (now.as_secs() * 100.0).round() % 256.0,
            WhillModel::Cr => (now.as_secs() * 1000.0).round() % 201.0,
        };
        body.extend([self.powered.into(), 4, 0, stamp as u8]);
        out.push(frame(&body));
    }
}

fn frame(body: &[u8]) -> Vec<u8> {
    let mut frame = [&[START, body.len() as u8 + 1], body].concat();
    frame.push(frame.iter().fold(0, |sum, byte| sum ^ byte));
    frame
}
