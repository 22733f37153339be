//! A fixed map, made ready for judging where a scan belongs on it.

use serde::{Deserialize, Serialize};

use super::icp::{Correspondence, MatchTarget};
use super::parameters::SCAN_MATCHING;
use super::{Feature, Ray};
use crate::geometry::grid::{Grid, GridWindow};
use crate::geometry::{Vec2, left_of};
use crate::maps::distance_field::DistanceField;
use crate::maps::occupancy::{Cell, OccupancyGrid};

/// The walls of a map, and what lies between them, square to the axes.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct LikelihoodField {
    pub(super) cells: Grid<Cell>,
    pub(super) walls: DistanceField,
}

impl LikelihoodField {
    /// The likelihood field of a map.
    pub fn of(map: &OccupancyGrid) -> Self {
        let mut likelihood_field = Self::with(map.bounds(), map.resolution, map.surface(), Cell::Unknown);
        let (window, frame) = (likelihood_field.cells.window, map.origin.frame());
        for (index, cell) in
            likelihood_field.cells.cells.iter_mut().enumerate().filter(|(_, it)| **it != Cell::Occupied)
        {
            *cell = map.cell_at_local(frame.to_local(window.centre(index))).unwrap_or(Cell::Unknown);
        }
        likelihood_field
    }

    /// A likelihood field that is open but for these points, and for some metres round them.
    pub fn among(points: &[Vec2]) -> Self {
        let boxes = points.iter().map(|point| (point.add_scalar(-3.0), point.add_scalar(3.0)));
        let bounds = boxes.reduce(|all, one| (all.0.inf(&one.0), all.1.sup(&one.1))).unwrap_or_default();
        Self::with(bounds, SCAN_MATCHING.field.min_resolution, points.iter().copied(), Cell::Free)
    }

    fn with((low, high): (Vec2, Vec2), cell: f64, walls: impl Iterator<Item = Vec2>, rest: Cell) -> Self {
        let cell = cell
            .max(SCAN_MATCHING.field.min_resolution)
            .max(((high - low).product() / SCAN_MATCHING.field.max_cells).sqrt());
        let window = GridWindow::covering(low.add_scalar(-0.5), high.add_scalar(0.5), cell);
        let mut cells = Grid::filled(window, rest);
        let mark =
            |point: &Vec2| window.index_of(*point).into_iter().for_each(|it| cells[it] = Cell::Occupied);
        let walls = DistanceField::new(window, walls.inspect(mark));
        Self { cells, walls }
    }

    /// One sigma of where its walls truly are, m. A drawn wall is often out by a cell.
    pub(crate) fn accuracy(&self) -> f64 {
        self.cells.window.cell
    }

    /// What the map says of a point.
    pub fn cell_at(&self, point: Vec2) -> Cell {
        self.cells.window.index_of(point).map_or(Cell::Unknown, |index| self.cells[index])
    }

    /// The distance from a point to the nearest wall, to about half a cell.
    pub fn distance(&self, point: Vec2) -> f64 {
        self.walls.distance_to(point)
    }

    /// The point of a wall that a hit at `point` is on, if it is on one, given the `range` that it was seen from.
    pub(crate) fn wall_near(&self, point: Vec2, range: f64) -> Option<Vec2> {
        self.walls.nearest_point(point).filter(|wall| {
            (wall - point).norm()
                < SCAN_MATCHING.field.wall_tolerance + SCAN_MATCHING.field.wall_tolerance_by_range * range
        })
    }

    /// True if the way from `from` to `to` runs into a wall.
    fn blocks(&self, from: Vec2, to: Vec2) -> bool {
        let (length, cell, mut gone) = ((to - from).norm(), self.cells.window.cell, 0.0);
        while gone < length {
            let point = from + (to - from) * (gone / length);
            if self.cell_at(point) == Cell::Occupied {
                return true;
            }
            gone += (self.distance(point) - cell).clamp(cell / 2.0, 2.0);
        }
        false
    }
}

