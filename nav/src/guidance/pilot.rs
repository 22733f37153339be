//! What surrounds any law: allowing for delay, easing in corrections of the pose, and deciding on arrival.

use super::{Goal, Law, Situation, smooth_law};
use crate::field::NearestField;
use crate::geometry::{Pose, Vec2};
use crate::motion::{Ramp, Twist, Vehicle};
use crate::route::CostToGo;
use crate::track::{State, Track};

/// From the start of a step to the guard's taking up its result, on average, s.
const PLANNING_DELAY: f64 = 0.015;
/// The time constant with which a correction of the pose reaches the wheels, s.
const CORRECTION_EASING: f64 = 0.4;

/// The result of one step of guidance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Steering {
    /// Make for this twist.
    Drive(Twist),
    /// The goal is met: at rest if it is a stop, or else in passing.
    Arrived,
}

/// Runs a law on the robot as it will be, not as it was last measured.
///
/// The wheels follow the commands after a latency. So the commands of the last latency, added to the measured pose,
/// give the pose from which the next command acts. This is Smith's (1957) predictor.
pub struct Pilot {
    law: Box<dyn Law>,
    vehicle: Vehicle,
    /// The motion of a robot that obeyed each command at once.
    commanded: Track,
    ramp: Ramp,
    last_request: Twist,
    measured: State,
    odometry_in_map: Option<Pose>,
}

impl Pilot {
    /// A pilot that steers `vehicle` by `law`.
    pub fn new(law: Box<dyn Law>, vehicle: Vehicle) -> Self {
        let (commanded, ramp, last_request, measured) = Default::default();
        Self { law, vehicle, commanded, ramp, last_request, measured, odometry_in_map: None }
    }

    /// Notes a command that went to the wheels.
    pub fn add_command(&mut self, at: f64, ramp: Ramp) {
        self.commanded.push(State { at, pose: self.commanded.pose_at(at), twist: ramp.twist });
        self.ramp = ramp;
    }

    /// Notes the latest odometry, and where its frame is now thought to lie in the map.
    pub fn add_measurement(&mut self, measured: State, odometry_in_map: Pose) {
        let share = 1.0 - ((self.measured.at - measured.at) / CORRECTION_EASING).exp();
        // It is the robot's pose that is blended. A frame's origin may be far away, and swings widely.
        let [held, new] = [self.odometry_in_map.unwrap_or(odometry_in_map), odometry_in_map];
        let eased = held.then(measured.pose).towards(new.then(measured.pose), share);
        (self.odometry_in_map, self.measured) = (Some(eased.then(measured.pose.inverse())), measured);
    }

    /// Forgets the law's plan, because the goal has changed.
    pub fn reset(&mut self) {
        self.law.reset();
    }

    /// Steers for `goal`, which is in the map frame, past `obstacles`, which are in the odometry frame.
    pub fn steer(&mut self, now: f64, goal: &Goal, obstacles: &NearestField, route: &CostToGo) -> Steering {
        let odometry_in_map = self.odometry_in_map.unwrap_or_default();
        let obeyed = self.commanded.pose_at(self.measured.at - self.vehicle.latency);
        let pose = self.measured.pose.then(obeyed.to(self.commanded.pose_at(now + PLANNING_DELAY)));
        let goal = goal.seen_from(odometry_in_map);
        let standing = self.ramp == Ramp::default() && self.measured.twist.is_at_rest();
        if goal.is_met_by(pose) && (standing || goal.passing_speed.is_some()) {
            return Steering::Arrived;
        }
        let ramp = self.ramp.towards(self.last_request, &self.vehicle, PLANNING_DELAY);
        self.last_request =
            self.law.steer(&Situation { pose, ramp, goal, obstacles, route, odometry_in_map });
        Steering::Drive(self.last_request)
    }
}

