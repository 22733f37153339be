//! Monte Carlo localization (Dellaert et al. 1999), with the likelihood field of Thrun, Burgard and Fox (2005).

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::parameters::MCL;
use crate::geometry::{Pose, PoseTolerance, Vec2, bearing, direction};
use crate::localization::scan_matching::LikelihoodField;

/// Guesses at the robot's pose, of equal weight.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ParticleFilter {
    poses: Vec<Pose>,
    random: ChaCha8Rng,
}

impl ParticleFilter {
    /// Particles scattered round `pose` with these sigmas.
    pub fn around(pose: Pose, sigmas: PoseTolerance) -> Self {
        let mut particles =
            Self { poses: vec![pose; MCL.particles.count], random: ChaCha8Rng::seed_from_u64(0) };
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
        self.shift(moved, MCL.particles.drift * root);
        let hits: Vec<Vec2> = hits.iter().step_by(hits.len() / MCL.particles.max_hits + 1).copied().collect();
        let weight = |pose: &Pose| {
            let frame = pose.frame();
            let sigmas = hits
                .iter()
                .map(|hit| likelihood_field.distance(frame.to_parent(*hit)) / MCL.particles.hit_sigma);
            let likelihood: f64 = sigmas
                .map(|it| {
                    MCL.particles.random_hit_likelihood + if it < 4.0 { (-it * it / 2.0).exp() } else { 0.0 }
                })
                .product();
            likelihood.powf(MCL.particles.independent_hits / MCL.particles.max_hits as f64)
        };
        let weights: Vec<f64> = self.poses.iter().map(weight).collect();

        // Low-variance resampling.
        let spacing = weights.iter().sum::<f64>() / MCL.particles.count as f64;
        let (mut next, mut drawn) =
            (self.random.random::<f64>() * spacing, Vec::with_capacity(MCL.particles.count));
        for (pose, weight) in self.poses.iter().zip(weights) {
            while next < weight && drawn.len() < MCL.particles.count {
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
