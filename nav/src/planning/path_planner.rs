//! Planners that find a path, and the navigation function that is laid along it for the controllers.

use amble_checkpoint::Checkpoint;

use super::grid_search::{GridAlgorithm, GridSearch};
use super::parameters::PLANNING;
use super::{CostToGo, NoRoute, SearchGrid};
use crate::geometry::goal::Goal;
use crate::geometry::grid::Grid;
use crate::geometry::{Pose, Shape, Vec2};
use crate::maps::distance_field::DistanceField;
use crate::slicing::WorkBudget;

/// A global planner. All of it is in the map frame.
pub trait Planner: Send {
    /// The corners of a path from `start` to `goal`, or `None` if the costmap holds none. It may then be asked again
    /// with a wider costmap.
    ///
    /// It runs on the `route` actor's thread. For a run to replay, it must read no clock and seed its own random numbers.
    fn plan(&mut self, costmap: &Costmap<'_>, start: Pose, goal: Vec2) -> Option<Vec<Vec2>>;

    /// Includes all that changes as it runs, so that a replay can begin at a checkpoint.
    fn checkpoint(&mut self, _state: &mut Checkpoint) {}
}

/// What it costs to drive through each place, with the obstacles inflated by the robot's width.
pub struct Costmap<'a>(&'a Grid<f32>);

impl Costmap<'_> {
    /// The cost of a metre at `point`, which is 1 on open floor. `None` where the robot cannot be, or off the costmap.
    pub fn cost(&self, point: Vec2) -> Option<f64> {
        self.0.window.index_of(point).map(|index| f64::from(self.0[index])).filter(|cost| cost.is_finite())
    }

    /// The side of a cell, m.
    pub fn resolution(&self) -> f64 {
        self.0.window.cell
    }

    /// The lowest corner, and the highest.
    pub fn bounds(&self) -> [Vec2; 2] {
        [self.0.window.origin, self.0.window.far_corner()]
    }
}

/// A navigation function whose valley is the path that `planner` finds.
pub(super) async fn along_its_path(
    planner: &mut dyn Planner,
    grid: &mut SearchGrid,
    robot: Pose,
    goal: &Goal,
    budget: &mut WorkBudget,
) -> Result<CostToGo, NoRoute> {
    let (window, ends) = (grid.costs.window, grid.ends(goal).ok_or(NoRoute::GoalBlocked)?);
    // A goal beyond the costmap is left by the cell on its edge that lies most nearly on the way.
    let by_way_of = |&(cell, to_go): &(usize, f32)| {
        f64::from(to_go) + if ends.are_open { (window.centre(cell) - robot.position).norm() } else { 0.0 }
    };
    let end = ends.cells.iter().min_by(|a, b| by_way_of(a).total_cmp(&by_way_of(b)));
    let end = window.centre(end.ok_or(NoRoute::GoalBlocked)?.0);
    let corners = planner.plan(&Costmap(&grid.costs), robot, end).ok_or(NoRoute::WalledOff)?;
    if corners.iter().any(|corner| !corner.sum().is_finite() || window.index_of(*corner).is_none()) {
        return Err(NoRoute::PathOffTheCostmap);
    }
    let corners = [&[robot.position], corners.as_slice(), &[end]].concat();
    let points =
        corners.windows(2).flat_map(|pair| Shape::Segment(pair[0], pair[1]).outline(window.cell / 2.0));
    budget.spend(4 * window.area()).await;
    let path = DistanceField::new(window, points);
    for (index, cost) in grid.costs.cells.iter_mut().enumerate() {
        let off = (path.distance_at_cell(index) - window.cell).max(0.0);
        *cost += if off < PLANNING.cost_to_go.corridor_half_width {
            (PLANNING.cost_to_go.off_path_cost * off) as f32
        } else {
            f32::INFINITY
        };
    }
    GridSearch { engine: GridAlgorithm::Wave, effort: None }.search(grid, robot, goal, budget).await
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::planning::PlannerServer;
    use crate::testing::{chair, map_of};

    struct ByWayOf(Option<Vec2>);

    impl Planner for ByWayOf {
        fn plan(&mut self, _: &Costmap<'_>, _: Pose, _: Vec2) -> Option<Vec<Vec2>> {
            self.0.map(|corner| vec![corner])
        }
    }

    fn plan(corner: Option<Vec2>) -> Result<CostToGo, NoRoute> {
        let goal = Goal::stop_at(Vec2::new(6.0, 0.0), None, 0.05);
        PlannerServer::with(Box::new(ByWayOf(corner)), chair().footprint, 0.1).plan(
            &map_of(&[]),
            Pose::default(),
            &goal,
        )
    }

    #[test]
    fn the_route_keeps_to_the_planners_path_though_a_straight_line_is_open() {
        let corner = Vec2::new(3.0, 4.0);
        let route: Vec<Pose> = plan(Some(corner)).unwrap().route_from(Vec2::zeros()).collect();
        assert!(route.iter().any(|pose| (pose.position - corner).norm() < 0.5));
        assert!((route.last().unwrap().position - Vec2::new(6.0, 0.0)).norm() < 0.3);
    }

    #[test]
    fn no_path_and_a_wild_one_are_no_route() {
        assert!(plan(None).is_err());
        for wild in [Vec2::repeat(f64::NAN), Vec2::repeat(1e12)] {
            assert_eq!(plan(Some(wild)).err(), Some(NoRoute::PathOffTheCostmap));
        }
    }
}
