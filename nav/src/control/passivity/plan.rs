//! One plan, the constraints (2.5) to (2.9) that it must meet, and its cost.

use serde::{Deserialize, Serialize};

use super::energy::Energy;
use super::parameters::PASSIVITY;
use crate::control::prediction::{PREDICTION, PredictedState};
use crate::geometry::{Twist, Vec2};
use crate::kinematics::vehicles::{Dynamics, VehicleState};
use crate::time::Seconds;

/// Two bends, and then a stop.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct PassivityPlan {
    /// The most speed, as a share of the top speed.
    pub speed: f64,
    /// Each as a share of the tightest turn.
    pub bends: [f64; 2],
    /// When the second takes over, and when braking begins, s.
    pub times: [f64; 2],
}

impl PassivityPlan {
    pub fn twist(&self, energy: &Energy<'_>, forecast: &PredictedState, potential: f64) -> Twist {
        let vehicle = energy.sight.vehicle;
        let [first, driving] =
            self.times.map(|time| ((Seconds(time) - forecast.time) / PREDICTION.time_step).clamp(0.0, 1.0));
        let speed = energy.speed(forecast, potential, self.speed * vehicle.top_speed) * driving;
        let bend = self.bends[1] + first * (self.bends[0] - self.bends[1]);
        // A car's steering is its curvature, so it holds that while it brakes.
        let fastest = if vehicle.can_spin() {
            vehicle.max_turn_rate * driving
        } else {
            vehicle.turn_rate_at(speed.midpoint(forecast.ramp.twist.speed))
        };
        Twist::new(speed, bend * fastest)
    }

    /// The roughness on the way, and the stored energy at the end, in metres (2.1). `None` if it breaks a constraint.
    pub fn cost(&self, energy: &Energy<'_>, mut visit: impl FnMut(Vec2)) -> Option<f64> {
        let (sight, goal, mut forecast) = (energy.sight, energy.sight.input.goal, energy.sight.start);
        let at_first = energy.potential(forecast.state.pose.position)?;
        let (mut potential, mut cost) = (at_first, 0.0);
        for step in 1..=PASSIVITY.search.max_steps {
            let (before, stored) = (forecast.state, energy.stored(potential, forecast.state.twist.speed));
            forecast = sight.advance(forecast, self.twist(energy, &forecast, potential));
            let (place, Twist { speed, turn_rate }) = (forecast.state.pose.position, forecast.state.twist);
            let (gap, driven) = (
                sight.gap(&forecast, sight.least_gap + PASSIVITY.cost.proximity_distance),
                (place - before.pose.position).norm(),
            );
            potential = energy.potential(place)?;
            let is_there = (goal.position - place).norm() < goal.within * 0.6;
            let is_passive = energy.stored(potential, speed)
                <= stored - energy.damping(speed.min(before.twist.speed)) * driven + 1e-9;
            if gap < sight.least_gap
                || !is_passive && !is_there
                || !keeps_its_footing(&sight.vehicle.dynamics, &before, &forecast.state)
            {
                return None;
            }
            let toll = sight
                .input
                .route
                .traversability
                .as_ref()
                .map_or(0.0, |traversability| traversability.toll(sight.to_map.to_parent(place)));
            cost += driven
                * (toll
                    + PASSIVITY.cost.proximity
                        * (1.0 - (gap - sight.least_gap) / PASSIVITY.cost.proximity_distance)
                            .max(0.0)
                            .powi(2))
                + PREDICTION.time_step.as_secs()
                    * (PASSIVITY.cost.time
                        + PASSIVITY.cost.turning * turn_rate.powi(2)
                        + PASSIVITY.cost.angular_acceleration * forecast.ramp.accel.turn_rate.powi(2)
                        + PASSIVITY.cost.overrun * sight.overrun(&forecast, gap, 0.0).powi(2));
            visit(place);
            let is_at_rest = speed < 0.01 && (forecast.time > Seconds(self.times[1]) || is_there);
            if is_there && (is_at_rest || goal.passing_speed.is_some()) {
                return Some(cost);
            } else if is_at_rest && step >= PASSIVITY.search.control_steps {
                let way_on = sight.input.route.way_on(sight.to_map.to_parent(place))?;
                let facing =
                    (forecast.state.pose.heading + sight.input.state.odometry_in_map.heading - way_on).cos();
                let misaligned = PASSIVITY.cost.misalignment * facing.acos() * potential.min(1.0);
                return (facing > 0.0 && potential < at_first - 1e-3)
                    .then_some(cost + potential + misaligned);
            }
        }
        None
    }
}

/// True if it is within the limits on sideslip and rollover, or is getting back within them.
fn keeps_its_footing(dynamics: &Dynamics, before: &VehicleState, after: &VehicleState) -> bool {
    let Dynamics::Car(car, suspension) = dynamics else { return true };
    let within = |of: fn(&VehicleState) -> f64, most: f64| of(after).abs() <= most.max(of(before).abs());
    within(VehicleState::sideslip, car.max_sideslip)
        && suspension.is_none_or(|it| within(|state| state.load_transfer, it.max_load_transfer))
}
