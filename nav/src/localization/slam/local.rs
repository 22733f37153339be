//! Local SLAM: each sweep is matched to a submap of the recent ones, in a frame that drifts slowly and never jumps.
//!
//! Two overlapping submaps are kept, as in Hess et al. (2016), "Real-time loop closure in 2D LIDAR SLAM", so that
//! the one being matched is always well filled.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::degeneracy::CorrectionLimiter;
use super::parameters::SLAM;
use crate::geometry::covariance::PoseWithCovariance;
use crate::geometry::{Pose, PoseTolerance, Vec2};
use crate::localization::scan_matching::{
    Feature, Keyframe, SCAN_MATCHING, ScanMatch, Submap, SweepStamp, align, align_from_each, extract,
};
use crate::scan::DeskewedScan;
use crate::time::Timestamp;

/// A keyframe, and how the robot came to it.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct KeyframeUpdate {
    /// Keyframes are numbered from zero.
    pub number: u64,
    /// The robot, in the local frame.
    pub pose: Pose,
    /// The robot, seen from the keyframe before.
    pub moved: PoseWithCovariance,
    /// What it saw.
    pub keyframe: Arc<Keyframe>,
}

/// Where the motion between two sweeps comes from.
#[derive(Clone, Copy, PartialEq)]
enum MotionSource {
    Measured,
    /// There is no odometry.
    Assumed,
    /// Odometry has missed some of it.
    Missed,
}

#[derive(Debug, Default, Deserialize, Serialize)]
struct LidarState {
    inserted: usize,
    inserted_at: Pose,
    reviewed_at: Timestamp,
    usual_agreement: f64,
    /// Its last sweep, with the features and the robot's pose in the local frame.
    last: Option<(DeskewedScan, Vec<Feature>, Pose)>,
}

/// Tracks the robot in the local frame.
#[derive(Debug, Default, Deserialize, Serialize)]
pub struct LocalSlam {
    /// The robot at the last sweep, by odometry and in the local frame.
    odometry: Pose,
    pose: Pose,
    last_move: Pose,
    /// The mean squares of what matching has had to correct, m and rad. Poor odometry is believed less.
    surprise: (f64, f64),
    limiter: CorrectionLimiter,
    driven: f64,
    /// The robot, seen from the last keyframe.
    since_keyframe: PoseWithCovariance,
    may_have_slipped: bool,
    agreement: f64,
    keyframes: u64,
    older: Submap,
    newer: Submap,
    insertions: usize,
    eyes: Vec<LidarState>,
}

impl LocalSlam {
    /// Begins with no map, and a robot at `pose` whose odometry reads `odometry`.
    pub fn new(pose: Pose, odometry: Pose, lidars: usize) -> Self {
        Self { pose, odometry, eyes: (0..lidars).map(|_| LidarState::default()).collect(), ..Self::default() }
    }

    /// The robot at the last sweep.
    pub fn pose(&self) -> Pose {
        self.pose
    }

    /// The share of the last sweep's features that lay on the submap.
    pub(super) fn agreement(&self) -> f64 {
        self.agreement
    }

    /// The odometry frame.
    pub fn odometry_frame(&self) -> Pose {
        self.pose.compose(self.odometry.inverse())
    }

    /// Takes a sweep of lidar number `lidar`. It may complete a keyframe.
    pub fn add(&mut self, lidar: usize, sweep: &DeskewedScan) -> Option<KeyframeUpdate> {
        let moved = self.odometry.between(sweep.robot);
        let (distance, turn) = (moved.position.norm(), moved.heading.abs());
        let position = (0.003 + 0.05 * distance + 0.02 * turn)
            .hypot(SLAM.local.correction_factor * self.surprise.0.sqrt());
        let heading = (0.003 + 0.05 * distance + 0.1 * turn)
            .hypot(SLAM.local.correction_factor * self.surprise.1.sqrt());
        self.advance(
            lidar,
            sweep,
            PoseWithCovariance::within(moved, PoseTolerance { distance: position, angle: heading }),
            MotionSource::Measured,
        )
    }

