//! One thing that may be a person: a Kalman filter at constant velocity, and the evidence that it is one.

use std::f64::consts::TAU;

use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};

use super::Person;
use super::legs::Leg;
use super::parameters::PEOPLE_TRACKER;
use super::shape::LegShape;
use crate::geometry::Vec2;
use crate::time::{Seconds, Timestamp};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct PersonTrack {
    pub person: Person,
    /// The covariance of position and velocity along either axis.
    covariance: Matrix2<f64>,
    /// Where it was first seen, and a hit on it there.
    pub origin: (Vec2, Vec2),
    signs_of_motion: u8,
    /// The sightings in which it showed motion and both of its legs.
    sightings_of_two: u8,
    signs_of_shuffling: u8,
    stirred_at: Timestamp,
    /// True once it has walked so far that it is surely not fixed.
    pub has_strolled: bool,
    score: f64,
    /// How many more times than not it has looked like two legs that stand alone, and like any leg at all.
    shapeliness: i8,
    leg_likeness: i8,
    /// The unit vector from the lidar that last saw it.
    pub line_of_sight: Vec2,
    /// The first direction from which it was seen to be one thing, and whether it has been so from another side too.
    single_from: Option<Vec2>,
    is_a_post: bool,
    found_empty: u8,
}

fn middle(legs: &[&Leg]) -> (Vec2, f64) {
    match legs {
        [one] => (one.centre, PEOPLE_TRACKER.filter.measurement_sigmas[if one.is_a_pair { 1 } else { 2 }]),
        _ => (
            legs.iter().map(|leg| leg.centre).sum::<Vec2>() / legs.len() as f64,
            PEOPLE_TRACKER.filter.measurement_sigmas[0],
        ),
    }
}

impl PersonTrack {
    /// `legs` are one or two.
    pub fn new(id: u64, at: Timestamp, legs: &[&Leg]) -> Self {
        let (position, sigma) = middle(legs);
        Self {
            person: Person {
                id,
                at,
                position,
                seen_at: at,
                first_seen_at: at,
                moved_at: at,
                ..Person::default()
            },
            covariance: Matrix2::new(
                sigma * sigma,
                0.0,
                0.0,
                PEOPLE_TRACKER.filter.initial_velocity_sigma * PEOPLE_TRACKER.filter.initial_velocity_sigma,
            ),
            origin: (position, legs[0].face),
            signs_of_motion: 0,
            sightings_of_two: 0,
            signs_of_shuffling: 0,
            stirred_at: at,
            has_strolled: false,
            score: 0.0,
            shapeliness: 0,
            leg_likeness: 0,
            line_of_sight: Vec2::zeros(),
            single_from: None,
            is_a_post: false,
            found_empty: 0,
        }
    }

    pub fn predict(&mut self, at: Timestamp) {
        let dt = (at - self.person.at).as_secs().max(0.0);
        let (motion, noise) =
            (Matrix2::new(1.0, dt, 0.0, 1.0), Matrix2::new(dt * dt / 3.0, dt / 2.0, dt / 2.0, 1.0));
        self.covariance = motion * self.covariance * motion.transpose()
            + noise * (PEOPLE_TRACKER.filter.process_noise * dt);
        self.person.position += self.person.velocity * dt;
        self.person.at += Seconds(dt);
        self.person.sigmas = self.covariance.diagonal().map(f64::sqrt).into();
    }

    /// How far from its middle a leg of its own may be.
    pub fn gate(&self) -> f64 {
        PEOPLE_TRACKER.association.gate + (2.0 * self.person.sigmas[0]).min(0.5)
    }

    /// Takes its one or two legs, with the density of `clutter` there, and whether they show that it moves.
    pub fn correct(&mut self, legs: &[&Leg], clutter: f64, shows_motion: bool) {
        let ((measured, sigma), person) = (middle(legs), &mut self.person);
        let (gain, miss): (Vector2<f64>, _) = (
            self.covariance.column(0) / (self.covariance[(0, 0)] + sigma * sigma),
            measured - person.position,
        );
        let (spread, beams) =
            (self.covariance[(0, 0)] + sigma * sigma, legs.iter().map(|leg| leg.beams.len()).sum::<usize>());
        let odds = (-miss.norm_squared() / (2.0 * spread)).exp() / (TAU * spread * clutter);
        let bulk = PEOPLE_TRACKER.score.per_beam
            * ((beams as f64).min(PEOPLE_TRACKER.score.max_beams) - PEOPLE_TRACKER.score.clutter_beams);
        self.score = (self.score + odds.ln().max(-PEOPLE_TRACKER.score.miss_penalty) + bulk)
            .min(PEOPLE_TRACKER.score.max);
        person.position += miss * gain[0];
        person.velocity = (person.velocity + miss * gain[1]).cap_magnitude(PEOPLE_TRACKER.filter.max_speed);
        self.covariance -= gain * self.covariance.row(0);
        (person.sigmas, person.seen_at, self.found_empty) =
            (self.covariance.diagonal().map(f64::sqrt).into(), person.at, 0);
        if person.velocity.norm() > PEOPLE_TRACKER.motion.standing_speed {
            person.moved_at = person.at;
        }
        let shows_two = shows_motion && legs.len() == 2 && legs.iter().all(|leg| leg.is_shapely);
        self.sightings_of_two = self.sightings_of_two.saturating_add(shows_two.into());
        self.judge_walking(
            shows_motion,
            shows_motion
                && legs[0].range < PEOPLE_TRACKER.motion.shuffle_range
                && beams as f64 > PEOPLE_TRACKER.score.max_beams,
            legs[0],
        );
    }

