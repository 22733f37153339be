//! Dead reckoning from wheels and an optional gyro, after Perko (2013), section 4.1.
//!
//! Two departures from the thesis. The pose is integrated outside the filter, since no measurement bears on it.
//! And the filter also learns the false turn that unequal wheels report for each metre, which would otherwise be
//! taken for gyro bias on a long straight.

use amble_checkpoint::Checkpoint;
use nalgebra::{Matrix4, RowVector4, Vector4};
use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, Twist};
use crate::time::{Seconds, Timestamp};

const SPEED: usize = 0;
const TURN_RATE: usize = 1;
const GYRO_BIAS: usize = 2;
const WHEEL_MISMATCH: usize = 3;

/// The tuning of the filter over the wheels and the gyro.
struct WheelOdometryParameters {
    /// One step adds these variances to the speed, the rate of turn and the gyro's bias (Perko's 4.5), and to the
    /// wheels' mismatch.
    process_variance: [f64; 4],
    /// The process variances are for a step of this length.
    process_step: Seconds,
    /// An encoder's reading has this noise (Perko's 4.12).
    encoder_noise: Noise,
    /// A gyro's reading has this noise (Perko's 4.16).
    gyro_noise: Noise,
    /// Before any reading, one sigma of the gyro's bias is this, rad/s.
    initial_bias_sigma: f64,
    /// Before any reading, one sigma of the wheels' mismatch is this, rad/m.
    initial_mismatch_sigma: f64,
    /// With the wheels still, a gyro reading further than this from the bias is the floor turning, as in a bus, rad/s.
    max_bias_step: f64,
    /// A gyro sample stands for no longer than this.
    max_gyro_age: Seconds,
}

const WHEEL_ODOMETRY: WheelOdometryParameters = WheelOdometryParameters {
    process_variance: [10.0, 10.0, 1e-10, 1e-10],
    process_step: Seconds(0.02),
    encoder_noise: Noise { relative: 2e-4, constant: 1e-8 },
    gyro_noise: Noise { relative: 4.8345e-5, constant: 1.9e-7 },
    initial_bias_sigma: 0.01,
    initial_mismatch_sigma: 0.04,
    max_bias_step: 0.03,
    max_gyro_age: Seconds(0.15),
};

/// A variance in proportion to the reading's square, and a constant one.
struct Noise {
    relative: f64,
    constant: f64,
}

/// A Kalman filter over speed, turn rate, gyro bias and wheel mismatch, and the pose that they add up to.
#[derive(Debug)]
pub struct OdometryFilter {
    track: f64,
    pose: Pose,
    state: Vector4<f64>,
    covariance: Matrix4<f64>,
    /// The last wheel reading's time and travel.
    wheels: Option<(Timestamp, [f64; 2])>,
    gyro: Option<Gyro>,
}

/// The gyro and the wheels are not read together, so the gyro is integrated and then read at the wheels' times.
#[derive(Debug, Deserialize, Serialize)]
struct Gyro {
    at: Timestamp,
    rate: f64,
    angle: f64,
    angle_at_last_wheels: Option<f64>,
}

impl OdometryFilter {
    /// An odometer at the origin, for wheels `track` apart.
    pub fn new(track: f64) -> Self {
        let sigmas =
            Vector4::new(1.0, 1.0, WHEEL_ODOMETRY.initial_bias_sigma, WHEEL_ODOMETRY.initial_mismatch_sigma);
        let covariance = Matrix4::from_diagonal(&sigmas.component_mul(&sigmas));
        Self { track, pose: Pose::default(), state: Vector4::zeros(), covariance, wheels: None, gyro: None }
    }

    /// The pose at the last wheel reading.
    pub fn pose(&self) -> Pose {
        self.pose
    }

    /// The mean twist between the last two wheel readings.
    pub fn twist(&self) -> Twist {
        Twist::new(self.state[SPEED], self.state[TURN_RATE])
    }

    /// Takes a gyro's rate of turn, rad/s.
    pub fn add_gyro(&mut self, at: Timestamp, rate: f64) {
        self.gyro = Some(match self.gyro.take().filter(|last| at - last.at < WHEEL_ODOMETRY.max_gyro_age) {
            Some(last) => Gyro {
                at,
                rate,
                angle: last.angle + rate.midpoint(last.rate) * (at - last.at).as_secs(),
                ..last
            },
            None => Gyro { at, rate, angle: 0.0, angle_at_last_wheels: None },
        });
    }

    /// Takes the distance that each wheel has rolled since some fixed moment, left then right.
    pub fn add_wheels(&mut self, at: Timestamp, travel: [f64; 2]) {
        let gyro_turn = self.gyro_turn_until(at);
        let Some((before, travelled)) = self.wheels.replace((at, travel)) else { return };
        let dt = (at - before).max(Seconds(1e-3));
        let rolled = [travel[0] - travelled[0], travel[1] - travelled[1]];
        let gyro_rate =
            gyro_turn.filter(|_| dt < WHEEL_ODOMETRY.max_gyro_age).map(|turn| turn / dt.as_secs());
        self.covariance += Matrix4::from_diagonal(&Vector4::from(WHEEL_ODOMETRY.process_variance))
            * (dt / WHEEL_ODOMETRY.process_step);
        if rolled == [0.0; 2] {
            self.stand(gyro_rate);
        } else {
            self.roll(rolled, gyro_rate, dt);
            self.pose = self.pose.advanced(self.twist(), dt);
        }
    }

    fn gyro_turn_until(&mut self, at: Timestamp) -> Option<f64> {
        self.gyro.take_if(|gyro| at - gyro.at > WHEEL_ODOMETRY.max_gyro_age);
        let gyro = self.gyro.as_mut()?;
        let angle = gyro.angle + gyro.rate * (at - gyro.at).as_secs();
        gyro.angle_at_last_wheels.replace(angle).map(|before| angle - before)
    }

