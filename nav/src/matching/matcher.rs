//! Aligning features with a map: point-to-line ICP (Censi 2008) by Gauss-Newton, with a prior.
//!
//! A surface says nothing about sliding along it, so in a bare corridor the prior decides how far the robot went.

use nalgebra::{Matrix3, Vector3};

use super::features::Feature;
use crate::estimate::{Estimate, inverted};
use crate::geometry::{Extent, Pose, Vec2, direction, left_of};

/// One sigma of a feature's error, m.
const SURFACE_SIGMA: f64 = 0.02;
const POST_SIGMA: f64 = 0.04;
/// Residuals count for less once they pass this many sigmas (Cauchy's weight), so that people do not drag the pose.
const ROBUST_SIGMAS: f64 = 1.5;
/// A feature this near to its counterpart half agrees with it, m.
const AGREEING: f64 = 0.06;
/// Neighbouring features share their errors, so that it takes this many to count as one measurement.
const CORRELATED: f64 = 6.0;
/// A normal is known only to about this sine. Along a corridor that error alone would seem to fix the position.
const NORMAL_ERROR: f64 = 0.2;
const FEWEST_PAIRS: usize = 5;
const PAIRING_ROUNDS: usize = 8;
const STEPS_TO_A_ROUND: usize = 3;
/// A round that moves the pose less than this leaves the pairs as they were.
const SETTLED: Extent = Extent { distance: 0.01, angle: 0.002 };

/// Something that features can be matched to.
pub trait Reference {
    /// What `seen` is probably a sight of.
    fn counterpart(&self, seen: &Feature) -> Option<Feature>;
}

#[derive(Clone, Copy)]
pub struct Alignment {
    pub pose: Pose,
    /// What the features alone say of the pose, in its own frame.
    pub information: Matrix3<f64>,
    /// The share of the features that lie on the map.
    pub agreement: f64,
}

/// The robot's pose in the map's frame, sought from `start`, or `None` if too few of its `features` are known there.
pub fn align(map: &impl Reference, features: &[Feature], prior: &Estimate, start: Pose) -> Option<Alignment> {
    let mut alignment = Alignment { pose: start, information: Matrix3::zeros(), agreement: 0.0 };
    let mut pairs = Vec::with_capacity(features.len());
    for _ in 0..PAIRING_ROUNDS {
        let (paired_at, frame) = (alignment.pose, alignment.pose.frame());
        let pair = |feature: &Feature| Some((feature.point, map.counterpart(&feature.placed(&frame))?));
        pairs.clear();
        pairs.extend(features.iter().filter_map(pair));
        if pairs.len() < FEWEST_PAIRS {
            return None;
        }
        let loose = loosest_direction(&pairs);
        for _ in 0..STEPS_TO_A_ROUND {
            alignment = improve(alignment.pose, &pairs, loose, prior)?;
        }
        let moved = paired_at.to(alignment.pose);
        if moved.position.norm() < SETTLED.distance && moved.heading.abs() < SETTLED.angle {
            break;
        }
    }
    Some(Alignment { agreement: alignment.agreement / features.len() as f64, ..alignment })
}

/// The alignment of the greatest `merit`, among those that begin at each of these `starts`.
pub fn align_from_each(
    map: &impl Reference,
    features: &[Feature],
    starts: impl Iterator<Item = Estimate>,
    merit: impl Fn(&Alignment) -> f64,
) -> Option<Alignment> {
    const SAMPLED: usize = 50;
    let few: Vec<Feature> = features.iter().step_by(features.len() / SAMPLED + 1).copied().collect();
    let tried = starts.filter_map(|start| Some((align(map, &few, &start, start.pose)?, start)));
    let (best, prior) = tried.max_by(|a, b| merit(&a.0).total_cmp(&merit(&b.0)))?;
    align(map, features, &prior, best.pose)
}

/// The direction that the fewest surfaces face.
fn loosest_direction(pairs: &[(Vec2, Feature)]) -> Vec2 {
    let doubled =
        |normal: Vec2| Vec2::new(normal.x * normal.x - normal.y * normal.y, 2.0 * normal.x * normal.y);
    let sum: Vec2 = pairs.iter().map(|(_, known)| doubled(known.normal)).sum();
    left_of(direction(sum.y.atan2(sum.x) / 2.0))
}

fn improve(pose: Pose, pairs: &[(Vec2, Feature)], loose: Vec2, prior: &Estimate) -> Option<Alignment> {
    let (mut hessian, mut gradient, mut agreement) = (Matrix3::zeros(), Vector3::zeros(), 0.0);
    let frame = pose.frame();
    for (point, known) in pairs {
        let arm = frame.turn(*point);
        let error = pose.position + arm - known.point;
        let mut pull_along = |axis: Vec2, push: Vec2, sigma: f64, miss: f64| {
            let push = Vec2::new(frame.ahead.dot(&push), frame.ahead.perp(&push));
            let jacobian = push.push(axis.dot(&left_of(arm)));
            let weight = (sigma * sigma + (miss / ROBUST_SIGMAS).powi(2)).recip();
            hessian += jacobian * jacobian.transpose() * weight;
            gradient += jacobian * axis.dot(&error) * weight;
        };
        let miss = if known.is_post() { error.norm() } else { known.normal.dot(&error) };
        if known.is_post() {
            [Vec2::x(), Vec2::y()].into_iter().for_each(|axis| pull_along(axis, axis, POST_SIGMA, miss));
        } else {
            let facing = known.normal.dot(&loose);
            let push = if facing.abs() < NORMAL_ERROR { known.normal - loose * facing } else { known.normal };
            pull_along(known.normal, push, SURFACE_SIGMA, miss);
        }
        agreement += (1.0 + (miss / AGREEING).powi(2)).recip();
    }
    let (strayed, belief) = (prior.pose.to(pose), inverted(prior.covariance));
    let gradient = gradient + belief * strayed.position.push(strayed.heading);
    let step = -(hessian + belief).cholesky()?.solve(&gradient);
    let pose = pose.then(Pose::at(step.xy(), step.z));
    Some(Alignment { pose, information: hessian / CORRELATED, agreement })
}
