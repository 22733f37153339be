//! One thing that may be moving: its outline as each lidar last saw it, and a Kalman filter over its velocity.

use nalgebra::Matrix2;
use serde::{Deserialize, Serialize};

use super::MovingObject;
use super::parameters::OBJECT_TRACKER;
use crate::costmap::obstacle_layer::{FreeSpace, RecentFreeSpace};
use crate::geometry::{Transform, Vec2, left_of, principal_axis};
use crate::scan::{Cluster, DeskewedScan};
use crate::time::{Seconds, Timestamp};

/// What one lidar saw of a thing in one sweep.
#[derive(Clone, Deserialize, Serialize)]
pub struct Outline {
    lidar: usize,
    at: Timestamp,
    origin: Vec2,
    points: Vec<Vec2>,
    /// The first and the last hit of its widest side, where they are the thing's own edges.
    ends: [Option<Vec2>; 2],
    /// The distance between neighbouring beams there, m.
    beam_spacing: f64,
}

impl Outline {
    /// `clusters` must not be empty.
    pub fn of(lidar: usize, sweep: &DeskewedScan, clusters: &[&Cluster]) -> Self {
        let mut points: Vec<Vec2> = Vec::new();
        for beam in clusters.iter().flat_map(|it| &sweep.beams[it.beams.clone()]) {
            if points
                .last()
                .is_none_or(|last| (last - beam.end).norm() >= OBJECT_TRACKER.outline.point_spacing)
            {
                points.push(beam.end);
            }
        }
        let widest =
            clusters.iter().fold(clusters[0], |widest, it| if it.width > widest.width { it } else { widest });
        // Where the echoes just cease, as they do along a dark wall, there may be no edge.
        let beside = [widest.beams.start.wrapping_sub(1), widest.beams.end].map(|beam| sweep.beams.get(beam));
        let is_an_edge = |end: usize| {
            let edge = widest.ends[end] - sweep.origin;
            beside[end].filter(|it| it.hit).map(|it| it.end - sweep.origin).is_some_and(|behind| {
                behind.norm() > edge.norm() + OBJECT_TRACKER.filter.max_match_distance
                    && behind.angle(&edge) < OBJECT_TRACKER.outline.max_edge_beams * sweep.resolution
            })
        };
        let ends = [0, 1].map(|end| is_an_edge(end).then_some(widest.ends[end]));
        let beam_spacing = sweep.resolution * sweep.range_of(points[0]);
        Self { lidar, at: sweep.at, origin: sweep.origin, points, ends, beam_spacing }
    }

    /// The direction of the outline at one of its points, unless that has no neighbour.
    fn tangent(&self, index: usize) -> Option<Vec2> {
        let near = |other: usize| {
            self.points
                .get(other)
                .filter(|it| (*it - self.points[index]).norm() < OBJECT_TRACKER.filter.max_match_distance)
        };
        let [before, after] =
            [index.wrapping_sub(1), index + 1].map(|it| near(it).unwrap_or(&self.points[index]));
        (after - before).try_normalize(1e-6)
    }

    fn nearest(&self, point: Vec2) -> Option<(usize, f64)> {
        let distances = self.points.iter().map(|it| (it - point).norm_squared()).enumerate();
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, squared)| (index, squared.sqrt()))
    }
}

#[derive(Deserialize, Serialize)]
pub struct ObjectTrack {
    /// True once it has been seen to move.
    pub moves: bool,
    at: Timestamp,
    velocity: Vec2,
    mean_velocity: Vec2,
    covariance: Matrix2<f64>,
    outlines: Vec<Outline>,
    /// Its points when it was last known to stand, and how far it has gone since.
    first_points: Vec<Vec2>,
    travelled: Vec2,
    signs_of_motion: u8,
    moved_at: Timestamp,
    wide_at: Timestamp,
}

