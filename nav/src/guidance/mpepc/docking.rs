//! The last stretch. The target is the goal itself, and the only choice is how to approach it.
//!
//! A search would go on finding slightly better targets, and the chair would wiggle. Here errors that are well
//! inside the tolerance are left alone instead.

use super::rollout::{Model, Rollout};
use crate::geometry::{Pose, Vec2, bearing};
use crate::guidance::{Goal, HEADING_TOLERANCE, Situation, smooth_law};
use crate::motion::{Twist, Vehicle};

/// Docking may begin this far beyond the stopping distance from the goal, m.
const RANGE: f64 = 2.0;
const STEP: f64 = 0.1;
/// An approach that takes longer than this, beyond the time to stop, is none.
const LONGEST: f64 = 20.0;
/// The least chance of arriving untouched with which docking begins, and with which it goes on.
const SAFE_ENOUGH: (f64, f64) = (0.9, 0.7);
/// Shares of the goal's tolerance: a sideways miss that is ignored, a lengthwise or angular one that is, and the
/// distances within which settling begins and beyond which it ends.
const SIDEWAYS_SLACK: f64 = 0.3;
const FINAL_SLACK: f64 = 0.3;
const SETTLING: (f64, f64) = (0.6, 1.0);
/// In seconds of delay: certain collision, a metre backwards, a radian of turning at the goal, a change of mind.
const RISK_COST: f64 = 30.0;
const REVERSING_COST: f64 = 2.0;
const PIVOT_COST: f64 = 1.5;
const SWITCHING_COST: f64 = 1.0;

/// One way of reaching the goal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Docking {
    /// Negative to back in.
    speed: f64,
    /// Curves in along the goal's heading, rather than heading straight there and then turning.
    lined_up: bool,
    /// At the place, and only trimming the distance and the heading.
    settling: bool,
}

impl Docking {
    pub fn twist(&mut self, pose: Pose, goal: &Goal, vehicle: &Vehicle) -> Twist {
        let (offset, turn) = (pose.frame().to_local(goal.position), goal.turn_from(pose));
        let threshold = if self.settling { SETTLING.1 } else { SETTLING.0 };
        self.settling = offset.norm() < threshold * goal.within;
        if self.settling {
            let speed = smooth_law::closing_speed(offset.x, vehicle.linear.accel);
            let done = offset.x.abs() < FINAL_SLACK * goal.within
                || goal.is_met_by(pose) && speed * self.speed < 0.0;
            let turn = if turn.abs() < FINAL_SLACK * HEADING_TOLERANCE { 0.0 } else { turn };
            let turn_rate = smooth_law::spin(turn, vehicle).turn_rate;
            return vehicle.limit(Twist::new(if done { 0.0 } else { speed }, turn_rate));
        }
        let forgive = |miss: Vec2| {
            let slack = SIDEWAYS_SLACK * goal.within;
            Vec2::new(miss.x, miss.y - miss.y.clamp(-slack, slack))
        };
        let target = if self.lined_up {
            let along_goal = Pose::new(0.0, 0.0, turn).frame();
            Pose::at(along_goal.turn(forgive(along_goal.to_local(offset))), turn)
        } else {
            Pose::at(forgive(offset), bearing(forgive(offset) * self.speed.signum()))
        };
        smooth_law::pursue(target, self.speed, goal.passing_speed.unwrap_or(0.0), vehicle)
    }

    /// What it would cost in seconds, or `None` if it does not arrive with a chance of `safe_enough`.
    fn cost(mut self, mut rollout: Rollout<'_>, safe_enough: f64) -> Option<f64> {
        let (goal, vehicle, mut cost) = (&rollout.situation.goal, &rollout.model.vehicle, 0.0);
        for _ in 0..((LONGEST + vehicle.top_speed / vehicle.linear.accel) / STEP) as usize {
            rollout.step(self.twist(rollout.pose, goal, vehicle), STEP);
            let twist = rollout.ramp.twist;
            let pivot = if self.settling { twist.turn_rate.abs() } else { 0.0 };
            cost += STEP * (1.0 + REVERSING_COST * (-twist.speed).max(0.0) + PIVOT_COST * pivot);
            if rollout.survival < safe_enough {
                return None;
            }
            if goal.is_met_by(rollout.pose) && (goal.passing_speed.is_some() || twist.is_at_rest()) {
                return Some(cost + RISK_COST * (1.0 - rollout.survival));
            }
        }
        None
    }
}

/// The best safe approach, favouring the `current` one. `None` if the goal is too far or the way is not clear.
pub fn choose(model: &Model, situation: &Situation<'_>, current: Option<Docking>) -> Option<Docking> {
    let (vehicle, goal) = (&model.vehicle, &situation.goal);
    let stopping_distance = vehicle.top_speed.powi(2) / (2.0 * vehicle.linear.accel);
    if current.is_none() && (goal.position - situation.pose.position).norm() > RANGE + 1.5 * stopping_distance
    {
        return None;
    }
    let (start, settling) = (model.start(situation), current.is_some_and(|docking| docking.settling));
    let speeds = [1.0, 0.5, 0.2].map(|share| share * vehicle.top_speed);
    let speeds = speeds.into_iter().chain([-vehicle.reverse_speed]).filter(|speed| *speed != 0.0);
    let approaches =
        speeds.flat_map(|speed| [false, true].map(|lined_up| Docking { speed, lined_up, settling }));
    let cost = |approach: Docking| match current {
        Some(current) if current == approach => approach.cost(start, SAFE_ENOUGH.1),
        _ => Some(approach.cost(start, SAFE_ENOUGH.0)? + SWITCHING_COST),
    };
    let costed = approaches.filter(|approach| goal.heading.is_some() || !approach.lined_up);
    let costed = costed.filter_map(|approach| Some((cost(approach)?, approach)));
    costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, approach)| approach)
}
