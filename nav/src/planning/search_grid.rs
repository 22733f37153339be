//! The cells that one search covers, with what each costs.

use super::KeepSide;
use super::inflation::costs_of;
use super::parameters::PLANNING;
use super::stale_obstacles::StaleObstaclePolicy;
use crate::costmap::obstacle_layer::{ObstacleLayer, PredictedObject};
use crate::geometry::goal::Goal;
use crate::geometry::grid::{Grid, GridWindow};
use crate::geometry::{Footprint, Shape, Vec2, left_of};
use crate::maps::distance_field::DistanceField;
use crate::slicing::WorkBudget;

pub struct SearchGrid {
    /// The cost of a metre in each cell, which is at least 1. The outermost ring is blocked.
    pub costs: Grid<f32>,
    pub field: DistanceField,
    pub body: Footprint,
    pub keep: KeepSide,
    /// True if a route may end anywhere within the goal's tolerance, though the goal's own cell is free.
    pub ends_anywhere_near: bool,
}

/// The cells at which a route may end, and what is still to go from each.
pub struct GoalCells {
    pub cells: Vec<(usize, f32)>,
    /// True if the goal lies outside the window.
    pub are_open: bool,
}

impl SearchGrid {
    pub async fn of(
        map: &ObstacleLayer,
        doubt: StaleObstaclePolicy,
        window: GridWindow,
        body: &Footprint,
        keep: KeepSide,
        robot: Vec2,
        budget: &mut WorkBudget,
    ) -> Self {
        budget.spend(2 * window.area()).await;
        let tolls = map
            .traversability
            .as_ref()
            .map(|traversability| traversability.tolls(window, robot))
            .unwrap_or_default();
        let points = |doubted: bool| {
            let beliefs = map.beliefs_around(window.origin, window.far_corner());
            beliefs.filter(move |&(_, layer, seen_at)| doubt.covers(layer, seen_at) == doubted).map(|it| it.0)
        };
        budget.spend(3 * window.area()).await;
        let shut =
            (0..tolls.len()).filter(|index| tolls[*index].is_infinite()).map(|index| window.centre(index));
        let field = DistanceField::new(window, points(false).chain(shut));
        budget.spend(2 * window.area()).await;
        let mut costs = costs_of(window, |index| field.distance_at_cell(index), body, robot);
        let (mut is_doubted, reach) = (vec![false; window.area()], body.half_width() + window.cell);
        for point in points(true) {
            let near = window.cells_in(point.add_scalar(-reach), point.add_scalar(reach));
            for index in near.filter(|&index| (window.centre(index) - point).norm() < reach) {
                if !std::mem::replace(&mut is_doubted[index], true) {
                    costs[index] += doubt.cost as f32;
                }
            }
        }
        map.oncoming.iter().for_each(|it| make_room_for(it, body, keep, &mut costs));
        let reach = body.half_width() + PLANNING.traffic.bystander_clearance;
        for person in map.dynamic_obstacles.iter().filter(|it| it.stands).map(|it| it.centre) {
            for index in window.cells_in(person.add_scalar(-reach), person.add_scalar(reach)) {
                costs[index] += (PLANNING.traffic.bystander_cost
                    * (1.0 - (window.centre(index) - person).norm() / reach).max(0.0))
                    as f32;
            }
        }
        for (index, toll) in tolls.into_iter().enumerate() {
            let nearness = (1.0
                - field.distance_at_cell(index)
                    / (body.radius() + PLANNING.inflation.terrain_clearance + window.cell))
                .max(0.0);
            costs[index] += toll + (PLANNING.inflation.terrain_max_cost * nearness * nearness) as f32;
        }
        Self { costs, field, body: body.clone(), keep, ends_anywhere_near: false }
    }

    /// Those cells at a cost of 1, for a body of no size.
    pub fn of_cells(passable: &Grid<bool>) -> Self {
        let GridWindow { origin, cell, columns, rows } = passable.window;
        let window =
            GridWindow { origin: origin.add_scalar(-2.0 * cell), cell, columns: columns + 4, rows: rows + 4 };
        let is_open = |index| passable.window.index_of(window.centre(index)).is_some_and(|it| passable[it]);
        let cells =
            (0..window.area()).map(|index| if is_open(index) { 1.0 } else { f32::INFINITY }).collect();
        let field = DistanceField::new(GridWindow { columns: 1, rows: 1, ..window }, []);
        Self {
            costs: Grid { window, cells },
            field,
            body: Footprint::point(),
            keep: KeepSide::Middle,
            ends_anywhere_near: false,
        }
    }

