//! The layers of the world that stay put: the given map, and what the lidars have seen and not since seen through.
//!
//! Only obstacles are stored, as one point in each small cell, so memory follows the length of wall and not the
//! area of floor. A point is cleared when the beams on both sides of it pass beyond it. Unlike tracing each beam
//! through a grid, that never wears away a wall that beams only graze.

mod free_space;
mod parameters;
mod patch;

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::Arc;

pub(crate) use free_space::{FreeSpace, RecentFreeSpace};
use parameters::OBSTACLE_LAYER;
pub use patch::{MapPatch, PatchScheduler};

use serde::{Deserialize, Serialize};

use crate::OrderedHashMap;
use crate::costmap::dynamic_obstacle::DynamicObstacle;
use crate::geometry::{Pose, Shape, Vec2, direction};
use crate::maps::terrain::Traversability;
use crate::scan::DeskewedScan;
use crate::time::Timestamp;

/// A tile is 2 to this power cells on a side: 3.2 m.
const TILE_BITS: i32 = 6;
/// A wall through a point is looked for along this many axes.
const WALL_AXES: u8 = 6;

/// Why a point is believed to be an obstacle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) enum ObstacleSource {
    /// It came from a prior map or another rover.
    Given,
    /// It is the edge of a keep-out zone, with nothing beneath it.
    Fence,
    /// Another layer of the world model holds it: it is glass, or only a tilted lidar sees it.
    OtherLayer,
    /// A lidar hit it, and for all that is known it is a wall.
    Seen,
    /// A lidar hit it on floor that has been free, so it may be taken away again.
    Movable,
    /// A pane of glass probably goes on through it.
    Presumed,
    /// It has been seen only from far off, and apart from any surface, where a mixed pixel cannot be told from a thing.
    Faint,
}

/// What was known of the place where a beam has met something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HitContext {
    /// Nothing.
    Unknown,
    /// It has been free floor.
    Free,
    /// It is so near to this point of a wall of the given map that it must be that wall.
    Wall(Vec2),
}

/// Where something that moves is about to be.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(crate) struct PredictedObject {
    pub centre: Vec2,
    pub velocity: Vec2,
    /// Across its way, m.
    pub half_width: f64,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
struct ObstaclePoint {
    point: Vec2,
    /// Zero only for a fence with nothing beneath it.
    lives: u8,
    /// When a lidar of its own first hit it, and whether one still did late enough for it to count as fixed.
    first_hit: f32,
    lasting: bool,
    last_hit: f32,
    layer: ObstacleSource,
    is_faint: bool,
    /// From it to the wall of the given map that it is a sight of, if there is one.
    to_its_wall: [f32; 2],
    /// True for the edge of a keep-out zone, which no lidar can clear.
    fence: bool,
}

impl ObstaclePoint {
    /// True for something on open floor that was seen for an instant, a while ago. Some lidars cannot see through it,
    /// since they give no reading where nothing is in range.
    fn was_a_glimpse(&self, now: Timestamp) -> bool {
        self.layer == ObstacleSource::Movable
            && self.last_hit - self.first_hit < OBSTACLE_LAYER.marking.glimpse_duration
            && now.as_secs() as f32 > self.last_hit + OBSTACLE_LAYER.marking.glimpse_lifetime
    }

    /// True if it does not rest on this robot's lidars.
    fn is_imposed(&self) -> bool {
        self.layer == ObstacleSource::Given || self.fence
    }
}

type ObstacleTile = OrderedHashMap<[i32; 2], ObstaclePoint>;

/// Obstacle points in the map frame, without bounds. A clone shares the tiles that neither copy changes.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct ObstacleLayer {
    tiles: BTreeMap<[i32; 2], Arc<ObstacleTile>>,
    /// People and movers. A route gives room to those that stand, but they close no way.
    pub(crate) dynamic_obstacles: Vec<DynamicObstacle>,
    /// The large things that are coming towards the robot, which are given room too.
    pub(crate) oncoming: Vec<PredictedObject>,
    /// True if the robot began with a map, so that whatever else it sees may go again.
    pub(crate) has_a_given_map: bool,
    /// The time of the last sweep.
    pub(crate) now: Timestamp,
    /// What is known of the terrain, where the ground is not flat.
    pub traversability: Option<Traversability>,
}

