//! Finding people in sweeps and following each, after Park (2016), 5.3.1. All of it is in the odometry frame.
//!
//! Small things that the map does not explain are paired as legs and given a Kalman filter. One counts as a person
//! once it has come to where a lidar had seen nothing, or while it has the shape of two legs that stand alone. Whatever
//! else could be someone's legs is given a body's room, until it has been seen from another side to be a single post.

mod association;
mod clutter;
mod legs;
mod parameters;
mod person_track;
mod shape;

use clutter::ClutterDensity;
use legs::Leg;
pub(crate) use parameters::PEOPLE_TRACKER;
use person_track::PersonTrack;
use serde::{Deserialize, Serialize};
use shape::are_detached;

pub use crate::costmap::dynamic_obstacle::RADIUS;
use crate::costmap::obstacle_layer::{FreeSpace, RecentFreeSpace};
use crate::geometry::{Transform, Vec2, bearing, direction};
use crate::maps::distance_field::DistanceField;
use crate::scan::{Cluster, DeskewedScan};
use crate::time::{Seconds, Timestamp};

/// Someone who is near.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Person {
    /// It stays the same for as long as they are followed.
    pub id: u64,
    /// The time that the rest is for.
    pub at: Timestamp,
    /// The position of their centre.
    pub position: Vec2,
    /// Their velocity, m/s.
    pub velocity: Vec2,
    /// One sigma of those two, along any axis.
    pub sigmas: [f64; 2],
    /// True once they have been seen to move. Until then they may be two posts, and are mapped as such too.
    pub walks: bool,
    /// When they were first seen.
    pub first_seen_at: Timestamp,
    /// When they were last seen.
    pub seen_at: Timestamp,
    /// When they were last seen to move.
    pub moved_at: Timestamp,
}

impl Person {
    /// Where they are at a time close to [`Self::at`].
    pub(crate) fn position_at(&self, time: Timestamp) -> Vec2 {
        self.position + self.velocity * (time - self.at).as_secs()
    }

    /// Where they will be after each `step` from `time`. They keep their speed, and bend round what is in the way.
    pub fn path<'a>(
        &self,
        time: Timestamp,
        step: Seconds,
        walls: &'a DistanceField,
    ) -> impl Iterator<Item = Vec2> + use<'a> {
        let speed = if self.walks { self.velocity.norm() } else { 0.0 };
        let (mut position, mut heading) = (self.position_at(time), bearing(self.velocity));
        let room = move |point: Vec2| walls.distance_to(point).min(PEOPLE_TRACKER.prediction.wall_clearance);
        std::iter::repeat_with(move || {
            let room_ahead = |turn: f64| {
                let way = direction(heading + turn) * speed.max(0.5);
                room(position + way * 0.3).min(room(position + way * 0.7))
            };
            if speed > 0.0 && room_ahead(0.0) < room(position) - 0.02 {
                let better = |a: f64, b: f64| if room_ahead(b) > room_ahead(a) + 0.02 { b } else { a };
                let turn = [0.25, -0.25, 0.6, -0.6, 1.1, -1.1].into_iter().fold(0.0, better);
                heading += turn.clamp(
                    -PEOPLE_TRACKER.prediction.max_turn_rate * step.as_secs(),
                    PEOPLE_TRACKER.prediction.max_turn_rate * step.as_secs(),
                );
            }
            let next = position + direction(heading) * speed * step.as_secs();
            if room(next) >= room(position).min(RADIUS) {
                position = next;
            }
            position
        })
    }
}

/// What the map says of the place of a hit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MapEvidence {
    /// It is part of the given map.
    Given,
    /// Something has stayed there, which may be someone who stands.
    Stayed,
    /// Nothing has.
    Nothing,
}

/// What must be kept off the map.
#[derive(Default)]
pub(crate) struct PeopleSegmentation {
    /// The beams that hit walkers, by their place in the sweep.
    pub on_walkers: Vec<usize>,
    /// Where walkers who have only now been recognised may have been mapped.
    pub mapped_in_error: Vec<Vec2>,
}

/// Follows everyone that the lidars see.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct PeopleTracker {
    tracks: Vec<PersonTrack>,
    last_id: u64,
    clutter: ClutterDensity,
}

