//! Fitting a robot's measures to a recorded drive. Each figure comes with how well the drive pins it down.

mod fit;
mod geometry;
mod parameters;
mod response;

use std::sync::Arc;

pub use fit::FittedValue;
pub use geometry::{FittedGeometry, fit_roll_pitch};
use parameters::CALIBRATION;
pub use response::{chair, latency, prediction_error};

use crate::geometry::Twist;
use crate::scan::{LidarMount, Scan};
use crate::time::{Seconds, Timestamp};

/// Pairs at rising times. A pair of wheels is left, then right.
pub type Series = Vec<(Timestamp, [f64; 2])>;

/// What was recorded.
#[derive(Default)]
pub struct DriveLog {
    /// The wheels' totals as their driver reckons them, m.
    pub travel: Series,
    /// What the wheels were told, and when.
    pub commands: Vec<(Timestamp, Twist)>,
    /// The commands as joystick positions, for a chair that takes those.
    pub pushes: Series,
    /// Times and rates of turn.
    pub gyro: Vec<(Timestamp, f64)>,
    /// Some of the scans of each lidar, with its mount as it was taken to be.
    pub lidars: Vec<(LidarMount, Vec<Arc<Scan>>)>,
}

/// The samples on either side of `time`, and how far it is from the first to the second.
fn around<T: Copy>(series: &[(Timestamp, T)], time: Timestamp) -> (T, T, f64) {
    let later = series.partition_point(|(at, _)| *at <= time).clamp(1, series.len() - 1);
    let ((from, before), (to, after)) = (series[later - 1], series[later]);
    (before, after, ((time - from) / (to - from).max(Seconds(1e-9))).clamp(0.0, 1.0))
}

fn pair_at(series: &Series, time: Timestamp) -> [f64; 2] {
    let (before, after, share) = around(series, time);
    [0, 1].map(|side| before[side] + (after[side] - before[side]) * share)
}

impl DriveLog {
    /// The gyro's mean reading while the wheels stand, rad/s.
    pub fn gyro_bias(&self) -> FittedValue {
        let stands = |at: Timestamp| {
            self.travel.len() > 1
                && pair_at(&self.travel, at - CALIBRATION.gyro.settling_time)
                    == pair_at(&self.travel, at + CALIBRATION.gyro.settling_time)
        };
        let rates: Vec<f64> = self.gyro.iter().filter(|(at, _)| stands(*at)).map(|(_, rate)| *rate).collect();
        let count = rates.len() as f64;
        let value = rates.iter().sum::<f64>() / count.max(1.0);
        let spread = (rates.iter().map(|rate| (rate - value).powi(2)).sum::<f64>() / count.max(1.0)).sqrt();
        FittedValue { value, sigma: spread.max(CALIBRATION.gyro.min_noise) / count.sqrt() }
    }
}
