//! Aligning features with a map: point-to-line ICP (Censi 2008) by Gauss-Newton, with a prior.
//!
//! A surface says nothing about sliding along it, so in a bare corridor the prior decides how far the robot went.
//! What is not known to stay put gets no vote, so long as there is enough that is.

use nalgebra::{Matrix2, Matrix3, Vector3};

use super::features::Feature;
use super::parameters::SCAN_MATCHING;
use crate::geometry::covariance::{PoseWithCovariance, inverted};
use crate::geometry::{Pose, Vec2, left_of, principal_axis};

/// What a feature is probably a sight of.
#[derive(Clone, Copy)]
pub struct Correspondence {
    pub feature: Feature,
    /// True if it is known to stay where it is.
    pub is_static: bool,
}

/// Something that features can be matched to.
pub trait MatchTarget {
    /// What `seen` is probably a sight of.
    fn counterpart(&self, seen: &Feature) -> Option<Correspondence>;
}

#[derive(Clone, Copy)]
pub struct ScanMatch {
    pub pose: Pose,
    /// What the features alone say of the pose, in its own frame.
    pub information: Matrix3<f64>,
    /// The share of the features that lie on the map.
    pub agreement: f64,
    /// The sum of the outer products of the static features' normals, in the pose's frame. Its eigenvalues say how
    /// many features hold the position along each of its eigenvectors.
    pub support: Matrix2<f64>,
}

/// The robot's pose in the map's frame, sought from `start`, or `None` if too few of its `features` are known there.
pub fn align(
    map: &impl MatchTarget,
    features: &[Feature],
    prior: &PoseWithCovariance,
    start: Pose,
) -> Option<ScanMatch> {
    let mut alignment =
        ScanMatch { pose: start, information: Matrix3::zeros(), agreement: 0.0, support: Matrix2::zeros() };
    let mut pairs = Vec::with_capacity(features.len());
    for _ in 0..SCAN_MATCHING.icp.max_rounds {
        let (paired_at, frame) = (alignment.pose, alignment.pose.frame());
        let pair = |feature: &Feature| Some((feature.point, map.counterpart(&feature.placed(&frame))?));
        pairs.clear();
        pairs.extend(features.iter().filter_map(pair));
        if pairs.len() < SCAN_MATCHING.icp.min_pairs {
            return None;
        }
        let static_pairs = pairs.iter().filter(|(_, known)| known.is_static).count() as f64;
        let all_vote = static_pairs < SCAN_MATCHING.icp.min_static_share * pairs.len() as f64;
        let loose = loosest_direction(&pairs);
        for _ in 0..SCAN_MATCHING.icp.steps_per_round {
            alignment = improve(alignment.pose, &pairs, all_vote, loose, prior)?;
        }
        let moved = paired_at.between(alignment.pose);
        if moved.position.norm() < SCAN_MATCHING.icp.convergence_tolerance.distance
            && moved.heading.abs() < SCAN_MATCHING.icp.convergence_tolerance.angle
        {
            break;
        }
    }
    let (agreement, support) =
        (alignment.agreement / features.len() as f64, support_of(&pairs, alignment.pose));
    Some(ScanMatch { agreement, support, ..alignment })
}

fn support_of(pairs: &[(Vec2, Correspondence)], pose: Pose) -> Matrix2<f64> {
    let frame = pose.frame();
    let of_a_pair = |(point, Correspondence { feature: known, is_static }): &(Vec2, Correspondence)| {
        let error = frame.to_parent(*point) - known.point;
        let normal = Vec2::new(frame.ahead.dot(&known.normal), frame.ahead.perp(&known.normal));
        match known.is_post() {
            true if *is_static && error.norm() < SCAN_MATCHING.icp.agreement_distance => Matrix2::identity(),
            false if *is_static && known.normal.dot(&error).abs() < SCAN_MATCHING.icp.agreement_distance => {
                normal * normal.transpose()
            }
            _ => Matrix2::zeros(),
        }
    };
    let on_one_side = |a: &(Vec2, Correspondence), b: &(Vec2, Correspondence)| {
        (a.0 - b.0).norm() < SCAN_MATCHING.icp.object_gap && a.1.feature.normal.dot(&b.1.feature.normal) > 0.5
    };
    let of_a_side = |side: &[(Vec2, Correspondence)]| {
        let sum: Matrix2<f64> = side.iter().map(of_a_pair).sum();
        let could_move = (side[0].0 - side[side.len() - 1].0).norm() < SCAN_MATCHING.icp.max_vehicle_length;
        if could_move && sum.trace() > SCAN_MATCHING.icp.max_object_support {
            sum * (SCAN_MATCHING.icp.max_object_support / sum.trace())
        } else {
            sum
        }
    };
    pairs.chunk_by(on_one_side).map(of_a_side).sum()
}