fn cell_of(point: Vec2) -> [i32; 2] {
    [
        (point.x / OBSTACLE_LAYER.resolution).floor() as i32,
        (point.y / OBSTACLE_LAYER.resolution).floor() as i32,
    ]
}

fn tile_of(point: Vec2) -> [i32; 2] {
    cell_of(point).map(|cell| cell >> TILE_BITS)
}

fn is_a_wall(offsets: &[Vec2], direction: Vec2, length: f64) -> bool {
    let tuning = &OBSTACLE_LAYER.marking;
    let ahead = offsets.iter().filter(|it| it.dot(&direction) > tuning.wall_cone_cosine * it.norm());
    (1..(length / tuning.max_wall_gap) as usize)
        .all(|stretch| ahead.clone().any(|it| (it.norm() / tuning.max_wall_gap) as usize == stretch))
}

impl ObstacleLayer {
    /// Adds one obstacle point.
    pub fn mark(&mut self, point: Vec2) {
        let mark = self.refresh(point);
        (mark.layer, mark.to_its_wall) = (ObstacleSource::Given, [0.0; 2]);
    }

    /// Adds the obstacles of the map that the robot begins with.
    pub fn mark_given_map(&mut self, points: impl IntoIterator<Item = Vec2>) {
        for point in points {
            self.mark(point);
            self.has_a_given_map = true;
        }
    }

    /// Adds a point that another layer of the world model holds.
    pub(crate) fn mark_from_other_layer(&mut self, point: Vec2) {
        let mark = self.refresh(point);
        if mark.layer != ObstacleSource::Given {
            (mark.layer, mark.to_its_wall) = (ObstacleSource::OtherLayer, [0.0; 2]);
        }
    }

    /// Puts a disc that was last seen at `seen_at`, and may go again, in place of what the lidars have seen of it.
    pub(crate) fn add_movable_disc(&mut self, centre: Vec2, radius: f64, seen_at: Timestamp) {
        self.forget_sighted(centre, radius);
        for point in Shape::Disc(centre, radius).outline(OBSTACLE_LAYER.resolution) {
            if self.tiles.get(&tile_of(point)).is_none_or(|tile| !tile.contains_key(&cell_of(point))) {
                let mark = self.refresh(point);
                (mark.layer, mark.last_hit) = (ObstacleSource::Movable, seen_at.as_secs() as f32);
            }
        }
    }

    /// Adds a point that has not been seen, unless something is there already.
    pub(crate) fn presume(&mut self, point: Vec2) {
        if self.tiles.get(&tile_of(point)).is_none_or(|tile| !tile.contains_key(&cell_of(point))) {
            self.refresh(point).layer = ObstacleSource::Presumed;
        }
    }

    /// Adds a point that stays for good.
    pub fn fence(&mut self, point: Vec2) {
        let beneath = self.tiles.get(&tile_of(point)).and_then(|tile| tile.get(&cell_of(point)));
        let lives = beneath.map_or(0, |mark| mark.lives);
        let mark = self.refresh(point);
        (mark.lives, mark.fence, mark.to_its_wall) = (lives, true, [0.0; 2]);
    }

    /// Drops every such point, and keeps whatever lay beneath it.
    pub fn remove_fences(&mut self) {
        for tile in self.tiles.values_mut() {
            Arc::make_mut(tile).retain(|_, mark| {
                mark.fence = false;
                mark.lives > 0
            });
        }
    }

    /// True if something that was given, or that has stayed for a while, is within about a cell of `point`.
    pub fn explains(&self, point: Vec2) -> bool {
        self.marks_beside(point).any(|it| it.layer == ObstacleSource::Given || it.lasting)
    }

    /// True if something that was given is within about a cell of `point`.
    pub(crate) fn was_given(&self, point: Vec2) -> bool {
        self.marks_beside(point).any(|it| it.layer == ObstacleSource::Given)
    }

    /// True if a wall leads away from `point` for `length`, to within about 35 degrees of the unit vector `direction`.
    pub(crate) fn has_a_wall_from(&self, point: Vec2, direction: Vec2, length: f64) -> bool {
        is_a_wall(&self.offsets_from(point, length), direction, length)
    }

