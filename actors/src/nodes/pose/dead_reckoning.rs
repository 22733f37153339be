//! The pose from odometry alone, with an uncertainty that only grows.

use amble_nav::geometry::{Pose, Vec2};
use amble_nav::time::Timestamp;
use serde::{Deserialize, Serialize};

use crate::msgs::MapToOdom;

/// One sigma of the distance that the wheels report, as a share of it.
const SCALE_ERROR: f64 = 0.01;
/// One sigma of the false turn in each metre, with a gyro and from unequal wheels alone, rad/m.
const CURVING_WITH_A_GYRO: f64 = 0.002;
const CURVING_WITHOUT: f64 = 0.02;
/// One sigma of where the robot was put at the start, m.
const AT_THE_START: f64 = 0.02;

#[derive(Deserialize, Serialize)]
pub struct DeadReckoning {
    start: Pose,
    curving: f64,
    last_place: Vec2,
    driven: f64,
}

impl DeadReckoning {
    pub fn new(start: Pose, has_a_gyro: bool) -> Self {
        let curving = if has_a_gyro { CURVING_WITH_A_GYRO } else { CURVING_WITHOUT };
        Self { start, curving, last_place: Vec2::zeros(), driven: 0.0 }
    }

    pub fn map_to_odom(&mut self, at: Timestamp, odometry: Pose) -> MapToOdom {
        self.driven +=
            (odometry.position - std::mem::replace(&mut self.last_place, odometry.position)).norm();
        let drift = (SCALE_ERROR * self.driven).hypot(self.curving * self.driven.powi(2) / 2.0);
        let uncertainty = Some(AT_THE_START.hypot(drift));
        MapToOdom {
            at,
            odometry_in_map: self.start,
            is_localized: true,
            contradicted: false,
            search_failed: false,
            uncertainty,
            odometry_error: None,
            datum: None,
        }
    }
}
