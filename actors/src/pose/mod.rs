//! The `pose` actor: places each scan in the map, and with it the odometry frame.

mod satellites;

use std::sync::Arc;

use amble_nav::geometry::{Footprint, Pose};
use amble_nav::scan::{Mount, Sweep};
use amble_nav::slam::Slam;
use amble_nav::track::{State, Track};
use amble_runtime::{Actor, Context, Failure, Input, Output};
pub use satellites::Satellites;

use crate::messages::{Fix, LidarScan, Sighting};

/// Across a longer gap than this, odometry may have missed some of the motion, s.
const ODOMETRY_GAP: f64 = 0.15;

pub enum Estimator {
    /// Trusts odometry from this start.
    Odometry(Pose),
    /// With the time of the last sweep.
    Slam {
        slam: Box<Slam>,
        placed_at: Option<f64>,
    },
    Gps(Box<Satellites>),
}

pub struct Localizer {
    pub odometry: Input<State>,
    pub scans: Input<LidarScan>,
    pub fixes: Output<Fix>,
    pub sightings: Output<Sighting>,
    pub mounts: Vec<Mount>,
    pub body: Footprint,
    pub track: Track,
    pub estimator: Estimator,
}

impl Localizer {
    fn place(&mut self, lidar: usize, sweep: &Sweep, at: f64) -> Fix {
        let odometry_in_map = match &mut self.estimator {
            Estimator::Odometry(start) => *start,
            Estimator::Slam { slam, placed_at } => {
                let whole =
                    self.track.covers(placed_at.replace(sweep.at).unwrap_or(sweep.at), at, ODOMETRY_GAP);
                if whole { slam.add(lidar, sweep) } else { slam.add_without_odometry(sweep) }
            }
            Estimator::Gps(satellites) => return satellites.fix(at),
        };
        Fix { at, odometry_in_map, sure: true, datum: None }
    }
}

impl Actor for Localizer {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        while let Some(state) = cx.recv(&self.odometry) {
            self.track.push(state);
        }
        if let Estimator::Gps(satellites) = &mut self.estimator {
            satellites.update(&self.track, cx);
        }
        let mut scans: Vec<LidarScan> = std::iter::from_fn(|| cx.recv(&self.scans)).collect();
        scans.retain(|_| self.track.latest().is_some());
        scans.sort_by(|a, b| a.scan.at.total_cmp(&b.scan.at));
        for LidarScan { lidar, scan } in scans {
            let mut sweep = Sweep::default();
            scan.deskew(&self.mounts[lidar], &self.body, &self.track, &mut sweep);
            let fix = self.place(lidar, &sweep, scan.ended_at());
            cx.send(&self.fixes, fix);
            // Placed by a wrong pose, a sweep would leave walls where there are none.
            if fix.sure {
                let mapping_range = if let Estimator::Gps(gps) = &self.estimator {
                    gps.mapping_range()
                } else {
                    f64::INFINITY
                };
                cx.send(
                    &self.sightings,
                    Sighting {
                        lidar,
                        sweep: Arc::new(sweep),
                        odometry_in_map: fix.odometry_in_map,
                        mapping_range,
                    },
                );
            }
        }
        Ok(())
    }
}