    /// True if a wall leads away from `point` for `length` in two opposite directions.
    pub(crate) fn has_a_wall_through(&self, point: Vec2, length: f64) -> bool {
        let offsets = self.offsets_from(point, length);
        let mut axes = (0..WALL_AXES).map(|it| direction(PI * f64::from(it) / f64::from(WALL_AXES)));
        axes.any(|axis| is_a_wall(&offsets, axis, length) && is_a_wall(&offsets, -axis, length))
    }

    fn offsets_from(&self, point: Vec2, reach: f64) -> Vec<Vec2> {
        let near = self.points_around(point.add_scalar(-reach), point.add_scalar(reach));
        near.map(|it| it - point).filter(|it| it.norm_squared() < reach * reach).collect()
    }

    fn marks_beside(&self, point: Vec2) -> impl Iterator<Item = &ObstaclePoint> {
        let [x, y] = cell_of(point);
        let mark = |cell: [i32; 2]| self.tiles.get(&cell.map(|it| it >> TILE_BITS))?.get(&cell);
        (0..9).filter_map(move |it| mark([x - 1 + it % 3, y - 1 + it / 3])).filter(|it| !it.fence)
    }

    fn refresh(&mut self, point: Vec2) -> &mut ObstaclePoint {
        let tile = Arc::make_mut(self.tiles.entry(tile_of(point)).or_default());
        let mark = tile.entry(cell_of(point)).or_insert(ObstaclePoint {
            point,
            lives: OBSTACLE_LAYER.clearing.misses,
            first_hit: f32::INFINITY,
            lasting: false,
            last_hit: self.now.as_secs() as f32,
            layer: ObstacleSource::Seen,
            is_faint: false,
            to_its_wall: [0.0; 2],
            fence: false,
        });
        (mark.point, mark.lives) = (
            mark.point.lerp(&point, OBSTACLE_LAYER.marking.smoothing),
            mark.lives.max(OBSTACLE_LAYER.clearing.misses),
        );
        mark
    }

    /// Clears what the sweep sees through, and marks what it hits. `odometry` is its frame's pose in the map.
    /// `site_of` says what is known of a point of the map that was hit at some range.
    pub fn observe(
        &mut self,
        sweep: &DeskewedScan,
        odometry: Pose,
        site_of: impl Fn(Vec2, f64) -> HitContext,
    ) {
        let to_map = odometry.frame();
        self.now = sweep.at;
        let view = FreeSpace::new(sweep, &to_map);
        let (low, high) = (
            tile_of(view.origin.add_scalar(-OBSTACLE_LAYER.max_range)),
            tile_of(view.origin.add_scalar(OBSTACLE_LAYER.max_range)),
        );
        for column in low[0]..=high[0] {
            for (_, tile) in self.tiles.range_mut([column, low[1]]..=[column, high[1]]) {
                let fades = |mark: &ObstaclePoint| {
                    !mark.fence && (mark.was_a_glimpse(sweep.at) || view.sees_through(mark.point))
                };
                if tile.values().any(fades) {
                    Arc::make_mut(tile).retain(|_, mark| {
                        mark.lives -= u8::from(fades(mark));
                        mark.lives > 0 || mark.fence
                    });
                }
            }
        }
        for (index, beam) in sweep
            .beams
            .iter()
            .enumerate()
            .filter(|(_, beam)| beam.is_solid() && sweep.range_of(beam.end) < OBSTACLE_LAYER.max_range)
        {
            let mark = self.refresh(to_map.to_parent(beam.end));
            let is_beside = |other: usize| {
                sweep.beams.get(other).is_some_and(|it| {
                    it.hit && (it.end - beam.end).norm() < OBSTACLE_LAYER.marking.neighbour_distance
                })
            };
            let is_plain = sweep.range_of(beam.end) < OBSTACLE_LAYER.marking.faint_range
                || beam.on_dark
                || is_beside(index.wrapping_sub(1)) && is_beside(index + 1);
            mark.is_faint = !is_plain && (mark.is_faint || mark.first_hit.is_infinite());
            if beam.on_dark {
                mark.lives = OBSTACLE_LAYER.clearing.dark_misses;
            }
            if mark.layer != ObstacleSource::Given {
                let site = site_of(mark.point, sweep.range_of(beam.end));
                mark.to_its_wall = if let HitContext::Wall(wall) = site {
                    (wall - mark.point).cast().into()
                } else {
                    [0.0; 2]
                };
                if mark.first_hit.is_infinite() && site == HitContext::Free {
                    mark.layer = ObstacleSource::Movable;
                }
            }
            mark.last_hit = sweep.at.as_secs() as f32;
            mark.first_hit = mark.first_hit.min(sweep.at.as_secs() as f32);
            mark.lasting = sweep.at.as_secs() as f32 > mark.first_hit + OBSTACLE_LAYER.marking.fixed_after;
        }
    }

