//! A wheelchair that takes only joystick positions: the model, the filter and the inverse of Park (2016), appendix A.
//!
//! A stick is `[forwards, left]`, each from -1 to 1. Pairs of wheels are left, then right.

use nalgebra::{Matrix2, Vector2};

use crate::geometry::Twist;
use crate::time::{Seconds, Timestamp};

/// The tuning of the filter and the inverse model of a joystick chair.
struct JoystickChairParameters {
    /// The feedback of Park's (A.18) and (A.19) has this share of the feedforward's own gain.
    feedback_share: f64,
    /// The feedback adds no more than this share of the stick's travel.
    max_feedback: f64,
    /// One sigma of the jerk that the model misses in a second is this, m/s3.
    jerk_sigma: f64,
    /// One sigma of an encoder's reading is this, m.
    encoder_sigma: f64,
    /// Park's (A.4) is integrated in steps no longer than this.
    max_step: Seconds,
}

const JOYSTICK_CHAIR: JoystickChairParameters = JoystickChairParameters {
    feedback_share: 0.6,
    max_feedback: 0.3,
    jerk_sigma: 1.0,
    encoder_sigma: 5e-4,
    max_step: Seconds(0.05),
};

/// Park's eight constants.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JoystickChair {
    /// c0, c1 and c2 of (A.3): what a sideways push counts for on the spot, under way, and less for each unit forwards.
    pub steering: [f64; 3],
    /// The jerk for a unit of input, m/s3.
    pub alpha: f64,
    /// The resistance that speed causes, 1/s2.
    pub beta: f64,
    /// The resistance that current causes, 1/s.
    pub gamma: f64,
    /// The most deceleration that friction gives, m/s2.
    pub mu: f64,
    /// L, m.
    pub track: f64,
}

/// One wheel with its motor and its load.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motor {
    /// The wheel's speed, m/s.
    pub speed: f64,
    /// What the motor would add to that in a second, but for friction.
    pub drive: f64,
}

impl JoystickChair {
    fn steering_at(&self, forwards: f64) -> f64 {
        let [on_the_spot, under_way, fading] = self.steering;
        if forwards == 0.0 { on_the_spot } else { under_way * (1.0 - fading * forwards.abs()) }
    }

    /// The motors' inputs, by (A.2).
    fn inputs(&self, [forwards, left]: [f64; 2]) -> [f64; 2] {
        let turning = self.steering_at(forwards) * left;
        [forwards - turning, forwards + turning]
    }

    /// The motors after `seconds` of this stick, by (A.4) to (A.6).
    pub fn advance(&self, mut motors: [Motor; 2], stick: [f64; 2], seconds: Seconds) -> [Motor; 2] {
        let (steps, inputs) = ((seconds / JOYSTICK_CHAIR.max_step).ceil(), self.inputs(stick));
        let dt = seconds.as_secs() / steps;
        for _ in 0..steps as usize {
            for (Motor { speed, drive }, input) in motors.iter_mut().zip(inputs) {
                let (free, jerk) =
                    (*speed + *drive * dt, self.alpha * input - self.beta * *speed - self.gamma * *drive);
                (*speed, *drive) = (free - free.clamp(-self.mu * dt, self.mu * dt), *drive + jerk * dt);
            }
        }
        motors
    }

    /// The motors of a chair that has this twist and is gaining `accel` each second.
    pub(crate) fn motors_at(&self, twist: Twist, accel: Twist) -> [Motor; 2] {
        let (speeds, accels) = (twist.wheels(self.track), accel.wheels(self.track));
        [0, 1].map(|side| Motor { speed: speeds[side], drive: accels[side] + self.friction(speeds[side]) })
    }

    /// The twist of a chair with these motors, by (A.7).
    pub fn twist(&self, motors: [Motor; 2]) -> Twist {
        Twist::of_wheels(motors.map(|motor| motor.speed), self.track)
    }

    fn friction(&self, speed: f64) -> f64 {
        if speed == 0.0 { 0.0 } else { self.mu.copysign(speed) }
    }

    /// The steady speed of a full push forwards, by (A.12).
    pub fn top_speed(&self) -> f64 {
        (self.alpha - self.mu * self.gamma) / self.beta
    }

    /// The stick that makes for `wanted` from `present`, by (A.14) to (A.19). A stop lets go of it altogether.
    pub fn stick(&self, wanted: Twist, present: Twist) -> [f64; 2] {
        if wanted == Twist::ZERO {
            return [0.0; 2];
        }
        let input = |speed: f64| (self.beta * speed + self.gamma * self.friction(speed)) / self.alpha;
        let feedback = |error: f64| {
            (JOYSTICK_CHAIR.feedback_share * self.beta / self.alpha * error)
                .clamp(-JOYSTICK_CHAIR.max_feedback, JOYSTICK_CHAIR.max_feedback)
        };
        let [left, right] = wanted.wheels(self.track).map(input);
        let forwards = left.midpoint(right) + feedback(wanted.speed - present.speed);
        // To the percent, as a chair takes it, since (A.3) leaps at zero.
        let forwards =
            if wanted.speed == 0.0 { 0.0 } else { (forwards.clamp(-1.0, 1.0) * 100.0).round() / 100.0 };
        let turning =
            (right - left) / 2.0 + feedback((wanted.turn_rate - present.turn_rate) * self.track / 2.0);
        [forwards, (turning / self.steering_at(forwards)).clamp(-1.0, 1.0)]
    }
}

