//! A map of free, occupied and unknown cells, which may lie at any angle.

use crate::geometry::{Pose, Shape, Vec2};

/// A larger cell of a surface is given as several points, so that no route leads between them, m.
const WIDEST_SPACING: f64 = 0.101;

/// What a map says of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
pub enum Cell {
    /// Open floor.
    Free,
    /// An obstacle.
    Occupied,
    /// Never seen, or between the thresholds.
    Unknown,
}

/// An occupancy grid.
#[derive(Clone, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct OccupancyGrid {
    /// Cells in a row.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// The side of a cell, m.
    pub resolution: f64,
    /// The outer corner of the first cell, and the direction of its rows.
    pub origin: Pose,
    /// Row by row, from the lowest up.
    pub cells: Vec<Cell>,
}

impl OccupancyGrid {
    /// The same map with the grey fringe of its walls made solid. A drawing that has been scaled has one, and a wall
    /// that is taken to begin behind it pulls the pose towards itself.
    #[must_use]
    pub fn with_solid_fringes(&self) -> Self {
        let is_beside = |index: usize, kind: Cell| {
            let column = index % self.width;
            let sideways = [(column > 0).then(|| index - 1), (column + 1 < self.width).then_some(index + 1)];
            let others =
                sideways.into_iter().chain([index.checked_sub(self.width), Some(index + self.width)]);
            others.flatten().any(|other| self.cells.get(other) == Some(&kind))
        };
        let solid = |(index, &cell): (usize, &Cell)| match cell {
            Cell::Unknown if is_beside(index, Cell::Occupied) && is_beside(index, Cell::Free) => {
                Cell::Occupied
            }
            cell => cell,
        };
        Self { cells: self.cells.iter().enumerate().map(solid).collect(), ..*self }
    }

    /// The edges between free cells and all others, joined where they run straight on.
    pub fn walls(&self) -> Vec<Shape> {
        self.edges_of(Cell::Free).into_iter().map(|(from, to)| Shape::Segment(from, to)).collect()
    }

    /// The edges between cells of this `kind` and all others, joined where they run straight on.
    pub(crate) fn edges_of(&self, kind: Cell) -> Vec<(Vec2, Vec2)> {
        let is_in = |column: usize, row: usize| {
            column < self.width && row < self.height && self.cells[row * self.width + column] == kind
        };
        let frame = self.origin.frame();
        let corner = |column: usize, row: usize| {
            frame.to_parent(Vec2::new(column as f64, row as f64) * self.resolution)
        };
        let mut walls = Vec::new();
        for row in 0..=self.height {
            let edges = runs(self.width, |column| is_in(column, row) != is_in(column, row.wrapping_sub(1)));
            walls.extend(edges.map(|(from, to)| (corner(from, row), corner(to, row))));
        }
        for column in 0..=self.width {
            let edges = runs(self.height, |row| is_in(column, row) != is_in(column.wrapping_sub(1), row));
            walls.extend(edges.map(|(from, to)| (corner(column, from), corner(column, to))));
        }
        walls
    }

    /// The centres of the occupied cells that a lidar could see, being beside one that is not.
    pub fn surface(&self) -> impl Iterator<Item = Vec2> + '_ {
        let occupied = |column: usize, row: usize| {
            column < self.width
                && row < self.height
                && self.cells[row * self.width + column] == Cell::Occupied
        };
        let is_exposed = move |&(column, row): &(usize, usize)| {
            let beside = [
                (column + 1, row),
                (column.wrapping_sub(1), row),
                (column, row + 1),
                (column, row.wrapping_sub(1)),
            ];
            occupied(column, row) && !beside.into_iter().all(|(column, row)| occupied(column, row))
        };
        let frame = self.origin.frame();
        let cells = (0..self.height).flat_map(|row| (0..self.width).map(move |column| (column, row)));
        let parts = (self.resolution / WIDEST_SPACING).ceil().clamp(1.0, 20.0) as usize;
        cells.filter(is_exposed).flat_map(move |(column, row)| {
            (0..parts * parts).map(move |part| {
                let within =
                    Vec2::new((part % parts) as f64, (part / parts) as f64).add_scalar(0.5) / parts as f64;
                frame.to_parent((Vec2::new(column as f64, row as f64) + within) * self.resolution)
            })
        })
    }

    /// The lowest and the highest corner of a box round it.
    pub fn bounds(&self) -> (Vec2, Vec2) {
        let (frame, size) = (self.origin.frame(), Vec2::new(self.width as f64, self.height as f64));
        let corners = [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]
            .map(|share| frame.to_parent(size.component_mul(&Vec2::from(share)) * self.resolution));
        corners.iter().fold((frame.origin, frame.origin), |(low, high), it| (low.inf(it), high.sup(it)))
    }

    /// The cell at a point of the world, or `None` off the map.
    pub fn cell_at(&self, point: Vec2) -> Option<Cell> {
        self.cell_at_local(self.origin.frame().to_local(point))
    }

    /// The cell at a point in the frame of the map's origin, or `None` off the map.
    pub fn cell_at_local(&self, point: Vec2) -> Option<Cell> {
        self.index_at_local(point).map(|index| self.cells[index])
    }

    /// The number of the cell at a point of the world.
    pub fn index_at(&self, point: Vec2) -> Option<usize> {
        self.index_at_local(self.origin.frame().to_local(point))
    }

    fn index_at_local(&self, point: Vec2) -> Option<usize> {
        let place = point / self.resolution;
        let on_map =
            (0.0..self.width as f64).contains(&place.x) && (0.0..self.height as f64).contains(&place.y);
        on_map.then(|| place.y as usize * self.width + place.x as usize)
    }
}

/// The stretches of `0..length` over which `holds` is true, each as its start and its end.
fn runs(length: usize, holds: impl Fn(usize) -> bool) -> impl Iterator<Item = (usize, usize)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let from = (next..length).find(|&index| holds(index))?;
        next = (from..length).find(|&index| !holds(index)).unwrap_or(length);
        Some((from, next))
    })
}
