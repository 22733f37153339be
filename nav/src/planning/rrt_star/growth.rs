//! RRT* (Karaman and Frazzoli 2011) over a directed distance, as in Park's (2016) algorithms 1 to 3.

use super::SteeringFunction;
use super::edge_check::EdgeChecker;
use super::parameters::RRT_STAR;
use crate::geometry::grid::{Grid, GridWindow};
use crate::geometry::{Pose, Vec2};

struct TreeNode {
    pose: Pose,
    /// From the root, which is its own parent.
    cost: f64,
    parent: usize,
    children: Vec<usize>,
}

/// A place to add a node at, and its heading if that matters.
#[derive(Clone, Copy)]
pub struct TreeSample {
    pub position: Vec2,
    pub heading: Option<f64>,
}

impl From<Pose> for TreeSample {
    fn from(pose: Pose) -> Self {
        Self { position: pose.position, heading: Some(pose.heading) }
    }
}

/// An edge from a node.
#[derive(Clone, Copy)]
struct TreeEdge {
    from: usize,
    to: Pose,
    cost: f64,
}

pub struct Tree<'a> {
    ways: &'a EdgeChecker<'a>,
    /// The area in which samples fall, m2.
    area: f64,
    nodes: Vec<TreeNode>,
    buckets: Grid<Vec<(usize, Vec2)>>,
    goal: TreeSample,
    /// Each edge to the goal that has been the best.
    arrivals: Vec<TreeEdge>,
}

impl<'a> Tree<'a> {
    pub fn new(ways: &'a EdgeChecker<'a>, area: f64, root: Pose, goal: TreeSample) -> Self {
        let window = ways.ground.costs.window;
        let side = (window.area() as f64).sqrt() * window.cell / RRT_STAR.growth.buckets_per_side;
        let buckets =
            Grid::filled(GridWindow::covering(window.origin, window.far_corner(), side), Vec::new());
        let mut tree = Self { ways, area, nodes: Vec::new(), buckets, goal, arrivals: Vec::new() };
        tree.attach(TreeEdge { from: 0, to: root, cost: 0.0 });
        tree
    }

    /// The cost of the best route so far.
    pub fn cost(&self) -> Option<f64> {
        self.best_arrival().map(|edge| self.cost_by(edge))
    }

    /// The nodes of the best route, from the root to the goal. It is empty if there is none.
    pub fn route(&self) -> Vec<Pose> {
        let Some(arrival) = self.best_arrival() else { return Vec::new() };
        let back =
            std::iter::successors(Some(arrival.from), |&node| (node > 0).then(|| self.nodes[node].parent));
        let mut poses: Vec<Pose> =
            [arrival.to].into_iter().chain(back.map(|node| self.nodes[node].pose)).collect();
        poses.reverse();
        poses
    }

    pub fn branches(&self) -> Vec<[Vec2; 2]> {
        self.nodes.iter().map(|node| [self.nodes[node.parent].pose.position, node.pose.position]).collect()
    }

    /// Grows the nearest node a short way towards `sample`.
    pub fn extend_towards(&mut self, sample: Pose) {
        let (link, step) = (self.ways.link, self.ways.step());
        let nearest = self.nearest_to(sample);
        let from = self.nodes[nearest].pose;
        let site = if link == SteeringFunction::Effort {
            let offset = (sample.position - from.position)
                .cap_magnitude(RRT_STAR.growth.effort_step * self.effort_scale());
            Some(TreeSample { position: from.position + offset, heading: None })
        } else {
            let steps = ((RRT_STAR.growth.extension_share * self.area.sqrt())
                .max(RRT_STAR.growth.min_extension)
                / step) as usize;
            let clear = link
                .trace(from, sample, step)
                .take(steps)
                .take_while(|pose| self.ways.rate_at(*pose).is_some());
            clear.skip(1).last().map(TreeSample::from)
        };
        site.into_iter().for_each(|site| _ = self.insert(site, &[nearest]));
    }

    /// Adds a node beneath the best of its neighbours and `also`, and gives it those that it is the better way to.
    pub fn insert(&mut self, site: TreeSample, also: &[usize]) -> Option<usize> {
        let reach = self.neighbourhood();
        let near: Vec<(usize, f64)> = self.within(site.position, reach).collect();
        let edge = self.best_edge_to(site, &near, reach, also)?;
        let new = self.attach(edge);
        let (pose, cost) = (edge.to, self.nodes[new].cost);
        for (node, apart) in near {
            let saving = self.nodes[node].cost - cost;
            let (to, link) = (self.nodes[node].pose, self.ways.link);
            if apart < saving
                && link.distance(pose, to) < self.dearest_edge(reach).min(saving)
                && let Some(edge) = self.ways.cost(pose, to, saving)
            {
                self.reconnect(node, new, cost + edge);
            }
        }
        Some(new)
    }

