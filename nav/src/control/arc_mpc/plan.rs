//! A plan of three arcs and then the tracker, and the behaviours that seed the search for one (Droge, 3.3).

use std::f64::consts::FRAC_PI_2;

use serde::{Deserialize, Serialize};

use super::parameters::ARC_MPC;
use super::reference::TimedRoute;
use crate::control::prediction::{PREDICTION, PredictionContext};
use crate::geometry::{Pose, Twist, bearing};
use crate::kinematics::vehicles::VehicleState;
use crate::time::Seconds;

pub const ARCS: usize = 3;

/// For each arc: its speed, its rate of turn and how long it lasts.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub struct ArcPlan(pub [[f64; 3]; ARCS]);

impl ArcPlan {
    /// The request for one step. One that straddles a switch is a blend, so that the cost is smooth in the times.
    pub fn twist(&self, reference: &TimedRoute, state: &VehicleState, step: usize) -> Twist {
        let (mut sum, mut left, mut began) = (Twist::ZERO, 1.0, -(step as f64));
        for [speed, turn_rate, lasts] in self.0 {
            let ends = began + lasts / PREDICTION.time_step.as_secs();
            let share = ends.clamp(0.0, 1.0) - began.clamp(0.0, 1.0);
            (sum, left, began) = (
                Twist::new(sum.speed + share * speed, sum.turn_rate + share * turn_rate),
                left - share,
                ends,
            );
        }
        let tracked = if left > 1e-9 { reference.track(state, step) } else { Twist::ZERO };
        Twist::new(sum.speed + left * tracked.speed, sum.turn_rate + left * tracked.turn_rate)
    }

    /// What is left of it `elapsed` later. A used-up arc makes way for another half of the longest.
    pub fn later_by(self, elapsed: Seconds) -> Self {
        let mut elapsed = elapsed.as_secs();
        let mut arcs = self.0.map(|[speed, turn_rate, lasts]| {
            let spent = lasts.min(elapsed);
            elapsed -= spent;
            [speed, turn_rate, lasts - spent]
        });
        if arcs[0][2] == 0.0 {
            arcs = [arcs[1], arcs[2], arcs[2]];
            arcs[1..].iter_mut().for_each(|arc| arc[2] /= 2.0);
        }
        Self(arcs)
    }

    /// Its first arc, for a share of that one's time, and then the tracker.
    pub fn cut_short(self, share: f64) -> Self {
        let [speed, turn_rate, lasts] = self.0[0];
        Self([[speed, turn_rate, share * lasts / ARCS as f64]; ARCS])
    }

    /// His theorem 5: the same curve, slowly enough to end short of a collision at this `share` of the horizon.
    pub fn scaled(self, share: f64, horizon: f64) -> Self {
        let scale = (ARC_MPC.search.collision_scaling * share).max(1e-3);
        Self(self.0.map(|[speed, turn_rate, lasts]| {
            [speed * scale, turn_rate * scale, (lasts / scale).min(horizon)]
        }))
    }

    /// Single arcs, arcs and then the reference, quarter turns, and arcs from point to point of the reference.
    pub fn behaviours(
        sight: &PredictionContext<'_>,
        reference: &TimedRoute,
        cruise: f64,
        steps: usize,
    ) -> Vec<Self> {
        let (horizon, fastest) = (steps as f64 * PREDICTION.time_step.as_secs(), sight.vehicle.max_turn_rate);
        let one_arc =
            |speed: f64, turn_rate: f64, lasts: f64| Self([[speed, turn_rate, lasts / ARCS as f64]; ARCS]);
        let mut plans = vec![one_arc(0.0, 0.0, horizon)];
        for share in (0..20).map(|arc| (f64::from(arc) - 9.5) / 9.5) {
            plans.extend(
                [horizon, horizon / 5.0].map(|lasts| one_arc(cruise, fastest * share * share.abs(), lasts)),
            );
        }
        for turn_rate in [0.6 * fastest, -0.6 * fastest] {
            let turn = [reference.speed(steps / 2), turn_rate, FRAC_PI_2 / turn_rate.abs()];
            let straight = |share: f64| [cruise, 0.0, share * horizon];
            plans.extend(
                [0.0, 0.12, 0.25, 0.4, 0.55].map(|share| Self([straight(share), turn, straight(0.2)])),
            );
            plans.extend([0.5, 1.0, 2.0].map(|quarters| one_arc(0.0, turn_rate, quarters * turn[2])));
        }
        plans.extend(
            [1.0, 0.75, 0.5].map(|share| {
                Self::through(reference, sight.start.state.pose, (share * steps as f64) as usize)
            }),
        );
        plans
    }

    fn through(reference: &TimedRoute, mut pose: Pose, steps: usize) -> Self {
        let lasts = (steps / ARCS).max(1);
        Self(std::array::from_fn(|arc| {
            let step = (arc + 1) * lasts;
            let (offset, speed) = (pose.frame().to_local(reference.point(step)), reference.speed(step));
            let twist = Twist::new(speed, 2.0 * speed * bearing(offset).sin() / offset.norm().max(0.1));
            pose = pose.advanced(twist, PREDICTION.time_step * lasts as f64);
            [twist.speed, twist.turn_rate, lasts as f64 * PREDICTION.time_step.as_secs()]
        }))
    }
}
