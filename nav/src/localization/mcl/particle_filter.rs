//! Monte Carlo localization (Dellaert et al. 1999), with the likelihood field of Thrun, Burgard and Fox (2005).

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, PoseTolerance, Vec2, bearing, direction};
use crate::localization::scan_matching::LikelihoodField;

const PARTICLES: usize = 240;
/// The hits that are weighed.
const HITS: usize = 60;
/// One sigma of a hit's distance from its wall, m, and the likelihood of one that is on none, such as a person.
const HIT_SIGMA: f64 = 0.12;
const STRAY: f64 = 0.15;
/// Hits are not independent: all of them together count as this many.
const WORTH: f64 = 10.0;
/// One sigma of the motion's error after a metre.
const DRIFT: PoseTolerance = PoseTolerance { distance: 0.08, angle: 0.04 };

/// Guesses at the robot's pose, of equal weight.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ParticleFilter {
    poses: Vec<Pose>,
    random: ChaCha8Rng,
}

impl ParticleFilter {
    /// Particles scattered round `pose` with these sigmas.
    pub fn around(pose: Pose, sigmas: PoseTolerance) -> Self {
        let mut particles = Self { poses: vec![pose; PARTICLES], random: ChaCha8Rng::seed_from_u64(0) };
        particles.shift(Pose::default(), sigmas);
        particles
    }

    fn shift(&mut self, moved: Pose, sigmas: PoseTolerance) {
        for pose in &mut self.poses {
            let noise = [sigmas.distance, sigmas.distance, sigmas.angle]
                .map(|it| it * self.random.sample::<f64, _>(StandardNormal));
            *pose = pose.compose(moved).compose(noise.into());
        }
    }

    /// Moves them by `moved`, and draws them anew by how well they explain the `hits`, which are in the robot's frame.
    pub fn update(&mut self, likelihood_field: &LikelihoodField, moved: Pose, hits: &[Vec2]) {
        let root = (moved.position.norm() + 0.5 * moved.heading.abs()).sqrt();
        self.shift(moved, DRIFT * root);
        let hits: Vec<Vec2> = hits.iter().step_by(hits.len() / HITS + 1).copied().collect();
        let weight = |pose: &Pose| {
            let frame = pose.frame();
            let sigmas = hits.iter().map(|hit| likelihood_field.distance(frame.to_parent(*hit)) / HIT_SIGMA);
            let likelihood: f64 =
                sigmas.map(|it| STRAY + if it < 4.0 { (-it * it / 2.0).exp() } else { 0.0 }).product();
            likelihood.powf(WORTH / HITS as f64)
        };
        let weights: Vec<f64> = self.poses.iter().map(weight).collect();

        // Low-variance resampling.
        let spacing = weights.iter().sum::<f64>() / PARTICLES as f64;
        let (mut next, mut drawn) = (self.random.random::<f64>() * spacing, Vec::with_capacity(PARTICLES));
        for (pose, weight) in self.poses.iter().zip(weights) {
            while next < weight && drawn.len() < PARTICLES {
                drawn.push(*pose);
                next += spacing;
            }
            next -= weight;
        }
        self.poses = drawn;
    }

    /// Their mean.
    pub fn mean(&self) -> Pose {
        let position = self.poses.iter().map(|pose| pose.position).sum::<Vec2>() / self.poses.len() as f64;
        Pose::at(position, bearing(self.poses.iter().map(|pose| direction(pose.heading)).sum()))
    }
}
