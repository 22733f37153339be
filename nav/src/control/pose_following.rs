//! The `pose-following` law of Park (2016), 3.4: the smooth control law through a few target poses, with each hand-over
//! blended. He is given the targets. Here they are the furthest poses of the route that a forecast finds clear.

use amble_checkpoint::Checkpoint;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::approach::FinalApproach;
use super::prediction::{MotionPredictor, PREDICTION, PredictedState, PredictionContext};
use super::rotate_to_route::{RotateToRoute, spin_to_the_route};
use super::smooth_law::{self, SMOOTH_LAW, closing_speed};
use super::{Controller, ControllerInput};
use crate::geometry::{Pose, PoseTolerance, Twist, Vec2, bearing};
use crate::kinematics::limits::Vehicle;
use crate::time::{Seconds, Timestamp};

/// The tuning of pose following. Those that a user may set are in [`PoseFollowingTuning`].
struct PoseFollowingParameters {
    /// The distances here are meant for a body of this radius, m.
    nominal_radius: f64,
    /// For a smaller body the distances shrink, down to this share.
    min_scale: f64,
    /// Targets are tried at these distances along the route, m.
    target_distances: [f64; 9],
    /// A hand-over is tried at these shares of the top speed.
    speed_shares: [f64; 5],
    /// The next target is chosen, and slowing begins, this many times as far out as the hand-over. It is Park's r_l
    /// over his r_t.
    lookahead_ratio: f64,
    /// The way to a target keeps this share of the route's own gap to things.
    clearance_share: f64,
    /// The way to a target need keep no more than this from things, m.
    ample_clearance: f64,
    /// The way to a target strays from the route by no more than this, m.
    max_deviation: f64,
    /// In the tightest curves the robot keeps this share of the top speed, or it would hardly turn (Park's footnote 7).
    min_speed_share: f64,
    /// A target is kept while the route passes this near it.
    route_tolerance: PoseTolerance,
    /// The way to a target is predicted for up to this many steps.
    max_steps: usize,
}

const POSE_FOLLOWING: PoseFollowingParameters = PoseFollowingParameters {
    nominal_radius: 0.65,
    min_scale: 0.6,
    target_distances: [7.0, 5.5, 4.2, 3.2, 2.4, 1.8, 1.3, 0.9, 0.6],
    speed_shares: [1.0, 0.8, 0.6, 0.4, 0.2],
    lookahead_ratio: 1.5,
    clearance_share: 0.7,
    ample_clearance: 0.3,
    max_deviation: 0.7,
    min_speed_share: 0.3,
    route_tolerance: PoseTolerance { distance: 0.4, angle: 0.8 },
    max_steps: 250,
};

/// The `[guidance.pose_following]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct PoseFollowingTuning {
    /// How far short of a target a wheelchair hands over to the next. A smaller body does so later, m.
    #[schemars(range(min = 0.3, max = 3.0))]
    pub hand_over_distance: f64,
    /// How long the two targets' commands are blended for, s.
    #[schemars(range(min = 0.2, max = 5.0))]
    pub blend_time: f64,
}

impl Default for PoseFollowingTuning {
    fn default() -> Self {
        Self { hand_over_distance: 1.0, blend_time: 1.3 }
    }
}

/// The drive to one target, in the odometry frame.
#[derive(Clone, Copy, Deserialize, Serialize)]
struct TargetSegment {
    target: Pose,
    /// How far short of it the next takes over, m.
    hand_over: f64,
    /// The speed at which that happens.
    speed: f64,
    /// With this, the target is the goal.
    approach: Option<FinalApproach>,
    /// When it began, how long it is blended in for, and the command at that time.
    blend: (Timestamp, Seconds, Twist),
}

/// His sigmoid (3.18), from 0 to 1.
fn sigmoid(share: f64) -> f64 {
    ((1.0 / (1.0 + (-9.2 * (share - 0.5)).exp()) - 0.01) / 0.98).clamp(0.0, 1.0)
}

impl TargetSegment {
    fn distance_from(&self, pose: Pose) -> f64 {
        (self.target.position - pose.position).norm()
    }

    fn is_over_at(&self, pose: Pose) -> bool {
        self.approach.is_none() && self.distance_from(pose) < self.hand_over
    }

    /// False once the route has moved away from its target.
    fn is_on_the_route(&self, sight: &PredictionContext<'_>) -> bool {
        let pose = sight.start.state.pose;
        let route = sight.input.route_from(pose.position, 2.0 * self.distance_from(pose));
        self.approach.is_some()
            || route.iter().any(|it| it.between(self.target).is_within(POSE_FOLLOWING.route_tolerance))
    }

