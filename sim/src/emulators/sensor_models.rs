//! What the emulated IMUs and receivers measure, whatever protocol they tell it in.

use amble_actors::config::{GpsConfig, ImuConfig};
use amble_nav::geometry::geodesy::LatLon;
use amble_nav::geometry::{Vec2, wrap};
use amble_nav::time::{Seconds, Timestamp};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::Ticker;
use crate::scenario::ErrorsConfig;
use crate::vehicles::chassis::Chassis;

/// In rad/s and rad.
const RATE_SIGMA: f64 = 1e-3;
const YAW_SIGMA: f64 = 0.02;
/// The pitch under the fault `tilt`.
const TILTED: f64 = 25_f64.to_radians();
/// Solutions a second, unless the robot file asks for another rate.
const RATE: f64 = 10.0;
/// With no more noise than this a receiver says that it has an RTK fix, m.
const RTK_NOISE: f64 = 0.05;
/// The time of day at the start: a little before midnight, so that runs go through one.
const STARTS_AT: f64 = 86_390.0;

/// A gyro and a compass, with z up and yaw from east.
pub struct ImuModel {
    /// -1 if it is upside down.
    pub up: f64,
    bias: f64,
    yaw_offset: f64,
    pub random: ChaCha8Rng,
}

impl ImuModel {
    pub fn new(imu: &ImuConfig, errors: ErrorsConfig, mut random: ChaCha8Rng) -> Self {
        Self {
            up: if imu.upside_down { -1.0 } else { 1.0 },
            bias: errors.gyro_bias * random.random_range(-1.0..=1.0),
            yaw_offset: errors.compass_bias * random.random_range(-1.0..=1.0) - imu.compass_offset,
            random,
        }
    }

    pub fn roll_and_pitch(&self, chassis: &Chassis) -> [f64; 2] {
        let [roll, pitch] = chassis.roll_and_pitch();
        [
            wrap(self.up.min(0.0) * std::f64::consts::PI + roll),
            if chassis.vehicle_faults.tilted { TILTED } else { pitch },
        ]
    }

    pub fn rate_and_yaw(&mut self, chassis: &Chassis) -> [f64; 2] {
        let [rate, yaw] =
            [RATE_SIGMA, YAW_SIGMA].map(|sigma| sigma * self.random.sample::<f64, _>(StandardNormal));
        [
            self.up * chassis.state.twist.turn_rate + self.bias + rate,
            wrap(chassis.state.pose.heading + self.yaw_offset + yaw),
        ]
    }
}

/// A receiver, which has each solution late.
pub struct GpsModel {
    place: Vec2,
    delay: Seconds,
    pub noise: f64,
    datum: LatLon,
    random: ChaCha8Rng,
    solutions: Ticker,
}

impl GpsModel {
    pub fn new(gps: &GpsConfig, noise: f64, datum: LatLon, mut random: ChaCha8Rng) -> Self {
        let period = gps.rate.unwrap_or(RATE).recip();
        let solutions = Ticker { period: Seconds(period), next: Timestamp(random.random_range(0.0..period)) };
        Self { place: gps.mount.into(), delay: Seconds(gps.delay), noise, datum, random, solutions }
    }

    pub fn has_rtk(&self) -> bool {
        self.noise <= RTK_NOISE
    }

    /// The solution that has fallen due, with its milliseconds since midnight.
    pub fn solve(&mut self, chassis: &Chassis) -> Option<(LatLon, u32)> {
        let at = self.solutions.beat(chassis.state.at)? - self.delay;
        let error = Vec2::from_fn(|_, _| self.noise * self.random.sample::<f64, _>(StandardNormal));
        let place = self.datum.moved(chassis.history.pose_at(at).frame().to_parent(self.place) + error);
        Some((
            place,
            ((STARTS_AT + at.as_secs() + chassis.vehicle_faults.clock_step.as_secs()) * 1e3)
                .round()
                .rem_euclid(86_400_000.0) as u32,
        ))
    }
}
