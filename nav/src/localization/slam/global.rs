//! Global SLAM: joins local SLAM's keyframes into a graph, closes its loops, and keeps it to the size of the place.
//!
//! A closure from a wide search is believed only if a second search, from further on, agrees with it, and if the
//! graph can take both without strain.

use serde::{Deserialize, Serialize};

use super::local::KeyframeUpdate;
use super::loop_closure::{nearby_closures, wide_search_closures};
use super::parameters::SLAM;
use super::pose_graph::{GraphEdge, GraphNode, PoseGraph, RemovedNode};
use crate::geometry::Pose;
use crate::geometry::covariance::PoseWithCovariance;

/// What came of a keyframe.
#[derive(Clone, Copy, Debug, Default)]
pub struct KeyframeOutcome {
    /// True if a loop was closed by a wide search, so that the map may have changed its shape.
    pub closed_a_loop: bool,
    /// A node that has been dropped.
    pub retired: Option<RemovedNode>,
}

/// Keeps a [`PoseGraph`].
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct GlobalSlam {
    pose_graph: PoseGraph,
    /// The last keyframe's number, and its pose in the local frame.
    last: Option<(u64, Pose)>,
    /// Finds that wait for a second, each with the node that it leads to.
    unconfirmed: Vec<(usize, GraphEdge)>,
    unsettled: usize,
    uncertainty: f64,
    /// The nodes before this have been considered for retirement.
    tenured: usize,
}

impl GlobalSlam {
    /// Goes on with `survey`. The local frame must begin as the map frame.
    pub fn new(pose_graph: PoseGraph) -> Self {
        Self { tenured: pose_graph.nodes.len(), pose_graph, ..Self::default() }
    }

    /// The graph so far.
    pub fn pose_graph(&self) -> &PoseGraph {
        &self.pose_graph
    }

    /// The local frame, in the map frame.
    pub fn local_frame(&self) -> Pose {
        let both = self.pose_graph.nodes.last().zip(self.last);
        both.map(|(node, (_, local))| node.pose.compose(local.inverse())).unwrap_or_default()
    }

    /// One sigma of the newest keyframe's position, relative to the first's, m.
    pub fn uncertainty(&self) -> f64 {
        self.uncertainty
    }

    /// Adds the next keyframe.
    pub fn add(&mut self, step: KeyframeUpdate) -> KeyframeOutcome {
        let number = step.number;
        self.append(step);
        let (newest, doubts) = (self.pose_graph.nodes.len() - 1, self.pose_graph.doubts());
        self.uncertainty = doubts[0].position.sqrt();
        for link in nearby_closures(&self.pose_graph, &doubts) {
            let is_true = self.pose_graph.nodes[newest]
                .pose
                .between(self.end_of(&link))
                .is_within(SLAM.graph.optimisation_threshold);
            self.unsettled += if is_true { 1 } else { SLAM.graph.max_pending_links / 4 };
            self.pose_graph.link(newest, link);
        }
        if self.unsettled >= SLAM.graph.max_pending_links {
            self.settle();
        }
        let mut closed_a_loop = false;
        if number.is_multiple_of(SLAM.search.interval) {
            self.unconfirmed.retain(|(node, _)| node + SLAM.search.confirmation_keyframes > newest);
            let finds =
                wide_search_closures(&self.pose_graph, &doubts, (number / SLAM.search.interval) as usize);
            closed_a_loop = finds.into_iter().any(|link| self.consider(newest, link));
        }
        KeyframeOutcome { closed_a_loop, retired: self.thin() }
    }

    /// Optimises the graph, and returns its cost.
    pub fn settle(&mut self) -> f64 {
        self.unsettled = 0;
        self.pose_graph.optimise(SLAM.graph.tolerance)
    }

    fn append(&mut self, KeyframeUpdate { number, pose: local, moved, keyframe }: KeyframeUpdate) {
        let (pose, nodes) = (self.local_frame().compose(local), &self.pose_graph.nodes);
        let away = |node: &usize| (nodes[*node].pose.position - pose.position).norm();
        let from = match self.last {
            Some(_) => nodes.len().checked_sub(1),
            None => (0..nodes.len()).min_by(|a, b| away(a).total_cmp(&away(b))),
        };
        let follows_on = self.last.replace((number, local)).is_some_and(|(last, _)| last + 1 == number);
        let link = |from: usize| {
            let measured = match follows_on {
                true => {
                    moved.compose(PoseWithCovariance::within(Pose::default(), SLAM.graph.min_step_sigmas))
                }
                false => PoseWithCovariance::within(nodes[from].pose.between(pose), SLAM.graph.gap_sigmas),
            };
            GraphEdge { from, measured, closure: false }
        };
        let links = from.map(link).into_iter().collect();
        self.pose_graph.nodes.push(GraphNode { pose, keyframe, links });
    }

    fn end_of(&self, link: &GraphEdge) -> Pose {
        self.pose_graph.nodes[link.from].pose.compose(link.measured.pose)
    }

    /// Takes a find into the graph if an earlier one confirms it, and otherwise keeps it for later.
    fn consider(&mut self, newest: usize, link: GraphEdge) -> bool {
        let confirms = |(node, earlier): &(usize, GraphEdge)| {
            let since = self.pose_graph.nodes[*node].pose.between(self.pose_graph.nodes[newest].pose);
            *node < newest
                && self
                    .end_of(earlier)
                    .compose(since)
                    .between(self.end_of(&link))
                    .is_within(SLAM.search.confirmation_tolerance)
        };
        let Some(first) = self.unconfirmed.iter().copied().find(confirms) else {
            self.unconfirmed.push((newest, link));
            return false;
        };
        let (before, mut trial) = (self.settle(), self.pose_graph.clone());
        // A robust link that is metres out would simply be ignored.
        for (node, link) in [first, (newest, link)] {
            trial.link(node, GraphEdge { closure: false, ..link });
        }
        let chi_squared = trial.optimise(SLAM.graph.tolerance / 10.0) - before;
        self.unconfirmed.clear();
        let is_sound = chi_squared < SLAM.search.max_chi_squared;
        if is_sound {
            self.pose_graph
                .nodes
                .iter_mut()
                .zip(&trial.nodes)
                .for_each(|(node, moved)| node.pose = moved.pose);
            [first, (newest, link)].into_iter().for_each(|(node, link)| self.pose_graph.link(node, link));
        }
        is_sound
    }

    /// Retires the node that has just ceased to be recent, if its place is well covered.
    fn thin(&mut self) -> Option<RemovedNode> {
        let (node, nodes) = (self.tenured, &self.pose_graph.nodes);
        if node + SLAM.closure.recent_nodes >= nodes.len() {
            return None;
        }
        let is_beside = |other: &&GraphNode| {
            (other.pose.position - nodes[node].pose.position).amax() < SLAM.graph.same_place.distance
                && other.pose.between(nodes[node].pose).is_within(SLAM.graph.same_place)
        };
        // One that matched nothing may show that the place has changed.
        let is_known = nodes[node].links.iter().any(|link| link.closure);
        if nodes[..node].iter().filter(is_beside).count()
            < SLAM.graph.redundant_nodes * if is_known { 1 } else { 2 }
        {
            self.tenured += 1;
            return None;
        }
        let retired = self.pose_graph.retire(node)?;
        self.unconfirmed.retain(|(to, link)| *to > node && link.from < node);
        self.unconfirmed.iter_mut().for_each(|(to, _)| *to -= 1);
        Some(retired)
    }
}
