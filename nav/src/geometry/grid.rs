//! A rectangle of square cells, square to the axes.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use crate::geometry::Vec2;

/// Where a grid lies. Cells are numbered along each row, from the lowest row up.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct GridWindow {
    /// The lowest corner of the first cell.
    pub origin: Vec2,
    /// The side of a cell, m.
    pub cell: f64,
    /// Cells along x.
    pub columns: usize,
    /// Cells along y.
    pub rows: usize,
}

impl GridWindow {
    /// The smallest window round the box from `low` to `high` whose lines are at multiples of `cell`.
    /// Windows therefore share their cells where they overlap.
    pub fn covering(low: Vec2, high: Vec2, cell: f64) -> Self {
        let origin = (low / cell).map(f64::floor) * cell;
        let size = ((high - origin) / cell).map(|cells| cells.ceil().max(1.0) as usize);
        Self { origin, cell, columns: size.x, rows: size.y }
    }

    /// The number of cells.
    pub fn area(&self) -> usize {
        self.columns.saturating_mul(self.rows)
    }

    /// The highest corner of the last cell.
    pub fn far_corner(&self) -> Vec2 {
        self.origin + Vec2::new(self.columns as f64, self.rows as f64) * self.cell
    }

    /// The cell that holds `point`.
    #[inline]
    pub fn index_of(&self, point: Vec2) -> Option<usize> {
        let scaled = (point - self.origin) * self.cell.recip();
        let (column, row) = (scaled.x as u32 as usize, scaled.y as u32 as usize);
        let inside = scaled.x >= 0.0 && scaled.y >= 0.0 && column < self.columns && row < self.rows;
        inside.then(|| row * self.columns + column)
    }

    /// The centre of a cell.
    pub fn centre(&self, index: usize) -> Vec2 {
        let (column, row) = (index as u32 % self.columns as u32, index as u32 / self.columns as u32);
        self.origin + Vec2::new(f64::from(column) + 0.5, f64::from(row) + 0.5) * self.cell
    }

    /// The blend of the values at the four centres round `point`, unless one of them is missing or not finite.
    /// Rows run on into each other, so the outermost columns should have no values.
    #[inline]
    pub(crate) fn interpolate(&self, point: Vec2, value: impl Fn(usize) -> Option<f32>) -> Option<f64> {
        let lower_left = point.add_scalar(-self.cell / 2.0);
        let index = self.index_of(lower_left)?;
        let share =
            ((lower_left - self.origin) * self.cell.recip()).map(|cells| cells - f64::from(cells as u32));
        let along_row = |first: usize| {
            Some(f64::from(value(first)?) * (1.0 - share.x) + f64::from(value(first + 1)?) * share.x)
        };
        let blend = along_row(index)? * (1.0 - share.y) + along_row(index + self.columns)? * share.y;
        blend.is_finite().then_some(blend)
    }

    /// The cells that the box from `low` to `high` touches, or the nearest ones if it lies outside.
    pub fn cells_in(&self, low: Vec2, high: Vec2) -> impl Iterator<Item = usize> + use<> {
        let clamped = |point: Vec2| {
            let scaled = (point - self.origin) / self.cell;
            ((scaled.x as usize).min(self.columns - 1), (scaled.y as usize).min(self.rows - 1))
        };
        let ((left, bottom), (right, top), columns) = (clamped(low), clamped(high), self.columns);
        (bottom..=top).flat_map(move |row| row * columns + left..=row * columns + right)
    }
}

/// A value for each cell of a window.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Grid<T> {
    /// Where it lies.
    pub window: GridWindow,
    /// The values, by cell number.
    pub cells: Vec<T>,
}

impl<T: Clone> Grid<T> {
    /// A grid with `value` in every cell.
    pub fn filled(window: GridWindow, value: T) -> Self {
        Self { window, cells: vec![value; window.area()] }
    }
}

impl<T> Index<usize> for Grid<T> {
    type Output = T;

    fn index(&self, index: usize) -> &T {
        &self.cells[index]
    }
}

impl<T> IndexMut<usize> for Grid<T> {
    fn index_mut(&mut self, index: usize) -> &mut T {
        &mut self.cells[index]
    }
}
