//! A MicroStrain 3DM-GX2, whose axes are forwards, right and down.

use std::f64::consts::FRAC_PI_2;

use amble_drivers::{FrameMatch, Framer};
use amble_nav::time::{Seconds, Timestamp};
use nalgebra::{Rotation3, Vector3};

use super::sensor_models::ImuModel;
use super::{Emulator, Ticker};
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

const TICKS_A_SECOND: f64 = 19_660_800.0;
/// Its timer wraps at 218 s, and starts close to that so that runs go through a wrap.
const HEAD_START: Seconds = Seconds(210.0);

pub struct Gx2Emulator {
    inertial: ImuModel,
    framer: Framer,
    stream: Option<Ticker>,
}

impl Gx2Emulator {
    pub fn new(inertial: ImuModel) -> Self {
        Self { inertial, framer: Framer::default(), stream: None }
    }
}

fn reply(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(bytes.iter().map(|byte| u16::from(*byte)).sum::<u16>().to_be_bytes());
    bytes
}

fn timer(chassis: &Chassis) -> [u8; 4] {
    (((chassis.state.at + HEAD_START + chassis.vehicle_faults.clock_step).as_secs() * TICKS_A_SECOND) as i64
        as u32)
        .to_be_bytes()
}

impl Emulator for Gx2Emulator {
    fn receive(&mut self, bytes: &[u8], chassis: &mut Chassis, out: &mut Vec<Vec<u8>>) {
        let judge = |bytes: &[u8]| match bytes {
            [0xFA, ..] => FrameMatch::Frame(1),
            [0xEA, _, ..] => FrameMatch::Frame(2),
            [0xC4, 0xC1, 0x29, _, ..] => FrameMatch::Frame(4),
            [0xEA | 0xC4] | [0xC4, 0xC1] | [0xC4, 0xC1, 0x29] => FrameMatch::Incomplete,
            _ => FrameMatch::Invalid,
        };
        self.framer.feed(bytes, Timestamp::ZERO, judge, |found| match found.map(|(frame, _)| frame) {
            Some([0xFA]) => self.stream = None,
            Some(&[0xEA, selector]) => {
                out.push(reply([&[0xEA, selector], &b"         3DM-GX2"[..]].concat()))
            }
            Some([0xC4, .., 0xC8]) => {
                self.stream = Some(Ticker { period: Seconds(0.01), next: chassis.state.at });
                out.push(reply([&[0xC4, 0xC8], &timer(chassis)[..]].concat()));
            }
            _ => {}
        });
    }

    fn advance(&mut self, chassis: &mut Chassis, _: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        if self.stream.as_mut().and_then(|stream| stream.beat(chassis.state.at)).is_none() {
            return;
        }
        let ([roll, pitch], [rate, yaw]) =
            (self.inertial.roll_and_pitch(chassis), self.inertial.rate_and_yaw(chassis));
        let to_world = Rotation3::from_euler_angles(roll, -pitch, FRAC_PI_2 - yaw);
        let (gravity, rates) = (to_world.inverse() * -Vector3::z(), [0.0, 0.0, -rate]);
        // The columns of this matrix are the rows of the one that is sent.
        let floats = gravity.iter().chain(&rates).chain(to_world.matrix().iter());
        let data = floats.flat_map(|float| (*float as f32).to_be_bytes());
        out.push(reply([0xC8].into_iter().chain(data).chain(timer(chassis)).collect()));
    }
}
