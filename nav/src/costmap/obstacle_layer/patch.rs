//! The obstacles that a rover has seen for itself, in pieces small enough for a radio.

use std::collections::BTreeMap;
use std::ops::Bound;

use serde::{Deserialize, Serialize};

use super::parameters::OBSTACLE_LAYER;
use super::{ObstacleLayer, ObstacleTile, TILE_BITS};
use crate::geometry::Vec2;

/// A patch is a tile at half its resolution.
const SIDE: usize = 1 << (TILE_BITS - 1);

/// One tile's lasting obstacles, a bit to a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct MapPatch {
    /// The tile's column and row.
    pub tile: [i32; 2],
    /// From the lowest up, with the lowest bit to the left.
    pub rows: [u32; SIDE],
}

impl MapPatch {
    fn of(tile: [i32; 2], marks: &ObstacleTile) -> Self {
        let mut rows = [0; SIDE];
        for (cell, _) in marks.iter().filter(|(_, mark)| mark.lasting) {
            let [column, row] = cell.map(|cell| (cell >> 1) as usize % SIDE);
            rows[row] |= 1 << column;
        }
        Self { tile, rows }
    }

    fn cells(&self) -> u32 {
        self.rows.iter().map(|row| row.count_ones()).sum()
    }

    /// The centre of each cell that holds an obstacle.
    pub fn points(&self) -> impl Iterator<Item = Vec2> + '_ {
        let corner = Vec2::from(self.tile.map(f64::from)) * SIDE as f64;
        let set = (0..SIDE * SIDE)
            .map(|cell| (cell % SIDE, cell / SIDE))
            .filter(|&(x, y)| self.rows[y] >> x & 1 == 1);
        set.map(move |(x, y)| {
            (corner + Vec2::new(x as f64 + 0.5, y as f64 + 0.5)) * 2.0 * OBSTACLE_LAYER.resolution
        })
    }
}

/// Chooses which patch to tell next. What was only heard of is never passed on, so no mistake can circulate.
#[derive(Default, Deserialize, Serialize)]
pub struct PatchScheduler {
    /// How many cells each patch had when it last changed, and how often it has been told since.
    told: BTreeMap<[i32; 2], (u32, u8)>,
    last: [i32; 2],
    turns: u32,
}

impl PatchScheduler {
    /// The patch for this turn, if any.
    pub fn next(&mut self, map: &ObstacleLayer) -> Option<MapPatch> {
        self.turns = self.turns.wrapping_add(1);
        let round = map
            .tiles
            .range((Bound::Excluded(self.last), Bound::Unbounded))
            .chain(map.tiles.range(..=self.last));
        for (&tile, marks) in round.take(OBSTACLE_LAYER.sharing.tiles_per_turn) {
            self.last = tile;
            let patch = MapPatch::of(tile, marks);
            if patch.cells() == 0 {
                continue;
            }
            let (cells, tellings) = self.told.entry(tile).or_insert((patch.cells(), 0));
            if cells.abs_diff(patch.cells()) >= OBSTACLE_LAYER.sharing.min_changed_cells {
                (*cells, *tellings) = (patch.cells(), 0);
            }
            if *tellings < OBSTACLE_LAYER.sharing.repeats
                || self.turns.is_multiple_of(OBSTACLE_LAYER.sharing.refresh_turns)
            {
                *tellings = tellings.saturating_add(1);
                return Some(patch);
            }
        }
        None
    }
}
