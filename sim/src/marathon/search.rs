//! Shows that a trip is possible, by a search that shares nothing with the robot's planners.
//!
//! The body drives straight, either way, and turns on the spot. Each pose of the way that is found is checked against
//! the world's exact shapes.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::f64::consts::TAU;

use amble_nav::geometry::grid::{Grid, GridWindow};
use amble_nav::geometry::{Footprint, Pose, PoseTolerance, Shape, Vec2};
use amble_nav::maps::distance_field::{DistanceField, FootprintSamples};

use crate::world::World;

/// The gap that the body keeps all round, m.
pub const SPARE: f64 = 0.08;
/// Poses are told apart on cells of this side, m, and by this many headings.
const CELL: f64 = 0.05;
const HEADINGS: f64 = 32.0;
/// One step of driving leaves its cell, m.
const STEP: f64 = 0.075;
/// The cells of the search for a disc, which guides that for the body, m.
const COARSE_CELL: f64 = 0.1;
/// A trip that takes more poses than this counts as impossible.
const MOST_POSES: usize = 150_000;
/// Ways prefer this much room at each side, as people do, m.
const ELBOW_ROOM: f64 = 0.4;

/// The floor as one body finds it.
pub struct FreeFloor {
    pub world: World,
    field: DistanceField,
    body: Footprint,
    samples: FootprintSamples,
    coarse: GridWindow,
}

/// The cheapest way for a disc from each cell to one place.
pub struct WaysTo {
    costs: Grid<f32>,
    /// The next cell on each cell's way.
    next: Vec<usize>,
    /// The length of each way, m.
    lengths: Vec<f32>,
}

impl FreeFloor {
    /// The floor among `shapes`, within the box from `low` to `high`.
    pub fn new(shapes: Vec<Shape>, (low, high): (Vec2, Vec2), body: &Footprint) -> Self {
        let points = shapes.iter().flat_map(|shape| shape.outline(CELL / 2.0));
        Self {
            field: DistanceField::new(GridWindow::covering(low, high, CELL), points),
            world: World::new(shapes),
            body: body.clone(),
            samples: FootprintSamples::new(body),
            coarse: GridWindow::covering(low, high, COARSE_CELL),
        }
    }

    /// The distance from `point` to the nearest thing, to within a cell.
    pub fn room_at(&self, point: Vec2) -> f64 {
        self.field.distance_to(point)
    }

    pub fn fits(&self, pose: Pose) -> bool {
        self.world.clearance(&self.body, pose) >= SPARE
    }

    /// Dijkstra's search from `place`, over the cells whose way is no longer than `longest`.
    pub fn ways_to(&self, place: Vec2, longest: f64) -> WaysTo {
        let window @ GridWindow { columns, .. } = self.coarse;
        let (next, lengths) = (vec![usize::MAX; window.area()], vec![f32::INFINITY; window.area()]);
        let mut ways = WaysTo { costs: Grid::filled(window, f32::INFINITY), next, lengths };
        let Some(first) = window.index_of(place) else { return ways };
        (ways.costs[first], ways.lengths[first]) = (0.0, 0.0);
        let mut open = BinaryHeap::from([Reverse((0, first))]);
        while let Some(Reverse((bits, index))) = open.pop() {
            if f32::from_bits(bits) > ways.costs[index] || f64::from(ways.lengths[index]) > longest {
                continue;
            }
            let rows = [index.wrapping_sub(columns), index, index + columns];
            let beside = rows.into_iter().flat_map(|it| [it.wrapping_sub(1), it, it.wrapping_add(1)]);
            for other in beside.filter(|&other| other < window.area()) {
                let spare = self.room_at(window.centre(other)) - self.body.half_width();
                let step = (window.centre(other) - window.centre(index)).norm();
                let cost = ways.costs[index] + (step * (1.0 + (1.0 - spare / ELBOW_ROOM).max(0.0))) as f32;
                if spare > SPARE - COARSE_CELL / 2.0 && step < 2.0 * COARSE_CELL && cost < ways.costs[other] {
                    (ways.costs[other], ways.next[other]) = (cost, index);
                    ways.lengths[other] = ways.lengths[index] + step as f32;
                    // The bits of positive numbers sort as the numbers do.
                    open.push(Reverse((cost.to_bits(), other)));
                }
            }
        }
        ways
    }