impl MatchTarget for LikelihoodField {
    /// A map has no normals, so a surface is taken to face as it was seen to, if the map leaves room for that.
    /// Otherwise whatever stands by a wall would seem to fix the position along it.
    fn counterpart(&self, seen: &Feature) -> Option<Correspondence> {
        let point = self.walls.nearest_point(seen.point)?;
        let (offset, cell) = (point - seen.point, self.cells.window.cell);
        let is_abreast = left_of(seen.normal).dot(&offset).abs() < 1.5 * cell;
        // The far side of a mapped wall, seen from a room that is not on the map, is not the same surface.
        let was_seen_from_here = self.cell_at(point + seen.normal * (2.0 * cell + 0.05)) != Cell::Unknown;
        let is_clear = |way: Vec2, room: f64| self.distance(point + way * (room + cell)) > 0.6 * room;
        let has_room = || match seen.is_post() {
            true => [Vec2::x(), Vec2::y(), -Vec2::x(), -Vec2::y()]
                .iter()
                .all(|way| is_clear(*way, 2.0 * SCAN_MATCHING.field.min_free_space)),
            false => is_clear(seen.normal, SCAN_MATCHING.field.min_free_space),
        };
        (offset.norm() < SCAN_MATCHING.field.max_match_distance
            && is_abreast
            && was_seen_from_here
            && has_room())
        .then_some(Correspondence { feature: Feature { point, ..*seen }, is_static: true })
    }
}

/// What some beams say of a pose, as counts of beams.
///
/// People cut beams short, but never make one pass through a wall. That tells a crowd from a wrong pose.
#[derive(Clone, Copy, Debug, Default)]
pub struct ScanFit {
    /// They end on a wall.
    pub on_walls: f64,
    /// They pass through one.
    pub through_walls: f64,
    /// They end on open floor.
    pub cut_short: f64,
    /// They end where the map knows nothing.
    pub off_the_map: f64,
    /// They meet nothing, as the map says.
    pub clear: f64,
}

impl ScanFit {
    /// The fit of these rays, which are in the map frame.
    pub fn of(likelihood_field: &LikelihoodField, rays: impl Iterator<Item = Ray>) -> Self {
        let mut fit = Self::default();
        for Ray { from, to, hit } in rays {
            let slack = SCAN_MATCHING.field.wall_tolerance
                + SCAN_MATCHING.field.wall_tolerance_by_range * (to - from).norm();
            if hit && likelihood_field.distance(to) < slack {
                fit.on_walls += 1.0;
            } else if likelihood_field.blocks(from, to) {
                // A beam that met nothing may have met glass, or something black.
                fit.through_walls += if hit { 1.0 } else { 0.3 };
            } else if hit {
                *if likelihood_field.cell_at(to) == Cell::Free {
                    &mut fit.cut_short
                } else {
                    &mut fit.off_the_map
                } += 1.0;
            } else {
                fit.clear += 1.0;
            }
        }
        fit
    }

    fn contradiction(&self) -> f64 {
        self.through_walls / (self.through_walls + self.on_walls).max(SCAN_MATCHING.fit.min_beams)
    }

    fn support(&self) -> f64 {
        self.on_walls
            / (self.on_walls + self.through_walls + self.cut_short + self.off_the_map)
                .max(SCAN_MATCHING.fit.min_beams)
    }

    /// The logarithm of the likelihood of an average beam, against one that ends on a wall.
    pub(crate) fn log_likelihood(&self) -> f64 {
        let beams = (self.on_walls + self.through_walls + self.cut_short + self.off_the_map)
            .max(SCAN_MATCHING.fit.min_beams);
        -(3.0 * self.through_walls + self.cut_short + self.off_the_map) / beams
    }

    /// True if it is good enough to believe a pose that nothing else vouches for.
    pub(crate) fn is_convincing(&self) -> bool {
        self.contradiction() < SCAN_MATCHING.fit.slight_contradiction
            && self.support() > SCAN_MATCHING.fit.convincing_support
    }

    /// True if it is good enough for a pose that someone vouches for, even in a crowd or an open field.
    pub(crate) fn bears_out(&self) -> bool {
        let is_on_the_map = self.off_the_map < self.on_walls.max(SCAN_MATCHING.fit.min_beams);
        let is_refurnished = self.contradiction() < SCAN_MATCHING.fit.tolerable_contradiction
            && self.support() > SCAN_MATCHING.fit.ample_support;
        (self.contradiction() < SCAN_MATCHING.fit.slight_contradiction || is_refurnished)
            && is_on_the_map
            && !self.is_damning()
    }

    /// True if a pose with this fit cannot be right.
    pub(crate) fn is_damning(&self) -> bool {
        let expected = self.on_walls + self.clear;
        self.contradiction() > SCAN_MATCHING.fit.max_contradiction
            || self.cut_short > SCAN_MATCHING.fit.min_beams
                && expected < SCAN_MATCHING.fit.min_expected_share * (expected + self.cut_short)
    }
}
