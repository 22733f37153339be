//! Noticing wheels that move the robot far less, or far more, than they report.

use amble_nav::geometry::Pose;
use amble_nav::time::{Seconds, Timestamp};
use serde::{Deserialize, Serialize};

use crate::msgs::OdometryError;

/// Odometry and the pose are compared over this long.
const WINDOW: Seconds = Seconds(0.4);
/// They disagree if the pose has made under this share of odometry's move, or over that one.
const LEAST_SHARE: f64 = 0.4;
const MOST_SHARE: f64 = 1.2;
/// A smaller move says nothing, m and rad.
const LEAST_TRAVEL: f64 = 0.06;
const LEAST_TURN: f64 = 0.12;
/// It is an error when they have disagreed in the same way this many times on end.
const DISAGREEMENTS: u8 = 3;

#[derive(Default, Deserialize, Serialize)]
pub struct SlipDetector {
    /// The time, odometry's pose and the map's at the start of the window.
    start: Option<(Timestamp, Pose, Pose)>,
    suspected: Option<OdometryError>,
    disagreements: u8,
}

impl SlipDetector {
    pub fn check(&mut self, at: Timestamp, by_odometry: Pose, in_map: Pose) -> Option<OdometryError> {
        let (began, odometry_was, map_was) = *self.start.get_or_insert((at, by_odometry, in_map));
        if at >= began + WINDOW {
            let suspected = compare(odometry_was.between(by_odometry), map_was.between(in_map));
            let is_the_same = std::mem::replace(&mut self.suspected, suspected) == suspected;
            self.disagreements = if is_the_same { self.disagreements.saturating_add(1) } else { 1 };
            self.start = Some((at, by_odometry, in_map));
        }
        self.suspected.filter(|_| self.disagreements >= DISAGREEMENTS)
    }
}

fn compare(claimed: Pose, made: Pose) -> Option<OdometryError> {
    let falls_short =
        |claimed: f64, made: f64, least: f64| claimed.abs() > least && made / claimed < LEAST_SHARE;
    let (claimed_travel, travel) = (claimed.position.x, made.position.x);
    if falls_short(claimed_travel, travel, LEAST_TRAVEL)
        || falls_short(claimed.heading, made.heading, LEAST_TURN)
    {
        Some(OdometryError::Slip)
    } else {
        let is_beyond =
            travel / claimed_travel > MOST_SHARE && (travel - claimed_travel).abs() > LEAST_TRAVEL;
        (claimed_travel.abs() > LEAST_TRAVEL && is_beyond).then_some(OdometryError::Understated)
    }
}
