//! The two-wheeled inverted pendulum of Kim, Kim and Kwak (2005), with the tilt controller of Droge, section 6.

use nalgebra::{Matrix2, Vector2};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{GRAVITY, SpeedResponse, VehicleState};
use crate::geometry::Twist;
use crate::time::Seconds;

/// The tuning of the balancer's tilt controller.
struct BalancerParameters {
    /// Droge's gains leave the tilt's closed loop with this stiffness, 1/s2.
    tilt_stiffness: f64,
    /// Droge's gains leave the tilt's closed loop with this damping, 1/s.
    tilt_damping: f64,
    /// No more tilt than this is ever asked for, rad.
    max_commanded_tilt: f64,
    /// Each m/s of error asks for up to this acceleration, 1/s. The tilt's loop must be several times faster.
    max_speed_gain: f64,
    /// The robot must roll the wrong way before it can lean, so the speed's gain is also kept to this share of the
    /// unstable zero.
    zero_share: f64,
    /// The lean that a command asks for comes after this long.
    leaning_time: Seconds,
    /// The controller runs with this period.
    period: Seconds,
}

const BALANCER: BalancerParameters = BalancerParameters {
    tilt_stiffness: 133.34,
    tilt_damping: 23.96,
    max_commanded_tilt: 0.25,
    max_speed_gain: 2.5,
    zero_share: 0.4,
    leaning_time: Seconds(0.2),
    period: Seconds(0.02),
};

/// The `[vehicle.balancing]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Balancer {
    /// The body's mass, kg.
    #[schemars(range(min = 0.1, max = 500.0))]
    pub body_mass: f64,
    /// One wheel's mass, kg.
    #[schemars(range(min = 0.01, max = 50.0))]
    pub wheel_mass: f64,
    /// From the axle up to the body's centre of mass, m.
    #[schemars(range(min = 0.02, max = 2.0))]
    pub centre_height: f64,
    /// The body's moment of inertia about that centre, in tilt, kg m2.
    #[schemars(range(min = 0.0001, max = 100.0))]
    pub tilt_inertia: f64,
    /// It is `drive.wheel_radius`.
    #[serde(skip)]
    pub wheel_radius: f64,
    /// How many times heavier the body truly is than its controller believes.
    #[serde(skip)]
    pub load: f64,
}

impl Default for Balancer {
    fn default() -> Self {
        Self {
            body_mass: 4.315,
            wheel_mass: 0.503,
            centre_height: 0.1,
            tilt_inertia: 0.02807,
            wheel_radius: 0.073,
            load: 1.0,
        }
    }
}

impl Balancer {
    /// No plan may tilt it as far as this, rad.
    pub(crate) const MOST_TILT: f64 = 0.5;

    /// The accelerations of the axle and of the tilt, under the two wheels' torques together: (20) and (22).
    fn accelerations(&self, [tilt, rate]: [f64; 2], turn_rate: f64, torque: f64) -> Vector2<f64> {
        let ((sin, cos), moment) = (tilt.sin_cos(), self.body_mass * self.centre_height);
        let inertia = moment * self.centre_height + self.tilt_inertia;
        let masses =
            Matrix2::new(3.0 * (self.wheel_mass + self.body_mass), -moment * cos, moment * cos, -inertia);
        let forces = Vector2::new(
            -torque / self.wheel_radius - moment * sin * (rate * rate + turn_rate * turn_rate),
            torque - moment * sin * (self.centre_height * cos * rate * rate + GRAVITY),
        );
        masses.try_inverse().unwrap_or_default() * forces
    }

    /// The coefficients of (23): a13 and a43, and then b11 and b41.
    fn linearised(&self) -> [Vector2<f64>; 2] {
        [self.accelerations([1e-6, 0.0], 0.0, 0.0) * 1e6, self.accelerations([0.0; 2], 0.0, 1.0)]
    }

    /// The steady tilt for each m/s2. The paper's, under (27), is 19 times too large.
    fn tilt_for_accel([a, b]: [Vector2<f64>; 2]) -> f64 {
        b.y / (a.x * b.y - b.x * a.y)
    }