/// The Kalman filters of section A.2, which tell each motor's state from the stick and the encoders.
#[derive(Clone, Debug)]
pub struct MotorFilter {
    chair: JoystickChair,
    motors: [Motor; 2],
    /// The two wheels have the same model and the same noise, and so the same covariance.
    covariance: Matrix2<f64>,
    last: Option<(Timestamp, [f64; 2])>,
}

impl MotorFilter {
    /// A filter for a chair that stands.
    pub fn new(chair: JoystickChair) -> Self {
        Self { chair, motors: Default::default(), covariance: Matrix2::identity(), last: None }
    }

    /// The chair's twist at the last reading.
    pub fn twist(&self) -> Twist {
        self.chair.twist(self.motors)
    }

    /// Takes the wheels' totals at a time, and the stick that has been held since the last.
    pub fn update(&mut self, at: Timestamp, travel: [f64; 2], stick: [f64; 2]) {
        let Some((then, before)) =
            self.last.filter(|(then, _)| (1e-3..0.5).contains(&(at - *then).as_secs()))
        else {
            *self = Self { last: Some((at, travel)), ..Self::new(self.chair) };
            return;
        };
        let (dt, JoystickChair { beta, gamma, .. }) = ((at - then).as_secs(), self.chair);
        let (predicted, transition) = (
            self.chair.advance(self.motors, stick, at - then),
            Matrix2::new(1.0, dt, -beta * dt, 1.0 - gamma * dt),
        );
        let unmodelled =
            Matrix2::from_diagonal(&Vector2::new(0.01, 1.0)) * JOYSTICK_CHAIR.jerk_sigma.powi(2) * dt;
        let covariance = transition * self.covariance * transition.transpose() + unmodelled;
        let gain = covariance.column(0) / (covariance[(0, 0)] + (JOYSTICK_CHAIR.encoder_sigma / dt).powi(2));
        self.motors = [0, 1].map(|side| {
            // (A.9) gives the mean speed of the interval.
            let surprise =
                (travel[side] - before[side]) / dt - self.motors[side].speed.midpoint(predicted[side].speed);
            Motor {
                speed: predicted[side].speed + gain.x * surprise,
                drive: predicted[side].drive + gain.y * surprise,
            }
        });
        (self.covariance, self.last) = (covariance - gain * covariance.row(0), Some((at, travel)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CHAIR: JoystickChair = JoystickChair {
        steering: [0.45, 0.35, 0.3],
        alpha: 20.0,
        beta: 12.0,
        gamma: 6.0,
        mu: 0.3,
        track: 0.5,
    };

    fn settled(stick: impl Fn(Twist) -> [f64; 2], truth: JoystickChair) -> Twist {
        let step = |motors, _| truth.advance(motors, stick(truth.twist(motors)), Seconds(0.01));
        truth.twist((0..1000).fold(Default::default(), step))
    }

    /// Park's (A.12).
    #[test]
    fn a_steady_push_gives_the_steady_speed_of_the_thesis_and_a_slight_one_none() {
        for (push, speed) in [(0.6, 0.85), (-0.6, -0.85), (0.08, 0.0)] {
            assert!((settled(|_| [push, 0.0], CHAIR).speed - speed).abs() < 1e-6);
        }
    }

    #[test]
    fn the_inverse_reaches_the_wanted_twist_and_its_feedback_shrinks_a_wrong_models_error() {
        for wanted in [Twist::new(0.8, 0.5), Twist::new(0.0, -0.6), Twist::new(-0.3, 0.0)] {
            let got = settled(|present| CHAIR.stick(wanted, present), CHAIR);
            assert!(
                (got.speed - wanted.speed).abs() < 0.01 && (got.turn_rate - wanted.turn_rate).abs() < 0.01
            );
        }
        let (wanted, weaker) = (Twist::new(1.0, 0.0), JoystickChair { alpha: 16.0, ..CHAIR });
        let open_loop = 1.0 - settled(|_| CHAIR.stick(wanted, wanted), weaker).speed;
        assert!(1.0 - settled(|present| CHAIR.stick(wanted, present), weaker).speed < 0.75 * open_loop);
    }

    #[test]
    fn the_filter_beats_differencing_a_coarse_encoder_even_with_a_wrong_model() {
        let (truth, mut filter) = (JoystickChair { alpha: 22.0, mu: 0.4, ..CHAIR }, MotorFilter::new(CHAIR));
        let (mut motors, mut travel, mut counted, mut errors) = ([Motor::default(); 2], 0.0, 0.0, [0.0; 2]);
        for step in 0..1000 {
            let stick = [0.5 + 0.3 * (f64::from(step) * 0.03).sin(), 0.0];
            let before = motors;
            motors = truth.advance(before, stick, Seconds(0.02));
            travel += before[0].speed.midpoint(motors[0].speed) * 0.02;
            let last = std::mem::replace(&mut counted, (travel / 2e-3_f64).floor() * 2e-3);
            filter.update(Timestamp(f64::from(step) * 0.02), [counted; 2], stick);
            errors[0] += (filter.twist().speed - motors[0].speed).powi(2);
            errors[1] += ((counted - last) / 0.02 - motors[0].speed).powi(2);
        }
        assert!(errors[0] < errors[1] / 2.0, "{errors:?}");
    }
}
