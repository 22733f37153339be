//! How hard the going is for one vehicle, on as much of a terrain as it knows.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Terrain;
use crate::geometry::grid::{Grid, GridWindow};
use crate::geometry::{Pose, Vec2};

/// The tuning of traversability.
struct TraversabilityParameters {
    /// From this share of the steepest slope a metre costs more.
    steep_share: f64,
    /// At the steepest slope a metre costs this much more, m.
    max_slope_cost: f64,
    /// A robot that is on ground that is too steep may leave it within this distance, by ground that is no steeper, m.
    escape_distance: f64,
    /// The points that mark impassable ground are this share of the vehicle's radius apart.
    brink_spacing: f64,
    /// Those points are spaced wider if there would be more than this many from the robot to a side.
    max_brinks_per_side: f64,
    /// At a coarse cell's centre the two sides of a ridge cancel. So it is split up to this many ways along each side,
    /// to about the vehicle's width.
    max_splits: f64,
    /// Cells are split only as long as there are no more than this many.
    max_cells: f64,
    /// The robot looks about again when it has gone this share of its sight.
    refresh_share: f64,
    /// Smoother ground is looked for up to this share of the way to either side.
    detour_share: f64,
    /// Smoother ground is looked for no further than this to either side, m.
    max_detour: f64,
}

const TRAVERSABILITY: TraversabilityParameters = TraversabilityParameters {
    steep_share: 0.8,
    max_slope_cost: 8.0,
    escape_distance: 2.0,
    brink_spacing: 0.5,
    max_brinks_per_side: 40.0,
    max_splits: 6.0,
    max_cells: 4e6,
    refresh_share: 0.05,
    detour_share: 0.35,
    max_detour: 60.0,
};

/// What a vehicle can cross, and what it minds.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct TraversabilityLimits {
    /// The radius of the ground beneath the vehicle, m.
    pub radius: f64,
    /// The diameter of its wheels, m.
    pub wheel_diameter: f64,
    /// The rise in a metre beyond which ground is shut.
    pub max_slope: f64,
    /// The distance that a metre of unit roughness is worth, m.
    pub roughness_cost: f64,
    /// With this, only ground that has been so near is known, and the rest counts as flat, m.
    pub sight: Option<f64>,
}

impl TraversabilityLimits {
    /// Tahirovic and Magnani's (2013) measure (2.13): the spread of the heights beneath it, in wheel diameters.
    pub fn roughness(&self, terrain: &Terrain, point: Vec2) -> Option<f64> {
        terrain.unevenness(point, self.radius).map(|[_, spread]| spread / self.wheel_diameter)
    }
}

/// A clone shares the grids until one of the two sees more.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Traversability {
    pub(crate) terrain: Arc<Terrain>,
    rules: TraversabilityLimits,
    /// Each cell's slope and roughness: zero until it is known, and not a number where there is no data.
    known: Arc<Grid<[f32; 2]>>,
    looked_from: Option<Vec2>,
}

impl Traversability {
    /// What is known at the start.
    pub fn new(terrain: Arc<Terrain>, rules: TraversabilityLimits) -> Self {
        let GridWindow { origin, cell, columns, rows } = terrain.window();
        let split = (cell / (2.0 * rules.radius))
            .ceil()
            .min(TRAVERSABILITY.max_splits)
            .min((TRAVERSABILITY.max_cells / (columns * rows) as f64).sqrt())
            .max(1.0) as usize;
        let window =
            GridWindow { origin, cell: cell / split as f64, columns: columns * split, rows: rows * split };
        let mut traversability =
            Self { terrain, rules, known: Arc::new(Grid::filled(window, [0.0; 2])), looked_from: None };
        if rules.sight.is_none() {
            traversability.learn(0..window.area());
        }
        traversability
    }

    /// A copy that knows all of the terrain.
    #[must_use]
    pub fn in_full(&self) -> Self {
        let with_no_limit =
            |_| Self::new(self.terrain.clone(), TraversabilityLimits { sight: None, ..self.rules });
        self.rules.sight.map_or_else(|| self.clone(), with_no_limit)
    }