    /// Like [`Self::add`], for a robot that has no odometry. It is taken to move much as it did.
    pub(crate) fn add_without_odometry(
        &mut self,
        lidar: usize,
        sweep: &DeskewedScan,
    ) -> Option<KeyframeUpdate> {
        let moved = Pose::default().towards(self.last_move, 0.8);
        self.advance(
            lidar,
            sweep,
            PoseWithCovariance::within(moved, SLAM.slip.unguided_sigmas),
            MotionSource::Assumed,
        )
    }

    /// Like [`Self::add`], when odometry has missed some of the motion since the last sweep, as when the chair
    /// coasts on after its drive has gone quiet. The sweep is not de-skewed properly, so it is not mapped.
    pub fn add_after_a_gap(&mut self, lidar: usize, sweep: &DeskewedScan) {
        self.advance(
            lidar,
            sweep,
            PoseWithCovariance::within(Pose::default(), SLAM.slip.unguided_sigmas),
            MotionSource::Missed,
        );
    }

    /// The last sweep of each lidar, as seen from where the robot is. Its features leave out whatever may be moving.
    pub fn view(&self) -> Keyframe {
        let mut keyframe = Keyframe::default();
        for (sweep, features, pose) in self.eyes.iter().filter_map(|eye| eye.last.as_ref()) {
            let still = self.static_features(features, *pose);
            let has_enough = still.len() as f64 >= SCAN_MATCHING.icp.min_static_share * features.len() as f64;
            keyframe.add(sweep, if has_enough { &still } else { features }, self.pose.between(*pose));
        }
        keyframe
    }

    /// The static features of a lidar's last sweep, in the local frame.
    pub(super) fn static_points(&self, lidar: usize) -> Vec<Vec2> {
        let Some((_, features, pose)) = &self.eyes[lidar].last else { return Vec::new() };
        self.static_features(features, *pose).iter().map(|it| pose.frame().to_parent(it.point)).collect()
    }

    fn static_features(&self, features: &[Feature], pose: Pose) -> Vec<Feature> {
        let frame = pose.frame();
        features.iter().filter(|feature| self.older.is_static(&feature.placed(&frame))).copied().collect()
    }

    /// True once every lidar has been heard.
    pub fn sees_all_round(&self) -> bool {
        self.eyes.iter().all(|eye| eye.last.is_some())
    }

    fn advance(
        &mut self,
        lidar: usize,
        sweep: &DeskewedScan,
        moved: PoseWithCovariance,
        motion: MotionSource,
    ) -> Option<KeyframeUpdate> {
        let features = extract(sweep);
        let prior = PoseWithCovariance { pose: self.pose.compose(moved.pose), ..moved };
        let alignment = self.best_alignment(lidar, &features, &prior);
        let pose = match &alignment {
            Some(it) if motion == MotionSource::Measured && !self.is_abrupt(prior.pose) => {
                self.limiter.limit(moved.pose, prior.pose, it)
            }
            _ => alignment.map_or(prior.pose, |it| it.pose),
        };
        let corrected = prior.pose.between(pose);
        self.surprise.0 +=
            SLAM.local.smoothing * (corrected.position.norm_squared().min(0.01) - self.surprise.0);
        self.surprise.1 += SLAM.local.smoothing * (corrected.heading.powi(2).min(0.01) - self.surprise.1);
        (self.last_move, self.pose, self.odometry) = (self.pose.between(pose), pose, sweep.robot);
        self.driven += self.last_move.position.norm();

        let root = (self.last_move.position.norm() + 0.2 * self.last_move.heading.abs() + 1e-4).sqrt();
        let drifted =
            self.since_keyframe.compose(PoseWithCovariance::within(self.last_move, SLAM.local.drift * root));
        self.since_keyframe = alignment.map_or(drifted, |it| drifted.informed(it.information));
        if motion == MotionSource::Missed {
            return None;
        }
        self.insert(lidar, &features, SweepStamp { at: sweep.at, driven: self.driven });
        self.eyes[lidar].last = Some((sweep.clone(), features, pose));
        let due = self.keyframes == 0 || !self.since_keyframe.pose.is_within(SLAM.local.keyframe_spacing);
        (due && self.sees_all_round()).then(|| {
            self.keyframes += 1;
            let slip = if std::mem::take(&mut self.may_have_slipped) {
                SLAM.slip.slip_sigmas
            } else {
                PoseTolerance::default()
            };
            let moved = std::mem::take(&mut self.since_keyframe)
                .compose(PoseWithCovariance::within(Pose::default(), slip));
            KeyframeUpdate { number: self.keyframes - 1, pose, moved, keyframe: Arc::new(self.view()) }
        })
    }

