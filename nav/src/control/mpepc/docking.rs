//! The last stretch. The target is the goal itself, and the only choice is how to approach it.
//!
//! A search would go on finding slightly better targets, and the chair would wiggle.

use super::parameters::MPEPC;
use super::rollout::Rollout;
use super::rollout_context::RolloutContext;
use crate::control::approach::FinalApproach;
use crate::geometry::goal::Goal;
use crate::geometry::{Pose, Twist};
use crate::kinematics::limits::Vehicle;
use crate::time::Seconds;

/// The command of `approach`. A slow one also turns slowly at the goal.
pub fn twist(approach: &mut FinalApproach, pose: Pose, goal: &Goal, vehicle: &Vehicle) -> Twist {
    let twist = approach.twist(pose, goal, vehicle);
    if approach.settling { twist.capped(approach.speed.abs(), vehicle.footprint.radius()) } else { twist }
}

/// What it would cost in seconds, or `None` if it does not arrive with a chance of `safe_enough`.
fn cost(
    mut approach: FinalApproach,
    context: &RolloutContext<'_>,
    goal: &Goal,
    safe_enough: f64,
) -> Option<f64> {
    let (mut rollout, vehicle, mut cost) = (Rollout::new(context), &context.model.vehicle, 0.0);
    let (room_at_first, mut least_room) = (rollout.room, rollout.room);
    for step in 0..((MPEPC.docking.max_duration + Seconds(vehicle.top_speed / vehicle.linear.accel))
        / MPEPC.docking.time_step) as usize
    {
        let crowd = context.crowds.get((MPEPC.docking.time_step * step as f64 / context.model.step) as usize);
        let command = twist(&mut approach, rollout.pose, goal, vehicle);
        // At the goal it turns for as long as it can, and may then stand until people have moved on.
        let is_soon = MPEPC.docking.time_step * (step as f64) < MPEPC.docking.turning_horizon;
        rollout.has_arrived = approach.settling;
        rollout.step(command, MPEPC.docking.time_step, crowd.filter(|_| is_soon || !approach.settling));
        let twist = rollout.ramp.twist;
        if twist.speed.abs() > MPEPC.docking.clearance_check_speed {
            least_room = least_room.min(rollout.room);
        }
        let pivot = if approach.settling { twist.turn_rate.abs() } else { 0.0 };
        cost += MPEPC.docking.time_step.as_secs()
            * (1.0
                + MPEPC.docking.reversing_cost * (-twist.speed).max(0.0)
                + MPEPC.docking.pivot_cost * pivot);
        if rollout.survival < safe_enough || rollout.intrusion > MPEPC.docking.max_intrusion {
            return None;
        }
        if goal.is_met_by(rollout.pose) && (goal.passing_speed.is_some() || twist.is_at_rest()) {
            let squeezed = least_room < MPEPC.docking.min_clearance_share * room_at_first.min(rollout.room);
            return (!squeezed).then_some(
                cost + MPEPC.docking.collision_cost * (1.0 - rollout.survival)
                    + MPEPC.docking.proximity_cost * rollout.crowding,
            );
        }
    }
    None
}

/// The best safe approach, favouring the `current` one. `None` if the goal is too far or the way is not clear.
///
/// At full speed it may begin as soon as the goal is within the search's `horizon`, since the search would then
/// spend the time that it has to spare on a detour.
pub fn choose(
    context: &RolloutContext<'_>,
    goal: &Goal,
    current: Option<FinalApproach>,
) -> Option<FinalApproach> {
    let (vehicle, horizon) = (&context.model.vehicle, context.model.tuning.horizon);
    let stopping_distance = vehicle.top_speed.powi(2) / (2.0 * vehicle.linear.accel);
    let distance = (goal.position - context.now.pose.position).norm();
    let close = distance < MPEPC.docking.close_range + 1.5 * stopping_distance;
    if !close && distance > horizon.as_secs() * vehicle.top_speed {
        return None;
    }
    let settling = current.is_some_and(|docking| docking.settling);
    let speeds = [1.0, 0.5, 0.2].map(|share| share * vehicle.top_speed);
    let speeds = speeds.into_iter().chain([-vehicle.reverse_speed]).filter(|speed| *speed != 0.0);
    let speeds = speeds.take(if close { usize::MAX } else { 1 });
    let approaches =
        speeds.flat_map(|speed| [false, true].map(|lined_up| FinalApproach { speed, lined_up, settling }));
    let cost_of = |approach: FinalApproach| match current {
        Some(current) if current == approach => {
            cost(approach, context, goal, MPEPC.docking.min_survival_to_continue)
        }
        _ => Some(
            cost(approach, context, goal, MPEPC.docking.min_survival_to_begin)?
                + MPEPC.docking.switching_cost,
        ),
    };
    let costed = approaches.filter(|approach| goal.heading.is_some() || !approach.lined_up);
    let costed = costed.filter_map(|approach| Some((cost_of(approach)?, approach)));
    costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, approach)| approach)
}
