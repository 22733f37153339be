//! Drawing keyframes as an occupancy grid, by counting the beams that end in each cell and those that cross it.

use super::parameters::SLAM;
use crate::geometry::grid::{Grid, GridWindow};
use crate::geometry::{Pose, Vec2};
use crate::localization::scan_matching::{Keyframe, Ray};
use crate::maps::occupancy::{Cell, OccupancyGrid};
use crate::slicing::WorkBudget;

/// The work of drawing one keyframe, in the units of a [`WorkBudget`].
const KEYFRAME_WORK: usize = 50_000;

#[derive(Clone, Copy, Default)]
struct Count {
    hits: u16,
    crossings: u16,
    /// The keyframe that last counted, since each has one vote, and a hit comes first.
    voter: u32,
}

/// The map that these keyframes make from these poses, with cells of `resolution`, m.
pub async fn draw(
    keyframes: &[(Pose, &Keyframe)],
    resolution: f64,
    budget: &mut WorkBudget,
) -> OccupancyGrid {
    let ends = keyframes
        .iter()
        .flat_map(|&(pose, keyframe)| keyframe.rays(pose).map(|ray| ray.to).chain([pose.position]));
    let (low, high) = ends
        .map(|end| (end, end))
        .reduce(|all, one| (all.0.inf(&one.0), all.1.sup(&one.1)))
        .unwrap_or_default();
    let cell = resolution
        * ((high - low).product() / SLAM.mapping.max_cells / resolution.powi(2)).sqrt().ceil().max(1.0);
    let window = GridWindow::covering(low.add_scalar(-2.0 * cell), high.add_scalar(2.0 * cell), cell);
    budget.spend(window.area()).await;
    let mut counts = Grid::filled(window, Count::default());
    for (&(pose, keyframe), voter) in keyframes.iter().zip(1..) {
        budget.spend(KEYFRAME_WORK).await;
        let mut vote = |point: Vec2, hit: bool| {
            let Some(count) = window.index_of(point).map(|index| &mut counts[index]) else { return };
            if std::mem::replace(&mut count.voter, voter) != voter {
                let tally = if hit { &mut count.hits } else { &mut count.crossings };
                *tally = tally.saturating_add(1);
            }
        };
        keyframe.rays(pose).filter(|ray| ray.hit).for_each(|ray| vote(ray.to, true));
        for ray in keyframe.rays(pose).filter(|ray| ray.hit) {
            crossed_by(ray, cell).for_each(|point| vote(point, false));
        }
    }
    budget.spend(window.area()).await;
    let verdict = |count: &Count| match (u32::from(count.hits), u32::from(count.crossings)) {
        (0, 0) => Cell::Unknown,
        (hits, crossings) if hits * SLAM.mapping.crossings_per_hit > crossings => Cell::Occupied,
        _ => Cell::Free,
    };
    let mut cells: Vec<Cell> = counts.cells.iter().map(verdict).collect();

    // A beam that met nothing may have glanced off a wall, so it ends where others have found one.
    for &(pose, keyframe) in keyframes {
        budget.spend(KEYFRAME_WORK).await;
        for miss in keyframe.rays(pose).filter(|ray| !ray.hit) {
            for index in crossed_by(miss, cell).map_while(|point| window.index_of(point)) {
                let beside = [index, index + 1, index + window.columns];
                if beside.iter().any(|index| cells.get(*index) == Some(&Cell::Occupied)) {
                    break;
                }
                cells[index] = Cell::Free;
            }
        }
    }
    OccupancyGrid {
        width: window.columns,
        height: window.rows,
        resolution: cell,
        origin: Pose::at(window.origin, 0.0),
        cells,
    }
}

/// A point in each row or column that the ray crosses. It stops short, so that noise does not wear a wall away.
fn crossed_by(Ray { from, to, .. }: Ray, cell: f64) -> impl Iterator<Item = Vec2> {
    let cells = (to - from).amax() / cell;
    (0..cells as u32).map(move |step| from + (to - from) * (f64::from(step) / cells))
}
