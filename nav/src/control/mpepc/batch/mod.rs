//! The costs of many policies at once, a lane for each, at whatever width the processor has.
//!
//! It follows `cost` and `rollout` line by line, in single precision and relative to where the robot is.

mod motion;
mod proximity;

use motion::{MotionLanes, PolicyLanes};
use proximity::BatchObstacles;
use pulp::{Arch, Simd, WithSimd};

use super::cost;
use super::parameters::MPEPC;
use super::policy::Policy;
use super::rollout_context::{Objective, RolloutContext};
use crate::geometry::{Pose, Vec2};
use crate::planning::CostToGo;
use crate::simd::Lanes;

/// Any greater cost to go is infinite.
const FINITE: f32 = 1e20;

pub struct RolloutBatch<'a> {
    context: &'a RolloutContext<'a>,
    surroundings: BatchObstacles<'a>,
    to_go: f64,
    misaligned: f64,
}

impl<'a> RolloutBatch<'a> {
    /// `None` if the route says nothing about where the robot is.
    pub fn new(context: &'a RolloutContext<'a>) -> Option<Self> {
        let to_go = cost::cost_to_go(context, context.now.pose)?;
        let misaligned = cost::misalignment(context, context.now.pose, to_go);
        Some(Self { context, surroundings: BatchObstacles::new(context), to_go, misaligned })
    }

    pub fn costs(&self, policies: &[Policy]) -> Vec<f64> {
        self.costs_on(Arch::new(), policies)
    }

