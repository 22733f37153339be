//! Recognising a place that the robot has been to, either close to where the graph expects it or far from there.

use std::ops::Range;

use super::occupancy_mapping::draw;
use super::parameters::SLAM;
use super::pose_graph::{GraphEdge, PoseGraph, RelativeUncertainty};
use crate::geometry::covariance::PoseWithCovariance;
use crate::geometry::{Pose, PoseTolerance};
use crate::localization::scan_matching::{
    BranchAndBound, Feature, LikelihoodField, ScanFit, ScanMatch, ScorePyramid, SearchWindow, align,
};
use crate::slicing::{WorkBudget, at_once};

fn link_of(pose_graph: &PoseGraph, from: usize, alignment: &ScanMatch) -> GraphEdge {
    let pose = pose_graph.nodes[from].pose.between(alignment.pose);
    let measured = PoseWithCovariance::within(pose, PoseTolerance { distance: 1.0, angle: 1.0 })
        .informed(alignment.information);
    GraphEdge {
        from,
        measured: measured.compose(PoseWithCovariance::within(Pose::default(), SLAM.closure.min_sigmas)),
        closure: true,
    }
}

fn visit(pose_graph: &PoseGraph, nearest: usize, reach: usize) -> Range<usize> {
    nearest.saturating_sub(reach)
        ..(nearest + reach + 1).min(pose_graph.nodes.len() - SLAM.closure.recent_nodes)
}

/// The nearest node of each earlier visit among the `eligible`, nearest first.
fn visits(pose_graph: &PoseGraph, eligible: impl Fn(usize) -> bool) -> Vec<usize> {
    let (newest, mut chosen) = (pose_graph.nodes.len() - 1, Vec::<usize>::new());
    let mut nodes: Vec<usize> = (0..pose_graph.nodes.len().saturating_sub(SLAM.closure.recent_nodes))
        .filter(|it| eligible(*it))
        .collect();
    let turned =
        |node: usize| pose_graph.nodes[node].pose.between(pose_graph.nodes[newest].pose).heading.abs();
    let remoteness = |node: usize| pose_graph.distance(node, newest) + 0.3 * turned(node);
    nodes.sort_by(|a, b| remoteness(*a).total_cmp(&remoteness(*b)));
    for node in nodes {
        if chosen.iter().all(|other| other.abs_diff(node) > 2 * SLAM.closure.visit_nodes) {
            chosen.push(node);
        }
    }
    chosen
}

/// Links to the newest node from visits that the graph already places well.
pub fn nearby_closures(pose_graph: &PoseGraph, doubts: &[RelativeUncertainty]) -> Vec<GraphEdge> {
    let newest = pose_graph.nodes.len() - 1;
    let (pose, features): (_, Vec<Feature>) =
        (pose_graph.nodes[newest].pose, pose_graph.nodes[newest].keyframe.features().collect());
    let eligible = |node: usize| {
        pose_graph.distance(node, newest) < SLAM.closure.max_distance
            && doubts[node].position < SLAM.closure.max_prior_sigma.powi(2)
    };
    let link = |nearest: usize| {
        let submap = pose_graph.submap(visit(pose_graph, nearest, SLAM.closure.visit_nodes));
        let alignment = align(
            &submap,
            &features,
            &PoseWithCovariance::within(pose, PoseTolerance { distance: 0.1, angle: 0.05 }),
            pose,
        )?;
        (alignment.agreement > SLAM.closure.min_agreement).then(|| link_of(pose_graph, nearest, &alignment))
    };
    visits(pose_graph, eligible).into_iter().take(SLAM.closure.max_visits).filter_map(link).collect()
}

/// Links to the newest node from visits that may be anywhere within the graph's doubt. Any of them may be false.
pub fn wide_search_closures(
    pose_graph: &PoseGraph,
    doubts: &[RelativeUncertainty],
    turn: usize,
) -> Vec<GraphEdge> {
    let newest = pose_graph.nodes.len() - 1;
    let reach = |node: usize| {
        (3.0 * doubts[node].position.sqrt() + SLAM.search.margin.distance).min(SLAM.search.max_radius)
    };
    let is_tracking = pose_graph.nodes[newest].links.iter().any(|link| link.closure);
    let eligible = |node: usize| {
        let is_placed = doubts[node].position < SLAM.closure.max_prior_sigma.powi(2);
        let is_behind = node + 2 * SLAM.closure.recent_nodes > newest
            && pose_graph.distance(node, newest) > SLAM.closure.max_distance;
        pose_graph.distance(node, newest) < reach(node) + SLAM.search.max_distance
            && !(is_placed && (is_tracking || is_behind))
    };
    // The nearest is always tried, and the others take turns.
    let candidates = visits(pose_graph, eligible);
    let other = candidates.get(1 + turn % (candidates.len().max(2) - 1));
    let find = |&node: &usize| {
        let heading = 3.0 * doubts[node].heading.sqrt() + SLAM.search.margin.angle;
        search(
            pose_graph,
            node,
            SearchWindow::around(pose_graph.nodes[newest].pose, reach(node), heading),
            reach(node),
        )
    };
    candidates.first().into_iter().chain(other).filter_map(find).collect()
}

fn search(pose_graph: &PoseGraph, nearest: usize, region: SearchWindow, reach: f64) -> Option<GraphEdge> {
    let (newest, nodes) = (pose_graph.nodes.len() - 1, &pose_graph.nodes);
    let known = visit(pose_graph, nearest, 2 * SLAM.closure.visit_nodes + (2.0 * reach) as usize);
    let keyframes: Vec<_> = nodes[known.clone()].iter().map(|it| (it.pose, &*it.keyframe)).collect();
    let likelihood_field =
        LikelihoodField::of(&at_once(draw(&keyframes, SLAM.search.resolution, &mut WorkBudget::default())));
    let (chunk, back) = (newest + 1 - SLAM.search.nodes..=newest, nodes[newest].pose.inverse().frame());
    let features: Vec<Feature> =
        pose_graph.submap(chunk.clone()).features().map(|it| it.placed(&back)).collect();

    let points = features.iter().map(|feature| feature.point);
    let finds = BranchAndBound::new(points, region, SLAM.search.min_score, SLAM.search.ambiguity_share, 2)
        .finish(&ScorePyramid::of(&likelihood_field));
    let [only] = finds[..] else { return None };
    let alignment = align(
        &pose_graph.submap(known.clone()),
        &features,
        &PoseWithCovariance::within(only.pose, PoseTolerance { distance: 0.2, angle: 0.05 }),
        only.pose,
    )?;
    let shift = alignment.pose.compose(nodes[newest].pose.inverse());
    let fit = ScanFit::of(
        &likelihood_field,
        nodes[chunk].iter().flat_map(|node| node.keyframe.rays(shift.compose(node.pose))),
    );
    let away = |node: &usize| (nodes[*node].pose.position - alignment.pose.position).norm();
    let link = link_of(pose_graph, known.min_by(|a, b| away(a).total_cmp(&away(b)))?, &alignment);
    (fit.is_convincing() && link.measured.position_sigma() < SLAM.search.max_sigma).then_some(link)
}
