//! A day's furniture: where the map has it, and where it stands today.

use std::f64::consts::PI;

use amble_nav::geometry::{Footprint, Pose, Shape, Vec2};
use amble_nav::maps::occupancy::{Cell, OccupancyGrid};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::building::rectangle;
use crate::world::World;

/// The floor that each piece has to itself, m2.
const FLOOR_FOR_A_PIECE: std::ops::Range<f64> = 12.0..40.0;
/// The share of the pieces that have been moved since the map was made, and the share that is new.
const MOVED_SHARE: f64 = 0.3;
const NEW_SHARE: f64 = 0.15;
/// A piece is moved by up to this along each axis, m.
const FURTHEST_MOVE: f64 = 1.0;
const LEG_RADIUS: f64 = 0.02;

#[derive(Default)]
pub struct Furniture {
    pub mapped: Vec<Shape>,
    pub today: Vec<Shape>,
}

#[derive(Clone, Copy)]
enum Piece {
    /// A cupboard or a box, of this size.
    Solid(Vec2),
    /// A table or a chair, of which a lidar sees the four legs.
    OnLegs(Vec2),
    /// A bin or a plant, of this radius.
    Round(f64),
}

impl Piece {
    fn draw(random: &mut ChaCha8Rng) -> Self {
        let size = Vec2::new(random.random_range(0.4..1.4), random.random_range(0.4..0.7));
        match random.random_range(0..5) {
            0 | 1 => Self::Solid(size),
            2 | 3 => Self::OnLegs(size),
            _ => Self::Round(random.random_range(0.12..0.3)),
        }
    }

    fn shapes(self, pose: Pose) -> Vec<Shape> {
        match self {
            Self::Solid(size) => rectangle(pose, size).into(),
            Self::OnLegs(size) => rectangle(pose, size)
                .map(|side| side.outline(1.0).take(1))
                .into_iter()
                .flatten()
                .map(|corner| Shape::Disc(corner, LEG_RADIUS))
                .collect(),
            Self::Round(radius) => vec![Shape::Disc(pose.position, radius)],
        }
    }

    fn fits(self, pose: Pose, map: &OccupancyGrid, walls: &World) -> bool {
        let radius = match self {
            Self::Solid(size) | Self::OnLegs(size) => size.norm() / 2.0,
            Self::Round(radius) => radius,
        };
        map.cell_at(pose.position) == Some(Cell::Free) && walls.clearance(&Footprint::point(), pose) > radius
    }
}

impl Furniture {
    /// Pieces on the free floor of `map`, most of them near its `walls`.
    pub fn draw(map: &OccupancyGrid, walls: &World, random: &mut ChaCha8Rng) -> Self {
        let (low, high) = map.bounds();
        let draws = (high - low).product() / random.random_range(FLOOR_FOR_A_PIECE);
        let mut furniture = Self::default();
        for _ in 0..draws as usize {
            let (piece, heading) = (Piece::draw(random), random.random_range(-PI..PI));
            let pose = Pose::at(Vec2::from_fn(|axis, _| random.random_range(low[axis]..high[axis])), heading);
            let shift = Vec2::from_fn(|_, _| random.random_range(-FURTHEST_MOVE..FURTHEST_MOVE));
            let moved = Pose::at(pose.position + shift, random.random_range(-PI..PI));
            let (history, is_by_a_wall) =
                (random.random::<f64>(), walls.clearance(&Footprint::point(), pose) < 1.0);
            if !piece.fits(pose, map, walls) || !is_by_a_wall && random.random_bool(0.5) {
                continue;
            }
            if history >= NEW_SHARE {
                furniture.mapped.extend(piece.shapes(pose));
            }
            let today = if history > 1.0 - MOVED_SHARE { moved } else { pose };
            if piece.fits(today, map, walls) {
                furniture.today.extend(piece.shapes(today));
            }
        }
        furniture
    }

    /// `map` with the furniture where it stood when that was made.
    pub fn drawn_on(&self, map: &OccupancyGrid) -> OccupancyGrid {
        let mut furnished = map.clone();
        let points = self.mapped.iter().flat_map(|shape| shape.outline(map.resolution / 3.0));
        points
            .filter_map(|point| map.index_at(point))
            .for_each(|index| furnished.cells[index] = Cell::Occupied);
        furnished
    }
}
