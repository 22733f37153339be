//! Aligning features with a submap: point-to-line ICP (Censi 2008) by Gauss-Newton, with odometry as a prior.
//!
//! A surface says nothing about sliding along it, so in a bare corridor the prior decides how far the robot went.

use nalgebra::{Matrix3, Vector3};

use super::features::Feature;
use super::submap::Submap;
use crate::geometry::{Pose, Vec2, left_of, wrap};

/// One sigma of a feature's error, m.
const SURFACE_SIGMA: f64 = 0.02;
const POST_SIGMA: f64 = 0.04;
/// Residuals count for less once they pass this many sigmas (Cauchy's weight), so that people do not drag the pose.
const ROBUST_SIGMAS: f64 = 1.5;
const FEWEST_PAIRS: usize = 5;
const PAIRING_ROUNDS: usize = 6;
const STEPS_TO_A_ROUND: usize = 3;
/// A round that moves the pose less than this leaves the pairs as they were, m and rad.
const SETTLED: (f64, f64) = (0.01, 0.002);

/// Where odometry puts the robot, and how far to believe it.
pub struct Prior {
    pose: Pose,
    information: Matrix3<f64>,
}

impl Prior {
    /// The prior at `pose`, which odometry reached by `moved` from the last match.
    pub fn after(pose: Pose, moved: Pose) -> Self {
        let (distance, turn) = (moved.position.norm(), moved.heading.abs());
        Self::within(pose, 0.003 + 0.05 * distance + 0.02 * turn, 0.003 + 0.05 * distance + 0.1 * turn)
    }

    /// The prior of a robot that was at `pose` one sweep ago.
    pub fn somewhere_near(pose: Pose) -> Self {
        Self::within(pose, 0.1, 0.1)
    }

    fn within(pose: Pose, position_sigma: f64, heading_sigma: f64) -> Self {
        let sigmas = Vector3::new(position_sigma, position_sigma, heading_sigma);
        Self { pose, information: Matrix3::from_diagonal(&sigmas.map(|sigma| sigma.powi(-2))) }
    }
}

/// The robot's pose in the submap's frame, or `None` if too few of its `features` are known there.
pub fn align(submap: &Submap, features: &[Feature], prior: Prior) -> Option<Pose> {
    let mut pose = prior.pose;
    for _ in 0..PAIRING_ROUNDS {
        let (paired_at, frame) = (pose, pose.frame());
        let pair = |feature: &Feature| {
            let seen = Feature { point: frame.to_parent(feature.point), normal: frame.turn(feature.normal) };
            Some((feature.point, submap.counterpart(&seen)?))
        };
        let pairs: Vec<(Vec2, Feature)> = features.iter().filter_map(pair).collect();
        if pairs.len() < FEWEST_PAIRS {
            return None;
        }
        for _ in 0..STEPS_TO_A_ROUND {
            pose = improve(pose, &pairs, &prior)?;
        }
        let moved = paired_at.to(pose);
        if moved.position.norm() < SETTLED.0 && moved.heading.abs() < SETTLED.1 {
            break;
        }
    }
    Some(pose)
}

fn improve(pose: Pose, pairs: &[(Vec2, Feature)], prior: &Prior) -> Option<Pose> {
    let strayed = (pose.position - prior.pose.position).push(wrap(pose.heading - prior.pose.heading));
    let (mut hessian, mut gradient) = (prior.information, prior.information * strayed);
    let frame = pose.frame();
    for (point, known) in pairs {
        let arm = frame.turn(*point);
        let error = pose.position + arm - known.point;
        let mut pull_along = |axis: Vec2, sigma: f64, miss: f64| {
            let jacobian = axis.push(axis.dot(&left_of(arm)));
            let weight = (sigma * sigma + (miss / ROBUST_SIGMAS).powi(2)).recip();
            hessian += jacobian * jacobian.transpose() * weight;
            gradient += jacobian * axis.dot(&error) * weight;
        };
        if known.is_post() {
            [Vec2::x(), Vec2::y()].into_iter().for_each(|axis| pull_along(axis, POST_SIGMA, error.norm()));
        } else {
            pull_along(known.normal, SURFACE_SIGMA, known.normal.dot(&error));
        }
    }
    let step = hessian.cholesky()?.solve(&gradient);
    Some(Pose::at(pose.position - step.xy(), pose.heading - step.z))
}
