//! Following large things that move, such as beds, trolleys and other robots, whatever their shape. All of it is in
//! the odometry frame.
//!
//! As in Wang, Posner and Newman (2015), "Model-free detection and tracking of dynamic objects with 2D lidar", a thing
//! is its own outline points and a velocity. It counts as moving once it has entered space that was seen to be free,
//! or has left space that is now seen through.

mod object_track;
mod parameters;

use object_track::{ObjectTrack, Outline};
use parameters::OBJECT_TRACKER;
use serde::{Deserialize, Serialize};

use crate::costmap::obstacle_layer::{FreeSpace, RecentFreeSpace};
use crate::geometry::{Shape, Transform, Vec2, left_of};
use crate::perception::people::{PEOPLE_TRACKER, RADIUS};
use crate::scan::{Cluster, DeskewedScan};
use crate::time::Timestamp;

/// A large thing that moves.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct MovingObject {
    /// The time that its outline is for.
    pub at: Timestamp,
    /// Its present velocity, m/s.
    pub velocity: Vec2,
    /// Its velocity over the last second or two, which says better where it is bound, m/s.
    pub mean_velocity: Vec2,
    /// Points on the sides that the lidars see, each with the direction of the beam that met it.
    pub outline: Vec<(Vec2, Vec2)>,
}

impl MovingObject {
    /// The distance from `point` to the nearest part of its outline.
    pub fn distance_to(&self, point: Vec2) -> f64 {
        self.outline.iter().map(|(it, _)| (it - point).norm()).fold(f64::INFINITY, f64::min)
    }

    /// The centres at `time` of discs of a person's radius that fill it behind its outline. Guidance keeps clear of
    /// them as it does of people.
    pub(crate) fn discs_at(&self, time: Timestamp) -> Vec<Vec2> {
        let (middle, half_width) = self.breadth();
        let (across, moved) =
            (left_of(self.velocity.normalize()), self.velocity * (time - self.at).as_secs());
        let inside = (half_width - RADIUS + OBJECT_TRACKER.outline.disc_margin).max(0.0);
        let mut centres: Vec<Vec2> = Vec::new();
        for (point, beam) in &self.outline {
            let behind = point + beam * (RADIUS - OBJECT_TRACKER.outline.disc_margin);
            let aside = across.dot(&(behind - middle));
            let centre = behind + across * (aside.clamp(-inside, inside) - aside) + moved;
            if centres.iter().all(|other| (other - centre).norm() > OBJECT_TRACKER.outline.disc_spacing) {
                centres.push(centre);
            }
        }
        centres
    }

    /// The middle of its outline, and half of its width across its course.
    pub(crate) fn breadth(&self) -> (Vec2, f64) {
        let across = left_of(self.velocity.normalize());
        let mean = self.outline.iter().map(|(point, _)| point).sum::<Vec2>() / self.outline.len() as f64;
        let sides = self.outline.iter().map(|(point, _)| across.dot(&(point - mean)));
        let (right, left) = sides.fold((0.0_f64, 0.0_f64), |(least, most), it| (least.min(it), most.max(it)));
        (mean + across * right.midpoint(left), (left - right) / 2.0)
    }

    /// The centres and radii of discs that cover where the rest of it may be, as seen from `lidar`.
    fn hidden_part(&self, lidar: Vec2) -> impl Iterator<Item = (Vec2, f64)> + use<> {
        let ((middle, half_width), course) = (self.breadth(), self.velocity.normalize());
        let far_end =
            middle + course * course.dot(&(middle - lidar)).signum() * OBJECT_TRACKER.outline.hidden_length;
        Shape::Segment(middle, far_end)
            .outline(OBJECT_TRACKER.detection.gate)
            .map(move |centre| (centre, half_width + OBJECT_TRACKER.detection.gate / 2.0))
    }

    /// True if `point` may be on it. Its sides are seen at so flat an angle that their hits lie far apart.
    fn covers(&self, point: Vec2) -> bool {
        let ((middle, half_width), course) = (self.breadth(), self.velocity.normalize());
        let is_further = self.outline.iter().any(|(it, beam)| beam.dot(&(point - it)) > 0.0);
        self.distance_to(point) < OBJECT_TRACKER.detection.gate / 2.0
            || is_further
                && course.perp(&(point - middle)).abs() < half_width + OBJECT_TRACKER.detection.gate / 2.0
                && course.dot(&(point - middle)).abs() < OBJECT_TRACKER.outline.hidden_length
    }
}

/// What must be kept off the map, and what may now go on it.
#[derive(Default)]
pub(crate) struct ObjectSegmentation {
    /// The beams that hit movers, by their place in the sweep.
    pub on_movers: Vec<usize>,
    /// The centres and radii of discs in which parts of movers may have been mapped.
    pub mapped_in_error: Vec<(Vec2, f64)>,
    /// The outlines of those that have come to rest.
    pub stopped: Vec<Vec2>,
}

