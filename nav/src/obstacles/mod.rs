//! What the lidars have seen and not since seen through.
//!
//! Only obstacles are stored, as one point in each small cell, so memory follows the length of wall and not the
//! area of floor. A point is cleared when the beams on both sides of it pass beyond it. Unlike tracing each beam
//! through a grid, that never wears away a wall that beams only graze.

mod patch;

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

pub use patch::{Patch, Teller};
use rustc_hash::FxHashMap;

use crate::geometry::{Frame, Pose, Vec2, bearing};
use crate::scan::Sweep;

const CELL: f64 = 0.05;
/// A tile is 2 to this power cells on a side: 3.2 m.
const TILE_BITS: i32 = 6;
/// Beyond this a small error of heading moves a point by several cells, m.
const SIGHT: f64 = 15.0;
/// A point goes after this many sweeps in a row have seen through it.
const LIVES: u8 = 3;
/// How far beyond a point the beams must pass: a constant, and a share of its range.
const SEE_THROUGH: (f64, f64) = (0.025, 0.015);
/// The share of the way that a point moves towards each new hit in its cell.
const FOLLOWING: f64 = 0.3;

/// What stays this long is taken to be fixed, and worth telling others of, s.
const LASTING: f32 = 2.0;

#[derive(Clone, Copy, Debug)]
struct Mark {
    point: Vec2,
    lives: u8,
    /// When a lidar of its own first hit it, and whether one still did [`LASTING`] later.
    first_hit: f32,
    lasting: bool,
    /// True if it came from a prior map or another rover.
    given: bool,
}

type Tile = FxHashMap<[i32; 2], Mark>;

/// Obstacle points in the map frame, without bounds. A clone shares the tiles that neither copy changes.
#[derive(Clone, Debug, Default)]
pub struct ObstacleMap {
    tiles: BTreeMap<[i32; 2], Arc<Tile>>,
}

fn cell_of(point: Vec2) -> [i32; 2] {
    [(point.x / CELL).floor() as i32, (point.y / CELL).floor() as i32]
}

fn tile_of(point: Vec2) -> [i32; 2] {
    cell_of(point).map(|cell| cell >> TILE_BITS)
}

impl ObstacleMap {
    /// Adds one obstacle point.
    pub fn mark(&mut self, point: Vec2) {
        self.refresh(point).given = true;
    }

    fn refresh(&mut self, point: Vec2) -> &mut Mark {
        let tile = Arc::make_mut(self.tiles.entry(tile_of(point)).or_default());
        let mark = tile.entry(cell_of(point)).or_insert(Mark {
            point,
            lives: LIVES,
            first_hit: f32::INFINITY,
            lasting: false,
            given: false,
        });
        (mark.point, mark.lives) = (mark.point.lerp(&point, FOLLOWING), LIVES);
        mark
    }

    /// Clears what the sweep sees through, and marks what it hits. `odometry` is its frame's pose in the map.
    pub fn observe(&mut self, sweep: &Sweep, odometry: Pose) {
        let to_map = odometry.frame();
        let view = View::new(sweep, &to_map);
        let (low, high) = (tile_of(view.origin.add_scalar(-SIGHT)), tile_of(view.origin.add_scalar(SIGHT)));
        for column in low[0]..=high[0] {
            for (_, tile) in self.tiles.range_mut([column, low[1]]..=[column, high[1]]) {
                if tile.values().any(|mark| view.sees_through(mark.point)) {
                    Arc::make_mut(tile).retain(|_, mark| {
                        mark.lives -= u8::from(view.sees_through(mark.point));
                        mark.lives > 0
                    });
                }
            }
        }
        for hit in sweep.hits().filter(|hit| (hit - sweep.origin).norm() < SIGHT) {
            let mark = self.refresh(to_map.to_parent(hit));
            mark.first_hit = mark.first_hit.min(sweep.at as f32);
            mark.lasting = sweep.at as f32 > mark.first_hit + LASTING;
        }
    }

