//! Predicting where a policy takes the robot, and the chance that it gets there untouched (Park's 5.3.3).

use crate::field::Probes;
use crate::geometry::Pose;
use crate::guidance::Situation;
use crate::motion::{Ramp, Twist, Vehicle};

/// Plans keep this much more from obstacles than the guard does, so that it seldom has to step in, m.
const EXTRA_MARGIN: f64 = 0.01;
/// A robot that is already too close may still move, if it gets no closer than this allows, m.
const CREEP_ALLOWANCE: f64 = 0.002;
/// The uncertainty of the body's place: at rest (m), with the square of speed (s2/m), and with turning (m s).
/// Park's (5.15) grows in proportion to speed, which leaves no speed at which a door looks safe.
const SIGMA: (f64, f64, f64) = (0.006, 0.11, 0.04);
/// The risk of (5.12) is run in full over this distance. Fixed things are no risk to a robot that stands, m.
const EXPOSURE: f64 = 0.2;
/// A rider would sooner keep this far from things, however slowly they pass, m.
const PERSONAL_SPACE: f64 = 0.4;
/// Beyond this many sigmas the risk is taken for none.
const NEGLIGIBLE: f64 = 3.0;

/// The robot as rollouts see it.
pub struct Model {
    pub vehicle: Vehicle,
    probes: Probes,
    margin: f64,
}

impl Model {
    pub fn new(vehicle: Vehicle, guard_margin: f64) -> Self {
        Self { probes: Probes::new(&vehicle.footprint), vehicle, margin: guard_margin + EXTRA_MARGIN }
    }

    /// A rollout at the present moment, to be copied for each candidate.
    pub fn start<'a>(&'a self, situation: &'a Situation<'a>) -> Rollout<'a> {
        let (pose, ramp) = (situation.now.pose, situation.now.ramp);
        let clearance = situation.now.obstacles.clearance(
            &self.probes,
            &pose.frame(),
            PERSONAL_SPACE.max(2.0 * self.margin),
        );
        let nearest_allowed = self.margin.min(clearance - CREEP_ALLOWANCE);
        Rollout {
            model: self,
            situation,
            nearest_allowed,
            pose,
            ramp,
            survival: 1.0,
            crowding: 0.0,
            room: clearance.min(PERSONAL_SPACE),
        }
    }
}

/// One predicted motion, as far as it has been stepped.
#[derive(Clone, Copy)]
pub struct Rollout<'a> {
    pub model: &'a Model,
    pub situation: &'a Situation<'a>,
    nearest_allowed: f64,
    pub pose: Pose,
    pub ramp: Ramp,
    /// Park's p_s (5.14): the chance that nothing has been hit so far.
    pub survival: f64,
    /// The distance driven so far, counted in full at a scrape and not at all beyond the personal space.
    pub crowding: f64,
    /// The body's present distance from things, up to the personal space.
    pub room: f64,
}

impl Rollout<'_> {
    /// Moves on by `seconds`, ramping towards `command` as the guard would.
    #[inline]
    pub fn step(&mut self, command: Twist, seconds: f64) {
        let Model { vehicle, probes, .. } = self.model;
        let next = self.ramp.towards(command, vehicle, seconds);
        let twist = self.ramp.twist.midpoint(next.twist);
        self.ramp = next;
        if twist == Twist::ZERO {
            return;
        }
        self.pose = self.pose.advanced(twist, seconds);
        let sigma = SIGMA.0 + SIGMA.1 * twist.speed.powi(2) + SIGMA.2 * twist.turn_rate.abs();
        let enough = self.nearest_allowed + NEGLIGIBLE * sigma;
        let clearance =
            self.situation.now.obstacles.clearance(probes, &self.pose.frame(), enough.max(PERSONAL_SPACE));
        self.room = clearance.clamp(0.0, PERSONAL_SPACE);
        self.crowding += twist.speed.abs() * seconds * (1.0 - self.room / PERSONAL_SPACE).powi(2);
        if clearance < self.nearest_allowed {
            self.survival = 0.0;
        } else if clearance < enough {
            let exposure = (twist.fastest_point(vehicle.footprint.radius()) * seconds / EXPOSURE).min(1.0);
            self.survival *= 1.0 - exposure * (-((clearance - self.nearest_allowed) / sigma).powi(2)).exp();
        }
    }
}
