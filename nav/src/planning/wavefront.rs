//! The wave that works out a cost to go from the goal outwards: Konolige's (2000) navigation function, as the upwind
//! solution of the eikonal equation, so that its slope is not bound to the grid's eight directions.
//!
//! Fast marching (Sethian 1996) gives the same costs, one cell at a time. Here whole tiles wait their turn, as in the
//! heap-cell method of Chacon and Vladimirsky (2012), and each is relaxed in SIMD, as Jeong and Whitaker (2008) do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pulp::{Arch, Simd, WithSimd};

use super::parameters::PLANNING;
use super::settled_cells::SettledCells;
use crate::geometry::Vec2;
use crate::geometry::grid::{Grid, GridWindow};
use crate::simd::Lanes;
use crate::slicing::WorkBudget;

/// The width of a tile, in cells. A row fills the widest lanes.
const WIDTH: usize = 16;
const HEIGHT: usize = 12;
/// Relaxing a tile is as much work as this many light passes over its cells.
const PASSES_OVER_A_TILE: usize = 14;
const NEVER: f32 = f32::INFINITY;

/// Spreads from these cells, each at its cost, until it is well past `robot`.
/// The outermost ring must be blocked, and a start in a blocked cell must have an infinite cost.
pub async fn spread(
    costs: &Grid<f32>,
    starts: &[(usize, f32)],
    robot: Vec2,
    budget: &mut WorkBudget,
) -> SettledCells {
    let window = costs.window;
    let (mut arrival, mut agenda) = (Grid::filled(window, NEVER), TileQueue::over(window));
    for &(index, cost) in starts.iter().filter(|(_, cost)| cost.is_finite()) {
        arrival[index] = arrival[index].min(cost);
        let (column, row) = (index % window.columns, index / window.columns);
        for place in
            [[column, row], [column - 1, row], [column + 1, row], [column, row - 1], [column, row + 1]]
        {
            agenda.wake(place, cost);
        }
    }
    let (robot, arch) = (window.index_of(robot), Arch::new());
    let enough = |arrival: &Grid<f32>| robot.map_or(NEVER, |robot| arrival[robot] + PLANNING.window.overrun);
    while let Some(corner) = agenda.next_before(enough(&arrival)) {
        budget.spend(PASSES_OVER_A_TILE * WIDTH * HEIGHT).await;
        let before = WavefrontTile::read(corner, &arrival, costs);
        let mut tile = before.clone();
        arch.dispatch(Relax(&mut tile));
        tile.write(&mut arrival);
        tile.wake_neighbours(&before, &mut agenda);
    }
    // Any later arrival might still have fallen.
    let enough = enough(&arrival);
    arrival.cells.iter_mut().for_each(|cost| *cost = if *cost > enough { NEVER } else { *cost });
    SettledCells { costs: arrival.cells, steps: Vec::new() }
}

/// The tiles that the wave has reached since their last turn. Together the tiles cover all but the outermost ring.
struct TileQueue {
    window: GridWindow,
    tiles_to_a_row: usize,
    /// The earliest arrival that is news to each tile.
    news: Vec<f32>,
    /// The bits of positive numbers sort as the numbers do.
    queue: BinaryHeap<Reverse<(u32, usize)>>,
}

impl TileQueue {
    fn over(window: GridWindow) -> Self {
        let tiles_to_a_row = window.columns.div_ceil(WIDTH);
        let news = vec![NEVER; tiles_to_a_row * window.rows.div_ceil(HEIGHT)];
        Self { window, tiles_to_a_row, news, queue: BinaryHeap::new() }
    }

    /// Tells the tile that holds a cell of an `arrival` beside that cell.
    fn wake(&mut self, [column, row]: [usize; 2], arrival: f32) {
        if (1..self.window.columns - 1).contains(&column) && (1..self.window.rows - 1).contains(&row) {
            let tile = (row - 1) / HEIGHT * self.tiles_to_a_row + (column - 1) / WIDTH;
            if arrival < self.news[tile] {
                self.news[tile] = arrival;
                self.queue.push(Reverse((arrival.to_bits(), tile)));
            }
        }
    }