    fn best_edge_to(
        &self,
        site: TreeSample,
        near: &[(usize, f64)],
        reach: f64,
        also: &[usize],
    ) -> Option<TreeEdge> {
        let checked = |from: usize, to: Pose, best: Option<TreeEdge>| {
            let most = best.map_or(f64::INFINITY, |best| self.cost_by(best)) - self.nodes[from].cost;
            self.ways.cost(self.nodes[from].pose, to, most).map(|cost| TreeEdge { from, to, cost }).or(best)
        };
        let best = also.iter().fold(None, |best, &from| checked(from, self.pose_at(site, from), best));
        let to_beat = best.map_or(f64::INFINITY, |best| self.cost_by(best));
        let candidates =
            near.iter().filter(|(from, apart)| self.nodes[*from].cost + apart < to_beat).map(|&(from, _)| {
                let to = self.pose_at(site, from);
                TreeEdge { from, to, cost: self.ways.link.distance(self.nodes[from].pose, to) }
            });
        let mut candidates: Vec<TreeEdge> = candidates
            .filter(|it| it.cost < self.dearest_edge(reach) && self.cost_by(*it) < to_beat)
            .collect();
        candidates.sort_unstable_by(|a, b| self.cost_by(*a).total_cmp(&self.cost_by(*b)));
        candidates
            .into_iter()
            .take(RRT_STAR.growth.max_parents)
            .fold(best, |best, edge| checked(edge.from, edge.to, best))
    }

    /// Also tries the goal from there, however far it is.
    fn attach(&mut self, TreeEdge { from, to: pose, cost }: TreeEdge) -> usize {
        let (new, cost) = (self.nodes.len(), self.nodes.get(from).map_or(0.0, |it| it.cost) + cost);
        self.nodes.get_mut(from).into_iter().for_each(|parent| parent.children.push(new));
        self.nodes.push(TreeNode { pose, cost, parent: from, children: Vec::new() });
        let bucket = self.buckets.window.index_of(pose.position);
        bucket.into_iter().for_each(|bucket| self.buckets[bucket].push((new, pose.position)));
        let (to, most) = (self.pose_at(self.goal, new), self.cost().unwrap_or(f64::INFINITY) - cost);
        self.arrivals.extend(self.ways.cost(pose, to, most).map(|cost| TreeEdge { from: new, to, cost }));
        new
    }

    fn reconnect(&mut self, node: usize, parent: usize, cost: f64) {
        let (old, saving) =
            (std::mem::replace(&mut self.nodes[node].parent, parent), self.nodes[node].cost - cost);
        self.nodes[old].children.retain(|child| *child != node);
        self.nodes[parent].children.push(node);
        let mut beneath = vec![node];
        while let Some(node) = beneath.pop() {
            self.nodes[node].cost -= saving;
            beneath.extend(&self.nodes[node].children);
        }
    }

    fn nearest_to(&self, sample: Pose) -> usize {
        let (mut reach, mut best) = (self.buckets.window.cell, (0, f64::INFINITY));
        // No distance is less than the straight line, so nothing beyond the best so far can be nearer.
        loop {
            for (node, apart) in self.within(sample.position, reach) {
                if apart < best.1 {
                    let link = self.ways.link;
                    let distance = if link == SteeringFunction::Effort {
                        apart
                    } else {
                        link.distance(self.nodes[node].pose, sample)
                    };
                    best = if distance < best.1 { (node, distance) } else { best };
                }
            }
            if best.1 <= reach {
                return best.0;
            }
            reach = best.1.min(3.0 * reach);
        }
    }

    /// The nodes within a straight line of `reach`, each with that line's length.
    fn within(&self, point: Vec2, reach: f64) -> impl Iterator<Item = (usize, f64)> + '_ {
        let buckets = self.buckets.window.cells_in(point.add_scalar(-reach), point.add_scalar(reach));
        let nodes = buckets
            .flat_map(|bucket| &self.buckets[bucket])
            .map(move |(node, at)| (*node, (at - point).norm_squared()));
        nodes
            .filter(move |(_, squared)| *squared <= reach * reach)
            .map(|(node, squared)| (node, squared.sqrt()))
    }

    fn neighbourhood(&self) -> f64 {
        let nodes = (self.nodes.len() + 2) as f64;
        let shrinking = RRT_STAR.growth.gamma * (self.area * nodes.ln() / nodes).cbrt();
        if self.ways.link == SteeringFunction::Effort {
            shrinking.min(RRT_STAR.growth.effort_neighbourhood * self.effort_scale())
        } else {
            shrinking
        }
    }

    /// Park's neighbours are near by his own distance, and Quillen's by the straight line alone.
    fn dearest_edge(&self, reach: f64) -> f64 {
        if self.ways.link == SteeringFunction::Effort { f64::INFINITY } else { reach }
    }

    fn effort_scale(&self) -> f64 {
        (self.area.sqrt() / RRT_STAR.growth.effort_area_side).max(1.0)
    }

    fn pose_at(&self, TreeSample { position, heading }: TreeSample, from: usize) -> Pose {
        heading.map_or_else(
            || self.ways.link.arriving(self.nodes[from].pose, position),
            |heading| Pose { position, heading },
        )
    }

    fn cost_by(&self, edge: TreeEdge) -> f64 {
        self.nodes[edge.from].cost + edge.cost
    }

    fn best_arrival(&self) -> Option<TreeEdge> {
        self.arrivals.iter().copied().min_by(|a, b| self.cost_by(*a).total_cmp(&self.cost_by(*b)))
    }
}
