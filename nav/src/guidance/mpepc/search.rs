//! Finding the cheapest policy: a coarse search, then refinement, within a fixed count of rollouts (Park's 5.3.5).

use std::f64::consts::PI;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::MpepcTuning;
use super::cost::Scorer;
use super::rollout::Model;
use crate::geometry::{Pose, Vec2, direction, wrap};
use crate::guidance::{Situation, smooth_law};
use crate::motion::{Twist, Vehicle};

/// A target nearer than this has been reached, and only its heading is left, m.
const REACHED: f64 = 0.03;
/// Targets are tried along the route at these shares of the horizon's reach, and of the top speed.
const ROUTE_SEEDS: [(f64, f64); 10] = [
    (1.2, 1.0),
    (0.9, 1.0),
    (0.65, 1.0),
    (0.65, 0.6),
    (0.45, 1.0),
    (0.45, 0.5),
    (0.3, 0.7),
    (0.3, 0.25),
    (0.17, 0.4),
    (0.17, 0.15),
];
/// The share of the rollouts that goes to the coarse search.
const COARSE_SHARE: f64 = 0.5;

/// A way to drive for the whole horizon. Poses and headings are in the odometry frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    Stop,
    Spin {
        heading: f64,
    },
    /// Backwards if the speed is negative.
    Pursue {
        target: Pose,
        speed: f64,
    },
}

impl Policy {
    #[inline]
    pub fn twist(self, pose: Pose, vehicle: &Vehicle) -> Twist {
        match self {
            Self::Stop => Twist::ZERO,
            Self::Spin { heading } => smooth_law::spin(wrap(heading - pose.heading), vehicle),
            Self::Pursue { target, speed } => match pose.to(target) {
                target if target.position.norm() < REACHED => smooth_law::spin(target.heading, vehicle),
                target => smooth_law::pursue(target, speed, 0.0, vehicle),
            },
        }
    }

    fn random(pose: Pose, reach: f64, vehicle: &Vehicle, random: &mut ChaCha8Rng) -> Self {
        let backwards = vehicle.reverse_speed > 0.0 && random.random_bool(0.2);
        let top_speed = if backwards { -vehicle.reverse_speed } else { vehicle.top_speed };
        // Squares and cubes favour near targets and straight paths.
        let distance = reach * top_speed / vehicle.top_speed * random.random_range(0.15..1.0_f64).powi(2);
        let line_of_sight = 0.7 * PI * random.random_range(-1.0..1.0_f64).powi(3);
        let target =
            Pose::at(direction(line_of_sight) * distance, line_of_sight + random.random_range(-1.2..1.2));
        Self::Pursue { target: pose.then(target), speed: top_speed * random.random_range(0.1..1.0) }
    }

    /// A policy near this one. A `scale` of 1 moves its target by about half its distance.
    fn nudged(self, pose: Pose, scale: f64, vehicle: &Vehicle, random: &mut ChaCha8Rng) -> Self {
        let mut nudge = || scale * random.random_range(-1.0..1.0);
        match self {
            Self::Stop => Self::Spin { heading: pose.heading + nudge() },
            Self::Spin { heading } => Self::Spin { heading: heading + nudge() },
            Self::Pursue { target, speed } => {
                let distance = (target.position - pose.position).norm().max(0.2);
                let shift = Pose::at(Vec2::new(0.6 * nudge(), 0.3 * nudge()) * distance, 0.8 * nudge());
                let speed = vehicle.limit(Twist::new(speed * nudge().exp(), 0.0)).speed;
                Self::Pursue { target: target.then(shift), speed }
            }
        }
    }
}

/// The best policy that the tuning's count of rollouts finds, starting from the `last` one.
pub fn best_policy(
    model: &Model,
    tuning: &MpepcTuning,
    situation: &Situation<'_>,
    last: Policy,
    random: &mut ChaCha8Rng,
) -> Policy {
    let Some(scorer) = Scorer::new(model.start(situation), tuning) else { return Policy::Stop };
    let (vehicle, pose) = (&model.vehicle, situation.now.pose);
    let reach = vehicle.top_speed * tuning.horizon;
    let mut coarse = vec![last, Policy::Stop];
    coarse.extend(route_seeds(situation, reach, vehicle));
    while (coarse.len() as f64) < COARSE_SHARE * tuning.rollouts as f64 {
        coarse.push(Policy::random(pose, reach, vehicle, random));
    }
    let mut best = (f64::INFINITY, Policy::Stop);
    let weigh = |best: &mut (f64, Policy), policy| {
        let cost = scorer.cost(policy);
        if cost < best.0 {
            *best = (cost, policy);
        }
    };
    coarse.iter().for_each(|&policy| weigh(&mut best, policy));
    let refinements = tuning.rollouts.saturating_sub(coarse.len());
    for round in 0..refinements {
        let scale = 0.6 * 0.05_f64.powf(round as f64 / refinements as f64);
        let nudged = best.1.nudged(pose, scale, vehicle, random);
        weigh(&mut best, nudged);
    }
    best.1
}

/// Policies that follow the route, turn towards it, or back away in a straight line.
fn route_seeds(situation: &Situation<'_>, reach: f64, vehicle: &Vehicle) -> Vec<Policy> {
    let (pose, route, odometry_in_map) = (situation.now.pose, situation.route, situation.now.odometry_in_map);
    let poses_to = |share: f64| (share * reach / route.spacing()) as usize;
    let ahead = route.route_from(odometry_in_map.then(pose).position).take(poses_to(ROUTE_SEEDS[0].0) + 1);
    let ahead: Vec<Pose> = ahead.map(|on_route| odometry_in_map.to(on_route)).collect();
    let (Some(first), Some(last)) = (ahead.first(), ahead.last()) else { return Vec::new() };
    let at = |share: f64| *ahead.get(poses_to(share)).unwrap_or(last);

    let along =
        |(share, speed): (f64, f64)| Policy::Pursue { target: at(share), speed: speed * vehicle.top_speed };
    let mut seeds = ROUTE_SEEDS.map(along).to_vec();
    let turn = wrap(first.heading - pose.heading);
    // The long way round may be the only one with room.
    let turns = [turn, turn / 3.0, -turn.signum() * 3.0];
    seeds.extend(turns.map(|turn| Policy::Spin { heading: pose.heading + turn }));
    if vehicle.reverse_speed > 0.0 {
        let turned_round = Pose::at(at(0.3).position, at(0.3).heading + PI);
        let targets = [turned_round, pose.then(Pose::new(-1.5, 0.0, 0.0))];
        seeds.extend(targets.map(|target| Policy::Pursue { target, speed: -vehicle.reverse_speed }));
    }
    seeds
}
