//! One thing that may be a person: a Kalman filter at constant velocity, and the evidence that it is one.

use nalgebra::{Matrix2, Vector2};

use super::Person;
use super::legs::Leg;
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
/// And once this many sightings have shown that it has not always been there.
const SIGNS_OF_WALKING: u8 = 2;
/// It stands on two legs once it has looked so this many more times than not.
const SHAPELY: i8 = 4;
/// How long something is remembered unseen: if it may be nobody, a walker, and someone who stands, s.
const MEMORY: [f64; 3] = [0.35, 1.5, 3.0];
/// It is gone once this many sweeps have found its place empty.
const EMPTY: u8 = 4;

#[derive(Clone, Debug)]
pub struct Trace {
    pub person: Person,
    /// Of position and velocity along either axis.
    covariance: Matrix2<f64>,
    /// Where it was first seen, and a hit on it there.
    pub origin: (Vec2, Vec2),
    signs_of_motion: u8,
    shapeliness: i8,
    found_empty: u8,
}

fn middle(legs: &[&Leg]) -> (Vec2, f64) {
    match legs {
        [one] => (one.centre, SIGMAS[if one.is_a_pair { 1 } else { 2 }]),
        _ => (legs.iter().map(|leg| leg.centre).sum::<Vec2>() / legs.len() as f64, SIGMAS[0]),
    }
}

impl Trace {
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
            shapeliness: 0,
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

    /// Takes its one or two legs, with whether they show that it moves, and whether they look like a person's.
    pub fn correct(&mut self, legs: &[&Leg], shows_motion: bool, is_shapely: bool) {
        let ((measured, sigma), person) = (middle(legs), &mut self.person);
        let (gain, miss): (Vector2<f64>, _) = (
            self.covariance.column(0) / (self.covariance[(0, 0)] + sigma * sigma),
            measured - person.position,
        );
        person.position += miss * gain[0];
        person.velocity = (person.velocity + miss * gain[1]).cap_magnitude(FASTEST);
        self.covariance -= gain * self.covariance.row(0);
        (person.sigmas, person.seen_at, self.found_empty) =
            (self.covariance.diagonal().map(f64::sqrt).into(), person.at, 0);
        if person.velocity.norm() > STANDING {
            person.moved_at = person.at;
        }
        self.signs_of_motion = self.signs_of_motion.saturating_add(shows_motion.into());
        person.walks |=
            self.signs_of_motion >= SIGNS_OF_WALKING && (person.position - self.origin.0).norm() > WALKED;
        // One leg often hides the other, which says nothing against it.
        let change = if is_shapely { 1 } else { -i8::from(legs.len() > 1 || self.shapeliness < SHAPELY) };
        self.shapeliness = (self.shapeliness + change).clamp(0, 3 * SHAPELY);
    }

    pub fn note_empty(&mut self) {
        self.found_empty = self.found_empty.saturating_add(1);
    }

    pub fn is_a_person(&self) -> bool {
        self.person.walks || self.shapeliness >= SHAPELY
    }

    pub fn is_gone(&self) -> bool {
        let kind =
            usize::from(self.is_a_person()) * (1 + usize::from(self.person.velocity.norm() < STANDING));
        self.found_empty >= EMPTY || self.person.at - self.person.seen_at > MEMORY[kind]
    }
}
