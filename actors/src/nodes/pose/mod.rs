//! The `pose` actor: places each scan in the map, and with it the odometry frame.

mod dead_reckoning;
mod gps;
mod scan_matching;
mod slip;

use std::sync::Arc;

use amble_drivers::ImuReading;
use amble_nav::geometry::{Footprint, Vec2};
use amble_nav::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use amble_nav::localization::mcl::LocalizationStatus;
use amble_nav::maps::zones::Zones;
use amble_nav::scan::{DeskewedScan, GroundFilter, PersistenceFilter};
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output};
pub use dead_reckoning::DeadReckoning;
pub use gps::GpsLocalizer;
pub use scan_matching::{ScanLocalizer, ScanLocalizerPorts};
pub use slip::SlipDetector;

use crate::clock::timestamp;
use crate::config::LidarConfig;
use crate::msgs::{LidarScan, LocalizedScan, MapToOdom, MarksUpdate};

/// Across a longer gap than this, odometry may have missed some of the motion.
const ODOMETRY_GAP: Seconds = Seconds(0.15);

/// After a longer absence, its queue of odometry is out of date.
const LONG_ABSENCE: Seconds = Seconds(0.5);
/// It stays so for this long.
const CATCHING_UP: Seconds = Seconds(0.1);

pub enum PoseEstimator {
    Odometry(DeadReckoning),
    /// With the time of the last sweep.
    Scans(Box<ScanLocalizer>, Option<Timestamp>),
    Gps(Box<GpsLocalizer>),
}

pub struct PoseActor {
    pub odometry: Input<OdometrySample>,
    pub scans: Input<LidarScan>,
    pub imu: Input<ImuReading>,
    pub marks_updates: Input<MarksUpdate>,
    pub corrections: Output<MapToOdom>,
    pub localized_scans: Output<LocalizedScan>,
    /// The level ones.
    pub lidars: Vec<LidarConfig>,
    pub body: Footprint,
    pub zones: Arc<Zones>,
    pub track: OdometryBuffer,
    pub persistence: PersistenceFilter,
    pub ground: GroundFilter,
    pub map_to_odom: Option<MapToOdom>,
    pub estimator: PoseEstimator,
    pub slip: SlipDetector,
    pub stepped_at: Timestamp,
    pub back_at: Timestamp,
}

impl PoseActor {
    /// The scan in the odometry frame, without the robot's own body or the floor.
    fn sweep_of(&mut self, LidarScan { lidar, scan }: &LidarScan) -> DeskewedScan {
        let (lidar, mut sweep) = (&self.lidars[*lidar], DeskewedScan::default());
        scan.deskew(&lidar.mounting(), &self.body, &self.track, &mut sweep);
        self.persistence.confirm(&mut sweep);
        if lidar.height.is_some() || !self.zones.ramps.is_empty() {
            let to_map = self
                .map_to_odom
                .filter(|map_to_odom| map_to_odom.is_localized)
                .map(|map_to_odom| map_to_odom.odometry_in_map.frame());
            let to_map = |point: Vec2| to_map.map(|frame| frame.to_parent(point));
            self.ground.apply(&mut sweep, lidar.height_or_usual(), &self.zones, to_map);
        }
        sweep
    }

    /// The fix, and how far away it is good enough to map what is seen, m.
    fn place(
        &mut self,
        lidar: usize,
        sweep: &DeskewedScan,
        at: Timestamp,
        cx: &mut Context<'_>,
    ) -> (MapToOdom, f64) {
        match &mut self.estimator {
            PoseEstimator::Odometry(reckoning) => (reckoning.map_to_odom(at, sweep.robot), f64::INFINITY),
            PoseEstimator::Scans(matching, placed_at) => {
                let whole =
                    self.track.covers(placed_at.replace(sweep.at).unwrap_or(sweep.at), at, ODOMETRY_GAP);
                let map_to_odom = matching.place(lidar, sweep, at, whole, cx);
                let error =
                    self.slip.check(at, sweep.robot, map_to_odom.odometry_in_map.compose(sweep.robot));
                (
                    MapToOdom { odometry_error: error.filter(|_| map_to_odom.is_localized), ..map_to_odom },
                    if matching.standing() == LocalizationStatus::Sure { f64::INFINITY } else { 0.0 },
                )
            }
            PoseEstimator::Gps(satellites) => (satellites.map_to_odom(at), satellites.mapping_range()),
        }
    }
}

impl Actor for PoseActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let now = timestamp(cx.now());
        if now > std::mem::replace(&mut self.stepped_at, now) + LONG_ABSENCE {
            self.back_at = now + CATCHING_UP;
            // Odometry itself has missed nothing.
            if let PoseEstimator::Scans(_, placed_at) = &mut self.estimator {
                *placed_at = None;
            }
        }
        while let Some(state) = cx.recv(&self.odometry) {
            self.track.push(state);
        }
        if let PoseEstimator::Gps(satellites) = &mut self.estimator {
            satellites.update(&self.track, cx);
        }
        if let Some(ImuReading { at, up: Some(up), .. }) = cx.recv(&self.imu) {
            self.ground.add_tilt(at, up.into());
        }
        if let Some(marks_update) = cx.recv(&self.marks_updates) {
            self.zones = marks_update.zones;
        }
        let mut scans: Vec<LidarScan> = std::iter::from_fn(|| cx.recv(&self.scans)).collect();
        scans.retain(|it| {
            it.lidar < self.lidars.len() && self.track.latest().is_some() && now >= self.back_at
        });
        scans.sort_by(|a, b| a.scan.raw.at.total_cmp(&b.scan.raw.at));
        for scan in scans {
            let (lidar, sweep) = (scan.lidar, self.sweep_of(&scan));
            let (map_to_odom, mapping_range) = self.place(lidar, &sweep, scan.scan.raw.ended_at(), cx);
            self.map_to_odom = Some(map_to_odom);
            cx.send(&self.corrections, map_to_odom);
            let MapToOdom { odometry_in_map, is_localized: is_placed, .. } = map_to_odom;
            cx.send(
                &self.localized_scans,
                LocalizedScan { lidar, sweep: Arc::new(sweep), odometry_in_map, mapping_range, is_placed },
            );
        }
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include_shared(&mut self.zones);
        state.include(&mut self.track);
        state.include(&mut self.persistence);
        state.include(&mut self.ground);
        state.include(&mut self.map_to_odom);
        state.include(&mut self.slip);
        state.include(&mut self.stepped_at);
        state.include(&mut self.back_at);
        match &mut self.estimator {
            PoseEstimator::Odometry(reckoning) => state.include(reckoning),
            PoseEstimator::Scans(matching, placed_at) => {
                matching.checkpoint(state);
                state.include(placed_at);
            }
            PoseEstimator::Gps(satellites) => satellites.checkpoint(state),
        }
    }
}