    fn twist(&mut self, forecast: &PredictedState, sight: &PredictionContext<'_>) -> Twist {
        let (pose, vehicle, (began, lasts, before)) = (forecast.state.pose, sight.vehicle, self.blend);
        let distance = self.distance_from(pose).max(0.05);
        let own = match &mut self.approach {
            Some(approach) => approach.twist(pose, &sight.input.goal, vehicle),
            None => {
                let curvature = smooth_law::bend(pose.between(self.target)) / distance;
                let slowing = closing_speed((distance - self.hand_over).max(0.0), vehicle.linear.accel)
                    .hypot(self.speed);
                // (3.17), with his exponent of 2.
                let speed = (vehicle.top_speed
                    * (1.0 + SMOOTH_LAW.beta * curvature * curvature)
                        .recip()
                        .max(POSE_FOLLOWING.min_speed_share))
                .min(slowing)
                .min(vehicle.max_turn_rate / curvature.abs());
                Twist::new(speed, curvature * speed)
            }
        };
        // (3.19). The speed is blended too, though never so late as to overshoot the goal.
        let share = sigmoid((sight.input.state.at + forecast.time - began) / lasts);
        let speed = before.speed + share * (own.speed - before.speed);
        let speed = if self.approach.is_some() {
            speed.min(own.speed.max(closing_speed(distance, vehicle.linear.accel)))
        } else {
            speed
        };
        let turn_rate = if own.speed > 0.05 { own.turn_rate * speed / own.speed } else { own.turn_rate };
        Twist::new(speed, before.turn_rate + share * (turn_rate - before.turn_rate))
    }

    /// Where it ends, if it keeps `room` from things and each forecast `passes`.
    fn outcome(
        mut self,
        mut forecast: PredictedState,
        sight: &PredictionContext<'_>,
        room: f64,
        mut passes: impl FnMut(&PredictedState, Twist) -> bool,
    ) -> Option<PredictedState> {
        for _ in 0..POSE_FOLLOWING.max_steps {
            let pose = forecast.state.pose;
            if self.is_over_at(pose)
                || self.approach.is_some() && self.distance_from(pose) < sight.input.goal.within
            {
                return Some(forecast);
            }
            let request = self.twist(&forecast, sight);
            forecast = sight.advance(forecast, request);
            if sight.gap(&forecast, room) < room || !passes(&forecast, request) {
                return None;
            }
        }
        None
    }
}

/// The controller, with the target that it is making for and the one after.
pub struct PoseFollowing {
    predictor: MotionPredictor,
    tuning: PoseFollowingTuning,
    hop: Option<TargetSegment>,
    next: Option<TargetSegment>,
    turning: RotateToRoute,
    drawn: Vec<Vec2>,
}

impl PoseFollowing {
    /// The controller for `vehicle`, whose guard keeps `margin` from obstacles.
    pub fn new(vehicle: Vehicle, margin: f64, tuning: PoseFollowingTuning) -> Self {
        Self {
            predictor: MotionPredictor::new(vehicle, margin),
            tuning,
            hop: None,
            next: None,
            turning: RotateToRoute::default(),
            drawn: Vec::new(),
        }
    }
}

/// The furthest target that can be handed over to at `from`, within the vehicle's bounds.
fn choose(
    sight: &PredictionContext<'_>,
    tuning: PoseFollowingTuning,
    from: PredictedState,
) -> Option<TargetSegment> {
    let (ControllerInput { goal, route, state: now }, vehicle) = (sight.input, sight.vehicle);
    let (scale, start) = (
        (vehicle.footprint.radius() / POSE_FOLLOWING.nominal_radius).max(POSE_FOLLOWING.min_scale),
        from.state.pose,
    );
    let poses = sight.input.route_from(start.position, POSE_FOLLOWING.target_distances[0] * scale);
    let end = poses.last().map_or(start.position, |pose| pose.position);
    let sees_the_goal = (end - goal.position).norm() < goal.within + 4.0 * route.spacing();
    let blend_time = if from.ramp.twist.is_at_rest() {
        PREDICTION.time_step
    } else {
        Seconds(tuning.blend_time * scale.min(1.0))
    };
    let blend = (now.at + from.time, blend_time, from.ramp.twist);
    let hop = |target, hand_over, approach| TargetSegment {
        target,
        hand_over,
        speed: vehicle.top_speed,
        approach,
        blend,
    };

    let approaches = [(true, 1.0), (false, 1.0), (true, 0.4), (false, 0.4)]
        .into_iter()
        .filter(|it| sees_the_goal && (!it.0 || goal.heading.is_some()));
    let last_hops = approaches.map(|(lined_up, share)| {
        (
            hop(
                Pose::at(goal.position, 0.0),
                0.0,
                Some(FinalApproach { lined_up, ..FinalApproach::direct(share * vehicle.top_speed) }),
            ),
            poses.len(),
        )
    });
    let places = POSE_FOLLOWING
        .target_distances
        .map(|length| (length * scale / route.spacing()) as usize)
        .into_iter()
        .filter(|index| *index < poses.len());
    let other_hops = places.map(|index| {
        let chord =
            poses[(index + 3).min(poses.len() - 1)].position - poses[index.saturating_sub(3)].position;
        let hand_over =
            (tuning.hand_over_distance * scale).min(0.6 * (poses[index].position - start.position).norm());
        (hop(Pose::at(poses[index].position, bearing(chord)), hand_over, None), index + 1)
    });
    let mut hops = last_hops.chain(other_hops);
    let found = hops.find(|(hop, covered)| {
        let gap_at = |pose: &Pose| sight.gap(&from.moved_to(*pose), POSE_FOLLOWING.ample_clearance);
        let room = POSE_FOLLOWING.clearance_share
            * poses[..*covered]
                .iter()
                .step_by(2)
                .chain([&start])
                .map(gap_at)
                .fold(POSE_FOLLOWING.ample_clearance, f64::min);
        let mut requests = [from.ramp.twist.turn_rate; 2];
        let passes = |forecast: &PredictedState, request: Twist| {
            let [older, old] = requests;
            requests = [old, request.turn_rate];
            let (accel, jerk) = (
                (request.turn_rate - old) / PREDICTION.time_step.as_secs(),
                (request.turn_rate - 2.0 * old + older)
                    / (PREDICTION.time_step.as_secs() * PREDICTION.time_step.as_secs()),
            );
            // From rest it is the guard's ramp that eases the command in.
            let is_smooth = forecast.ramp.twist.speed < 0.3
                || accel.abs() <= vehicle.angular.accel && jerk.abs() <= vehicle.angular.jerk;
            is_smooth
                && (poses.is_empty()
                    || poses.iter().any(|it| {
                        (it.position - forecast.state.pose.position).norm()
                            < POSE_FOLLOWING.max_deviation * scale + route.spacing()
                    }))
        };
        hop.outcome(from, sight, room.max(sight.least_gap), passes).is_some()
    });
    found.map(|(hop, _)| hop)
}

