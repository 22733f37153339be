//! The fixed things, sorted into buckets so that a beam meets only those along its way.

pub(crate) mod bodies;
pub(crate) mod crowd;
pub(crate) mod mover;
pub(crate) mod pedestrian;
pub(crate) mod relief;

use amble_nav::geometry::grid::{Grid, GridWindow};
use amble_nav::geometry::{Footprint, Pose, Shape, Vec2};

use crate::world::relief::Relief;

/// The side of a bucket, unless the world is so large that there would be more than this many along a side.
const BUCKET: f64 = 1.0;
const MOST_BUCKETS: f64 = 500.0;
/// Clearance is measured up to this, m.
pub const ROOMY: f64 = 1.0;

/// Glass answers a beam that is within this of square on, rad.
const GLINT: f64 = 2.5_f64.to_radians();

pub struct World {
    /// The plain ones, then the dark ones from the first of these places, and the glass from the second.
    shapes: Vec<Shape>,
    first_dark: usize,
    first_glass: usize,
    buckets: Grid<Vec<u32>>,
    pub relief: Relief,
}

impl World {
    pub fn new(shapes: Vec<Shape>) -> Self {
        Self::with_surfaces(shapes, Vec::new(), Vec::new())
    }

    pub fn with_surfaces(plain: Vec<Shape>, dark: Vec<Shape>, glass: Vec<Shape>) -> Self {
        let (first_dark, first_glass) = (plain.len(), plain.len() + dark.len());
        let shapes = [plain, dark, glass].concat();
        let bounds =
            shapes.iter().map(Shape::bounds).reduce(|all, one| (all.0.inf(&one.0), all.1.sup(&one.1)));
        let (low, high) = bounds.unwrap_or_default();
        let side = BUCKET.max((high - low).max() / MOST_BUCKETS);
        let window = GridWindow::covering(low.add_scalar(-side), high.add_scalar(side), side);
        let mut buckets = Grid::filled(window, Vec::new());
        for (number, shape) in shapes.iter().enumerate() {
            let (low, high) = shape.bounds();
            for index in window.cells_in(low.add_scalar(-1e-6), high.add_scalar(1e-6)) {
                if shape.distance(window.centre(index)) < 0.71 * side {
                    buckets[index].push(number as u32);
                }
            }
        }
        Self { shapes, first_dark, first_glass, buckets, relief: Relief::default() }
    }

    pub fn with(self, relief: Relief) -> Self {
        Self { relief, ..self }
    }

    pub fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    /// How far a beam goes, up to `limit`.
    pub fn range(&self, origin: Vec2, along: Vec2, limit: f64) -> f64 {
        if self.shapes.is_empty() {
            limit
        } else {
            cast(&self.buckets, origin, along, limit, |number| match self.shapes[number] {
                Shape::Segment(from, to)
                    if number >= self.first_glass && (to - from).normalize().dot(&along).abs() > GLINT =>
                {
                    None
                }
                shape => shape.hit(origin, along),
            })
        }
    }

    /// True if `point` is on a dark surface.
    pub fn is_dark_at(&self, point: Vec2) -> bool {
        self.shapes[self.first_dark..self.first_glass].iter().any(|shape| shape.distance(point) < 1e-6)
    }

    /// The gap between a body at `pose` and the nearest fixed thing, up to [`ROOMY`].
    pub fn clearance(&self, body: &Footprint, pose: Pose) -> f64 {
        let reach = body.radius() + ROOMY;
        let near =
            self.buckets.window.cells_in(pose.position.add_scalar(-reach), pose.position.add_scalar(reach));
        least_gap(
            body,
            pose,
            near.flat_map(|index| &self.buckets[index]).map(|&number| self.shapes[number as usize]),
        )
    }
}

/// How far a ray goes, up to `limit`, given where it would `hit` each thing. It walks
/// the buckets as in Amanatides and Woo (1987).
pub fn cast(
    buckets: &Grid<Vec<u32>>,
    origin: Vec2,
    along: Vec2,
    limit: f64,
    hit: impl Fn(usize) -> Option<f64>,
) -> f64 {
    let GridWindow { origin: corner, cell, columns, rows } = buckets.window;
    let start = (origin - corner) / cell;
    let mut bucket = start.map(f64::floor);
    let (step, across) = (along.map(f64::signum), along.map(|share| cell / share.abs()));
    let to_line = |axis: usize| {
        if step[axis] > 0.0 { bucket[axis] + 1.0 - start[axis] } else { start[axis] - bucket[axis] }
    };
    let mut leaves_at =
        Vec2::from_fn(
            |axis, _| if along[axis] == 0.0 { f64::INFINITY } else { to_line(axis) * across[axis] },
        );
    let mut range = limit;
    loop {
        if (0.0..columns as f64).contains(&bucket.x) && (0.0..rows as f64).contains(&bucket.y) {
            let near = buckets[bucket.y as usize * columns + bucket.x as usize].iter();
            range = near.filter_map(|&number| hit(number as usize)).fold(range, f64::min);
        }
        let axis = usize::from(leaves_at.y < leaves_at.x);
        if leaves_at[axis] >= range {
            return range;
        }
        bucket[axis] += step[axis];
        leaves_at[axis] += across[axis];
    }
}

/// The gap between a body at `pose` and the nearest of `shapes`, up to [`ROOMY`].
pub fn least_gap(body: &Footprint, pose: Pose, shapes: impl Iterator<Item = Shape>) -> f64 {
    let frame = pose.frame();
    shapes.fold(ROOMY, |least, shape| {
        let could_be_nearer = shape.distance(pose.position) - body.radius() < least;
        if could_be_nearer { least.min(body.gap(shape.mapped(|point| frame.to_local(point)))) } else { least }
    })
}

#[cfg(test)]
mod tests {
    use amble_nav::geometry::direction;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_buckets_give_what_trying_every_shape_does() {
        let mut random = ChaCha8Rng::seed_from_u64(3);
        let mut point = |size: f64| Vec2::from_fn(|_, _| random.random_range(-size..size));
        let mut shapes = vec![Shape::Segment(Vec2::new(2.0, -9.0), Vec2::new(2.0, 9.0))];
        for _ in 0..20 {
            let at = point(10.0);
            shapes.extend([Shape::Segment(at, at + point(4.0)), Shape::Disc(point(10.0), 0.3)]);
        }
        let world = World::new(shapes.clone());
        for ray in 0..5000 {
            let (origin, along) =
                (point(20.0), if ray % 50 == 0 { Vec2::x() } else { direction(f64::from(ray)) });
            let nearest = shapes.iter().filter_map(|shape| shape.hit(origin, along)).fold(15.0, f64::min);
            let inside_a_post = shapes.iter().any(|shape| shape.distance(origin) < 0.0);
            assert!(inside_a_post || world.range(origin, along, 15.0) == nearest);
        }
    }
}
