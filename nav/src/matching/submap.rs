//! The features of many sweeps, each averaged over the times that it was seen.

use rustc_hash::FxHashMap;

use super::features::{Feature, PATCH};
use super::matcher::Reference;
use crate::geometry::{Pose, Vec2};

/// How far from a feature its match may be, m.
const REACH: f64 = 0.2;
/// With buckets of twice the reach, four of them hold every candidate.
const BUCKET: f64 = 2.0 * REACH;
/// The cosine of the widest angle between the normals of one surface.
const ALIKE: f64 = 0.8;

/// A post that has been seen fewer times in one place may be a walking leg.
const STANDING_POST: f64 = 3.0;

#[derive(Debug)]
struct Landmark {
    feature: Feature,
    sightings: f64,
}

#[derive(Debug, Default)]
pub struct Submap {
    landmarks: Vec<Landmark>,
    buckets: FxHashMap<[i32; 2], Vec<usize>>,
}

fn bucket_of(point: Vec2) -> [i32; 2] {
    [(point.x / BUCKET).floor() as i32, (point.y / BUCKET).floor() as i32]
}

impl Submap {
    /// Adds the features that a robot at `pose` saw.
    pub fn insert(&mut self, features: impl Iterator<Item = Feature>, pose: Pose) {
        let frame = pose.frame();
        for feature in features {
            let seen = feature.placed(&frame);
            if let Some(index) = self.nearest_within(&seen, PATCH) {
                let Landmark { feature, sightings } = &mut self.landmarks[index];
                *sightings += 1.0;
                feature.point = feature.point.lerp(&seen.point, sightings.recip());
                let normal = feature.normal.lerp(&seen.normal, sightings.recip());
                feature.normal = normal.try_normalize(1e-6).unwrap_or_default();
            } else {
                self.buckets.entry(bucket_of(seen.point)).or_default().push(self.landmarks.len());
                self.landmarks.push(Landmark { feature: seen, sightings: 1.0 });
            }
        }
    }

    pub fn features(&self) -> impl Iterator<Item = Feature> + '_ {
        self.landmarks.iter().map(|landmark| landmark.feature)
    }

    fn nearest_within(&self, seen: &Feature, reach: f64) -> Option<usize> {
        let (low, high) = (bucket_of(seen.point.add_scalar(-reach)), bucket_of(seen.point.add_scalar(reach)));
        let (mut nearest, mut least) = (None, reach * reach);
        for bucket in (low[0]..=high[0]).flat_map(|x| (low[1]..=high[1]).map(move |y| [x, y])) {
            for &index in self.buckets.get(&bucket).into_iter().flatten() {
                let known = &self.landmarks[index].feature;
                let apart = (known.point - seen.point).norm_squared();
                let alike =
                    if seen.is_post() { known.is_post() } else { known.normal.dot(&seen.normal) > ALIKE };
                if apart < least && alike {
                    (nearest, least) = (Some(index), apart);
                }
            }
        }
        nearest
    }
}

impl Reference for Submap {
    /// The nearest feature of the same kind that faces the same way.
    fn counterpart(&self, seen: &Feature) -> Option<Feature> {
        let landmark = &self.landmarks[self.nearest_within(seen, REACH)?];
        (!seen.is_post() || landmark.sightings >= STANDING_POST).then_some(landmark.feature)
    }
}
