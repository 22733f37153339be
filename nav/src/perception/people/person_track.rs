//! One thing that may be a person: a Kalman filter at constant velocity, and the evidence that it is one.

use std::f64::consts::TAU;

use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};

use super::Person;
use super::legs::Leg;
use super::shape::LegShape;
use crate::geometry::Vec2;

/// How much a walker's velocity wanders, m2/s3.
const WANDER: f64 = 0.25;
/// One sigma of the middle of a person, from two legs, from both seen as one, and from one, m.
const SIGMAS: [f64; 3] = [0.05, 0.08, 0.16];
/// One sigma of the velocity of something new, m/s.
const NEW_SPEED: f64 = 1.1;
const FASTEST: f64 = 3.0;
/// A slower person stands, m/s.
const STANDING: f64 = 0.25;
/// A leg may be this far from the middle of its person, besides the uncertainty of that, m.
const STRIDE: f64 = 0.33;
/// It walks once it has gone this far, m.
const WALKED: f64 = 0.18;
/// A track walks only once this many detections have shown that it has not always been there.
const SIGNS_OF_WALKING: u8 = 2;
/// It must then be going this fast, m/s, unless this many sightings have shown it, as when someone shuffles.
const WALKING: f64 = 0.35;
const SIGNS_OF_SHUFFLING: u8 = 4;
/// A shuffle shows only in legs that are this near, m. Further off, dark things flicker in much the same way.
const PLAIN_WITHIN: f64 = 3.0;
/// What has shown two moving legs this many times is no flicker, however far off or slow it is.
const TWO_LEGGED: u8 = 2;
/// It is surely not fixed once it has also gone this far, m.
const TWO_LEGGED_STROLL: f64 = 0.4;
/// For each metre further, a fixed thing may seem to go this much further, m, and this much faster, m/s.
const JITTER: f64 = 0.15;
const SPEED_JITTER: f64 = 0.06;
/// What has got no further than this, m, and then shows no motion for this long, s, is fixed, and starts afresh.
const STROLL: f64 = 1.0;
const DISPROVED_AFTER: f64 = 0.3;
/// The score is the logarithm of the odds that it is a thing and not clutter (Sittler 1964). It may walk from the
/// first of these, is capped at the second, and is dropped below the third.
const CONFIRMED: f64 = 3.5;
const MOST_SCORE: f64 = 9.0;
const LEAST_SCORE: f64 = -2.0;
/// What a sweep that finds its place empty takes off the score.
const MISS: f64 = 1.0;
/// Clutter is about this many beams wide. Each beam more or less counts this much, up to this many.
const CLUTTER_BEAMS: f64 = 3.5;
const BEAM_WORTH: f64 = 0.7;
const MOST_BEAMS: f64 = 7.0;
/// It stands on two legs once it has looked so this many more times than not.
const SHAPELY: i8 = 4;
/// One leg cannot hide another from two directions that are this far apart, rad.
const ANOTHER_SIDE: f64 = 0.45;
/// A leg that is half hidden shows only within this range, m.
const HALF_HIDDEN_WITHIN: f64 = 4.0;
/// How long something is remembered unseen: if it may be nobody, a walker, and someone who stands, s.
const MEMORY: [f64; 3] = [0.35, 1.5, 3.0];
/// Someone is remembered for at most this share of the time for which they have been seen.
const MEMORY_SHARE: f64 = 0.7;
/// It is gone once this many sweeps have found its place empty.
const EMPTY: u8 = 4;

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
    stirred_at: f64,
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
        [one] => (one.centre, SIGMAS[if one.is_a_pair { 1 } else { 2 }]),
        _ => (legs.iter().map(|leg| leg.centre).sum::<Vec2>() / legs.len() as f64, SIGMAS[0]),
    }
}