    /// Puts `points` in place of all that the lidars have seen, because the map has changed its shape.
    pub fn redraw(&mut self, points: impl Iterator<Item = Vec2>) {
        self.tiles.values_mut().for_each(|tile| Arc::make_mut(tile).retain(|_, mark| mark.given));
        self.tiles.retain(|_, tile| !tile.is_empty());
        points.for_each(|point| _ = self.refresh(point));
    }

    /// Drops what the lidars alone have put within `radius` of `centre`, because it has turned out to be a rover.
    pub fn forget_sighted(&mut self, centre: Vec2, radius: f64) {
        let (low, high) = (tile_of(centre.add_scalar(-radius)), tile_of(centre.add_scalar(radius)));
        let goes = |mark: &Mark| !mark.given && (mark.point - centre).norm_squared() < radius * radius;
        for key in (low[0]..=high[0]).flat_map(|column| (low[1]..=high[1]).map(move |row| [column, row])) {
            if let Some(tile) = self.tiles.get_mut(&key).filter(|tile| tile.values().any(goes)) {
                Arc::make_mut(tile).retain(|_, mark| !goes(mark));
            }
        }
    }

    /// A box round every point, or `None` if there has been none.
    pub fn bounds(&self) -> Option<(Vec2, Vec2)> {
        let side = CELL * f64::from(1 << TILE_BITS);
        let corners = self.tiles.keys().map(|&[x, y]| Vec2::new(x.into(), y.into()) * side);
        corners
            .map(|low| (low, low.add_scalar(side)))
            .reduce(|all, one| (all.0.inf(&one.0), all.1.sup(&one.1)))
    }

    /// The points in the box from `low` to `high`, and some near it.
    pub fn points_around(&self, low: Vec2, high: Vec2) -> impl Iterator<Item = Vec2> + '_ {
        let (low, high) = (tile_of(low), tile_of(high));
        let tiles = self.tiles.range(low..=high).filter(move |(key, _)| (low[1]..=high[1]).contains(&key[1]));
        tiles.flat_map(|(_, tile)| tile.values().map(|mark| mark.point))
    }
}

/// How far a sweep saw in each direction from the lidar.
struct View {
    origin: Vec2,
    sector: f64,
    /// The nearest beam's end in each sector, or infinity where no beam said anything.
    depths: Vec<f32>,
}

impl View {
    fn new(sweep: &Sweep, to_map: &Frame) -> Self {
        let sectors = (TAU / sweep.resolution).round().clamp(8.0, 4096.0);
        let depths = vec![f32::INFINITY; sectors as usize];
        let mut view = Self { origin: to_map.to_parent(sweep.origin), sector: TAU / sectors, depths };
        for beam in &sweep.beams {
            let offset = to_map.to_parent(beam.end) - view.origin;
            let sector = view.sector_of(offset);
            view.depths[sector] = view.depths[sector].min(offset.norm() as f32);
        }
        view
    }

    fn sector_of(&self, offset: Vec2) -> usize {
        (((bearing(offset) + PI) / self.sector) as usize).min(self.depths.len() - 1)
    }

    fn sees_through(&self, point: Vec2) -> bool {
        let offset = point - self.origin;
        let range = offset.norm();
        if range > SIGHT {
            return false;
        }
        let beyond = (range + SEE_THROUGH.0 + SEE_THROUGH.1 * range) as f32;
        let (sectors, middle) = (self.depths.len(), self.sector_of(offset));
        if self.depths[middle] <= beyond {
            return false;
        }
        let reach = ((CELL / 4.0 / (range * self.sector)).ceil() as usize).clamp(2, sectors / 4);
        [1, sectors - 1].into_iter().all(|step| {
            let side = (1..=reach).map(|away| self.depths[(middle + away * step) % sectors]);
            let nearest = side.fold(f32::INFINITY, f32::min);
            nearest.is_finite() && nearest > beyond
        })
    }
}

#[cfg(test)]
mod tests;
