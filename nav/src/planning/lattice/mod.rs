//! Searches over the graph of a grid's cells and their eight neighbours, from the goal back to the robot.

mod a_star;
mod d_star;
mod greedy;
#[cfg(test)]
mod tests;

pub use a_star::a_star;
pub use d_star::DStar;
pub use greedy::one_step_to_a_cell;

use serde::{Deserialize, Serialize};

use super::cost_to_go::NO_STEP;
use super::effort::{self, STEPS, TurnCost};
use super::settled_cells::SettledCells;
use crate::geometry::grid::{Grid, GridWindow};

/// In whole units, so that a repaired sum is exactly a fresh one.
type IntegerCost = u64;
const UNITS_TO_A_METRE: f64 = 1_048_576.0;
/// Two of these can still be added.
const NEVER: IntegerCost = IntegerCost::MAX / 4;
/// The work of expanding one state, in the units of a [`crate::slicing::WorkBudget`].
const EXPANSION: usize = 25;

fn units(metres: f64) -> IntegerCost {
    // Rounded up. `ceil` is a library call on a plain x86-64.
    let exact = (metres * UNITS_TO_A_METRE).min(NEVER as f64);
    (exact as i64 + i64::from((exact as i64 as f64) < exact)).min(NEVER as i64) as IntegerCost
}

/// What is searched. A state is a cell, or with `turning`, a cell and the step by which it is left.
pub struct Lattice<'a> {
    /// The cost of a metre in each cell. The outermost ring must be blocked.
    pub costs: &'a Grid<f32>,
    /// The cells at which a route may end, and what that costs.
    pub ends: &'a [(usize, f32)],
    pub turning: Option<&'a TurnCost>,
}

impl Lattice<'_> {
    fn states_to_a_cell(&self) -> usize {
        if self.turning.is_some() { STEPS.len() } else { 1 }
    }

    fn states_of(&self, cell: usize) -> std::ops::Range<usize> {
        cell * self.states_to_a_cell()..(cell + 1) * self.states_to_a_cell()
    }

    fn cell_of(&self, state: usize) -> usize {
        if self.turning.is_some() { state / STEPS.len() } else { state }
    }

    /// Where a step leads from a passable cell, unless it is blocked or would cut a corner.
    #[inline]
    fn beyond(&self, cell: usize, step: usize) -> Option<usize> {
        let ([x, y], columns) = (STEPS[step], self.costs.window.columns as isize);
        let [to, beside, above] = [x + y * columns, x, y * columns].map(|it| cell.wrapping_add_signed(it));
        (self.costs[to] + self.costs[beside] + self.costs[above]).is_finite().then_some(to)
    }

    #[inline]
    fn stride(&self, from: usize, step: usize) -> IntegerCost {
        units(f64::from(self.costs[from]) * effort::length(step) * self.costs.window.cell)
    }

    /// For leaving `cell` by the step `onward`, having come by `step`.
    fn turn(&self, turning: &TurnCost, cell: usize, step: usize, onward: usize) -> IntegerCost {
        units(turning.price(self.costs.window.centre(cell), step, onward).into())
    }

    #[inline]
    fn each_successor(&self, state: usize, mut visit: impl FnMut(usize, IntegerCost)) {
        let cell = self.cell_of(state);
        if self.costs[cell].is_infinite() {
            return;
        }
        let Some(turning) = self.turning else {
            let steps = (0..STEPS.len()).filter_map(|step| Some((step, self.beyond(cell, step)?)));
            return steps.for_each(|(step, to)| visit(to, self.stride(cell, step)));
        };
        let step = state % STEPS.len();
        if let Some(to) = self.beyond(cell, step) {
            for (onward, next) in self.states_of(to).enumerate() {
                visit(next, self.stride(cell, step) + self.turn(turning, to, step, onward));
            }
        }
    }

    #[inline]
    fn each_predecessor(&self, state: usize, mut visit: impl FnMut(usize, IntegerCost)) {
        let cell = self.cell_of(state);
        if self.costs[cell].is_infinite() {
            return;
        }
        for step in 0..STEPS.len() {
            let Some(from) = self.beyond(cell, (step + STEPS.len() / 2) % STEPS.len()) else { continue };
            match self.turning {
                None => visit(from, self.stride(from, step)),
                Some(turning) => visit(
                    from * STEPS.len() + step,
                    self.stride(from, step) + self.turn(turning, cell, step, state % STEPS.len()),
                ),
            }
        }
    }

    /// Each state at which a route may end, and its cost. A goal with a heading is left along that.
    fn end_states(&self) -> impl Iterator<Item = (usize, IntegerCost)> + '_ {
        let last_step = self.turning.and_then(TurnCost::last_step);
        self.ends.iter().flat_map(move |&(cell, cost)| {
            let states =
                self.states_of(cell).filter(move |it| last_step.is_none_or(|step| it % STEPS.len() == step));
            states.map(move |state| (state, units(cost.into())))
        })
    }

    /// `settled` gives a state's cost, or [`NEVER`].
    fn found(&self, settled: impl Fn(usize) -> IntegerCost) -> SettledCells {
        let mut steps = vec![NO_STEP; if self.turning.is_some() { self.costs.cells.len() } else { 0 }];
        let cost_of = |cell: usize| {
            let best = self.states_of(cell).map(&settled).zip(0..).min().filter(|(cost, _)| *cost < NEVER);
            best.zip(steps.get_mut(cell)).into_iter().for_each(|((_, step), slot)| *slot = step);
            best.map_or(f32::INFINITY, |(cost, _)| (cost as f64 / UNITS_TO_A_METRE) as f32)
        };
        let costs = (0..self.costs.cells.len()).map(cost_of).collect();
        self.ends.iter().for_each(|(cell, _)| steps.get_mut(*cell).into_iter().for_each(|it| *it = NO_STEP));
        SettledCells { costs, steps }
    }
}

/// The octile distance at the cheapest cell's rate, which no route beats.
#[derive(Clone, Copy, PartialEq, Deserialize, Serialize)]
struct OctileHeuristic {
    columns: u32,
    straight: IntegerCost,
    diagonal: IntegerCost,
}

impl OctileHeuristic {
    fn over(costs: &Grid<f32>) -> Self {
        let GridWindow { columns, cell, .. } = costs.window;
        // Open floor costs 1, and capping the rate there keeps it the same as the ground changes.
        let rate =
            f64::from(costs.cells.iter().fold(1.0, |least, &cost| if cost < least { cost } else { least }));
        let [straight, diagonal] = [0, 1].map(|step| units(rate * effort::length(step) * cell));
        Self { columns: columns as u32, straight, diagonal }
    }

    #[inline]
    fn between(self, one: usize, other: usize) -> IntegerCost {
        let (one, other) = (one as u32, other as u32);
        let across = (one % self.columns).abs_diff(other % self.columns);
        let along = (one / self.columns).abs_diff(other / self.columns);
        IntegerCost::from(across.min(along)) * self.diagonal
            + IntegerCost::from(across.abs_diff(along)) * self.straight
    }
}
