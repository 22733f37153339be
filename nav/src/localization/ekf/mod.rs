//! The pose outdoors: an extended Kalman filter in which odometry (wheels and gyro) predicts, and GPS and a compass
//! correct. It also learns the compass's bias and the wheels' scale.
//!
//! A fix is late by the time it arrives. Odometry is good over so short a time, so the fix is compared with where
//! the antenna was then, relative to the robot now, and nothing need be replayed.

mod alignment;
mod parameters;

use alignment::HeadingAlignment;
use nalgebra::{Matrix2, SMatrix, SVector, Vector1, Vector5};
use parameters::EKF;
use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, Vec2, left_of, wrap};
use crate::time::{Seconds, Timestamp};

// Places in the state, after x and y.
const HEADING: usize = 2;
const COMPASS_BIAS: usize = 3;
const WHEEL_SCALE: usize = 4;

type Covariance = SMatrix<f64, 5, 5>;

/// One position from a receiver, in the map frame.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct AntennaFix {
    /// When it was measured.
    pub at: Timestamp,
    /// Where the antenna was.
    pub position: Vec2,
    /// One sigma along each axis, m.
    pub sigma: f64,
    /// Where the antenna was then, in the odometry frame.
    pub by_odometry: Vec2,
}

/// The filter.
#[derive(Debug, Deserialize, Serialize)]
pub struct GpsEkf {
    state: Vector5<f64>,
    covariance: Covariance,
    /// The robot's pose in the odometry frame, and its time, as of the state.
    odometry: Pose,
    at: Timestamp,
    has_gyro: bool,
    /// Until a compass or the robot's own motion has told the heading.
    alignment: Option<HeadingAlignment>,
    fixed_at: Option<Timestamp>,
    compass_at: Timestamp,
    /// Since when every fix has been dropped, and the error of the last.
    disagreement: Option<(Timestamp, Vec2)>,
    doubted_since: Option<Timestamp>,
}

impl GpsEkf {
    /// A filter that takes the robot to be at `guess`, until it knows better.
    pub fn new(guess: Pose, has_gyro: bool) -> Self {
        let sigmas =
            Vector5::new(0.0, 0.0, 0.0, EKF.process.initial_bias_sigma, EKF.process.initial_scale_sigma);
        Self {
            state: Vector5::new(guess.position.x, guess.position.y, guess.heading, 0.0, 1.0),
            covariance: Covariance::from_diagonal(&sigmas.component_mul(&sigmas)),
            odometry: Pose::default(),
            at: Timestamp::ZERO,
            has_gyro,
            alignment: Some(HeadingAlignment::default()),
            fixed_at: None,
            compass_at: Timestamp::LONG_AGO,
            disagreement: None,
            doubted_since: None,
        }
    }

    /// The robot's pose in the map frame.
    pub fn pose(&self) -> Pose {
        Pose::at(self.state.xy(), self.state[HEADING])
    }

    /// The odometry frame's pose in the map frame.
    pub fn odometry_in_map(&self) -> Pose {
        self.pose().compose(self.odometry.inverse())
    }

    /// One sigma of the heading, rad.
    pub fn heading_uncertainty(&self) -> f64 {
        if self.alignment.is_some() {
            std::f64::consts::PI
        } else {
            self.covariance[(HEADING, HEADING)].sqrt()
        }
    }

    /// One sigma of the position along its worst axis, m. It is infinite before the first fix, and while the fixes
    /// and the filter disagree.
    pub fn uncertainty(&self) -> f64 {
        if self.fixed_at.is_none()
            || self.doubted_since.is_some_and(|since| self.at - since > EKF.measurement.doubt_timeout)
        {
            return f64::INFINITY;
        }
        let (xx, xy, yy) = (self.covariance[(0, 0)], self.covariance[(0, 1)], self.covariance[(1, 1)]);
        (xx.midpoint(yy) + ((xx - yy) / 2.0).hypot(xy)).sqrt()
    }

    /// True if the last fix was dropped as an outlier.
    pub fn is_contradicted(&self) -> bool {
        self.doubted_since.is_some()
    }

    /// Moves on to a later pose of odometry's.
    pub fn add_odometry(&mut self, at: Timestamp, odometry: Pose) {
        let moved = std::mem::replace(&mut self.odometry, odometry).between(odometry);
        let step = self.pose().frame().rotate(moved.position);
        let scaled = step * self.state[WHEEL_SCALE];
        self.state += Vector5::new(scaled.x, scaled.y, moved.heading, 0.0, 0.0);
        self.state[HEADING] = wrap(self.state[HEADING]);

        let mut jacobian = Covariance::identity();
        jacobian.fixed_view_mut::<2, 1>(0, HEADING).copy_from(&left_of(scaled));
        jacobian.fixed_view_mut::<2, 1>(0, WHEEL_SCALE).copy_from(&step);
        let (metres, seconds) = (step.norm(), (at - std::mem::replace(&mut self.at, at)).max(Seconds::ZERO));
        let mut noise = Vector5::from(EKF.process.variance_per_metre) * metres
            + Vector5::new(1.0, 1.0, 0.0, 0.0, 0.0)
                * EKF.process.position_variance_per_second
                * seconds.as_secs();
        noise[HEADING] += EKF.process.heading_variance_per_radian * moved.heading.abs()
            + if self.has_gyro { 0.0 } else { EKF.process.heading_variance_without_gyro * metres };
        self.covariance =
            jacobian * self.covariance * jacobian.transpose() + Covariance::from_diagonal(&noise);
        if self.alignment.is_some() {
            // Any way may be ahead, so since the last fix the robot may have gone anywhere.
            (0..2).for_each(|axis| {
                self.covariance[(axis, axis)] = (self.covariance[(axis, axis)].sqrt() + metres).powi(2)
            });
        }
    }

