//! The stored energy (2.2), and the speed that keeps it falling.

use super::PassivityTuning;
use super::parameters::PASSIVITY;
use crate::control::prediction::{PREDICTION, PredictedState, PredictionContext};
use crate::control::smooth_law::closing_speed;
use crate::geometry::{Vec2, direction};

pub struct Energy<'a> {
    pub sight: &'a PredictionContext<'a>,
    pub tuning: PassivityTuning,
}

impl Energy<'_> {
    /// The navigation function. Within a few cells of the goal it is the distance itself, which the grid would blur.
    pub fn potential(&self, point: Vec2) -> Option<f64> {
        let (route, goal) = (self.sight.input.route, self.sight.input.goal);
        let (on_the_grid, distance) =
            (route.at(self.sight.to_map.to_parent(point))?, (goal.position - point).norm());
        let share = ((distance / route.spacing() - 1.0) / 3.0).clamp(0.0, 1.0);
        Some(distance + share * (on_the_grid - distance))
    }

    pub fn stored(&self, potential: f64, speed: f64) -> f64 {
        self.tuning.shaping * potential + speed * speed / 2.0
    }

    /// The deceleration that the damping must at least give (2.28).
    pub fn damping(&self, speed: f64) -> f64 {
        self.tuning.damping * std::f64::consts::FRAC_2_PI * (PASSIVITY.damping_onset * speed).atan()
    }

    /// How much the potential falls in a metre ahead.
    pub fn fall_ahead(&self, forecast: &PredictedState, potential: f64) -> f64 {
        let (pose, reach) = (forecast.state.pose, 0.02);
        self.potential(pose.position + direction(pose.heading) * reach)
            .map_or(-1.0, |ahead| (potential - ahead) / reach)
    }

    /// The speed to ask for: `wanted`, if the shaping (2.17) and the damping allow it, and it can stop at the goal.
    pub fn speed(&self, forecast: &PredictedState, potential: f64, wanted: f64) -> f64 {
        let (vehicle, goal, speed) = (self.sight.vehicle, self.sight.input.goal, forecast.ramp.twist.speed);
        let allowed = self.tuning.shaping * self.fall_ahead(forecast, potential) - self.tuning.damping;
        let gain = if allowed > 0.0 { PASSIVITY.acceleration_share * allowed } else { 2.0 * allowed }
            * PREDICTION.time_step.as_secs();
        let distance = (goal.position - forecast.state.pose.position).norm();
        let for_the_goal = closing_speed((distance - goal.within / 3.0).max(0.0), vehicle.linear.accel)
            .hypot(goal.passing_speed.unwrap_or(0.0));
        wanted.min(speed + gain).min(for_the_goal).max(0.0)
    }
}
