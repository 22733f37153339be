//! The wave that works out a cost to go, cell by cell from the goal outwards: Konolige's (2000) navigation function,
//! solved by the fast marching method of Sethian (1996), so that its slope is not bound to the grid's eight directions.

use std::f64::consts::FRAC_PI_4;

use super::CostToGo;
use super::cost_to_go::NO_STEP;
use super::effort::{self, STEPS, Turning};
use super::lattice::{Found, Lattice};
use super::queue::Queue;
use crate::geometry::{Pose, Vec2};
use crate::goal::Goal;
use crate::grid::{Grid, Window};

/// The front runs on this far past the robot, so that guidance can weigh moves that lose ground.
const OVERRUN: f32 = 5.0;
const BUCKETS_TO_A_CELL: f32 = 48.0;

/// A wave spreading over the cells, slower where they cost more.
pub struct Front<'a> {
    costs: &'a Grid<f32>,
    arrival: Grid<f32>,
    settled: Vec<bool>,
    queue: Queue,
    turning: Option<&'a Turning>,
    /// With that, the step by which each cell is left.
    steps: Vec<u8>,
}

impl<'a> Front<'a> {
    /// A front that starts from these passable cells, each at its cost.
    pub fn new(costs: &'a Grid<f32>, starts: impl IntoIterator<Item = (usize, f32)>) -> Self {
        let mut front = Self {
            costs,
            arrival: Grid::filled(costs.window, f32::INFINITY),
            settled: vec![false; costs.cells.len()],
            queue: Queue::new(costs.window.cell as f32 / BUCKETS_TO_A_CELL),
            turning: None,
            steps: Vec::new(),
        };
        starts.into_iter().for_each(|(index, cost)| front.offer(index, cost));
        front
    }

    /// A front that starts from every passable cell, at the cost of stopping there.
    pub fn from_everywhere(costs: &'a Grid<f32>, cost_of_stopping: impl Fn(Vec2) -> f64) -> Self {
        let passable = (0..costs.cells.len()).filter(|index| costs[*index].is_finite());
        Self::new(
            costs,
            passable.map(|index| (index, cost_of_stopping(costs.window.centre(index)) as f32 + costs[index])),
        )
    }

    /// Makes a front that has yet to move go by effort.
    pub fn go_by(&mut self, turning: &'a Turning, goal: &Goal) {
        if let Some(index) =
            self.costs.window.index_of(goal.position).filter(|&index| self.arrival[index].is_finite())
        {
            *self = Self::new(self.costs, [(index, 0.0)]);
        }
        (self.turning, self.steps) = (Some(turning), vec![NO_STEP; self.settled.len()]);
    }