    /// True if the body can drive between `start` and `goal`. `ways` lead to the start, so the search runs backwards.
    pub fn joins(&self, start: Pose, goal: Pose, ways: &WaysTo) -> bool {
        let key = |pose: Pose| {
            let heading = (pose.heading / TAU * HEADINGS).round().rem_euclid(HEADINGS);
            [pose.position.x / CELL, pose.position.y / CELL, heading].map(|it| it.floor() as i32)
        };
        let moves = [Pose::new(STEP, 0.0, 0.0), Pose::new(-STEP, 0.0, 0.0)]
            .into_iter()
            .chain([1.0, -1.0].map(|turn| Pose::new(0.0, 0.0, turn * TAU / HEADINGS)));
        // Each pose comes with the number of the one before it.
        let (mut poses, mut tried) = (vec![(goal, 0)], HashSet::from([key(goal)]));
        let mut open = BinaryHeap::from([Reverse((0, 0))]);
        while let Some(Reverse((_, number))) = open.pop().filter(|_| tried.len() < MOST_POSES) {
            let (pose, _) = poses[number];
            if pose.between(start).is_within(PoseTolerance { distance: STEP, angle: TAU / HEADINGS }) {
                let mut way = std::iter::successors(Some(number), |&it| (it > 0).then(|| poses[it].1));
                return way.all(|it| self.fits(poses[it].0));
            }
            for next in moves.clone().map(|step| pose.compose(step)).filter(|&next| tried.insert(key(next))) {
                let cost =
                    ways.costs.window.index_of(next.position).map_or(f32::INFINITY, |it| ways.costs[it]);
                // The field is a little less exact than the last check, so it asks for a little more.
                if cost.is_finite()
                    && self.field.clearance(&self.samples, &next.frame(), 0.2) >= SPARE + 0.005
                {
                    open.push(Reverse((cost.to_bits(), poses.len())));
                    poses.push((next, number));
                }
            }
        }
        false
    }
}

impl WaysTo {
    /// Each place that has a way, with its length.
    pub fn places(&self) -> impl Iterator<Item = (Vec2, f64)> + '_ {
        let reached = self.lengths.iter().enumerate().filter(|(_, length)| length.is_finite());
        reached.map(|(index, &length)| (self.costs.window.centre(index), length.into()))
    }

    /// The way from `place`, from cell to cell. It is empty if there is none.
    pub fn from(&self, place: Vec2) -> Vec<Vec2> {
        let first = self.costs.window.index_of(place).filter(|&index| self.costs[index].is_finite());
        let cells =
            std::iter::successors(first, |&index| Some(self.next[index]).filter(|&it| it != usize::MAX));
        cells.map(|index| self.costs.window.centre(index)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::building::rectangle;
    use super::*;

    /// Whether a body 1 m long and 0.6 m wide gets from one end of these walls to the other.
    fn gets_through(walls: &[[f64; 4]], goal: Pose) -> bool {
        let body = Footprint::new(&[[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]).unwrap();
        let inner = walls.iter().map(|&[a, b, c, d]| Shape::Segment(Vec2::new(a, b), Vec2::new(c, d)));
        let shapes = inner.chain(rectangle(Pose::default(), Vec2::repeat(10.0))).collect();
        let floor = FreeFloor::new(shapes, (Vec2::repeat(-6.0), Vec2::repeat(6.0)), &body);
        let start = Pose::new(-3.0, 0.0, 0.3);
        floor.joins(start, goal, &floor.ways_to(start.position, 45.0))
    }

    #[test]
    fn a_door_is_passed_only_with_the_gap_to_spare_at_both_sides() {
        let door = |width: f64| [[0.0, -5.0, 0.0, -width / 2.0], [0.0, width / 2.0, 0.0, 5.0]];
        assert_eq!(
            [0.74, 0.86].map(|width| gets_through(&door(width), Pose::new(3.0, 1.0, 0.0))),
            [false, true]
        );
    }

    #[test]
    fn a_corner_that_only_a_disc_could_round_is_refused() {
        let corner = |width: f64| {
            let half = width / 2.0;
            let sides = [
                [-1.5, -half, half, -half],
                [half, -half, half, 1.5],
                [-1.5, half, -half, half],
                [-half, half, -half, 1.5],
            ];
            let fronts = [
                [-1.5, -5.0, -1.5, -half],
                [-1.5, half, -1.5, 5.0],
                [-1.5, 1.5, -half, 1.5],
                [half, 1.5, 5.0, 1.5],
            ];
            [sides, fronts].concat()
        };
        // A body of length l and width w rounds a corner of width (w + l / 2) / sqrt(2), here 0.95 m with its gaps.
        assert_eq!(
            [0.88, 1.25].map(|width| gets_through(&corner(width), Pose::new(0.0, 3.5, 0.0))),
            [false, true]
        );
    }
}
