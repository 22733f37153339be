//! What it costs to drive through each cell: more near obstacles, and infinity where the body cannot fit.

use super::parameters::PLANNING;
use crate::geometry::grid::{Grid, GridWindow};
use crate::geometry::{Footprint, Vec2};

/// The cost of a metre in each cell, given its distance from things. The window's outermost ring is blocked.
pub fn costs_of(
    window: GridWindow,
    distance_at: impl Fn(usize) -> f64,
    body: &Footprint,
    robot: Vec2,
) -> Grid<f32> {
    // With less than this, a route could step over a thin wall.
    let narrowest =
        (body.half_width() - PLANNING.inflation.grid_allowance * window.cell).max(0.6 * window.cell);
    let roomy = body.radius() + PLANNING.inflation.clearance + window.cell;
    let cost = |distance: f64| {
        if distance >= roomy {
            return 1.0;
        }
        let crowding = ((roomy - distance) / (roomy - narrowest)).max(0.0);
        if distance < narrowest {
            f32::INFINITY
        } else {
            (1.0 + PLANNING.inflation.max_cost * crowding * crowding) as f32
        }
    };
    let cells = (0..window.area()).map(|index| cost(distance_at(index))).collect();
    let mut costs = Grid { window, cells };

    // The robot fits where it stands, whatever the grid makes of it.
    let underfoot = body.half_width() / 3.0;
    for index in window.cells_in(robot.add_scalar(-underfoot), robot.add_scalar(underfoot)) {
        if distance_at(index) > 0.6 * window.cell {
            costs[index] = costs[index].min(1.0 + PLANNING.inflation.max_cost as f32);
        }
    }
    for (number, row) in costs.cells.chunks_mut(window.columns).enumerate() {
        if number == 0 || number == window.rows - 1 {
            row.fill(f32::INFINITY);
        }
        (row[0], row[window.columns - 1]) = (f32::INFINITY, f32::INFINITY);
    }
    costs
}
