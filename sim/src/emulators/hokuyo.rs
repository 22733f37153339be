//! A Hokuyo lidar. Each beam is cast from where the robot was at that beam's own time.

use std::f64::consts::TAU;

use amble_actors::config::{LidarConfig, SimulatedLidar};
use amble_nav::time::{Seconds, Timestamp};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{Emulator, LidarModel, Ticker};
use crate::scenario::ErrorsConfig;
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

const LEAST_MM: u32 = 20;
const NOTHING_IN_RANGE: u32 = 1;
const TOO_NEAR: u32 = 2;
/// One of the codes for a reading that failed.
const UNMEASURABLE: u32 = 3;
const LONGEST_REQUEST: usize = 64;

pub struct HokuyoEmulator {
    optics: LidarModel,
    steps_per_turn: u32,
    last_step: u32,
    rpm: u32,
    /// Where its 24-bit clock stood at the start, ms.
    clock_offset: u32,
    motor: Ticker,
    request: Vec<u8>,
    /// The request being streamed, and its first and last steps.
    stream: Option<(Vec<u8>, u32, u32)>,
}

impl HokuyoEmulator {
    pub fn new(lidar: &LidarConfig, errors: ErrorsConfig, mut random: ChaCha8Rng) -> Self {
        let SimulatedLidar { field_of_view, beams, rate, .. } = lidar.simulated;
        let steps_per_turn = ((TAU * f64::from(beams - 1) / field_of_view).round() as u32).max(beams);
        let rpm = (rate * 60.0).round() as u32;
        let period = 60.0 / f64::from(rpm);
        Self {
            steps_per_turn,
            last_step: beams - 1,
            rpm,
            // Close to its wrap, so that runs go through one.
            clock_offset: (1 << 24) - random.random_range(0..20_000),
            motor: Ticker { period: Seconds(period), next: Timestamp(random.random_range(0.0..period)) },
            optics: LidarModel::new(lidar, errors, random),
            request: Vec::new(),
            stream: None,
        }
    }

    fn answer(&mut self, request: &[u8]) -> Vec<u8> {
        let mut reply = [request, b"\n"].concat();
        let number = |digits: &[u8]| str::from_utf8(digits).ok()?.parse::<u32>().ok();
        let status = match request {
            b"QT" | b"RS" => {
                self.stream = None;
                "00"
            }
            b"PP" | b"BM" => "00",
            [b'S', b'S', ..] => "04",
            [b'M', b'D', digits @ ..] if digits.len() == 13 && digits.ends_with(b"01000") => {
                let steps = number(&digits[..4]).zip(number(&digits[4..8]));
                let steps = steps.filter(|&(first, last)| first <= last && last <= self.last_step);
                self.stream = steps.map(|(first, last)| (request.to_vec(), first, last));
                if self.stream.is_some() { "00" } else { "04" }
            }
            _ => "0E",
        };
        push_line(&mut reply, status.as_bytes(), b"");
        if request == b"PP" {
            let Self { steps_per_turn, last_step, rpm, .. } = self;
            let (most_mm, front_step) = ((self.optics.range * 1000.0).round(), *last_step / 2);
            let facts = format!(
                "MODL:simulated DMIN:{LEAST_MM} DMAX:{most_mm} ARES:{steps_per_turn} AMIN:0 AMAX:{last_step} \
                 AFRT:{front_step} SCAN:{rpm}"
            );
            facts.split(' ').for_each(|fact| push_line(&mut reply, fact.as_bytes(), b";"));
        }
        reply.push(b'\n');
        reply
    }
}

impl Emulator for HokuyoEmulator {
    fn receive(&mut self, bytes: &[u8], _: &mut Chassis, out: &mut Vec<Vec<u8>>) {
        for &byte in bytes {
            if byte != b'\n' && self.request.len() < LONGEST_REQUEST {
                self.request.push(byte);
            } else if !self.request.is_empty() {
                let request = std::mem::take(&mut self.request);
                out.push(self.answer(&request));
            }
        }
    }

    fn advance(&mut self, chassis: &mut Chassis, scene: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        let (Some(ended), Some((request, first, last))) = (self.motor.beat(chassis.state.at), &self.stream)
        else {
            return;
        };
        let step_time = self.motor.period / f64::from(self.steps_per_turn);
        let time_of = |step: u32| ended - step_time * f64::from(last - step);
        let angle_of = |step: u32| {
            (f64::from(step) - f64::from(self.last_step / 2)) * TAU / f64::from(self.steps_per_turn)
        };
        let mut text = Vec::new();
        let ranges =
            self.optics.measure(chassis, scene, (*first..=*last).map(|step| (time_of(step), angle_of(step))));
        for (step, range) in (*first..).zip(ranges) {
            let value = match range.map(|range| (range * 1000.0).round() as u32) {
                _ if self.optics.is_dirty_at(angle_of(step)) => UNMEASURABLE,
                None => NOTHING_IN_RANGE,
                Some(..LEAST_MM) => TOO_NEAR,
                Some(millimetres) => millimetres,
            };
            text.extend(six_bit::<3>(value));
        }
        let mut reply = [request.as_slice(), b"\n"].concat();
        push_line(&mut reply, b"99", b"");
        let stamp = self
            .clock_offset
            .wrapping_add(((time_of(*first) + chassis.vehicle_faults.clock_step).as_secs() * 1000.0).round()
                as i64 as u32);
        push_line(&mut reply, &six_bit::<4>(stamp), b"");
        text.chunks(64).for_each(|line| push_line(&mut reply, line, b""));
        reply.push(b'\n');
        out.push(reply);
    }
}

fn six_bit<const WIDTH: usize>(value: u32) -> [u8; WIDTH] {
    std::array::from_fn(|place| (value >> (6 * (WIDTH - 1 - place)) & 0x3F) as u8 + 0x30)
}

fn push_line(reply: &mut Vec<u8>, summed: &[u8], unsummed: &[u8]) {
    let sum: u32 = summed.iter().copied().map(u32::from).sum();
    reply.extend([summed, unsummed, &six_bit::<1>(sum), b"\n"].into_iter().flatten());
}