    /// Odometry that stalls and then catches up is wrong twice, while the robot just goes on.
    fn is_abrupt(&self, by_odometry: Pose) -> bool {
        !self.pose.compose(self.last_move).between(by_odometry).is_within(SLAM.slip.unguided_sigmas)
    }

    fn best_alignment(
        &mut self,
        lidar: usize,
        features: &[Feature],
        prior: &PoseWithCovariance,
    ) -> Option<ScanMatch> {
        let mut best = align(&self.older, features, prior, prior.pose);
        let agreement = |alignment: Option<ScanMatch>| alignment.map_or(0.0, |it| it.agreement);
        let (usual, coasted) = (self.eyes[lidar].usual_agreement, self.pose.compose(self.last_move));
        let (is_suspect, is_abrupt) =
            (agreement(best) < SLAM.slip.suspect_share * usual, self.is_abrupt(prior.pose));
        if is_suspect || is_abrupt {
            let merit = |it: &ScanMatch| {
                let off = |from: Pose| {
                    SLAM.slip.margin_by_distance * from.between(it.pose).position.norm()
                        + SLAM.slip.margin_by_angle * from.between(it.pose).heading.abs()
                };
                it.agreement - off(prior.pose).min(off(coasted))
            };
            let turns = if is_suspect { SLAM.slip.turn_steps } else { 0 };
            let centres = [coasted, prior.pose].into_iter().skip(usize::from(!is_abrupt));
            let fans = centres.flat_map(|it| {
                (-turns..=turns)
                    .map(move |turn| it.compose(Pose::new(0.0, 0.0, f64::from(turn) * SLAM.slip.turn_step)))
            });
            let lurches = [SLAM.slip.linear_step, -SLAM.slip.linear_step]
                .map(|ahead| prior.pose.compose(Pose::new(ahead, 0.0, 0.0)));
            let starts =
                fans.chain(lurches).map(|start| PoseWithCovariance::within(start, SLAM.slip.unguided_sigmas));
            let to_beat = best.as_ref().map_or(0.0, merit) + SLAM.slip.margin;
            best = align_from_each(&self.older, features, starts, merit)
                .filter(|it| merit(it) > to_beat && (is_abrupt || it.agreement > SLAM.slip.min_agreement))
                .or(best);
        }
        self.agreement = agreement(best);
        self.may_have_slipped |= best.is_some() && self.agreement < SLAM.slip.suspect_share * usual;
        self.eyes[lidar].usual_agreement =
            self.agreement.max(usual + SLAM.local.smoothing * (self.agreement - usual));
        best
    }

    fn insert(&mut self, lidar: usize, features: &[Feature], now: SweepStamp) {
        let eye = &mut self.eyes[lidar];
        if eye.inserted >= SLAM.local.initial_sweeps
            && eye.inserted_at.between(self.pose).is_within(SLAM.local.insertion_spacing)
        {
            if (now.at - eye.reviewed_at).abs() > SLAM.local.review_interval {
                eye.reviewed_at = now.at;
                [&mut self.older, &mut self.newer]
                    .into_iter()
                    .for_each(|it| it.review(features, self.pose, now));
            }
            return;
        }
        (eye.inserted, eye.inserted_at, eye.reviewed_at) = (eye.inserted + 1, self.pose, now.at);
        self.older.insert_on_probation(features, self.pose, now);
        self.newer.insert_on_probation(features, self.pose, now);
        self.insertions += 1;
        if self.insertions.is_multiple_of(SLAM.local.sweeps_per_submap) {
            self.older = std::mem::take(&mut self.newer);
        }
    }
}