    /// Takes in the ground within sight of `place`.
    pub fn look_from(&mut self, place: Vec2) {
        let has_moved = |sight: &f64| {
            self.looked_from.is_none_or(|last| (last - place).norm() > TRAVERSABILITY.refresh_share * sight)
        };
        let (Some(sight), window) = (self.rules.sight.filter(has_moved), self.known.window) else {
            return;
        };
        // The cells that the ground in sight is interpolated from.
        let reach = sight + window.cell;
        let cells = window.cells_in(place.add_scalar(-reach), place.add_scalar(reach));
        self.learn(cells.filter(|&index| (window.centre(index) - place).norm() < reach));
        self.looked_from = Some(place);
    }

    fn learn(&mut self, cells: impl Iterator<Item = usize>) {
        let (window, known) = (self.known.window, Arc::make_mut(&mut self.known));
        for index in cells {
            let [slope, spread] =
                self.terrain.unevenness(window.centre(index), self.rules.radius).unwrap_or([f64::NAN; 2]);
            known[index] = [slope as f32, (spread / self.rules.wheel_diameter) as f32];
        }
    }

    fn measure(&self, point: Vec2, which: usize) -> Option<f64> {
        self.known.window.interpolate(point, |index| self.known.cells.get(index).map(|cell| cell[which]))
    }

    /// What a metre at `point` costs for its roughness, m.
    pub(crate) fn toll(&self, point: Vec2) -> f64 {
        self.rules.roughness_cost * self.measure(point, 1).unwrap_or(0.0)
    }

    /// False where it is too steep, or there is no data.
    pub fn is_open_at(&self, point: Vec2) -> bool {
        self.measure(point, 0).is_some_and(|slope| slope <= self.rules.max_slope)
    }

    /// As [`Terrain::slope_under`], as far as it is known.
    pub(crate) fn slope_under(&self, pose: Pose) -> Vec2 {
        if self.measure(pose.position, 0) == Some(0.0) {
            Vec2::zeros()
        } else {
            self.terrain.slope_under(pose)
        }
    }

