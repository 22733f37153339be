//! An LD06 lidar, which turns clockwise and sends each twelve samples as they are taken.

use amble_actors::config::{LidarConfig, SimulatedLidar};
use amble_nav::time::{Seconds, Timestamp};
use crc::{Algorithm, Crc};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{Emulator, LidarModel};
use crate::scenario::ErrorsConfig;
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

const SAMPLES: usize = 12;
const INTENSITY: u8 = 200;
const CRC: Crc<u8> = Crc::<u8>::new(&Algorithm {
    width: 8,
    poly: 0x4D,
    init: 0,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0xC3,
    residue: 0,
});
/// After a stall of the simulator, older frames than this are not made up.
const LONGEST_BACKLOG: Seconds = Seconds(0.1);

pub struct Ld06Emulator {
    optics: LidarModel,
    degrees_a_second: f64,
    sample_time: Seconds,
    /// How long it had been running at the start.
    head_start: Seconds,
    next_sample_at: Timestamp,
}

impl Ld06Emulator {
    pub fn new(lidar: &LidarConfig, errors: ErrorsConfig, mut random: ChaCha8Rng) -> Self {
        let SimulatedLidar { beams, rate, .. } = lidar.simulated;
        // Its frames cannot hold coarser or finer steps than these.
        let (degrees_a_second, beams) = ((360.0 * rate).round(), f64::from(beams.clamp(180, 2400)));
        let (sample_time, head_start) = (360.0 / degrees_a_second / beams, random.random_range(0.0..30.0));
        Self {
            degrees_a_second,
            sample_time: Seconds(sample_time),
            optics: LidarModel::new(lidar, errors, random),
            head_start: Seconds(head_start),
            next_sample_at: Timestamp::ZERO,
        }
    }
}

impl Emulator for Ld06Emulator {
    fn receive(&mut self, _: &[u8], _: &mut Chassis, _: &mut Vec<Vec<u8>>) {}

    fn advance(&mut self, chassis: &mut Chassis, scene: &RobotScene<'_>, out: &mut Vec<Vec<u8>>) {
        let now = chassis.state.at;
        self.next_sample_at = self.next_sample_at.max(now - LONGEST_BACKLOG);
        while self.next_sample_at + self.sample_time * (SAMPLES - 1) as f64 <= now {
            let times: [Timestamp; SAMPLES] =
                std::array::from_fn(|sample| self.next_sample_at + self.sample_time * sample as f64);
            let degrees = times
                .map(|time| ((time + self.head_start).as_secs() * self.degrees_a_second).rem_euclid(360.0));
            let [first, last] =
                [degrees[0], degrees[SAMPLES - 1]].map(|degrees| (degrees * 100.0).round() as u16 % 36_000);
            let mut frame = Vec::with_capacity(47);
            frame.extend([0x2C54, self.degrees_a_second as u16, first].map(u16::to_le_bytes).as_flattened());
            let beams = times.into_iter().zip(degrees.map(|it| -it.to_radians()));
            for range in self.optics.measure(chassis, scene, beams) {
                let millimetres = range.map(|range| ((range * 1000.0).round() as u16).to_le_bytes());
                frame.extend(millimetres.map_or([0; 3], |[low, high]| [low, high, INTENSITY]));
            }
            let stamp = (((times[SAMPLES - 1] + self.head_start + chassis.vehicle_faults.clock_step)
                .as_secs()
                * 1000.0)
                .round()
                .rem_euclid(30_000.0)) as u16;
            frame.extend([last, stamp].map(u16::to_le_bytes).as_flattened());
            frame.push(CRC.checksum(&frame));
            out.push(frame);
            self.next_sample_at += self.sample_time * SAMPLES as f64;
        }
    }
}
