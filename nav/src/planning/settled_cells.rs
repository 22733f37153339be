//! From the cells that a search has settled to a cost to go.

use std::f64::consts::FRAC_PI_4;

use super::CostToGo;
use super::effort::{self, STEPS};
use crate::geometry::grid::{Grid, GridWindow};
use crate::geometry::{Pose, Vec2};

/// What a search has settled.
pub struct SettledCells {
    /// From each cell, and infinity where that is not known.
    pub costs: Vec<f32>,
    /// Where turning has a price, the best step from each cell.
    pub steps: Vec<u8>,
}

impl SettledCells {
    /// The centres of the cells on the way down from `robot`, which must have been reached. It cuts no corner.
    pub fn steepest_way_down(&self, ground: &Grid<f32>, robot: Vec2) -> Vec<Pose> {
        let window = ground.window;
        let step_from = |index: usize| {
            let to = |[x, y]: [isize; 2]| index.wrapping_add_signed(x + y * window.columns as isize);
            let fall = |step: usize| {
                f64::from(self.costs[index] - self.costs[to(STEPS[step])]) / effort::length(step)
            };
            let is_open = |[x, y]: [isize; 2]| (ground[to([x, 0])] + ground[to([0, y])]).is_finite();
            let step = match self.steps.get(index) {
                Some(&step) => Some(usize::from(step)).filter(|step| *step < STEPS.len()),
                None => (0..STEPS.len())
                    .filter(|&step| is_open(STEPS[step]) && fall(step) > 0.0)
                    .max_by(|a, b| fall(*a).total_cmp(&fall(*b))),
            };
            step.map(|step| (to(STEPS[step]), step as f64 * FRAC_PI_4))
        };
        let cells = std::iter::successors(window.index_of(robot).map(|index| (index, 0.0)), |(index, _)| {
            step_from(*index)
        });
        cells.take(window.area()).map(|(index, heading)| Pose::at(window.centre(index), heading)).collect()
    }

    /// Carries the costs two cells into the blocked ground, rising, so that they can be interpolated right up to it.
    pub fn finish(mut self, ground: &Grid<f32>) -> CostToGo {
        let GridWindow { columns, cell, .. } = ground.window;
        let inner = columns..ground.cells.len() - columns;
        let blocked: Vec<usize> = inner.filter(|&index| ground[index].is_infinite()).collect();
        for _ in 0..2 {
            let fringe = |&index: &usize| {
                let neighbours =
                    [index - 1, index + 1, index - columns, index + columns].map(|next| self.costs[next]);
                // The highest, or a gap that is too narrow would borrow the low cost of its far side.
                let highest = neighbours.into_iter().filter(|cost| cost.is_finite()).reduce(f32::max)?;
                self.costs[index].is_infinite().then_some((index, highest + 2.0 * cell as f32))
            };
            let fringe: Vec<_> = blocked.iter().filter_map(fringe).collect();
            fringe.into_iter().for_each(|(index, cost)| self.costs[index] = cost);
        }
        CostToGo::new(Grid { window: ground.window, cells: self.costs }, self.steps)
    }
}
