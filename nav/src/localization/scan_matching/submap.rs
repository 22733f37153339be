//! The features of many sweeps, each averaged over the times that it was seen. One counts as static only once it has
//! been seen again in the same place, a while later.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::features::Feature;
use super::icp::{Correspondence, MatchTarget};
use super::parameters::SCAN_MATCHING;
use crate::geometry::{Pose, Vec2};
use crate::time::Timestamp;

/// With buckets of twice the reach, four of them hold every candidate.
const BUCKET: f64 = 2.0 * SCAN_MATCHING.submap.max_match_distance;

/// When a sweep was taken, and how far the robot had driven by then, m.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct SweepStamp {
    pub at: Timestamp,
    pub driven: f64,
}

#[derive(Debug, Deserialize, Serialize)]
struct Landmark {
    feature: Feature,
    sightings: f64,
    /// Where and when it was first seen, until it has proved to be static.
    on_probation: Option<(Vec2, SweepStamp)>,
}

impl Landmark {
    fn review(&mut self, seen: &Feature, now: SweepStamp) {
        let normal = self.feature.normal;
        self.on_probation.take_if(|(first, then)| {
            let moved = if seen.is_post() {
                (seen.point - *first).norm()
            } else {
                normal.dot(&(seen.point - *first)).abs()
            };
            (now.at - then.at).abs() > SCAN_MATCHING.submap.static_after
                && moved
                    < SCAN_MATCHING.submap.static_tolerance
                        + SCAN_MATCHING.submap.static_tolerance_by_distance * (now.driven - then.driven)
        });
    }
}

#[derive(Debug, Default, Deserialize, Serialize)]
pub struct Submap {
    landmarks: Vec<Landmark>,
    buckets: FxHashMap<[i32; 2], Vec<usize>>,
}

fn bucket_of(point: Vec2) -> [i32; 2] {
    [(point.x / BUCKET).floor() as i32, (point.y / BUCKET).floor() as i32]
}

impl Submap {
    /// Adds the features that a robot at `pose` saw, and takes them all to be static.
    pub fn insert(&mut self, features: impl Iterator<Item = Feature>, pose: Pose) {
        self.add(features, pose, None);
    }

    /// Adds the features that a robot at `pose` saw. New ones have yet to prove that they are static.
    pub fn insert_on_probation(&mut self, features: &[Feature], pose: Pose, now: SweepStamp) {
        self.add(features.iter().copied(), pose, Some(now));
    }

    /// Ends the probation of the landmarks that these features show to be static, and changes nothing else.
    pub fn review(&mut self, features: &[Feature], pose: Pose, now: SweepStamp) {
        let frame = pose.frame();
        for seen in features.iter().map(|feature| feature.placed(&frame)) {
            if let Some(index) = self.nearest_within(&seen, SCAN_MATCHING.features.patch_size) {
                self.landmarks[index].review(&seen, now);
            }
        }
    }

    /// True if `seen` lies on a landmark that is static.
    pub fn is_static(&self, seen: &Feature) -> bool {
        self.nearest_within(seen, SCAN_MATCHING.features.patch_size)
            .is_some_and(|index| self.landmarks[index].on_probation.is_none())
    }

    fn add(&mut self, features: impl Iterator<Item = Feature>, pose: Pose, now: Option<SweepStamp>) {
        let frame = pose.frame();
        for feature in features {
            let seen = feature.placed(&frame);
            if let Some(index) = self.nearest_within(&seen, SCAN_MATCHING.features.patch_size) {
                if let Some(now) = now {
                    self.landmarks[index].review(&seen, now);
                }
                let Landmark { feature, sightings, .. } = &mut self.landmarks[index];
                *sightings += 1.0;
                feature.point = feature.point.lerp(&seen.point, sightings.recip());
                let normal = feature.normal.lerp(&seen.normal, sightings.recip());
                feature.normal = normal.try_normalize(1e-6).unwrap_or_default();
            } else {
                self.buckets.entry(bucket_of(seen.point)).or_default().push(self.landmarks.len());
                self.landmarks.push(Landmark {
                    feature: seen,
                    sightings: 1.0,
                    on_probation: now.map(|now| (seen.point, now)),
                });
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
                let alike = if seen.is_post() {
                    known.is_post()
                } else {
                    known.normal.dot(&seen.normal) > SCAN_MATCHING.submap.min_normal_cosine
                };
                if apart < least && alike {
                    (nearest, least) = (Some(index), apart);
                }
            }
        }
        nearest
    }
}

impl MatchTarget for Submap {
    /// The nearest feature of the same kind that faces the same way.
    fn counterpart(&self, seen: &Feature) -> Option<Correspondence> {
        let landmark = &self.landmarks[self.nearest_within(seen, SCAN_MATCHING.submap.max_match_distance)?];
        (!seen.is_post() || landmark.sightings >= SCAN_MATCHING.submap.min_post_sightings).then_some(
            Correspondence { feature: landmark.feature, is_static: landmark.on_probation.is_none() },
        )
    }
}
