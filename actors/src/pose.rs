//! The `pose` actor: places each scan in the map, and with it the odometry frame.

use std::sync::Arc;

use amble_nav::geometry::{Footprint, Pose};
use amble_nav::scan::{Mount, Sweep};
use amble_nav::slam::Slam;
use amble_nav::track::{State, Track};
use amble_runtime::{Actor, Context, Failure, Input, Output};

use crate::messages::{Fix, LidarScan, Sighting};

/// A scan that ended this long after the last odometry cannot be de-skewed, s.
const ODOMETRY_LAG: f64 = 0.15;

pub struct Localizer {
    pub odometry: Input<State>,
    pub scans: Input<LidarScan>,
    pub fixes: Output<Fix>,
    pub sightings: Output<Sighting>,
    pub mounts: Vec<Mount>,
    pub body: Footprint,
    pub track: Track,
    /// `None` to trust odometry from `start`.
    pub slam: Option<Slam>,
    pub start: Pose,
}

impl Actor for Localizer {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        while let Some(state) = cx.recv(&self.odometry) {
            self.track.push(state);
        }
        let mut scans: Vec<LidarScan> = std::iter::from_fn(|| cx.recv(&self.scans)).collect();
        scans.retain(|it| {
            self.track.latest().is_some_and(|state| it.scan.ended_at() < state.at + ODOMETRY_LAG)
        });
        scans.sort_by(|a, b| a.scan.at.total_cmp(&b.scan.at));
        for LidarScan { lidar, scan } in scans {
            let mut sweep = Sweep::default();
            scan.deskew(&self.mounts[lidar], &self.body, &self.track, &mut sweep);
            let odometry_in_map = self.slam.as_mut().map_or(self.start, |slam| slam.add(lidar, &sweep));
            cx.send(&self.fixes, Fix { at: scan.ended_at(), odometry_in_map });
            cx.send(&self.sightings, Sighting { lidar, sweep: Arc::new(sweep), odometry_in_map });
        }
        Ok(())
    }
}
