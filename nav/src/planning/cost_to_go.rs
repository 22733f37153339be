//! A navigation function: the cost from any place to the goal, whose slope leads there.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::effort::STEPS;
use super::parameters::PLANNING;
use super::{Door, KeepSide};
use crate::geometry::grid::Grid;
use crate::geometry::{Pose, Vec2, bearing, direction};
use crate::maps::terrain::Traversability;

/// In a goal's cell, and where the body does not fit.
pub(super) const NO_STEP: u8 = u8::MAX;

/// Costs at cell centres, in metres of open floor, and infinity where there is none.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct CostToGo {
    pub(super) costs: Grid<f32>,
    /// For a field of effort, the step by which each cell is left. Its slope would cut across the turns that it paid for.
    pub(super) steps: Vec<u8>,
    /// True if the goal lies outside the window.
    pub(super) open_ended: bool,
    pub(super) doors: Vec<Door>,
    /// The planner's own way from where the robot was: from cell to cell, or along the edges of a tree.
    pub(super) planned: Vec<Pose>,
    /// The ends of each edge of the tree, if one was grown.
    pub(super) branches: Vec<[Vec2; 2]>,
    /// What was known of the terrain.
    pub(crate) traversability: Option<Traversability>,
    /// True if it leads through an obstacle that may have gone.
    pub(super) is_optimistic: bool,
    /// True if it is best driven backwards.
    pub(crate) is_reversed: bool,
    pub(crate) keep: KeepSide,
}

impl CostToGo {
    pub(super) fn new(costs: Grid<f32>, steps: Vec<u8>) -> Self {
        let (doors, planned, branches, traversability, keep) = Default::default();
        let [open_ended, is_optimistic, is_reversed] = [false; 3];
        Self {
            costs,
            steps,
            open_ended,
            doors,
            planned,
            branches,
            traversability,
            is_optimistic,
            is_reversed,
            keep,
        }
    }

    /// The cost from `point`, interpolated, or `None` in an obstacle and far off the route.
    #[inline]
    pub fn at(&self, point: Vec2) -> Option<f64> {
        self.costs.window.interpolate(point, |index| self.costs.cells.get(index).copied())
    }

    /// The costs, for drawing.
    pub fn grid(&self) -> &Grid<f32> {
        &self.costs
    }

    /// The planner's own way from where the robot was.
    pub fn planned(&self) -> &[Pose] {
        &self.planned
    }

    /// The ends of each edge of the tree, if one was grown.
    pub fn branches(&self) -> &[[Vec2; 2]] {
        &self.branches
    }

    pub(super) fn step_from(&self, index: usize) -> Option<Vec2> {
        let [x, y] = STEPS.get(usize::from(*self.steps.get(index)?))?;
        Some(Vec2::new(*x as f64, *y as f64) * self.costs.window.cell)
    }

    /// The heading that leads on from `point`.
    pub(crate) fn way_on(&self, point: Vec2) -> Option<f64> {
        let here = self.at(point)?;
        if let Some(heading) = self.doors.iter().find_map(|door| door.way_on(point)) {
            return Some(heading);
        }
        let fall = |axis: Vec2| {
            let step = axis * self.costs.window.cell;
            self.at(point - step).unwrap_or(here) - self.at(point + step).unwrap_or(here)
        };
        Some(bearing(Vec2::new(fall(Vec2::x()), fall(Vec2::y()))))
    }

    /// The way that the robot should face at `point`.
    pub(crate) fn heading_at(&self, point: Vec2) -> Option<f64> {
        self.way_on(point).map(|way_on| if self.is_reversed { way_on + PI } else { way_on })
    }

    /// The route from `start`, as poses about a cell apart. It ends within a cell or two of the goal,
    /// or where it leaves the ground that was searched.
    pub fn route_from(&self, start: Vec2) -> impl Iterator<Item = Pose> + '_ {
        let along_the_tree = self.along_the_tree(start);
        let down_the_slope = along_the_tree.is_empty().then(|| self.down_the_slope(start));
        along_the_tree.iter().copied().chain(down_the_slope.into_iter().flatten())
    }

    /// The rest of a tree's route, if `point` is on it.
    fn along_the_tree(&self, point: Vec2) -> &[Pose] {
        let poses = if self.branches.is_empty() { &[] } else { self.planned.as_slice() };
        let distances = poses.iter().map(|pose| (pose.position - point).norm()).enumerate();
        let nearest = distances
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|(_, distance)| *distance < PLANNING.cost_to_go.tree_route_tolerance);
        nearest.map_or(&[], |(index, _)| &poses[index..])
    }

    fn down_the_slope(&self, start: Vec2) -> impl Iterator<Item = Pose> + '_ {
        let pose_at = |point| Some(Pose::at(point, self.way_on(point)?));
        std::iter::successors(pose_at(start), move |last: &Pose| {
            let cell = self.costs.window.cell;
            if self.open_ended {
                self.costs.window.index_of(
                    last.position + direction(last.heading) * PLANNING.cost_to_go.edge_cells * cell,
                )?;
            }
            if let Some(index) = self.costs.window.index_of(last.position).filter(|_| !self.steps.is_empty())
            {
                if let Some(step) = self.step_from(index) {
                    let next = self.costs.window.centre(index) + step;
                    return Some(Pose::at(next, bearing(step)));
                } else if last.position != start {
                    return None;
                }
            }
            // In a narrow valley the slope points across as much as along, so headings on either side are tried.
            let tried = |stride: f64| {
                [0.0, 0.5, -0.5, 1.0, -1.0]
                    .map(|turn| last.position + direction(last.heading + turn) * stride * cell)
            };
            // A tree's valley is one cell wide, so on a slant its floor has ripples that a longer stride clears.
            let strides: &[f64] = if self.branches.is_empty() { &[1.0] } else { &[1.0, 2.0] };
            let here = self.at(last.position)?;
            let strides = strides.iter().flat_map(|&stride| tried(stride));
            strides
                .chain(std::iter::once_with(|| self.lowest_cell_beside(last.position)).flatten())
                .find(|&next| self.at(next).is_some_and(|cost| cost < here - 0.3 * cell))
                .and_then(pose_at)
        })
    }

    /// A way on from where the valley is so steep that every stride climbs its side.
    fn lowest_cell_beside(&self, point: Vec2) -> Option<Vec2> {
        let window = self.costs.window;
        let near = window.cells_in(point.add_scalar(-window.cell), point.add_scalar(window.cell));
        near.min_by(|a, b| self.costs[*a].total_cmp(&self.costs[*b])).map(|index| window.centre(index))
    }

    /// The distance between the poses of [`Self::route_from`].
    pub fn spacing(&self) -> f64 {
        self.costs.window.cell
    }
}