    /// In place of [`Self::march_past`], has `search` work out the costs from this front's start.
    pub fn leave_to(&mut self, robot: Vec2, search: impl FnOnce(&Lattice<'_>, usize, f64) -> Found) -> bool {
        let Some(robot) = self.costs.window.index_of(robot) else { return false };
        let ends: Vec<_> = std::iter::from_fn(|| self.queue.pop(&self.arrival.cells))
            .map(|it| (it, self.arrival[it]))
            .collect();
        let lattice = Lattice { costs: self.costs, ends: &ends, turning: self.turning };
        // Ground that is lost must be made up again.
        let Found { costs, steps } = search(&lattice, robot, 2.0 * f64::from(OVERRUN));
        self.settled = costs.iter().map(|cost| cost.is_finite()).collect();
        (self.arrival.cells, self.steps) = (costs, steps);
        self.settled[robot]
    }

    /// Quillen's (3.3), for each cell from which a step leads to this one.
    fn offer_steps(&mut self, index: usize, turning: &Turning) {
        let (window, onward) = (self.costs.window, usize::from(self.steps[index]));
        for (step, [x, y]) in STEPS.into_iter().enumerate() {
            let [from, beside, below] = [x + y * window.columns as isize, x, y * window.columns as isize]
                .map(|offset| index.wrapping_add_signed(-offset));
            // A diagonal step could slip through a wall.
            if self.settled[from] || (self.costs[beside] + self.costs[below]).is_infinite() {
                continue;
            }
            let arrival = self.arrival[index]
                + self.costs[from] * (effort::length(step) * window.cell) as f32
                + turning.price(window.centre(index), step, onward);
            if arrival < self.arrival[from] {
                self.steps[from] = step as u8;
                self.offer(from, arrival);
            }
        }
    }

    #[inline]
    fn offer(&mut self, index: usize, arrival: f32) {
        if arrival < self.arrival[index] {
            self.arrival[index] = arrival;
            self.queue.push(arrival, index);
        }
    }

    /// True if the front reached `robot`.
    pub fn march_past(&mut self, robot: Vec2) -> bool {
        let robot = self.costs.window.index_of(robot);
        let mut enough = f32::INFINITY;
        while let Some(index) = self.settle_next().filter(|&index| self.arrival[index] < enough) {
            if Some(index) == robot {
                enough = self.arrival[index] + OVERRUN;
            }
        }
        enough.is_finite()
    }

    fn settle_next(&mut self) -> Option<usize> {
        let index = loop {
            let index = self.queue.pop(&self.arrival.cells)?;
            if !std::mem::replace(&mut self.settled[index], true) {
                break index;
            }
        };
        if let Some(turning) = self.turning {
            self.offer_steps(index, turning);
            return Some(index);
        }
        self.offer_neighbours(index);
        Some(index)
    }

    /// All four are worked out at once and with no branch, which is quicker than skipping those that are settled.
    #[inline]
    fn offer_neighbours(&mut self, index: usize) {
        let (columns, cell) = (self.costs.window.columns, self.costs.window.cell as f32);
        // The outermost ring is blocked, so a passable cell has all four, though they may not have theirs.
        let around = [index - 1, index + 1, index - columns, index + columns];
        let arrival = |index: usize| self.arrival.cells.get(index).copied().unwrap_or(f32::INFINITY);
        let (mut across, mut along, mut crossing) = ([0.0; 4], [0.0; 4], [0.0; 4]);
        for (side, next) in around.into_iter().enumerate() {
            across[side] = earlier(arrival(next - 1), arrival(next + 1));
            along[side] = earlier(arrival(next.wrapping_sub(columns)), arrival(next + columns));
            crossing[side] = self.costs[next] * cell;
        }
        let mut offers = [0.0; 4];
        for (side, offer) in offers.iter_mut().enumerate() {
            *offer = eikonal(across[side], along[side], crossing[side]);
        }
        let is_better =
            |side: usize| !self.settled[around[side]] & (offers[side] < self.arrival[around[side]]);
        let mut better = (0..4).fold(0_u8, |bits, side| bits | u8::from(is_better(side)) << side);
        while better != 0 {
            let side = better.trailing_zeros() as usize;
            self.arrival[around[side]] = offers[side];
            self.queue.push(offers[side], around[side]);
            better &= better - 1;
        }
    }

    /// The centres of the cells on the way down from `robot`, which must have been reached. It cuts no corner.
    pub fn steepest_way_down(&self, robot: Vec2) -> Vec<Pose> {
        let window = self.costs.window;
        let step_from = |index: usize| {
            let to = |[x, y]: [isize; 2]| index.wrapping_add_signed(x + y * window.columns as isize);
            let fall = |step: usize| {
                f64::from(self.arrival[index] - self.arrival[to(STEPS[step])]) / effort::length(step)
            };
            let is_open = |[x, y]: [isize; 2]| (self.costs[to([x, 0])] + self.costs[to([0, y])]).is_finite();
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
    pub fn finish(mut self) -> CostToGo {
        let Window { columns, cell, .. } = self.costs.window;
        let inner = columns..self.costs.cells.len() - columns;
        let blocked: Vec<usize> = inner.filter(|&index| self.costs[index].is_infinite()).collect();
        for _ in 0..2 {
            let fringe = |&index: &usize| {
                let neighbours =
                    [index - 1, index + 1, index - columns, index + columns].map(|next| self.arrival[next]);
                // The highest, or a gap that is too narrow would borrow the low cost of its far side.
                let highest = neighbours.into_iter().filter(|cost| cost.is_finite()).reduce(f32::max)?;
                self.arrival[index].is_infinite().then_some((index, highest + 2.0 * cell as f32))
            };
            let fringe: Vec<_> = blocked.iter().filter_map(fringe).collect();
            fringe.into_iter().for_each(|(index, cost)| self.arrival[index] = cost);
        }
        CostToGo::new(self.arrival, self.steps)
    }
}

/// The arrival at a cell that takes `crossing` to cross, given the earliest neighbour on each axis.
fn eikonal(a: f32, b: f32, crossing: f32) -> f32 {
    let apart = (a - b).abs();
    let (from_both, from_one) =
        ((a + b + (2.0 * crossing * crossing - apart * apart).sqrt()) / 2.0, earlier(a, b) + crossing);
    std::hint::select_unpredictable(apart < crossing, from_both, from_one)
}

/// Unlike `min`, it is one instruction.
fn earlier(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}
