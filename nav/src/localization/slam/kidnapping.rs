//! Noticing that a robot with no fixed map has been carried off: the kidnapped robot problem.
//!
//! People hide walls, but do not take them away. So it has been carried if its lidars now see through much of what
//! was static a moment ago, or see next to none of it.

use serde::{Deserialize, Serialize};

use super::LocalSlam;
use super::parameters::SLAM;
use crate::costmap::obstacle_layer::FreeSpace;
use crate::geometry::Vec2;
use crate::localization::mcl::LocalizationStatus;
use crate::scan::DeskewedScan;
use crate::time::Timestamp;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
struct ReferenceScan {
    /// The static features of its last sweep that bore the pose out, in the local frame.
    landmarks: Vec<Vec2>,
    at: Timestamp,
    contradicts: bool,
}

/// Checks each sweep against the last that made sense.
#[derive(Debug, Deserialize, Serialize)]
pub struct KidnapDetector {
    lidars: Vec<ReferenceScan>,
    doubted_since: Option<Timestamp>,
}

impl KidnapDetector {
    /// For a robot with this many lidars.
    pub fn new(lidars: usize) -> Self {
        Self { lidars: vec![ReferenceScan::default(); lidars], doubted_since: None }
    }

    /// Takes the sweep that `local` has just been given.
    pub fn check(&mut self, lidar: usize, sweep: &DeskewedScan, local: &LocalSlam) -> LocalizationStatus {
        let witness = &mut self.lidars[lidar];
        if !sweep.covered {
            let view = FreeSpace::new(sweep, &local.odometry_frame().frame());
            witness.contradicts = contradicts(&view, &witness.landmarks);
            let landmarks = if witness.contradicts { Vec::new() } else { local.static_points(lidar) };
            // A sweep that was taken half before the move and half after it must not take the place of a whole one.
            let is_whole =
                landmarks.len() as f64 > SLAM.kidnapping.replacement_share * witness.landmarks.len() as f64;
            if !witness.contradicts && (is_whole || sweep.at > witness.at + SLAM.kidnapping.replacement_delay)
            {
                (witness.landmarks, witness.at) = (landmarks, sweep.at);
            }
        }
        let opinions = || {
            self.lidars
                .iter()
                .filter(|it| it.landmarks.len() >= SLAM.kidnapping.min_features)
                .map(|it| it.contradicts)
        };
        let is_doubted = opinions().count() > 0 && opinions().all(|contradicts| contradicts);
        self.doubted_since = is_doubted.then(|| self.doubted_since.unwrap_or(sweep.at));
        match self.doubted_since {
            None => LocalizationStatus::Sure,
            Some(since) if sweep.at > since + SLAM.kidnapping.lost_timeout => LocalizationStatus::Lost,
            Some(_) => LocalizationStatus::Wavering,
        }
    }
}

fn contradicts(view: &FreeSpace, landmarks: &[Vec2]) -> bool {
    // What has gone out of the lidar's field of view says nothing.
    let landmarks: Vec<Vec2> =
        landmarks.iter().copied().filter(|point| view.overshoot(*point).is_finite()).collect();
    let (mut again, mut through) = (0.0, 0.0);
    for &point in &landmarks {
        let beyond = point + (point - view.origin).normalize() * SLAM.kidnapping.match_distance;
        again += f64::from(view.overshoot(point).abs() < SLAM.kidnapping.match_distance);
        through += f64::from(view.sees_through(beyond));
    }
    landmarks.len() >= SLAM.kidnapping.min_features
        && (through
            > SLAM.kidnapping.max_seen_through_share
                * (through + again).max(SLAM.kidnapping.min_features as f64)
            || again < SLAM.kidnapping.min_seen_again_share * landmarks.len() as f64)
}
