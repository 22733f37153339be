//! The `arc-mpc` law: Droge's dual-mode arc-based model predictive control, algorithm 1.
//!
//! A plan is three arcs, and then a controller that tracks the route. The best of some behaviours is improved by
//! gradient descent on the arcs and the times at which they switch.

mod cost;
mod parameters;
mod plan;
mod reference;

use amble_checkpoint::Checkpoint;
use cost::{ArcMpcProblem, ArcPlanCost};
use parameters::ARC_MPC;
use plan::{ARCS, ArcPlan};
use reference::TimedRoute;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::approach::FinalApproach;
use super::prediction::{MotionPredictor, PREDICTION};
use super::rotate_to_route::RotateToRoute;
use super::{Controller, ControllerInput};
use crate::geometry::{Twist, Vec2};
use crate::kinematics::limits::Vehicle;
use crate::time::Timestamp;

/// The `[guidance.arc_mpc]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct ArcMpcTuning {
    /// How far ahead each plan is predicted, s.
    #[schemars(range(min = 1.0, max = 10.0))]
    pub horizon: f64,
    /// The wanted speed, as a share of `limits.max_speed`.
    #[schemars(range(min = 0.1, max = 1.0))]
    pub cruise: f64,
    /// The gap to things beyond which they cost nothing, m.
    #[schemars(range(min = 0.02, max = 2.0))]
    pub clearance: f64,
    /// False leaves the bare tracker, with no arcs, for comparison.
    pub arcs: bool,
    /// Steps of gradient descent on the best behaviour.
    #[schemars(range(min = 0, max = 200))]
    pub descent_steps: usize,
}

impl Default for ArcMpcTuning {
    fn default() -> Self {
        Self { horizon: 2.5, cruise: 1.0, clearance: 0.35, arcs: true, descent_steps: 12 }
    }
}

/// The controller, with the plan that it carries from one step to the next.
pub struct ArcMpc {
    predictor: MotionPredictor,
    tuning: ArcMpcTuning,
    /// The last plan, and when it was made.
    plan: Option<(ArcPlan, Timestamp)>,
    approach: Option<FinalApproach>,
    turning: RotateToRoute,
    drawn: Vec<Vec2>,
}

impl ArcMpc {
    /// The controller for `vehicle`, whose guard keeps `margin` from obstacles.
    pub fn new(vehicle: Vehicle, margin: f64, tuning: ArcMpcTuning) -> Self {
        Self {
            predictor: MotionPredictor::new(vehicle, margin),
            tuning,
            plan: None,
            approach: None,
            turning: RotateToRoute::default(),
            drawn: Vec::new(),
        }
    }
}

impl Controller for ArcMpc {
    fn steer(&mut self, input: &ControllerInput<'_>) -> Twist {
        let (ControllerInput { state: now, goal, .. }, sight) =
            (input, self.predictor.prediction_context(input));
        let (cruise, steps) = (
            self.tuning.cruise * sight.vehicle.top_speed,
            (self.tuning.horizon / PREDICTION.time_step.as_secs()) as usize,
        );
        if input.is_near_the_goal(
            ARC_MPC.approach_distance.max(goal.within) * if self.approach.is_some() { 2.0 } else { 1.0 },
        ) {
            let twist = self.approach.get_or_insert(FinalApproach::direct(cruise)).twist(
                sight.settled_pose(),
                goal,
                sight.vehicle,
            );
            return if goal.is_met_by(now.pose) && now.ramp.twist.is_at_rest() { Twist::ZERO } else { twist };
        }
        self.approach = None;
        if let Some(spin) = self.turning.twist(&sight) {
            return spin;
        }
        let problem = ArcMpcProblem {
            reference: TimedRoute::new(&sight, cruise, steps),
            sight: &sight,
            cruise,
            clearance: self.tuning.clearance,
            steps,
        };
        if !self.tuning.arcs {
            return problem.reference.track(&sight.start.state, 0);
        }
        let last = self.plan.take().map(|(plan, at)| plan.later_by(now.at - at));
        let seeds = last
            .into_iter()
            .flat_map(|last| [last, last.cut_short(1.0), last.cut_short(0.5)])
            .chain([ArcPlan::default()])
            .chain(ArcPlan::behaviours(&sight, &problem.reference, cruise, steps));
        let Some(seed) = seeds
            .filter_map(|plan| made_safe(&problem, plan))
            .reduce(|best, it| if it.1 < best.1 { it } else { best })
        else {
            return Twist::ZERO;
        };
        let plan = descend(&problem, seed, self.tuning.descent_steps);
        self.plan = Some((plan, now.at));
        self.drawn.clear();
        let _ = problem.score(&plan, |place| self.drawn.push(place));
        plan.twist(&problem.reference, &sight.start.state, 0)
    }

