//! What a plan costs: Droge's (12), (13) and (28).

use std::f64::consts::SQRT_2;

use super::parameters::ARC_MPC;
use super::plan::ArcPlan;
use super::reference::{TimedRoute, steered_point};
use crate::control::prediction::{PREDICTION, PredictionContext};
use crate::control::smooth_law::closing_speed;
use crate::geometry::{Vec2, direction};
use crate::kinematics::vehicles::{Balancer, Dynamics};

/// What one step's plans are weighed against.
pub struct ArcMpcProblem<'a> {
    pub sight: &'a PredictionContext<'a>,
    pub reference: TimedRoute,
    pub cruise: f64,
    /// His d_max: the gap from which obstacles cost nothing, m.
    pub clearance: f64,
    pub steps: usize,
}

/// A plan's cost. One that ends outside the ball ranks behind all that end inside, and has no barrier to pay.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct ArcPlanCost {
    pub is_outside: bool,
    pub cost: f64,
}

impl ArcMpcProblem<'_> {
    /// `Err` with the share of the horizon after which it collides or tilts too far.
    pub fn score(&self, plan: &ArcPlan, mut visit: impl FnMut(Vec2)) -> Result<ArcPlanCost, f64> {
        let (sight, mut forecast, mut cost) = (self.sight, self.sight.start, 0.0);
        let (vehicle, goal) = (sight.vehicle, sight.input.goal);
        let reach = self.clearance;
        for step in 0..self.steps {
            forecast = sight.advance(forecast, plan.twist(&self.reference, &forecast.state, step));
            let (state, gap) = (forecast.state, sight.gap(&forecast, sight.least_gap + reach));
            let room = (gap - sight.least_gap) / reach;
            let upright = if let Dynamics::Balancing(_) = vehicle.dynamics {
                1.0 - (state.lean[0] / Balancer::MOST_TILT).powi(2)
            } else {
                1.0
            };
            if room <= 0.0 || upright <= 0.0 {
                return Err(step as f64 / self.steps as f64);
            }
            // In place of his L_goal, the wanted speed itself dies away at the goal.
            let to_the_goal = if self.reference.reaches_the_goal {
                (goal.position - state.pose.position).norm()
            } else {
                f64::INFINITY
            };
            let wanted = self.cruise.min(
                closing_speed(to_the_goal, vehicle.linear.accel).hypot(goal.passing_speed.unwrap_or(0.0)),
            );
            // Speed counts in full within an eighth of a turn of the route, and not at all across it.
            let onwards =
                (SQRT_2 * direction(state.pose.heading).dot(&self.reference.direction(step))).min(1.0);
            cost += PREDICTION.time_step.as_secs() / 2.0
                * (ARC_MPC.cost.speed * (wanted - state.twist.speed * onwards).powi(2)
                    + ARC_MPC.cost.turning * state.twist.turn_rate.powi(2)
                    - ARC_MPC.cost.obstacle * room.min(1.0).ln()
                    - ARC_MPC.cost.tilt * upright.ln()
                    + ARC_MPC.cost.overrun
                        * sight.overrun(&forecast, gap, ARC_MPC.cost.stopping_clearance).powi(2)
                    + ARC_MPC.cost.angular_acceleration * forecast.ramp.accel.turn_rate.powi(2));
            visit(state.pose.position);
        }
        let miss = (steered_point(forecast.state.pose) - self.reference.point(self.steps)).norm();
        let barrier = if miss < ARC_MPC.cost.terminal_radius {
            -ARC_MPC.cost.terminal_barrier * (1.0 - miss / ARC_MPC.cost.terminal_radius).ln()
        } else {
            0.0
        };
        Ok(ArcPlanCost {
            is_outside: miss >= ARC_MPC.cost.terminal_radius,
            cost: cost + ARC_MPC.cost.terminal / 2.0 * miss * miss + barrier,
        })
    }
}
