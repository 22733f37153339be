//! The cost of a step between two cells as the control effort that it takes, after Quillen (2018), chapter 3.
//!
//! Every step lasts the same time, so a diagonal one is faster. Each cell keeps the step by which it is left, and the
//! effort is that of changing from one step's heading and speed to the next's.

use std::f64::consts::{FRAC_PI_4, SQRT_2};

use serde::{Deserialize, Serialize};

use super::parameters::PLANNING;
use crate::geometry::goal::Goal;
use crate::geometry::{Vec2, wrap};

/// The steps to the eight neighbours, anticlockwise from east.
pub const STEPS: [[isize; 2]; 8] = [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]];

/// How the effort is reckoned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EffortModel {
    /// The least energy that steers the model, linearised about the step, onto the next step's state (3.5).
    MinimumEnergy,
    /// The input with which the non-linear model makes for that state (3.9).
    InverseDynamics,
}

impl EffortModel {
    /// Half the integral of the squared input, for this change of heading and of speed.
    fn of(self, turn: f64, gain: f64) -> f64 {
        match self {
            Self::MinimumEnergy => {
                least_energy([0.0, turn], PLANNING.effort.step_time.as_secs())
                    + least_energy([0.0, gain], PLANNING.effort.step_time.as_secs())
            }
            Self::InverseDynamics => {
                ((PLANNING.effort.turn_gain * turn).powi(2) + (PLANNING.effort.speed_gain * gain).powi(2))
                    * PLANNING.effort.step_time.as_secs()
                    / 2.0
            }
        }
    }

    /// The cost in metres of going on from each step with each other.
    pub fn table(self) -> [[f32; 8]; 8] {
        let change = |from: usize, to: usize| {
            PLANNING.effort.weight
                * self.of(wrap((to as f64 - from as f64) * FRAC_PI_4), length(to) - length(from))
        };
        std::array::from_fn(|from| std::array::from_fn(|to| change(from, to) as f32))
    }
}

/// Half the integral of the squared input that takes a double integrator back to its start in `time`, with these rates
/// at the two ends. Its Gramian is [[T^3/3, T^2/2], [T^2/2, T]]. Sideways and along, the linearised model is one.
pub fn least_energy([first, last]: [f64; 2], time: f64) -> f64 {
    2.0 * (first * first + first * last + last * last) / time
}

/// What it costs to turn, on the way to one goal.
#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct TurnCost {
    changes: [[f32; 8]; 8],
    /// The goal, and the step along its heading.
    run_in: Option<(Vec2, usize)>,
}

impl TurnCost {
    pub fn new(effort: EffortModel, goal: &Goal, robot: Vec2) -> Self {
        // A robot that is already running in would be sent round again for the least miss.
        let heading =
            goal.heading.filter(|_| (goal.position - robot).norm() > 1.5 * PLANNING.effort.run_in_distance);
        Self { changes: effort.table(), run_in: heading.map(|it| (goal.position, step_along(it).into())) }
    }

    /// The step along the goal's heading, if that counts.
    pub fn last_step(&self) -> Option<usize> {
        self.run_in.map(|(_, step)| step)
    }

    /// For coming to `place` by `step` and leaving it by `onward`, which at the route's end is none of the eight, m.
    pub fn price(&self, place: Vec2, step: usize, onward: usize) -> f32 {
        let run_in = self.run_in.filter(|(goal, _)| (place - goal).norm() < PLANNING.effort.run_in_distance);
        let onward = run_in.filter(|_| onward >= STEPS.len()).map_or(onward, |(_, step)| step);
        let change = self.changes[step].get(onward).copied().unwrap_or(0.0);
        change + if run_in.is_some() && change > 0.0 { PLANNING.effort.over_limit_cost } else { 0.0 }
    }
}

/// In cells.
pub fn length(step: usize) -> f64 {
    if step % 2 == 1 { SQRT_2 } else { 1.0 }
}

/// The step that is nearest to `heading`.
fn step_along(heading: f64) -> u8 {
    (heading / FRAC_PI_4).round().rem_euclid(8.0) as u8
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::costmap::obstacle_layer::ObstacleLayer;
    use crate::geometry::goal::Goal;
    use crate::geometry::{Pose, Shape, Vec2, bearing, direction};
    use crate::planning::{PlannerKind, PlannerServer};
    use crate::testing::{chair, distance_to};

    #[test]
    fn the_least_energy_is_that_of_the_cubic_that_meets_both_ends() {
        // y = turn * (t^3 - t^2) is on the cell at both ends, and has turned by `turn` at the second.
        let input = |t: f64| 0.7 * (6.0 * t - 2.0);
        let energy: f64 = (0..1000).map(|i| input((f64::from(i) + 0.5) / 1000.0).powi(2) / 2000.0).sum();
        assert!((EffortModel::MinimumEnergy.of(0.7, 0.0) - energy).abs() < 1e-5);
    }

    #[test]
    fn from_any_side_the_route_arrives_along_the_goals_heading() {
        for effort in [EffortModel::MinimumEnergy, EffortModel::InverseDynamics] {
            for (side, heading) in
                (0..12).flat_map(|side| (0..8).map(move |it| (side, f64::from(it) * FRAC_PI_4)))
            {
                let (robot, goal) = (
                    direction(f64::from(side) * 0.52) * 4.0,
                    Goal::stop_at(Vec2::repeat(0.05), Some(heading), 0.05),
                );
                let route = PlannerServer::new(PlannerKind::Effort(effort), chair().footprint, 0.1).plan(
                    &ObstacleLayer::default(),
                    Pose::at(robot, 0.0),
                    &goal,
                );
                let route: Vec<_> = route.unwrap().route_from(robot).map(|pose| pose.position).collect();
                let last = route[route.len() - 1];
                assert!((last - goal.position).norm() < 0.1);
                assert!(
                    wrap(bearing(last - route[route.len() - 8]) - heading).abs() < 0.01,
                    "{side}, {heading}"
                );
            }
        }
    }

    #[test]
    fn on_a_hundred_seeded_maps_the_field_has_no_local_minimum() {
        for seed in 0..100 {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let mut post = || {
                Shape::Disc(Vec2::new(random.random_range(2.0..10.0), random.random_range(-5.0..5.0)), 0.35)
            };
            let (posts, mut map): (Vec<_>, _) = ((0..25).map(|_| post()).collect(), ObstacleLayer::default());
            posts.iter().flat_map(|post| post.outline(0.04)).for_each(|point| map.mark(point));
            let goal = Goal::stop_at(Vec2::new(12.1, 0.1), Some(f64::from(seed as u32)), 0.05);
            let mut planner =
                PlannerServer::new(PlannerKind::Effort(EffortModel::MinimumEnergy), chair().footprint, 0.2);
            let field = planner.plan(&map, Pose::default(), &goal).unwrap();
            let (costs, columns) = (&field.costs.cells, field.costs.window.columns as isize);
            for index in (0..costs.len()).filter(|&index| field.step_from(index).is_some()) {
                let neighbours = STEPS.map(|[x, y]| costs[index.wrapping_add_signed(x + y * columns)]);
                assert!(neighbours.iter().any(|cost| *cost < costs[index]), "seed {seed}");
            }
            let route: Vec<_> = field.route_from(Vec2::zeros()).collect();
            assert!((route.last().unwrap().position - goal.position).norm() < 0.15, "seed {seed}");
            assert!(route.iter().all(|pose| distance_to(&posts, pose.position) > 0.2), "seed {seed}");
        }
    }
}
