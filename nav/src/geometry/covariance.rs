//! A pose with its uncertainty, compounded to first order as in Smith, Self and Cheeseman (1990).

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, PoseTolerance};

/// A pose, and the covariance of its error ahead, to its left and in heading.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct PoseWithCovariance {
    /// The best guess.
    pub pose: Pose,
    /// In the pose's own frame.
    pub covariance: Matrix3<f64>,
}

/// Carries a small motion in the frame of `pose` into its parent's frame.
fn adjoint(pose: Pose) -> Matrix3<f64> {
    let (sin, cos) = pose.heading.sin_cos();
    Matrix3::new(cos, -sin, pose.position.y, sin, cos, -pose.position.x, 0.0, 0.0, 1.0)
}

/// The inverse of a covariance or of an information matrix. A singular one gives zero.
pub(crate) fn inverted(matrix: Matrix3<f64>) -> Matrix3<f64> {
    matrix.try_inverse().unwrap_or_default()
}

impl PoseWithCovariance {
    /// `pose`, give or take these sigmas, m and rad.
    pub fn within(pose: Pose, sigmas: PoseTolerance) -> Self {
        let variances =
            Vector3::new(sigmas.distance, sigmas.distance, sigmas.angle).map(|sigma| sigma * sigma);
        Self { pose, covariance: Matrix3::from_diagonal(&variances) }
    }

    /// As [`Pose::compose`], for independent errors.
    #[must_use]
    pub fn compose(self, local: Self) -> Self {
        let carry = adjoint(local.pose.inverse());
        let covariance = carry * self.covariance * carry.transpose() + local.covariance;
        Self { pose: self.pose.compose(local.pose), covariance }
    }

    /// As [`Pose::inverse`].
    #[must_use]
    pub fn inverse(self) -> Self {
        let carry = adjoint(self.pose);
        Self { pose: self.pose.inverse(), covariance: carry * self.covariance * carry.transpose() }
    }

    /// This estimate, narrowed by a measurement that carried this much `information`.
    #[must_use]
    pub(crate) fn informed(self, information: Matrix3<f64>) -> Self {
        Self { covariance: inverted(inverted(self.covariance) + information), ..self }
    }

    /// One sigma of position in its worst direction, m.
    pub(crate) fn position_sigma(&self) -> f64 {
        let [xx, xy, yy] = [(0, 0), (0, 1), (1, 1)].map(|cell| self.covariance[cell]);
        (xx.midpoint(yy) + xy.hypot((xx - yy) / 2.0)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;
    use rand_distr::{Distribution, StandardNormal};

    use super::*;

    #[test]
    fn compounding_and_inverting_agree_with_sampling() {
        let first = PoseWithCovariance::within(
            Pose::new(3.0, -1.0, 0.7),
            PoseTolerance { distance: 0.02, angle: 0.02 },
        );
        let second = PoseWithCovariance::within(
            Pose::new(-2.0, 4.0, 2.0),
            PoseTolerance { distance: 0.05, angle: 0.01 },
        );
        let (whole, mut random) = (first.inverse().compose(second), ChaCha8Rng::seed_from_u64(1));
        let mut sample = |it: PoseWithCovariance| {
            let error = |axis: usize| {
                let unit: f64 = StandardNormal.sample(&mut random);
                unit * it.covariance[(axis, axis)].sqrt()
            };
            it.pose.compose([0, 1, 2].map(error).into())
        };
        let scatter = |_| {
            let error = whole.pose.between(sample(first).between(sample(second)));
            let error = error.position.push(error.heading);
            error * error.transpose() / 20_000.0
        };
        let sampled: Matrix3<f64> = (0..20_000).map(scatter).sum();
        assert!((sampled - whole.covariance).norm() < 0.03 * sampled.norm());
    }
}