    /// Takes the `shape` of its one or two legs, as a `lidar` at that place saw them.
    pub fn judge_shape(&mut self, legs: &[&Leg], shape: LegShape, lidar: Vec2) {
        let is_one_leg = legs.len() == 1 && !legs[0].is_a_pair;
        let shows_a_leg = legs.iter().any(|leg| leg.is_shapely && leg.is_in_full_view);
        let (as_a_pair, as_a_leg) = match shape {
            LegShape::InClutter => (i8::MIN, i8::MIN),
            LegShape::Pair if !self.has_strolled => (1, 1),
            // One leg often hides the other, which says nothing against it.
            _ => (
                -i8::from(!is_one_leg || self.shapeliness < PEOPLE_TRACKER.shape.min_votes),
                if shows_a_leg { 1 } else { -1 },
            ),
        };
        self.shapeliness = (self.shapeliness + as_a_pair).clamp(0, 3 * PEOPLE_TRACKER.shape.min_votes);
        self.leg_likeness = (self.leg_likeness + as_a_leg).clamp(0, 3 * PEOPLE_TRACKER.shape.min_votes);
        self.line_of_sight = (legs[0].centre - lidar).normalize();
        if !is_one_leg {
            (self.single_from, self.is_a_post) = (None, false);
        } else if legs[0].range < PEOPLE_TRACKER.shape.half_hidden_range {
            let direction = self.line_of_sight;
            self.is_a_post |= self.single_from.get_or_insert(direction).angle(&direction)
                > PEOPLE_TRACKER.shape.min_view_angle;
        }
    }

    fn judge_walking(&mut self, shows_motion: bool, shuffles: bool, leg: &Leg) {
        let person = &mut self.person;
        let is_two_legged = self.sightings_of_two >= PEOPLE_TRACKER.motion.two_leg_detections;
        let remoteness =
            if is_two_legged { 0.0 } else { (leg.range - PEOPLE_TRACKER.motion.shuffle_range).max(0.0) };
        let gone =
            (person.position - self.origin.0).norm() - PEOPLE_TRACKER.motion.distance_jitter * remoteness;
        let speed = person.velocity.norm() - PEOPLE_TRACKER.motion.speed_jitter * remoteness;
        self.signs_of_motion = self.signs_of_motion.saturating_add(shows_motion.into());
        self.signs_of_shuffling =
            self.signs_of_shuffling.saturating_add_signed(if shuffles { 1 } else { -1 });
        if shuffles || speed > PEOPLE_TRACKER.motion.standing_speed || is_two_legged && shows_motion {
            self.stirred_at = person.at;
        }
        let strides = self.signs_of_motion >= PEOPLE_TRACKER.motion.min_detections
            && gone > PEOPLE_TRACKER.motion.min_distance
            && (is_two_legged || speed > PEOPLE_TRACKER.motion.min_speed);
        person.walks |= self.score >= PEOPLE_TRACKER.score.confirmation
            && (strides || self.signs_of_shuffling >= PEOPLE_TRACKER.motion.shuffle_detections);
        self.has_strolled |= person.walks
            && (gone
                > if is_two_legged {
                    PEOPLE_TRACKER.motion.two_leg_confirmation_distance
                } else {
                    PEOPLE_TRACKER.motion.confirmation_distance
                }
                || self.signs_of_shuffling > 3 * PEOPLE_TRACKER.motion.shuffle_detections);
        if !self.has_strolled && person.at > self.stirred_at + PEOPLE_TRACKER.motion.confirmation_timeout {
            (person.walks, self.signs_of_motion, self.signs_of_shuffling) = (false, 0, 0);
            (self.origin, self.sightings_of_two) = ((person.position, leg.face), 0);
        }
    }

    pub fn note_empty(&mut self) {
        self.found_empty = self.found_empty.saturating_add(1);
        self.score -= PEOPLE_TRACKER.score.miss_penalty;
    }

    pub fn is_a_person(&self) -> bool {
        self.person.walks || self.shapeliness >= PEOPLE_TRACKER.shape.min_votes
    }

    pub fn could_be_a_person(&self) -> bool {
        self.leg_likeness >= PEOPLE_TRACKER.shape.min_votes && !self.is_a_post
    }

    pub fn stands(&self) -> bool {
        self.person.velocity.norm() < PEOPLE_TRACKER.motion.standing_speed
    }

    pub fn is_gone(&self) -> bool {
        let kind = usize::from(self.is_a_person()) * (1 + usize::from(self.stands()));
        let Person { at, seen_at, first_seen_at, .. } = self.person;
        let memory = ((seen_at - first_seen_at) * PEOPLE_TRACKER.score.max_unseen_share)
            .clamp(PEOPLE_TRACKER.score.max_unseen_times[0], PEOPLE_TRACKER.score.max_unseen_times[kind]);
        // Until it has gone some way it may be fixed, and then the map remembers it.
        let memory = if self.has_strolled { memory } else { PEOPLE_TRACKER.score.max_unseen_times[0] };
        self.found_empty >= PEOPLE_TRACKER.score.max_misses
            || self.score < PEOPLE_TRACKER.score.deletion
            || at - seen_at > memory
    }
}