    pub fn costs_on(&self, arch: Arch, policies: &[Policy]) -> Vec<f64> {
        struct Job<'a>(&'a RolloutBatch<'a>, &'a [Policy]);
        impl WithSimd for Job<'_> {
            type Output = Vec<f64>;

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
                let mut costs = Vec::with_capacity(self.1.len());
                for policies in self.1.chunks(S::F32_LANES) {
                    self.0.roll_out(simd, policies, &mut costs);
                }
                costs
            }
        }
        arch.dispatch(Job(self, policies))
    }

    #[inline(always)]
    fn roll_out<S: Simd>(&self, simd: S, policies: &[Policy], costs: &mut Vec<f64>) {
        let RolloutContext { model, now, aim, .. } = self.context;
        let (plan, mut motion) =
            (PolicyLanes::of(simd, policies, now.pose.position), MotionLanes::new(simd, now));
        let (zero, step_length) = (Lanes::splat(simd, 0.0), model.step.as_secs() as f32);
        let (mut total, mut to_go, mut alive) = (zero, zero + self.to_go as f32, zero + 1.0);
        let mut passage = proximity::RiskLanes::new(zero);
        let evasion = self.context.evasion_cost() as f32;
        let arrival = if self.context.has_a_goal() { MPEPC.cost.arrival_distance as f32 } else { -FINITE };
        for step in 0..model.steps {
            let command = plan.twist(&motion, &model.vehicle);
            if step == 0 {
                let jump = (command[0] - motion.twist[0]).abs().min(MPEPC.cost.max_jump as f32).squared();
                let swerve = (command[1] - motion.twist[1]).abs().min(MPEPC.cost.max_jump as f32).squared();
                total = jump * MPEPC.cost.speed_jump as f32 + swerve * MPEPC.cost.turn_rate_jump as f32;
            }
            let is_slow = motion.twist[0].abs().below(MPEPC.cost.arrival_speed as f32);
            let under_way = is_slow.pick(to_go, FINITE).below(arrival).pick(zero, 1.0);
            let mean = motion.step(command, &model.vehicle, step_length);
            self.surroundings.accumulate_obstacle_risk(&mut passage, &motion, mean);
            let intrusion = self.surroundings.pass_people(&mut passage, &motion, mean, step, under_way);

            let ([speed, turn_rate], [accel, turn_accel]) = (motion.twist, motion.accel);
            let effort = ((speed.squared() + turn_rate.squared() * MPEPC.cost.turning as f32)
                * model.tuning.speed_cost as f32
                + (accel.squared() + turn_accel.squared() * MPEPC.cost.turning as f32)
                    * MPEPC.cost.acceleration as f32)
                * model.effort as f32
                + (-speed).max(0.0) * MPEPC.cost.reversing as f32;
            let collision = (speed.abs() + turn_rate.abs())
                * (MPEPC.cost.impact * model.step.as_secs()) as f32
                + MPEPC.cost.collision as f32;
            let worth = (1.0 - MPEPC.cost.discount * step as f64 / model.steps as f64) as f32;
            let (next, straying) = match aim {
                Objective::Route(route, _) => (self.cost_to_go(route, &motion), zero),
                Objective::Places(places, _) => {
                    let place = (places[step] - now.pose.position).cast::<f32>();
                    let away = (motion.x - place.x).squared()
                        + (motion.y - place.y).squared()
                        + MPEPC.cost.companion_slack.powi(2) as f32;
                    (zero, away.sqrt().sqrt() * (MPEPC.cost.companion_distance as f32 * step_length * worth))
                }
            };
            let goes_on =
                passage.survival.below(MPEPC.rollout.min_survival as f32).pick(FINITE, next).below(FINITE);
            let next = goes_on.pick(next, to_go);
            let progress = (next - to_go) * worth
                - under_way.rest() * (MPEPC.cost.arrival_reward * model.step.as_secs()) as f32;
            let onward = passage.survival * passage.unhindered * progress
                + straying
                + effort * step_length
                + passage.survival.rest() * (collision + evasion * MPEPC.cost.risky_evasion as f32);
            let ending = (collision + straying + evasion) * (model.steps - step) as f32;
            total = total + alive * (goes_on.pick(onward, ending) + intrusion);
            (to_go, alive) = (next, goes_on.pick(alive, 0.0));
            if !zero.below(alive).any() {
                break;
            }
        }
        let total = total + alive * passage.crowding * (MPEPC.cost.proximity * model.caution) as f32;
        let ends = [total, alive * passage.survival, motion.x, motion.y, motion.heading, to_go];
        for lane in 0..policies.len() {
            costs.push(self.with_turning(ends.each_ref().map(|lanes| f64::from(lanes.each()[lane]))));
        }
    }

    fn with_turning(&self, [total, survival, x, y, heading, to_go]: [f64; 6]) -> f64 {
        if survival == 0.0 {
            return total;
        }
        let end = Pose::at(self.context.now.pose.position + Vec2::new(x, y), heading);
        total + survival * (cost::misalignment(self.context, end, to_go) - self.misaligned)
    }

    /// As [`CostToGo::at`], with something that is not below [`FINITE`] for `None`.
    #[inline(always)]
    fn cost_to_go<S: Simd>(&self, route: &CostToGo, motion: &MotionLanes<S>) -> Lanes<S> {
        let (grid, now) = (route.grid(), &self.context.now);
        let (window, to_map) = (grid.window, now.odometry_in_map.frame());
        let start = ((to_map.to_parent(now.pose.position) - window.origin) / window.cell)
            .add_scalar(-0.5)
            .cast::<f32>();
        let ahead = (to_map.ahead / window.cell).cast::<f32>();
        // The outermost ring of cells is infinite, so what lies outside may be moved onto it.
        let x = (motion.x * ahead.x - motion.y * ahead.y + start.x).clamp(0.0, window.columns as f32 - 1.01);
        let y = (motion.x * ahead.y + motion.y * ahead.x + start.y).clamp(0.0, window.rows as f32 - 1.01);
        let (column, row) = ((x - 0.5).round(), (y - 0.5).round());
        let corners = column.gather(
            row,
            window.columns,
            #[inline(always)]
            |index| {
                let (low, high) = (&grid.cells[index..index + 2], &grid.cells[index + window.columns..][..2]);
                [low[0], low[1], high[0], high[1]]
            },
        );
        let (across, up) = (x - column, y - row);
        (corners[0] * across.rest() + corners[1] * across) * up.rest()
            + (corners[2] * across.rest() + corners[3] * across) * up
    }
}
