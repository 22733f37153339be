//! The edges of a tree: how far one pose is from another, and the curve that joins them.

use super::parameters::RRT_STAR;
use crate::geometry::{Pose, Vec2, bearing, direction, wrap};
use crate::planning::effort::least_energy;

/// The kinds of edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SteeringFunction {
    /// Along Park's (2016) smooth vector field (4.5), at his non-holonomic distance (4.9).
    Smooth,
    /// Along the gradient of that distance (4.6), which makes for the target and then elbows in.
    Gradient,
    /// Along the motion of the least control energy, at that energy (Quillen 2018, 4.1).
    Effort,
}

/// Park's egocentric coordinates (4.1): the distance, and the target's and the robot's angles to the line between them.
fn egocentric(from: Pose, to: Pose) -> [f64; 3] {
    let (offset, sight) = (to.position - from.position, bearing(to.position - from.position));
    [offset.norm().max(1e-9), wrap(to.heading - sight), wrap(from.heading - sight)]
}

impl SteeringFunction {
    /// The tangent of the field's angle to the line of sight, for each radian of the target's.
    fn steepness(self, r: f64) -> f64 {
        match self {
            Self::Smooth => -RRT_STAR.edges.k_phi,
            Self::Gradient => -(RRT_STAR.edges.k_phi / r).powi(2),
            Self::Effort => -0.5,
        }
    }

    /// It is directed, and never less than the straight line, m.
    pub(super) fn distance(self, from: Pose, to: Pose) -> f64 {
        self.parts_of_the_distance(from, to).iter().sum()
    }

    /// What stands for the curve's length, and what its turning costs.
    pub(super) fn parts_of_the_distance(self, from: Pose, to: Pose) -> [f64; 2] {
        let [r, phi, delta] = egocentric(from, to);
        match self {
            Self::Effort => [
                r,
                RRT_STAR.edges.effort_weight * least_energy([delta, phi], r / RRT_STAR.edges.effort_speed),
            ],
            _ => [
                (r * r + (RRT_STAR.edges.k_phi * phi).powi(2)).sqrt(),
                RRT_STAR.edges.k_delta * wrap(delta - (self.steepness(r) * phi).atan()).abs(),
            ],
        }
    }

    /// The pose at `place` from which `to` is nearest.
    pub(super) fn setting_off(self, place: Vec2, to: Pose) -> Pose {
        let [r, phi, _] = egocentric(Pose::at(place, 0.0), to);
        Pose::at(place, to.heading - phi + (self.steepness(r) * phi).atan())
    }

    /// The pose in which to come to `place`, when any heading will do.
    pub(super) fn arriving(self, from: Pose, place: Vec2) -> Pose {
        let straight = Pose::at(place, bearing(place - from.position));
        let [r, _, delta] = egocentric(from, straight);
        let phi = delta.clamp(-1.0, 1.0).tan() / self.steepness(r);
        // Quillen completes a state with the direction of its step.
        let curved = (self != Self::Effort).then(|| Pose::at(place, straight.heading + phi.clamp(-1.3, 1.3)));
        curved
            .filter(|curved| self.distance(from, *curved) < self.distance(from, straight))
            .unwrap_or(straight)
    }

    /// The curve, as poses about `step` apart. It leaves out `from`, and its last is exactly `to`.
    pub(super) fn trace(self, from: Pose, to: Pose, step: f64) -> impl Iterator<Item = Pose> {
        let [length, phi, delta] = egocentric(from, to);
        let chord = Pose::at(from.position, to.heading - phi);
        // Both fields have closed forms: the target's angle as a function of the distance left.
        let phi_at = move |r: f64| match self {
            Self::Gradient => {
                phi * (RRT_STAR.edges.k_phi * RRT_STAR.edges.k_phi / 2.0 * (length.powi(-2) - r.powi(-2)))
                    .exp()
            }
            _ => phi * (r / length).powf(RRT_STAR.edges.k_phi),
        };
        let mut r = length;
        let mut slant = match self {
            Self::Effort => {
                delta.clamp(-RRT_STAR.edges.max_chord_angle, RRT_STAR.edges.max_chord_angle).tan()
            }
            _ => self.steepness(length) * phi,
        };
        let before_the_end = std::iter::from_fn(move || {
            r -= step / (1.0 + slant * slant).sqrt();
            if r < step / 2.0 {
                return None;
            } else if self == Self::Effort {
                let place;
                (place, slant) = on_the_cubic(length, [delta, phi], 1.0 - r / length);
                return Some(chord.compose(Pose::at(place, slant.atan())));
            }
            let phi = phi_at(r);
            slant = self.steepness(r) * phi;
            Some(Pose::at(to.position - direction(to.heading - phi) * r, to.heading - phi + slant.atan()))
        });
        before_the_end.chain([to])
    }
}

/// The place and the slope `share` of the way along a chord, on the cubic that meets its ends at these angles.
fn on_the_cubic(length: f64, angles: [f64; 2], share: f64) -> (Vec2, f64) {
    let ([first, last], rest) = (
        angles
            .map(|angle| angle.clamp(-RRT_STAR.edges.max_chord_angle, RRT_STAR.edges.max_chord_angle).tan()),
        1.0 - share,
    );
    let slope = first * rest * (1.0 - 3.0 * share) + last * share * (3.0 * share - 2.0);
    (Vec2::new(1.0, rest * (first * rest - last * share)) * length * share, slope)
}
