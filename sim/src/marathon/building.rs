//! The walls of one day's floor: generated, or cut out of the user's map.

use std::f64::consts::PI;

use amble_nav::geometry::grid::{Grid, GridWindow};
use amble_nav::geometry::{Pose, Shape, Vec2};
use amble_nav::maps::occupancy::{Cell, OccupancyGrid};
use rand::RngExt;
use rand::seq::IteratorRandom;
use rand_chacha::ChaCha8Rng;

/// The side of a generated map's cells, m.
const RESOLUTION: f64 = 0.05;
const WALL_THICKNESS: f64 = 0.12;
/// A day keeps within this distance of one place on a user's map, so that its scenario is small, m.
const REACH: f64 = 24.0;

pub struct Building {
    /// Its unknown ground is walled off, so that it is true of the world.
    pub map: OccupancyGrid,
    /// The true walls of a generated floor. A user's map is its own truth.
    pub walls: Option<Vec<Shape>>,
}

impl Building {
    /// The part of `map` round a free cell, or `None` if it has none.
    pub fn cut_from(map: &OccupancyGrid, random: &mut ChaCha8Rng) -> Option<Self> {
        let middle = (0..map.cells.len()).filter(|&index| map.cells[index] == Cell::Free).choose(random)?;
        let reach = (REACH / map.resolution) as usize;
        let span = |at: usize, size: usize| at.saturating_sub(reach)..size.min(at + reach + 1);
        let (columns, rows) = (span(middle % map.width, map.width), span(middle / map.width, map.height));
        // Two rings are added, the inner one for the wall that shuts the cut.
        let (width, height) = (columns.len() + 4, rows.len() + 4);
        let mut is_free = vec![false; width * height];
        for (y, row) in rows.clone().enumerate() {
            for (x, column) in columns.clone().enumerate() {
                is_free[(y + 2) * width + x + 2] = map.cells[row * map.width + column] == Cell::Free;
            }
        }
        let corner = Vec2::new(columns.start as f64 - 2.0, rows.start as f64 - 2.0) * map.resolution;
        let origin = map.origin.compose(Pose::at(corner, 0.0));
        let cells = walled_off(&is_free, width);
        Some(Self {
            map: OccupancyGrid { width, height, resolution: map.resolution, origin, cells },
            walls: None,
        })
    }

    /// Rows of rooms along one or two corridors, at any angle, with doors that a body of `width` can pass.
    pub fn generate(width: f64, random: &mut ChaCha8Rng) -> Self {
        let mut plan =
            FloorPlan { walls: Vec::new(), length: random.random_range(20.0..34.0), body_width: width };
        let corridors = random.random_range(1..=2);
        let (mut bottom, mut inside) = (0.0, Vec2::zeros());
        for row in 0..=corridors {
            let top = bottom + random.random_range(3.5..5.5);
            plan.add_rooms([bottom, top], [row > 0, row < corridors], random);
            inside = if row == 0 { Vec2::new(1.0, top + 0.5) } else { inside };
            bottom = top + if row < corridors { width + random.random_range(0.7..2.0) } else { 0.0 };
        }
        for x in [0.0, plan.length] {
            plan.add_wall(Vec2::new(x, 0.0), Vec2::new(x, bottom));
        }
        let frame = Pose::new(0.0, 0.0, random.random_range(-PI..PI)).frame();
        let walls: Vec<Shape> =
            plan.walls.iter().map(|it| it.mapped(|point| frame.to_parent(point))).collect();
        Self { map: map_of(&walls, frame.to_parent(inside)), walls: Some(walls) }
    }

    pub fn shapes(&self) -> Vec<Shape> {
        self.walls.clone().unwrap_or_else(|| self.map.walls())
    }
}

/// A floor whose corridors run along x.
struct FloorPlan {
    walls: Vec<Shape>,
    length: f64,
    body_width: f64,
}

impl FloorPlan {
    fn add_wall(&mut self, from: Vec2, to: Vec2) {
        let size = (to - from).abs().map(|side| side.max(WALL_THICKNESS));
        self.walls.extend(rectangle(Pose::at((from + to) / 2.0, 0.0), size));
    }