/// The speed at which to pass `waypoint` on the way `from` one place `to` another: less for a sharper corner, and
/// no more than allows a stop at the next.
pub fn passing_speed(from: Vec2, waypoint: Vec2, to: Vec2, vehicle: &Vehicle) -> f64 {
    let straightness = (waypoint - from).angle(&(to - waypoint)).cos().max(0.0);
    let stoppable = smooth_law::closing_speed((to - waypoint).norm(), vehicle.linear.accel);
    vehicle.top_speed.min(stoppable) * straightness * straightness
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;
    use rand_distr::{Distribution, Normal};

    use super::*;
    use crate::geometry::wrap;
    use crate::grid::Window;
    use crate::guidance::{Mpepc, MpepcTuning};
    use crate::obstacles::ObstacleMap;
    use crate::route::{Planner, Wavefront};
    use crate::testing::chair;

    /// Drives in the open, on wheels that lag by 150 ms, with 2 cm of noise on the pose. Returns each 20 ms.
    fn drive(start: Pose, goal: Goal, seed: u64) -> Vec<State> {
        let (chair, mut random) = (chair(), ChaCha8Rng::seed_from_u64(seed));
        let law =
            Mpepc::new(chair.clone(), 0.02, MpepcTuning { horizon: 5.0, rollouts: 100, speed_cost: 0.2 });
        let mut pilot = Pilot::new(Box::new(law), chair.clone());
        let route =
            Wavefront::new(chair.footprint.clone(), 0.1).plan(&ObstacleMap::default(), start.position, &goal);
        let (route, open) =
            (route.unwrap(), NearestField::new(Window::covering(Vec2::zeros(), Vec2::zeros(), 1.0), []));
        let mut states = vec![State { pose: start, ..State::default() }];
        let (mut ramp, mut request) = (Ramp::default(), Twist::ZERO);
        for tick in 0..1500 {
            let state = states[tick];
            if tick % 5 == 0 {
                let noise = Vec2::from_fn(|_, _| Normal::new(0.0, 0.02).unwrap().sample(&mut random));
                pilot.add_measurement(state, Pose::at(noise, 0.0));
                match pilot.steer(state.at, &goal, &open, &route) {
                    Steering::Drive(twist) => request = twist,
                    Steering::Arrived => return states,
                }
            }
            ramp = ramp.towards(request, &chair, 0.02);
            pilot.add_command(state.at, ramp);
            let lagged =
                |actual: f64, command: f64| actual + (command - actual) * (1.0 - (-0.02 / 0.15_f64).exp());
            let speed = lagged(state.twist.speed, ramp.twist.speed);
            let twist = Twist::new(speed, lagged(state.twist.turn_rate, ramp.twist.turn_rate));
            states.push(State { at: state.at + 0.02, pose: state.pose.advanced(twist, 0.02), twist });
        }
        panic!("seed {seed} never arrived");
    }

    /// Field report 1.
    #[test]
    fn motor_lag_and_pose_noise_cause_no_wiggle_at_the_goal() {
        for seed in 0..200 {
            let goal = Goal::stop_at(Vec2::new(3.0, 0.0), Some(1.57), 0.1);
            let states = drive(Pose::default(), goal, seed);
            let near = states.iter().filter(|state| (state.pose.position - goal.position).norm() < 0.3);
            let turns: Vec<f64> =
                near.map(|state| state.twist.turn_rate).filter(|rate| rate.abs() > 0.05).collect();
            assert!(turns.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count() <= 1, "seed {seed}");
            let end = states.last().unwrap().pose;
            assert!(
                (end.position - goal.position).norm() < 0.1 && goal.turn_from(end).abs() < 0.1,
                "seed {seed}"
            );
        }
    }

    /// Field report 24.
    #[test]
    fn between_headings_either_side_of_west_it_does_not_go_the_long_way_round() {
        let states =
            drive(Pose::new(0.0, 0.0, 3.13), Goal::stop_at(Vec2::new(-4.0, 0.0), Some(-3.13), 0.1), 1);
        assert!(states.iter().all(|state| wrap(state.pose.heading - std::f64::consts::PI).abs() < 0.2));
    }
}
