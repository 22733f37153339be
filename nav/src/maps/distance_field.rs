//! The nearest obstacle to any place, to much better than a cell.
//!
//! Each cell holds the obstacle point that is nearest to its centre, not a distance, so nothing is rounded to the
//! grid. The points are spread by the two sweeps of Danielsson (1980), "Euclidean distance mapping".

use serde::{Deserialize, Serialize};

use crate::geometry::grid::GridWindow;
use crate::geometry::{Footprint, Shape, Transform, Vec2};

/// Stands for "no obstacle", in cells.
const NOWHERE: f32 = 1e6;
/// The most distance between two places on an outline at which the field is read, m.
const PROBE_SPACING: f64 = 0.28;

/// Nearest obstacle points over a window. Outside it there is no obstacle.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct DistanceField {
    window: GridWindow,
    /// From each cell's centre to its nearest point, in cells.
    offsets: Vec<[f32; 2]>,
}

impl DistanceField {
    /// The field of those `points` that lie in `window`.
    #[doc(hidden)]
    pub fn new(window: GridWindow, points: impl IntoIterator<Item = Vec2>) -> Self {
        let mut field = Self { window, offsets: vec![[NOWHERE; 2]; window.area()] };
        points.into_iter().for_each(|point| field.seed(point));
        let columns = window.columns;
        sweep_along(&mut field.offsets[..columns]);
        for row in 1..window.rows {
            let (done, rest) = field.offsets.split_at_mut(row * columns);
            sweep_across(&done[(row - 1) * columns..], &mut rest[..columns], -1.0);
        }
        for row in (1..window.rows).rev() {
            let (rest, done) = field.offsets.split_at_mut(row * columns);
            sweep_across(&done[..columns], &mut rest[(row - 1) * columns..], 1.0);
        }
        field
    }

    /// Offers the point to the four cell centres round it, since only one point in a cell can be passed on.
    fn seed(&mut self, point: Vec2) {
        let half = self.window.cell / 2.0;
        for corner in [[-half, -half], [half, -half], [-half, half], [half, half]] {
            if let Some(index) = self.window.index_of(point + Vec2::from(corner)) {
                let offset = (point - self.window.centre(index)) / self.window.cell;
                keep_nearer(&mut self.offsets[index], [offset.x as f32, offset.y as f32]);
            }
        }
    }

    /// The distance from a cell's centre to the nearest obstacle.
    pub(crate) fn distance_at_cell(&self, index: usize) -> f64 {
        f64::from(length_squared(self.offsets[index]).sqrt()) * self.window.cell
    }

    /// The distance from the centre of the cell that holds `point`.
    pub fn distance_to(&self, point: Vec2) -> f64 {
        self.window.index_of(point).map_or(f64::INFINITY, |index| self.distance_at_cell(index))
    }

    /// True if a line from `from` along the unit vector `way` keeps `clearance` from every obstacle for `length`.
    pub(crate) fn is_clear_along(&self, from: Vec2, way: Vec2, length: f64, clearance: f64) -> bool {
        let mut gone = 0.0;
        while gone < length {
            let room = self.distance_to(from + way * gone);
            if room < clearance {
                return false;
            }
            gone += room;
        }
        true
    }

    /// Where it lies, and the way in cells from each cell's centre to its nearest point.
    pub(crate) fn cells(&self) -> (&GridWindow, &[[f32; 2]]) {
        (&self.window, &self.offsets)
    }

    /// The obstacle point nearest to `point`, to about half a cell.
    pub(crate) fn nearest_point(&self, point: Vec2) -> Option<Vec2> {
        self.nearest(point).map(|(nearest, _)| nearest)
    }

    /// The obstacle point nearest to the centre of the cell that holds `point`, and the way to it in cells.
    #[inline]
    fn nearest(&self, point: Vec2) -> Option<(Vec2, Vec2)> {
        let GridWindow { origin, cell, .. } = self.window;
        let [x, y] = self.offsets[self.window.index_of(point)?];
        let offset = Vec2::new(x.into(), y.into());
        let centre = ((point - origin) * cell.recip()).map(|cells| f64::from(cells as u32) + 0.5);
        Some((origin + (centre + offset) * cell, offset))
    }

