//! The `passivity` law: the passivity-based model predictive control of Tahirovic and Magnani (2013).
//!
//! The route's cost to go is a potential energy. The vehicle may gain only the speed that falling down it would give,
//! less a damping, so the two energies together never rise. Of the plans that also end at rest, in the clear and facing
//! downhill, it takes the one with the least roughness on the way and the least still to go.

mod energy;
mod parameters;
mod plan;

use amble_checkpoint::Checkpoint;
use energy::Energy;
use parameters::PASSIVITY;
use plan::PassivityPlan;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::prediction::{MotionPredictor, PREDICTION};
use super::{Controller, ControllerInput, smooth_law};
use crate::geometry::goal::HEADING_TOLERANCE;
use crate::geometry::{Pose, Twist, Vec2, bearing, wrap};
use crate::kinematics::limits::Vehicle;

/// The `[guidance.passivity]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct PassivityTuning {
    /// The energy that a metre of the route stores, which is also the most acceleration, m/s2.
    #[schemars(range(min = 0.1, max = 10.0))]
    pub shaping: f64,
    /// The energy that each metre driven must lose, m/s2.
    #[schemars(range(min = 0.001, max = 5.0))]
    pub damping: f64,
    /// The longest that a plan drives on before it brakes, s.
    #[schemars(range(min = 0.3, max = 8.0))]
    pub horizon: f64,
}

impl Default for PassivityTuning {
    fn default() -> Self {
        Self { shaping: 0.7, damping: 0.1, horizon: 2.0 }
    }
}

/// The controller, with the plan that it carries from one step to the next.
pub struct Passivity {
    predictor: MotionPredictor,
    tuning: PassivityTuning,
    plan: Option<PassivityPlan>,
    /// True once it is near enough to the goal to stop.
    is_there: bool,
    drawn: Vec<Vec2>,
}

impl Passivity {
    /// The controller for `vehicle`, whose guard keeps `margin` from obstacles.
    pub fn new(vehicle: Vehicle, margin: f64, tuning: PassivityTuning) -> Self {
        Self {
            predictor: MotionPredictor::new(vehicle, margin),
            tuning,
            plan: None,
            is_there: false,
            drawn: Vec::new(),
        }
    }
}

impl Controller for Passivity {
    fn steer(&mut self, input: &ControllerInput<'_>) -> Twist {
        let (ControllerInput { state: now, goal, .. }, sight) =
            (input, self.predictor.prediction_context(input));
        let distance = (goal.position - now.pose.position).norm();
        self.is_there =
            distance < goal.within * if self.is_there || now.ramp.twist.is_at_rest() { 1.0 } else { 0.6 };
        if self.is_there {
            let turn = Some(goal.turn_from(now.pose)).filter(|turn| turn.abs() > HEADING_TOLERANCE / 3.0);
            return turn.map_or(Twist::ZERO, |turn| smooth_law::spin(turn, sight.vehicle));
        }
        let energy = Energy { sight: &sight, tuning: self.tuning };
        let Some(potential) = energy.potential(sight.start.state.pose.position) else { return Twist::ZERO };
        self.plan = best_plan(&energy, self.plan);
        let Some(plan) = self.plan else { return fall_back(&energy, potential) };
        self.drawn.clear();
        plan.cost(&energy, |place| self.drawn.push(place));
        plan.twist(&energy, &sight.start, potential)
    }

    fn take_rollouts(&mut self) -> Vec<Vec<Vec2>> {
        vec![std::mem::take(&mut self.drawn)]
    }

    fn set_speed_limit(&mut self, speed_limit: Option<f64>) {
        self.predictor.set_speed_limit(speed_limit);
    }

    fn reset(&mut self) {
        (self.plan, self.is_there) = (None, false);
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.plan);
        state.include(&mut self.is_there);
    }
}

fn best_plan(energy: &Energy<'_>, last: Option<PassivityPlan>) -> Option<PassivityPlan> {
    let shortest = PASSIVITY.search.control_steps as f64 * PREDICTION.time_step.as_secs();
    let horizon = energy.tuning.horizon.max(shortest);
    let better = |best: Option<(PassivityPlan, f64)>, plan: PassivityPlan| {
        plan.cost(energy, |_| {})
            .filter(|cost| best.is_none_or(|best| *cost < best.1))
            .map(|cost| (plan, cost))
            .or(best)
    };
    let bends = PASSIVITY
        .search
        .seed_bends
        .into_iter()
        .chain(PASSIVITY.search.seed_bends[1..].iter().map(|bend| -bend));
    let seeds = bends.flat_map(|bend| PASSIVITY.search.seed_paces.map(|pace| (bend, pace))).flat_map(
        |(bend, (speed, share))| {
            let lasts = (share * horizon).max(shortest);
            [lasts / 2.0, 2.0 * lasts].map(|switch| PassivityPlan {
                speed,
                bends: [bend, 0.0],
                times: [switch, lasts],
            })
        },
    );
    let moved_on = last.map(|plan| PassivityPlan {
        times: [plan.times[0] - PREDICTION.time_step.as_secs(), plan.times[1]],
        ..plan
    });
    let mut best = last.into_iter().chain(moved_on).chain(seeds).fold(None, better);
    for (axis, by) in PASSIVITY
        .search
        .refinement_steps
        .into_iter()
        .flat_map(|by| (0..5).flat_map(move |axis| [(axis, by), (axis, -by)]))
    {
        let (mut plan, _) = best?;
        match axis {
            0 | 1 => plan.bends[axis] = (plan.bends[axis] + by).clamp(-1.0, 1.0),
            2 => plan.times[0] = (plan.times[0] + by * horizon).max(shortest),
            3 => plan.times[1] = (plan.times[1] + by * horizon).clamp(shortest, horizon),
            _ => plan.speed = (plan.speed + by).clamp(0.05, 1.0),
        }
        best = better(best, plan);
    }
    best.map(|(plan, _)| plan)
}

/// With no feasible plan it makes for a waypoint down the steepest descent (4.3), or first turns to face that (4.2.1).
/// A car that cannot do either stands, and the controller server finds it a manoeuvre.
fn fall_back(energy: &Energy<'_>, potential: f64) -> Twist {
    let (sight, pose) = (energy.sight, energy.sight.start.state.pose);
    let down_the_slope =
        sight.input.route_from(pose.position, PASSIVITY.fallback_lookahead).last().map(|it| it.position);
    let is_near =
        sight.input.is_near_the_goal(PASSIVITY.fallback_lookahead + 2.0 * sight.input.route.spacing());
    let waypoint = down_the_slope.filter(|_| !is_near).unwrap_or(sight.input.goal.position);
    let (heading, vehicle) = (bearing(waypoint - pose.position), sight.vehicle);
    let towards = smooth_law::pursue(
        pose.between(Pose::at(waypoint, heading)),
        PASSIVITY.fallback_speed_share * vehicle.top_speed,
        0.0,
        vehicle,
    );
    let (turn, speed) = (wrap(heading - pose.heading), energy.speed(&sight.start, potential, towards.speed));
    let onwards =
        (vehicle.can_spin() && turn.abs() < 0.3 && speed > 0.0).then_some(Twist { speed, ..towards });
    let mut tries = onwards.into_iter().chain([smooth_law::spin(turn, vehicle)]);
    tries.find(|twist| sight.allows(*twist)).unwrap_or_default()
}