    /// Still wheels mean a still robot, so all that the gyro reads is its bias.
    fn stand(&mut self, gyro_rate: Option<f64>) {
        for moving in [SPEED, TURN_RATE] {
            self.state[moving] = 0.0;
            self.covariance.row_mut(moving).fill(0.0);
            self.covariance.column_mut(moving).fill(0.0);
        }
        if let Some(rate) =
            gyro_rate.filter(|rate| (rate - self.state[GYRO_BIAS]).abs() < WHEEL_ODOMETRY.max_bias_step)
        {
            // A robot that is just starting turns before its encoders tick, so no one reading is trusted far.
            self.measure(
                rate,
                RowVector4::new(0.0, 0.0, 1.0, 0.0),
                Noise { relative: 0.0, constant: 100.0 * WHEEL_ODOMETRY.gyro_noise.constant },
            );
        }
    }

    fn roll(&mut self, rolled: [f64; 2], gyro_rate: Option<f64>, dt: Seconds) {
        let (half_track, distance) = (self.track / 2.0, rolled[0].midpoint(rolled[1]));
        for (side, reading) in [-1.0, 1.0].into_iter().zip(rolled) {
            // Only a gyro can tell a mismatch from a turn. Without one, what has been learnt is just applied.
            let false_turn = side * half_track * distance;
            let (learnt, applied) = if gyro_rate.is_some() { (false_turn, 0.0) } else { (0.0, false_turn) };
            let model = RowVector4::new(dt.as_secs(), side * half_track * dt.as_secs(), 0.0, learnt);
            self.measure(reading - applied * self.state[WHEEL_MISMATCH], model, WHEEL_ODOMETRY.encoder_noise);
        }
        if let Some(rate) = gyro_rate {
            self.measure(rate, RowVector4::new(0.0, 1.0, 1.0, 0.0), WHEEL_ODOMETRY.gyro_noise);
        }
    }

    fn measure(&mut self, reading: f64, model: RowVector4<f64>, Noise { relative, constant }: Noise) {
        let noise = relative * reading * reading + constant;
        let spread = self.covariance * model.transpose();
        let gain = spread / ((model * spread).x + noise);
        self.state += gain * (reading - (model * self.state).x);
        // Joseph's form, since the variances span eleven orders of magnitude.
        let kept = Matrix4::identity() - gain * model;
        self.covariance = kept * self.covariance * kept.transpose() + gain * gain.transpose() * noise;
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.pose);
        state.include(&mut self.state);
        state.include(&mut self.covariance);
        state.include(&mut self.wheels);
        state.include(&mut self.gyro);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;
    use crate::geometry::wrap;

    const TRACK: f64 = 0.5;

    /// Drives the legs on wheels of these sizes, with a gyro of this bias. Returns the odometer and the truth.
    fn drive(legs: &[(Twist, f64)], sizes: [f64; 2], bias: Option<f64>) -> (OdometryFilter, Pose) {
        let (mut odometry_filter, mut truth, mut travel, mut now) =
            (OdometryFilter::new(TRACK), Pose::default(), [12.3, -9.8], 0.0);
        odometry_filter.add_wheels(Timestamp(now), travel);
        for &(twist, seconds) in legs {
            for step in 0..(seconds / 0.02).round() as usize {
                now += 0.02;
                truth = truth.advanced(twist, Seconds(0.02));
                travel = [0, 1].map(|side| travel[side] + twist.wheels(TRACK)[side] * 0.02 / sizes[side]);
                bias.into_iter().for_each(|bias| {
                    odometry_filter.add_gyro(Timestamp(now - 0.007), twist.turn_rate + bias)
                });
                odometry_filter.add_wheels(Timestamp(now), travel);
                assert!(
                    step < 3 || (odometry_filter.twist().turn_rate - twist.turn_rate).abs() < 0.05,
                    "a spike"
                );
            }
        }
        (odometry_filter, truth)
    }

    #[test]
    fn true_wheels_alone_close_a_circle() {
        let (odometry_filter, _) = drive(&[(Twist::new(1.0, TAU / 10.0), 10.0)], [1.0; 2], None);
        assert!(odometry_filter.pose().position.norm() < 1e-3 && odometry_filter.pose().heading.abs() < 1e-3);
    }

    #[test]
    fn a_biased_gyro_straightens_unequal_wheels() {
        let legs = [(Twist::ZERO, 1.0), (Twist::new(1.0, 0.0), 30.0)];
        let heading = |bias| drive(&legs, [0.99, 1.01], bias).0.pose().heading.abs();
        assert!(heading(None) > 1.0);
        assert!(heading(Some(0.005)) < 0.02, "{}", heading(Some(0.005)));
    }

    #[test]
    fn still_wheels_give_no_motion_at_all_whatever_the_gyro_says() {
        let (odometry_filter, _) = drive(&[(Twist::ZERO, 60.0)], [1.0; 2], Some(0.005));
        assert_eq!((odometry_filter.pose(), odometry_filter.twist()), (Pose::default(), Twist::ZERO));
    }

    #[test]
    fn ten_turns_on_the_spot_bring_no_spike() {
        let legs = [(Twist::ZERO, 1.0), (Twist::new(0.0, PI / 4.0), 80.0), (Twist::ZERO, 1.0)];
        let (odometry_filter, truth) = drive(&legs, [1.0; 2], Some(0.003));
        assert!(wrap(odometry_filter.pose().heading - truth.heading).abs() < 0.02);
    }
}