    /// The corner of the tile with the earliest news.
    fn next_before(&mut self, enough: f32) -> Option<[usize; 2]> {
        loop {
            let Reverse((bits, tile)) = self.queue.pop()?;
            if f32::from_bits(bits) > enough {
                return None;
            }
            if bits == self.news[tile].to_bits() {
                self.news[tile] = NEVER;
                return Some([tile % self.tiles_to_a_row * WIDTH, tile / self.tiles_to_a_row * HEIGHT]);
            }
        }
    }
}

/// A copy of some cells, with a border of their neighbours. Whatever lies outside the window is blocked.
#[derive(Clone)]
struct WavefrontTile {
    /// The column and row at which the border begins.
    corner: [usize; 2],
    arrival: [[f32; WIDTH + 2]; HEIGHT + 2],
    /// What it costs to cross each cell within the border.
    crossing: [[f32; WIDTH]; HEIGHT],
}

impl WavefrontTile {
    fn read(corner @ [left, bottom]: [usize; 2], arrival: &Grid<f32>, costs: &Grid<f32>) -> Self {
        let cell = costs.window.cell as f32;
        Self {
            corner,
            arrival: std::array::from_fn(|row| cells_from(arrival, left, bottom + row)),
            crossing: std::array::from_fn(|row| {
                cells_from(costs, left + 1, bottom + 1 + row).map(|it| it * cell)
            }),
        }
    }

    fn write(&self, arrival: &mut Grid<f32>) {
        let ([left, bottom], columns) = (self.corner, arrival.window.columns);
        for (row, own) in arrival.cells[bottom * columns..].chunks_exact_mut(columns).zip(&self.arrival) {
            match row[left..].first_chunk_mut() {
                Some(whole) => *whole = *own,
                None => row[left..].copy_from_slice(&own[..columns - left]),
            }
        }
    }

    /// Passes on each arrival at an edge that has fallen, and is earlier than that of the cell beyond.
    fn wake_neighbours(&self, before: &Self, agenda: &mut TileQueue) {
        let news = |[x, y]: [usize; 2], [beyond_x, beyond_y]: [usize; 2]| {
            let is_news =
                self.arrival[y][x] < earlier(before.arrival[y][x], self.arrival[beyond_y][beyond_x]);
            if is_news { self.arrival[y][x] } else { NEVER }
        };
        let [left, bottom] = self.corner;
        for (edge, beyond) in [(1, 0), (WIDTH, WIDTH + 1)] {
            let earliest = (1..=HEIGHT).map(|y| news([edge, y], [beyond, y])).fold(NEVER, earlier);
            agenda.wake([left + beyond, bottom + 1], earliest);
        }
        for (edge, beyond) in [(1, 0), (HEIGHT, HEIGHT + 1)] {
            let earliest = (1..=WIDTH).map(|x| news([x, edge], [x, beyond])).fold(NEVER, earlier);
            agenda.wake([left + 1, bottom + beyond], earliest);
        }
    }
}

/// Lowers a tile's arrivals until none falls.
struct Relax<'a>(&'a mut WavefrontTile);

impl WithSimd for Relax<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let WavefrontTile { arrival, crossing, .. } = self.0;
        loop {
            let mut fall = Lanes::splat(simd, 0.0);
            // Odd and even rows take turns, so that no row waits for the last one's result.
            for first in 0..2 {
                for y in (0..HEIGHT / 2).map(|half| 2 * half + first) {
                    let (level, mut lowered) = (&arrival[y + 1], [0.0; WIDTH]);
                    for x in (0..WIDTH / S::F32_LANES).map(|part| part * S::F32_LANES) {
                        let across = Lanes::load(simd, &level[x..]).min(Lanes::load(simd, &level[x + 2..]));
                        let along = Lanes::load(simd, &arrival[y][x + 1..])
                            .min(Lanes::load(simd, &arrival[y + 2][x + 1..]));
                        let held = Lanes::load(simd, &level[x + 1..]);
                        let offered = eikonal(across, along, Lanes::load(simd, &crossing[y][x..]));
                        fall = offered.below(held).pick(1.0, fall);
                        lowered[x..][..S::F32_LANES].copy_from_slice(offered.min(held).each());
                    }
                    arrival[y + 1][1..=WIDTH].copy_from_slice(&lowered);
                }
            }
            if !fall.like(0.0).below(fall).any() {
                return;
            }
        }
    }
}

