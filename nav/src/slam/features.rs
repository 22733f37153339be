//! Reducing a sweep to what is worth matching: short stretches of surface, and small free-standing things.

use crate::geometry::{Vec2, left_of};
use crate::scan::{Beam, Sweep};

/// Hits within this distance of each other make one feature, m.
pub const PATCH: f64 = 0.1;
/// A patch is on a surface if it is this close to the line between its neighbours, m.
const FLATNESS: f64 = 0.03;
/// Neighbouring patches further apart than this are not taken for one surface, m.
const WIDEST_GAP: f64 = 1.0;
/// A step in range of more than this is the edge of a thing, m.
const EDGE: f64 = 0.3;
/// The widest thing whose visible side stays put well enough to serve as a point, m.
const WIDEST_POST: f64 = 0.2;

/// A piece of the surroundings.
#[derive(Clone, Copy, Debug)]
pub struct Feature {
    pub point: Vec2,
    /// The way that a surface faces, or zero for a post. It keeps the two sides of a thin wall apart.
    pub normal: Vec2,
}

impl Feature {
    pub fn is_post(&self) -> bool {
        self.normal == Vec2::zeros()
    }
}

/// The sweep's features, in the robot's frame.
pub fn extract(sweep: &Sweep) -> Vec<Feature> {
    let robot = sweep.robot.frame();
    let lidar = robot.to_local(sweep.origin);
    let local = |beam: &Beam| Beam { end: robot.to_local(beam.end), hit: beam.hit };
    let beams: Vec<Beam> = sweep.beams.iter().map(local).collect();
    let range = |beam: &Beam| if beam.hit { (beam.end - lidar).norm() } else { f64::MAX };

    let (mut features, mut patches, mut first) = (Vec::new(), Vec::new(), 0_usize);
    for run in beams.chunk_by(|a, b| (range(a) - range(b)).abs() < EDGE) {
        let (head, tail) = (&run[0], &run[run.len() - 1]);
        let behind =
            |index: usize, edge: &Beam| beams.get(index).is_some_and(|beam| range(beam) > range(edge));
        let stands_free = behind(first.wrapping_sub(1), head) && behind(first + run.len(), tail);
        if stands_free && (head.end - tail.end).norm() < WIDEST_POST {
            features.push(Feature { point: mean(run), normal: Vec2::zeros() });
        } else if head.hit {
            divide(run, &mut patches);
        }
        first += run.len();
    }
    features.extend(patches.windows(3).filter_map(|three| surface(three[0], three[1], three[2], lidar)));
    features
}

fn mean(beams: &[Beam]) -> Vec2 {
    beams.iter().map(|beam| beam.end).sum::<Vec2>() / beams.len() as f64
}

fn divide(mut run: &[Beam], patches: &mut Vec<Vec2>) {
    while let Some(first) = run.first() {
        let length = run.iter().take_while(|beam| (beam.end - first.end).norm() < PATCH).count().max(1);
        patches.push(mean(&run[..length]));
        run = &run[length..];
    }
}

fn surface(before: Vec2, point: Vec2, after: Vec2, lidar: Vec2) -> Option<Feature> {
    let normal = left_of(after - before).try_normalize(1e-6)?;
    let joined = (point - before).norm().max((after - point).norm()) < WIDEST_GAP;
    let flat = normal.dot(&(point - before)).abs() < FLATNESS;
    (joined && flat).then(|| Feature { point, normal: normal * normal.dot(&(lidar - point)).signum() })
}
