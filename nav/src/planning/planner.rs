//! What every planner shares: choosing how much of the map to search, and widening that when it holds no way.

use amble_checkpoint::Checkpoint;

use super::grid_search::{GridAlgorithm, GridSearch};
use super::parameters::PLANNING;
use super::path_planner::{Planner, along_its_path};
use super::rrt_star::{RrtStar, SteeringFunction};
use super::search_grid::SearchGrid;
use super::stale_obstacles::{PlanningHistory, StaleObstaclePolicy};
use super::{CostToGo, EffortModel, KeepSide, NoRoute};
use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::goal::Goal;
use crate::geometry::grid::{Grid, GridWindow};
use crate::geometry::{Footprint, Pose, Vec2};
use crate::slicing::{WorkBudget, at_once};

/// The ways of finding a route.
#[derive(Clone, Copy, Debug)]
pub enum PlannerKind {
    /// A smooth navigation function.
    Wavefront,
    /// A navigation function of control effort, whose routes arrive along the goal's heading.
    Effort(EffortModel),
    /// A* from cell to cell.
    AStar,
    /// D*, which repairs its last plan.
    DStar,
    /// D* over the least control energy.
    EffortDStar,
    /// RRT* with this kind of edge, and this many samples for each plan.
    RrtStar(SteeringFunction, usize),
}

/// One method of finding a route over the ground that the [`PlannerServer`] has chosen.
enum RouteSearch {
    Grid(GridSearch),
    Tree(Box<RrtStar>),
    Path(Box<dyn Planner>),
}

impl RouteSearch {
    /// It may make cells dearer, or shut them, as it learns more about them.
    async fn search(
        &mut self,
        ground: &mut SearchGrid,
        robot: Pose,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<CostToGo, NoRoute> {
        match self {
            Self::Grid(grid) => grid.search(ground, robot, goal, budget).await,
            Self::Path(planner) => along_its_path(planner.as_mut(), ground, robot, goal, budget).await,
            Self::Tree(tree) => tree.search(ground, robot, goal, budget).await,
        }
    }

    /// The largest window that it has the memory for.
    fn most_cells(&self) -> usize {
        if let Self::Grid(grid) = self { grid.most_cells() } else { PLANNING.window.max_cells }
    }
}

/// What a planner of any kind is set up with.
#[derive(Clone)]
pub(super) struct PlannerSettings {
    pub body: Footprint,
    /// The side of a cell, m.
    pub cell: f64,
    pub keep: KeepSide,
}

impl PlannerSettings {
    /// A wavefront planner with these settings.
    pub fn wavefront(&self) -> PlannerServer {
        PlannerServer::new(PlannerKind::Wavefront, self.body.clone(), self.cell).keeping(self.keep)
    }
}

/// Finds routes by one method, on a grid that covers only as much of the map as they need. All is in the map frame.
pub struct PlannerServer {
    pub(super) settings: PlannerSettings,
    /// As [`SearchGrid::ends_anywhere_near`].
    pub(super) ends_anywhere_near: bool,
    search: RouteSearch,
    /// The last goal, and the box searched for it. The box never shrinks, or the route could flip as it did.
    searched: Option<(Vec2, Vec2, Vec2)>,
    trip: Option<PlanningHistory>,
}

impl PlannerServer {
    /// A planner for one trip of `body`, on cells of side `cell`.
    pub fn new(method: PlannerKind, body: Footprint, cell: f64) -> Self {
        let on_the_grid = |engine, effort| RouteSearch::Grid(GridSearch { engine, effort });
        let search = match method {
            PlannerKind::Wavefront => on_the_grid(GridAlgorithm::Wave, None),
            PlannerKind::Effort(effort) => on_the_grid(GridAlgorithm::Wave, Some(effort)),
            PlannerKind::AStar => on_the_grid(GridAlgorithm::AStar, None),
            PlannerKind::DStar => on_the_grid(GridAlgorithm::DStar(Box::default()), None),
            PlannerKind::EffortDStar => {
                on_the_grid(GridAlgorithm::DStar(Box::default()), Some(EffortModel::MinimumEnergy))
            }
            PlannerKind::RrtStar(link, samples) => RouteSearch::Tree(Box::new(RrtStar::new(link, samples))),
        };
        Self::of(search, body, cell)
    }

