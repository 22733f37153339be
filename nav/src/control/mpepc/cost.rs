//! The expected cost of a policy, in metres of route (Park's 5.3.4).

use super::parameters::MPEPC;
use super::policy::Policy;
use super::rollout::Rollout;
use super::rollout_context::{Objective, RolloutContext};
use crate::geometry::{Pose, bearing, wrap};

/// What is left to do from `pose`, or `None` if the route says nothing about it.
pub fn cost_to_go(context: &RolloutContext<'_>, pose: Pose) -> Option<f64> {
    match context.aim {
        Objective::Route(route, _) => route.at(context.now.odometry_in_map.frame().to_parent(pose.position)),
        Objective::Places(..) => Some(0.0),
    }
}

/// What [`cost_to_go`] leaves out: the turning that is still to do.
pub fn misalignment(context: &RolloutContext<'_>, pose: Pose, cost_to_go: f64) -> f64 {
    let (route, goal) = match context.aim {
        Objective::Route(route, goal) => (route, goal),
        Objective::Places(_, heading) => {
            return MPEPC.cost.goal_heading * (wrap(pose.heading - heading).abs() - 0.1).max(0.0);
        }
    };
    let in_map = context.now.odometry_in_map.compose(pose);
    let off_the_route =
        route.heading_at(in_map.position).map_or(0.0, |heading| wrap(in_map.heading - heading).abs());
    let mut cost = MPEPC.cost.route_heading * off_the_route;
    if let Some((place, heading)) = goal.and_then(|goal| Some((goal.position, goal.heading?))) {
        // Park's non-holonomic distance (4.2), less the plain one.
        let (distance, line_of_sight) = ((place - pose.position).norm(), bearing(place - pose.position));
        let phi = MPEPC.cost.k_phi * wrap(heading - line_of_sight);
        let off_the_field = wrap(pose.heading - line_of_sight + phi.atan()).abs();
        let nearness = (1.0 - cost_to_go / MPEPC.cost.goal_heading_distance).max(0.0);
        cost += nearness
            * (distance.hypot(phi) - distance + MPEPC.cost.goal_heading * off_the_field - cost)
                .min(cost_to_go / 2.0);
    }
    cost * (cost_to_go / MPEPC.cost.heading_fade_distance).min(1.0)
}

/// The cost of one policy, worked out plainly. `None` if the route says nothing about where the robot is.
pub fn cost(context: &RolloutContext<'_>, policy: Policy) -> Option<f64> {
    let (model, mut rollout) = (context.model, Rollout::through_the_motors(context));
    let mut to_go = cost_to_go(context, rollout.pose)?;
    let misaligned = misalignment(context, rollout.pose, to_go);
    let (first, present) = (policy.twist(rollout.lead(), &model.vehicle), rollout.ramp.twist);
    let jump = |from: f64, to: f64| (to - from).abs().min(MPEPC.cost.max_jump).powi(2);
    let mut total = MPEPC.cost.speed_jump * jump(present.speed, first.speed)
        + MPEPC.cost.turn_rate_jump * jump(present.turn_rate, first.turn_rate);
    let evasion = context.evasion_cost();
    for (step, crowd) in context.crowds.iter().enumerate() {
        let has_arrived = context.has_a_goal()
            && to_go < MPEPC.cost.arrival_distance
            && rollout.ramp.twist.speed.abs() < MPEPC.cost.arrival_speed;
        rollout.has_arrived = has_arrived;
        rollout.step(policy.twist(rollout.lead(), &model.vehicle), model.step, Some(crowd));
        let (twist, accel) = (rollout.ramp.twist, rollout.ramp.accel);
        let effort = model.effort
            * (model.tuning.speed_cost
                * (twist.speed.powi(2) + MPEPC.cost.turning * twist.turn_rate.powi(2))
                + MPEPC.cost.acceleration
                    * (accel.speed.powi(2) + MPEPC.cost.turning * accel.turn_rate.powi(2)))
            + MPEPC.cost.reversing * (-twist.speed).max(0.0);
        let collision =
            MPEPC.cost.collision + MPEPC.cost.impact * twist.max_point_speed(1.0) * model.step.as_secs();
        let worth = 1.0 - MPEPC.cost.discount * step as f64 / model.steps as f64;
        let straying = match context.aim {
            Objective::Route(..) => 0.0,
            Objective::Places(places, _) => {
                let away = (places[step] - rollout.pose.position).norm_squared();
                MPEPC.cost.companion_distance
                    * model.step.as_secs()
                    * worth
                    * (away + MPEPC.cost.companion_slack.powi(2)).sqrt().sqrt()
            }
        };
        let Some(next) =
            cost_to_go(context, rollout.pose).filter(|_| rollout.survival > MPEPC.rollout.min_survival)
        else {
            let missed = (collision + straying + evasion) * (model.steps - step) as f64;
            return Some(total + rollout.intrusion + missed);
        };
        let arrival = if has_arrived { MPEPC.cost.arrival_reward * model.step.as_secs() } else { 0.0 };
        total += rollout.survival * rollout.unhindered * (worth * (next - to_go) - arrival)
            + straying
            + effort * model.step.as_secs()
            + (1.0 - rollout.survival) * (collision + MPEPC.cost.risky_evasion * evasion);
        to_go = next;
    }
    let turning = rollout.survival * (misalignment(context, rollout.pose, to_go) - misaligned);
    Some(total + rollout.intrusion + MPEPC.cost.proximity * model.caution * rollout.crowding + turning)
}
