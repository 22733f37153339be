//! Local SLAM: each sweep is matched to a submap of the recent ones.
//!
//! Two overlapping submaps are kept, as in Hess et al. (2016), "Real-time loop closure in 2D LIDAR SLAM", so that
//! the one being matched is always well filled. Loops are not closed.

mod features;
mod matcher;
mod submap;

use crate::geometry::Pose;
use crate::scan::Sweep;
use features::Feature;
use matcher::Prior;
use submap::Submap;

/// A lidar's sweep is added to the submaps once the robot has moved or turned this much since its last, m and rad.
const KEYFRAME_SPACING: (f64, f64) = (0.15, 0.1);
/// Each lidar's first few sweeps are all added, to average out their noise.
const FIRST_SWEEPS: usize = 3;
/// A new submap is begun after this many keyframes.
const KEYFRAMES_TO_A_SUBMAP: usize = 150;

/// Tracks where the odometry frame lies in the map frame.
#[derive(Debug)]
pub struct Slam {
    odometry_in_map: Pose,
    /// The robot's odometry pose at the last match.
    last_matched: Option<Pose>,
    /// The robot's pose in the map at the last sweep.
    pose: Pose,
    older: Submap,
    newer: Submap,
    keyframes: usize,
    /// For each lidar, the sweeps added so far and the odometry pose of the last.
    lidars: Vec<(usize, Pose)>,
}

impl Slam {
    /// Begins with an empty map, in which the odometry frame lies at `start`.
    pub fn new(start: Pose) -> Self {
        let (older, newer) = Default::default();
        Self {
            odometry_in_map: start,
            last_matched: None,
            pose: start,
            older,
            newer,
            keyframes: 0,
            lidars: Vec::new(),
        }
    }

    /// Takes a sweep of lidar number `lidar`, and returns the odometry frame's pose in the map.
    pub fn add(&mut self, lidar: usize, sweep: &Sweep) -> Pose {
        let features = features::extract(sweep);
        let moved = self.last_matched.unwrap_or(sweep.robot).to(sweep.robot);
        self.pose = self.odometry_in_map.then(sweep.robot);
        self.correct(&features, sweep, Prior::after(self.pose, moved));
        if self.take_as_keyframe(lidar, sweep.robot) {
            self.older.insert(&features, self.pose);
            self.newer.insert(&features, self.pose);
            self.keyframes += 1;
            if self.keyframes.is_multiple_of(KEYFRAMES_TO_A_SUBMAP) {
                self.older = std::mem::take(&mut self.newer);
            }
        }
        self.odometry_in_map
    }

    /// Like [`Self::add`], when odometry has missed some of the motion since the last sweep, as when the chair
    /// coasts on after its drive has gone quiet. The sweep is not de-skewed properly, so it is not mapped.
    pub fn add_without_odometry(&mut self, sweep: &Sweep) -> Pose {
        self.odometry_in_map = self.pose.then(sweep.robot.inverse());
        self.correct(&features::extract(sweep), sweep, Prior::somewhere_near(self.pose));
        self.odometry_in_map
    }

    fn correct(&mut self, features: &[Feature], sweep: &Sweep, prior: Prior) {
        if let Some(matched) = matcher::align(&self.older, features, prior) {
            (self.pose, self.last_matched) = (matched, Some(sweep.robot));
            self.odometry_in_map = matched.then(sweep.robot.inverse());
        }
    }

    fn take_as_keyframe(&mut self, lidar: usize, robot: Pose) -> bool {
        self.lidars.resize(self.lidars.len().max(lidar + 1), Default::default());
        let (added, last) = self.lidars[lidar];
        let moved = last.to(robot);
        let due = added < FIRST_SWEEPS
            || moved.position.norm() > KEYFRAME_SPACING.0
            || moved.heading.abs() > KEYFRAME_SPACING.1;
        if due {
            self.lidars[lidar] = (added + 1, robot);
        }
        due
    }
}

#[cfg(test)]
mod tests;