impl PersonTrack {
    /// `legs` are one or two.
    pub fn new(id: u64, at: f64, legs: &[&Leg]) -> Self {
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
            covariance: Matrix2::new(sigma * sigma, 0.0, 0.0, NEW_SPEED * NEW_SPEED),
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

    pub fn predict(&mut self, at: f64) {
        let dt = (at - self.person.at).max(0.0);
        let (motion, noise) =
            (Matrix2::new(1.0, dt, 0.0, 1.0), Matrix2::new(dt * dt / 3.0, dt / 2.0, dt / 2.0, 1.0));
        self.covariance = motion * self.covariance * motion.transpose() + noise * (WANDER * dt);
        self.person.position += self.person.velocity * dt;
        self.person.at += dt;
        self.person.sigmas = self.covariance.diagonal().map(f64::sqrt).into();
    }

    /// How far from its middle a leg of its own may be.
    pub fn gate(&self) -> f64 {
        STRIDE + (2.0 * self.person.sigmas[0]).min(0.5)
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
        let bulk = BEAM_WORTH * ((beams as f64).min(MOST_BEAMS) - CLUTTER_BEAMS);
        self.score = (self.score + odds.ln().max(-MISS) + bulk).min(MOST_SCORE);
        person.position += miss * gain[0];
        person.velocity = (person.velocity + miss * gain[1]).cap_magnitude(FASTEST);
        self.covariance -= gain * self.covariance.row(0);
        (person.sigmas, person.seen_at, self.found_empty) =
            (self.covariance.diagonal().map(f64::sqrt).into(), person.at, 0);
        if person.velocity.norm() > STANDING {
            person.moved_at = person.at;
        }
        let shows_two = shows_motion && legs.len() == 2 && legs.iter().all(|leg| leg.is_shapely);
        self.sightings_of_two = self.sightings_of_two.saturating_add(shows_two.into());
        self.judge_walking(
            shows_motion,
            shows_motion && legs[0].range < PLAIN_WITHIN && beams as f64 > MOST_BEAMS,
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
            _ => (-i8::from(!is_one_leg || self.shapeliness < SHAPELY), if shows_a_leg { 1 } else { -1 }),
        };
        self.shapeliness = (self.shapeliness + as_a_pair).clamp(0, 3 * SHAPELY);
        self.leg_likeness = (self.leg_likeness + as_a_leg).clamp(0, 3 * SHAPELY);
        self.line_of_sight = (legs[0].centre - lidar).normalize();
        if !is_one_leg {
            (self.single_from, self.is_a_post) = (None, false);
        } else if legs[0].range < HALF_HIDDEN_WITHIN {
            let direction = self.line_of_sight;
            self.is_a_post |= self.single_from.get_or_insert(direction).angle(&direction) > ANOTHER_SIDE;
        }
    }

    fn judge_walking(&mut self, shows_motion: bool, shuffles: bool, leg: &Leg) {
        let person = &mut self.person;
        let is_two_legged = self.sightings_of_two >= TWO_LEGGED;
        let remoteness = if is_two_legged { 0.0 } else { (leg.range - PLAIN_WITHIN).max(0.0) };
        let gone = (person.position - self.origin.0).norm() - JITTER * remoteness;
        let speed = person.velocity.norm() - SPEED_JITTER * remoteness;
        self.signs_of_motion = self.signs_of_motion.saturating_add(shows_motion.into());
        self.signs_of_shuffling =
            self.signs_of_shuffling.saturating_add_signed(if shuffles { 1 } else { -1 });
        if shuffles || speed > STANDING || is_two_legged && shows_motion {
            self.stirred_at = person.at;
        }
        let strides =
            self.signs_of_motion >= SIGNS_OF_WALKING && gone > WALKED && (is_two_legged || speed > WALKING);
        person.walks |= self.score >= CONFIRMED && (strides || self.signs_of_shuffling >= SIGNS_OF_SHUFFLING);
        self.has_strolled |= person.walks
            && (gone > if is_two_legged { TWO_LEGGED_STROLL } else { STROLL }
                || self.signs_of_shuffling > 3 * SIGNS_OF_SHUFFLING);
        if !self.has_strolled && person.at > self.stirred_at + DISPROVED_AFTER {
            (person.walks, self.signs_of_motion, self.signs_of_shuffling) = (false, 0, 0);
            (self.origin, self.sightings_of_two) = ((person.position, leg.face), 0);
        }
    }

    pub fn note_empty(&mut self) {
        self.found_empty = self.found_empty.saturating_add(1);
        self.score -= MISS;
    }

    pub fn is_a_person(&self) -> bool {
        self.person.walks || self.shapeliness >= SHAPELY
    }

    pub fn could_be_a_person(&self) -> bool {
        self.leg_likeness >= SHAPELY && !self.is_a_post
    }

    pub fn stands(&self) -> bool {
        self.person.velocity.norm() < STANDING
    }

    pub fn is_gone(&self) -> bool {
        let kind = usize::from(self.is_a_person()) * (1 + usize::from(self.stands()));
        let Person { at, seen_at, first_seen_at, .. } = self.person;
        let memory = (MEMORY_SHARE * (seen_at - first_seen_at)).clamp(MEMORY[0], MEMORY[kind]);
        // Until it has gone some way it may be fixed, and then the map remembers it.
        let memory = if self.has_strolled { memory } else { MEMORY[0] };
        self.found_empty >= EMPTY || self.score < LEAST_SCORE || at - seen_at > memory
    }
}
