//! The pose graph: keyframes, where they are thought to be, and the measurements between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::occupancy_mapping::draw;
use super::optimiser::{Constraint, optimise};
use super::parameters::SLAM;
use crate::geometry::Pose;
use crate::geometry::covariance::{PoseWithCovariance, inverted};
use crate::localization::scan_matching::{Keyframe, Submap};
use crate::maps::occupancy::OccupancyGrid;
use crate::slicing::{WorkBudget, at_once};

/// A node, as measured from an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct GraphEdge {
    /// The index of the earlier node.
    pub from: usize,
    /// The measurement.
    pub measured: PoseWithCovariance,
    /// True if it came from recognising a place, and so might be false.
    pub closure: bool,
}

/// One keyframe of the graph.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct GraphNode {
    /// In the map frame.
    pub pose: Pose,
    /// What was seen from there.
    pub keyframe: Arc<Keyframe>,
    /// Every node but the first has at least one.
    pub links: Vec<GraphEdge>,
}

/// All that is needed to draw a map, or to go on with it. A clone shares the keyframes.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct PoseGraph {
    /// In the order that they were made. The first fixes the frame.
    pub nodes: Vec<GraphNode>,
}

/// A node that was dropped because others cover its place. The nodes after it have each moved down by one.
#[derive(Clone, Copy, Debug)]
pub struct RemovedNode {
    /// Its index.
    pub node: usize,
    /// The earlier node that stands in for it.
    pub heir: usize,
    /// Where it was, as seen from the heir.
    pub offset: Pose,
}

/// How far the graph may be wrong about a node, relative to the newest: variances, m2 and rad2.
#[derive(Clone, Copy)]
pub struct RelativeUncertainty {
    pub position: f64,
    pub heading: f64,
}

impl PoseGraph {
    /// The map, with cells of `resolution`, m.
    pub fn draw(&self, resolution: f64) -> OccupancyGrid {
        at_once(self.draw_in_slices(resolution, &mut WorkBudget::default()))
    }

    /// Draws the map in slices.
    pub async fn draw_in_slices(&self, resolution: f64, budget: &mut WorkBudget) -> OccupancyGrid {
        let keyframes: Vec<_> = self.nodes.iter().map(|node| (node.pose, &*node.keyframe)).collect();
        draw(&keyframes, resolution, budget).await
    }

    /// The features of these nodes, in the map frame.
    pub(super) fn submap(&self, nodes: impl IntoIterator<Item = usize>) -> Submap {
        let mut submap = Submap::default();
        for node in nodes.into_iter().map(|index| &self.nodes[index]) {
            submap.insert(node.keyframe.features(), node.pose);
        }
        submap
    }

    pub(super) fn distance(&self, a: usize, b: usize) -> f64 {
        (self.nodes[a].pose.position - self.nodes[b].pose.position).norm()
    }

    fn links(&self) -> impl Iterator<Item = (usize, &GraphEdge)> {
        self.nodes.iter().enumerate().flat_map(|(to, node)| node.links.iter().map(move |link| (to, link)))
    }

    /// Brings the poses into the best agreement with the links, and returns the cost that is left.
    pub(super) fn optimise(&mut self, tolerance: f64) -> f64 {
        let edge = |(to, link): (usize, &GraphEdge)| Constraint {
            from: link.from,
            to,
            measured: link.measured.pose,
            information: inverted(link.measured.covariance),
            robust_beyond: link.closure.then_some(SLAM.graph.robust_sigmas),
        };
        let edges: Vec<Constraint> = self.links().map(edge).collect();
        let mut poses: Vec<Pose> = self.nodes.iter().map(|node| node.pose).collect();
        let cost = optimise(&mut poses, &edges, tolerance, 30);
        self.nodes.iter_mut().zip(poses).for_each(|(node, pose)| node.pose = pose);
        cost
    }

    /// Each node's doubt along the surest chain of links from the newest: the Dijkstra projection of Olson (2009),
    /// "Recognizing places using spectrally clustered local matches".
    pub(super) fn doubts(&self) -> Vec<RelativeUncertainty> {
        let mut later: Vec<(usize, usize, &GraphEdge)> =
            self.links().map(|(to, link)| (link.from, to, link)).collect();
        later.sort_by_key(|(from, ..)| *from);
        let newest = self.nodes.len() - 1;
        let mut doubts =
            vec![RelativeUncertainty { position: f64::INFINITY, heading: f64::INFINITY }; newest + 1];
        doubts[newest] = RelativeUncertainty { position: 0.0, heading: 0.0 };
        // The bits of positive numbers sort as the numbers do.
        let mut open = BinaryHeap::from([Reverse((0, newest))]);
        while let Some(Reverse((bits, node))) = open.pop() {
            let here = doubts[node];
            if bits != here.position.to_bits() {
                continue;
            }
            let lever = self.distance(node, newest).powi(2);
            let onward =
                later[later.partition_point(|it| it.0 < node)..].iter().take_while(|it| it.0 == node);
            let back = self.nodes[node].links.iter().map(|link| (link.from, link));
            for (next, link) in back.chain(onward.map(|&(_, to, link)| (to, link))) {
                let variances = link.measured.covariance.diagonal();
                let position = here.position + variances.x + variances.y + variances.z * lever;
                if position < doubts[next].position {
                    doubts[next] = RelativeUncertainty { position, heading: here.heading + variances.z };
                    open.push(Reverse((position.to_bits(), next)));
                }
            }
        }
        doubts
    }

    /// Drops a node, and hands its links on to the nearest node that it was linked from. This keeps the graph to
    /// the size of the place, much as in Johannsson et al. (2013), "Temporally scalable visual SLAM".
    pub(super) fn retire(&mut self, node: usize) -> Option<RemovedNode> {
        let nearer = |a: &&GraphEdge, b: &&GraphEdge| {
            self.distance(a.from, node).total_cmp(&self.distance(b.from, node))
        };
        let bequest = *self.nodes[node].links.iter().min_by(nearer)?;
        let (heir, retired) = (bequest.from, self.nodes.remove(node));
        for link in retired.links.iter().filter(|link| link.from != heir) {
            let measured = link.measured.compose(bequest.measured.inverse());
            match link.from < heir {
                true => self.link(heir, GraphEdge { measured, closure: true, ..*link }),
                false => self
                    .link(link.from, GraphEdge { from: heir, measured: measured.inverse(), closure: true }),
            }
        }
        for later in node..self.nodes.len() {
            for link in std::mem::take(&mut self.nodes[later].links) {
                self.link(
                    later,
                    match link.from {
                        from if from == node => GraphEdge {
                            from: heir,
                            measured: bequest.measured.compose(link.measured),
                            ..link
                        },
                        from => GraphEdge { from: from - usize::from(from > node), ..link },
                    },
                );
            }
        }
        Some(RemovedNode { node, heir, offset: self.nodes[heir].pose.between(retired.pose) })
    }

    /// Adds a link to the node `to`. Of two between the same nodes, the surer is kept.
    pub(super) fn link(&mut self, to: usize, link: GraphEdge) {
        let links = &mut self.nodes[to].links;
        match links.iter_mut().find(|known| known.from == link.from) {
            Some(known) if known.measured.position_sigma() > link.measured.position_sigma() => *known = link,
            Some(_) => {}
            None => links.push(link),
        }
    }
}