/// The alignment of the greatest `merit`, among those that begin at each of these `starts`.
pub fn align_from_each(
    map: &impl MatchTarget,
    features: &[Feature],
    starts: impl Iterator<Item = PoseWithCovariance>,
    merit: impl Fn(&ScanMatch) -> f64,
) -> Option<ScanMatch> {
    let few: Vec<Feature> =
        features.iter().step_by(features.len() / SCAN_MATCHING.icp.features_per_start + 1).copied().collect();
    let tried = starts.filter_map(|start| Some((align(map, &few, &start, start.pose)?, start)));
    let (best, prior) = tried.max_by(|a, b| merit(&a.0).total_cmp(&merit(&b.0)))?;
    align(map, features, &prior, best.pose)
}

/// The direction that the fewest surfaces face.
fn loosest_direction(pairs: &[(Vec2, Correspondence)]) -> Vec2 {
    left_of(principal_axis(pairs.iter().map(|(_, known)| known.feature.normal)))
}

fn improve(
    pose: Pose,
    pairs: &[(Vec2, Correspondence)],
    all_vote: bool,
    loose: Vec2,
    prior: &PoseWithCovariance,
) -> Option<ScanMatch> {
    let (mut hessian, mut gradient, mut agreement) = (Matrix3::zeros(), Vector3::zeros(), 0.0);
    let frame = pose.frame();
    for (point, Correspondence { feature: known, is_static }) in pairs {
        let arm = frame.rotate(*point);
        let error = pose.position + arm - known.point;
        let mut pull_along = |axis: Vec2, push: Vec2, sigma: f64, miss: f64| {
            let push = Vec2::new(frame.ahead.dot(&push), frame.ahead.perp(&push));
            let jacobian = push.push(axis.dot(&left_of(arm)));
            let weight = (sigma * sigma + (miss / SCAN_MATCHING.icp.robust_sigmas).powi(2)).recip();
            hessian += jacobian * jacobian.transpose() * weight;
            gradient += jacobian * axis.dot(&error) * weight;
        };
        let miss = if known.is_post() { error.norm() } else { known.normal.dot(&error) };
        agreement += (1.0 + (miss / SCAN_MATCHING.icp.agreement_distance).powi(2)).recip();
        if !(all_vote || *is_static) {
            continue;
        }
        if known.is_post() {
            [Vec2::x(), Vec2::y()]
                .into_iter()
                .for_each(|axis| pull_along(axis, axis, SCAN_MATCHING.icp.post_sigma, miss));
        } else {
            let facing = known.normal.dot(&loose);
            let push = if facing.abs() < SCAN_MATCHING.icp.normal_error {
                known.normal - loose * facing
            } else {
                known.normal
            };
            pull_along(known.normal, push, SCAN_MATCHING.icp.surface_sigma, miss);
        }
    }
    let (strayed, belief) = (prior.pose.between(pose), inverted(prior.covariance));
    let gradient = gradient + belief * strayed.position.push(strayed.heading);
    let step = -(hessian + belief).cholesky()?.solve(&gradient);
    let pose = pose.compose(Pose::at(step.xy(), step.z));
    Some(ScanMatch {
        pose,
        information: hessian / SCAN_MATCHING.icp.correlated_features,
        agreement,
        support: Matrix2::zeros(),
    })
}
