//! A vehicle's limits, and changing speed smoothly within them.

use serde::{Deserialize, Serialize};

use crate::geometry::{Footprint, Twist};
use crate::kinematics::vehicles::{Dynamics, is_gaining};
use crate::time::Seconds;

/// How quickly one speed may change.
#[derive(Clone, Copy, Debug)]
pub struct AccelLimits {
    /// The most acceleration, m/s2 or rad/s2.
    pub accel: f64,
    /// The most jerk, m/s3 or rad/s3.
    pub jerk: f64,
}

/// A robot, as the guard and the controllers know it.
#[derive(Clone, Debug)]
pub struct Vehicle {
    /// The body's outline.
    pub footprint: Footprint,
    /// The distance between the drive wheels, m.
    pub track: f64,
    /// The most speed forwards, m/s.
    pub top_speed: f64,
    /// The most speed backwards, as a positive number, m/s. Zero forbids reversing.
    pub reverse_speed: f64,
    /// The most rate of turn, rad/s.
    pub max_turn_rate: f64,
    /// The comfort limits on speed.
    pub linear: AccelLimits,
    /// The comfort limits on the rate of turn.
    pub angular: AccelLimits,
    /// How hard each wheel is sure to brake when told to stop, m/s2.
    pub braking: f64,
    /// How long the wheels take to follow a command.
    pub latency: Seconds,
    /// What kind of vehicle it is.
    #[doc(hidden)]
    pub dynamics: Dynamics,
}

impl Vehicle {
    /// `twist` held within the speed limits. Anything that is not finite becomes a stop.
    pub fn limit(&self, twist: Twist) -> Twist {
        let twist = twist.finite_or_zero();
        let speed = twist.speed.clamp(-self.reverse_speed, self.top_speed);
        let most = self.turn_rate_at(speed);
        Twist::new(speed, twist.turn_rate.clamp(-most, most))
    }

    /// Its fastest turn at `speed`.
    pub(crate) fn turn_rate_at(&self, speed: f64) -> f64 {
        self.dynamics
            .most_curvature()
            .map_or(self.max_turn_rate, |most| self.max_turn_rate.min(most * speed.abs()))
    }

    /// True unless it is a car.
    pub fn can_spin(&self) -> bool {
        self.dynamics.most_curvature().is_none()
    }
}

/// A commanded twist with its rate of change, which is all the state that limiting jerk needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct VelocityRamp {
    /// The command.
    pub twist: Twist,
    /// Its change in a second.
    pub accel: Twist,
}

impl VelocityRamp {
    /// The state `seconds` later, having made for `target` as quickly as the comfort limits allow.
    #[must_use]
    pub fn towards(self, target: Twist, vehicle: &Vehicle, seconds: Seconds) -> Self {
        let mut linear = vehicle.linear;
        if is_gaining(self.twist.speed, target.speed) {
            linear.accel = linear.accel.min(vehicle.dynamics.pickup());
        }
        let (speed, accel) = linear.step(self.twist.speed, self.accel.speed, target.speed, seconds.as_secs());
        let (turn_rate, turn_accel) = vehicle.angular.step(
            self.twist.turn_rate,
            self.accel.turn_rate,
            target.turn_rate,
            seconds.as_secs(),
        );
        Self { twist: Twist::new(speed, turn_rate), accel: Twist::new(accel, turn_accel) }
    }
}

impl AccelLimits {
    /// The next value and its rate. The rate changes linearly over the step, and is the highest from which
    /// easing off at full jerk still lands on `target`.
    fn step(self, value: f64, rate: f64, target: f64, dt: f64) -> (f64, f64) {
        let to_go = target - value - rate * dt / 2.0;
        if to_go.abs() < 1e-9 && rate.abs() <= self.jerk * dt {
            return (target, 0.0);
        }
        let easing = self.jerk * ((dt * dt / 4.0 + 2.0 * to_go.abs() / self.jerk).sqrt() - dt / 2.0);
        let wanted = easing.min(to_go.abs() / dt).min(self.accel).copysign(to_go);
        let next_rate = wanted.clamp(rate - self.jerk * dt, rate + self.jerk * dt);
        (value + (rate + next_rate) / 2.0 * dt, next_rate)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::chair;

    const DT: f64 = 0.02;

    proptest! {
        #[test]
        fn any_targets_are_followed_within_the_comfort_limits(
            targets in prop::collection::vec((-0.4..1.2, 1..60_usize), 1..12),
        ) {
            let (chair, mut ramp, mut speeds) = (chair(), VelocityRamp::default(), vec![0.0]);
            for (speed, steps) in targets.into_iter().chain([(0.0, 150)]) {
                for _ in 0..steps {
                    ramp = ramp.towards(Twist::new(speed, 0.0), &chair, Seconds(DT));
                    speeds.push(ramp.twist.speed);
                }
            }
            prop_assert_eq!(ramp, VelocityRamp::default());
            for v in speeds.windows(3) {
                prop_assert!((-0.401..1.201).contains(&v[2]));
                prop_assert!(((v[2] - v[1]) / DT).abs() <= 1.0 + 1e-6);
                prop_assert!(((v[2] - 2.0 * v[1] + v[0]) / DT / DT).abs() <= 2.5 + 1e-4);
            }
        }
    }

    /// The time-optimal S-curve takes v / a + a / j.
    #[test]
    fn a_step_takes_the_least_time_that_the_limits_allow() {
        let (chair, target) = (chair(), Twist::new(1.2, 0.0));
        let ramps = std::iter::successors(Some(VelocityRamp::default()), |ramp| {
            Some(ramp.towards(target, &chair, Seconds(DT)))
        });
        let taken = ramps.take_while(|ramp| ramp.twist.speed < 1.2 - 1e-4).count() as f64 * DT;
        assert!((taken - 1.6).abs() <= 2.0 * DT, "{taken}");
    }

    #[test]
    fn a_command_that_is_no_number_is_a_stop() {
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            assert_eq!(chair().limit(Twist::new(bad, 0.5)), Twist::ZERO);
            assert_eq!(chair().limit(Twist::new(0.5, bad)), Twist::ZERO);
        }
    }
}
