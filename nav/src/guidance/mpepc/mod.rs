//! The `mpepc` law: model predictive equilibrium point control, after Park (2016), chapter 5.
//!
//! It does not search over commands, but over targets for the smooth control law, so that every candidate is a
//! graceful one. Each is rolled out and scored by its expected progress. Near the goal, the target is the goal.

mod cost;
mod docking;
mod rollout;
mod search;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{Law, Situation};
use crate::motion::{Twist, Vehicle};
use docking::Docking;
use rollout::Model;
use search::Policy;

/// What a user may tune.
#[derive(Clone, Copy, Debug)]
pub struct MpepcTuning {
    /// How far ahead each candidate is rolled out, s.
    pub horizon: f64,
    /// How many candidates are weighed at each step.
    pub rollouts: usize,
    /// Park's c_v: the cost of speed. Higher is calmer.
    pub speed_cost: f64,
}

/// The law, with the plan that it carries from one step to the next.
pub struct Mpepc {
    model: Model,
    tuning: MpepcTuning,
    random: ChaCha8Rng,
    policy: Policy,
    docking: Option<Docking>,
}

impl Mpepc {
    /// The law for `vehicle`, whose guard keeps `margin` from obstacles.
    pub fn new(vehicle: Vehicle, margin: f64, tuning: MpepcTuning) -> Self {
        let (model, random) = (Model::new(vehicle, margin), ChaCha8Rng::seed_from_u64(0));
        Self { model, tuning, random, policy: Policy::Stop, docking: None }
    }
}

impl Law for Mpepc {
    fn steer(&mut self, situation: &Situation<'_>) -> Twist {
        let (pose, goal, vehicle) = (situation.now.pose, &situation.goal, &self.model.vehicle);
        if goal.is_met_by(pose) && (situation.now.ramp.twist.is_at_rest() || self.docking.is_none()) {
            return Twist::ZERO;
        }
        self.docking = docking::choose(&self.model, situation, self.tuning.horizon, self.docking);
        if let Some(docking) = &mut self.docking {
            self.policy = Policy::Stop;
            return docking.twist(pose, goal, vehicle);
        }
        self.policy =
            search::best_policy(&self.model, &self.tuning, situation, self.policy, &mut self.random);
        self.policy.twist(pose, vehicle)
    }

    fn reset(&mut self) {
        (self.policy, self.docking) = (Policy::Stop, None);
    }
}