    /// The gap between the body at `frame` and the nearest obstacle, negative if one is inside it.
    /// A gap of more than `enough` may be understated, but not to less than `enough`.
    #[doc(hidden)]
    pub fn clearance(&self, body: &FootprintSamples, frame: &Transform, enough: f64) -> f64 {
        let Some((nearest, _)) = self.nearest(frame.origin) else { return f64::INFINITY };
        let at_least = (nearest - frame.origin).norm() - body.footprint.radius() - 1.5 * self.window.cell;
        if at_least > enough {
            return at_least;
        }
        let mut least = body.footprint.distance(frame.to_local(nearest));
        for &side in &body.sides {
            if let Some((obstacle, _)) = self.nearest(frame.to_parent(side)) {
                least = least.min(body.footprint.distance(frame.to_local(obstacle)));
            }
        }
        for &corner in body.footprint.corners() {
            let corner = frame.to_parent(corner);
            if let Some((obstacle, offset)) = self.nearest(corner) {
                // A corner could slip between two points of a wall, so it is held to the wall's tangent too.
                let to_tangent = (obstacle - corner).dot(&offset) / offset.norm().max(1e-6);
                least = least.min(to_tangent).min(body.footprint.distance(frame.to_local(obstacle)));
            }
        }
        least
    }
}

/// A footprint, with the places along its sides at which [`DistanceField::clearance`] reads the field.
#[derive(Clone, Debug)]
pub struct FootprintSamples {
    footprint: Footprint,
    sides: Vec<Vec2>,
}

impl FootprintSamples {
    /// The probes of `footprint`.
    pub fn new(footprint: &Footprint) -> Self {
        let outline =
            footprint.edges().flat_map(|(from, to)| Shape::Segment(from, to).outline(PROBE_SPACING));
        let sides =
            outline.filter(|point| footprint.corners().iter().all(|corner| (corner - point).norm() > 1e-9));
        Self { sides: sides.collect(), footprint: footprint.clone() }
    }

    /// The places between the corners.
    pub(crate) fn sides(&self) -> &[Vec2] {
        &self.sides
    }
}

fn length_squared([x, y]: [f32; 2]) -> f32 {
    x * x + y * y
}

#[inline]
fn keep_nearer(held: &mut [f32; 2], offered: [f32; 2]) {
    *held = if length_squared(offered) < length_squared(*held) { offered } else { *held };
}

/// Passes points to `row` from the `finished` row that is `step` cells above it, and then along it.
fn sweep_across(finished: &[[f32; 2]], row: &mut [[f32; 2]], step: f32) {
    for (held, [x, y]) in row.iter_mut().zip(finished) {
        keep_nearer(held, [*x, y + step]);
    }
    sweep_along(row);
}

fn sweep_along(row: &mut [[f32; 2]]) {
    // The two directions share a loop, so that the processor can work on both at once.
    let (mut rightwards, mut leftwards) = ([NOWHERE; 2], [NOWHERE; 2]);
    for (left, right) in (0..row.len()).zip((0..row.len()).rev()) {
        keep_nearer(&mut row[left], [rightwards[0] - 1.0, rightwards[1]]);
        rightwards = row[left];
        keep_nearer(&mut row[right], [leftwards[0] + 1.0, leftwards[1]]);
        leftwards = row[right];
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::geometry::Pose;
    use crate::testing::{chair, walls};

    #[test]
    fn clearance_agrees_with_exact_geometry_to_a_fraction_of_a_cell() {
        let mut shapes = walls(&[[-3.0, -1.3, 3.0, -0.7], [0.0, 0.6, 0.3, 3.0], [-3.0, 2.0, -2.0, -1.0]]);
        shapes.push(Shape::Disc(Vec2::new(1.6, 1.0), 0.02));
        let window = GridWindow::covering(Vec2::repeat(-4.0), Vec2::repeat(4.0), 0.05);
        let field = DistanceField::new(window, shapes.iter().flat_map(|shape| shape.outline(0.01)));
        let (body, mut random) = (chair().footprint, ChaCha8Rng::seed_from_u64(1));
        let (probes, mut errors) = (FootprintSamples::new(&body), Vec::new());
        for _ in 0..20_000 {
            let frame = Pose::from([(); 3].map(|()| random.random_range(-3.0..3.0))).frame();
            let local = |shape: &Shape| shape.mapped(|point| frame.to_local(point));
            let exact = shapes.iter().map(|shape| body.gap(local(shape))).fold(f64::INFINITY, f64::min);
            if (0.02..0.3).contains(&exact) {
                errors.push(field.clearance(&probes, &frame, 1.0) - exact);
            }
        }
        let off_by = |limit: f64| errors.iter().filter(|error| error.abs() > limit).count();
        assert!(errors.len() > 1000);
        assert!(off_by(0.01) * 20 < errors.len(), "{} of {} are off by 1 cm", off_by(0.01), errors.len());
        assert_eq!(off_by(0.05), 0);
    }
}