    /// Puts `points` in place of all that the lidars have seen, because the map has changed its shape.
    pub fn redraw(&mut self, points: impl Iterator<Item = Vec2>) {
        self.tiles.values_mut().for_each(|tile| Arc::make_mut(tile).retain(|_, mark| mark.is_imposed()));
        self.tiles.retain(|_, tile| !tile.is_empty());
        points.for_each(|point| _ = self.refresh(point));
    }

    /// Drops what the lidars alone have put within `radius` of `centre`, because it has turned out to move.
    pub fn forget_sighted(&mut self, centre: Vec2, radius: f64) {
        self.forget(centre, radius, |_| true);
    }

    /// Drops the recent points within `radius` of `centre`, and keeps older ones, such as a wall beside a moving thing.
    pub(crate) fn forget_fresh(&mut self, centre: Vec2, radius: f64) {
        self.forget(centre, radius, |mark| !mark.lasting);
    }

    fn forget(&mut self, centre: Vec2, radius: f64, may_go: impl Fn(&ObstaclePoint) -> bool) {
        let (low, high) = (tile_of(centre.add_scalar(-radius)), tile_of(centre.add_scalar(radius)));
        let goes = |mark: &ObstaclePoint| {
            !mark.is_imposed() && may_go(mark) && (mark.point - centre).norm_squared() < radius * radius
        };
        for key in (low[0]..=high[0]).flat_map(|column| (low[1]..=high[1]).map(move |row| [column, row])) {
            if let Some(tile) = self.tiles.get_mut(&key).filter(|tile| tile.values().any(goes)) {
                Arc::make_mut(tile).retain(|_, mark| !goes(mark));
            }
        }
    }

    /// A box round every point, or `None` if there has been none.
    pub fn bounds(&self) -> Option<(Vec2, Vec2)> {
        let side = OBSTACLE_LAYER.resolution * f64::from(1 << TILE_BITS);
        let corners = self.tiles.keys().map(|&[x, y]| Vec2::new(x.into(), y.into()) * side);
        corners
            .map(|low| (low, low.add_scalar(side)))
            .reduce(|all, one| (all.0.inf(&one.0), all.1.sup(&one.1)))
    }

    /// The points in the box from `low` to `high`, and some near it.
    pub fn points_around(&self, low: Vec2, high: Vec2) -> impl Iterator<Item = Vec2> + '_ {
        self.marks_around(low, high).map(|mark| mark.point)
    }

    /// The same points, each with its layer and the time at which it was last seen. A sight of a mapped wall is put
    /// on that wall, or every error of the pose would thicken it, and in time close its doors.
    pub(crate) fn beliefs_around(
        &self,
        low: Vec2,
        high: Vec2,
    ) -> impl Iterator<Item = (Vec2, ObstacleSource, Timestamp)> + '_ {
        let place = |mark: &ObstaclePoint| mark.point + Vec2::from(mark.to_its_wall.map(f64::from));
        let layer = |mark: &ObstaclePoint| match mark.layer {
            _ if mark.fence && mark.lives == 0 => ObstacleSource::Fence,
            _ if mark.fence => ObstacleSource::Given,
            ObstacleSource::Seen | ObstacleSource::Movable
                if mark.is_faint && mark.to_its_wall == [0.0; 2] =>
            {
                ObstacleSource::Faint
            }
            layer => layer,
        };
        self.marks_around(low, high)
            .map(move |mark| (place(mark), layer(mark), Timestamp(mark.last_hit.into())))
    }

    fn marks_around(&self, low: Vec2, high: Vec2) -> impl Iterator<Item = &ObstaclePoint> {
        let (low, high) = (tile_of(low), tile_of(high));
        let tiles = self.tiles.range(low..=high).filter(move |(key, _)| (low[1]..=high[1]).contains(&key[1]));
        tiles.flat_map(|(_, tile)| tile.values())
    }
}

#[cfg(test)]
mod tests;
