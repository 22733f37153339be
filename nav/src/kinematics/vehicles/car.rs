//! The car whose tyres slip, and its suspension on rough ground: Tahirovic and Magnani (2013), 3.2.2 and 3.3.1.
//!
//! Their equations divide by the speed. Here they are in terms of the sideways speed and are stepped implicitly, so
//! that they hold down to a standstill, where the car goes just where its wheels point.

use std::f64::consts::FRAC_PI_4;

use nalgebra::{Matrix2, Vector2};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{GRAVITY, VehicleState};
use crate::geometry::Twist;

/// Below this speed it neither steers nor slides, m/s.
const STANDING: f64 = 1e-3;

/// The `[vehicle.car]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Car {
    /// From the rear axle, which is driven, to the front one, m.
    #[schemars(range(min = 0.1, max = 4.0))]
    pub wheelbase: f64,
    /// From the rear axle to the centre of mass, as a share of that.
    #[schemars(range(min = 0.1, max = 0.9))]
    pub centre: f64,
    /// Its mass, kg.
    #[schemars(range(min = 0.5, max = 5000.0))]
    pub mass: f64,
    /// The moment of inertia in turning, kg m2.
    #[schemars(range(min = 0.001, max = 10_000.0))]
    pub turn_inertia: f64,
    /// One tyre's sideways force for each radian of slip, N.
    #[schemars(range(min = 1.0, max = 1e6))]
    pub tyre_stiffness: f64,
    /// The most sideways force of a tyre, over its load.
    #[schemars(range(min = 0.1, max = 2.0))]
    pub grip: f64,
    /// The front wheels' widest angle, rad.
    #[schemars(range(min = 0.1, max = 1.2))]
    pub max_steering: f64,
    /// The steering's time constant, s.
    #[schemars(range(min = 0.01, max = 1.0))]
    pub steering_lag: f64,
    /// No plan lets the rear axle slide at a wider angle, rad.
    #[schemars(range(min = 0.005, max = 1.0))]
    pub max_sideslip: f64,
}

impl Default for Car {
    fn default() -> Self {
        Self {
            wheelbase: 1.0,
            centre: 0.45,
            mass: 120.0,
            turn_inertia: 30.0,
            tyre_stiffness: 1500.0,
            grip: 0.9,
            max_steering: 0.6,
            steering_lag: 0.15,
            max_sideslip: 0.15,
        }
    }
}

impl Car {
    /// The steepest camber on which it is within its limits before it turns at all.
    pub fn steepest_camber(&self, suspension: Option<Suspension>, track: f64) -> f64 {
        let weight = self.mass * GRAVITY;
        let sliding =
            (2.0 * self.tyre_stiffness * self.max_sideslip / (weight * (1.0 - self.centre))).min(self.grip);
        let tipping = |it: Suspension| {
            it.max_load_transfer * weight * track
                / (2.0 * it.stiffness * (it.roll_on(1.0, self.mass) / FRAC_PI_4 - 1.0))
        };
        suspension.map_or(sliding, |it| sliding.min(tipping(it).min(1.0).tan()))
    }

    /// Steers for the curvature of `command`, on ground that rises by `camber` to the left. Returns the sideways
    /// acceleration of the centre of mass.
    pub(super) fn advance(&self, state: &mut VehicleState, command: Twist, camber: f64, dt: f64) -> f64 {
        if command.speed.abs() > STANDING {
            let wanted = (self.wheelbase * command.turn_rate / command.speed)
                .atan()
                .clamp(-self.max_steering, self.max_steering);
            state.steering += (wanted - state.steering) * (1.0 - (-dt / self.steering_lag).exp());
        }
        let (speed, rear) = (state.twist.speed, self.centre * self.wheelbase);
        if speed.abs() < STANDING {
            (state.drift, state.twist.turn_rate) = (0.0, 0.0);
            return 0.0;
        }
        // The unknowns are the centre's sideways speed and the rate of turn. An axle's force opposes its sliding.
        let before = Vector2::new(state.drift + rear * state.twist.turn_rate, state.twist.turn_rate);
        let mut left = Matrix2::new(self.mass / dt, self.mass * speed, 0.0, self.turn_inertia / dt);
        let downhill = -self.mass * GRAVITY * camber / camber.hypot(1.0);
        let mut right = Vector2::new(self.mass * before.x / dt + downhill, self.turn_inertia * before.y / dt);
        for (ahead, angle, share) in
            [(self.wheelbase - rear, state.steering, self.centre), (-rear, 0.0, 1.0 - self.centre)]
        {
            let (lever, rolling) = (Vector2::new(1.0, ahead), speed * angle.tan());
            let linear = 2.0 * self.tyre_stiffness * angle.cos().powi(3) / speed.abs();
            // It levels off at the tyres' grip. Sliding is judged by the last step's, which at a crawl says nothing.
            let spent = linear * (lever.dot(&before) - rolling) * speed.abs().min(1.0)
                / (self.grip * share * self.mass * GRAVITY);
            let resistance = linear / spent.hypot(1.0);
            left += lever * lever.transpose() * resistance;
            right += lever * resistance * rolling;
        }
        let after = left.try_inverse().unwrap_or_default() * right;
        (state.drift, state.twist.turn_rate) = (after.x - rear * after.y, after.y);
        (after.x - before.x) / dt + speed * after.y
    }
}

