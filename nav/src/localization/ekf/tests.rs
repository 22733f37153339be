use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::geometry::Twist;
use crate::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};

/// A rover whose wheels read 1% long and whose gyro drifts, with fixes at 10 Hz.
struct Trial {
    filter: GpsEkf,
    random: ChaCha8Rng,
    truth: OdometryBuffer,
    odometry: OdometryBuffer,
    antenna: Vec2,
    sigma: f64,
    delay: f64,
    compass_bias: Option<f64>,
    /// Added to each fix, or `None` for no fixes.
    offset: Option<Vec2>,
    dropped: usize,
}

impl Trial {
    fn facing(heading: f64) -> Self {
        let (mut truth, mut odometry) = (OdometryBuffer::default(), OdometryBuffer::default());
        truth.push(OdometrySample { pose: Pose::new(30.0, -20.0, heading), ..OdometrySample::default() });
        odometry.push(OdometrySample::default());
        let (filter, random) = (GpsEkf::new(Pose::default(), true), ChaCha8Rng::seed_from_u64(8));
        let (antenna, offset) = (Vec2::new(0.5, 0.0), Some(Vec2::zeros()));
        Self {
            filter,
            random,
            truth,
            odometry,
            antenna,
            sigma: 0.02,
            delay: 0.0,
            compass_bias: Some(0.0),
            offset,
            dropped: 0,
        }
    }

    /// Returns the worst error of position on the way.
    fn drive(&mut self, twist: Twist, seconds: f64) -> f64 {
        let believed = Twist::new(1.01 * twist.speed, twist.turn_rate + 0.002 * twist.speed);
        let mut worst = 0.0_f64;
        for _ in 0..(seconds * 10.0).round() as usize {
            for (track, twist) in [(&mut self.truth, twist), (&mut self.odometry, believed)] {
                let last = track.latest().unwrap();
                track.push(OdometrySample {
                    at: last.at + Seconds(0.1),
                    pose: last.pose.advanced(twist, Seconds(0.1)),
                    twist,
                });
            }
            let OdometrySample { at, pose, .. } = self.odometry.latest().unwrap();
            let mut noise = |sigma: f64| sigma * self.random.sample::<f64, _>(StandardNormal);
            self.filter.add_odometry(at, pose);
            if let Some(bias) = self.compass_bias {
                self.filter.add_compass(
                    at,
                    wrap(self.truth.pose_at(at).heading + bias + noise(0.03)),
                    pose.heading,
                );
            }
            if let Some(offset) = self.offset {
                let antenna = |track: &OdometryBuffer| {
                    track.pose_at(at - Seconds(self.delay)).frame().to_parent(self.antenna)
                };
                let position =
                    antenna(&self.truth) + offset + Vec2::new(noise(self.sigma), noise(self.sigma));
                let fix = AntennaFix {
                    at: at - Seconds(self.delay),
                    position,
                    sigma: self.sigma,
                    by_odometry: antenna(&self.odometry),
                };
                self.dropped += usize::from(!self.filter.add_fix(fix));
            }
            worst = worst.max(self.error().position.norm());
        }
        worst
    }

    fn error(&self) -> Pose {
        self.truth.latest().unwrap().pose.between(self.filter.pose())
    }
}

const AHEAD: Twist = Twist::new(1.0, 0.0);

#[test]
fn turning_on_the_spot_through_west_with_the_antenna_far_forward_leaves_the_position_still() {
    let mut trial = Trial::facing(3.13);
    trial.drive(Twist::ZERO, 2.0);
    assert!(trial.drive(Twist::new(0.0, TAU / 8.0), 80.0) < 0.05);
    assert_eq!(trial.dropped, 0);
}

#[test]
fn late_fixes_do_not_make_the_pose_lag() {
    let mut trial = Trial { delay: 0.4, ..Trial::facing(1.0) };
    trial.drive(Twist::new(1.0, 0.3), 5.0);
    assert!(trial.drive(Twist::new(1.0, -0.3), 30.0) < 0.06);
}

#[test]
fn with_no_compass_the_heading_is_found_within_a_few_metres_from_any_guess() {
    for (step, sigma) in (0..12).flat_map(|step| [(step, 0.02), (step, 0.3)]) {
        let mut trial = Trial { compass_bias: None, sigma, ..Trial::facing(f64::from(step) * TAU / 12.0) };
        trial.drive(Twist::ZERO, 3.0);
        trial.drive(AHEAD, 10.0);
        assert!(
            trial.error().heading.abs() < 0.1 && trial.error().position.norm() < 0.05 + sigma,
            "{:?}",
            trial.error()
        );
    }
}

#[test]
fn a_biased_compass_is_seen_through_once_moving() {
    let mut trial = Trial { compass_bias: Some(0.2), ..Trial::facing(-2.0) };
    trial.drive(AHEAD, 20.0);
    assert!(trial.error().heading.abs() < 0.03);
}

#[test]
fn a_burst_of_multipath_is_dropped_and_moves_nothing() {
    let mut trial = Trial { sigma: 0.3, ..Trial::facing(0.5) };
    trial.drive(AHEAD, 20.0);
    trial.offset = Some(Vec2::new(4.0, -3.0));
    assert!(trial.drive(AHEAD, 1.0) < 0.25 && trial.dropped == 10 && trial.filter.uncertainty() < 0.5);
}

#[test]
fn without_fixes_the_uncertainty_grows_with_the_error_and_fixes_that_return_elsewhere_are_doubted_first() {
    let mut trial = Trial::facing(0.5);
    trial.drive(AHEAD, 20.0);
    trial.offset = None;
    let sure = trial.filter.uncertainty();
    trial.drive(AHEAD, 30.0);
    assert!(
        sure < 0.05
            && trial.filter.uncertainty() > 0.5
            && trial.error().position.norm() < 2.0 * trial.filter.uncertainty()
    );

    trial.offset = Some(Vec2::new(5.0 * 0.5_f64.cos(), 5.0 * 0.5_f64.sin()));
    assert!(trial.drive(Twist::ZERO, 4.0) < 1.0 && trial.filter.uncertainty().is_infinite());
    trial.drive(Twist::ZERO, 2.0);
    assert!((trial.error().position.norm() - 5.0).abs() < 0.1 && trial.filter.uncertainty() < 0.1);
}
