//! What the lidars saw from one place, packed small, since a map keeps thousands.

use serde::{Deserialize, Serialize};

use super::features::Feature;
use super::parameters::SCAN_MATCHING;
use crate::geometry::{Pose, Vec2};
use crate::scan::DeskewedScan;

/// The step of a packed number, m. Sixteen bits reach 65 m.
const UNIT: f64 = 0.002;

type PackedFeature = [i16; 2];

fn pack(point: Vec2) -> PackedFeature {
    [point.x, point.y].map(|metres| (metres / UNIT).round() as i16)
}

fn unpack([x, y]: PackedFeature) -> Vec2 {
    Vec2::new(x.into(), y.into()) * UNIT
}

/// One lidar's beams.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct PackedBeams {
    lidar: PackedFeature,
    hits: Vec<PackedFeature>,
    misses: Vec<PackedFeature>,
}

/// One beam.
#[derive(Clone, Copy)]
pub struct Ray {
    /// The lidar.
    pub from: Vec2,
    /// The end of what it showed to be clear.
    pub to: Vec2,
    /// True if something is there.
    pub hit: bool,
}

/// A sweep of each lidar, in the robot's frame. Saved pose graphs hold it, so its layout is part of their format.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Keyframe {
    features: Vec<[PackedFeature; 2]>,
    fans: Vec<PackedBeams>,
}

impl Keyframe {
    /// Adds a sweep with its features, which the robot took at `offset` from this keyframe.
    pub(crate) fn add(&mut self, sweep: &DeskewedScan, features: &[Feature], offset: Pose) {
        let (frame, odometry) = (offset.frame(), offset.compose(sweep.robot.inverse()).frame());
        let placed = features.iter().map(|feature| feature.placed(&frame));
        self.features.extend(placed.map(|feature| [feature.point, feature.normal].map(pack)));
        let lidar = odometry.to_parent(sweep.origin);
        let (mut fan, mut last) =
            (PackedBeams { lidar: pack(lidar), hits: Vec::new(), misses: Vec::new() }, lidar);
        for beam in sweep.beams.iter().filter(|beam| !beam.lone) {
            let along = odometry.to_parent(beam.end) - lidar;
            let end = lidar
                + along.cap_magnitude(if beam.hit {
                    SCAN_MATCHING.features.max_range
                } else {
                    SCAN_MATCHING.keyframe.miss_clearing_range
                });
            if (end - last).norm() > SCAN_MATCHING.keyframe.end_spacing {
                last = end;
                if beam.hit && along.norm() < SCAN_MATCHING.features.max_range {
                    &mut fan.hits
                } else {
                    &mut fan.misses
                }
                .push(pack(end));
            }
        }
        [&mut fan.hits, &mut fan.misses].into_iter().for_each(Vec::shrink_to_fit);
        self.fans.push(fan);
    }

    pub(crate) fn features(&self) -> impl Iterator<Item = Feature> + '_ {
        self.features.iter().map(|&[point, normal]| Feature { point: unpack(point), normal: unpack(normal) })
    }

    /// Its beams, as seen from `pose`.
    pub(crate) fn rays(&self, pose: Pose) -> impl Iterator<Item = Ray> + '_ {
        let frame = pose.frame();
        self.fans.iter().flat_map(move |fan| {
            let from = frame.to_parent(unpack(fan.lidar));
            let ends =
                fan.hits.iter().map(|end| (end, true)).chain(fan.misses.iter().map(|end| (end, false)));
            ends.map(move |(end, hit)| Ray { from, to: frame.to_parent(unpack(*end)), hit })
        })
    }
}
