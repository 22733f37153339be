//! Reducing a sweep to what is worth matching: short stretches of surface, and small things.

use serde::{Deserialize, Serialize};

use super::parameters::SCAN_MATCHING;
use crate::geometry::{Transform, Vec2, left_of, principal_axis};
use crate::scan::{Beam, DeskewedScan};

/// A piece of the surroundings.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Feature {
    pub point: Vec2,
    /// The way that a surface faces, or zero for a post. It keeps the two sides of a thin wall apart.
    pub normal: Vec2,
}

impl Feature {
    pub fn is_post(&self) -> bool {
        self.normal == Vec2::zeros()
    }

    /// This feature of `frame`, in its parent.
    pub fn placed(&self, frame: &Transform) -> Self {
        Self { point: frame.to_parent(self.point), normal: frame.rotate(self.normal) }
    }
}

/// The sweep's features, in the robot's frame.
pub fn extract(sweep: &DeskewedScan) -> Vec<Feature> {
    let robot = sweep.robot.frame();
    let lidar = robot.to_local(sweep.origin);
    let local = |beam: &Beam| Beam {
        end: robot.to_local(beam.end),
        hit: beam.hit && (beam.end - sweep.origin).norm() < SCAN_MATCHING.features.max_range,
        ..*beam
    };
    let beams: Vec<Beam> = sweep.beams.iter().map(local).collect();
    let range = |beam: &Beam| if beam.hit { (beam.end - lidar).norm() } else { f64::MAX };

    let (mut features, mut patches, mut first) = (Vec::new(), Vec::new(), 0_usize);
    for run in beams.chunk_by(|a, b| (range(a) - range(b)).abs() < SCAN_MATCHING.features.edge_step) {
        let (head, tail) = (&run[0], &run[run.len() - 1]);
        let behind =
            |index: usize, edge: &Beam| beams.get(index).is_some_and(|beam| range(beam) > range(edge));
        let stands_free = behind(first.wrapping_sub(1), head) && behind(first + run.len(), tail);
        if stands_free && (head.end - tail.end).norm() < SCAN_MATCHING.features.max_post_width {
            features.push(Feature { point: mean(run), normal: Vec2::zeros() });
        } else if head.hit {
            divide(run, &mut patches);
        }
        first += run.len();
    }
    for (index, &point) in patches.iter().enumerate() {
        let stretch =
            |&(before, after): &(usize, usize)| patches.get(index.checked_sub(before)?..=index + after);
        let normal = SCAN_MATCHING.features.normal_windows.iter().filter_map(stretch).find_map(normal_of);
        features.extend(normal.map(|it| Feature { point, normal: it * it.dot(&(lidar - point)).signum() }));
    }
    features
}

fn mean(beams: &[Beam]) -> Vec2 {
    beams.iter().map(|beam| beam.end).sum::<Vec2>() / beams.len() as f64
}

fn divide(mut run: &[Beam], patches: &mut Vec<Vec2>) {
    while let Some(first) = run.first() {
        let length = run
            .iter()
            .take_while(|beam| (beam.end - first.end).norm() < SCAN_MATCHING.features.patch_size)
            .count()
            .max(1);
        patches.push(mean(&run[..length]));
        run = &run[length..];
    }
}

/// The normal of the line that fits the patches best, if they make one flat surface.
fn normal_of(patches: &[Vec2]) -> Option<Vec2> {
    let centre = patches.iter().sum::<Vec2>() / patches.len() as f64;
    let offsets = || patches.iter().map(|patch| patch - centre);
    let normal = left_of(principal_axis(offsets()));
    let joined = patches.windows(2).all(|pair| (pair[1] - pair[0]).norm() < SCAN_MATCHING.features.max_gap);
    (joined && offsets().all(|offset| normal.dot(&offset).abs() < SCAN_MATCHING.features.flatness))
        .then_some(normal)
}
