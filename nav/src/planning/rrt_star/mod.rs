//! The `rrt-star` and `effort-rrt-star` planners: one RRT*, over different edges.

mod edge_check;
mod funnels;
mod growth;
mod parameters;
mod sampler;
mod steering;
#[cfg(test)]
mod tests;

use amble_checkpoint::Checkpoint;
use edge_check::EdgeChecker;
use growth::{Tree, TreeSample};
use parameters::RRT_STAR;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use sampler::TreeSampler;
pub use steering::SteeringFunction;

use super::search_grid::GoalCells;
use super::{CostToGo, NoRoute, SearchGrid};
use crate::geometry::goal::Goal;
use crate::geometry::{Pose, Vec2};
use crate::slicing::WorkBudget;

/// The work of the first sample, in the units of a [`WorkBudget`]. Later ones meet more nodes.
const SAMPLE_WORK: usize = 3000;

/// Grows a tree from the robot for each plan. The last route's nodes go in first, so that it gives way only to a better.
pub struct RrtStar {
    link: SteeringFunction,
    samples: usize,
    random: ChaCha8Rng,
    kept: Vec<Pose>,
}

impl RrtStar {
    pub fn new(link: SteeringFunction, samples: usize) -> Self {
        Self { link, samples, random: ChaCha8Rng::seed_from_u64(0), kept: Vec::new() }
    }

    async fn grow<'a>(
        &mut self,
        ways: &'a EdgeChecker<'a>,
        reached: &[bool],
        robot: Pose,
        end: TreeSample,
        budget: &mut WorkBudget,
    ) -> Tree<'a> {
        let sampler = TreeSampler::new(ways.ground, reached, self.link, [robot.position, end.position]);
        let mut tree = Tree::new(ways, sampler.area(), robot, end);
        let inner = self.kept.iter().take(self.kept.len().saturating_sub(1)).skip(1);
        inner.fold(0, |last, &pose| tree.insert(pose.into(), &[last, 0]).unwrap_or(last));
        for sample in 0..self.samples.max(RRT_STAR.sampling.max_samples) {
            if sample >= self.samples && tree.cost().is_some() {
                break;
            }
            budget.spend(SAMPLE_WORK + sample).await;
            sampler.feed(&mut tree, &mut self.random);
        }
        tree
    }

    pub async fn search(
        &mut self,
        ground: &SearchGrid,
        robot: Pose,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<CostToGo, NoRoute> {
        let ends = ground.ends(goal).ok_or(NoRoute::GoalBlocked)?;
        let (ways, reached) = (
            EdgeChecker::new(ground, self.link, robot),
            ground.flood(Vec::from_iter(ground.costs.window.index_of(robot.position)), budget).await,
        );
        let end = where_to_end(&ways, &ends, &reached, robot.position, goal).ok_or(NoRoute::WalledOff)?;
        let tree = self.grow(&ways, &reached, robot, end, budget).await;
        self.kept = Some(tree.route()).filter(|nodes| !nodes.is_empty()).ok_or(NoRoute::NotFound)?;
        let edges = self.kept.windows(2).flat_map(|edge| self.link.trace(edge[0], edge[1], ways.step()));
        let planned: Vec<Pose> = [robot].into_iter().chain(edges).collect();
        let route = funnels::cost_to_go(&ways, &planned, (goal.position - end.position).norm(), budget).await;
        Ok(CostToGo { open_ended: ends.are_open, planned, branches: tree.branches(), ..route })
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.random);
        state.include(&mut self.kept);
    }
}

/// The goal itself, unless it is blocked or lies beyond the window. Then it is the handiest of the cells that will do.
fn where_to_end(
    ways: &EdgeChecker<'_>,
    ends: &GoalCells,
    reached: &[bool],
    robot: Vec2,
    goal: &Goal,
) -> Option<TreeSample> {
    let window = ways.ground.costs.window;
    if !ends.are_open && window.index_of(goal.position).is_some_and(|index| reached[index]) {
        let heading =
            goal.heading.filter(|heading| ways.rate_at(Pose::at(goal.position, *heading)).is_some());
        return Some(TreeSample { position: goal.position, heading: heading.map(crate::geometry::wrap) });
    }
    let by_way_of = |&(index, left): &(usize, f32)| f64::from(left) + (window.centre(index) - robot).norm();
    let (index, _) = ends
        .cells
        .iter()
        .filter(|(index, _)| reached[*index])
        .min_by(|a, b| by_way_of(a).total_cmp(&by_way_of(b)))?;
    Some(TreeSample { position: window.centre(*index), heading: None })
}