/// The `[vehicle.suspension]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Suspension {
    /// From the ground up to the centre of mass, m.
    #[schemars(range(min = 0.02, max = 3.0))]
    pub centre_height: f64,
    /// The moment of inertia in roll, about the ground, kg m2.
    #[schemars(range(min = 0.001, max = 10_000.0))]
    pub roll_inertia: f64,
    /// The stiffness of both axles in roll, N m/rad.
    #[schemars(range(min = 1.0, max = 1e7))]
    pub stiffness: f64,
    /// The damping of both axles in roll, N m s/rad.
    #[schemars(range(min = 0.1, max = 1e6))]
    pub damping: f64,
    /// No plan moves more of the weight to one side. At 1 it rolls over.
    #[schemars(range(min = 0.1, max = 0.95))]
    pub max_load_transfer: f64,
}

impl Default for Suspension {
    fn default() -> Self {
        Self {
            centre_height: 0.45,
            roll_inertia: 35.0,
            stiffness: 4000.0,
            damping: 500.0,
            max_load_transfer: 0.7,
        }
    }
}

impl Suspension {
    /// The moment with which the weight of `mass` adds to each radian of roll. The stiffness must be more, N m.
    pub fn toppling(&self, mass: f64) -> f64 {
        mass * GRAVITY * self.centre_height
    }

    /// The roll at rest on this `camber`.
    pub fn roll_on(&self, camber: f64, mass: f64) -> f64 {
        camber.atan() * self.stiffness / (self.stiffness - self.toppling(mass))
    }

    /// (3.21) and (3.22), under a sideways acceleration and on a camber.
    pub(super) fn advance(
        &self,
        state: &mut VehicleState,
        mass: f64,
        track: f64,
        [lateral, camber]: [f64; 2],
        dt: f64,
    ) {
        let ([roll, rate], ground, spring) =
            (state.lean, camber.atan(), self.stiffness - self.toppling(mass));
        let moment = mass * lateral * self.centre_height + self.stiffness * ground - spring * roll;
        let rate = (self.roll_inertia * rate + moment * dt)
            / (self.roll_inertia + (self.damping + spring * dt) * dt);
        state.lean = [roll + rate * dt, rate];
        state.load_transfer = 2.0 * self.stiffness * (state.lean[0] - ground) / (mass * GRAVITY * track);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Vec2;
    use crate::kinematics::vehicles::{Dynamics, SpeedResponse};
    use crate::time::Seconds;

    fn settled(command: Twist, camber: f64, dt: f64) -> VehicleState {
        let car = Dynamics::Car(Car { grip: 1e3, ..Car::default() }, Some(Suspension::default()));
        let (mut state, response) =
            (VehicleState::default(), SpeedResponse { lag: Seconds(0.1), max_accel: 2.0, track: 0.8 });
        (0..(10.0 / dt) as usize)
            .for_each(|_| car.advance(&mut state, command, response, Vec2::new(0.0, camber), dt));
        state
    }

    /// The bicycle model's steady turn, as in any textbook: v delta / (L + K v^2), with the rear tyres' share of the force.
    #[test]
    fn a_steady_turn_understeers_and_slips_as_the_textbook_says() {
        for (speed, dt) in [(0.05, 0.1), (1.2, 0.1), (4.0, 0.005), (4.0, 0.1)] {
            let (state, gradient) =
                (settled(Twist::new(speed, 0.05 * speed), 0.0, dt), 120.0 * (0.45 - 0.55) / 3000.0);
            let turn_rate = speed * 0.05 / (1.0 + gradient * speed * speed);
            assert!((state.twist.turn_rate / turn_rate - 1.0).abs() < 0.01, "{state:?}");
            assert!((-state.drift / speed / (120.0 * 0.55 * speed * turn_rate / 3000.0) - 1.0).abs() < 0.01);
        }
    }

    #[test]
    fn across_a_slope_it_slides_and_leans_downhill_by_more_than_a_rigid_body_would() {
        let state = settled(Twist::new(1.0, 0.0), 0.3, 0.01);
        let rigid = 2.0 * 0.45 * 0.3 / 0.8;
        assert!(state.drift < -0.04 && state.lean[0] > 0.3);
        assert!((rigid..1.25 * rigid).contains(&state.load_transfer), "{state:?}");
    }
}
