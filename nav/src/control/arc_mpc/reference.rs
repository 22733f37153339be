//! The route as a reference in time, and the controller that tracks it (Droge, 4.1).

use super::parameters::ARC_MPC;
use crate::control::prediction::{PREDICTION, PredictionContext};
use crate::control::smooth_law::closing_speed;
use crate::geometry::{Pose, Twist, Vec2, bearing, direction, wrap};
use crate::kinematics::vehicles::VehicleState;

pub struct TimedRoute {
    /// Where the steered point should be at each step, and its direction and speed, in the odometry frame.
    samples: Vec<(Vec2, Vec2, f64)>,
    pub reaches_the_goal: bool,
}

/// The point that is steered.
pub fn steered_point(pose: Pose) -> Vec2 {
    pose.position + direction(pose.heading) * ARC_MPC.reference.epsilon
}

impl TimedRoute {
    /// From where the robot is and at its present speed, within its limits and no faster than `cruise`.
    pub fn new(sight: &PredictionContext<'_>, cruise: f64, steps: usize) -> Self {
        let (vehicle, goal, start) = (sight.vehicle, sight.input.goal, sight.start.state);
        let stopping = cruise * cruise / vehicle.linear.accel;
        let length = cruise * steps as f64 * PREDICTION.time_step.as_secs() + stopping + 1.0;
        let line = Polyline::along(sight, length);
        let ends_at = if line.reaches_the_goal { line.length() } else { f64::INFINITY };
        let allowed = |along: f64| {
            let for_a_bend = |ahead: f64| {
                let turn = wrap(
                    bearing(line.tangent(along + ahead + ARC_MPC.reference.chord_half_length))
                        - bearing(line.tangent(along + ahead - ARC_MPC.reference.chord_half_length)),
                );
                closing_speed(ahead, vehicle.linear.accel).hypot(
                    ARC_MPC.reference.turn_rate_share
                        * vehicle.max_turn_rate
                        * 2.0
                        * ARC_MPC.reference.chord_half_length
                        / turn.abs(),
                )
            };
            let for_the_goal = closing_speed((ends_at - along).max(0.0), vehicle.linear.accel)
                .hypot(goal.passing_speed.unwrap_or(0.0));
            [0.0, 0.33, 0.67]
                .map(|share| for_a_bend(share * stopping))
                .into_iter()
                .fold(cruise.min(for_the_goal), f64::min)
        };
        let (pickup, mut along, mut speed) =
            (vehicle.linear.accel.min(vehicle.dynamics.pickup()), 0.0, start.twist.speed.max(0.0));
        let mut next = |_| {
            // The guard's ramp holds the robot to its pickup, so the tracker may ask for all that is allowed.
            let most = allowed(along);
            speed = (speed + pickup * PREDICTION.time_step.as_secs()).min(most);
            let sample = (
                line.point(along + ARC_MPC.reference.epsilon),
                line.tangent(along + ARC_MPC.reference.epsilon),
                most,
            );
            along += speed * PREDICTION.time_step.as_secs();
            sample
        };
        Self { samples: (0..=steps).map(&mut next).collect(), reaches_the_goal: line.reaches_the_goal }
    }

    pub fn point(&self, step: usize) -> Vec2 {
        self.samples[step].0
    }

    pub fn speed(&self, step: usize) -> f64 {
        self.samples[step].2
    }

    pub fn direction(&self, step: usize) -> Vec2 {
        self.samples[step].1
    }

    /// His (7) and (8). It never backs.
    pub fn track(&self, state: &VehicleState, step: usize) -> Twist {
        let (pose, speed) = (state.pose, state.twist.speed.max(0.0));
        let ((point, along, pace), ahead) = (self.samples[step], direction(pose.heading));
        let wanted = along * pace + (point - steered_point(pose)) * ARC_MPC.reference.gain;
        let asked = Twist::new(ahead.dot(&wanted).max(0.0), ahead.perp(&wanted) / ARC_MPC.reference.epsilon);
        // Short of the speed that it asks for, it turns only by as much as keeps it on the same curve.
        let share = ((speed + ARC_MPC.reference.speed_allowance) / asked.speed).min(1.0);
        Twist { turn_rate: asked.turn_rate * share, ..asked }
    }
}

/// The route's points, each with its distance from the first. It runs straight on beyond both ends.
struct Polyline {
    points: Vec<(f64, Vec2)>,
    reaches_the_goal: bool,
}

impl Polyline {
    fn along(sight: &PredictionContext<'_>, length: f64) -> Self {
        let (input, start) = (sight.input, sight.start.state.pose);
        let (goal, near) = (input.goal.position, 4.0 * input.route.spacing());
        let mut places: Vec<Vec2> =
            input.route_from(start.position, length).iter().map(|pose| pose.position).collect();
        let reaches_the_goal =
            places.last().is_some_and(|end| (end - goal).norm() < near + input.goal.within);
        if reaches_the_goal {
            places.retain(|place| (place - goal).norm() > near);
            places.push(goal);
        }
        let mut points = vec![(0.0, start.position)];
        for place in places.into_iter().filter(|place| (place - start.position).norm() > near / 4.0) {
            let (along, last) = points[points.len() - 1];
            points.push((along + (place - last).norm(), place));
        }
        points.extend((points.len() < 2).then(|| (1e-3, start.position + direction(start.heading) * 1e-3)));
        Self { points, reaches_the_goal }
    }

    fn length(&self) -> f64 {
        self.points[self.points.len() - 1].0
    }

    fn point(&self, along: f64) -> Vec2 {
        let next = self.points.partition_point(|(at, _)| *at < along).clamp(1, self.points.len() - 1);
        let ((from_at, from), (to_at, to)) = (self.points[next - 1], self.points[next]);
        from.lerp(&to, (along - from_at) / (to_at - from_at).max(1e-9))
    }

    fn tangent(&self, along: f64) -> Vec2 {
        (self.point(along + ARC_MPC.reference.chord_half_length)
            - self.point(along - ARC_MPC.reference.chord_half_length))
        .try_normalize(1e-9)
        .unwrap_or_else(Vec2::x)
    }
}
