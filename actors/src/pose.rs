//! The `pose` actor: places each scan in the map, and with it the odometry frame.

use std::sync::Arc;

use amble_nav::geometry::{Footprint, Pose};
use amble_nav::scan::{Mount, Sweep};
use amble_nav::slam::Slam;
use amble_nav::track::{State, Track};
use amble_runtime::{Actor, Context, Failure, Input, Output};

use crate::messages::{Fix, LidarScan, Sighting};

/// Across a longer gap than this, odometry may have missed some of the motion, s.
const ODOMETRY_GAP: f64 = 0.15;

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
    /// The time of the last sweep.
    pub placed_at: Option<f64>,
}

impl Actor for Localizer {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        while let Some(state) = cx.recv(&self.odometry) {
            self.track.push(state);
        }
        let mut scans: Vec<LidarScan> = std::iter::from_fn(|| cx.recv(&self.scans)).collect();
        scans.retain(|_| self.track.latest().is_some());
        scans.sort_by(|a, b| a.scan.at.total_cmp(&b.scan.at));
        for LidarScan { lidar, scan } in scans {
            let mut sweep = Sweep::default();
            scan.deskew(&self.mounts[lidar], &self.body, &self.track, &mut sweep);
            let since = self.placed_at.replace(sweep.at).unwrap_or(sweep.at);
            let odometry_in_map = match &mut self.slam {
                Some(slam) if self.track.covers(since, scan.ended_at(), ODOMETRY_GAP) => {
                    slam.add(lidar, &sweep)
                }
                Some(slam) => slam.add_without_odometry(&sweep),
                None => self.start,
            };
            cx.send(&self.fixes, Fix { at: scan.ended_at(), odometry_in_map });
            cx.send(&self.sightings, Sighting { lidar, sweep: Arc::new(sweep), odometry_in_map });
        }
        Ok(())
    }
}
