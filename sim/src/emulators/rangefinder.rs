//! The optics that every emulated lidar shares, with the faults of real ones.

use amble_actors::config::LidarConfig;
use amble_nav::costmap::voxel_layer::LidarMount3d;
use amble_nav::geometry::{Pose, Shape, wrap};
use amble_nav::scan::LidarMount;
use amble_nav::time::Timestamp;
use nalgebra::{Rotation3, Vector3};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::scenario::ErrorsConfig;
use crate::scene::RobotScene;
use crate::vehicles::chassis::Chassis;

/// A step in range of this size is an edge at which the two echoes may merge, m.
const MIXING: std::ops::Range<f64> = 0.3..1.6;
/// The ranges from which dust answers, m.
const DUST: std::ops::Range<f64> = 0.1..2.0;
/// The share of the beams that a dark surface answers.
const DARK_SHARE: f64 = 0.3;

pub struct LidarModel {
    mount: LidarMount,
    mount_3d: Option<LidarMount3d>,
    height: f64,
    pub range: f64,
    dirt: Option<[f64; 2]>,
    errors: ErrorsConfig,
    beams: f64,
    /// The true range of the last beam, since a scan may be measured in parts.
    last_range: f64,
    random: ChaCha8Rng,
}

impl LidarModel {
    pub fn new(lidar: &LidarConfig, errors: ErrorsConfig, random: ChaCha8Rng) -> Self {
        Self {
            mount: lidar.mounting(),
            mount_3d: lidar.mount_3d(),
            height: lidar.height_or_usual(),
            range: lidar.simulated.range,
            dirt: lidar.simulated.dirt,
            errors,
            beams: lidar.simulated.beams.into(),
            last_range: f64::INFINITY,
            random,
        }
    }

    /// True if dirt keeps the beam at `angle` from any echo.
    pub fn is_dirty_at(&self, angle: f64) -> bool {
        self.dirt.is_some_and(|[from, to]| wrap(angle - from.midpoint(to)).abs() <= (to - from).abs() / 2.0)
    }

    /// The metres to what each of these neighbouring beams meets, if it gets an echo. A beam is its time and its angle.
    pub fn measure(
        &mut self,
        chassis: &Chassis,
        scene: &RobotScene<'_>,
        beams: impl Iterator<Item = (Timestamp, f64)>,
    ) -> Vec<Option<f64>> {
        let beams: Vec<(Timestamp, f64)> = beams.collect();
        let Some(&(midway, _)) = beams.get(beams.len() / 2) else { return Vec::new() };
        let legs = scene.legs(midway, chassis.state.pose.position, self.range + 1.0);
        let is_hidden =
            self.mount_3d.is_none() && chassis.occluder.hides_from(self.mount.pose.position, self.height);
        let true_range = |(time, angle): (Timestamp, f64)| {
            let (place, along) = self.mount.ray(Pose::default(), angle);
            if self.is_dirty_at(angle) {
                return f64::INFINITY;
            }
            let own_body = is_hidden.then(|| chassis.occluder.range(place, along)).flatten();
            own_body.unwrap_or_else(|| self.cast(scene, &legs, chassis.history.pose_at(time), angle))
        };
        let exact: Vec<f64> = beams.into_iter().map(true_range).collect();
        let read = |(index, &range): (usize, &f64)| {
            let before = std::mem::replace(&mut self.last_range, range);
            self.spoil(range, before.min(exact.get(index + 1).copied().unwrap_or(range)))
        };
        exact.iter().enumerate().map(read).collect()
    }

    /// How far one beam goes, or infinity if nothing answers it.
    fn cast(&mut self, scene: &RobotScene<'_>, legs: &[Shape], robot: Pose, angle: f64) -> f64 {
        let relief = &scene.world.relief;
        let (range, end) = if self.mount_3d.is_none() && relief.is_level() {
            let (origin, along) = self.mount.ray(robot, angle);
            let range = scene.range(legs, origin, along, self.range);
            (range, origin + along * range)
        } else {
            let mut mount_3d = self.mount_3d.unwrap_or(self.mount.into());
            mount_3d.position[2] = self.height;
            let ((start, along), (floor, slope)) =
                (mount_3d.ray(Pose::default(), angle), relief.stance(robot));
            let attitude = Rotation3::from_euler_angles(slope.y.atan(), -slope.x.atan(), robot.heading);
            let (start, along): (Vector3<f64>, _) =
                (robot.position.push(floor) + attitude * start, attitude * along);
            // Walls, posts and people are taken to have no top.
            let (flat, level) = (along.xy().norm(), along.xy().try_normalize(1e-9));
            let upright = level.map(|level| scene.range(legs, start.xy(), level, self.range) / flat);
            let range = relief.range(start, along).min(upright.unwrap_or(f64::INFINITY));
            (range, (start + along * range).xy())
        };
        let is_lost =
            range >= self.range || scene.world.is_dark_at(end) && !self.random.random_bool(DARK_SHARE);
        if is_lost { f64::INFINITY } else { range }
    }

    /// What is read for a true `range`, beside a beam whose true range is `neighbour`.
    fn spoil(&mut self, mut range: f64, neighbour: f64) -> Option<f64> {
        let (ErrorsConfig { range_noise, mixed_pixels, strays, dropouts, .. }, random) =
            (self.errors, &mut self.random);
        if MIXING.contains(&(range - neighbour)) && random.random_bool(mixed_pixels) {
            range = random.random_range(neighbour..range);
        }
        let luck: f64 = random.random();
        if luck < strays / self.beams {
            range = range.min(random.random_range(DUST));
        }
        (range.is_finite() && luck < 1.0 - dropouts)
            .then(|| range + range_noise * random.sample::<f64, _>(StandardNormal))
    }
}