    /// The passable cells that are near enough to `goal`, unless there is none.
    pub fn ends(&self, goal: &Goal) -> Option<GoalCells> {
        let (costs, window) = (&self.costs, self.costs.window);
        let (inner_low, inner_high) =
            (window.origin.add_scalar(1.5 * window.cell), window.far_corner().add_scalar(-1.5 * window.cell));
        let cells_in = |low, high| {
            let passable = window.cells_in(low, high).filter(|&index| costs[index].is_finite());
            passable.map(|index| (index, (window.centre(index) - goal.position).norm()))
        };
        let nearest = goal.position.sup(&inner_low).inf(&inner_high);
        if nearest != goal.position {
            // From the sides that face a goal outside the window, the way is a straight line.
            let sides = (0..2).filter(|&axis| nearest[axis] != goal.position[axis]).flat_map(|axis| {
                let (mut from, mut to) = (inner_low, inner_high);
                (from[axis], to[axis]) = (nearest[axis], nearest[axis]);
                cells_in(from, to)
            });
            return Some(GoalCells {
                cells: sides.map(|(index, distance)| (index, distance as f32)).collect(),
                are_open: true,
            });
        }
        let cells_within = |reach: f64| -> Vec<_> {
            let near = cells_in(goal.position.add_scalar(-reach), goal.position.add_scalar(reach));
            near.filter(|it| it.1 <= reach)
                .map(|(index, distance)| (index, distance as f32 * costs[index]))
                .collect()
        };
        // The goal's whole tolerance may reach through a wall, so it is used only if the goal itself is blocked.
        // A goal that must be met exactly is its own cell alone.
        let near = if goal.within > 0.0 { 1.5 } else { 0.75 } * window.cell;
        let near = if self.ends_anywhere_near { goal.within } else { near };
        let cells = [near, goal.within].into_iter().map(cells_within).find(|cells| !cells.is_empty())?;
        Some(GoalCells { cells, are_open: false })
    }

    /// For each cell, whether some way leads to it from one of those that are `open`.
    pub async fn flood(&self, mut open: Vec<usize>, budget: &mut WorkBudget) -> Vec<bool> {
        budget.spend(2 * self.costs.cells.len()).await;
        let (mut reached, columns) = (vec![false; self.costs.cells.len()], self.costs.window.columns);
        while let Some(index) = open.pop() {
            if self.costs[index].is_finite() && !std::mem::replace(&mut reached[index], true) {
                open.extend(
                    [index - columns, index + columns, index - 1, index + 1]
                        .into_iter()
                        .filter(|it| !reached[*it]),
                );
            }
        }
        reached
    }

    /// A wider search helps only if both the goal's side and the robot's run out to the edge of this one.
    pub async fn might_be_got_round(&self, robot: Vec2, goal: &Goal, budget: &mut WorkBudget) -> bool {
        let window @ GridWindow { columns, rows, .. } = self.costs.window;
        let reaches_the_edge = |reached: Vec<bool>| {
            let sides = (1..rows - 1).flat_map(|row| [row * columns + 1, (row + 1) * columns - 2]);
            sides
                .chain(columns..2 * columns)
                .chain((rows - 2) * columns..(rows - 1) * columns)
                .any(|it| reached[it])
        };
        let ends = self.ends(goal).into_iter().flat_map(|ends| ends.cells).map(|(index, _)| index).collect();
        reaches_the_edge(self.flood(ends, budget).await)
            && reaches_the_edge(self.flood(Vec::from_iter(window.index_of(robot)), budget).await)
    }
}

fn make_room_for(
    &PredictedObject { centre, velocity, half_width }: &PredictedObject,
    body: &Footprint,
    keep: KeepSide,
    costs: &mut Grid<f32>,
) {
    let from =
        centre + left_of(velocity.normalize()) * (keep.leftwards() * PLANNING.traffic.keep_side_offset);
    let (way, window) =
        (Shape::Segment(from, from + velocity * PLANNING.traffic.oncoming_horizon.as_secs()), costs.window);
    let ((low, high), reach) =
        (way.bounds(), half_width + body.half_width() + PLANNING.traffic.oncoming_clearance);
    for index in window.cells_in(low.add_scalar(-reach), high.add_scalar(reach)) {
        costs[index] += (PLANNING.traffic.oncoming_cost
            * (1.0 - way.distance(window.centre(index)) / reach).max(0.0)) as f32;
    }
}
