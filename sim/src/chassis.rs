//! The true vehicle. It is deliberately not the model that the controllers hold: its wheels are not quite their
//! stated size, hear their commands late, follow them with a lag, and each has its own limit.

use std::collections::VecDeque;

use amble_actors::robot_file::RobotFile;
use amble_nav::geometry::Pose;
use amble_nav::motion::Twist;
use amble_nav::track::{State, Track};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::scenario::Errors;

/// Friction stops a wheel that is told to stand once it is this slow, m/s.
const STICTION: f64 = 1e-3;

/// Pairs are left, then right. Speeds and travel are as the wheels' own encoders reckon them.
pub struct Chassis {
    track: f64,
    max_accel: f64,
    errors: Errors,
    true_sizes: [f64; 2],
    /// Commands on their way to the motors, with their time of arrival.
    in_flight: VecDeque<(f64, [f64; 2])>,
    wanted: [f64; 2],
    pub speeds: [f64; 2],
    pub travel: [f64; 2],
    pub state: State,
    pub history: Track,
    pub plight: Plight,
}

/// What faults are doing to the whole vehicle.
#[derive(Clone, Copy, Default)]
pub struct Plight {
    pub jammed: bool,
    pub slipping: bool,
    pub tilted: bool,
    pub flat: bool,
    /// How far its devices' clocks have been stepped, s.
    pub clock_step: f64,
}

impl Chassis {
    pub fn new(file: &RobotFile, start: Pose, errors: Errors, random: &mut ChaCha8Rng) -> Self {
        let (state, mut history) = (State { pose: start, ..State::default() }, Track::default());
        history.push(state);
        Self {
            track: file.drive.track,
            max_accel: file.limits.max_accel,
            errors,
            true_sizes: [(); 2].map(|()| 1.0 + errors.wheel_scale * random.random_range(-1.0..=1.0)),
            in_flight: VecDeque::new(),
            wanted: [0.0; 2],
            speeds: [0.0; 2],
            // Real encoders do not start at zero.
            travel: [(); 2].map(|()| random.random_range(-10.0..10.0)),
            state,
            history,
            plight: Plight::default(),
        }
    }

    pub fn command(&mut self, speeds: [f64; 2]) {
        self.in_flight.push_back((self.state.at + self.errors.command_delay, speeds));
    }

    pub fn advance_to(&mut self, now: f64) {
        let dt = now - self.state.at;
        while let Some(&(_, speeds)) = self.in_flight.front().filter(|(arrives, _)| *arrives < now - dt / 2.0)
        {
            self.wanted = speeds;
            self.in_flight.pop_front();
        }
        let (share, most) = (1.0 - (-dt / self.errors.motor_lag).exp(), self.max_accel * dt);
        for side in 0..2 {
            let speed =
                self.speeds[side] + ((self.wanted[side] - self.speeds[side]) * share).clamp(-most, most);
            let speed = if self.plight.jammed || self.wanted[side] == 0.0 && speed.abs() < STICTION {
                0.0
            } else {
                speed
            };
            self.travel[side] += self.speeds[side].midpoint(speed) * dt;
            self.speeds[side] = speed;
        }
        let grip = if self.plight.slipping { 0.0 } else { 1.0 };
        let twist =
            Twist::of_wheels([0, 1].map(|side| self.speeds[side] * self.true_sizes[side] * grip), self.track);
        self.state =
            State { at: now, pose: self.state.pose.advanced(self.state.twist.midpoint(twist), dt), twist };
        self.history.push(self.state);
    }
}
