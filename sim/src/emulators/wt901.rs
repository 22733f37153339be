//! A WitMotion WT901. It begins with the factory's settings, and takes new ones only when it is unlocked.

use std::f64::consts::PI;

use amble_drivers::{FrameMatch, Framer};
use amble_nav::time::{Seconds, Timestamp};
use rand::RngExt;

use super::sensor_models::ImuModel;
use super::{Emulator, Ticker};
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

/// The rate register's values, with the rate of each in Hz.
const RATES: [(u8, f64); 7] =
    [(3, 1.0), (5, 5.0), (6, 10.0), (7, 20.0), (8, 50.0), (9, 100.0), (0x0B, 200.0)];

pub struct Wt901Emulator {
    inertial: ImuModel,
    framer: Framer,
    unlocked: bool,
    /// Bit n sends frames of kind 0x50 + n.
    content: u8,
    output: Ticker,
}

impl Wt901Emulator {
    pub fn new(mut inertial: ImuModel) -> Self {
        let output = Ticker { period: Seconds(0.1), next: Timestamp(inertial.random.random_range(0.0..0.1)) };
        Self { inertial, output, framer: Framer::default(), unlocked: false, content: 0x1E }
    }

    /// Its roll and pitch, in half turns.
    fn attitude(&self, chassis: &Chassis) -> [f64; 2] {
        self.inertial.roll_and_pitch(chassis).map(|angle| angle / PI)
    }
}

impl Emulator for Wt901Emulator {
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, out: &mut Vec<Vec<u8>>) {
        let [roll, pitch] = self.attitude(chassis);
        let judge = |bytes: &[u8]| match bytes {
            [0xFF, 0xAA, _, _, _, ..] => FrameMatch::Frame(5),
            [0xFF] | [0xFF, 0xAA, ..] => FrameMatch::Incomplete,
            _ => FrameMatch::Invalid,
        };
        self.framer.feed(bytes, Timestamp::ZERO, judge, |found| match found.map(|(frame, _)| &frame[2..]) {
            Some([0x69, 0x88, 0xB5]) => self.unlocked = true,
            Some([0x27, 0x3D, 0x00]) => out.push(frame(0x5F, [roll, pitch, 0.0])),
            Some(&[0x02, content, _]) if self.unlocked => self.content = content,
            Some(&[0x03, code, _]) if self.unlocked => {
                self.output.period = RATES
                    .iter()
                    .find(|rate| rate.0 == code)
                    .map_or(self.output.period, |rate| Seconds(rate.1.recip()));
            }
            _ => {}
        });
    }

    fn advance(&mut self, chassis: &mut Chassis, _: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        if self.output.beat(chassis.state.at).is_none() {
            return;
        }
        let [rate, yaw] = self.inertial.rate_and_yaw(chassis);
        let [roll, pitch] = self.attitude(chassis);
        // Acceleration, rates, angles, and no magnetic field.
        let readings = [
            [0.0, 0.0, self.inertial.up / 16.0],
            [0.0, 0.0, rate.to_degrees() / 2000.0],
            [roll, pitch, yaw.to_degrees() / 180.0],
            [0.0; 3],
        ];
        let wanted = (1..).zip(readings).filter(|(kind, _)| self.content >> kind & 1 == 1);
        let message: Vec<u8> = wanted.flat_map(|(kind, shares)| frame(0x50 + kind, shares)).collect();
        out.extend((!message.is_empty()).then_some(message));
    }
}

/// A frame of three shares of the full scale.
fn frame(kind: u8, shares: [f64; 3]) -> Vec<u8> {
    let mut frame = vec![0x55, kind];
    frame.extend(
        shares.into_iter().chain([0.0]).flat_map(|share| ((share * 32768.0).round() as i16).to_le_bytes()),
    );
    frame.push(frame.iter().copied().fold(0, u8::wrapping_add));
    frame
}
