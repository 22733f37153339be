//! One noisy beam at a time, for the lidars that need no more.

use amble_actors::robot_file::Lidar;
use amble_nav::scan::Mount;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::chassis::Chassis;
use crate::scene::Scene;

pub struct Rangefinder {
    mount: Mount,
    range: f64,
    noise: f64,
    random: ChaCha8Rng,
}

impl Rangefinder {
    pub fn new(lidar: &Lidar, noise: f64, random: ChaCha8Rng) -> Self {
        Self { mount: lidar.mounting(), range: lidar.simulated.range, noise, random }
    }

    /// The metres to what each beam meets, if anything. A beam is its time and its angle.
    pub fn measure(
        &mut self,
        chassis: &Chassis,
        scene: &Scene<'_>,
        beams: impl Iterator<Item = (f64, f64)>,
    ) -> Vec<Option<f64>> {
        let legs = scene.legs(chassis.state.at, chassis.state.pose.position, self.range + 1.0);
        let measure = |(time, angle): (f64, f64)| {
            let (origin, along) = self.mount.ray(chassis.history.pose_at(time), angle);
            let range = scene.range(&legs, origin, along, self.range);
            (range < self.range).then(|| range + self.noise * self.random.sample::<f64, _>(StandardNormal))
        };
        beams.map(measure).collect()
    }
}