    /// The hardest change of speed that its controller will lean for, m/s2.
    pub fn most_accel(&self) -> f64 {
        BALANCER.max_commanded_tilt / Self::tilt_for_accel(self.linearised()).abs()
    }

    fn speed_gain([a, b]: [Vector2<f64>; 2]) -> f64 {
        BALANCER.max_speed_gain.min(BALANCER.zero_share * (a.y - a.x * b.y / b.x).sqrt())
    }

    /// How long its speed takes to follow a command.
    pub fn latency(&self) -> Seconds {
        Seconds(Self::speed_gain(self.linearised()).recip()) + BALANCER.leaning_time
    }

    /// The steady tilt at this acceleration.
    pub(crate) fn tilt_at(&self, accel: f64) -> f64 {
        accel * Self::tilt_for_accel(self.linearised())
    }

    /// The controller (27) is made for the linear model, and drives the non-linear one.
    pub(super) fn advance(&self, state: &mut VehicleState, command: Twist, response: SpeedResponse, dt: f64) {
        let (model @ [a, b], steps) = (self.linearised(), (dt / BALANCER.period.as_secs()).ceil());
        let (tilt_for_accel, step) = (Self::tilt_for_accel(model), dt / steps);
        let loaded = Self { body_mass: self.body_mass * self.load, ..*self };
        for _ in 0..steps as usize {
            let accel = (Self::speed_gain(model) * (command.speed - state.twist.speed))
                .clamp(-response.max_accel, response.max_accel);
            let (wanted, [tilt, rate]) = (
                (tilt_for_accel * accel).clamp(-BALANCER.max_commanded_tilt, BALANCER.max_commanded_tilt),
                state.lean,
            );
            let torque = -((a.y + BALANCER.tilt_stiffness) * (tilt - wanted)
                + BALANCER.tilt_damping * rate
                + a.y * wanted)
                / b.y;
            let change = loaded.accelerations(state.lean, state.twist.turn_rate, torque) * step;
            state.twist.speed += change.x;
            state.lean = [tilt + (rate + change.y) * step, rate + change.y];
        }
        // The difference of the torques sets the turn's acceleration outright (21), and leaves the tilt alone.
        state.twist.turn_rate = response.follow(
            state.twist.turn_rate,
            command.turn_rate,
            2.0 * response.max_accel / response.track,
            dt,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_has_the_papers_coefficients_and_gains() {
        let [a, b] = Balancer::default().linearised();
        let gains = [(a.y + BALANCER.tilt_stiffness) / b.y, BALANCER.tilt_damping / b.y];
        let published = [2.1639, 72.4858, -1.6687, -24.1514, -8.5223, -0.9922];
        for (ours, theirs) in [a.x, a.y, b.x, b.y, gains[0], gains[1]].into_iter().zip(published) {
            assert!((ours / theirs - 1.0).abs() < 1e-3, "{ours} for {theirs}");
        }
    }

    #[test]
    fn a_sudden_start_and_a_sudden_stop_leave_a_short_body_and_a_tall_one_upright() {
        let tall = Balancer {
            body_mass: 20.0,
            wheel_mass: 1.0,
            centre_height: 1.0,
            tilt_inertia: 5.0,
            ..Balancer::default()
        };
        let (mut state, response) =
            (VehicleState::default(), SpeedResponse { lag: Seconds(0.1), max_accel: 9.0, track: 0.2 });
        for balancer in [Balancer::default(), tall] {
            for command in [Twist::new(1.0, 1.0), Twist::new(-1.0, 0.0), Twist::ZERO] {
                for _ in 0..2400 {
                    balancer.advance(&mut state, command, response, 0.005);
                    assert!(state.lean[0].abs() < 0.3);
                }
                assert!((state.twist.speed - command.speed).abs() < 1e-3 && state.lean[0].abs() < 1e-3);
            }
        }
    }
}