    fn take_rollouts(&mut self) -> Vec<Vec<Vec2>> {
        vec![std::mem::take(&mut self.drawn)]
    }

    fn set_speed_limit(&mut self, speed_limit: Option<f64>) {
        self.predictor.set_speed_limit(speed_limit);
    }

    fn reset(&mut self) {
        (self.plan, self.approach, self.turning) = Default::default();
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.plan);
        state.include(&mut self.approach);
        state.include(&mut self.turning);
    }
}

/// The plan, slowed if it would collide, and its score.
fn made_safe(problem: &ArcMpcProblem<'_>, plan: ArcPlan) -> Option<(ArcPlan, ArcPlanCost)> {
    let scored = |plan: ArcPlan| problem.score(&plan, |_| {}).map(|score| (plan, score));
    scored(plan)
        .or_else(|share| scored(plan.scaled(share, problem.steps as f64 * PREDICTION.time_step.as_secs())))
        .ok()
}

/// Steps down the slope, further after each success and less far after each failure.
fn descend(
    problem: &ArcMpcProblem<'_>,
    (mut plan, mut score): (ArcPlan, ArcPlanCost),
    steps: usize,
) -> ArcPlan {
    let (vehicle, mut stride) = (problem.sight.vehicle, ARC_MPC.search.initial_step);
    let bounds = [
        (0.0, vehicle.top_speed),
        (-vehicle.max_turn_rate, vehicle.max_turn_rate),
        (0.0, problem.steps as f64 * PREDICTION.time_step.as_secs()),
    ];
    let moved = |plan: ArcPlan, by: &dyn Fn(usize) -> f64| {
        let part = |arc: usize, it: usize| {
            (plan.0[arc][it] + by(3 * arc + it) * ARC_MPC.search.scales[it]).clamp(bounds[it].0, bounds[it].1)
        };
        ArcPlan(std::array::from_fn(|arc| std::array::from_fn(|it| part(arc, it))))
    };
    for _ in 0..steps {
        let fall: [f64; 3 * ARCS] = std::array::from_fn(|index| {
            // Speeds are nudged down, since they often stand at their bound.
            let nudge = if index % 3 == 0 && plan.0[index / 3][0] > ARC_MPC.search.difference_step {
                -ARC_MPC.search.difference_step
            } else {
                ARC_MPC.search.difference_step
            };
            let nudged = problem.score(&moved(plan, &|it| if it == index { nudge } else { 0.0 }), |_| {});
            nudged.map_or(0.0, |nudged| (score.cost - nudged.cost) / nudge)
        });
        let steepness = fall.iter().map(|it| it * it).sum::<f64>().sqrt().max(1e-9);
        let better = [2.0, 0.7, 0.2, 0.05].into_iter().find_map(|share| {
            let next = moved(plan, &|it| fall[it] / steepness * stride * share);
            problem.score(&next, |_| {}).ok().filter(|it| *it < score).map(|it| (next, it, stride * share))
        });
        let Some(found) = better else { break };
        (plan, score, stride) = found;
    }
    plan
}