/// Follows every large thing that the map does not explain.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct ObjectTracker(Vec<ObjectTrack>);

impl ObjectTracker {
    /// Those that are known to move.
    pub fn movers(&self) -> impl Iterator<Item = MovingObject> + '_ {
        self.0.iter().filter(|track| track.moves).filter_map(ObjectTrack::mover)
    }

    /// Takes the new odometry frame in the last one.
    pub fn allow_for_drift(&mut self, drift: &Transform) {
        self.0.iter_mut().for_each(|track| track.allow_for_drift(drift));
    }

    /// Takes a sweep, with its `view` and those before it. `is_fixed` says whether the map explains a hit.
    pub fn update(
        &mut self,
        lidar: usize,
        sweep: &DeskewedScan,
        view: &FreeSpace,
        before: &RecentFreeSpace,
        is_fixed: impl Fn(Vec2) -> bool,
    ) -> ObjectSegmentation {
        let mut unexplained = sweep.clone();
        for beam in unexplained.beams.iter_mut().filter(|beam| beam.hit) {
            beam.hit = sweep.range_of(beam.end) < OBJECT_TRACKER.detection.max_range && !is_fixed(beam.end);
        }
        let (wide, small): (Vec<Cluster>, Vec<Cluster>) = unexplained
            .clusters()
            .filter(|it| it.width < OBJECT_TRACKER.detection.max_length)
            .partition(|it| is_large(it, sweep));
        let mut owned: Vec<Vec<&Cluster>> = vec![Vec::new(); self.0.len()];
        let mut new_tracks = Vec::new();
        for cluster in &wide {
            let outline = Outline::of(lidar, sweep, &[cluster]);
            let gaps = self.0.iter().map(|track| track.gap_to(&outline)).enumerate();
            match gaps
                .filter(|(_, gap)| *gap < OBJECT_TRACKER.detection.gate)
                .min_by(|a, b| a.1.total_cmp(&b.1))
            {
                Some((number, _)) => owned[number].push(cluster),
                None if cluster.clear_sides != [false; 2] => new_tracks.push(ObjectTrack::new(outline)),
                None => {}
            }
        }
        let mut sorting = ObjectSegmentation::default();
        for (track, mut own) in self.0.iter_mut().zip(owned) {
            let moved = track.moves;
            track.predict(sweep.at);
            if let Some(mover) = track.mover().filter(|_| moved) {
                let is_on_it = |it: &&Cluster| match it.beams.len() {
                    beams if beams <= OBJECT_TRACKER.detection.max_fragment_beams => mover.covers(it.ends[0]),
                    _ => it
                        .ends
                        .iter()
                        .any(|end| mover.distance_to(*end) < OBJECT_TRACKER.detection.gate / 2.0),
                };
                let (near, far): (Vec<_>, Vec<_>) = small
                    .iter()
                    .filter(is_on_it)
                    .partition(|it| mover.distance_to(it.ends[0]) < OBJECT_TRACKER.detection.gate);
                sorting.on_movers.extend(far.iter().flat_map(|it| it.beams.clone()));
                own.extend(near);
            }
            if !own.is_empty() {
                let is_wide = own.iter().any(|it| is_large(it, sweep));
                track.correct(Outline::of(lidar, sweep, &own), is_wide, view, before);
            }
            if track.moves {
                sorting.on_movers.extend(own.iter().flat_map(|it| it.beams.clone()));
            }
            if track.moves && !moved {
                sorting.mapped_in_error.extend(track.ground_covered());
            }
            if let Some(mover) = track.mover().filter(|_| track.moves) {
                sorting.mapped_in_error.extend(mover.hidden_part(sweep.origin));
            }
            if track.has_stopped() {
                sorting.stopped.extend(track.points().step_by(4));
            }
        }
        self.0.retain(|track| !track.has_stopped() && !track.is_gone());
        self.0.extend(new_tracks);
        sorting
    }
}

/// True if it cannot be someone's two legs.
fn is_large(cluster: &Cluster, sweep: &DeskewedScan) -> bool {
    let chord = Shape::Segment(cluster.ends[0], cluster.ends[1]);
    let is_flat = || {
        sweep.beams[cluster.beams.clone()]
            .iter()
            .all(|it| chord.distance(it.end) < OBJECT_TRACKER.detection.flatness + sweep.noise)
    };
    cluster.width >= PEOPLE_TRACKER.legs.max_pair_width
        || cluster.width >= OBJECT_TRACKER.detection.min_face_width && is_flat()
}
