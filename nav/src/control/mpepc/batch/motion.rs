//! The smooth control law and the guard's ramp, a robot to a lane.

use pulp::Simd;

use crate::control::ControlState;
use crate::control::mpepc::parameters::MPEPC;
use crate::control::mpepc::policy::Policy;
use crate::control::smooth_law::SMOOTH_LAW;
use crate::geometry::Vec2;
use crate::kinematics::limits::{AccelLimits, Vehicle};
use crate::simd::Lanes;

/// A policy for each lane.
pub struct PolicyLanes<S: Simd> {
    target: [Lanes<S>; 3],
    /// Zero to stay on the spot.
    speed: Lanes<S>,
    /// Zero for a stop, and otherwise one.
    turns: Lanes<S>,
}

/// Pairs are of speed and of turning.
pub struct MotionLanes<S: Simd> {
    pub x: Lanes<S>,
    pub y: Lanes<S>,
    pub heading: Lanes<S>,
    ahead: [Lanes<S>; 2],
    pub twist: [Lanes<S>; 2],
    pub accel: [Lanes<S>; 2],
}

/// As `smooth_law::closing_speed`, for a gap that is not negative.
#[inline(always)]
fn closing_speed<S: Simd>(gap: Lanes<S>, accel: f64) -> Lanes<S> {
    let (braking, easing) = (
        (SMOOTH_LAW.braking_share * accel) as f32,
        (SMOOTH_LAW.braking_share * accel / SMOOTH_LAW.closing_rate) as f32,
    );
    (gap * (2.0 * braking) + easing * easing).sqrt() - easing
}

impl<S: Simd> PolicyLanes<S> {
    #[inline(always)]
    pub fn of(simd: S, policies: &[Policy], origin: Vec2) -> Self {
        let mut lanes = [Lanes::splat(simd, 0.0); 5];
        for (lane, policy) in policies.iter().enumerate() {
            let numbers = match *policy {
                Policy::Stop => [0.0; 5],
                Policy::Spin { heading } => [0.0, 0.0, heading, 0.0, 1.0],
                Policy::Pursue { target, speed } => [
                    target.position.x - origin.x,
                    target.position.y - origin.y,
                    target.heading,
                    speed,
                    f64::from(speed != 0.0),
                ],
            };
            for (lanes, number) in lanes.iter_mut().zip(numbers) {
                lanes.each_mut()[lane] = number as f32;
            }
        }
        Self { target: [lanes[0], lanes[1], lanes[2]], speed: lanes[3], turns: lanes[4] }
    }

    /// As [`Policy::twist`].
    #[inline(always)]
    pub fn twist(&self, motion: &MotionLanes<S>, vehicle: &Vehicle) -> [Lanes<S>; 2] {
        let ([x, y], turn) =
            (motion.to_local(self.target[0], self.target[1]), (self.target[2] - motion.heading).wrapped());
        let (x, y, one) = (x.signed_by(self.speed), y.signed_by(self.speed), x.like(1.0));
        let distance = (x.squared() + y.squared()).sqrt().max(1e-6);
        let (line_of_sight, nearness) = (y.atan2(x), one / distance);
        let phi = (turn - line_of_sight).wrapped() * SMOOTH_LAW.k_phi as f32;
        let bend = (line_of_sight - phi.atan2(one)) * SMOOTH_LAW.k_delta as f32
            + (x.like(SMOOTH_LAW.k_phi as f32) / (phi.squared() + 1.0) + 1.0) * y * nearness;
        let curvature = bend.abs() * nearness;
        let speed = (self.speed.abs() / (curvature * SMOOTH_LAW.beta as f32 + 1.0))
            .min(closing_speed(distance, vehicle.linear.accel))
            .min(x.like(vehicle.max_turn_rate as f32) / curvature.max(1e-6));
        let turn_rate = bend * (speed * nearness).min(SMOOTH_LAW.max_steering_gain as f32);

        let spin = closing_speed(turn.abs(), vehicle.angular.accel)
            .min(vehicle.max_turn_rate as f32)
            .signed_by(turn);
        let spins =
            self.speed.abs().below(1e-9).pick(0.0, distance).below(MPEPC.rollout.target_tolerance as f32);
        [spins.pick(0.0, speed.signed_by(self.speed)), spins.pick(spin * self.turns, turn_rate)]
    }
}

/// As `AccelLimits::step`.
#[inline(always)]
fn ramp<S: Simd>(
    limits: AccelLimits,
    value: Lanes<S>,
    rate: Lanes<S>,
    target: Lanes<S>,
    dt: f32,
) -> (Lanes<S>, Lanes<S>) {
    let (jerk, to_go) = (limits.jerk as f32, target - value - rate * (dt / 2.0));
    let easing = ((to_go.abs() * (2.0 / jerk) + dt * dt / 4.0).sqrt() - dt / 2.0) * jerk;
    let wanted = easing.min(to_go.abs() * dt.recip()).min(limits.accel as f32).signed_by(to_go);
    let next_rate = wanted.clamp(rate - jerk * dt, rate + jerk * dt);
    (value + (rate + next_rate) * (dt / 2.0), next_rate)
}

impl<S: Simd> MotionLanes<S> {
    #[inline(always)]
    pub fn new(simd: S, now: &ControlState<'_>) -> Self {
        let (zero, ahead, ramp) = (Lanes::splat(simd, 0.0), now.pose.frame().ahead, now.ramp);
        Self {
            x: zero,
            y: zero,
            heading: zero + now.pose.heading as f32,
            ahead: [zero + ahead.x as f32, zero + ahead.y as f32],
            twist: [zero + ramp.twist.speed as f32, zero + ramp.twist.turn_rate as f32],
            accel: [zero + ramp.accel.speed as f32, zero + ramp.accel.turn_rate as f32],
        }
    }

    #[inline(always)]
    pub fn turn(&self, x: Lanes<S>, y: Lanes<S>) -> [Lanes<S>; 2] {
        [self.ahead[0] * x - self.ahead[1] * y, self.ahead[1] * x + self.ahead[0] * y]
    }

    #[inline(always)]
    pub fn to_local(&self, x: Lanes<S>, y: Lanes<S>) -> [Lanes<S>; 2] {
        let (x, y) = (x - self.x, y - self.y);
        [self.ahead[0] * x + self.ahead[1] * y, self.ahead[0] * y - self.ahead[1] * x]
    }

    /// Moves on by `dt`, and returns the mean twist.
    #[inline(always)]
    pub fn step(&mut self, command: [Lanes<S>; 2], vehicle: &Vehicle, dt: f32) -> [Lanes<S>; 2] {
        let (speed, accel) = ramp(vehicle.linear, self.twist[0], self.accel[0], command[0], dt);
        let (turn_rate, turn_accel) = ramp(vehicle.angular, self.twist[1], self.accel[1], command[1], dt);
        let mean = [(self.twist[0] + speed) * 0.5, (self.twist[1] + turn_rate) * 0.5];
        (self.twist, self.accel) = ([speed, turn_rate], [accel, turn_accel]);

        let [cos, sin] = (mean[1] * (dt / 2.0)).direction();
        self.ahead = self.turn(cos, sin);
        (self.x, self.y) = (self.x + self.ahead[0] * mean[0] * dt, self.y + self.ahead[1] * mean[0] * dt);
        (self.ahead, self.heading) = (self.turn(cos, sin), self.heading + mean[1] * dt);
        mean
    }
}