    /// The edge of the shut ground within `reach` of a robot along each axis, as points that it must keep off as it
    /// would a wall. For a robot that is on such ground, they are the edge of what is worse still.
    pub fn untraversable_edges(&self, robot: Vec2, reach: f64) -> impl Iterator<Item = Vec2> + '_ {
        let spacing = (TRAVERSABILITY.brink_spacing * self.rules.radius)
            .max(reach / TRAVERSABILITY.max_brinks_per_side);
        let window = GridWindow::covering(robot.add_scalar(-reach), robot.add_scalar(reach), spacing);
        let underfoot = self.measure(robot, 0);
        let steepest =
            underfoot.filter(|it| *it > self.rules.max_slope).map_or(self.rules.max_slope, |it| it * 1.05);
        let is_open =
            move |place: Vec2| self.measure(place, 0).map_or(underfoot.is_none(), |slope| slope <= steepest);
        let is_a_brink = move |place: &Vec2| {
            let beside = [Vec2::x(), -Vec2::x(), Vec2::y(), -Vec2::y()].map(|side| place + side * spacing);
            !is_open(*place) && beside.into_iter().any(is_open)
        };
        (0..window.area()).map(move |index| window.centre(index)).filter(is_a_brink)
    }

    /// By how much the rise in a metre at `point` is over the limit, if it is.
    pub fn excess_slope(&self, point: Vec2) -> f64 {
        self.measure(point, 0).map_or(0.0, |slope| (slope - self.rules.max_slope).max(0.0))
    }

    /// What a metre in each cell costs more than on the flat, which is infinity where it is too steep or has no data.
    pub(crate) fn tolls(&self, window: GridWindow, robot: Vec2) -> Vec<f32> {
        let steepness_at = |place: Vec2| self.measure(place, 0).map(|slope| slope / self.rules.max_slope);
        let underfoot = steepness_at(robot).filter(|it| *it > 1.0).map_or(1.0, |it| it + 0.05);
        let toll = |place: Vec2| {
            let most = if (place - robot).norm() < TRAVERSABILITY.escape_distance { underfoot } else { 1.0 };
            let steepness = steepness_at(place).filter(|it| *it <= most)?;
            Some(
                self.toll(place)
                    + TRAVERSABILITY.max_slope_cost
                        * ((steepness - TRAVERSABILITY.steep_share).max(0.0)
                            / (1.0 - TRAVERSABILITY.steep_share))
                            .powi(2),
            )
        };
        (0..window.area())
            .map(|index| toll(window.centre(index)).map_or(f32::INFINITY, |toll| toll as f32))
            .collect()
    }

    /// How far to either side of a straight line of this `length` it is worth searching, m.
    pub(crate) fn worthwhile_detour(&self, length: f64) -> f64 {
        (TRAVERSABILITY.detour_share * length).min(TRAVERSABILITY.max_detour)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::costmap::obstacle_layer::ObstacleLayer;
    use crate::geometry::goal::Goal;
    use crate::planning::{NoRoute, PlannerKind, PlannerServer};
    use crate::testing::chair;

    const RULES: TraversabilityLimits = TraversabilityLimits {
        radius: 0.6,
        wheel_diameter: 0.5,
        max_slope: 0.45,
        roughness_cost: 10.0,
        sight: None,
    };

    fn terrain(height: impl Fn(Vec2) -> f64) -> Arc<Terrain> {
        Arc::new(Terrain::of(
            GridWindow::covering(Vec2::new(-5.0, -12.0), Vec2::new(25.0, 12.0), 0.5),
            height,
        ))
    }

    /// How far the route from the origin to (20, 0) strays from the straight line.
    fn detour(planner: &mut PlannerServer, traversability: &Traversability) -> Result<f64, NoRoute> {
        let mut map = ObstacleLayer::default();
        map.traversability = Some(traversability.clone());
        let route = planner.plan(&map, Pose::default(), &Goal::stop_at(Vec2::new(20.0, 0.0), None, 0.05))?;
        Ok(route.planned().iter().map(|pose| pose.position.y.abs()).fold(0.0, f64::max))
    }

    #[test]
    fn on_a_plane_the_roughness_is_that_of_a_sine_wave_round_the_rim() {
        let plane = terrain(|point| 0.3 * point.x + 100.0);
        let expected = 0.3 * 0.6 * (4.0_f64 / 9.0).sqrt() / 0.5;
        assert!((RULES.roughness(&plane, Vec2::new(3.3, 1.1)).unwrap() - expected).abs() < 1e-4);
        assert!((plane.slope_under(Pose::default()) - Vec2::new(0.3, 0.0)).norm() < 1e-4);
        assert_eq!(plane.height(Vec2::new(24.9, 0.0)), None);
    }

    #[test]
    fn a_plan_is_repaired_to_go_round_a_hill_once_that_is_in_sight() {
        let hill = terrain(|point| (-(point - Vec2::new(10.0, 0.0)).norm_squared() / 6.0).exp());
        for method in [PlannerKind::DStar, PlannerKind::EffortDStar] {
            let (mut planner, mut traversability) = (
                PlannerServer::new(method, chair().footprint, 0.25),
                Traversability::new(hill.clone(), TraversabilityLimits { sight: Some(6.0), ..RULES }),
            );
            assert!(detour(&mut planner, &traversability).unwrap() < 0.5);
            traversability.look_from(Vec2::new(8.0, 0.0));
            assert!(detour(&mut planner, &traversability).unwrap() > 3.0);
        }
    }

    #[test]
    fn a_step_of_one_cell_is_as_steep_as_it_is() {
        let step = terrain(|point| if point.x > 10.0 { 0.35 } else { 0.0 });
        assert!(
            !Traversability::new(step, TraversabilityLimits { radius: 0.25, ..RULES })
                .is_open_at(Vec2::new(10.0, 0.0))
        );
    }

    #[test]
    fn a_cliff_is_no_less_shut_for_standing_beside_it() {
        let traversability = Traversability::new(
            terrain(|point| if point.x > 1.5 { -0.8 } else { 0.0 }),
            TraversabilityLimits { radius: 0.3, ..RULES },
        );
        assert_eq!(
            detour(&mut PlannerServer::new(PlannerKind::Wavefront, chair().footprint, 0.1), &traversability),
            Err(NoRoute::WalledOff)
        );
    }

    #[test]
    fn a_cliff_and_a_strip_with_no_data_each_wall_the_goal_off() {
        for beyond in [5.0, f64::NAN] {
            let traversability = Traversability::new(
                terrain(|point| if (10.0..11.0).contains(&point.x) { beyond } else { 0.0 }),
                RULES,
            );
            assert_eq!(
                detour(
                    &mut PlannerServer::new(PlannerKind::Wavefront, chair().footprint, 0.25),
                    &traversability
                ),
                Err(NoRoute::WalledOff)
            );
        }
    }
}
