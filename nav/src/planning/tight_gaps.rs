//! Preferring a wider way to a gap that the robot must creep through.
//!
//! The toll for such gaps only chooses the way. It is lifted along the way that is chosen, since controllers read the cost
//! to go as a distance.

use super::parameters::PLANNING;
use super::{CostToGo, SearchGrid, wavefront};
use crate::geometry::Vec2;
use crate::geometry::goal::Goal;
use crate::slicing::WorkBudget;

/// Makes the tight gaps on `route` dear if there is a better way than through them. True if there is.
pub async fn avoid(
    route: &CostToGo,
    ground: &mut SearchGrid,
    robot: Vec2,
    goal: &Goal,
    budget: &mut WorkBudget,
) -> bool {
    let (tuning, window) = (&PLANNING.inflation, ground.costs.window);
    let tightness = |distance: f64| {
        (1.0 - (distance - ground.body.half_width()) / tuning.tight_clearance).clamp(0.0, 1.0)
    };
    let is_a_gap = |place: &Vec2| {
        tightness(ground.field.distance_to(*place)) > 0.0
            && (place - robot).norm().min((place - goal.position).norm()) > ground.body.half_width()
    };
    let gaps: Vec<Vec2> = route.route_from(robot).map(|pose| pose.position).filter(is_a_gap).collect();
    let Some(ends) = ground.ends(goal).filter(|_| !gaps.is_empty() && ground.body.is_long()) else {
        return false;
    };
    budget.spend(3 * window.area()).await;
    let mut tolled = ground.costs.clone();
    for (index, cost) in tolled.cells.iter_mut().enumerate() {
        *cost += (tuning.tight_cost * tightness(ground.field.distance_at_cell(index)).powi(2)) as f32;
    }
    let best = wavefront::spread(&tolled, &ends.cells, robot, budget).await.steepest_way_down(&tolled, robot);
    let reach = ground.body.radius();
    if gaps.iter().all(|gap| best.iter().any(|pose| (pose.position - gap).norm() < reach)) {
        return false;
    }
    for place in best.iter().map(|pose| pose.position) {
        for index in window.cells_in(place.add_scalar(-reach), place.add_scalar(reach)) {
            tolled[index] = ground.costs[index];
        }
    }
    ground.costs = tolled;
    true
}
