//! The expected cost of a policy, in metres of route (Park's 5.3.4).

use super::MpepcTuning;
use super::rollout::Rollout;
use super::search::Policy;
use crate::geometry::{Frame, Pose, wrap};

/// The length of a rollout's step, s.
const STEP: f64 = 0.2;
/// Park's c_omega and c_a (5.16), and r_0 and r_v (5.17).
const TURNING_COST: f64 = 0.2;
const ACCEL_COST: f64 = 0.05;
const COLLISION_COST: (f64, f64) = (0.5, 0.5);
/// Park's c_theta, raised to about the distance that a chair could drive while it turns a radian. With less, it
/// would sooner back down a whole corridor than turn round.
const HEADING_COST: f64 = 1.0;
/// The slope has no direction at the goal, so heading counts in full only from this cost to go upwards.
const HEADING_FADE: f64 = 0.5;
/// For each metre driven at a scrape. The route's own cost is higher there, so a door is still worth it.
const CROWDING_COST: f64 = 0.6;
/// For each metre driven backwards, where the rider cannot see.
const REVERSING_COST: f64 = 0.3;
/// Progress at the end of the horizon is worth this much less than progress now. Without it, nothing would make
/// the robot get on with a move that fits in the horizon.
const IMPATIENCE: f64 = 0.4;

/// For the square of the jump from the present command to a policy's first, in m/s and rad/s. Many policies cost
/// nearly the same, and without this the rider would feel the search hopping between them.
const FICKLENESS_COST: (f64, f64) = (2.0, 2.0);

/// Scores policies from one starting state.
pub struct Scorer<'a> {
    start: Rollout<'a>,
    tuning: &'a MpepcTuning,
    to_map: Frame,
    cost_to_go: f64,
    misalignment: f64,
}

impl<'a> Scorer<'a> {
    /// `None` if the route says nothing about where the robot is.
    pub fn new(start: Rollout<'a>, tuning: &'a MpepcTuning) -> Option<Self> {
        let to_map = start.situation.now.odometry_in_map.frame();
        let cost_to_go = start.situation.route.at(to_map.to_parent(start.pose.position))?;
        let mut scorer = Self { start, tuning, to_map, cost_to_go, misalignment: 0.0 };
        scorer.misalignment = scorer.misalignment_at(start.pose, cost_to_go);
        Some(scorer)
    }

    pub fn cost(&self, policy: Policy) -> f64 {
        let (mut rollout, mut cost_to_go, mut total) = (self.start, self.cost_to_go, self.fickleness(policy));
        let steps = (self.tuning.horizon / STEP).round();
        for step in (0..steps as usize).map(|step| step as f64) {
            rollout.step(policy.twist(rollout.pose, &rollout.model.vehicle), STEP);
            let (twist, accel) = (rollout.ramp.twist, rollout.ramp.accel);
            let effort = self.tuning.speed_cost
                * (twist.speed.powi(2) + TURNING_COST * twist.turn_rate.powi(2))
                + ACCEL_COST * (accel.speed.powi(2) + TURNING_COST * accel.turn_rate.powi(2))
                + REVERSING_COST * (-twist.speed).max(0.0);
            let collision = COLLISION_COST.0 + COLLISION_COST.1 * twist.fastest_point(1.0) * STEP;
            let next = rollout.situation.route.at(self.to_map.to_parent(rollout.pose.position));
            let Some(next) = next.filter(|_| rollout.survival > 1e-3) else {
                return total + collision * (steps - step);
            };
            let worth = rollout.survival * (1.0 - IMPATIENCE * step / steps);
            total += worth * (next - cost_to_go) + effort * STEP + (1.0 - rollout.survival) * collision;
            cost_to_go = next;
        }
        total
            + CROWDING_COST * rollout.crowding
            + rollout.survival * (self.misalignment_at(rollout.pose, cost_to_go) - self.misalignment)
    }

    fn fickleness(&self, policy: Policy) -> f64 {
        let (first, present) =
            (policy.twist(self.start.pose, &self.start.model.vehicle), self.start.ramp.twist);
        // Capped, so that it never stands in the way of a start or a swerve.
        let jump = |from: f64, to: f64| (to - from).abs().min(0.3).powi(2);
        FICKLENESS_COST.0 * jump(present.speed, first.speed)
            + FICKLENESS_COST.1 * jump(present.turn_rate, first.turn_rate)
    }

    fn misalignment_at(&self, pose: Pose, cost_to_go: f64) -> f64 {
        let situation = self.start.situation;
        let way_on = situation.route.way_on(self.to_map.to_parent(pose.position));
        let off = way_on
            .map_or(0.0, |way_on| wrap(pose.heading + situation.now.odometry_in_map.heading - way_on).abs());
        HEADING_COST * off * (cost_to_go / HEADING_FADE).min(1.0)
    }
}