    fn add_wall_with_a_door(&mut self, from: Vec2, to: Vec2, random: &mut ChaCha8Rng) {
        let (length, along) = ((to - from).norm(), (to - from).normalize());
        let width = (self.body_width + random.random_range(0.2..0.6)).min(length - 0.7);
        let jamb = random.random_range(0.3..length - width - 0.3);
        self.add_wall(from, from + along * jamb);
        self.add_wall(from + along * (jamb + width), to);
    }

    /// Adds a row of rooms between the two `sides`, each of which may be on a corridor.
    fn add_rooms(&mut self, sides: [f64; 2], on_a_corridor: [bool; 2], random: &mut ChaCha8Rng) {
        let joins_corridors = on_a_corridor == [true, true];
        let mut left = 0.0;
        while left < self.length {
            let is_a_passage = joins_corridors && (left == 0.0 || random.random_bool(0.25));
            let is_open = is_a_passage || random.random_bool(0.12);
            let width = if is_a_passage {
                self.body_width + random.random_range(0.7..1.6)
            } else {
                random.random_range(3.0..6.5)
            };
            let right = if left + width + 3.0 > self.length { self.length } else { left + width };
            for (y, on_a_corridor) in sides.into_iter().zip(on_a_corridor) {
                let (from, to) = (Vec2::new(left, y), Vec2::new(right, y));
                match (on_a_corridor, is_open) {
                    (false, _) => self.add_wall(from, to),
                    (true, false) => self.add_wall_with_a_door(from, to, random),
                    (true, true) => {}
                }
            }
            let [from, to] = sides.map(|y| Vec2::new(right, y));
            if random.random_bool(0.25) {
                self.add_wall_with_a_door(from, to, random);
            } else {
                self.add_wall(from, to);
            }
            left = right;
        }
    }
}

/// The sides of a rectangle of `size` about `middle`.
pub fn rectangle(middle: Pose, size: Vec2) -> [Shape; 4] {
    let corners = [[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]]
        .map(|share| middle.frame().to_parent(size.component_mul(&Vec2::from(share))));
    std::array::from_fn(|side| Shape::Segment(corners[side], corners[(side + 1) % 4]))
}

/// The map of the ground that `walls` enclose round the point `inside`.
fn map_of(walls: &[Shape], inside: Vec2) -> OccupancyGrid {
    let bounds = walls.iter().map(Shape::bounds).reduce(|all, one| (all.0.inf(&one.0), all.1.sup(&one.1)));
    let (low, high) = bounds.unwrap_or_default();
    let window = GridWindow::covering(low.add_scalar(-0.5), high.add_scalar(0.5), RESOLUTION);
    let mut is_wall = Grid::filled(window, false);
    let on_walls = walls.iter().flat_map(|wall| wall.outline(RESOLUTION / 4.0));
    on_walls.filter_map(|point| window.index_of(point)).for_each(|index| is_wall[index] = true);
    let (mut is_free, mut open) = (vec![false; window.area()], Vec::from_iter(window.index_of(inside)));
    while let Some(index) = open.pop() {
        if !is_wall[index] && !std::mem::replace(&mut is_free[index], true) {
            open.extend([index - 1, index + 1, index - window.columns, index + window.columns]);
        }
    }
    let (width, height, origin) = (window.columns, window.rows, Pose::at(window.origin, 0.0));
    OccupancyGrid { width, height, resolution: RESOLUTION, origin, cells: walled_off(&is_free, width) }
}

/// Cells in rows of `width`, of which each that touches a free one is occupied. The outermost ring is not free.
fn walled_off(is_free: &[bool], width: usize) -> Vec<Cell> {
    let mut cells = vec![Cell::Unknown; is_free.len()];
    for index in (0..is_free.len()).filter(|&index| is_free[index]) {
        for beside in [index - width, index, index + width].into_iter().flat_map(|it| it - 1..=it + 1) {
            cells[beside] = if is_free[beside] { Cell::Free } else { Cell::Occupied };
        }
    }
    cells
}
