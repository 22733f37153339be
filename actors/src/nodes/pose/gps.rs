//! Feeding the GPS filter.

use amble_drivers::ImuReading;
use amble_drivers::gnss::GpsReading;
use amble_nav::geometry::Vec2;
use amble_nav::geometry::geodesy::LatLon;
use amble_nav::kinematics::odometry_buffer::OdometryBuffer;
use amble_nav::localization::ekf::{AntennaFix, GpsEkf};
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Checkpoint, Input, Ports};

use crate::config::{GpsConfig, PoseConfig};
use crate::msgs::MapToOdom;

/// A hit is mapped if one sigma of heading moves it by less than this, m.
const MOST_SMEAR: f64 = 0.25;
/// So is any hit within this range, m.
const ALWAYS_MAPPED: f64 = 2.5;

pub struct GpsLocalizer {
    receiver: Input<GpsReading>,
    imu: Input<ImuReading>,
    filter: GpsEkf,
    antenna: Vec2,
    delay: Seconds,
    datum: Option<LatLon>,
    max_uncertainty: f64,
}

impl GpsLocalizer {
    pub fn new(
        (receiver, imu): (Input<GpsReading>, Input<ImuReading>),
        pose: &PoseConfig,
        gps: &GpsConfig,
        has_gyro: bool,
    ) -> Self {
        let filter = GpsEkf::new(pose.start(), has_gyro);
        let (antenna, delay) = (gps.mount.into(), gps.delay);
        Self {
            receiver,
            imu,
            filter,
            antenna,
            delay: Seconds(delay),
            datum: pose.origin(),
            max_uncertainty: pose.max_uncertainty,
        }
    }

    pub fn update(&mut self, odometry: &OdometryBuffer, ports: &mut Ports) {
        if let Some(state) = odometry.latest() {
            self.filter.add_odometry(state.at, state.pose);
        }
        while let Some(ImuReading { at, yaw, .. }) = ports.recv(&self.imu) {
            yaw.into_iter().for_each(|yaw| self.filter.add_compass(at, yaw, odometry.pose_at(at).heading));
        }
        while let Some(GpsReading { arrived, place, sigma, .. }) = ports.recv(&self.receiver) {
            let (at, Some(place)) = (arrived - self.delay, place) else { continue };
            let believed = self.filter.pose().frame().to_parent(self.antenna);
            let position = self.datum.get_or_insert_with(|| place.moved(-believed)).offset_to(place);
            let by_odometry = odometry.pose_at(at).frame().to_parent(self.antenna);
            self.filter.add_fix(AntennaFix { at, position, sigma, by_odometry });
        }
    }

    /// How far away the heading is good enough to map what is seen, m.
    pub fn mapping_range(&self) -> f64 {
        (MOST_SMEAR / self.filter.heading_uncertainty()).max(ALWAYS_MAPPED)
    }

    pub fn map_to_odom(&self, at: Timestamp) -> MapToOdom {
        let is_localized = self.filter.uncertainty() <= self.max_uncertainty;
        MapToOdom {
            odometry_error: None,
            at,
            odometry_in_map: self.filter.odometry_in_map(),
            is_localized,
            contradicted: self.filter.is_contradicted(),
            search_failed: false,
            uncertainty: Some(self.filter.uncertainty()),
            datum: self.datum,
        }
    }

    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.filter);
        state.include(&mut self.datum);
    }
}