    /// Takes a compass's heading, which was read when odometry's was `by_odometry`.
    pub fn add_compass(&mut self, at: Timestamp, heading: f64, by_odometry: f64) {
        let heading = heading + self.odometry.heading - by_odometry;
        let elapsed = at - std::mem::replace(&mut self.compass_at, at);
        if self.alignment.take().is_some() {
            let bias_variance = self.covariance[(COMPASS_BIAS, COMPASS_BIAS)];
            self.reset(HEADING, wrap(heading), bias_variance + EKF.measurement.compass_sigma.powi(2));
            (self.covariance[(HEADING, COMPASS_BIAS)], self.covariance[(COMPASS_BIAS, HEADING)]) =
                (-bias_variance, -bias_variance);
            // An antenna that is off the axle was placed with the wrong heading.
            self.fixed_at = None;
            return;
        }
        let error = Vector1::new(wrap(heading - self.state[HEADING] - self.state[COMPASS_BIAS]));
        self.correct(
            error,
            Vector5::new(0.0, 0.0, 1.0, 1.0, 0.0).transpose(),
            EKF.measurement.compass_sigma,
            elapsed,
            EKF.measurement.heading_gate,
        );
    }

    /// Takes a fix. False if it was dropped as an outlier.
    pub fn add_fix(&mut self, fix: AntennaFix) -> bool {
        if let Some((heading, sigma)) = self.alignment.as_mut().and_then(|alignment| alignment.add(fix)) {
            self.reset(HEADING, wrap(heading + self.odometry.heading), sigma * sigma);
            (self.alignment, self.fixed_at) = (None, None);
        }
        let arm = self.pose().frame().rotate(self.odometry.frame().to_local(fix.by_odometry));
        let error = fix.position - arm - self.state.xy();
        let mut model = SMatrix::<f64, 2, 5>::zeros();
        model.fixed_columns_mut::<2>(0).copy_from(&Matrix2::identity());
        model.set_column(HEADING, &left_of(arm));
        let believed = match self.fixed_at.replace(fix.at) {
            Some(last) if self.correct(error, model, fix.sigma, fix.at - last, EKF.measurement.fix_gate) => {
                true
            }
            Some(_) if !self.has_long_disagreed(fix, error) => false,
            first_or_overruled => {
                (0..2).for_each(|axis| self.reset(axis, self.state[axis] + error[axis], fix.sigma.powi(2)));
                // Whatever led the position astray may have been the heading.
                self.covariance[(HEADING, HEADING)] +=
                    first_or_overruled.map_or(0.0, |_| EKF.process.initial_bias_sigma.powi(2));
                true
            }
        };
        self.doubted_since = (!believed).then(|| self.doubted_since.unwrap_or(fix.at));
        self.disagreement.take_if(|_| believed);
        believed
    }

    /// True once the dropped fixes have agreed with each other for long enough to overrule the filter.
    fn has_long_disagreed(&mut self, fix: AntennaFix, error: Vec2) -> bool {
        let steady = self.disagreement.filter(|(_, last)| (error - last).norm() < 6.0 * fix.sigma + 0.2);
        let since = steady.map_or(fix.at, |(since, _)| since);
        self.disagreement = Some((since, error));
        fix.at - since > EKF.measurement.reset_timeout
    }

    fn reset(&mut self, index: usize, value: f64, variance: f64) {
        self.covariance.row_mut(index).fill(0.0);
        self.covariance.column_mut(index).fill(0.0);
        (self.state[index], self.covariance[(index, index)]) = (value, variance);
    }

    /// The Kalman update, `elapsed` after the last of its kind. False if the reading lies outside the `gate`.
    fn correct<const N: usize>(
        &mut self,
        error: SVector<f64, N>,
        model: SMatrix<f64, N, 5>,
        sigma: f64,
        elapsed: Seconds,
        gate: f64,
    ) -> bool {
        let spread = model * self.covariance * model.transpose();
        let inverse = |variance: f64| (spread + SMatrix::<f64, N, N>::identity() * variance).try_inverse();
        let variance =
            sigma * sigma * (EKF.measurement.correlation_time / elapsed.max(Seconds(1e-3))).max(1.0);
        let (Some(strict), Some(weight)) = (inverse(sigma * sigma), inverse(variance)) else { return false };
        let plausible = error.dot(&(strict * error)) <= gate;
        if plausible {
            let gain = self.covariance * model.transpose() * weight;
            let kept = Covariance::identity() - gain * model;
            self.state += gain * error;
            self.covariance = kept * self.covariance * kept.transpose() + gain * gain.transpose() * variance;
        }
        plausible
    }
}

#[cfg(test)]
mod tests;
