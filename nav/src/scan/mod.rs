//! A lidar's scan as it was measured, and the steps that make it fit to be read.
//!
//! A [`Scan`] is conditioned once, beside its driver. Each reader then de-skews the [`ConditionedScan`] into a
//! [`DeskewedScan`] with its own odometry, and passes that through a [`PersistenceFilter`].

mod conditioning;
mod ground;
mod parameters;
mod persistence;
mod sweep;

pub use conditioning::{ConditionedScan, Return};
pub use ground::GroundFilter;
use parameters::SCAN;
pub use persistence::PersistenceFilter;
pub(crate) use sweep::Cluster;
pub use sweep::{Beam, DeskewedScan};

use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, Vec2, direction};
use crate::time::{Seconds, Timestamp};

/// Ranges at evenly spaced angles and times.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Scan {
    /// When the first beam was measured.
    pub at: Timestamp,
    /// The time from one beam to the next.
    pub beam_interval: Seconds,
    /// The first beam's angle in the lidar's frame.
    pub first_angle: f64,
    /// The angle from one beam to the next, negative if the lidar turns clockwise.
    pub angle_step: f64,
    /// Shorter ranges say nothing.
    pub min_range: f64,
    /// This range or more, infinity included, says that the beam met nothing.
    pub max_range: f64,
    /// Metres. Zero, NaN and negative numbers give no range; minus infinity says that something is too near.
    pub ranges: Vec<f32>,
}

/// Why a scan cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ScanFault {
    /// No ranges.
    #[error("it has no beams")]
    NoBeams,
    /// A zero or non-finite angle, or more than two turns.
    #[error("its angles make no sense")]
    BadAngles,
    /// The limits of range are not in order, or not positive.
    #[error("its limits of range make no sense")]
    BadRangeLimits,
    /// A negative or non-finite time, or a very long scan.
    #[error("its times make no sense")]
    BadTiming,
    /// Next to no beam says anything.
    #[error("almost none of its beams has a reading, so the lidar may be covered or dirty")]
    Blind,
}

/// Where a level lidar sits on the robot.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LidarMount {
    /// In the robot's frame.
    pub pose: Pose,
    /// Rolled half a turn about its own forward axis, so that its angles run clockwise.
    pub upside_down: bool,
}

impl LidarMount {
    /// The start and the direction of the beam at `angle` in the lidar's frame, with the robot at `robot`.
    pub fn ray(&self, robot: Pose, angle: f64) -> (Vec2, Vec2) {
        let angle = if self.upside_down { -angle } else { angle };
        (robot.frame().to_parent(self.pose.position), direction(robot.heading + self.pose.heading + angle))
    }
}

impl Scan {
    /// Refuses a scan that would mislead whatever used it.
    pub fn check(&self) -> Result<(), ScanFault> {
        let beams = self.ranges.len() as f64;
        let span = self.angle_step.abs() * beams;
        if self.ranges.is_empty() {
            Err(ScanFault::NoBeams)
        } else if !(self.first_angle.is_finite()
            && self.angle_step.abs() > 1e-5
            && span < 4.0 * std::f64::consts::PI)
        {
            Err(ScanFault::BadAngles)
        } else if !(self.min_range >= 0.0 && self.max_range > self.min_range && self.max_range.is_finite()) {
            Err(ScanFault::BadRangeLimits)
        } else if !(self.at.is_finite()
            && (Seconds::ZERO..SCAN.max_duration).contains(&(self.beam_interval * beams)))
        {
            Err(ScanFault::BadTiming)
        } else if ((0..self.ranges.len()).filter_map(|i| self.reading(i)).count() as f64)
            < SCAN.min_usable_share * beams
        {
            Err(ScanFault::Blind)
        } else {
            Ok(())
        }
    }

    /// When the last beam was measured.
    pub fn ended_at(&self) -> Timestamp {
        self.at + self.beam_interval * self.ranges.len().saturating_sub(1) as f64
    }

    /// The angle of a beam in the lidar's frame.
    pub(crate) fn angle_of(&self, index: usize) -> f64 {
        self.first_angle + self.angle_step * index as f64
    }

    /// The range of a beam that says something, at most `max_range`.
    pub(crate) fn reading(&self, index: usize) -> Option<f64> {
        let range = *self.ranges.get(index)?;
        // Compared as it is stored, since the greatest range may have been rounded down on its way to `f32`.
        let range = if range >= self.max_range as f32 { self.max_range } else { f64::from(range) };
        (range > 0.0 && range >= self.min_range).then_some(range)
    }
}

#[cfg(test)]
mod tests;
