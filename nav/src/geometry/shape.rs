//! The two shapes from which worlds are made.

use super::{Vec2, direction};

/// A solid thing in the plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// A wall of no thickness between two points.
    Segment(Vec2, Vec2),
    /// A centre and a radius.
    Disc(Vec2, f64),
}

impl Shape {
    /// How far a ray from `origin` along the unit vector `along` goes before it meets the shape.
    pub fn hit(&self, origin: Vec2, along: Vec2) -> Option<f64> {
        match *self {
            Self::Segment(from, to) => {
                let (run, offset) = (to - from, from - origin);
                let slant = along.perp(&run);
                let (range, share) = (offset.perp(&run) / slant, offset.perp(&along) / slant);
                (range >= 0.0 && (0.0..=1.0).contains(&share)).then_some(range)
            }
            Self::Disc(centre, radius) => {
                let offset = centre - origin;
                let (ahead, half_chord_squared) =
                    (along.dot(&offset), radius * radius - along.perp(&offset).powi(2));
                (ahead > 0.0 && half_chord_squared >= 0.0)
                    .then(|| (ahead - half_chord_squared.sqrt()).max(0.0))
            }
        }
    }

    /// The distance from `point` to the shape, negative inside a disc.
    pub fn distance(&self, point: Vec2) -> f64 {
        match *self {
            Self::Segment(from, to) => {
                let run = to - from;
                let share =
                    (run.dot(&(point - from)) / run.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
                (from + run * share - point).norm()
            }
            Self::Disc(centre, radius) => (centre - point).norm() - radius,
        }
    }

    /// The shape after a rigid motion, which `moved` applies to a point.
    #[must_use]
    pub fn mapped(self, moved: impl Fn(Vec2) -> Vec2) -> Self {
        match self {
            Self::Segment(from, to) => Self::Segment(moved(from), moved(to)),
            Self::Disc(centre, radius) => Self::Disc(moved(centre), radius),
        }
    }

    /// The lowest and the highest corner of the box round the shape.
    pub fn bounds(&self) -> (Vec2, Vec2) {
        match *self {
            Self::Segment(from, to) => (from.inf(&to), from.sup(&to)),
            Self::Disc(centre, radius) => (centre.add_scalar(-radius), centre.add_scalar(radius)),
        }
    }

    /// Points on the shape's outline, at most `spacing` apart.
    pub fn outline(self, spacing: f64) -> impl Iterator<Item = Vec2> {
        let length = match self {
            Self::Segment(from, to) => (to - from).norm(),
            Self::Disc(_, radius) => std::f64::consts::TAU * radius,
        };
        let steps = (length / spacing).ceil().max(1.0);
        (0..=steps as usize).map(move |step| match self {
            Self::Segment(from, to) => from.lerp(&to, step as f64 / steps),
            Self::Disc(centre, radius) => {
                centre + direction(std::f64::consts::TAU * step as f64 / steps) * radius
            }
        })
    }
}