impl ObjectTrack {
    pub fn new(outline: Outline) -> Self {
        Self {
            moves: false,
            at: outline.at,
            velocity: Vec2::zeros(),
            mean_velocity: Vec2::zeros(),
            covariance: Matrix2::identity() * OBJECT_TRACKER.filter.initial_velocity_sigma.powi(2),
            first_points: outline.points.clone(),
            travelled: Vec2::zeros(),
            signs_of_motion: 0,
            moved_at: outline.at,
            wide_at: outline.at,
            outlines: vec![outline],
        }
    }

    pub fn allow_for_drift(&mut self, drift: &Transform) {
        let outlines =
            self.outlines.iter_mut().flat_map(|it| it.points.iter_mut().chain(it.ends.iter_mut().flatten()));
        outlines.chain(&mut self.first_points).for_each(|point| *point = drift.to_local(*point));
    }

    /// Where its outline should be now.
    pub fn points(&self) -> impl Iterator<Item = Vec2> + '_ {
        self.outlines
            .iter()
            .flat_map(|it| it.points.iter().map(|point| point + self.velocity * (self.at - it.at).as_secs()))
    }

    /// `None` if it has no course.
    pub fn mover(&self) -> Option<MovingObject> {
        let beams =
            self.outlines.iter().flat_map(|it| it.points.iter().map(|point| (point - it.origin).normalize()));
        (self.velocity.norm() > 1e-6).then(|| MovingObject {
            at: self.at,
            velocity: self.velocity,
            mean_velocity: self.mean_velocity,
            outline: self.points().zip(beams).collect(),
        })
    }

    /// The least distance from `seen` to where its outline should be by then.
    pub fn gap_to(&self, seen: &Outline) -> f64 {
        let moved = self.velocity * (seen.at - self.at).as_secs();
        self.points()
            .filter_map(|point| seen.nearest(point + moved))
            .map(|it| it.1)
            .fold(f64::INFINITY, f64::min)
    }

    pub fn predict(&mut self, at: Timestamp) {
        let dt = (at - self.at).max(Seconds::ZERO);
        self.covariance += Matrix2::identity() * OBJECT_TRACKER.filter.process_noise * dt.as_secs();
        self.travelled += self.velocity * dt.as_secs();
        let share = if self.moves { 1.0 - (-dt / OBJECT_TRACKER.filter.averaging_time).exp() } else { 1.0 };
        self.mean_velocity = self.mean_velocity.lerp(&self.velocity, share);
        self.velocity *= (-dt / OBJECT_TRACKER.filter.decay_time).exp();
        self.at += dt;
    }

    /// Takes a new outline, with the `view` that it is from and those before it.
    pub fn correct(&mut self, seen: Outline, is_wide: bool, view: &FreeSpace, before: &RecentFreeSpace) {
        if is_wide {
            self.wide_at = self.at;
        }
        if let Some(index) = self.outlines.iter().position(|it| it.lidar == seen.lidar) {
            if seen.at - self.outlines[index].at < OBJECT_TRACKER.filter.baseline.start {
                return;
            }
            let last = self.outlines.swap_remove(index);
            if OBJECT_TRACKER.filter.baseline.contains(&(seen.at - last.at)) {
                self.measure_velocity(&last, &seen);
            }
        }
        if !self.moves {
            let has_changed = |points: &[Vec2], test: &dyn Fn(Vec2) -> bool| {
                points.iter().filter(|point| test(**point)).count() as f64
                    > OBJECT_TRACKER.motion.min_changed_share * points.len() as f64
            };
            let shows_motion = has_changed(&self.first_points, &|point| view.sees_through(point))
                || has_changed(&seen.points, &|point| before.was_empty(point));
            self.signs_of_motion = if shows_motion {
                self.signs_of_motion.saturating_add(1)
            } else {
                self.signs_of_motion.saturating_sub(1)
            };
        }
        if self.velocity.norm() > OBJECT_TRACKER.motion.standing_speed {
            self.moved_at = self.at;
            self.moves |= self.signs_of_motion >= OBJECT_TRACKER.motion.min_detections
                && self.travelled.norm() > OBJECT_TRACKER.motion.min_distance;
        }
        self.outlines.retain(|it| it.at > seen.at - OBJECT_TRACKER.filter.baseline.end / 2.0);
        self.outlines.push(seen);
    }

    /// A side says how fast the thing moves across it, and its ends say how fast it moves along it.
    fn measure_velocity(&mut self, last: &Outline, seen: &Outline) {
        let dt = (seen.at - last.at).as_secs();
        let moved = self.velocity * dt;
        let (mut information, mut pull) = (self.covariance.try_inverse().unwrap_or_default(), Vec2::zeros());
        let mut measure = |axis: Vec2, miss: Vec2, sigma: f64| {
            // The weight is Cauchy's, widened by how little is known of the velocity.
            let (miss, unknown) = (axis.dot(&miss), axis.dot(&(self.covariance * axis)) * dt * dt);
            let weight = (sigma * sigma * (1.0 + miss * miss / (sigma * sigma + unknown))).recip();
            information += axis * axis.transpose() * (weight * dt * dt);
            pull += axis * (weight * miss * dt);
        };
        let pair = |point: &Vec2| {
            let (index, _) = last
                .nearest(point - moved)
                .filter(|(_, distance)| *distance < OBJECT_TRACKER.filter.max_match_distance)?;
            Some((left_of(last.tangent(index)?), point - moved - last.points[index]))
        };
        let pairs: Vec<(Vec2, Vec2)> = seen.points.iter().filter_map(pair).collect();
        // A lidar bends a flat wall a little, and the bend goes along with the robot. That must not pass for motion.
        let facing = principal_axis(pairs.iter().map(|(normal, _)| *normal));
        let corner = pairs
            .iter()
            .filter(|(normal, _)| normal.perp(&facing).abs() > OBJECT_TRACKER.outline.min_corner_sine)
            .count();
        for (normal, miss) in pairs {
            match normal.perp(&facing).abs() > OBJECT_TRACKER.outline.min_corner_sine {
                true if corner >= OBJECT_TRACKER.outline.min_corner_points => {
                    measure(normal, miss, OBJECT_TRACKER.filter.point_sigma)
                }
                true => {}
                false => measure(
                    facing,
                    facing * normal.dot(&miss) / normal.dot(&facing),
                    OBJECT_TRACKER.filter.point_sigma,
                ),
            }
        }
        for (before, now) in last.ends.iter().zip(seen.ends).filter_map(|(before, now)| before.zip(now)) {
            let miss = now - moved - before;
            if let Some(tangent) = last
                .nearest(before)
                .and_then(|(index, _)| last.tangent(index))
                .filter(|_| miss.norm() < OBJECT_TRACKER.filter.max_match_distance)
            {
                // Where a side is seen at a slant, its end is known poorly.
                let facing = tangent.perp(&(now - seen.origin).normalize()).abs().max(0.1);
                measure(tangent, miss, OBJECT_TRACKER.filter.end_sigma + seen.beam_spacing / facing);
            }
        }
        self.covariance = information.try_inverse().unwrap_or(self.covariance);
        self.velocity =
            (self.velocity + self.covariance * pull).cap_magnitude(OBJECT_TRACKER.filter.max_speed);
    }

    /// The centres and radii of discs that cover where it has been since it was first seen.
    pub fn ground_covered(&self) -> impl Iterator<Item = (Vec2, f64)> + '_ {
        let radius = self.travelled.norm().min(OBJECT_TRACKER.motion.max_trail_length) / 2.0;
        let back = self.travelled.cap_magnitude(radius);
        self.points().map(move |point| (point - back, radius + 2.0 * OBJECT_TRACKER.outline.point_spacing))
    }

    pub fn has_stopped(&self) -> bool {
        self.moves && self.at > self.moved_at + OBJECT_TRACKER.motion.stop_timeout
    }

    pub fn is_gone(&self) -> bool {
        self.at > self.wide_at + OBJECT_TRACKER.motion.max_unseen_times[usize::from(self.moves)]
    }
}
