//! A cost to go from a tree's route, as the composition of funnels of Park (2016), 4.4.1.
//!
//! From a place whose curve to a pose of the route is clear, it is that curve's cost and then the rest of the route.

use super::edge_check::EdgeChecker;
use super::parameters::RRT_STAR;
use crate::geometry::Pose;
use crate::geometry::grid::Grid;
use crate::planning::{CostToGo, wavefront};
use crate::slicing::WorkBudget;

/// `left` is what is still to go from the end of `route`, whose poses are [`EdgeChecker::step`] apart.
pub async fn cost_to_go(
    ways: &EdgeChecker<'_>,
    route: &[Pose],
    left: f64,
    budget: &mut WorkBudget,
) -> CostToGo {
    let (ground, window) = (&ways.ground.costs, ways.ground.costs.window);
    let mut costs = Grid::filled(window, f32::INFINITY);
    let [spacing, covered] = [RRT_STAR.funnels.spacing, RRT_STAR.funnels.covered_length]
        .map(|metres| (metres / ways.step()).ceil() as usize);
    let mut to_go = left;
    for (number, &pose) in route.iter().enumerate().rev() {
        let Some(own) = window.index_of(pose.position).filter(|&index| ground[index].is_finite()) else {
            continue;
        };
        to_go += route.get(number + 1).map_or(0.0, |next| (next.position - pose.position).norm())
            * f64::from(ground[own]);
        let short_by = (pose.position - window.centre(own)).dot(&pose.frame().ahead);
        costs[own] = costs[own].min((to_go + short_by).abs() as f32);
        if number <= covered && (route.len() - 1 - number).is_multiple_of(spacing) {
            lay_funnel(ways, pose, to_go, &mut costs);
        }
    }
    budget.spend(2 * window.area()).await;
    let dearer = Grid {
        window,
        cells: ground.cells.iter().map(|cost| cost * RRT_STAR.funnels.outside_cost).collect(),
    };
    let robot = route.first().map_or(window.origin, |pose| pose.position);
    let starts: Vec<_> = costs.cells.into_iter().enumerate().filter(|(_, cost)| cost.is_finite()).collect();
    wavefront::spread(&dearer, &starts, robot, budget).await.finish(&dearer)
}

fn lay_funnel(ways: &EdgeChecker<'_>, target: Pose, to_go: f64, costs: &mut Grid<f32>) {
    let (window, frame, reach) = (costs.window, target.frame(), RRT_STAR.funnels.length);
    for index in window.cells_in(target.position.add_scalar(-reach), target.position.add_scalar(reach)) {
        let (local, most) = (frame.to_local(window.centre(index)), f64::from(costs[index]) - to_go);
        if local.x < 0.0 && local.norm() < reach.min(most) && ways.ground.costs[index].is_finite() {
            let cost = ways.cost(ways.link.setting_off(window.centre(index), target), target, most);
            cost.into_iter().for_each(|cost| costs[index] = (to_go + cost) as f32);
        }
    }
}