/// The values along a row from `column` on, and infinity beyond the grid.
fn cells_from<const N: usize>(grid: &Grid<f32>, column: usize, row: usize) -> [f32; N] {
    let columns = grid.window.columns;
    let rest = grid.cells.get(row * columns + column..(row + 1) * columns).unwrap_or_default();
    rest.first_chunk()
        .copied()
        .unwrap_or_else(|| std::array::from_fn(|x| rest.get(x).copied().unwrap_or(NEVER)))
}

/// The arrival at a cell that takes `crossing` to cross, given the earliest neighbour on each axis.
#[inline(always)]
fn eikonal<S: Simd>(a: Lanes<S>, b: Lanes<S>, crossing: Lanes<S>) -> Lanes<S> {
    let apart = (a - b).abs();
    let from_both = (a + b + (crossing.squared() * 2.0 - apart.squared()).sqrt()) * 0.5;
    apart.below(crossing).pick(from_both, a.min(b) + crossing)
}

/// Unlike `min`, it is one instruction.
fn earlier(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::slicing::at_once;

    /// Sethian's method, as plainly as it can be written.
    fn fast_marching(costs: &Grid<f32>, starts: &[(usize, f32)]) -> Vec<f64> {
        let (columns, mut settled) = (costs.window.columns, vec![f64::INFINITY; costs.cells.len()]);
        let mut open: BinaryHeap<_> =
            starts.iter().map(|&(index, cost)| Reverse((f64::from(cost).to_bits(), index))).collect();
        while let Some(Reverse((bits, index))) = open.pop() {
            if settled[index].is_finite() {
                continue;
            }
            settled[index] = f64::from_bits(bits);
            for next in [index - 1, index + 1, index - columns, index + columns] {
                if costs[next].is_finite() {
                    let [a, b] = [1, columns].map(|step| settled[next - step].min(settled[next + step]));
                    let (crossing, apart) = (f64::from(costs[next]) * costs.window.cell, (a - b).abs());
                    let arrival = match apart < crossing {
                        true => (a + b + (2.0 * crossing.powi(2) - apart.powi(2)).sqrt()) / 2.0,
                        false => a.min(b) + crossing,
                    };
                    open.push(Reverse((arrival.to_bits(), next)));
                }
            }
        }
        settled
    }

    #[test]
    fn on_rough_and_mazy_ground_of_any_size_it_agrees_with_fast_marching() {
        let (mut random, mut compared, mut left_out) = (ChaCha8Rng::seed_from_u64(1), 0, 0);
        for _ in 0..300 {
            let [columns, rows] = [(); 2].map(|()| random.random_range(3..70));
            let (window, blocked) = (
                GridWindow { origin: Vec2::zeros(), cell: 0.1, columns, rows },
                random.random_range(0.0..0.4),
            );
            let mut costs = Grid::filled(window, NEVER);
            let inner = (1..rows - 1).flat_map(|row| row * columns + 1..(row + 1) * columns - 1);
            let open: Vec<usize> =
                inner.filter(|&index| index == columns + 1 || !random.random_bool(blocked)).collect();
            open.iter().for_each(|&index| costs[index] = 10_f32.powf(random.random_range(0.0..1.0)));
            let [robot, one, other] = [(); 3].map(|()| open[random.random_range(0..open.len())]);
            let starts = [(one, 0.0), (other, 2.0)];

            let (found, exact) = (
                at_once(spread(&costs, &starts, window.centre(robot), &mut WorkBudget::default())),
                fast_marching(&costs, &starts),
            );
            for (&ours, &exact_here) in found.costs.iter().zip(&exact).filter(|(_, it)| it.is_finite()) {
                if ours.is_finite() {
                    assert!((f64::from(ours) - exact_here).abs() < 1e-3, "{ours} and {exact_here}");
                    compared += 1;
                } else {
                    assert!(exact_here > exact[robot] + f64::from(PLANNING.window.overrun) - 1e-3);
                    left_out += 1;
                }
            }
            assert!(
                found.costs.iter().zip(&exact).all(|(ours, exact)| ours.is_infinite() || exact.is_finite())
            );
        }
        assert!(compared > 100_000 && left_out > 10_000);
    }
}