    /// A server for one trip, round a planner that finds paths.
    pub fn with(planner: Box<dyn Planner>, body: Footprint, cell: f64) -> Self {
        Self::of(RouteSearch::Path(planner), body, cell)
    }

    fn of(search: RouteSearch, body: Footprint, cell: f64) -> Self {
        let settings = PlannerSettings { body, cell, keep: KeepSide::Middle };
        Self { settings, ends_anywhere_near: false, search, searched: None, trip: None }
    }

    /// The same planner, keeping to this side.
    #[must_use]
    pub fn keeping(mut self, keep: KeepSide) -> Self {
        self.settings.keep = keep;
        self
    }

    /// The cost to go to `goal`, from `robot` and from the places round its route.
    pub fn plan(&mut self, map: &ObstacleLayer, robot: Pose, goal: &Goal) -> Result<CostToGo, NoRoute> {
        at_once(self.plan_in_slices(map, robot, goal, &mut WorkBudget::default()))
    }

    /// Plans in slices, so that a long plan misses no deadline.
    pub async fn plan_in_slices(
        &mut self,
        map: &ObstacleLayer,
        robot: Pose,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<CostToGo, NoRoute> {
        let mut trip = self.trip.unwrap_or(PlanningHistory::beginning(map.now));
        let usual = self.plan_through(trip.usual_doubt(), map, robot, goal, budget).await;
        trip.note(map.now, usual.is_ok());
        self.trip = Some(trip);
        match (usual, trip.last_resort(map.now)) {
            (Err(why @ (NoRoute::WalledOff | NoRoute::GoalBlocked | NoRoute::NotFound)), doubt)
                if has_doubts(map, doubt) =>
            {
                self.plan_through(doubt, map, robot, goal, budget).await.map(optimistic).or(Err(why))
            }
            (usual, _) => usual,
        }
    }

    /// Plans as if what `doubt` covers could be crossed, at a price.
    pub(super) async fn plan_through(
        &mut self,
        doubt: StaleObstaclePolicy,
        map: &ObstacleLayer,
        robot: Pose,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<CostToGo, NoRoute> {
        let is_far = goal.passing_speed.is_none()
            && (goal.position - robot.position).norm() > PLANNING.stale.min_goal_distance;
        let route = match self.search_ever_wider(doubt, map, robot, goal, budget).await {
            Err(NoRoute::GoalBlocked)
                if map.traversability.as_ref().is_some_and(|it| !it.is_open_at(goal.position)) =>
            {
                Err(NoRoute::GoalOffTheTerrain)
            }
            Err(NoRoute::GoalBlocked) if is_far => {
                let mut hoped = map.clone();
                hoped.forget_sighted(goal.position, 2.0 * self.settings.body.radius());
                let route = self.search_ever_wider(doubt, &hoped, robot, goal, budget).await;
                route.map(optimistic).or(Err(NoRoute::GoalBlocked))
            }
            found => found,
        };
        Ok(CostToGo { traversability: map.traversability.clone(), keep: self.settings.keep, ..route? })
    }

    /// Plans for a point that may cross any cell that is `passable`, as in a benchmark.
    pub fn plan_on_cells(
        &mut self,
        passable: &Grid<bool>,
        robot: Pose,
        goal: &Goal,
    ) -> Result<CostToGo, NoRoute> {
        at_once(self.search.search(
            &mut SearchGrid::of_cells(passable),
            robot,
            goal,
            &mut WorkBudget::default(),
        ))
    }

    async fn search_ever_wider(
        &mut self,
        doubt: StaleObstaclePolicy,
        map: &ObstacleLayer,
        pose: Pose,
        goal: &Goal,
        budget: &mut WorkBudget,
    ) -> Result<CostToGo, NoRoute> {
        let (robot, target) = (pose.position, goal.position);
        let least = PLANNING.window.min_cells_round_robot * self.settings.cell;
        let earlier = self.searched.filter(|(goal, ..)| *goal == target);
        let mut margin = map
            .traversability
            .as_ref()
            .map_or(0.0, |traversability| traversability.worthwhile_detour((target - robot).norm()))
            .max(PLANNING.window.initial_margin)
            .max(least);
        let (mut low, mut high) = match earlier {
            Some((_, low, high)) => {
                let reach = least.max(PLANNING.window.initial_margin / 2.0);
                (low.inf(&robot.add_scalar(-reach)), high.sup(&robot.add_scalar(reach)))
            }
            None => (robot.inf(&target).add_scalar(-margin), robot.sup(&target).add_scalar(margin)),
        };
        let (lowest, highest) = worth_searching(map, robot, target);
        let (lowest, highest) =
            (lowest.inf(&robot.add_scalar(-least)), highest.sup(&robot.add_scalar(least)));
        let mut area_before = 0;
        loop {
            let window = GridWindow::covering(low.sup(&lowest), high.inf(&highest), self.settings.cell);
            if window.area() > self.search.most_cells()
                || (target - robot).norm() > PLANNING.window.max_goal_distance
            {
                return Err(NoRoute::TooFar);
            }
            // A registered planner may find no path even when there is nothing more to search.
            if std::mem::replace(&mut area_before, window.area()) == window.area() {
                return Err(NoRoute::WalledOff);
            }
            let mut ground =
                SearchGrid::of(map, doubt, window, &self.settings.body, self.settings.keep, robot, budget)
                    .await;
            ground.ends_anywhere_near = self.ends_anywhere_near;
            match self.search.search(&mut ground, pose, goal, budget).await {
                Err(NoRoute::WalledOff) if ground.might_be_got_round(robot, goal, budget).await => {}
                found => return found.inspect(|_| self.searched = Some((target, low, high))),
            }
            (low, high, margin) = (low.add_scalar(-margin), high.add_scalar(margin), 2.0 * margin);
        }
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.searched);
        state.include(&mut self.trip);
        state.include(&mut self.ends_anywhere_near);
        match &mut self.search {
            RouteSearch::Grid(GridSearch { engine: GridAlgorithm::DStar(kept), .. }) => state.include(kept),
            RouteSearch::Grid(_) => {}
            RouteSearch::Tree(tree) => tree.checkpoint(state),
            RouteSearch::Path(planner) => planner.checkpoint(state),
        }
    }
}

fn optimistic(route: CostToGo) -> CostToGo {
    CostToGo { is_optimistic: true, ..route }
}

pub(super) fn has_doubts(map: &ObstacleLayer, doubt: StaleObstaclePolicy) -> bool {
    let mut beliefs = map.bounds().into_iter().flat_map(|(low, high)| map.beliefs_around(low, high));
    beliefs.any(|(_, layer, seen_at)| doubt.covers(layer, seen_at))
}

/// The corners of the box outside which all is open ground.
fn worth_searching(map: &ObstacleLayer, robot: Vec2, target: Vec2) -> (Vec2, Vec2) {
    let with = |(low, high): (Vec2, Vec2), (from, to): (Vec2, Vec2)| {
        (
            low.inf(&from.add_scalar(-PLANNING.window.margin_round_known)),
            high.sup(&to.add_scalar(PLANNING.window.margin_round_known)),
        )
    };
    let known = map
        .bounds()
        .into_iter()
        .chain(map.traversability.as_ref().map(|traversability| traversability.terrain.bounds()));
    let ground = known.fold(
        (
            robot.add_scalar(-PLANNING.window.margin_round_robot),
            robot.add_scalar(PLANNING.window.margin_round_robot),
        ),
        with,
    );
    // A goal is kept well inside the search or well outside it, so that it can be come at from any side.
    let is_near = (target.sup(&ground.0).inf(&ground.1) - target).norm() < PLANNING.window.margin_round_known;
    if is_near { with(ground, (target, target)) } else { ground }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::geometry::{Shape, bearing, direction, wrap};
    use crate::slicing::SlicedWork;
    use crate::testing::{chair, distance_to, map_of, room, walls};

    fn plan(world: &[Shape], robot: Vec2, goal: Vec2) -> Result<CostToGo, NoRoute> {
        PlannerServer::new(PlannerKind::Wavefront, chair().footprint, 0.1).plan(
            &map_of(world),
            Pose::at(robot, 0.0),
            &Goal::stop_at(goal, None, 0.05),
        )
    }

    #[test]
    fn in_the_open_it_is_the_straight_line_at_any_angle() {
        for degrees in (0..360).step_by(7) {
            let robot = direction(f64::from(degrees).to_radians()) * 8.0;
            let route = plan(&[], robot, Vec2::zeros()).unwrap();
            assert!((route.at(robot).unwrap() / 8.0 - 1.0).abs() < 0.02);
            assert!(wrap(route.way_on(robot).unwrap() - bearing(-robot)).abs() < 0.06);
        }
    }

    #[test]
    fn among_random_posts_the_slope_always_leads_to_the_goal() {
        let mut random = ChaCha8Rng::seed_from_u64(2);
        for _ in 0..30 {
            let mut post = || {
                Shape::Disc(Vec2::new(random.random_range(1.5..10.5), random.random_range(-4.0..4.0)), 0.3)
            };
            let (posts, goal): (Vec<_>, _) = ((0..20).map(|_| post()).collect(), Vec2::new(12.0, 0.0));
            let route: Vec<_> =
                plan(&posts, Vec2::zeros(), goal).unwrap().route_from(Vec2::zeros()).collect();
            assert!((route.last().unwrap().position - goal).norm() < 0.25);
            assert!(route.iter().all(|pose| distance_to(&posts, pose.position) > 0.3));
        }
    }

    #[test]
    fn a_real_door_is_open_at_any_angle_and_a_narrow_one_is_shut() {
        for turn in 0..30 {
            let frame = Pose::new(0.013 * f64::from(turn), 0.0, 0.11 * f64::from(turn)).frame();
            let through = |width: f64| {
                let outer = room(&[[-4.0, -3.0], [4.0, -3.0], [4.0, 3.0], [-4.0, 3.0]]);
                let world =
                    [outer, walls(&[[0.0, -3.0, 0.0, -width / 2.0], [0.0, width / 2.0, 0.0, 3.0]])].concat();
                let turned = world.into_iter().flat_map(|shape| shape.outline(0.02));
                let turned: Vec<_> = turned.map(|point| Shape::Disc(frame.to_parent(point), 0.0)).collect();
                plan(&turned, frame.to_parent(Vec2::new(-2.0, 1.0)), frame.to_parent(Vec2::new(2.0, 1.0)))
                    .err()
            };
            assert_eq!((through(0.813), through(0.55)), (None, Some(NoRoute::WalledOff)));
        }
    }

    #[test]
    fn of_two_like_doors_it_lines_up_for_the_one_that_it_takes() {
        let outer = room(&[[-5.0, -5.0], [5.0, -5.0], [5.0, 5.0], [-5.0, 5.0]]);
        let wall = walls(&[[0.0, -5.0, 0.0, -3.0], [0.0, -2.1, 0.0, 2.1], [0.0, 3.0, 0.0, 5.0]]);
        let world = [outer, wall].concat();
        for step in -5..=5 {
            let robot = Vec2::new(-1.0, 0.1 * f64::from(step));
            let route = plan(&world, robot, Vec2::new(1.0, 0.0)).unwrap();
            let door = route.doors[0].middle.position;
            assert!(
                route.route_from(robot).any(|pose| (pose.position - door).norm() < 0.2),
                "from {robot:?}"
            );
        }
    }

    #[test]
    fn a_corner_that_only_a_disc_could_turn_is_gone_round_or_given_up() {
        // A passage that turns left, from the room at the origin to the one at the goal.
        let corner = |width: f64| {
            let (near, far) = (width / 2.0, 5.0 + width / 2.0);
            let sides = [
                [2.0, -near, far, -near],
                [far, -near, far, 3.0],
                [2.0, near, far - width, near],
                [far - width, near, far - width, 3.0],
            ];
            let fronts = [
                [2.0, -3.0, 2.0, -near],
                [2.0, near, 2.0, 3.0],
                [2.0, 3.0, far - width, 3.0],
                [far, 3.0, 9.0, 3.0],
            ];
            walls(&[sides, fronts].concat())
        };
        let (goal, back) = (Vec2::new(5.0, 5.0), walls(&[[2.0, 3.0, -6.0, 3.0], [2.0, -3.0, -6.0, -3.0]]));
        let goes_round = |width: f64| {
            let route = plan(&[corner(width), back.clone()].concat(), Vec2::zeros(), goal).unwrap();
            route.route_from(Vec2::zeros()).any(|pose| pose.position.x < -5.0)
        };
        assert_eq!([0.76, 1.05].map(goes_round), [true, false]);
        let shut_in = [corner(0.76), back, walls(&[[-6.0, -3.0, -6.0, 3.0]])].concat();
        assert_eq!(plan(&shut_in, Vec2::zeros(), goal).err(), Some(NoRoute::WalledOff));
    }

    #[test]
    fn the_search_widens_until_it_gets_round_a_long_wall() {
        let route = plan(&walls(&[[1.0, -20.0, 1.0, 20.0]]), Vec2::zeros(), Vec2::new(2.0, 0.0)).unwrap();
        assert!((40.0..46.0).contains(&route.at(Vec2::zeros()).unwrap()));
    }

    #[test]
    fn a_goal_far_across_open_ground_needs_only_the_cells_round_what_has_been_seen() {
        let (fence, goal) = (walls(&[[3.0, -2.0, 3.0, 12.0]]), Vec2::new(900.0, 300.0));
        let route = plan(&fence, Vec2::zeros(), goal).unwrap();
        assert!(
            route.costs.cells.len() < 100_000
                && (1.0..5.0).contains(&(route.at(Vec2::zeros()).unwrap() - goal.norm()))
        );
        assert!(route.route_from(Vec2::zeros()).any(|pose| pose.position.y < -2.3));
    }

    #[test]
    fn a_plan_across_a_large_map_takes_many_slices_and_gives_the_same_costs() {
        let fence = room(&[[-2.0, -2.0], [100.0, -2.0], [100.0, 100.0], [-2.0, 100.0]]);
        let map = map_of(&[fence, walls(&[[50.0, -2.0, 50.0, 95.0]])].concat());
        let goal = Goal::stop_at(Vec2::new(98.0, 2.0), None, 0.05);
        for method in [PlannerKind::Wavefront, PlannerKind::AStar, PlannerKind::DStar] {
            let (planner, map_copy) =
                (move || PlannerServer::new(method, chair().footprint, 0.1), map.clone());
            let mut work = SlicedWork::new(async move {
                planner().plan_in_slices(&map_copy, Pose::default(), &goal, &mut WorkBudget::default()).await
            });
            let mut slices = 1;
            let sliced = loop {
                match work.advance() {
                    Ok(route) => break route.unwrap(),
                    Err(rest) => (work, slices) = (rest, slices + 1),
                }
            };
            let whole = planner().plan(&map, Pose::default(), &goal).unwrap();
            assert!(
                slices > 4 && sliced.at(Vec2::zeros()) == whole.at(Vec2::zeros()),
                "{method:?}: {slices}"
            );
            // Round the wall's end it is 212 m in straight lines, and 229 m in a grid's eight directions.
            assert!((211.0..235.0).contains(&whole.at(Vec2::zeros()).unwrap()), "{method:?}");
        }
    }

    #[test]
    fn hopeless_goals_are_refused_with_their_reason() {
        let cupboard = room(&[[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]);
        assert_eq!(plan(&cupboard, Vec2::zeros(), Vec2::new(5.0, 0.0)).err(), Some(NoRoute::WalledOff));
        assert_eq!(plan(&cupboard, Vec2::zeros(), Vec2::new(0.95, 0.0)).err(), Some(NoRoute::GoalBlocked));
        assert_eq!(plan(&[], Vec2::zeros(), Vec2::repeat(1e5)).err(), Some(NoRoute::TooFar));
    }
}