impl PeopleTracker {
    /// Everyone who is known.
    pub fn people(&self) -> impl Iterator<Item = Person> + '_ {
        self.tracks.iter().filter(|track| track.is_a_person()).map(|track| track.person)
    }

    /// The places of what is not known to be a person, but could be one who stands, each with the direction
    /// in which it was last seen.
    pub fn possible_people(&self) -> impl Iterator<Item = (Vec2, Vec2)> + '_ {
        self.tracks
            .iter()
            .filter(|it| it.could_be_a_person() && !it.is_a_person())
            .map(|it| (it.person.position, it.line_of_sight))
    }

    /// Takes the new odometry frame in the last one.
    pub fn allow_for_drift(&mut self, drift: &Transform) {
        for PersonTrack { person, origin, .. } in &mut self.tracks {
            for point in [&mut person.position, &mut origin.0, &mut origin.1] {
                *point = drift.to_local(*point);
            }
        }
    }

    /// Takes a sweep, with its `view` and those before it. `is_open_floor` is true where the given map has no wall.
    pub fn update(
        &mut self,
        sweep: &DeskewedScan,
        view: &FreeSpace,
        before: &RecentFreeSpace,
        evidence: impl Fn(Vec2) -> MapEvidence,
        is_open_floor: impl Fn(Vec2) -> bool,
    ) -> PeopleSegmentation {
        let is_fixed = |point: Vec2| evidence(point) != MapEvidence::Nothing;
        let mut legs = legs::find(sweep);
        for leg in &mut legs {
            leg.is_new_to_the_map = leg.is_shapely && is_open_floor(leg.face);
            // Someone in a doorway lies where a wall would go on, and only a given map can tell the two apart.
            leg.may_be_wall &= !leg.is_new_to_the_map;
        }
        self.tracks.iter_mut().for_each(|track| track.predict(sweep.at));
        let was_empty = |leg: &Leg| before.was_empty(leg.face);
        let is_explained: Vec<bool> = legs.iter().map(|leg| is_fixed(leg.face) && !was_empty(leg)).collect();
        let (owned, free) = association::assign(&self.tracks, &legs, &is_explained);
        let (stayed, mut strays): (Vec<&Leg>, Vec<&Leg>) =
            free.into_iter().partition(|leg| is_fixed(leg.face) && !was_empty(leg));

        let taken = self
            .tracks
            .iter()
            .zip(&owned)
            .flat_map(|(it, own)| own.iter().map(|leg| (*leg, Some(it.person.id))));
        let all = taken.chain(strays.iter().map(|leg| (*leg, None)));
        let specks: Vec<_> = all
            .filter(|(leg, _)| leg.beams.len() <= PEOPLE_TRACKER.clutter.max_beams)
            .map(|(leg, id)| (leg.centre, id))
            .collect();

        let shapes = shape::of_each(&self.tracks, &owned, &legs, sweep);
        let mut segmentation = PeopleSegmentation::default();
        let small: Vec<Cluster> =
            sweep.clusters().filter(|it| it.width < PEOPLE_TRACKER.legs.max_pair_width).collect();
        for ((track, own), shape) in self.tracks.iter_mut().zip(owned).zip(shapes) {
            let walked = track.person.walks;
            if !own.is_empty() {
                let shows_motion = !track.has_strolled
                    && (own.iter().any(|leg| was_empty(leg)) || !walked && view.sees_through(track.origin.1))
                    && are_detached(&own, sweep);
                let clutter = self.clutter.density_round(&track.person);
                track.correct(&own, clutter, shows_motion);
                track.judge_shape(&own, shape, sweep.origin);
            } else if view.sees_through(track.person.position) {
                track.note_empty();
            }
            if track.person.walks {
                let is_theirs =
                    |point: Vec2| (point - track.person.position).norm() < RADIUS && !is_fixed(point);
                strays.retain(|leg| !is_theirs(leg.face));
                // A leg that the other half hides is too little to be found as one, but must not be mapped.
                let scraps = small.iter().filter(|it| it.ends.into_iter().all(is_theirs)).map(|it| &it.beams);
                segmentation
                    .on_walkers
                    .extend(own.iter().map(|leg| &leg.beams).chain(scraps).cloned().flatten());
                segmentation
                    .mapped_in_error
                    .extend([track.origin.0, track.person.position].into_iter().filter(|_| !walked));
            }
        }
        self.clutter.add(specks.into_iter());
        // Someone who has stood out of sight for a while is on the map by now, and must still be found.
        strays.extend(
            stayed.into_iter().filter(|leg| leg.is_shapely && evidence(leg.face) != MapEvidence::Given),
        );
        self.begin_tracks(sweep.at, strays);
        self.tracks.retain(|track| !track.is_gone());
        association::merge_duplicates(&mut self.tracks);
        segmentation
    }

    fn begin_tracks(&mut self, at: Timestamp, strays: Vec<&Leg>) {
        for own in association::pair_up(strays) {
            self.last_id += 1;
            self.tracks.push(PersonTrack::new(self.last_id, at, &own));
        }
    }
}