/// The highest speed at which `hop` can hand over to a worthwhile next one, and that next one.
fn hand_over(
    sight: &PredictionContext<'_>,
    tuning: PoseFollowingTuning,
    hop: TargetSegment,
) -> Option<(f64, TargetSegment)> {
    POSE_FOLLOWING.speed_shares.map(|share| share * sight.vehicle.top_speed).into_iter().find_map(|speed| {
        let there =
            TargetSegment { speed, ..hop }.outcome(sight.start, sight, sight.least_gap, |_, _| true)?;
        let next = choose(sight, tuning, there)?;
        // There must be time to finish the blend, and to slow for the hand-over after it.
        let length = next.distance_from(there.state.pose) - next.hand_over;
        (next.approach.is_some() || length > speed * next.blend.1.as_secs()).then_some((speed, next))
    })
}

impl Controller for PoseFollowing {
    fn steer(&mut self, input: &ControllerInput<'_>) -> Twist {
        let (ControllerInput { state: now, goal, .. }, sight) =
            (input, self.predictor.prediction_context(input));
        let (vehicle, pose, standing) = (sight.vehicle, now.pose, now.ramp.twist.is_at_rest());
        if goal.is_met_by(pose) && (standing || self.hop.is_none()) {
            return Twist::ZERO;
        }
        if self.hop.is_some_and(|hop| hop.is_over_at(pose)) {
            self.hop = self
                .next
                .take()
                .map(|next| TargetSegment { blend: (now.at, next.blend.1, now.ramp.twist), ..next });
        }
        self.drawn.clear();
        let mut draw = |forecast: &PredictedState, _| {
            self.drawn.push(forecast.state.pose.position);
            true
        };
        let serves = |hop: TargetSegment| {
            hop.is_on_the_route(&sight)
                && hop.outcome(sight.start, &sight, sight.least_gap, &mut draw).is_some()
        };
        if !self.hop.is_some_and(serves) {
            (self.hop, self.next) = (None, None);
            if let Some(spin) = self.turning.twist(&sight) {
                return spin;
            }
            self.hop = choose(&sight, self.tuning, sight.start);
        }
        let Some(hop) = &mut self.hop else { return spin_to_the_route(&sight).unwrap_or_default() };
        let slowing = now.ramp.twist.speed.powi(2) / (2.0 * vehicle.linear.accel);
        if hop.approach.is_none()
            && self.next.is_none()
            && hop.distance_from(pose) < POSE_FOLLOWING.lookahead_ratio * hop.hand_over + slowing
        {
            let found = hand_over(&sight, self.tuning, *hop);
            (hop.speed, self.next) = (
                found.map_or(
                    POSE_FOLLOWING.speed_shares[POSE_FOLLOWING.speed_shares.len() - 1] * vehicle.top_speed,
                    |it| it.0,
                ),
                found.map(|it| it.1),
            );
        }
        hop.twist(&sight.start, &sight)
    }

    fn take_rollouts(&mut self) -> Vec<Vec<Vec2>> {
        vec![std::mem::take(&mut self.drawn)]
    }

    fn set_speed_limit(&mut self, speed_limit: Option<f64>) {
        self.predictor.set_speed_limit(speed_limit);
    }

    fn reset(&mut self) {
        (self.hop, self.next, self.turning) = Default::default();
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.hop);
        state.include(&mut self.next);
        state.include(&mut self.turning);
    }
}
