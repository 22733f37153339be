//! The last stretch. The target is the goal itself, and the only choice is how to approach it.
//!
//! A search would go on finding slightly better targets, and the chair would wiggle. Here errors that are well
//! inside the tolerance are left alone instead.

use super::outlook::Outlook;
use super::rollout::Rollout;
use crate::geometry::{Pose, bearing, direction};
use crate::guidance::{Goal, HEADING_TOLERANCE, smooth_law};
use crate::motion::{Twist, Vehicle};

/// Slow and backward approaches may begin this far beyond the stopping distance from the goal, m.
const CLOSE_RANGE: f64 = 2.0;
const STEP: f64 = 0.1;
/// An approach that takes longer than this, beyond the time to stop, is none.
const LONGEST: f64 = 20.0;
/// The least chance of arriving untouched with which docking begins, and with which it goes on.
const SAFE_ENOUGH: (f64, f64) = (0.9, 0.7);
/// An approach that would cost more than this among people is left to the search.
const MOST_INTRUSION: f64 = 2.0;
/// The share of the tolerance at which the last of the distance and of the turn is left.
const FINAL_SLACK: f64 = 0.3;
/// The shares of the tolerance within which a miss lets settling begin, and beyond which it ends it.
const SETTLING: (f64, f64) = (0.6, 1.0);
/// Within this distance and this angle of the goal, only a sideways miss counts as one, m and rad.
const HOME_STRAIGHT: (f64, f64) = (0.3, 0.3);
/// An approach that passes something with less than this share of the room at its ends, at over this speed, is left
/// to the search, which can go wide.
const SQUEEZE: (f64, f64) = (0.7, 0.1);
/// In seconds of delay: certain collision, a metre at a scrape or backwards, a radian of turning at the goal, a change of mind.
const RISK_COST: f64 = 30.0;
const CROWDING_COST: f64 = 4.0;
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
    /// As good as there, and only trimming the distance and the heading.
    settling: bool,
}

impl Docking {
    pub fn twist(&mut self, pose: Pose, goal: &Goal, vehicle: &Vehicle) -> Twist {
        let (offset, turn) = (pose.frame().to_local(goal.position), goal.turn_from(pose));
        let on_the_straight = offset.norm() < HOME_STRAIGHT.0 && turn.abs() < HOME_STRAIGHT.1;
        let miss = if on_the_straight { direction(turn).perp(&offset).abs() } else { offset.norm() };
        self.settling = miss < goal.within * if self.settling { SETTLING.1 } else { SETTLING.0 };
        if self.settling {
            let closing = smooth_law::closing_speed(offset.x, vehicle.linear.accel);
            let speed = closing
                .abs()
                .hypot(goal.passing_speed.unwrap_or(0.0))
                .min(self.speed.abs())
                .copysign(closing);
            // A small overshoot is not worth reversing for.
            let overshot = speed * self.speed < 0.0 && offset.norm() < goal.within;
            let done = overshot || offset.x.abs() < FINAL_SLACK * goal.within && offset.norm() < goal.within;
            let turn = if turn.abs() < FINAL_SLACK * HEADING_TOLERANCE { 0.0 } else { turn };
            let turn_rate = smooth_law::spin(turn, vehicle).turn_rate;
            return vehicle.limit(Twist::new(if done { 0.0 } else { speed }, turn_rate));
        }
        let target =
            Pose::at(offset, if self.lined_up { turn } else { bearing(offset * self.speed.signum()) });
        smooth_law::pursue(target, self.speed, goal.passing_speed.unwrap_or(0.0), vehicle)
    }

    /// What it would cost in seconds, or `None` if it does not arrive with a chance of `safe_enough`.
    fn cost(mut self, outlook: &Outlook<'_>, goal: &Goal, safe_enough: f64) -> Option<f64> {
        let (mut rollout, vehicle, mut cost) = (Rollout::new(outlook), &outlook.model.vehicle, 0.0);
        let (room_at_first, mut least_room) = (rollout.room, rollout.room);
        for step in 0..((LONGEST + vehicle.top_speed / vehicle.linear.accel) / STEP) as usize {
            let crowd = outlook.crowds.get((step as f64 * STEP / outlook.model.step) as usize);
            rollout.step(self.twist(rollout.pose, goal, vehicle), STEP, crowd);
            let twist = rollout.ramp.twist;
            if twist.speed.abs() > SQUEEZE.1 {
                least_room = least_room.min(rollout.room);
            }
            let pivot = if self.settling { twist.turn_rate.abs() } else { 0.0 };
            cost += STEP * (1.0 + REVERSING_COST * (-twist.speed).max(0.0) + PIVOT_COST * pivot);
            if rollout.survival < safe_enough || rollout.intrusion > MOST_INTRUSION {
                return None;
            }
            if goal.is_met_by(rollout.pose) && (goal.passing_speed.is_some() || twist.is_at_rest()) {
                let squeezed = least_room < SQUEEZE.0 * room_at_first.min(rollout.room);
                return (!squeezed).then_some(
                    cost + RISK_COST * (1.0 - rollout.survival) + CROWDING_COST * rollout.crowding,
                );
            }
        }
        None
    }
}

/// The best safe approach, favouring the `current` one. `None` if the goal is too far or the way is not clear.
///
/// At full speed it may begin as soon as the goal is within the search's `horizon`, since the search would then
/// spend the time that it has to spare on a detour.
pub fn choose(outlook: &Outlook<'_>, goal: &Goal, current: Option<Docking>) -> Option<Docking> {
    let (vehicle, horizon) = (&outlook.model.vehicle, outlook.model.tuning.horizon);
    let stopping_distance = vehicle.top_speed.powi(2) / (2.0 * vehicle.linear.accel);
    let distance = (goal.position - outlook.now.pose.position).norm();
    let close = distance < CLOSE_RANGE + 1.5 * stopping_distance;
    if !close && distance > horizon * vehicle.top_speed {
        return None;
    }
    let settling = current.is_some_and(|docking| docking.settling);
    let speeds = [1.0, 0.5, 0.2].map(|share| share * vehicle.top_speed);
    let speeds = speeds.into_iter().chain([-vehicle.reverse_speed]).filter(|speed| *speed != 0.0);
    let speeds = speeds.take(if close { usize::MAX } else { 1 });
    let approaches =
        speeds.flat_map(|speed| [false, true].map(|lined_up| Docking { speed, lined_up, settling }));
    let cost = |approach: Docking| match current {
        Some(current) if current == approach => approach.cost(outlook, goal, SAFE_ENOUGH.1),
        _ => Some(approach.cost(outlook, goal, SAFE_ENOUGH.0)? + SWITCHING_COST),
    };
    let costed = approaches.filter(|approach| goal.heading.is_some() || !approach.lined_up);
    let costed = costed.filter_map(|approach| Some((cost(approach)?, approach)));
    costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, approach)| approach)
}
